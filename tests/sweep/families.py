"""Minimisations in natural units, with data that are short binary fractions, built around a planted point."""

import itertools
from fractions import Fraction

from sweep.algebra import Node, call, ceiling, product, total
from sweep.model import Model, Row

BOTH = ("lower", "upper")
HALF = Fraction(1, 2)


def weight(rng):
    return Fraction(rng.randint(1, 16), 4)


def signed(rng):
    return rng.choice((-1, 1)) * weight(rng)


def some(rng, items, most):
    return rng.sample(items, rng.randint(1, min(most, len(items))))


def steps(rng, model, count):
    """New variables, each less its planted value."""
    centres = [Fraction(rng.randint(-16, 16), 4) for _ in range(count)]
    return [model.variable(c, c - weight(rng), c + weight(rng)) - c for c in centres]


def ratios(rng, model, count, reach):
    """New positive variables, each over its planted value: a power of 4, so that its root is exact."""
    centres = [Fraction(4) ** rng.randint(-reach, reach) for _ in range(count)]
    return [
        model.variable(c, c / 2 ** rng.randint(1, 3), c * rng.randint(2, 8), positive=True) * (1 / c)
        for c in centres
    ]


def form(rng, items, most=3):
    return total((signed(rng), item) for item in some(rng, items, most))


def finish(rng, model, terms, lowest=0):
    """The objective is `terms`, whose least sum is `lowest`, and a constant that often makes that zero."""
    model.objective = Row(total((1, term) for term in terms) + (rng.choice((0, 1, 4)) * signed(rng) - lowest))


def largest(rng, forms):
    """A sum of the largest of some numbers that add up to zero, which is never negative."""
    return Node("largest", (*forms, total((-1, item) for item in forms)), rng.randint(1, len(forms)))


def bowl(rng, d):
    """A smooth convex function of d, least at 0, where it is 0."""
    c = signed(rng)
    small = d * Fraction(1, 4)
    shapes = (d**2, (d + c) ** 2 - d * (2 * c) - c * c, small**4, call("exp", small) - small - 1)
    return rng.choice((*shapes, small - call("log", small + 1)))


def supports(rng, model, ds, count, curved):
    """Adds convex rows, and returns terms that they keep nonnegative: the multipliers' part of KKT."""
    terms = []
    inward = [x + rng.choice((-1, 1)) for x in model.point]
    for i in range(count):
        slope = form(rng, ds, 4)
        slope *= -1 if ceiling(slope, inward)[0] > 0 else 1  # so that the rows have an interior
        if i == 1 and rng.random() < 0.4:
            model.require(slope, 0, 0)
            terms.append(slope * signed(rng))
            continue
        slack = weight(rng) if i and rng.random() < 0.4 else 0
        model.require(slope + bowl(rng, form(rng, ds)) if rng.random() < curved else slope, upper=slack)
        if not slack:
            terms.append(slope * -weight(rng))
    for d, column, towards in zip(ds, model.columns, inward, strict=True):
        if rng.random() < 0.25:
            side = "lower" if towards > column.planted else "upper"
            setattr(column, side, column.planted)
            column.needed = (side,)
            terms.append(d * (weight(rng) * (towards - column.planted)))
    return terms


def linear(rng, model):
    ds = steps(rng, model, rng.randint(2, 8))
    terms = supports(rng, model, ds, rng.randint(2, len(ds) + 2), curved=0)
    if rng.random() < 0.12:
        terms.append(largest(rng, [form(rng, ds) for _ in range(2)]))
    finish(rng, model, terms)


def convex(rng, model):
    big = rng.random() < 0.06
    ds = steps(rng, model, rng.randint(31, 36) if big else rng.randint(1, 4))
    terms = supports(rng, model, ds, rng.randint(1, 3), curved=0.6)
    terms += [weight(rng) * (d**2 if big else bowl(rng, d)) for d in ds]
    d = form(rng, ds)
    terms.append(rng.choice((bowl(rng, d), call("abs", d), call("max", d, d * -weight(rng)))))
    if rng.random() < 0.15:
        terms.append(largest(rng, [form(rng, ds) for _ in range(2)]))
    finish(rng, model, terms)


