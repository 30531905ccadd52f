"""Typical sizes of the variables and of the objective. They guide the search, and prove nothing.

The terms of a row are taken to be of about one size, as in Curtis and Reid's scaling. That is a least-squares
problem in the logarithms, and its answer follows any change of the variables' or the rows' units.
"""

from __future__ import annotations

import math

import numpy as np

from ggp._form.canonical import Canonical, Terms
from ggp._subsolvers.protocols import Vector

MOST_UNKNOWNS = 1000

Equation = tuple[list[tuple[int, float]], float]  # sum(weight * unknown) = side


def typical_sizes(canonical: Canonical, lower: Vector, upper: Vector) -> Vector:
    """`lower` and `upper` are the variables' ranges. A variable with a finite range gets the size 1."""
    count, wide = len(canonical.atoms) + len(canonical.rows), upper - lower > 1e20
    if not wide.any() or count > MOST_UNKNOWNS:
        return np.ones(len(lower))
    logs = _fitted(_equations(canonical, lower, upper), count)[: len(lower)]
    return np.where(wide, np.exp(np.clip(logs, -30, 30)), 1.0)


def objective_scale(canonical: Canonical, lower: Vector, upper: Vector) -> float:
    """A typical size of the objective's terms, which is rather too small than too large.

    Bounds are often generous, so here they count for little beside the rows and the terms' own balance.
    """
    terms = {m: c for m, c in canonical.objective.items() if m}
    if not terms:
        return 1.0
    level = len(canonical.atoms) + len(canonical.rows)
    equations = _equations(canonical, lower, upper, loose=True)
    equations += [([*m, (level, -1.0)], -math.log(abs(c))) for m, c in terms.items()]
    logs = _fitted(equations, level + 1)
    widths = np.log(np.clip(upper - lower, 1e-100, None))
    sizes = []
    for monomial, coefficient in terms.items():
        size = sum(e * logs[a] for a, e in monomial)
        if len(monomial) == 1 and monomial[0][1] == 1.0 and monomial[0][0] < len(lower):
            width = widths[monomial[0][0]]
            size = min(size, width) if width > -200 else size
        sizes.append(size + math.log(abs(coefficient)))
    return math.exp(np.clip(np.median(sizes), -200, 200))


def _fitted(equations: list[Equation], count: int) -> Vector:
    """Least squares, with a faint pull towards zero."""
    entries = [(k, i, a) for k, (terms, _) in enumerate(equations) for i, a in terms]
    if not entries:
        return np.zeros(count)
    row, column, weight = map(np.array, zip(*entries, strict=True))
    sides = np.array([side for _, side in equations])
    if count * len(sides) <= 1e6:
        matrix = np.zeros((len(sides), count))
        np.add.at(matrix, (row, column), weight)
        return np.linalg.solve(matrix.T @ matrix + 1e-6 * np.eye(count), sides @ matrix)
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import lsqr

    return lsqr(csr_array((weight, (row, column)), shape=(len(sides), count)), sides, 1e-3, iter_lim=200)[0]


def _equations(canonical: Canonical, lower: Vector, upper: Vector, *, loose: bool = False) -> list[Equation]:
    """The unknowns are the logarithms of the sizes of the atoms, and then of the rows."""
    equations: list[Equation] = []

    def add(terms: Terms, level: int) -> None:
        for monomial, coefficient in terms.items():
            if coefficient and len(monomial) <= 8 and all(abs(e) <= 8 for _, e in monomial):
                equations.append(([*monomial, (level, -1.0)], -math.log(abs(coefficient))))

    for j, ends in enumerate(zip(lower.tolist(), upper.tolist(), strict=True)):
        if size := max((abs(end) for end in ends if 1e-20 < abs(end) < 1e20), default=0.0):
            weight = 1.0 if ends[1] - ends[0] < 1e20 and not loose else 0.1
            equations.append(([(j, weight)], weight * math.log(size)))
    for atom, (kind, args) in enumerate(canonical.atoms):
        for terms in args if kind != "log" else ():
            add(terms, atom)
        if kind not in ("variable", "sum", "abs", "max", "min"):
            equations.append(([(atom, 1.0)], 0.0))
    for level, (terms, least, most) in enumerate(canonical.rows, len(canonical.atoms)):
        side = most if math.isfinite(most) else least
        if (len(terms) > 1 or (loose and side)) and math.isfinite(side):
            add(terms | {(): terms.get((), 0.0) - side}, level)
    return equations
