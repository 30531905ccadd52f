"""What a conic solver's point, multipliers and rays show, measured on the scaled data.

For z in the dual cones and any y, every feasible x has

    x P x / 2 + c x  >=  -y P y / 2 - b z + r x,   where r = P y + c + A' z.

So a bound needs the size that x can take wherever the residual r is not zero. Where no bound gives that size
it is estimated, and that estimate is what we take on trust.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse.linalg import lsqr

from cvxpy_signomial._arrays import Vector
from cvxpy_signomial._cones import Cones, diagonal_matrix
from cvxpy_signomial._scaling import CROWD, is_noise
from cvxpy_signomial._standard import Data

RANGE = 1e8  # Clarabel's own equilibration spans 1e-4 to 1e4, for rows and for columns
REACH = 10.0  # a variable without a bound may lie this many times its size from the solver's point
SLIVER = 1e-5
PROJECTIONS = 6
CYCLE = 6  # coefficients whose product may be a slope
BALANCE = 1e-9  # the share of its terms that may be left of a sum that should vanish


class Checks:
    """`meant` says which sides are more than noise, and `blur` how far rounding may have moved each."""

    def __init__(self, data: Data, cones: Cones, meant: Vector, blur: Vector) -> None:
        self.data, self._cones, self._blur = data, cones, blur
        P, c, A, b = data
        self._magnitudes, entries = abs(A), A.tocoo()
        noise, sizes = is_noise(entries), np.abs(entries.data)
        slopes = np.abs(np.concatenate([sizes[~noise], c[c != 0], P.diagonal()[P.diagonal() != 0]]))
        self._faintest = min(slopes.min(initial=1.0), 1 / slopes.max(initial=1.0))
        # Scaling spreads one tiny coefficient over a cycle of sparse rows, whose product is still a slope.
        lonely = sizes[np.diff(A.indptr)[entries.row] < CROWD]
        spread = np.sort(np.abs(np.log(np.concatenate([lonely, np.abs(c[c != 0])]))))
        self._faintest_product = math.exp(-spread[-CYCLE:].sum())
        self._least_in_column, self._least_in_row = np.ones(len(c)), np.ones(len(b))
        np.minimum.at(self._least_in_column, entries.col, sizes)
        np.minimum.at(self._least_in_row, entries.row[~noise], sizes[~noise])
        self._sides = np.where(meant, np.abs(b), 0.0)
        self._least_side = self._sides[self._sides > 0].min(initial=1.0)
        self._linear = np.arange(len(b)) < cones.dims.zero + cones.dims.nonneg
        self._least_cost = np.abs(c[c != 0]).min(initial=1.0)
        self._lower, self._upper = _bounds(data, cones)
        self.in_range = self._faintest * RANGE >= 1

    def clipped(self, x: Vector) -> Vector:
        return np.clip(x, self._lower, self._upper)

    def feasible(self, x: Vector, tolerance: float, give: float = 0.0) -> Vector | None:
        """A point next to x that meets the rows, if one is found.

        A row is measured against its terms, but never against much more than its constant. If it has no
        constant and its terms vanish, the smallest constant of the model stands in. An offset makes all these
        large, so a linear row gets only a sliver of the tolerance. `give` is a further slack for the
        second-order, exponential and power cones.
        """
        _, _, A, b = self.data
        floor = np.where(self._sides > 0, 0.0, self._least_in_row * self._least_side)
        share = tolerance * np.where(self._linear, SLIVER, 0.1)
        for point in self._neighbours(x):
            terms = self._magnitudes @ np.abs(point) + np.abs(b)
            size = np.maximum(np.minimum(terms, 1e3 * np.where(self._sides > 0, self._sides, 1e3)), floor)
            if self._cones.hold(b - A @ point, share * size + 1e-14 * terms + give * self._cones.curved):
                return point
        return None

    def _neighbours(self, x: Vector) -> Iterator[Vector]:
        """x, then x projected on the linear rows it has violated, each also without its least entries."""
        _, _, A, b = self.data
        active = np.arange(len(b)) < self._cones.dims.zero
        for _ in range(PROJECTIONS):
            yield from map(self.clipped, _trimmed(x, 1e-7))
            room = b - A @ x
            active |= self._linear & (room < 0)
            x = x + lsqr(A[np.flatnonzero(active)], room[active], atol=1e-8, btol=1e-8, iter_lim=100)[0]

    def bound(self, x: Vector, z: Vector) -> float:
        """The inequality above at y = x, less what the residual can cost, for z or multipliers near it."""
        trimmed = list(_trimmed(z, 1e-5))
        near = [*trimmed, *(self._repaired(y, *self._residual(x, y)) for y in (z, trimmed[-2]))]
        return max(self._bound(x, other) for other in near)

    def _repaired(self, z: Vector, residual: Vector, terms: Vector) -> Vector:
        """z with each linear row's entry changed by a share of itself, so as to lessen the residual."""
        weights, free = 1 / np.where(terms > 0, terms, 1.0), z * self._linear
        effect = diagonal_matrix(weights) @ self.data.A.T @ diagonal_matrix(free)
        shares = lsqr(effect, -weights * residual, damp=1e-4, iter_lim=50)[0]
        return z + free * np.maximum(shares, -1.0)

    def _residual(self, x: Vector, z: Vector) -> tuple[Vector, Vector]:
        """r, and the size of its terms."""
        P, c, A, _ = self.data
        return P @ x + c + A.T @ z, abs(P) @ np.abs(x) + np.abs(c) + self._magnitudes.T @ np.abs(z)

    def _bound(self, x: Vector, z: Vector) -> float:
        P, _, _, b = self.data
        if not self._cones.hold(z, BALANCE * np.abs(z), dual=True):
            return -math.inf
        residual, terms = self._residual(x, z)
        rounding = self._blur @ np.abs(z) + 1e-15 * terms @ np.abs(x)
        loss = self._loss(x, residual, terms, strict=False)
        return float(-x @ (P @ x) / 2 - b @ z + residual @ x - loss - rounding)

    def shows_infeasible(self, ray: Vector) -> bool:
        """With no objective the inequality reads 0 >= -b z + r x, which the ray must break."""
        _, c, A, b = self.data
        x = self.clipped(np.zeros(len(c)))
        for rough in _trimmed(ray / np.abs(ray).max(initial=0.0), 1e-3):
            z = self._repaired(rough, A.T @ rough, self._magnitudes.T @ np.abs(rough))
            residual, terms = A.T @ z, self._magnitudes.T @ np.abs(z)
            margin = -b @ z + residual @ x - self._loss(x, residual, terms, strict=True)
            margin -= self._blur @ np.abs(z)
            if margin > BALANCE * (np.abs(b) @ np.abs(z) + terms @ np.abs(x)) and self._cones.hold(
                z, 1e-3 * BALANCE * np.abs(z), dual=True
            ):
                return True
        return False

    def shows_unbounded(self, ray: Vector) -> bool:
        """Whether c d < 0, P d = 0 and -A d is in the cones."""
        P, c, A, _ = self.data
        share = min(BALANCE, self._resolution)
        for d in _trimmed(ray / np.abs(ray).max(initial=0.0), 1e-3):
            if (
                c @ d < -1e-6 * (np.abs(c) @ np.abs(d))
                and (np.abs(P @ d) <= 1e-3 * share * (abs(P) @ np.abs(d))).all()
                and self._cones.hold(-(A @ d), share * (self._magnitudes @ np.abs(d)))
            ):
                return True
        return False

    def unit(self) -> float:
        """A size of the objective against which an optimum counts as zero."""
        P, c, _, _ = self.data
        costs, sides = np.abs(np.concatenate([c, P.diagonal()])), self._sides[self._sides > 0]
        side = min(1.0, float(np.median(sides))) if len(sides) else 1.0
        return float(costs[costs > 0].min(initial=1.0)) * min(side, 1e3 * self._least_side)

    @property
    def _resolution(self) -> float:
        """A residual below this is too small to hide a slope that the data can make."""
        return min(1e-2 * float(self._faintest) ** 2, 1e-7)

    def _loss(self, x: Vector, residual: Vector, terms: Vector, *, strict: bool) -> float:
        """The most of r (x - y) over the points y that can matter, or infinity if r may hide a slope."""
        size = np.abs(residual)
        room = np.where(residual > 0, x - self._lower, self._upper - x)
        free = np.isinf(room)
        balanced = size <= (BALANCE if strict else 1e-6) * terms
        faint = size <= 1e-2 * np.minimum(self._least_in_column, self._faintest_product)
        faint &= size * np.abs(x) <= 1e-5 * self._least_cost  # far out, the slope of log(x) is faint too
        resolved = (size <= self._resolution * np.maximum(terms, 1.0)) & (balanced | (faint & (not strict)))
        if not resolved[free].all():
            return math.inf
        reach = np.maximum(REACH * np.maximum(np.abs(x), 1.0), self._sides.max(initial=0.0))
        return float(size @ np.where(free, reach, np.abs(room)))


def _trimmed(vector: Vector, most: float) -> Iterator[Vector]:
    """The vector, then with ever larger entries set to 0, which an interior-point method never reaches."""
    yield vector
    for least in most * np.logspace(-8, 0, 5):
        yield np.where(np.abs(vector) < least, 0.0, vector)


def _bounds(data: Data, cones: Cones) -> tuple[Vector, Vector]:
    """What the rows with a single entry say."""
    _, c, A, b = data
    lower, upper = np.full(len(c), -np.inf), np.full(len(c), np.inf)
    equal = np.arange(len(b)) < cones.dims.zero
    rows = np.flatnonzero((np.diff(A.indptr) == 1) & (equal | cones.nonnegative))
    columns, entries = A.indices[A.indptr[rows]], A.data[A.indptr[rows]]
    below, above, ends = equal[rows] | (entries < 0), equal[rows] | (entries > 0), b[rows] / entries
    np.maximum.at(lower, columns[below], ends[below])
    np.minimum.at(upper, columns[above], ends[above])
    return lower, upper
