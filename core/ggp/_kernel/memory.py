"""C arrays that live as long as their owner, and copies between them and NumPy."""

from typing import Any

import cython
import numpy as np
from cython.cimports.ggp._kernel.common import Link, Row


class Memory:
    """Hands out zeroed arrays, and frees them all when it is collected."""

    def __init__(self) -> None:
        self.blocks: list[Any] = []

    def allocate(self, size: int) -> Any:
        block = np.zeros(size // 8 + 1)
        self.blocks.append(block)
        view = cython.declare(cython.double[::1], block)
        return cython.address(view[0])

    def doubles(self, count: int) -> Any:
        return cython.cast(cython.p_double, self.allocate(count * cython.sizeof(cython.double)))

    def ints(self, count: int) -> Any:
        return cython.cast(cython.p_int, self.allocate(count * cython.sizeof(cython.int)))

    def rows(self, count: int) -> Any:
        return cython.cast(cython.pointer(Row), self.allocate(count * cython.sizeof(Row)))

    def links(self, count: int) -> Any:
        return cython.cast(cython.pointer(Link), self.allocate(count * cython.sizeof(Link)))

    def copy_doubles(self, values: Any) -> Any:
        target = self.doubles(len(values))
        load(target, len(values), values)
        return target

    def copy_ints(self, values: Any) -> Any:
        view = cython.declare(cython.const[cython.int][::1], np.ascontiguousarray(values, dtype=np.intc))
        target = self.ints(view.shape[0])
        for i in range(view.shape[0]):
            target[i] = view[i]
        return target


def load(target: Any, count: int, values: Any) -> int:
    view = cython.declare(cython.const[cython.double][::1], np.ascontiguousarray(values, dtype=np.float64))
    if view.shape[0] != count:
        raise ValueError(f"expected {count} values, got {view.shape[0]}")
    for i in range(count):
        target[i] = view[i]
    return 0


def dump(source: Any, count: int) -> Any:
    values = np.empty(count)
    view = cython.declare(cython.double[::1], values)
    for i in range(count):
        view[i] = source[i]
    return values
