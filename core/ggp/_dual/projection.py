"""Repair multipliers in floating point, at any size.

Newton steps take the weights r on the open columns down to rounding error. With A the rows on those columns
and `cap` below the multipliers, the least x with (cap A)' x = -r is no longer than |r| over the least
singular value of cap A. If that is under 1, then y + cap x leaves exactly no weight, and keeps the signs of
y.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ggp._dual.combination import WIDE, Combination, Repaired
from ggp._dual.exact import are_combinations
from ggp._dual.singular import UNIT, least_singular_value, norm_bound, shifted_factors
from ggp._form.form import ROUNDING
from ggp._subsolvers.protocols import Vector

STEPS = 14
SETTLED = 4e-15  # a weight this much smaller than its terms is as good as Newton steps make it
FIRM = 1e-5  # a weight that is this share of its terms is a true reduced cost
WITHERED = 1e-4  # a multiplier that has shrunk to this share of itself belongs at zero
DEPENDENT = 1e-11  # a pivot below this marks a column that the others span
CAPS = (1e-8, 1e-5)  # of the largest multiplier: how far one may move, in turn
PIECE = 50  # entries in each piece of a row so long that it would fill the normal matrix


def repaired_by_projection(combination: Combination, multipliers: Vector) -> Repaired | None:
    with np.errstate(all="ignore"):
        system = _System(combination, multipliers)
        return system.proved() if system.refine() else None


class _System:
    """`matrix` holds the rows on the far columns, `sizes` its entries' terms, and `y` the multipliers.

    Rows and columns are scaled by powers of two. Pieces of long rows, and their ties, come last.
    """

    def __init__(self, combination: Combination, multipliers: Vector) -> None:
        self._combination, self._far = combination, combination.far
        matrix, sizes = (sparse.csr_array(part[:, self._far]) for part in combination.matrices())
        cost, cost_sizes = matrix[[-1]].toarray()[0], sizes[[-1]].toarray()[0]
        matrix, sizes, self._owners = _in_pieces(matrix[:-1], sizes[:-1])
        ties = (0, matrix.shape[1] - len(self._far))
        self._scale, across = _equilibration(sizes)
        self.matrix, self.sizes = (
            sparse.csr_array(m * self._scale[:, None] * across) for m in (matrix, sizes)
        )
        self.cost, self.cost_sizes = np.pad(cost, ties) * across, np.pad(cost_sizes, ties) * across
        self.y, self.signless = multipliers[self._owners] / self._scale, combination.signless[self._owners]
        self.live = (self.y != 0) | self.signless
        ends = combination.lower[self._far], combination.upper[self._far]
        self._has_lower, self._has_upper = (np.pad(np.abs(end) <= WIDE, ties) for end in ends)
        self.open = np.zeros(len(self.cost), dtype=bool)

    def _weights(self) -> tuple[Vector, Vector]:
        return self.cost + self.y @ self.matrix, self.cost_sizes + np.abs(self.y) @ self.sizes

    def refine(self) -> bool:
        given, worst = self.y.copy(), np.inf
        for _ in range(STEPS):
            weights, terms = self._weights()
            held = np.where(weights > 0, self._has_lower, self._has_upper)
            self.open |= (terms > 0) & ~(held & (np.abs(weights) > FIRM * terms))
            self._prune()
            weights, terms = self._weights()
            columns = np.flatnonzero(self.open & (terms > 0))
            before, worst = worst, np.abs(weights[columns] / terms[columns]).max(initial=0.0)
            if worst < SETTLED or 0.5 * before < worst < 1e-12:
                return True
            size = np.abs(self.y) + self.signless * self.live * 1e-6 * np.abs(self.y).max()
            weighted, across = _normalised(self.matrix[:, columns] * np.sqrt(size)[:, None])
            if (factors := shifted_factors(weighted.T @ weighted, 1e-14)) is None:
                return False
            moved = self.y - np.sqrt(size) * (weighted @ factors.solve(across * weights[columns]))
            if not np.isfinite(moved).all():
                return False
            self.y = np.where(self.signless, moved, np.maximum(moved, 0.009 * self.y))
            self.live &= self.signless | (self.y > WITHERED * given)
            self.y *= self.live
        return False

    def _prune(self) -> None:
        """Rows that no other can balance on an open column must have the multiplier zero."""
        columns = np.flatnonzero(self.open & (self.cost_sizes == 0))
        part = self.matrix[:, columns]
        rising, falling = (part > 0).astype(float), (part < 0).astype(float)
        while True:
            free = (self.live & self.signless).astype(float)
            count, signless = self.live @ rising + self.live @ falling, free @ rising + free @ falling
            one_way = (signless == 0) & ((self.live @ rising == 0) | (self.live @ falling == 0))
            lone = ((count == 1) | one_way).astype(float)
            if not (dropped := self.live & (rising @ lone + falling @ lone > 0)).any():
                return
            self.live &= ~dropped
            self.y *= self.live

    def proved(self) -> Repaired | None:
        count, rows = len(self._combination.rows), np.flatnonzero(self.live)
        matrix, sizes = self.matrix[rows], self.sizes[rows]
        counts = np.bincount(sizes.indices, minlength=len(self.cost))
        touched = (counts > 0) | (self.cost_sizes > 0)
        weights, terms = self._weights()
        self.open |= touched & (terms == 0)
        columns = self._spanning(matrix, rows, np.flatnonzero(self.open & touched))
        if columns is None:
            return None
        # An entry sums three products with a sum's coefficients, which an implied row may have rounded.
        inexact = 2 * ROUNDING + 8 * UNIT
        residual = (np.abs(weights) + (inexact + (counts + 2) * UNIT) * terms)[columns]
        radii, cleared = np.zeros(len(self.y)), self._far[self.open[: len(self._far)]]
        for share in CAPS if len(columns) else ():
            most = share * np.abs(self.y).max()
            cap = np.where(self.signless[rows], most, np.minimum(self.y[rows], most))
            weighted, across = _normalised(matrix[:, columns] * cap[:, None])
            if (factors := shifted_factors(weighted.T @ weighted, 1e-15)) is None:
                continue
            doubt = inexact * norm_bound(sizes[:, columns] * cap[:, None] * across)
            least = least_singular_value(weighted, factors) - doubt
            if (length := 1.001 * float(np.linalg.norm(across * residual))) < 0.99 * least:
                radii[rows] = cap * length / least
                break
        if len(columns) and not radii.any():
            return None
        return Repaired((self.y * self._scale)[:count], (radii * self._scale)[:count], cleared)

    def _spanning(self, matrix: Any, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Any | None:
        """`columns` without those that are proved to be combinations of the others."""
        if not len(columns):
            return columns
        weighted = _normalised(matrix[:, columns])[0]
        if (factors := shifted_factors(normal := weighted.T @ weighted, 1e-15)) is None:
            return None
        spanned = factors.U.diagonal()[factors.perm_c] < DEPENDENT
        if not spanned.any():
            return columns
        kept, real = np.flatnonzero(~spanned), len(self._far)
        if columns[spanned].max() >= real or spanned.sum() * len(columns) > 1e7:
            return None
        mixes, normal = np.zeros((0, spanned.sum())), sparse.csr_array(normal)[kept]
        if len(kept):
            if (factors := shifted_factors(normal[:, kept], 1e-15)) is None:
                return None
            mixes = np.abs(factors.solve(normal[:, np.flatnonzero(spanned)].toarray()))
        candidates = {}
        for j, mix in zip(columns[spanned].tolist(), mixes.T, strict=True):
            others = columns[kept][mix > 1e-8]
            candidates[int(self._far[j])] = self._far[others[others < real]].tolist()
        involved = np.isin(self._far, [j for key, others in candidates.items() for j in (key, *others)])
        touching = self.sizes[rows][:, np.flatnonzero(involved)].sum(axis=1) > 0
        used = np.unique(self._owners[rows[touching]])
        return columns[kept] if are_combinations(self._combination, used, candidates) else None


def _normalised(matrix: Any) -> tuple[Any, Vector]:
    """The matrix with columns of length 1, and what they were multiplied by."""
    matrix = sparse.csr_array(matrix)
    lengths = np.sqrt(np.bincount(matrix.indices, matrix.data**2, matrix.shape[1]))
    across = 1.0 / np.where(lengths > 0, lengths, 1.0)
    matrix.data = matrix.data * across[matrix.indices]
    return matrix, across


def _equilibration(sizes: Any) -> tuple[Vector, Vector]:
    """Powers of two for the rows and the columns, after which the entries' geometric means are about 1."""
    entries = sparse.coo_array(sizes)
    logs, places = np.log2(entries.data), (entries.row, entries.col)
    shifts = [np.zeros(count) for count in sizes.shape]
    for turn in range(7):
        own, count = turn % 2, sizes.shape[turn % 2]
        totals = np.bincount(places[own], logs + shifts[1 - own][places[1 - own]], count)
        shifts[own] = -totals / np.maximum(np.bincount(places[own], minlength=count), 1)
    return np.exp2(np.round(shifts[0])), np.exp2(np.round(shifts[1]))


