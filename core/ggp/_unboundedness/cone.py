"""A direction in a polyhedral cone, found by a linear program and then made exact."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

import numpy as np

from ggp._subsolvers.protocols import LinearProgram, LinearSolver
from ggp._unboundedness.elimination import Linear, eliminate
from ggp._unboundedness.series import monomial
from ggp._unboundedness.structure import Structure

SECONDS = 1.0  # for one linear program


class Cone:
    """The directions d that the rows allow, with lower <= d <= upper, where each end is 0, -1 or 1."""

    def __init__(self, structure: Structure, lower: list[float], upper: list[float]) -> None:
        self._structure, self._lower, self._upper = structure, np.array(lower), np.array(upper)
        self._rows: list[tuple[Linear, bool, bool]] = []

    def require(self, linear: Linear, floor: bool = True, ceiling: bool = True) -> None:
        """linear @ d >= 0 if `floor`, and <= 0 if `ceiling`."""
        self._structure.spend(1 + len(linear) // 4)
        linear = {j: c for j, c in linear.items() if c}
        if len(linear) == 1:
            ((j, c),) = linear.items()
            self._lower[j] *= not (floor if c > 0 else ceiling)
            self._upper[j] *= not (ceiling if c > 0 else floor)
        elif linear and (floor or ceiling):
            self._rows.append((linear, floor, ceiling))

    def descents(
        self, cost: Mapping[int, Fraction | float], solver: LinearSolver, likely: bool = False
    ) -> Iterator[Linear]:
        """Directions with cost @ d < 0. `likely` says that any such direction should give a proof."""
        from scipy.sparse import csr_array

        prices = np.zeros(len(self._lower))
        prices[list(cost)] = [float(c) for c in cost.values()]
        prices[self._lower == self._upper] = 0.0
        if not np.isfinite(prices).all() or not np.minimum(prices * self._lower, prices * self._upper).any():
            return
        prices /= np.abs(prices).max()
        if not self._rows:
            ends = np.where(prices > 0, self._lower, self._upper) * (prices != 0)
            yield {j: Fraction(d) for j, d in enumerate(ends.tolist()) if d}
            return
        rows = [[float(c) for c in linear.values()] for linear, _, _ in self._rows]
        sizes = [max(map(abs, row)) or 1.0 for row in rows]
        matrix = csr_array(
            (
                [c / size for row, size in zip(rows, sizes, strict=True) for c in row],
                [j for linear, _, _ in self._rows for j in linear],
                np.cumsum([0, *map(len, rows)]),
            ),
            shape=(len(rows), len(prices)),
        ).sorted_indices()
        floors, ceilings = np.array([sides for _, *sides in self._rows]).T
        sides = np.where(floors, 0.0, -math.inf), np.where(ceilings, 0.0, math.inf)
        self._structure.spend(matrix.nnz // 4)
        d = solver.solve(LinearProgram(prices, matrix, *sides, self._lower, self._upper), SECONDS).point
        if d is None or not prices @ d < 0:
            return
        d = np.clip(d, self._lower, self._upper) * (np.abs(d) > 1e-13)
        equal = floors & ceilings
        tight = equal | (np.abs(matrix @ d) <= 1e-8 * (abs(matrix) @ np.abs(d)))
        if likely:
            self._structure.extend()
        # More rows may be tight within rounding than can be so exactly.
        for held in (tight, equal) if (tight != equal).any() else (tight,):
            exact = self._exact(d.tolist(), [self._rows[i][0] for i in np.flatnonzero(held)])
            if sum(Fraction(cost.get(j, 0)) * x for j, x in exact.items()) < 0:
                yield exact

    def _exact(self, d: list[float], rows: list[Linear]) -> Linear:
        exact = {j: _simple(x) for j, x in enumerate(d) if x}
        residuals = [
            (row, monomial(-sum(c * exact[j] for j, c in row.items() if j in exact))) for row in rows
        ]
        if any(residual for _, residual in residuals):
            rank = {j: int(abs(x) == 1) for j, x in exact.items()}
            for j, change in eliminate(residuals, rank, self._structure.spend).items():
                exact[j] += sum(c for _, c in change if isinstance(c, Fraction))
        return {j: x for j, x in exact.items() if x}


def _simple(x: float) -> Fraction:
    """A third stays a third. Other numbers keep their powers of two, whose common denominator is short."""
    near = Fraction(x).limit_denominator(1000)
    return near if abs(near - x) <= 1e-12 * abs(x) else Fraction(x)
