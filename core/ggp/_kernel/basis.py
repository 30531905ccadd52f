"""The n rows that are active at a vertex, with the dense inverse or the sparse factors of their matrix."""

from typing import Any

import cython
from cython.cimports.ggp._kernel.common import ANCHOR, Row, set_bound_row
from cython.cimports.ggp._kernel.factors import Factors
from cython.cimports.ggp._kernel.graph import Sums
from cython.cimports.ggp._kernel.memory import Memory
from cython.cimports.ggp._kernel.vectors import CANCELLED
from cython.cimports.ggp._kernel.watch import Watch
from cython.cimports.libc.math import fabs
from cython.cimports.libc.string import memcpy, memset

DENSE_COLUMNS = 90  # up to which the inverse is the quicker


class Basis:
    """inverse[i * n + k] is the change in real column i per unit change in the side of rows[k].

    An anchor is a row that merely holds a column where it is, until a true constraint replaces it. `scale` is
    how far each column can vary, and guides the choice of pivots.
    """

    def __init__(self, sums: Sums, watch: Watch) -> None:
        self.memory = Memory()
        self.sums, self.watch = sums, watch
        self.n = self.sums.real
        self.rows = self.memory.rows(self.n)
        self.spare = self.memory.rows(self.n)
        self.sparse = self.n > DENSE_COLUMNS
        if self.sparse:
            self.factors = Factors(self.n)
            self.weight, self.weight_size = self.memory.doubles(self.n), self.memory.doubles(self.n)
            self.result, self.result_size = self.memory.doubles(self.n), self.memory.doubles(self.n)
            self.listed = self.memory.ints(self.n)
        else:
            self.inverse = self.memory.doubles(self.n * self.n)
        self.alpha = self.memory.doubles(self.n)
        self.alpha_size = self.memory.doubles(self.n)
        self.support = self.memory.ints(self.n + 1)
        self.direction = self.memory.doubles(self.sums.size)
        self.scale = self.memory.doubles(self.sums.size)
        self.support_count, self.age, self.work = 0, 0, 0.0

    def reset(self) -> None:
        """Anchor every column at zero."""
        for j in range(self.n):
            self.anchor(j, j)
        self.age = 0
        if self.sparse:
            self.factors.reset()
            return
        memset(self.inverse, 0, self.n * self.n * cython.sizeof(cython.double))
        for j in range(self.n):
            self.inverse[j * self.n + j] = 1.0
        self.work += 0.2 * self.n * self.n

    def anchor(self, k: int, j: int) -> None:
        set_bound_row(self.rows + k, j, 1.0, 0.0)
        self.rows[k].link = ANCHOR

    def effort(self) -> float:
        return self.work + self.factors.work if self.sparse else self.work

    def set_unit(self, j: int, row: Any) -> None:
        """Put a bound on column j in its anchor's place, before any pivot."""
        self.rows[j] = row[0]
        if self.sparse:
            self.factors.diagonal[j] = row.a0
        else:
            self.inverse[j * self.n + j] = row.a0

    def factor(self, rows: Any) -> None:
        """Make these n rows active. One that depends on the others is left out, and an anchor stays."""
        memcpy(self.spare, rows, self.n * cython.sizeof(Row))
        if self.sparse:
            memcpy(self.rows, self.spare, self.n * cython.sizeof(Row))
            self.factor_sparse()
            return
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
                if size * self.scale[place] > best:
                    best, leaving = size * self.scale[place], place
            if leaving >= 0:
                self.edge(leaving)
                self.pivot(leaving, row)
        self.age = 0

    def factor_sparse(self) -> None:
        """Each row keeps its place. Without memory for the factors, all give way to anchors."""
        weight, size = self.weight, self.weight_size
        self.factors.matrix.clear()
        for k in range(self.n):
            if not self.factors.matrix.reserve(self.n):
                self.reset()
                return
            for s in range(self.expand(self.rows + k)):
                j = self.listed[s]
                if fabs(weight[j]) > CANCELLED * size[j]:
                    self.factors.matrix.put(j, weight[j])
                weight[j] = size[j] = 0.0
            self.factors.matrix.close()
        if not self.factors.factor(self.scale):
            self.reset()
        for t in range(self.factors.steps, self.n):
            self.anchor(self.factors.row[t], self.factors.column[t])
        self.age = 0

    def expand(self, row: Any) -> int:
        """Add a row, in real columns, to `weight`. Returns how many of those it has `listed`."""
        return self.gather(row.j2, row.a2, self.gather(row.j1, row.a1, self.gather(row.j0, row.a0, 0)))

    def gather(self, j: int, weight: float, count: int) -> int:
        if weight == 0.0:
            return count
        if j >= self.n:
            for e in range(self.sums.start[j], self.sums.start[j + 1]):
                count = self.gather(self.sums.index[e], weight * self.sums.coefficient[e], count)
            return count
        if self.weight_size[j] == 0.0:
            self.listed[count] = j
            count += 1
        self.weight[j] += weight
        self.weight_size[j] += fabs(weight)
        return count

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
        if self.sparse:
            self.expand(row)
            self.factors.express(self.weight, self.weight_size, self.alpha, self.alpha_size)
        else:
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
        if self.sparse:
            self.weight[k] = 1.0
            self.factors.solve(self.weight, self.direction)
            return
        for i in range(self.n):
            self.direction[i] = self.inverse[i * self.n + k]
        self.work += self.n

    def line(self, j: int) -> Any:
        """Real column j as a combination of the rows. It is good until the next call."""
        if not self.sparse:
            return self.inverse + j * self.n
        self.weight[j] = self.weight_size[j] = 1.0
        self.factors.express(self.weight, self.weight_size, self.result, self.result_size)
        return self.result

    def absorb(self, weights: Any, multipliers: Any) -> None:
        """Take from the multipliers that are not zero what gives these weights on the real columns."""
        if self.sparse:
            for j in range(self.n):
                self.weight[j], self.weight_size[j] = weights[j], fabs(weights[j])
            self.factors.express(self.weight, self.weight_size, self.result, self.result_size)
            for k in range(self.n):
                multipliers[k] -= self.result[k] if multipliers[k] != 0.0 else 0.0
            return
        for j in range(self.n):
            residual, line = weights[j], self.inverse + j * self.n
            if residual != 0.0:
                for k in range(self.n):
                    multipliers[k] -= residual * line[k] if multipliers[k] != 0.0 else 0.0

    def correct(self, value: Any, residuals: Any, count: int) -> None:
        """Move the real columns so that the first `count` rows in `support` lose these residuals."""
        if self.sparse:
            for s in range(count):
                self.weight[self.support[s]] = residuals[s]
            self.factors.solve(self.weight, self.result)
            for i in range(self.n):
                value[i] -= self.result[i]
            return
        for i in range(self.n):
            shift = 0.0
            for s in range(count):
                shift += self.inverse[i * self.n + self.support[s]] * residuals[s]
            value[i] -= shift
        self.work += self.n * count

    def pivot(self, k: int, row: Any) -> None:
        """Replace rows[k] by `row`, after `express(row)` and `edge(k)`."""
        n, count, alpha, support = self.n, self.support_count, self.alpha, self.support
        self.rows[k] = row[0]
        self.age += 1
        if self.sparse:
            if not self.factors.update(k, alpha, support, count):
                self.factor_sparse()
            return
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

    def copy(self, other: "Basis") -> None:
        memcpy(self.rows, other.rows, self.n * cython.sizeof(Row))
        self.age = other.age
        if not self.sparse:
            memcpy(self.inverse, other.inverse, self.n * self.n * cython.sizeof(cython.double))
        elif not self.factors.copy(other.factors):
            self.reset()
        self.work += 4 * self.n if self.sparse else 0.25 * self.n * self.n


def row_norm(row: Any, scale: Any) -> float:
    """How much the row's left side can vary over the box."""
    return fabs(row.a0) * scale[row.j0] + fabs(row.a1) * scale[row.j1] + fabs(row.a2) * scale[row.j2] + 1e-200