def _in_pieces(matrix: Any, sizes: Any) -> tuple[Any, Any, NDArray[np.intp]]:
    """Cut up the long rows. A new column between two pieces has no weight only if their multipliers agree.

    Also returns the row that each piece came from.
    """
    (count, width), lengths = sizes.shape, np.diff(sizes.indptr)
    long = np.flatnonzero((lengths > 4 * PIECE) & (lengths.astype(float) ** 2 > 10 * sizes.nnz))
    if not len(long):
        return matrix, sizes, np.arange(count)
    owners, ties, piece_of = list(range(count)), list[tuple[int, int, float]](), {}
    for k in long.tolist():
        span = slice(sizes.indptr[k], sizes.indptr[k + 1])
        chain = [k, *range(len(owners), len(owners) + (lengths[k] - 1) // PIECE)]
        owners += [k] * (len(chain) - 1)
        piece_of[k] = np.full(width, k)
        piece_of[k][sizes.indices[span]] = np.repeat(chain, PIECE)[: lengths[k]]
        ties += [(a, b, float(sizes.data[span].max())) for a, b in pairwise(chain)]
    before, after, size = map(np.array, zip(*ties, strict=True))
    tie, parts = width + np.arange(len(ties)), []
    for part, sign in ((sparse.coo_array(matrix), -1.0), (sparse.coo_array(sizes), 1.0)):
        rows = part.row.copy()
        for k, pieces in piece_of.items():
            rows[part.row == k] = pieces[part.col[part.row == k]]
        entries = np.r_[part.data, size, sign * size], (np.r_[rows, before, after], np.r_[part.col, tie, tie])
        parts.append(sparse.csr_array(entries, shape=(len(owners), width + len(ties))))
    return parts[0], parts[1], np.array(owners)
