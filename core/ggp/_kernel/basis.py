"""The n rows that are active at a vertex, and the dense inverse of their matrix."""

from typing import Any

import cython
from cython.cimports.ggp._kernel.common import ANCHOR, Row, set_bound_row
from cython.cimports.ggp._kernel.graph import Sums
from cython.cimports.ggp._kernel.memory import Memory
from cython.cimports.ggp._kernel.watch import Watch
from cython.cimports.libc.math import fabs
from cython.cimports.libc.string import memcpy, memset

# A difference this much smaller than its terms is rounding noise. Zeroing it keeps the inverse sparse.
CANCELLED = cython.declare(cython.double, 1e-13)


class Basis:
    """inverse[i * n + k] is the change in real column i per unit change in the side of rows[k].

    An anchor is a row that merely holds a column where it is, until a true constraint replaces it.
    """

    def __init__(self, sums: Sums, watch: Watch) -> None:
        self.memory = Memory()
        self.sums, self.watch = sums, watch
        self.n = self.sums.real
        self.rows = self.memory.rows(self.n)
        self.spare = self.memory.rows(self.n)
        self.inverse = self.memory.doubles(self.n * self.n)
        self.alpha = self.memory.doubles(self.n)
        self.alpha_size = self.memory.doubles(self.n)
        self.support = self.memory.ints(self.n + 1)
        self.direction = self.memory.doubles(self.sums.size)
        self.support_count, self.age, self.work = 0, 0, 0.0

    def reset(self) -> None:
        """Anchor every column at zero."""
        memset(self.inverse, 0, self.n * self.n * cython.sizeof(cython.double))
        for j in range(self.n):
            set_bound_row(self.rows + j, j, 1.0, 0.0)
            self.rows[j].link = ANCHOR
            self.inverse[j * self.n + j] = 1.0
        self.age = 0
        self.work += 0.2 * self.n * self.n

    def set_unit(self, j: int, row: Any) -> None:
        """Put a bound on column j in its anchor's place, before any pivot."""
        self.rows[j] = row[0]
        self.inverse[j * self.n + j] = row.a0

    def factor(self, rows: Any, scale: Any) -> None:
        """Make these n rows active. One that depends on the others is left out, and an anchor stays."""
        memcpy(self.spare, rows, self.n * cython.sizeof(Row))
        self.reset()
        for k in range(self.n):
            row = self.spare + k
            if row.link < 0 and row.j0 < self.n:
                self.set_unit(row.j0, row)
        for k in range(self.n):
            row = self.spare + k
            if row.link == ANCHOR or (row.link < 0 and row.j0 < self.n):
                continue
            if k & 15 == 15 and self.watch.expired():
                break
            self.express(row)
            best, leaving = 0.0, -1
            for s in range(self.support_count):
                place = self.support[s]
                size = fabs(self.alpha[place])
                if self.rows[place].link != ANCHOR or size <= 1e-10 * self.alpha_size[place]:
                    continue
                if size * scale[place] > best:
                    best, leaving = size * scale[place], place
            if leaving >= 0:
                self.edge(leaving)
                self.pivot(leaving, row)
        self.age = 0

    def accumulate(self, j: int, weight: float) -> None:
        if weight == 0.0:
            return
        if j >= self.n:
            for k in range(self.sums.start[j], self.sums.start[j + 1]):
                self.accumulate(self.sums.index[k], weight * self.sums.coefficient[k])
            return
        n, line, alpha, size = self.n, self.inverse + j * self.n, self.alpha, self.alpha_size
        for k in range(n):
            term = weight * line[k]
            alpha[k] += term
            size[k] += fabs(term)
        self.work += 5 + 0.4 * n

    def express(self, row: Any) -> None:
        """Write a row as sum(alpha[k] * rows[k]), and list the k with alpha[k] != 0 in `support`."""
        memset(self.alpha, 0, self.n * cython.sizeof(cython.double))
        memset(self.alpha_size, 0, self.n * cython.sizeof(cython.double))
        self.accumulate(row.j0, row.a0)
        self.accumulate(row.j1, row.a1)
        self.accumulate(row.j2, row.a2)
        count, alpha, size, support = 0, self.alpha, self.alpha_size, self.support
        for k in range(self.n):
            kept = 1 if fabs(alpha[k]) > CANCELLED * size[k] else 0
            alpha[k] = alpha[k] if kept else 0.0
            support[count] = k
            count += kept
        self.support_count = count
        self.work += self.n

    def edge(self, k: int) -> None:
        """Set `direction`, for the real columns, to the edge along which only rows[k] changes."""
        for i in range(self.n):
            self.direction[i] = self.inverse[i * self.n + k]
        self.work += self.n

    def pivot(self, k: int, row: Any) -> None:
        """Replace rows[k] by `row`, after `express(row)` and `edge(k)`."""
        n, count, alpha, support = self.n, self.support_count, self.alpha, self.support
        dense = cython.declare(cython.bint, 3 * count > n)
        cancelled = CANCELLED
        for i in range(n):
            if self.direction[i] == 0.0:
                continue
            factor, line = self.direction[i] / alpha[k], self.inverse + i * n
            if dense:
                for m in range(n):
                    entry = line[m] - factor * alpha[m]
                    line[m] = entry if fabs(entry) > cancelled * fabs(line[m]) else 0.0
            else:
                for s in range(count):
                    m = support[s]
                    entry = line[m] - factor * alpha[m]
                    line[m] = entry if fabs(entry) > cancelled * fabs(line[m]) else 0.0
            line[k] = factor
            self.work += 4 + (0.4 * n if dense else 1.2 * count)
        self.rows[k] = row[0]
        self.age += 1

    def copy(self, other: "Basis") -> None:
        memcpy(self.rows, other.rows, self.n * cython.sizeof(Row))
        memcpy(self.inverse, other.inverse, self.n * self.n * cython.sizeof(cython.double))
        self.age = other.age


def row_norm(row: Any, scale: Any) -> float:
    """How much the row's left side can vary over the box."""
    return fabs(row.a0) * scale[row.j0] + fabs(row.a1) * scale[row.j1] + fabs(row.a2) * scale[row.j2] + 1e-200
