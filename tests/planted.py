"""Random problems built around a point that is known to be feasible.

The point is held in 50 digits and the rows' sides are rounded outward from it, so most rows are tight there
but for rounding. Whatever cuts the point off is wrong.
"""

import math
import random
from dataclasses import dataclass
from itertools import combinations_with_replacement

import mpmath
import numpy as np

import ggp
from ggp._form.canonical import Canonical
from ggp._form.form import Op
from ggp._form.formulation import Formulator
from ggp._kernel.box import Box
from ggp._model.expression import Constant, Power, Product, Sum, postorder

mp = mpmath.mp.clone()
mp.dps = 50

FAMILIES = (
    *("signomial", "geometric", "polynomial", "algebraic", "general"),
    *("integer", "quadratic", "pooling", "conic", "fractional", "fitted", "likelihood"),
)
FOLDING = 1e-13  # the proofs are about the problem with its constants folded in double precision

FUNCTIONS = {
    **{name: getattr(mp, name) for name in ("exp", "log", "sin", "cos", "tanh", "floor")},
    **{name: getattr(mp, name) for name in ("atan", "asin", "asinh", "acosh")},
    "erfc": lambda x: mp.erfc(min(max(x, -1e4), 1e4)),
    "softplus": lambda x: mp.log1p(mp.exp(x)),
    "xlogx": lambda x: x * mp.log(x) if x else x,
    "step": lambda x: mp.mpf(x >= 0),
    "logsumexp": lambda *terms: mp.log(mp.fsum(map(mp.exp, terms))),
    **{"abs": abs, "max": max, "min": min},
}


def curve(op, p, x):
    """A link's function of one column, in 50 digits."""
    return mp.mpf(x) ** p if op == Op.POWER else FUNCTIONS[Op(op).name.lower()](mp.mpf(x))


def exact(expression, point):
    """An expression's value in 50 digits."""
    values = {}
    for node in postorder([expression]):
        args = [values[id(arg)] for arg in node.args]
        if isinstance(node, ggp.Variable):
            value = mp.mpf(point[node])
        elif isinstance(node, Constant):
            value = mp.mpf(node.value)
        elif isinstance(node, Sum):
            value = mp.fdot(node.coefficients, args) + node.constant
        elif isinstance(node, Product):
            value = mp.fprod(args)
        else:
            value = args[0] ** node.exponent if isinstance(node, Power) else FUNCTIONS[node.function](*args)
        values[id(node)] = value
    return values[id(expression)]


def below(value):
    """The largest float that is at most `value`."""
    return float(value) if float(value) <= value else math.nextafter(float(value), -math.inf)


def above(value):
    return -below(-value)


@dataclass
class Planted:
    problem: ggp.Problem
    point: dict

    @property
    def value(self):
        """The minimised objective, sign * objective, at the point."""
        return self.problem.sign * float(exact(self.problem.objective, self.point))

    def formulator(self):
        return Formulator(Canonical(self.problem))

    def columns(self, formulation):
        """Every column of a form at the point, or None for a log form of a point with zeros."""
        form, unknowns = formulation.form, [mp.mpf(self.point[v]) for v in self.problem.variables]
        if formulation.logarithmic and not all(unknowns):
            return None
        unknowns = [unknowns[j] for j in formulation.kept]
        values = dict(enumerate(map(mp.log, unknowns) if formulation.logarithmic else unknowns))
        for step in form.steps:
            if step < 0:
                values[~step] = mp.fsum(c * values[j] for j, c in form.entries(~step)) + form.offset[~step]
            elif form.definer[form.links[step].w] == step:
                values[form.links[step].w] = link_value(form.links[step], values)
        return np.array([float(values[j]) for j in range(form.size)])


def link_value(link, values):
    a, b = mp.mpf(values[link.a]), mp.mpf(values[link.b])
    if link.op == Op.RATE:
        return a * mp.log(b / a) if a else a
    if link.op in (Op.MEAN, Op.HYPOT):
        return (
            max(a, 0) ** link.p * max(b, 0) ** (1 - mp.mpf(link.p)) if link.op == Op.MEAN else mp.hypot(a, b)
        )
    return (
        a * b if link.op == Op.PRODUCT else max(a, b) if link.op == Op.MAXIMUM else curve(link.op, link.p, a)
    )


