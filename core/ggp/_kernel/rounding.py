"""Mixed-integer rounding of sums of rows (Marchand and Wolsey).

For whole z >= 0 and real s >= 0, the row  sum(a * z) - s <= b  implies, with f the fractional part of b,

    sum((floor(a) + max(a - floor(a) - f, 0) / (1 - f)) * z) - s / (1 - f) <= floor(b).

A row is brought to that shape by measuring each column from one of its ends, and dividing by a chosen number.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.ggp._kernel.memory import Memory
from cython.cimports.ggp._kernel.rounding import End
from cython.cimports.libc.math import INFINITY, fabs, floor, sqrt

MOST_ROWS = cython.declare(cython.int, 8)  # added up for one cut
DIVISORS = cython.declare(cython.int, 8)  # coefficients tried as the divisor
WORTHWHILE = cython.declare(cython.double, 1e-3)  # a violation, relative to the cut's variation over the box
# Relative to the size of all terms over the box: far more than the rounding of the few operations on each.
MARGIN = cython.declare(cython.double, 1e-12)


class Rounding:
    """Cuts for the rows  matrix @ x <= sides,  each of whose columns has a finite range.

    `ends` is (constant, slope, switch), each of shape (2, columns). It says that every feasible point has
    x[j] >= constant + slope * x[switch] for the first index 0, and <= for 1. A switch is a whole column.
    """

    def __init__(self, matrix: Any, sides: Any, ranges: Any, whole: Any, ends: Any, point: Any) -> None:
        self.memory = Memory()
        self.row_count, self.n = matrix.shape
        by_column = matrix.tocsc()
        self.start, self.index = self.memory.copy_ints(matrix.indptr), self.memory.copy_ints(matrix.indices)
        self.column_start = self.memory.copy_ints(by_column.indptr)
        self.column_index = self.memory.copy_ints(by_column.indices)
        self.entry = self.memory.copy_doubles(matrix.data)
        self.column_entry = self.memory.copy_doubles(by_column.data)
        self.sides = self.memory.copy_doubles(sides)
        self.slack = self.memory.copy_doubles(np.maximum(sides - matrix @ point, 0.0))
        self.lower, self.upper = self.memory.copy_doubles(ranges[0]), self.memory.copy_doubles(ranges[1])
        self.reach = self.memory.copy_doubles(np.abs(ranges).max(axis=0))
        self.whole, self.point = self.memory.copy_ints(whole), self.memory.copy_doubles(point)
        self.ends = cython.cast(cython.pointer(End), self.memory.allocate(2 * self.n * cython.sizeof(End)))
        for k, (constant, slope, switch) in enumerate(zip(*(part.T.ravel() for part in ends), strict=True)):
            end = self.ends + cython.cast(cython.int, k)
            end.constant, end.slope, end.column = constant, slope, switch
        for j in range(2 * self.n):
            end = self.ends + j
            end.distance = fabs(self.point[j // 2] - end.constant - end.slope * self.point[end.column])
        self.weight, self.shifted = self.memory.doubles(self.n), self.memory.doubles(self.n)
        self.cut, self.from_top = self.memory.doubles(self.n), self.memory.ints(self.n)
        self.used, self.listed = self.memory.ints(self.n), self.memory.ints(self.n)
        self.added = self.memory.ints(self.row_count)
        self.count = 0

    def separate(self, first: int) -> Any:
        """(columns, weights, side, relative violation) of a cut that starts from row `first`, or None."""
        for k in range(self.count):
            self.weight[self.used[k]], self.listed[self.used[k]] = 0.0, 0
        self.count, self.side, self.size = 0, 0.0, 0.0
        self.add_row(first, 1.0, first + 1)
        for _ in range(MOST_ROWS):
            self.substitute()
            divisor = self.best_divisor()
            if divisor > 0.0:
                return self.finish(divisor)
            if not self.eliminate(first + 1):
                break
        return None

    def note(self, j: int) -> None:
        if not self.listed[j]:
            self.used[self.count], self.listed[j] = j, 1
            self.count += 1

    def add_row(self, i: int, multiplier: float, mark: int) -> None:
        self.added[i] = mark
        self.side += multiplier * self.sides[i]
        self.size += multiplier * fabs(self.sides[i])
        for k in range(self.start[i], self.start[i + 1]):
            j, part = self.index[k], multiplier * self.entry[k]
            self.note(j)
            self.note(self.ends[2 * j].column)
            self.note(self.ends[2 * j + 1].column)
            total = self.weight[j] + part
            self.weight[j] = total if fabs(total) > 1e-14 * fabs(part) else 0.0
            self.size += fabs(part) * self.reach[j]

    def eliminate(self, mark: int) -> bool:
        """Cancel the real column that lies farthest from its ends, by adding a row that is nearly tight."""
        best, row, multiplier = 0.0, -1, 0.0
        for k in range(self.count):
            j = self.used[k]
            distance = min(self.ends[2 * j].distance, self.ends[2 * j + 1].distance)
            loss = fabs(self.weight[j]) * distance
            if self.whole[j] or loss <= best or distance < 1e-7 * (self.upper[j] - self.lower[j]):
                continue
            least = INFINITY
            for place in range(self.column_start[j], self.column_start[j + 1]):
                i, factor = self.column_index[place], -self.weight[j] / self.column_entry[place]
                cost = factor * self.slack[i] / loss
                if factor > 0.0 and self.added[i] != mark and cost < 0.1:
                    cost += 1e-3 * (self.start[i + 1] - self.start[i])
                    if cost < least:
                        least, best, row, multiplier = cost, loss, i, factor
        if row >= 0:
            self.add_row(row, multiplier, mark)
        return row >= 0

    def substitute(self) -> None:
        """Measure every column from its nearer end. A real column's distance counts only if it must."""
        self.room, self.substituted_size = self.side, self.size
        self.rest = self.rest_norm = 0.0
        for k in range(self.count):
            j = self.used[k]
            self.shifted[j] = self.weight[j] if self.whole[j] else 0.0
        for k in range(self.count):
            j, weight = self.used[k], self.weight[self.used[k]]
            if self.whole[j] or weight == 0.0:
                continue
            self.from_top[j] = 1 if self.ends[2 * j + 1].distance < self.ends[2 * j].distance else 0
            end = self.ends + 2 * j + self.from_top[j]
            self.room -= weight * end.constant
            self.shifted[end.column] += weight * end.slope
            self.substituted_size += fabs(weight) * (fabs(end.constant) + fabs(end.slope))
            if self.is_kept(j):
                span = weight * (self.upper[j] - self.lower[j])
                self.rest += fabs(weight) * end.distance
                self.rest_norm += span * span
        for k in range(self.count):
            j = self.used[k]
            if self.whole[j] and self.shifted[j] != 0.0:
                self.from_top[j] = 1 if 2.0 * self.point[j] > self.lower[j] + self.upper[j] else 0
                self.room -= self.shifted[j] * (self.upper[j] if self.from_top[j] else self.lower[j])
        self.room += MARGIN * self.substituted_size

    def is_kept(self, j: int) -> bool:
        return self.weight[j] > 0.0 if self.from_top[j] else self.weight[j] < 0.0

    def is_inside(self, j: int) -> bool:
        if not self.whole[j] or fabs(self.shifted[j]) <= 1e-7 * self.substituted_size:
            return False
        return self.lower[j] + 1e-4 < self.point[j] < self.upper[j] - 1e-4

    def flip(self, j: int) -> None:
        step = self.shifted[j] * (self.upper[j] - self.lower[j])
        self.room += step if self.from_top[j] else -step
        self.from_top[j] = 1 - self.from_top[j]

    def violation(self, divisor: float) -> float:
        level = self.room / divisor
        fraction = level - floor(level)
        if not 0.01 < fraction < 0.99:
            return 0.0
        stretch = 1.0 / (divisor * (1.0 - fraction))
        excess, norm = -floor(level) - self.rest * stretch, self.rest_norm * stretch * stretch
        for k in range(self.count):
            j = self.used[k]
            if self.shifted[j] != 0.0:
                a = rounded((-self.shifted[j] if self.from_top[j] else self.shifted[j]) / divisor, fraction)
                excess += a * fabs(self.point[j] - (self.upper[j] if self.from_top[j] else self.lower[j]))
                norm += a * a
        return excess / (sqrt(norm) + 1e-9) if excess > 1e-4 else 0.0

    def best_divisor(self) -> float:
        """Zero if no divisor gives a worthwhile cut. Columns are then flipped wherever that gains."""
        best, chosen, tried = WORTHWHILE, 0.0, 0
        for k in range(self.count):
            if tried < DIVISORS and self.is_inside(self.used[k]):
                tried += 1
                divisor = fabs(self.shifted[self.used[k]])
                for _ in range(3):
                    excess = self.violation(divisor)
                    if excess > best:
                        best, chosen = excess, divisor
                    divisor *= 0.5
        for k in range(self.count if chosen > 0.0 else 0):
            if self.is_inside(self.used[k]):
                self.flip(self.used[k])
                excess = self.violation(chosen)
                if excess > best:
                    best = excess
                else:
                    self.flip(self.used[k])
        return chosen

    def finish(self, divisor: float) -> Any:
        """The cut in the columns themselves."""
        level = self.room / divisor
        fraction = level - floor(level)
        if not 0.005 < fraction < 0.995:
            return None
        stretch = 1.0 / (divisor * (1.0 - fraction))
        side, size = floor(level), self.substituted_size * stretch
        for k in range(self.count):
            self.cut[self.used[k]] = 0.0
        for k in range(self.count):
            j = self.used[k]
            if self.shifted[j] != 0.0:
                sign = -1.0 if self.from_top[j] else 1.0
                a = sign * rounded(sign * self.shifted[j] / divisor, fraction)
                self.cut[j] += a
                side += a * (self.upper[j] if self.from_top[j] else self.lower[j])
                size += fabs(a) * self.reach[j]
            elif not self.whole[j] and self.is_kept(j):
                end = self.ends + 2 * j + self.from_top[j]
                self.cut[j] = self.weight[j] * stretch
                self.cut[end.column] -= self.cut[j] * end.slope
                side += self.cut[j] * end.constant
        columns, weights = [], []
        for k in range(self.count):
            j = self.used[k]
            if fabs(self.cut[j]) * (self.upper[j] - self.lower[j]) > 1e-6:
                columns.append(j)
                weights.append(self.cut[j])
            elif self.cut[j] != 0.0:
                side -= min(self.cut[j] * self.lower[j], self.cut[j] * self.upper[j])
        return columns, weights, side + MARGIN * (size + fabs(side)), self.violation(divisor)


def rounded(a: float, fraction: float) -> float:
    return floor(a) + max(a - floor(a) - fraction, 0.0) / (1.0 - fraction)
