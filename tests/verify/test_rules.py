"""The checker's own mathematics, against values in 50 digits: no rule loses a feasible point."""

import math
import random

import flint
import mpmath
import pytest

import ggp
from ggp._certify.logarithmic import log_form
from ggp._certify.mixed import Mixed
from ggp._certify.script import Script
from ggp._certify.strengthen import strengthen
from ggp._verify import curves
from ggp._verify.algebra import Refusal
from ggp._verify.exact import ONE, PRECISION, ZERO, down, exact, precise
from ggp._verify.lifting import Lifting
from ggp._verify.ranges import Link, Ranges
from planted import FAMILIES, planted
from planted import exact as value_of

mp = mpmath.mp.clone()
mp.dps = 50
FUNCTIONS = {
    "exp": mp.exp,
    "log": mp.log,
    "sin": mp.sin,
    "cos": mp.cos,
    "abs": abs,
    "softplus": lambda x: mp.log1p(mp.exp(x)),
    "xlogx": lambda x: x * mp.log(x),
}
CURVES = [(name, 0.0) for name in FUNCTIONS] + [("power", p) for p in (2, 3, 14, -1, -2, 0.5, 1.7, -0.4)]


def real(number):
    return (
        mp.mpf(number) if abs(number) == math.inf else mp.mpf(int(number.numerator)) / int(number.denominator)
    )


def apply(name, p, a, b):
    if name in ("product", "max"):
        return a * b if name == "product" else max(a, b)
    return a ** (int(p) if p == int(p) else real(p)) if name == "power" else FUNCTIONS[name](a)


def holds(ends, value, room=0.0):
    room += 1e-40 * abs(value)
    return real(ends[0]) - room <= value <= real(ends[1]) + room


def around(x, rng):
    lower, upper = (rng.choice([0, 0, 1e-9, 0.1, 1, abs(x), 8, 300, math.inf]) for _ in "lu")
    return exact(x - lower), exact(x + upper)


def draw(name, p, rng):
    x = rng.choice([rng.uniform(0, 1), rng.uniform(0, 9), 1.0, 1e-6, 40.0])
    return x if name in ("log", "xlogx") or p % 1 else x * rng.choice([1, -1] + [0] * (p >= 0))


@pytest.mark.parametrize(("name", "p"), CURVES)
def test_a_span_holds_every_value_and_little_more(name, p):
    rng = random.Random(f"{name} {p}")
    for _ in range(150):
        x, m = draw(name, p, rng), rng.choice([0.0, 1.0, -1.0, rng.uniform(-1, 1), rng.uniform(-30, 30)])
        value = apply(name, exact(p), mp.mpf(x), None) - mp.mpf(m) * x
        assert holds(curves.span(name, exact(p), exact(m), *around(x, rng)), value)
        least, most = map(real, curves.span(name, exact(p), exact(m), exact(x), exact(x)))
        assert most - least <= 1e-12 * (1 + abs(value))


@pytest.mark.parametrize(("name", "p"), [*CURVES, ("product", 0.0), ("max", 0.0)])
def test_propagation_and_any_multipliers_keep_a_point(name, p):
    rng = random.Random(f"{name} {p}")
    for _ in range(100):
        a, b = draw(name, p, rng), draw(name, p, rng)
        w = apply(name, exact(p), mp.mpf(a), mp.mpf(b))
        values, ranges = [mp.mpf(a), mp.mpf(b), w, 2 * w - mp.mpf(a) + 0.5], Ranges()
        for value in values:
            lower, upper = around(float(value), rng)
            room = exact(1e-15 * abs(float(value))) * (value != float(value))
            ranges.lower.append(lower - room)
            ranges.upper.append(upper + room)
        ranges.integer = [x == int(x) and rng.random() < 0.3 for x in (a, b)] + [False] * 2
        ranges.nonzero = [x != 0 and rng.random() < 0.5 for x in values]
        ranges.links = [Link(name, 2, 0, int(name in ("product", "max")), exact(p))]
        ranges.sums = {3: ({2: 2 * ONE, 0: -ONE}, ONE / 2)}
        if not all(map(holds, (ranges[j] for j in range(4)), values)):
            continue
        for _ in range(4):
            sign = rng.choice([ONE, -ONE])
            slopes = [exact(rng.choice([0.0, 1.0, -1.0, a, b, -a, -b, rng.gauss(0, 2)])) for _ in "st"]
            cuts, sums = [(0, sign, *slopes, exact(rng.random()))], [(3, exact(rng.gauss(0, 1)))]
            ranges.by_multipliers(cuts, sums[: rng.randint(0, 1)], [2][: rng.randint(0, 1)], [0, 1, 2, 3])
            ranges.by_link(0, rng.randrange(3))
            ranges.by_sum(3, sign, [0, 2, 3])
        assert all(holds(ranges[j], values[j]) for j in range(4))


