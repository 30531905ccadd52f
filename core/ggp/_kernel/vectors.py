"""A list of sparse vectors that grows at its end."""

from typing import Any

import cython
from cython.cimports.ggp._kernel.memory import Memory
from cython.cimports.ggp._kernel.vectors import CANCELLED
from cython.cimports.libc.math import fabs
from cython.cimports.libc.stdlib import free, realloc
from cython.cimports.libc.string import memcpy


class Vectors:
    """Up to `most` of them. To add one: `reserve` room, `put` its entries, and `close` it."""

    def __init__(self, most: int) -> None:
        self.memory = Memory()
        self.start = self.memory.ints(most + 2)
        self.count = self.used = self.capacity = 0
        if not self.reserve(1):
            raise MemoryError

    def __dealloc__(self) -> None:
        free(self.index)
        free(self.value)

    def clear(self) -> None:
        self.count = self.used = 0

    def reserve(self, entries: int) -> bool:
        """False if there is no memory for so many more."""
        if self.used + entries <= self.capacity:
            return True
        if entries > 500_000_000 - self.used:
            return False
        capacity = 2 * (self.used + entries)
        index = cython.cast(cython.p_int, realloc(self.index, capacity * cython.sizeof(cython.int)))
        if not index:
            return False
        self.index: Any = index
        value = cython.cast(cython.p_double, realloc(self.value, capacity * cython.sizeof(cython.double)))
        if not value:
            return False
        self.value: Any = value
        self.capacity = capacity
        return True

    def put(self, place: int, value: float) -> None:
        self.index[self.used], self.value[self.used] = place, value
        self.used += 1

    def close(self) -> None:
        self.count += 1
        self.start[self.count] = self.used

    def copy(self, other: "Vectors") -> bool:
        self.clear()
        if not self.reserve(other.used + 1):
            return False
        self.count, self.used = other.count, other.used
        memcpy(self.start, other.start, (self.count + 1) * cython.sizeof(cython.int))
        if self.used:
            memcpy(self.index, other.index, self.used * cython.sizeof(cython.int))
            memcpy(self.value, other.value, self.used * cython.sizeof(cython.double))
        return True

    def transpose(self, other: "Vectors", labels: Any) -> bool:
        """Become the transpose of a square `other`, with labels[v] for its vector v, or v without labels."""
        self.clear()
        if not self.reserve(other.used + 1):
            return False
        self.count, self.used, ends = other.count, other.used, self.start
        for v in range(self.count + 1):
            ends[v] = 0
        for e in range(self.used):
            ends[other.index[e]] += 1
        for v in range(self.count):
            ends[v + 1] += ends[v]
        for v in range(self.count):
            for e in range(other.start[v], other.start[v + 1]):
                place = ends[other.index[e]] - 1
                ends[other.index[e]] = place
                self.index[place], self.value[place] = labels[v] if labels else v, other.value[e]
        return True

    def scatter(self, v: int, factor: float, target: Any, size: Any) -> None:
        """target -= factor * vector v. `size` adds up the sizes of the terms."""
        index, value = self.index, self.value
        for e in range(self.start[v], self.start[v + 1]):
            term = factor * value[e]
            target[index[e]] -= term
            size[index[e]] += fabs(term)

    def remainder(self, v: int, total: float, source: Any) -> float:
        """total - source . vector v, or zero if that is only rounding noise."""
        index, value, size = self.index, self.value, 0.0
        for e in range(self.start[v], self.start[v + 1]):
            term = value[e] * source[index[e]]
            total -= term
            size += fabs(term)
        return total if fabs(total) > CANCELLED * size else 0.0