def slack(form, columns):
    """How far folded constants may have moved each column."""
    return 1e-60 + 100 * FOLDING * (abs(form.matrix) @ np.abs(columns[: form.real]) + np.abs(form.offset))


def assert_holds(box, form, columns):
    lower, upper = box.ranges()
    room = slack(form, columns)
    lost = np.flatnonzero(~((lower - room <= columns) & (columns <= upper + room)))
    assert not len(lost), [(j, lower[j], columns[j], upper[j]) for j in lost]


def node_around(formulation, columns, rng):
    """A box as a search might reach it, holding the point and with a cutoff just above it. Not propagated."""
    form, lower, upper = formulation.form, formulation.lower.copy(), formulation.upper.copy()
    room, share = slack(form, columns), rng.choice([0.0, 0.3, 1.0])
    for j in range(form.variables):
        reach = (abs(columns[j]) or 1.0) * rng.choice([1e-9, 1e-5, 1e-2, 0.3, 3.0])
        if rng.random() < share:
            lower[j] = max(lower[j], columns[j] - room[j] - reach * rng.choice([0.0, rng.random(), 1.0]))
            upper[j] = min(upper[j], columns[j] + room[j] + reach * rng.choice([0.0, rng.random(), 1.0]))
    j = form.objective
    upper[j] = min(upper[j], columns[j] + room[j] + rng.choice([0.0, 1e-6, 1e-2, math.inf]))
    box = Box(form.graph)
    assert box.reset(lower, upper)
    return box


def planted(family, seed, *, bounded=False):
    """The problem of one of `FAMILIES` with this seed. If `bounded`, every variable has both bounds."""
    return _Generator(family, seed, bounded).build()


