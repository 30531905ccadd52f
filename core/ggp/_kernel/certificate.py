"""Bounds from multipliers, valid whatever the multipliers are (Neumaier and Shcherbina).

For rows A u <= b and any y >= 0, every feasible point of the box has

    f(u) >= f(u) + y (A u - b) >= min over the box of (f + y A) u - y b.

With f = 0, a positive minimum proves the box infeasible. Each coefficient is taken to be uncertain by the
rounding error of the sum that made it.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.ggp._kernel.box import Box
from cython.cimports.ggp._kernel.common import ANCHOR, ROUNDING, Row, down, finite, times, up
from cython.cimports.ggp._kernel.memory import Memory
from cython.cimports.libc.math import INFINITY, fabs

CANCELLED = cython.declare(cython.double, 1e-13)  # a weight this much smaller than its terms is rounding


class Certificate:
    """A column with an infinite range needs a weight of exactly zero, which floating point cannot show.

    So the bound is -inf unless the column is `cleared`: the caller has then proved that some multipliers,
    within the doubts that it has added, leave no weight on it.
    """

    def __init__(self, box: Box) -> None:
        self.memory = Memory()
        self.box = box
        self.sums = self.box.graph.sums
        self.weight = self.memory.doubles(self.sums.size)
        self.size = self.memory.doubles(self.sums.size)
        self.side_weight = self.memory.doubles(self.sums.size)
        self.cleared = self.memory.ints(self.sums.size)
        self.constant = self.constant_size = self.error = self.work = 0.0

    def prove(self, column: int, sides: Any, rows: Any, multipliers: Any) -> float:
        """A lower bound on a column, or on zero if `column` is -1.

        `sides` has a multiplier for each column's range: positive for its upper end, negative for its lower.
        `rows` is an array of cuts from a pool, and `multipliers` has one for each.
        """
        raw = cython.declare(bytes, rows.tobytes())
        cuts = cython.cast(cython.pointer(Row), cython.cast(cython.p_char, raw))
        ends = cython.declare(cython.double[::1], np.array(sides, dtype=float))
        weights = cython.declare(cython.double[::1], np.array(multipliers, dtype=float))
        if ends.shape[0] != self.sums.size or weights.shape[0] != len(rows):
            raise ValueError("one multiplier is needed for each column and each row")
        self.begin(column, 1.0)
        for j in range(self.sums.real, self.sums.size):
            self.add_side(j, ends[j])
        for k in range(weights.shape[0]):
            self.add(cuts + k, weights[k])
        return self.bound(True)

    def prove_repaired(
        self, column: int, sign: float, rows: Any, multipliers: Any, radii: Any, cleared: Any, constant: float
    ) -> float:
        """`constant` plus a lower bound on sign * column, from multipliers known to within `radii`."""
        raw = cython.declare(bytes, rows.tobytes())
        cuts = cython.cast(cython.pointer(Row), cython.cast(cython.p_char, raw))
        weights = cython.declare(cython.double[::1], np.array(multipliers, dtype=float))
        doubts = cython.declare(cython.double[::1], np.array(radii, dtype=float))
        if not weights.shape[0] == doubts.shape[0] == len(rows):
            raise ValueError("one multiplier and one radius are needed for each row")
        self.begin(column, sign)
        self.constant, self.constant_size = constant, fabs(constant)
        for k in range(weights.shape[0]):
            self.add(cuts + k, weights[k])
        for k in range(weights.shape[0]):
            if doubts[k] > 0.0:
                self.add_doubt(cuts + k, doubts[k])
        for j in cleared:
            self.cleared[j] = 1
        return self.bound(False)

    def begin(self, column: int, sign: float) -> None:
        """Start a bound on sign * column."""
        for j in range(self.sums.size):
            self.weight[j] = self.size[j] = self.side_weight[j] = 0.0
            self.cleared[j] = 0
        self.constant = self.constant_size = 0.0
        self.error = 2.0 * ROUNDING
        if column >= 0:
            self.add_term(column, sign)

    def add_term(self, j: int, weight: float) -> None:
        self.weight[j] += weight
        self.size[j] += fabs(weight)

    def add_side(self, j: int, weight: float) -> None:
        """Add weight * (column j - the end of its range). A real column's range enters in `bound`."""
        end = self.box.upper[j] if weight > 0.0 else self.box.lower[j]
        if j >= self.sums.real and weight != 0.0 and finite(end):
            self.add_term(j, weight)
            self.side_weight[j] += weight
            self.constant -= weight * end
            self.constant_size += fabs(weight * end)
            self.error += 2.3e-16

    def add(self, row: Any, multiplier: float) -> None:
        if row.link < 0:
            if row.link != ANCHOR:
                self.add_side(row.j0, multiplier * row.a0)
        elif multiplier > 0.0:
            self.add_term(row.j0, multiplier * row.a0)
            self.add_term(row.j1, multiplier * row.a1)
            self.add_term(row.j2, multiplier * row.a2)
            self.constant -= multiplier * row.side
            self.constant_size += fabs(multiplier * row.side)
            self.error += 2.3e-16

    def add_doubt(self, row: Any, radius: float) -> None:
        """Allow for a multiplier being off by `radius`, as if that were the rounding of larger terms."""
        size = 1.01 * radius / self.error
        self.size[row.j0] += size * fabs(row.a0)
        if row.link >= 0:
            self.size[row.j1] += size * fabs(row.a1)
            self.size[row.j2] += size * fabs(row.a2)
            self.constant_size += size * fabs(row.side)
            return
        lower, upper = fabs(self.box.lower[row.j0]), fabs(self.box.upper[row.j0])
        end = max(lower if finite(lower) else 0.0, upper if finite(upper) else 0.0)
        self.constant_size += size * fabs(row.a0) * end

    def bound(self, sparing: bool) -> float:
        """If `sparing`, a sum whose weight has cancelled is charged for its own range, not for its parts'."""
        total, total_size = self.constant, self.constant_size
        for j in range(self.sums.real, self.sums.size):
            if self.size[j] == 0.0:
                continue
            self.error += 1.2e-16
            if sparing and fabs(self.weight[j]) < CANCELLED * self.size[j] and self.has_open_part(j):
                least = self.least(j)
                if finite(least):
                    total, total_size = total + least, total_size + fabs(least)
                    continue
            total += self.weight[j] * self.sums.offset[j]
            total_size += self.size[j] * fabs(self.sums.offset[j])
            for k in range(self.sums.start[j], self.sums.start[j + 1]):
                self.weight[self.sums.index[k]] += self.weight[j] * self.sums.coefficient[k]
                self.size[self.sums.index[k]] += self.size[j] * fabs(self.sums.coefficient[k])
        self.work += 10 * self.sums.size + self.sums.start[self.sums.size]
        for j in range(self.sums.real):
            if self.cleared[j]:
                self.weight[j] = 0.0
            elif self.size[j] != 0.0:
                least = self.least(j)
                total, total_size = total + least, total_size + fabs(least)
        total -= (self.error + 1.2e-16 * self.sums.real) * total_size
        return total if finite(total) else -INFINITY

    def least(self, j: int) -> float:
        lower, upper, doubt = self.box.lower[j], self.box.upper[j], self.error * self.size[j]
        if not finite(doubt):
            return -INFINITY
        low, high = self.weight[j] - doubt, self.weight[j] + doubt
        return min(times(low, lower), times(low, upper), times(high, lower), times(high, upper))

    def has_open_part(self, j: int) -> bool:
        for k in range(self.sums.start[j], self.sums.start[j + 1]):
            if not finite(self.box.upper[self.sums.index[k]] - self.box.lower[self.sums.index[k]]):
                return True
        return False

    def tighten(self, room: float) -> bool:
        """Reduced-cost tightening, after a `bound` that lies `room` below the cutoff.

        A column with weight r > 0 adds r (u - lower) to that bound, so u <= lower + room / r in any point
        that beats the cutoff; likewise for r < 0. False if the box is empty.
        """
        for j in range(self.sums.size):
            weight = self.weight[j] if j < self.sums.real else -self.side_weight[j]
            strength = fabs(weight) - self.error * self.size[j]
            lower, upper = self.box.lower[j], self.box.upper[j]
            if strength <= 0.0 or strength * (upper - lower) <= room:
                continue
            reach = up(room / strength)
            if weight > 0.0:
                upper = up(lower + reach) if finite(lower) else upper
            else:
                lower = down(upper - reach) if finite(upper) else lower
            if not self.box.narrow(j, lower, upper):
                return False
        return True
