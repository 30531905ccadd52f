"""A point that moves one variable at a time, for the price of what that variable touches."""

from typing import Any

import cython
import numpy as np
from cython.cimports.ggp._kernel.common import clip
from cython.cimports.ggp._kernel.graph import link_value
from cython.cimports.ggp._kernel.memory import Memory
from cython.cimports.ggp._kernel.tape import Tape
from cython.cimports.libc.math import fabs

DEEPEST = cython.declare(cython.int, 200)  # columns that are computed one from another


class Walk:
    """`readers` is a CSR matrix with a row for each column: those computed from it, and its coefficients.

    `cost` adds up price * clip(column, priced_from, priced_to). A column that is outside its `ranges` is
    listed in `violated`, and `penalty` adds up the weighted misses.
    """

    def __init__(self, tape: Tape, readers: Any, ranges: Any, prices: Any) -> None:
        self.memory, self.tape = Memory(), tape
        self.graph, self.value = self.tape.graph, self.tape.value
        self.start, self.readers = (
            self.memory.copy_ints(readers.indptr),
            self.memory.copy_ints(readers.indices),
        )
        self.coefficient = self.memory.copy_doubles(readers.data)
        self.lower, self.upper = self.memory.copy_doubles(ranges[0]), self.memory.copy_doubles(ranges[1])
        self.price = self.memory.copy_doubles(prices[0])
        self.priced_from = self.memory.copy_doubles(prices[1])
        self.priced_to = self.memory.copy_doubles(prices[2])
        self.weight = self.memory.copy_doubles(np.isfinite(ranges).any(axis=0))
        self.violated, self.place = self.memory.ints(self.graph.size), self.memory.ints(self.graph.size)
        self.capacity = 10_000 + 2 * len(readers.data)
        self.changed, self.earlier = self.memory.ints(self.capacity), self.memory.doubles(self.capacity)
        self.violated_count = self.length = 0
        self.cost = self.penalty = self.work = 0.0

    def restart(self, x: Any) -> bool:
        """Compute everything afresh, which also clears the rounding errors. False on an overflow."""
        evaluated = self.tape.evaluate(x)
        self.violated_count = self.length = 0
        self.cost = self.penalty = 0.0
        for j in range(self.graph.size):
            if self.price[j] != 0.0:
                self.cost += self.price[j] * clip(self.value[j], self.priced_from[j], self.priced_to[j])
            if self.miss(j, self.value[j]) > 0.0:
                self.penalty += self.weight[j] * self.miss(j, self.value[j])
                self.place[j], self.violated[self.violated_count] = self.violated_count, j
                self.violated_count += 1
        self.work += 30 * self.graph.size
        return evaluated

    def miss(self, j: int, value: float) -> float:
        return max(self.lower[j] - value, value - self.upper[j], 0.0)

    def move(self, j: int, value: float, depth: int) -> bool:
        """Set column j and all that depends on it. After False, the move must be undone."""
        change = value - self.value[j]
        if self.length == self.capacity or depth > DEEPEST or not fabs(value) < 1e30:
            return False
        self.changed[self.length], self.earlier[self.length] = j, self.value[j]
        self.length += 1
        self.assign(j, value)
        for e in range(self.start[j], self.start[j + 1]):
            reader = self.readers[e]
            if reader >= self.graph.real:
                result = self.value[reader] + self.coefficient[e] * change
            else:
                result = link_value(self.graph.links + self.graph.definer[reader], self.value)
            if result != self.value[reader] and not self.move(reader, result, depth + 1):
                return False
        self.work += 20 + 8 * (self.start[j + 1] - self.start[j])
        return True

    def undo(self, length: int) -> None:
        """Go back to where `length` changes had been made."""
        while self.length > length:
            self.length -= 1
            self.assign(self.changed[self.length], self.earlier[self.length])

    def assign(self, j: int, value: float) -> None:
        earlier, self.value[j] = self.value[j], value
        if self.price[j] != 0.0:
            least, most = self.priced_from[j], self.priced_to[j]
            self.cost += self.price[j] * (clip(value, least, most) - clip(earlier, least, most))
        if self.weight[j] == 0.0:
            return
        before, after = self.miss(j, earlier), self.miss(j, value)
        self.penalty += self.weight[j] * (after - before)
        if after > 0.0 and not before > 0.0:
            self.place[j], self.violated[self.violated_count] = self.violated_count, j
            self.violated_count += 1
        elif before > 0.0 and not after > 0.0:
            self.violated_count -= 1
            last = self.violated[self.violated_count]
            self.violated[self.place[j]], self.place[last] = last, self.place[j]