class _Generator:
    def __init__(self, family, seed, bounded):
        self.rng = rng = random.Random(f"{family} {seed}")
        self.family, self.point = family, {}
        self.open_share = 0.0 if bounded else rng.choice([0.0, 0.0, 0.3, 0.8])
        self.positive = family in ("signomial", "geometric", "fitted")
        self.scaled = self.positive and rng.random() < (0.9 if family == "fitted" else 0.3)
        self.variables = [self.variable() for _ in range(rng.randint(2, 6 if family == "pooling" else 4))]

    def variable(self):
        rng, name = self.rng, f"x{len(self.point)}"
        integer = self.family == "integer" and rng.random() < 0.7
        unsigned = self.positive or self.family == "pooling" or rng.random() < 0.3
        if integer:
            value, reaches = rng.randint(-3, 4), [0, 1, 2, 5]
        else:
            value, reaches = (
                rng.choice([rng.uniform(0.1, 4), rng.randint(1, 12) / 4]),
                [0, 1e-6, 0.5, 1, 2, 9],
            )
            value *= rng.choice(
                [1] * 15 + [0] if self.positive else [1, 1, 1, 0] if unsigned else [1, -1, -1, 0]
            )
        lower, upper = value - rng.choice(reaches), value + rng.choice(reaches)
        if unsigned and lower < 0 and not integer:
            lower = rng.choice([0.0, value / 2, value / 10, value / 1000])
        if integer and rng.random() < 0.3:
            value, lower, upper = rng.randint(0, 1), 0, 1
        scale = 2.0 ** rng.randint(-10, 10) if self.scaled else 1.0
        lower, upper = (None if rng.random() < self.open_share else side * scale for side in (lower, upper))
        positive = self.positive and value > 0 and (lower is None or rng.random() < 0.3)
        lower = 0.0 if self.positive and lower is None and not positive else lower
        variable = ggp.Variable(name, lower, upper, integer=integer, positive=positive)
        self.point[variable] = value * scale
        return variable

    def at(self, expression):
        return exact(expression, self.point)

    def coefficient(self):
        rng = self.rng
        size = rng.choice([1.0, 2.0, 0.5, rng.uniform(0.1, 5)])
        return size if rng.random() < (0.9 if self.family == "geometric" else 0.5) else -size

    def power(self, base, real):
        value, exponents = self.at(base), [1, 1, 1, 2, 2, 3, 4]
        safe = value if isinstance(base, ggp.Variable) or abs(value) > 1e-2 else None
        if real and safe is not None and safe >= 0:
            exponents += [0.5, 1.5, 1 / 3, self.rng.uniform(0.1, 3)]
            exponents += [-0.5, -self.rng.uniform(0.1, 3)] if safe else []
        if safe and (real or self.rng.random() < 0.3):
            exponents += [-1, -1, -2, -3]
        return base ** self.rng.choice(exponents)

    def monomial(self):
        chosen = self.rng.sample(self.variables, self.rng.randint(1, min(3, len(self.variables))))
        return math.prod(self.power(v, self.family != "polynomial") for v in chosen)

    def linear(self):
        chosen = self.rng.sample(self.variables, self.rng.randint(2, len(self.variables)))
        return sum(self.coefficient() * v for v in chosen) + self.rng.choice([0, self.coefficient()])

    def term(self, depth):
        rng, family = self.rng, self.family
        kinds = ["power", "product", "max", "min"]
        kinds += [] if family == "geometric" else ["abs", "ratio"]
        kinds += ["exp", "log", "sin", "cos", "xlogx"] * 2 if family == "general" else []
        if depth == 0 or family == "signomial" or rng.random() < (0.7 if family == "geometric" else 0.4):
            return self.monomial()
        kind = rng.choice(kinds[:2] if family == "polynomial" else kinds)
        inner = rng.choice([self.linear, lambda: rng.choice(self.variables), lambda: self.sum(depth - 1)])()
        value = self.at(inner)
        if kind == "product":
            return inner * rng.choice([self.linear, self.monomial])()
        if kind in ("max", "min"):
            return (ggp.maximum if kind == "max" else ggp.minimum)(
                inner, self.sum(0), *[1.0][: rng.randint(0, 1)]
            )
        if kind in ("ratio", "log", "xlogx") and abs(value) > 1e-2:
            inner = inner if value > 0 or kind == "ratio" else -inner
            return {"ratio": self.linear() / inner, "log": ggp.log(inner), "xlogx": inner * ggp.log(inner)}[
                kind
            ]
        if kind in ("exp", "sin", "cos") and abs(value) < 15:
            return getattr(ggp, kind)(inner)
        return abs(inner) if kind == "abs" else self.power(inner, family != "polynomial")

    def sum(self, depth):
        return sum(self.coefficient() * self.term(depth) for _ in range(self.rng.randint(1, 3)))

    def cone(self):
        """A norm, a log-sum-exp, a concave monomial or a convex one."""
        rng, kind = self.rng, self.rng.randrange(4)
        chosen = [v for v in self.variables if self.point[v] >= 0 and rng.random() < 0.8]
        shares = [rng.choice([1, rng.uniform(0.1, 1)]) for _ in chosen]
        total = sum(shares) * rng.choice([1, 1, 1.3])
        if kind == 0 and chosen:
            return math.prod(v ** (share / total) for v, share in zip(chosen, shares, strict=True))
        if kind == 1:
            below = [(v, share) for v, share in zip(chosen, shares, strict=True) if self.point[v]]
            top = rng.choice([self.linear(), self.variables[0]]) ** rng.choice([2, 4])
            return top * math.prod(v ** -(share / total) for v, share in below)
        parts = [rng.choice([self.linear, lambda: rng.choice(self.variables)])() for _ in range(3)]
        weights = [abs(self.coefficient()) for _ in parts]
        if kind == 2 and all(abs(self.at(part)) < 15 for part in parts):
            terms = (w * ggp.exp(part) for w, part in zip(weights, parts, strict=True))
            return ggp.log(sum(terms) + rng.choice([0, 1]))
        return ggp.sqrt(sum(w * part**2 for w, part in zip(weights, parts, strict=True)) + rng.choice([0, 2]))

    def fitted(self):
        """A term of order 1 with exponents up to 40, whose factors and coefficient may be beyond a float."""
        rng, factors = self.rng, []
        for v in rng.sample(self.variables, rng.randint(1, min(3, len(self.variables)))):
            exponent = rng.choice([rng.randint(1, 40), rng.uniform(0.1, 40)])
            exponent *= rng.choice([1, -1]) if self.point[v] else 1
            unit = rng.choice([1, 1 / (self.point[v] or 1), 10 ** rng.uniform(-2, 2)])
            factors.append((unit * v) ** exponent)
        term = math.prod(factors)
        root = float((self.at(term) or 1) ** -0.5)
        return self.coefficient() * root * (root * term) if 1e-200 < root < 1e200 else self.monomial()

    def body(self):
        rng, variables = self.rng, self.variables
        if self.family == "fitted":
            self.terms = [self.fitted() for _ in range(rng.randint(1, 3))]
            return sum(self.terms)
        if self.family == "likelihood":
            scale = rng.choice(
                [v**2 if self.point[v] < 0 else v for v in variables if self.point[v]] or [2.0]
            )
            line = sum(self.coefficient() * v for v in rng.sample(variables, 2))
            residuals = [
                line + self.coefficient() * variables[0] - rng.gauss(0, 2) for _ in range(rng.randint(1, 6))
            ]
            weight = scale ** rng.choice([-2, -1, 1.5])
            misfit = rng.choice(
                [weight * sum(r**2 for r in residuals), sum(weight * r**2 for r in residuals)]
            )
            return (
                self.coefficient() * ggp.log(scale)
                + self.coefficient() * misfit
                + self.coefficient() * weight
            )
        if self.family == "conic":
            return sum(self.coefficient() * self.cone() for _ in range(2))
        if self.family == "quadratic":
            size = len(variables)
            factor = np.array(
                [[self.coefficient() for _ in variables] for _ in range(rng.randint(1, size + 1))]
            )
            matrix = rng.choice([1, 1, -1]) * (factor.T @ factor - rng.choice([0, 0, 1e-9, 1]) * np.eye(size))
            pairs = combinations_with_replacement(range(size), 2)
            squares = (float(matrix[i, j]) * (1 + (i != j)) * variables[i] * variables[j] for i, j in pairs)
            return sum(squares) + self.linear()
        if self.family == "fractional":
            parts = [rng.choice([self.monomial(), *variables]) for _ in range(rng.randint(1, 2))]
            total = sum(self.coefficient() * part for part in parts) + rng.choice([0, 1, 0.3])
            if abs(value := self.at(total)) > 1e-2:
                total = total if value > 0 else -total
                outer = rng.choice([total**-1, total**-2, total**-0.5, ggp.log(total), variables[0] / total])
                return self.coefficient() * parts[0] * outer + self.linear()
        if self.family == "pooling":
            quality, flows = variables[0], variables[1:]
            mixed = [quality * sum(flows), sum(self.coefficient() * quality * flow for flow in flows), 0, 0]
            return rng.choice(mixed) + sum(self.coefficient() * flow for flow in flows)
        return self.linear() if rng.random() < 0.15 else self.sum(rng.choice([1, 1, 2]))

    def row(self):
        rng, body = self.rng, self.body()
        value = self.at(body)
        kind = rng.choice(["<=", "<=", ">=", "range", "==", *["<="] * (12 * (self.family == "geometric"))])
        if kind == "==" and float(value) == value and self.family == "pooling":
            return body == float(value)
        if kind == "==":
            reach = rng.choice([1e-3, 1.0]) * float(abs(value) or 1)
            own = ggp.Variable(f"x{len(self.point)}", below(value - reach), above(value + reach))
            self.point[own] = value
            return body == own
        nodes = self.terms if self.family == "fitted" else postorder([body])
        size = sum(abs(self.at(node)) for node in nodes if not isinstance(node, ggp.Variable))
        room = FOLDING * size + rng.choice([0, 0, 1e-6, 0.3]) * abs(value)
        return ggp.Constraint(
            body, None if kind == "<=" else below(value - room), None if kind == ">=" else above(value + room)
        )

    def build(self):
        rng = self.rng
        rows = [self.row() for _ in range(rng.randint(1, 4))]
        if rng.random() < 0.25 and self.family != "geometric":
            # The point is then the optimum, so that even a slightly wrong bound shows.
            goal = {"minimize": sum((v - float(self.point[v])) ** 2 for v in self.variables)}
        else:
            goal = {rng.choice(["minimize", "minimize", "maximize"]): self.body()}
        return Planted(ggp.Problem(**goal, subject_to=rows), self.point)
