"""Random nonconvex signomial programs whose global optimum is known by construction."""

from __future__ import annotations

import math
import random
from functools import partial
from numbers import Integral
from typing import Any

from ggp._model.errors import OptionError
from ggp.testing._case import Case

Terms = list[tuple[float, dict[str, float]]]
EXPONENTS = (-2.0, -1.0, -0.5, 0.5, 1.0, 2.0)
MOST = 1000


def planted(seed: int, variables: int = 3, constraints: int = 2) -> Case:
    """A problem with one global minimiser p, the same for the same arguments on every machine.

    With t = x / p, random signomials g[i] of mixed signs and weights w[i] >= 0, it is

        minimise  c + sum_j a[j] * (t[j] + 1 / t[j] - 2) + sum_i w[i] * (g[i](p) - g[i](x))
        subject to  g[i](x) <= g[i](p) + slack[i],  where slack[i] is 0 if w[i] > 0.

    The first sum is positive except at p, by the inequality of the means. The second is nonnegative at every
    feasible point. Both vanish at p, so the optimum is c.
    """
    for label, value, least in (("variables", variables, 1), ("constraints", constraints, 0)):
        if not isinstance(value, Integral) or not least <= value <= MOST:
            raise OptionError(f"{label} must be a whole number from {least} to {MOST}, got {value!r}")
    if not isinstance(seed, Integral):
        raise OptionError(f"seed must be a whole number, got {seed!r}")
    draw = random.Random(int(seed)).random  # the one method whose stream Python promises to keep

    def between(low: float, high: float) -> float:
        return round(low + (high - low) * draw(), 3)

    names = [f"x{j + 1}" for j in range(variables)]
    point = {name: between(0.5, 3.0) for name in names}
    bounds = {name: (p * between(0.2, 0.8), p * between(1.5, 4.0)) for name, p in point.items()}
    optimum = constant = between(1.0, 10.0)
    objective: Terms = []
    for name, p in point.items():
        a = between(0.5, 2.0)
        objective += [(a / p, {name: 1.0}), (a * p, {name: -1.0})]
        constant -= 2.0 * a
    rows: list[tuple[Terms, float]] = []
    for i in range(constraints):
        terms: Terms = []
        side = 0.0
        for sign in (1.0, -1.0, 1.0 if draw() < 0.5 else -1.0):
            powers = {names[int(draw() * variables)]: EXPONENTS[int(draw() * 6)] for _ in range(3)}
            size = sign * between(0.5, 2.0)
            terms.append((size / math.prod(point[name] ** e for name, e in powers.items()), powers))
            side += size
        if i % 3 == 2:
            side += between(0.1, 1.0)
        else:
            weight = between(0.2, 1.0)
            objective += [(-weight * c, powers) for c, powers in terms]
            constant += weight * side
        rows.append((terms, side))

    source = f"ggp.testing.planted({seed}, {variables}, {constraints})"
    return Case(
        f"planted_{seed}", source, optimum, bounds, point, partial(_formulas, objective, constant, rows)
    )


def _formulas(
    objective: Terms, constant: float, rows: list[tuple[Terms, float]], _: Any, **x: Any
) -> tuple[Any, list[Any]]:
    def total(terms: Terms) -> Any:
        parts = [math.prod((x[name] ** e for name, e in powers.items()), start=c) for c, powers in terms]
        return sum(parts[1:], parts[0])

    return total(objective) + constant, [total(terms) <= side for terms, side in rows]
