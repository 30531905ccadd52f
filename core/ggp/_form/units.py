"""Typical sizes of the variables and of the objective. They guide the search, and prove nothing.

The terms of a row are taken to be of about one size, as in Curtis and Reid's scaling. That is a least-squares
problem in the logarithms, and its answer follows any change of the variables' or the rows' units.
"""

from __future__ import annotations

import math

import numpy as np

from ggp._form.canonical import Canonical, Monomial, Terms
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
    level, widths = len(canonical.atoms) + len(canonical.rows), upper - lower
    goal: list[Equation] = [([*m, (level, -1.0)], -math.log(abs(c))) for m, c in terms.items()]
    fits = [_fitted(goal + _equations(canonical, lower, upper, loose=True), level + 1)]
    # An offset swells its variable and every constant near it. Then only the widths tell a scale.
    if ((widths > 0) & (1e3 * widths < np.maximum(lower, -upper))).any():
        balances = [equation for equation in _equations(canonical, lower, upper) if len(equation[0]) > 1]
        spans = [([(j, 1.0)], math.log(w)) for j, w in enumerate(widths.tolist()) if 0 < w < 1e20]
        fits.append(_fitted(goal + balances + spans, level + 1))

    def size(monomial: Monomial, logs: Vector) -> float:
        (atom, exponent), *others = monomial
        fitted = sum(e * logs[a] for a, e in monomial)
        plain = exponent == 1.0 and not others and atom < len(widths) and widths[atom] > 0
        return min(fitted, math.log(widths[atom])) if plain else fitted

    typical = min(np.median([size(m, logs) + math.log(abs(c)) for m, c in terms.items()]) for logs in fits)
    return math.exp(np.clip(typical, -200, 200))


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