def integer(rng, model):
    """A few small integers and one real y, which is linear. The optimum is found by enumeration."""
    big = rng.choice((1, 1, 1, 10 ** rng.randint(3, 9)))
    ranges = [range(low, low + rng.randint(2, 4)) for low in rng.choices((-2, 0, 0, 1), k=rng.randint(2, 3))]
    ks = [model.variable(rng.choice(r), r[0], r[-1], integer=True, needed=BOTH) for r in ranges]
    y = model.variable(rng.randint(0, 8), 0, 8 * big, needed=BOTH)
    pool = [(j,) for j in range(len(ks))]
    if rng.random() < 0.35:
        pool += some(rng, list(itertools.combinations_with_replacement(range(len(ks)), 2)), 3)

    def draw(first=1):
        weights = [signed(rng) * (first if term == (0,) else 1) for term in pool]
        return list(zip(weights, pool, strict=True)), rng.randint(-3, 3)

    def part(terms, values):
        return sum(w * product([values[j] for j in term]) for w, term in terms)

    rows = []
    for _ in range(rng.randint(1, 3)):
        terms, slope = draw(big)
        side = part(terms, model.point) + slope * model.point[-1] + rng.choice((0, 1)) * weight(rng)
        rows.append((terms, slope, side))
        model.require(part(terms, ks) + y * slope, upper=side)
    costs, cost = draw()
    found = []
    for values in itertools.product(*ranges):
        rooms = [(slope, side - part(terms, values)) for terms, slope, side in rows]
        low = max([0, *(room / slope for slope, room in rooms if slope < 0)])
        high = min([8 * big, *(room / slope for slope, room in rooms if slope > 0)])
        if low <= high and all(room >= 0 for slope, room in rooms if not slope):
            found += [(part(costs, values) + cost * end, (*values, end)) for end in (low, high)]
    lowest, best = min(found)
    for column, value in zip(model.columns, best, strict=True):
        column.planted = Fraction(value)
    model.delicate = big > 1
    finish(rng, model, [part(costs, ks), y * cost], Fraction(round(4 * lowest), 4) if big == 1 else 0)


def exponents(rng, count, choices=(-2, -1, -HALF, HALF, 1, 1, 2)):
    return {j: rng.choice(choices) for j in some(rng, range(count), 3)}


def monomial(us, powers, times=1):
    return product([us[j] ** (times * p) for j, p in sorted(powers.items())])


def geometric(rng, model):
    """Convex in the logarithms, where the last terms of the objective cancel the Lagrangian's gradient."""
    us = ratios(rng, model, rng.randint(2, 5), reach=2)
    gradient = [0] * len(us)

    def posynomial(multiplier, *choices):
        terms = [(weight(rng), exponents(rng, len(us), *choices)) for _ in range(rng.randint(1, 3))]
        for w, powers in terms:
            for j, p in powers.items():
                gradient[j] += multiplier * w * p
        return total((w, monomial(us, powers)) for w, powers in terms), sum(w for w, _ in terms)

    for _ in range(rng.randint(1, 3)):
        multiplier = rng.choice((0, 1, 1)) * weight(rng)
        body, value = posynomial(multiplier)
        model.require(body, upper=value if multiplier else 2 * value)
    terms = [posynomial(1)[0]]
    if rng.random() < 0.25:
        terms.append(posynomial(1, (Fraction(1, 64), Fraction(-1, 128)))[0])
    for u, slope in zip(us, gradient, strict=True):
        p = rng.choice((HALF, 1, 2))
        terms += [u ** (-p if slope > 0 else p) * (abs(slope) / Fraction(p))] if slope else []
    model.objective = Row(total((1, term) for term in terms))


def nonconvex(rng, model, term, well):
    """Rows of any terms. The objective is wells and the rows' slacks, or else any terms over the box."""
    terms = [weight(rng) * well() for _ in range(rng.randint(1, 3))]
    for i in range(rng.randint(1, 3)):
        body = total((signed(rng), term()) for _ in range(rng.randint(2, 3)))
        side, exact = ceiling(body, model.point)
        if exact and rng.random() < 0.7:
            model.require(body, side if i == 1 and rng.random() < 0.5 else None, side)
            terms.append((body - side) * -weight(rng))
        else:
            model.require(body, upper=side + rng.choice((0, 1)) * weight(rng))
    if rng.random() < 0.3:
        model.truth, terms = "bounded", [signed(rng) * term() for _ in range(3)]
        for column in model.columns:
            column.needed = BOTH
    finish(rng, model, terms)


