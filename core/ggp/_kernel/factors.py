"""Sparse LU factors of n rows over n columns, with a product form for the rows replaced since.

Step t solves row `row[t]` for column `column[t]`. What is left of that row in the columns of earlier steps is
`upper`'s vector t, and in those of later steps, divided by `diagonal[t]`, is `lower`'s.
"""

from typing import Any

import cython
from cython.cimports.ggp._kernel.memory import Memory
from cython.cimports.ggp._kernel.vectors import CANCELLED, Vectors
from cython.cimports.libc.math import fabs
from cython.cimports.libc.string import memcpy, memset

MOST_UPDATES = cython.declare(cython.int, 100)
THRESHOLD = cython.declare(cython.double, 0.05)  # of a row's largest entry, for a pivot that keeps it sparse
DEPENDENT = cython.declare(cython.double, 1e-10)  # of the terms that cancelled in it: too little for a pivot


class Factors:
    """The caller writes the rows into `matrix`, with no column twice in a row, and then calls `factor`."""

    def __init__(self, n: int) -> None:
        self.memory, self.n = Memory(), n
        self.matrix, self.lower, self.upper = Vectors(n), Vectors(n), Vectors(n)
        self.lower_by_column, self.upper_by_column = Vectors(n), Vectors(n)
        self.users, self.updates = Vectors(n), Vectors(MOST_UPDATES)
        self.column, self.row = self.memory.ints(n), self.memory.ints(n)
        self.diagonal = self.memory.doubles(n)
        self.replaced = self.memory.ints(MOST_UPDATES)
        self.replaced_weight = self.memory.doubles(MOST_UPDATES)
        self.step_of, self.length, self.uses = self.memory.ints(n), self.memory.ints(n), self.memory.ints(n)
        self.stack, self.heap = self.memory.ints(n + 1), self.memory.ints(n + 2)
        self.touched, self.seen = self.memory.ints(n), self.memory.ints(n)
        self.entry, self.entry_size = self.memory.doubles(n), self.memory.doubles(n)
        self.side_size, self.x_size = self.memory.doubles(n), self.memory.doubles(n)
        self.work = self.factoring_work = self.update_work = 0.0
        self.reset()

    def reset(self) -> None:
        """The identity, in which step j is row j and column j."""
        self.begin()
        for j in range(self.n):
            self.add_step(j, j, 1.0)
        self.first_lower, self.factoring_work = self.n, 80.0 * self.n
        self.transpose()

    def begin(self) -> None:
        self.lower.clear()
        self.upper.clear()
        self.updates.clear()
        self.steps, self.heap_count, self.update_work = 0, 0, 0.0

    def factor(self, scale: Any) -> bool:
        """False if memory ran out. `scale` weighs the columns.

        From step `steps` on, each row depended on the others and stands replaced by its step's column alone.
        """
        before, entries = self.work, self.matrix.used + 1
        self.begin()
        if not (self.lower.reserve(entries) and self.upper.reserve(entries)):
            return False
        if not self.users.transpose(self.matrix, cython.NULL):
            return False
        for j in range(self.n):
            self.length[j] = self.matrix.start[j + 1] - self.matrix.start[j]  # -1 once the row has a step
            self.uses[j], self.step_of[j] = self.users.start[j + 1] - self.users.start[j], -1
        self.take_short_rows()
        self.first_lower = self.steps
        self.take_lone_columns()
        self.first_filling = self.steps
        for place in range(self.sort_the_rest()):
            if not self.eliminate(self.stack[place], scale):
                return False
        independent, j = self.steps, 0
        for k in range(self.n):
            if self.length[k] >= 0:
                while self.step_of[j] >= 0:
                    j += 1
                self.add_step(k, j, 1.0)
        self.steps = independent
        self.work += 40.0 * (self.n + entries)
        self.factoring_work = self.work - before
        return self.transpose()

    def transpose(self) -> bool:
        return self.lower_by_column.transpose(self.lower, self.column) and self.upper_by_column.transpose(
            self.upper, self.row
        )

    def take_short_rows(self) -> None:
        """Rows with one open column, bounds above all, need no elimination."""
        count = 0
        for k in range(self.n):
            if self.length[k] == 1:
                self.stack[count] = k
                count += 1
        place = 0
        while place < count:
            k, place = self.stack[place], place + 1
            if self.length[k] != 1:
                continue
            e = self.matrix.start[k]
            while self.step_of[self.matrix.index[e]] >= 0:
                e += 1
            j = self.matrix.index[e]
            self.take(k, j)
            for u in range(self.users.start[j], self.users.start[j + 1]):
                other = self.users.index[u]
                self.length[other] -= self.length[other] > 0
                if self.length[other] == 1:
                    self.stack[count] = other
                    count += 1

    def take_lone_columns(self) -> None:
        """Nor does a column that only one open row has."""
        count = 0
        for j in range(self.n):
            if self.step_of[j] < 0 and self.uses[j] == 1:
                self.stack[count] = j
                count += 1
        while count:
            count -= 1
            j = self.stack[count]
            if self.uses[j] != 1:
                continue
            u = self.users.start[j]
            while self.length[self.users.index[u]] < 0:
                u += 1
            k = self.users.index[u]
            self.take(k, j)
            for e in range(self.matrix.start[k], self.matrix.start[k + 1]):
                other = self.matrix.index[e]
                self.uses[other] -= 1
                if self.uses[other] == 1 and self.step_of[other] < 0:
                    self.stack[count] = other
                    count += 1

    def take(self, k: int, j: int) -> None:
        """A step that changes no other row."""
        index, value, pivot = self.matrix.index, self.matrix.value, 1.0
        for e in range(self.matrix.start[k], self.matrix.start[k + 1]):
            pivot = value[e] if index[e] == j else pivot
        for e in range(self.matrix.start[k], self.matrix.start[k + 1]):
            if self.step_of[index[e]] >= 0:
                self.upper.put(index[e], value[e])
            elif index[e] != j:
                self.lower.put(index[e], value[e] / pivot)
        self.add_step(k, j, pivot)

    def sort_the_rest(self) -> int:
        """Put the open rows in `stack`, shortest first, and return their number."""
        places, count = self.heap, 0
        memset(places, 0, (self.n + 2) * cython.sizeof(cython.int))
        for k in range(self.n):
            if self.length[k] > 0:
                places[self.length[k] + 1] += 1
                count += 1
        for length in range(self.n):
            places[length + 1] += places[length]
        for k in range(self.n):
            if self.length[k] > 0:
                self.stack[places[self.length[k]]] = k
                places[self.length[k]] += 1
        return count

    def eliminate(self, k: int, scale: Any) -> bool:
        """Reduce row k by the steps so far, and pivot on the least used of its large entries, if any."""
        entry, size, count = self.entry, self.entry_size, 0
        if not (self.lower.reserve(self.n) and self.upper.reserve(self.n)):
            return False
        for e in range(self.matrix.start[k], self.matrix.start[k + 1]):
            j = self.matrix.index[e]
            count = self.reach(j, count)
            entry[j], size[j] = self.matrix.value[e], fabs(self.matrix.value[e])
            self.uses[j] -= 1
        while self.heap_count:
            t = self.earliest()
            j = self.column[t]
            if fabs(entry[j]) > CANCELLED * size[j]:
                for e in range(self.lower.start[t], self.lower.start[t + 1]):
                    count = self.reach(self.lower.index[e], count)
                self.lower.scatter(t, entry[j], entry, size)
                self.work += 20 + 3 * (self.lower.start[t + 1] - self.lower.start[t])
        largest, pivot = 0.0, -1
        for s in range(count):
            j = self.touched[s]
            if self.step_of[j] < 0 and fabs(entry[j]) > DEPENDENT * size[j]:
                largest = max(largest, fabs(entry[j]) * scale[j])
        for s in range(count):
            j = self.touched[s]
            is_open = cython.declare(
                cython.bint, self.step_of[j] < 0 and fabs(entry[j]) > DEPENDENT * size[j]
            )
            if is_open and fabs(entry[j]) * scale[j] >= THRESHOLD * largest:
                pivot = j if pivot < 0 or self.uses[j] < self.uses[pivot] else pivot
        for s in range(count):
            j = self.touched[s]
            self.seen[j] = 0
            if pivot < 0 or j == pivot or not fabs(entry[j]) > CANCELLED * size[j]:
                continue
            if self.step_of[j] >= 0:
                self.upper.put(j, entry[j])
            else:
                self.lower.put(j, entry[j] / entry[pivot])
        if pivot >= 0:
            self.add_step(k, pivot, entry[pivot])
        self.work += 15 * count
        return True

    def reach(self, j: int, count: int) -> int:
        """Add column j to the `count` in `touched`, and its step, if that changes rows, to the heap."""
        if self.seen[j]:
            return count
        self.seen[j], self.touched[count], self.entry[j], self.entry_size[j] = 1, j, 0.0, 0.0
        t, place = self.step_of[j], self.heap_count
        if t >= self.first_filling:
            self.heap_count += 1
            while place and self.heap[(place - 1) >> 1] > t:
                self.heap[place] = self.heap[(place - 1) >> 1]
                place = (place - 1) >> 1
            self.heap[place] = t
        return count + 1

    def earliest(self) -> int:
        self.heap_count -= 1
        first, last = self.heap[0], self.heap[self.heap_count]
        place, child = cython.declare(cython.int, 0), cython.declare(cython.int, 1)
        while child < self.heap_count:
            child += child + 1 < self.heap_count and self.heap[child + 1] < self.heap[child]
            if self.heap[child] >= last:
                break
            self.heap[place] = self.heap[child]
            place, child = child, 2 * child + 1
        self.heap[place] = last
        return first

    def add_step(self, k: int, j: int, pivot: float) -> None:
        t = self.steps
        self.row[t], self.column[t], self.diagonal[t] = k, j, pivot
        self.step_of[j], self.length[k] = t, -1
        self.lower.close()
        self.upper.close()
        self.steps += 1

    def express(self, weight: Any, size: Any, alpha: Any, alpha_size: Any) -> None:
        """Write `weight` as sum(alpha[k] * row k). It and the `size` of its terms are left zero."""
        column, spent = self.column, 0
        for t in range(self.first_lower, self.n):
            j = column[t]
            if fabs(weight[j]) > CANCELLED * size[j]:
                self.lower.scatter(t, weight[j], weight, size)
                spent += 3 + self.lower.start[t + 1] - self.lower.start[t]
        memset(alpha, 0, self.n * cython.sizeof(cython.double))
        memset(alpha_size, 0, self.n * cython.sizeof(cython.double))
        for t in range(self.n - 1, -1, -1):
            j = column[t]
            if size[j] == 0.0:
                continue
            k = self.row[t]
            alpha_size[k] = size[j] / fabs(self.diagonal[t])
            if fabs(weight[j]) > CANCELLED * size[j]:
                alpha[k] = weight[j] / self.diagonal[t]
                self.upper.scatter(t, alpha[k], weight, size)
                spent += 3 + self.upper.start[t + 1] - self.upper.start[t]
            weight[j] = size[j] = 0.0
        for u in range(self.updates.count):
            k = self.replaced[u]
            alpha[k] = (
                alpha[k] / self.replaced_weight[u] if fabs(alpha[k]) > CANCELLED * alpha_size[k] else 0.0
            )
            alpha_size[k] /= fabs(self.replaced_weight[u])
            if alpha[k] != 0.0:
                self.updates.scatter(u, alpha[k], alpha, alpha_size)
                spent += self.updates.start[u + 1] - self.updates.start[u]
        self.work += 2 * (self.n + spent)

    def solve(self, side: Any, x: Any) -> None:
        """The x at which each row k has the value side[k]. `side` is left zero."""
        for u in range(self.updates.count - 1, -1, -1):
            k = self.replaced[u]
            side[k] = self.updates.remainder(u, side[k], side) / self.replaced_weight[u]
        column, row, side_size, size, spent = self.column, self.row, self.side_size, self.x_size, 0
        memset(x, 0, self.n * cython.sizeof(cython.double))
        for t in range(self.n):
            k = row[t]
            if side[k] != 0.0:
                if fabs(side[k]) > CANCELLED * side_size[k]:
                    j = column[t]
                    x[j] = side[k] / self.diagonal[t]
                    self.upper_by_column.scatter(j, x[j], side, side_size)
                    spent += 5 + self.upper_by_column.start[j + 1] - self.upper_by_column.start[j]
                side[k] = 0.0
        for t in range(self.n - 1, self.first_lower - 1, -1):
            j = column[t]
            if x[j] != 0.0:
                x[j] = x[j] if fabs(x[j]) > CANCELLED * size[j] else 0.0
                self.lower_by_column.scatter(j, x[j], x, size)
                spent += 5 + self.lower_by_column.start[j + 1] - self.lower_by_column.start[j]
        memset(side_size, 0, self.n * cython.sizeof(cython.double))
        memset(size, 0, self.n * cython.sizeof(cython.double))
        self.update_work += 2 * self.updates.used
        self.work += 2 * (self.n + spent) + self.updates.used

    def update(self, k: int, alpha: Any, support: Any, count: int) -> bool:
        """Replace row k by sum(alpha * rows). False if it is time to factor afresh instead."""
        u = self.updates.count
        if (
            u == MOST_UPDATES
            or self.update_work > 2.0 * self.factoring_work
            or not self.updates.reserve(count)
        ):
            return False
        for s in range(count):
            if support[s] != k:
                self.updates.put(support[s], alpha[support[s]])
        self.updates.close()
        self.replaced[u], self.replaced_weight[u] = k, alpha[k]
        return True

    def copy(self, other: "Factors") -> bool:
        memcpy(self.column, other.column, self.n * cython.sizeof(cython.int))
        memcpy(self.row, other.row, self.n * cython.sizeof(cython.int))
        memcpy(self.diagonal, other.diagonal, self.n * cython.sizeof(cython.double))
        memcpy(self.replaced, other.replaced, MOST_UPDATES * cython.sizeof(cython.int))
        memcpy(self.replaced_weight, other.replaced_weight, MOST_UPDATES * cython.sizeof(cython.double))
        self.first_lower = other.first_lower
        self.factoring_work, self.update_work = other.factoring_work, other.update_work
        if not (
            self.lower_by_column.copy(other.lower_by_column)
            and self.upper_by_column.copy(other.upper_by_column)
        ):
            return False
        self.work += 3 * self.n + 1.0 * (other.lower.used + other.upper.used + other.updates.used)
        return (
            self.lower.copy(other.lower) and self.upper.copy(other.upper) and self.updates.copy(other.updates)
        )
