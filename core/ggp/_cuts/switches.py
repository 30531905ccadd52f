"""What each binary implies, found by propagating both of its values.

If g . x <= b0 wherever y = 0 and g . x <= b1 wherever y = 1, then g . x <= b0 + (b1 - b0) * y. For a single
column that is a variable bound, for a big-M row the least M, and for a tangent the perspective cut.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ggp._cuts.rows import MARGIN, WIDEST, Inequalities
from ggp._form.form import INTEGER, Form
from ggp._form.formulation import Infeasible
from ggp._kernel.box import Box
from ggp._subsolvers.protocols import Vector

MOST_RANGES = 500_000  # binaries times columns


class Switches:
    """Every feasible point with `binaries[k]` at value v has column j within `ends[v, :, j, k]`.

    `lower` and `upper` are the given ranges, less what neither value of some binary allows.
    """

    def __init__(self, form: Form, lower: Vector, upper: Vector, check: Callable[[], None]) -> None:
        self._real, box = form.real, Box(form.graph)
        binary = (form.flags & INTEGER != 0) & (lower == 0) & (upper == 1)
        found, boxes = [], []
        for j in np.flatnonzero(binary[: form.variables])[: MOST_RANGES // form.size]:
            check()
            sides = []
            for value in (0.0, 1.0):
                low, high = lower.copy(), upper.copy()
                low[j], high[j] = max(low[j], value), min(high[j], value)
                if box.reset(low, high) and box.propagate():
                    sides.append(box.ranges())
            if not sides:
                raise Infeasible
            lower, upper = np.minimum(sides[0][0], sides[-1][0]), np.maximum(sides[0][1], sides[-1][1])
            if len(sides) == 2:
                found.append(j)
                boxes.append(sides)
        self.lower, self.upper, self.binaries = lower, upper, np.array(found, dtype=np.intp)
        ends = np.array(boxes).reshape(-1, 2, 2, form.size).transpose(1, 2, 3, 0)
        self.ends = np.clip(ends, lower[:, None], upper[:, None])
        self._reach = np.minimum(np.maximum(-lower, upper)[: form.real], WIDEST)

    def nearest_ends(self, point: Vector) -> tuple[Vector, Vector, NDArray[np.intp]]:
        """(constant, slope, switch) of each real column's lower and upper bounds nearest to the point."""
        real, columns = self._real, np.arange(self._real)
        constant = np.array([self.lower[:real], self.upper[:real]])
        slope, switch = np.zeros((2, real)), np.array([columns, columns])
        for side, sign in enumerate((-1.0, 1.0)) if len(self.binaries) else ():
            off, on = np.clip(self.ends[:, side, :real], -2 * WIDEST, 2 * WIDEST)
            width = np.minimum(self.upper - self.lower, WIDEST)[:real, None]
            # Among equally near bounds, the steepest says the most.
            heights = sign * (off + (on - off) * point[self.binaries]) - 1e-6 * np.abs(on - off)
            heights[np.abs(on - off) < 1e-3 * width] = np.inf
            best = heights.argmin(axis=1)
            used = (
                np.isfinite(heights[columns, best])
                & (self._reach < WIDEST)
                & (self.binaries[best] != columns)
            )
            start, end = off[columns, best], on[columns, best]
            constant[side, used] = (start + sign * MARGIN * self._reach)[used]
            slope[side, used], switch[side, used] = (end - start)[used], self.binaries[best[used]]
        return constant, slope, switch

    def lifted(self, rows: Inequalities, point: Vector) -> Inequalities:
        """For each row, the lifting by one binary that the point violates most, if it violates any."""
        y = point[self.binaries]
        open_ = np.flatnonzero((y > 1e-5) & (y < 1 - 1e-5))
        if not len(open_):
            return rows.take(np.zeros(0, np.intp))
        matrix, y, real = rows.matrix, y[open_], self._real
        rising, falling = matrix.maximum(0), matrix.minimum(0)
        margin = MARGIN * (abs(matrix) @ self._reach + np.abs(rows.sides))
        off, on = (
            np.minimum(rising @ high + falling @ low + margin[:, None], rows.sides[:, None])
            for low, high in np.clip(self.ends[:, :, :real, open_], -WIDEST, WIDEST)
        )
        best = (off + (on - off) * y).argmin(axis=1)
        each = np.arange(len(best))
        off, slope = off[each, best], on[each, best] - off[each, best]
        cut = np.flatnonzero(
            matrix @ point[:real] - off - slope * y[best] > 1e-4 * np.abs(slope) + 1e6 * margin
        )
        places = np.arange(len(cut)), self.binaries[open_[best[cut]]]
        switched = matrix[cut] - csr_array((slope[cut], places), shape=(len(cut), real))
        return Inequalities(switched, off[cut] + margin[cut])

    def bounds(self) -> Inequalities:
        """The real columns' finite ranges, as rows to be lifted."""
        columns = np.flatnonzero(self._reach < WIDEST)
        count = 2 * len(columns)
        entries = np.repeat([-1.0, 1.0], len(columns)), np.tile(columns, 2), np.arange(count + 1)
        sides = np.concatenate([-self.lower[columns], self.upper[columns]])
        return Inequalities(csr_array(entries, shape=(count, self._real)), sides)

    def when_on(self, columns: NDArray[np.intp], point: Vector) -> Vector:
        """Where each column would be if the binary that pins it hardest were on: x / y, for x <= M * y."""
        x = point[columns]
        if not len(self.binaries):
            return x
        y = point[self.binaries]
        shares = np.array([y, 1 - y])[:, None, :]
        low, high = self.ends[:, 0, columns], self.ends[:, 1, columns]
        with np.errstate(invalid="ignore"):
            pinned = high - low <= 1e-6 * (self.upper - self.lower)[columns, None]
        shares = np.hstack([*np.where(pinned & np.isfinite(low) & (shares > 1e-5), shares, 1.0)])
        each, best = np.arange(len(x)), shares.argmin(axis=1)
        share = shares[each, best]
        rest = np.where(share < 1, np.hstack([*low])[each, best], 0.0)
        return (x - (1 - share) * rest) / share
