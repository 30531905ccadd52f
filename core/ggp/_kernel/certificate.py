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
from cython.cimports.ggp._kernel.memory import Memory, load
from cython.cimports.libc.math import INFINITY, fabs

NOISE = cython.declare(cython.double, 1e-14)
REACH = cython.declare(cython.double, 1e4)


class Certificate:
    """A column with an infinite range needs a weight of exactly zero, which floating point cannot show.

    A weight that is only rounding noise beside the terms that cancelled in it is then charged for `REACH`
    times the column's least size and no further, and `inexact` is set for good.
    """

    def __init__(self, box: Box) -> None:
        self.memory = Memory()
        self.box = box
        self.sums = self.box.graph.sums
        self.weight = self.memory.doubles(self.sums.size)
        self.size = self.memory.doubles(self.sums.size)
        self.side_weight = self.memory.doubles(self.sums.size)
        self.constant = self.constant_size = self.error = self.work = 0.0
        self.centre = self.memory.doubles(self.sums.real)
        self.tolerance, self.inexact = 0.0, False
        self.faintest = self.memory.doubles(self.sums.real)
        for j in range(self.sums.real):
            self.faintest[j] = 1.0
        for k in range(self.sums.start[self.sums.size]):
            j = self.sums.index[k]
            self.faintest[j] = min(self.faintest[j], fabs(self.sums.coefficient[k]))

    def trust(self, tolerance: float, centre: Any) -> None:
        """Take a subsolver's word that weights within `tolerance` are zero, its optimum being at `centre`.

        Not a weight near the size of one of its column's coefficients: that may be a true slope.
        """
        self.tolerance = tolerance
        load(self.centre, self.sums.real, centre)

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
        return self.bound()

    def begin(self, column: int, sign: float) -> None:
        """Start a bound on sign * column."""
        for j in range(self.sums.size):
            self.weight[j] = self.size[j] = self.side_weight[j] = 0.0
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

    def bound(self) -> float:
        total, total_size = self.constant, self.constant_size
        for j in range(self.sums.real, self.sums.size):
            if self.size[j] == 0.0:
                continue
            total += self.weight[j] * self.sums.offset[j]
            total_size += self.size[j] * fabs(self.sums.offset[j])
            self.error += 1.2e-16
            for k in range(self.sums.start[j], self.sums.start[j + 1]):
                self.weight[self.sums.index[k]] += self.weight[j] * self.sums.coefficient[k]
                self.size[self.sums.index[k]] += self.size[j] * fabs(self.sums.coefficient[k])
        self.work += 10 * self.sums.size + self.sums.start[self.sums.size]
        guessed = False
        for j in range(self.sums.real):
            if self.size[j] == 0.0:
                continue
            weight, lower, upper = self.weight[j], self.box.lower[j], self.box.upper[j]
            low, high = weight - self.error * self.size[j], weight + self.error * self.size[j]
            least = min(times(low, lower), times(low, upper), times(high, lower), times(high, upper))
            if fabs(weight) < min(self.tolerance, 1e-3 * self.faintest[j]) and upper - lower > 100.0:
                least, guessed, self.weight[j] = weight * self.centre[j] - fabs(weight), True, 0.0
            elif not finite(least):
                if not fabs(weight) <= (NOISE + self.error) * self.size[j]:
                    return -INFINITY
                reach = REACH * (1.0 + max(lower, -upper, 0.0))
                least, guessed, self.weight[j] = -max(-low, high) * reach, True, 0.0
            total += least
            total_size += fabs(least)
        total -= (self.error + 1.2e-16 * self.sums.real) * total_size
        if not finite(total):
            return -INFINITY
        self.inexact |= guessed
        return total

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
