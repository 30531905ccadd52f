"""A typical size for each variable that has no range to tell it. It guides local solves, and proves nothing.

The terms of a row are taken to be of about one size, as in Curtis and Reid's scaling. That is a least-squares
problem in the logarithms, and its answer follows any change of the variables' or the rows' units.
"""

from __future__ import annotations

import math

import numpy as np

from ggp._form.canonical import Canonical, Terms
from ggp._subsolvers.protocols import Vector

MOST_UNKNOWNS = 1000  # the normal equations are dense

Equation = tuple[list[tuple[int, float]], float]  # sum(weight * unknown) = side


def typical_sizes(canonical: Canonical, lower: Vector, upper: Vector) -> Vector:
    """`lower` and `upper` are the variables' ranges. A variable with a finite range gets the size 1."""
    count, wide = len(canonical.atoms) + len(canonical.rows), upper - lower > 1e20
    if not wide.any() or count > MOST_UNKNOWNS:
        return np.ones(len(lower))
    normal, right = 1e-6 * np.eye(count), np.zeros(count)
    for entries, side in _equations(canonical, lower, upper):
        for i, a in entries:
            right[i] += a * side
            for j, b in entries:
                normal[i, j] += a * b
    logs = np.linalg.solve(normal, right)[: len(lower)]
    return np.where(wide, np.exp(np.clip(logs, -30, 30)), 1.0)


def _equations(canonical: Canonical, lower: Vector, upper: Vector) -> list[Equation]:
    """The unknowns are the logarithms of the sizes of the atoms, and then of the rows."""
    equations: list[Equation] = []

    def add(terms: Terms, level: int) -> None:
        for monomial, coefficient in terms.items():
            if coefficient and len(monomial) <= 8 and all(abs(e) <= 8 for _, e in monomial):
                equations.append(([*monomial, (level, -1.0)], -math.log(abs(coefficient))))

    for j, ends in enumerate(zip(lower.tolist(), upper.tolist(), strict=True)):
        if size := max((abs(end) for end in ends if 1e-20 < abs(end) < 1e20), default=0.0):
            weight = 1.0 if ends[1] - ends[0] < 1e20 else 0.1
            equations.append(([(j, weight)], weight * math.log(size)))
    for atom, (kind, args) in enumerate(canonical.atoms):
        for terms in args if kind != "log" else ():
            add(terms, atom)
        if kind not in ("variable", "sum", "abs", "max", "min"):
            equations.append(([(atom, 1.0)], 0.0))
    for level, (terms, least, most) in enumerate(canonical.rows, len(canonical.atoms)):
        side = most if math.isfinite(most) else least
        if len(terms) > 1 and math.isfinite(side):
            add(terms | {(): terms.get((), 0.0) - side}, level)
    return equations
