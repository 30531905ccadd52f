"""Values and gradients of the stated rows, as functions of the problem's own variables."""

from typing import Any

import cython
import numpy as np
from cython.cimports.ggp._kernel import curves
from cython.cimports.ggp._kernel.common import (
    ACOSH,
    ASIN,
    INTEGER,
    LOG,
    MAXIMUM,
    NONZERO,
    POWER,
    PRODUCT,
    XLOGX,
    clip,
    finite,
)
from cython.cimports.ggp._kernel.graph import Graph, link_value
from cython.cimports.ggp._kernel.memory import Memory, dump, load
from cython.cimports.libc.math import INFINITY, fabs, floor

EDGE = cython.declare(cython.double, 1e-12)  # where a function is read in place of its domain's edge


class Tape:
    """`outside` says that the last point was outside a domain, and its values were read at the edge."""

    def __init__(self, graph: Graph, order: Any, rows: Any) -> None:
        self.memory = Memory()
        self.graph = graph
        self.length, self.row_count = len(order), len(rows)
        self.order = self.memory.copy_ints(order)
        self.rows = self.memory.copy_ints(rows)
        self.position = self.memory.ints(self.graph.size)
        self.queue = self.memory.ints(self.length + 1)
        self.seen = self.memory.ints(self.graph.size)
        self.found = self.memory.ints(self.graph.variables)
        self.value = self.memory.doubles(self.graph.size)
        self.adjoint = self.memory.doubles(self.graph.size)
        self.floor = self.memory.doubles(self.row_count)
        self.outside, self.work, self.found_count, self.pending = False, 0.0, 0, 0
        for s in range(self.length):
            self.position[self.order[s]] = s
        self.set_floors()

    def set_floors(self) -> None:
        """The least size of each row: small beside its terms at the variables' largest bounds.

        A point that passes only thanks to this is put right before it is judged.
        """
        for j in range(self.graph.variables):
            lower, upper = fabs(self.graph.lower[j]), fabs(self.graph.upper[j])
            size = max(lower if finite(lower) else 0.0, upper if finite(upper) else 0.0)
            self.value[j] = size if size > 0.0 else 1.0
        self.evaluate(self.value)
        for i in range(self.row_count):
            j, self.floor[i] = self.rows[i], 1e-3
            if j < self.graph.real and 0.0 < fabs(self.value[j]) < 1e-2:
                self.floor[i] = 0.1 * fabs(self.value[j])
            for k in range(self.graph.sums.start[j], self.graph.sums.start[j + 1]):
                size = 0.1 * fabs(self.value[self.graph.sums.index[k]])
                size = size if 0.0 < size < 1e-3 else 1e-3
                self.floor[i] = min(self.floor[i], size * fabs(self.graph.sums.coefficient[k]))

    def values(self, x: Any) -> Any:
        """Every column that the stated rows use, at x."""
        load(self.value, self.graph.variables, x)
        self.evaluate(self.value)
        return dump(self.value, self.graph.size)

    def gradients(self, columns: Any) -> tuple[Any, Any, Any]:
        """The gradients of these columns at the last point, as CSR arrays (data, indices, start)."""
        index = cython.declare(cython.int[::1], np.empty(self.graph.variables + 1, dtype=np.intc))
        slope = cython.declare(cython.double[::1], np.empty(self.graph.variables + 1))
        data, indices, start = [], [], [0]
        for column in columns:
            for k in range(self.differentiate(column, cython.address(index[0]), cython.address(slope[0]))):
                data.append(slope[k])
                indices.append(index[k])
            start.append(len(data))
        return np.array(data, dtype=float), np.array(indices, dtype=np.intc), np.array(start, dtype=np.intc)

    def evaluate(self, x: Any) -> bool:
        """False if a value is not finite."""
        self.outside = False
        total = 0.0
        for j in range(self.graph.variables):
            self.value[j] = x[j]
            self.outside |= x[j] == 0.0 and self.graph.flags[j] & NONZERO != 0
        for s in range(self.length):
            j = self.order[s]
            if j >= self.graph.real:
                self.value[j] = self.graph.sums.at(j, self.value)
            else:
                link = self.graph.links + self.graph.definer[j]
                if link.op == PRODUCT or link.op == MAXIMUM:
                    self.value[j] = link_value(link, self.value)
                else:
                    t = self.argument(link)
                    self.outside |= t != self.value[link.a]
                    self.value[j] = curves.value(link.op, link.p, t)
            total += fabs(self.value[j])
        self.work += 20 * self.length + self.graph.variables
        return finite(total)

    def argument(self, link: Any) -> float:
        t = self.value[link.a]
        if link.op == LOG or link.op == XLOGX:
            return t if t > 0.0 or (t == 0.0 and link.op == XLOGX) else EDGE
        if link.op == ASIN or link.op == ACOSH:
            return clip(t, -1.0, 1.0) if link.op == ASIN else max(t, 1.0)
        if link.op == POWER and t <= 0.0:
            if link.p < 0.0 and (t == 0.0 or link.p != floor(link.p)):
                return EDGE
            if link.p != floor(link.p):
                return 0.0
        return t

    def size(self, i: int) -> float:
        return max(self.graph.sums.magnitude(self.rows[i], self.value), self.floor[i])

    def yardstick(self, i: int, side: float) -> float:
        """What a row's excess over `side` is measured by. As for the judge, no big M or offset counts."""
        j = self.rows[i]
        if j < self.graph.real:
            return max(fabs(self.value[j]), 3e-4 * self.inner_size(j, 8), 0.0 if side else self.floor[i])
        moving, constant = self.floor[i], self.graph.sums.offset[j] - side
        for k in range(self.graph.sums.start[j], self.graph.sums.start[j + 1]):
            column, weight = self.graph.sums.index[k], self.graph.sums.coefficient[k]
            if self.graph.flags[column] & INTEGER:
                constant += weight * self.value[column]
            else:
                width = self.graph.upper[column] - self.graph.lower[column]
                moving += fabs(weight) * min(fabs(self.value[column]), width)
        if constant != 0.0:
            moving = min(moving, 1e3 * fabs(constant))
        return moving + 1e-5 * self.graph.sums.magnitude(j, self.value)

    def inner_size(self, j: int, depth: int) -> float:
        """How large a row that is one product would be, if nothing cancelled in its factors."""
        step = self.graph.definer[j]
        if step < 0 or depth == 0 or self.graph.links[step].op != PRODUCT:
            return self.graph.sums.magnitude(j, self.value)
        link = self.graph.links + step
        return self.inner_size(link.a, depth - 1) * self.inner_size(link.b, depth - 1)

    def violation(self) -> float:
        """The worst excess of a row, relative to the row's terms."""
        worst = 0.0
        for i in range(self.row_count):
            j = self.rows[i]
            miss = max(self.graph.lower[j] - self.value[j], self.value[j] - self.graph.upper[j])
            if miss > 0.0:
                side = self.graph.lower[j] if self.value[j] < self.graph.lower[j] else self.graph.upper[j]
                worst = max(worst, miss / (self.yardstick(i, side) + 1e-300))
        for s in range(self.length if worst < 1e-6 else 0):
            j = self.order[s]
            size = self.graph.sums.magnitude(j, self.value) if self.graph.flags[j] & NONZERO else 0.0
            if fabs(self.value[j]) < 300.0 * (worst + 1e-16) * size:
                worst = 1e-6  # so near a pole, the point may be on the wrong side of it
                break
        return INFINITY if self.outside else worst

    def spread(self, j: int, weight: float) -> None:
        if not self.seen[j]:
            self.seen[j], self.adjoint[j] = 1, 0.0
            if j < self.graph.variables:
                self.found[self.found_count] = j
                self.found_count += 1
            else:
                place, self.pending = self.pending, self.pending + 1
                while place > 0 and self.queue[(place - 1) // 2] < self.position[j]:
                    self.queue[place] = self.queue[(place - 1) // 2]
                    place = (place - 1) // 2
                self.queue[place] = self.position[j]
        self.adjoint[j] += weight

    def latest(self) -> int:
        """Take from the heap the pending column that is last on the tape."""
        column = self.order[self.queue[0]]
        self.pending -= 1
        place, moved = 0, self.queue[self.pending]
        while 2 * place + 1 < self.pending:
            child = 2 * place + 1
            if child + 1 < self.pending and self.queue[child + 1] > self.queue[child]:
                child += 1
            if self.queue[child] < moved:
                break
            self.queue[place], place = self.queue[child], child
        self.queue[place] = moved
        return column

    def differentiate(self, column: int, index: Any, slope: Any) -> int:
        """Reverse mode. Write a column's gradient and return its length, which is the same at every point."""
        self.found_count = self.pending = 0
        self.spread(column, 1.0)
        while self.pending:
            j = self.latest()
            self.seen[j], weight = 0, self.adjoint[j]
            self.work += 30
            if j >= self.graph.real:
                for k in range(self.graph.sums.start[j], self.graph.sums.start[j + 1]):
                    self.spread(self.graph.sums.index[k], weight * self.graph.sums.coefficient[k])
                continue
            link = self.graph.links + self.graph.definer[j]
            if link.op == PRODUCT:
                self.spread(link.a, weight * self.value[link.b])
                self.spread(link.b, weight * self.value[link.a])
            elif link.op == MAXIMUM:
                share = 1.0 if self.value[link.a] >= self.value[link.b] else 0.0
                self.spread(link.a, weight * share)
                self.spread(link.b, weight * (1.0 - share))
            else:
                rate = curves.slope(link.op, link.p, self.argument(link))
                self.spread(link.a, weight * (rate if finite(rate) else curves.slope(link.op, link.p, EDGE)))
        for k in range(self.found_count):
            j = self.found[k]
            index[k], slope[k], self.seen[j] = j, self.adjoint[j], 0
        return self.found_count
