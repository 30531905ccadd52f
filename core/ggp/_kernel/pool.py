"""The cuts of one node."""

from typing import Any

import cython
import numpy as np
from cython.cimports.ggp._kernel.common import Row
from cython.cimports.ggp._kernel.memory import Memory

ROW = np.dtype(
    [("columns", np.intc, 3), ("link", np.intc), ("weights", float, 3), ("side", float), ("norm", float)]
)


class Pool:
    """Up to `capacity` rows. Further ones are left out, which only weakens a relaxation."""

    def __init__(self, capacity: int) -> None:
        self.memory = Memory()
        self.rows = self.memory.rows(capacity)
        self.count, self.capacity = 0, capacity

    def add(self, row: Any) -> bool:
        if self.count == self.capacity:
            return False
        self.rows[self.count] = row[0]
        self.count += 1
        return True

    def take(self) -> Any:
        """Empty the pool into an array of `ROW`."""
        size, self.count = self.count * cython.sizeof(Row), 0
        return np.frombuffer(cython.cast(cython.p_char, self.rows)[:size], dtype=ROW)
