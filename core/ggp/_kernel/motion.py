"""What a move along an edge touches, so that a pivot on a sparse basis costs only that."""

from typing import Any

import cython
import numpy as np
from cython.cimports.ggp._kernel.graph import Sums
from cython.cimports.ggp._kernel.memory import Memory
from cython.cimports.ggp._kernel.pool import Pool
from cython.cimports.libc.math import fabs

NOISE = cython.declare(cython.double, 1e-9)  # of its terms: a sum that moves less stands still


class Motion:
    """`columns` and `cuts` list what the last edge moves. Unless `sparse`, that is taken to be everything.

    A constraint is numbered by its column, or by its place in the pool after all columns. `suspects` are
    those that may be violated. `reach` is each one's Devex weight: about how far the vertex must go to
    change it by one.
    """

    def __init__(self, sums: Sums, pool: Pool, sparse: bool) -> None:
        self.memory = Memory()
        self.sums, self.pool, self.sparse = sums, pool, sparse
        size, room = self.sums.size, self.pool.capacity
        self.columns, self.cuts = self.memory.ints(size), self.memory.ints(room)
        for j in range(size):
            self.columns[j] = j
        for k in range(room):
            self.cuts[k] = k
        self.column_count, self.cut_count, self.suspect_count, self.work = size, 0, 0, 0.0
        if not self.sparse:
            return
        self.suspects, self.suspected = self.memory.ints(size + room), self.memory.ints(size + room)
        self.stirred, self.reach = self.memory.ints(size + room), self.memory.doubles(size + room)
        self.size = self.memory.doubles(size)
        self.last_use, self.earlier_use = self.memory.ints(size), self.memory.ints(3 * room)
        index = np.array([self.sums.index[e] for e in range(self.sums.start[size])], dtype=int)
        order = np.argsort(index, kind="stable")
        owners = np.repeat(np.arange(size), np.diff([self.sums.start[j] for j in range(size + 1)]))
        self.sum_start = self.memory.copy_ints(np.searchsorted(index[order], np.arange(self.sums.real + 1)))
        self.sum_of, self.entry_of = self.memory.copy_ints(owners[order]), self.memory.copy_ints(order)

    def index_cuts(self, first: int) -> None:
        """Chain each column's uses in the cuts from `first` on. Use 3 k + i is cut k's i-th entry."""
        if not self.sparse:
            return
        for j in range(0 if first else self.sums.size):
            self.last_use[j] = -1
        for k in range(first, self.pool.count):
            row = self.pool.rows + k
            self.earlier_use[3 * k], self.last_use[row.j0] = self.last_use[row.j0], 3 * k
            self.earlier_use[3 * k + 1], self.last_use[row.j1] = self.last_use[row.j1], 3 * k + 1
            if row.a2 != 0.0:
                self.earlier_use[3 * k + 2], self.last_use[row.j2] = self.last_use[row.j2], 3 * k + 2

    def suspect_all(self, scale: Any) -> None:
        size = self.sums.size
        self.suspect_count = size + self.pool.count
        for c in range(self.suspect_count):
            self.suspects[c], self.suspected[c] = c, 1
            self.reach[c] = scale[c] if c < size else self.pool.rows[c - size].norm
        self.work += 3 * self.suspect_count

    def follow(self, direction: Any) -> None:
        """List what moves, and fill in the sums' part of `direction`. The rest of that part is zero."""
        if not self.sparse:
            self.follow_all(direction)
            return
        columns, stirred, size, real = self.columns, self.stirred, self.size, self.sums.real
        for s in range(self.column_count):
            if columns[s] >= real:
                direction[columns[s]] = 0.0
        count, spent = cython.declare(cython.int, 0), cython.declare(cython.int, 0)
        for j in range(real):
            columns[count] = j
            count += direction[j] != 0.0
        moved = count
        for s in range(moved):
            j = columns[s]
            for e in range(self.sum_start[j], self.sum_start[j + 1]):
                i, term = self.sum_of[e], self.sums.coefficient[self.entry_of[e]] * direction[j]
                if not stirred[i]:
                    stirred[i], columns[count], size[i] = 1, i, 0.0
                    count += 1
                direction[i] += term
                size[i] += fabs(term)
            spent += self.sum_start[j + 1] - self.sum_start[j]
        for s in range(moved, count):
            i = columns[s]
            stirred[i], direction[i] = 0, direction[i] if fabs(direction[i]) > NOISE * size[i] else 0.0
        self.column_count, self.cut_count, stirred = count, 0, stirred + self.sums.size
        for s in range(count):
            use = self.last_use[columns[s]]
            while use >= 0:
                if not stirred[use // 3]:
                    stirred[use // 3], self.cuts[self.cut_count] = 1, use // 3
                    self.cut_count += 1
                use = self.earlier_use[use]
        for s in range(self.cut_count):
            stirred[self.cuts[s]] = 0
        self.work += real + 3 * spent + 10 * (count + self.cut_count)

    def follow_all(self, direction: Any) -> None:
        for j in range(self.sums.real, self.sums.size):
            total = size = 0.0
            for k in range(self.sums.start[j], self.sums.start[j + 1]):
                term = self.sums.coefficient[k] * direction[self.sums.index[k]]
                total += term
                size += fabs(term)
            direction[j] = total if fabs(total) > NOISE * size else 0.0
        self.cut_count = self.pool.count
        self.work += self.sums.real + self.sums.start[self.sums.size]

    def suspect_moved(self, direction: Any, growth: float) -> None:
        """`growth` is the entering constraint's weight, for each unit that it moves."""
        for s in range(self.column_count):
            self.suspect(self.columns[s], growth * fabs(direction[self.columns[s]]))
        for s in range(self.cut_count):
            row = self.pool.rows + self.cuts[s]
            rate = row.a0 * direction[row.j0] + row.a1 * direction[row.j1] + row.a2 * direction[row.j2]
            self.suspect(self.sums.size + self.cuts[s], growth * fabs(rate))
        self.work += 6 * (self.column_count + self.cut_count)

    def suspect(self, c: int, reach: float) -> None:
        self.reach[c] = max(self.reach[c], reach)
        if not self.suspected[c]:
            self.suspected[c], self.suspects[self.suspect_count] = 1, c
            self.suspect_count += 1
