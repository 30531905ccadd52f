"""Seeded design models around a known feasible point: positive variables, equalities, and few bounds."""

import math
import random
from typing import NamedTuple

import numpy as np

import ggp
from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulator

EXPONENTS = [1, 1, -1, -1, 2, -2, 0.5, -0.5, 1.3, -0.37]


class Design(NamedTuple):
    problem: ggp.Problem
    point: np.ndarray
    value: float

    def formulator(self):
        return Formulator(Canonical(self.problem))


def design(seed):
    rng = random.Random(seed)
    token = rng.random() < 0.25
    count = rng.randint(5, 9)
    xs = [ggp.Variable(f"x{j}", 1e-30 if token else None, positive=True) for j in range(count)]
    point = [math.exp(rng.uniform(-3, 3)) for _ in xs]

    def monomial(value, among=count):
        """A monomial that is worth `value` at the point."""
        powers = [(j, rng.choice(EXPONENTS)) for j in rng.sample(range(among), rng.randint(1, 3))]
        coefficient = value / math.prod(point[j] ** e for j, e in powers)
        return coefficient * math.prod(xs[j] ** e for j, e in powers)

    def posynomial(value, among=count):
        shares = [rng.uniform(0.1, 1) for _ in range(rng.randint(2, 3))]
        return sum(monomial(value * share / sum(shares), among) for share in shares)

    def room():
        return rng.choice([1 + 1e-9, 1.2, 3])

    # The last two variables appear in one row each, as reported quantities do.
    inner = count - 2
    rows = [xs[-1] == posynomial(point[-1], inner), xs[-2] >= posynomial(point[-2] / room(), inner)]
    rows += [xs[j] * monomial(1 / point[j], inner) == monomial(1, inner) for j in range(rng.randint(0, 2))]
    rows += [posynomial(1, inner) <= room() for _ in range(rng.randint(1, 3))]
    rows += [monomial(1, inner) <= posynomial(room(), inner) for _ in range(rng.randint(1, 3))]
    rows += [monomial(1, inner) == posynomial(1, inner) for _ in range(rng.randint(0, 1))]
    weights = [(rng.uniform(0.1, 2), rng.uniform(0.1, 2)) for _ in range(inner)]
    cost = sum(a * x / p + b * p / x for (a, b), x, p in zip(weights, xs, point, strict=False))
    return Design(
        ggp.Problem(minimize=cost, subject_to=rows), _ordered(cost, rows, xs, point), sum(map(sum, weights))
    )


def _ordered(cost, rows, xs, point):
    values = dict(zip(xs, point, strict=True))
    return np.array([values[v] for v in ggp.Problem(minimize=cost, subject_to=rows).variables])