def signomial(rng, model):
    us = ratios(rng, model, rng.randint(2, 3), reach=1)

    def well():
        powers = exponents(rng, len(us), (-1, -HALF, HALF, 1))
        m = monomial(us, powers)
        return rng.choice((m + monomial(us, powers, -1) - 2, monomial(us, powers, 2) - 2 * m + 1))

    nonconvex(rng, model, lambda: monomial(us, exponents(rng, len(us))), well)


def general(rng, model):
    ds = steps(rng, model, rng.randint(1, 3))

    def term():
        a, b = (rng.choice(ds) + rng.choice((0, 1)) * signed(rng) for _ in range(2))
        curves = (call("exp", a * HALF), call("log", a**2 + 1), call("sin", a), call("abs", a))
        return rng.choice((a, a * b, a**2, a**3, *curves, call("max", a, b), call("div", a, b**2 + 1)))

    def well():
        d, other = form(rng, ds, 2), rng.choice(ds)
        valley = (d - signed(rng)) ** 2 + Fraction(1, 4)
        curves = (call("log", d**2 + 1), call("sin", d) ** 2 + d**2 * Fraction(1, 16), call("abs", d * other))
        return rng.choice((d**2 * valley, call("min", d**2, valley), call("div", d**2, valley), *curves))

    nonconvex(rng, model, term, well)


def trap(rng, model):
    """Models whose verdict or optimum a tolerance would change."""
    kind, c = rng.randrange(4), weight(rng)
    model.delicate = True
    if kind == 0:  # the origin misses the row by little, next to the row's range: |x|_2 >= |x|_p >= 1
        far, p = 2 ** rng.randint(2, 14), rng.choice((2, 4, 6))
        xs = [model.variable(j == 0, -far, far) for j in range(rng.randint(1, 3))]
        model.require(total((1, x**p) for x in xs), lower=1)
        terms = [c * x**2 for x in xs]
    elif kind == 1:  # any violation of the row is multiplied without limit
        u, v = ratios(rng, model, 2, reach=1)
        body = monomial([u, v], {0: rng.choice((1, 2)), 1: rng.choice((-1, 1))})
        model.require(body, upper=1)
        terms = [model.variable(0, 0, needed=BOTH) * (body * -1 + 1), c * (u - 1) ** 2]
        for column in model.columns:
            column.lower, column.upper = None if column.positive else 0, None
    elif kind == 2:  # two rows that are nearly parallel meet far away
        far = 2 ** rng.randint(10, 36)
        x, y = (model.variable(far, 0) for _ in range(2))
        model.require(x - y, upper=0)
        model.require(y - x * (1 - Fraction(1, far)), upper=1)
        terms = [x * -c]
    else:  # the rows come ever closer, and never meet
        x, y = model.variable(1, 0, needed=BOTH), model.variable(0)
        model.require(x * y, lower=c)
        model.require(y, upper=0)
        model.truth, terms = "infeasible", [y**2]
    finish(rng, model, terms)


def make_infeasible(rng, model):
    model.truth = "infeasible"
    x, y = (Node("var", data=j) for j in rng.choices(range(len(model.columns)), k=2))
    if model.family == "geometric":  # the arithmetic mean is at least the geometric one
        model.require(x + y, upper=4)
        model.require(x * y, lower=4 + 4 * weight(rng))
    elif model.family == "convex":
        model.require(x**2 + y**2, upper=2)
        model.require(x + y, lower=2 + weight(rng))
    else:
        rows = some(rng, model.rows, 3)
        model.require(total((1, r.body) for r in rows), lower=sum(r.upper for r in rows) + weight(rng))


def make_unbounded(rng, model):
    """u = v may grow for ever, and the objective falls along the way."""
    model.truth = "unbounded"
    u, v = (model.variable(1, 1, needed=BOTH) for _ in range(2))
    model.require(u - v, upper=weight(rng))
    gains = [u - v * HALF]
    if model.family not in ("linear", "integer"):
        gains += [call("log", u), u**HALF]
    model.objective = Row(model.objective.body - weight(rng) * rng.choice(gains))


FAMILIES = {f.__name__: f for f in (linear, integer, convex, geometric, signomial, general, trap)}


def natural(rng):
    (family,) = rng.choices(list(FAMILIES), (4, 4, 4, 4, 4, 4, 1))
    while True:
        model = Model(family)
        FAMILIES[family](rng, model)
        if not model.delicate and rng.random() < 0.12:
            rng.choice((make_infeasible, make_unbounded))(rng, model)
        if all(node.args for node in model.nodes if node.op == "sum"):  # nothing cancelled to a constant
            return model
