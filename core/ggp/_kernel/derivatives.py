"""Exact sparse first and second derivatives of a tape, with a pattern that is the same at every point."""

from typing import Any

import cython
import numpy as np
from cython.cimports.ggp._kernel import arcs, curves
from cython.cimports.ggp._kernel.common import (
    ABS,
    EXP,
    LOG,
    MAXIMUM,
    POWER,
    PRODUCT,
    SOFTPLUS,
    TANH,
    XLOGX,
    finite,
)
from cython.cimports.ggp._kernel.graph import Graph
from cython.cimports.ggp._kernel.memory import Memory, dump, load
from cython.cimports.libc.math import exp, fabs


def bend(op: int, p: float, x: float) -> float:
    """A curve's second derivative."""
    if op == POWER:
        return 2.0 if p == 2.0 else p * (p - 1.0) * curves.power(x, p - 2.0)
    if op == SOFTPLUS:
        small = exp(-fabs(x))
        return small / ((1.0 + small) * (1.0 + small))
    if op == EXP:
        return exp(x)
    if op == LOG:
        return -1.0 / (x * x)
    if op == XLOGX:
        return 1.0 / x
    if op >= TANH:
        return arcs.bend(op, x)
    return 0.0 if op == ABS else -curves.value(op, p, x)


class Derivatives:
    """Gradients go forward along the tape. The Hessian is the sum, over the links, of
    adjoint * second derivative * (gradient of one argument) (gradient of the other)'.

    The unknowns are the `free` variables, and then stand-ins. An argument that depends on more than `widest`
    unknowns would fill the Hessian, so its links read a stand-in, which the caller must tie to the column in
    `stood_for`. A node is a column or, from `graph.size` on, a stand-in.
    """

    def __init__(self, graph: Graph, order: Any, free: Any, point: Any, widest: int) -> None:
        self.memory, self.graph, self.length = Memory(), graph, len(order)
        most = self.graph.size + 2 * self.length
        self.order, self.nodes = self.memory.copy_ints(order), self.graph.size
        self.source, self.mark = self.memory.ints(most), self.memory.ints(most)
        self.first, self.last = self.memory.ints(most), self.memory.ints(most)
        self.left, self.right = self.memory.ints(most), self.memory.ints(most)
        self.value, self.adjoint = self.memory.doubles(most), self.memory.doubles(most)
        self.by_left, self.by_right = self.memory.doubles(most), self.memory.doubles(most)
        self.flat, self.anchor = self.memory.ints(most), self.memory.doubles(most)
        load(self.value, self.graph.variables, point)
        self.pattern = np.zeros(0, dtype=np.intc)
        self.stood_for: list[int] = []
        self.used, self.unknowns, self.free, self.work = 0, 0, len(free), 0.0
        for column in free:
            self.add_unknown(column)
        stand_ins: dict[int, int] = {}
        for s in range(self.length):
            j = self.order[s]
            if j >= self.graph.real:
                self.first[j] = self.used
                for k in range(self.graph.sums.start[j], self.graph.sums.start[j + 1]):
                    self.merge(j, self.graph.sums.index[k])
            else:
                link = self.graph.links + self.graph.definer[j]
                self.left[j] = self.argument(link.a, widest, stand_ins)
                self.right[j] = self.argument(link.b, widest, stand_ins)
                self.first[j] = self.used
                self.merge(j, self.left[j])
                self.merge(j, self.right[j])
            self.last[j] = self.used
        self.slope, self.dense = self.memory.doubles(self.used), self.memory.doubles(self.unknowns)
        for i in range(self.unknowns):
            self.slope[self.first[self.source[i]]] = 1.0

    def reserve(self, count: int) -> int:
        if self.used + count >= len(self.pattern):
            self.pattern = np.resize(self.pattern, 2 * (self.used + count) + 16)
            view = cython.declare(cython.int[::1], self.pattern)
            self.index = cython.address(view[0])
        return 0

    def add_unknown(self, node: int) -> int:
        self.reserve(1)
        self.source[self.unknowns], self.index[self.used] = node, self.unknowns
        self.first[node], self.last[node] = self.used, self.used + 1
        self.used += 1
        self.unknowns += 1
        return 0

    def merge(self, j: int, node: int) -> int:
        """Add to the pattern of column j, which is the last so far, what that of `node` has."""
        self.reserve(self.last[node] - self.first[node])
        for k in range(self.first[node], self.last[node]):
            if self.mark[self.index[k]] != j + 1:
                self.mark[self.index[k]], self.index[self.used] = j + 1, self.index[k]
                self.used += 1
        return 0

    def argument(self, column: int, widest: int, stand_ins: dict[int, int]) -> int:
        if self.last[column] - self.first[column] <= widest:
            return column
        if column not in stand_ins:
            stand_ins[column] = self.nodes
            self.stood_for.append(column)
            self.add_unknown(self.nodes)
            self.nodes += 1
        return stand_ins[column]

    def jacobian_pattern(self, columns: Any) -> tuple[Any, Any, Any]:
        """For each entry of these columns' gradients: which column, which unknown, where in `gradients`."""
        first = cython.declare(cython.int[::1], np.empty(len(columns), dtype=np.intc))
        counts = cython.declare(cython.int[::1], np.empty(len(columns), dtype=np.intc))
        j: cython.int
        for k in range(first.shape[0]):
            j = columns[k]
            first[k], counts[k] = self.first[j], self.last[j] - self.first[j]
        owners = np.repeat(np.arange(len(columns)), counts)
        places = np.arange(len(owners)) + (np.asarray(first) + counts - np.cumsum(counts))[owners]
        return owners, self.pattern[places], places

    def hessian_pattern(self) -> tuple[Any, Any]:
        """The rows and the columns of the lower triangle. It must be called before `hessian`."""
        ones, others = [], []
        for s in range(self.length):
            j = self.order[s]
            if j < self.graph.real:
                ones.append(self.left[j])
                others.append(self.right[j])
                if self.graph.links[self.graph.definer[j]].op == PRODUCT:
                    ones.append(self.right[j])
                    others.append(self.left[j])
        self.terms, self.other = len(ones), self.memory.copy_ints(others)
        self.weight = self.memory.doubles(self.terms)
        terms, unknowns, places = self.jacobian_pattern(ones)
        ranks = np.argsort(unknowns, kind="stable")
        self.holder_term = self.memory.copy_ints(terms[ranks])
        self.holder_entry = self.memory.copy_ints(places[ranks])
        self.holder_start = self.memory.copy_ints(
            np.searchsorted(unknowns[ranks], np.arange(self.unknowns + 1))
        )
        ends, columns = [0], []
        for i in range(self.unknowns):
            for h in range(self.holder_start[i], self.holder_start[i + 1]):
                node = self.other[self.holder_term[h]]
                for k in range(self.first[node], self.last[node]):
                    if self.index[k] <= i and self.mark[self.index[k]] != -i - 1:
                        self.mark[self.index[k]] = -i - 1
                        columns.append(self.index[k])
            ends.append(len(columns))
        self.row_start, self.row_index = self.memory.copy_ints(ends), self.memory.copy_ints(columns)
        return np.repeat(np.arange(self.unknowns), np.diff(ends)), np.array(columns, dtype=int)

    def flatten(self, columns: Any) -> None:
        """From now on, these curves and no others are read as their tangents at the last point."""
        j: cython.int
        for j in range(self.graph.real):
            self.flat[j] = 0
        for j in columns:
            self.flat[j], self.anchor[j] = 1, self.value[self.left[j]]

    def values(self, unknowns: Any) -> Any:
        """Every node. Stand-ins that `unknowns` leaves out take the values of their columns."""
        given = cython.declare(cython.const[cython.double][::1], np.ascontiguousarray(unknowns, dtype=float))
        if given.shape[0] != self.free and given.shape[0] != self.unknowns:
            raise ValueError(f"expected {self.unknowns} values, got {given.shape[0]}")
        for i in range(given.shape[0]):
            self.value[self.source[i]] = given[i]
        for s in range(self.length):
            j = self.order[s]
            if j >= self.graph.real:
                self.value[j] = self.graph.sums.at(j, self.value)
                continue
            if given.shape[0] < self.unknowns:
                link = self.graph.links + self.graph.definer[j]
                self.value[self.left[j]], self.value[self.right[j]] = self.value[link.a], self.value[link.b]
            self.apply(j)
        self.work += 20 * self.length
        return dump(self.value, self.nodes)

    def apply(self, j: int) -> None:
        link = self.graph.links + self.graph.definer[j]
        a, b = self.value[self.left[j]], self.value[self.right[j]]
        if link.op == PRODUCT:
            self.value[j], self.by_left[j], self.by_right[j] = a * b, b, a
        elif link.op == MAXIMUM:
            self.value[j], self.by_left[j] = max(a, b), 1.0 if a >= b else 0.0
            self.by_right[j] = 1.0 - self.by_left[j]
        else:
            at = self.anchor[j] if self.flat[j] else a
            rate = curves.slope(link.op, link.p, at)
            self.by_left[j] = rate if finite(rate) else 0.0
            self.value[j] = curves.value(link.op, link.p, at) + self.by_left[j] * (a - at)

    def scatter(self, node: int, factor: float) -> None:
        if factor != 0.0:
            for k in range(self.first[node], self.last[node]):
                self.dense[self.index[k]] += factor * self.slope[k]

    def gradients(self) -> Any:
        """The entries of every gradient, at the last point."""
        for s in range(self.length):
            j = self.order[s]
            if j >= self.graph.real:
                for k in range(self.graph.sums.start[j], self.graph.sums.start[j + 1]):
                    self.scatter(self.graph.sums.index[k], self.graph.sums.coefficient[k])
            else:
                self.scatter(self.left[j], self.by_left[j])
                self.scatter(self.right[j], self.by_right[j])
            for k in range(self.first[j], self.last[j]):
                self.slope[k], self.dense[self.index[k]] = self.dense[self.index[k]], 0.0
        self.work += 5 * self.used
        return dump(self.slope, self.used)

    def hessian(self, weights: Any) -> Any:
        """Of the sum of weight * node, at the point of the last `gradients`."""
        load(self.adjoint, self.nodes, weights)
        term = self.terms
        for s in range(self.length - 1, -1, -1):
            j = self.order[s]
            weight = self.adjoint[j]
            if j >= self.graph.real:
                for k in range(self.graph.sums.start[j], self.graph.sums.start[j + 1]):
                    self.adjoint[self.graph.sums.index[k]] += weight * self.graph.sums.coefficient[k]
                continue
            self.adjoint[self.left[j]] += weight * self.by_left[j]
            self.adjoint[self.right[j]] += weight * self.by_right[j]
            link = self.graph.links + self.graph.definer[j]
            term -= 2 if link.op == PRODUCT else 1
            if link.op == PRODUCT:
                self.weight[term] = self.weight[term + 1] = weight
            elif link.op == MAXIMUM or self.flat[j]:
                self.weight[term] = 0.0
            else:
                weight *= bend(link.op, link.p, self.value[self.left[j]])
                self.weight[term] = weight if finite(weight) else 0.0
        entries = np.empty(self.row_start[self.unknowns])
        view = cython.declare(cython.double[::1], entries)
        for i in range(self.unknowns):
            for h in range(self.holder_start[i], self.holder_start[i + 1]):
                node = self.other[self.holder_term[h]]
                weight = self.weight[self.holder_term[h]] * self.slope[self.holder_entry[h]]
                self.work += 2 * (self.last[node] - self.first[node])
                for k in range(self.first[node], self.last[node]):
                    if self.index[k] <= i:
                        self.dense[self.index[k]] += weight * self.slope[k]
            for k in range(self.row_start[i], self.row_start[i + 1]):
                view[k], self.dense[self.row_index[k]] = self.dense[self.row_index[k]], 0.0
        return entries