@pytest.mark.parametrize("sign", [ONE, -ONE])
def test_merged_cuts_on_a_softplus_keep_a_point(sign):
    rng = random.Random(0)
    for _ in range(200):
        a, ranges = rng.gauss(0, 4), Ranges()
        lower, upper = around(a, rng)
        ranges.lower, ranges.upper = [lower, -math.inf], [upper, math.inf]
        ranges.integer = ranges.nonzero = [False, False]
        ranges.links = [Link("softplus", 1, 0, 0, ZERO)]
        slopes = [rng.choice([ZERO, ONE, exact(rng.random())]) for _ in range(3)]
        ranges.by_multipliers(
            [(0, sign, sign * s, ZERO, exact(rng.random())) for s in slopes], [], [], [0, 1]
        )
        assert holds(ranges[0], mp.mpf(a)) and holds(ranges[1], FUNCTIONS["softplus"](mp.mpf(a)))


def test_the_asymptotes_of_a_softplus_merge_into_a_tangent():
    ranges = Ranges()
    ranges.lower, ranges.upper = [-ONE, -math.inf], [math.inf, math.inf]
    ranges.integer = ranges.nonzero = [False, False]
    ranges.links = [Link("softplus", 1, 0, 0, ZERO)]
    ranges.by_multipliers([(0, ONE, ZERO, ZERO, ONE), (0, ONE, ONE, ZERO, ONE)], [], [], [1])
    assert float(ranges.lower[1]) == pytest.approx(math.log(2) - 0.5)


def test_sums_and_multiplied_out_factors_keep_a_point():
    rng, narrowed = random.Random(0), 0
    for _ in range(300):
        point = [rng.choice([0.0, 1.0, rng.uniform(-3, 3)]) for _ in range(2)]
        x, y = (ggp.Variable(f"x{j}", *map(float, around(at, rng))) for j, at in enumerate(point))
        lifting = Lifting(ggp.Problem(minimize=x + y))
        lifting.add_variables()
        for name, w, a, b in [("power", 2, 0, 0), ("product", 3, 0, 1)]:
            lifting.add_link(name, w, a, b, 2 * ONE)
        c, d = (exact(rng.uniform(-2, 2)) for _ in "cd")
        lifting.add_sum([(0, c), (1, d)], ZERO)
        s, t = (rng.choice([ONE, *(end for end in lifting.ranges[j] if abs(end) < math.inf)]) for j in (4, 0))
        lifting.add_sum([(2, c), (3, d), (0, -c * t - s), (1, -d * t)], s * t)
        before, (u, v) = lifting.ranges[5], map(exact, point)
        lifting.apply_factors(5, 4, s, 0, t)
        narrowed += lifting.ranges[5] != before
        for j, value in [(4, c * u + d * v), (5, (c * u + d * v - s) * (u - t))]:
            assert lifting.ranges.lower[j] <= value <= lifting.ranges.upper[j]
    assert narrowed > 100


def test_the_precision_lasts_until_the_last_thread_has_left():
    before, first, second = flint.ctx.prec, precise(), precise()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    during = flint.ctx.prec
    second.__exit__(None, None, None)
    assert (during, flint.ctx.prec) == (PRECISION, before)


def test_rounding_goes_down_and_keeps_the_sign():
    for power in (-3000, -1001, -200, 0, 200, 1001, 3000):
        for value in (sign * (ONE * 7 / 3) ** 150 * (2 * ONE) ** (power - 183) for sign in (1, -1)):
            assert down(value) <= value and (down(value) >= 0) == (value > 0)
            assert abs(power) > 900 or value - down(value) < abs(value) / 10**25


@pytest.mark.parametrize("family", FAMILIES)
def test_a_lifting_holds_at_a_feasible_point(family):
    """Each column is computed from its first definition. Every other link, range and row must then agree."""
    lifted = 0
    for seed in range(12):
        case = planted(family, seed)
        for logarithmic in (False, True):
            try:
                script = Script(case.problem)
                script.lifting.add_variables()
                rounded = log_form(script, lambda: None) if logarithmic else Mixed(script, lambda: None)
                if not logarithmic:
                    strengthen(rounded)
            except Refusal:
                continue
            ranges, values = script.ranges, [mp.mpf(case.point[v]) for v in case.problem.variables]
            first = {link.w: link for link in reversed(ranges.links)}
            for j in range(len(values), len(ranges.lower)):
                if j in ranges.sums:
                    weights, offset = ranges.sums[j]
                    values.append(real(offset + ZERO) + sum(real(c) * values[i] for i, c in weights.items()))
                else:
                    values.append(apply(first[j].name, first[j].p, values[first[j].a], values[first[j].b]))
            room = 1e-35 * max(map(abs, values), default=0)
            for name, w, a, b, p in ranges.links:
                assert abs(values[w] - apply(name, p, values[a], values[b])) <= room
            assert all(holds(ranges[j], value, room) for j, value in enumerate(values))
            if not logarithmic:
                objective = case.problem.sign * value_of(case.problem.objective, case.point)
                assert abs(values[rounded.objective] - objective) <= room + 1e-35 * abs(objective)
                lifted += 1
    assert lifted or family not in ("signomial", "geometric", "pooling", "integer")
