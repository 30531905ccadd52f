"""A subsolver's word for a bound, which is taken only if our own search does not prove one."""

from __future__ import annotations

import math
from typing import NamedTuple

from ggp._state.incumbent import Incumbent

EFFORT = 1e9  # units of work that the tree spends before the word is taken
LAST_EFFORT = 1e10  # the same, before the solve ends unproven because the word cannot be taken


class Claim(NamedTuple):
    """HiGHS's bound on the minimised objective. `doubt` says why it cannot be taken, or is empty."""

    bound: float
    doubt: str
    nodes: int

    def checked(self, incumbent: Incumbent) -> Claim:
        """With a doubt if the best point refutes it."""
        if not self.doubt and self.bound > 2 * incumbent.value - incumbent.short_of(0.1):
            return Claim(-math.inf, "HiGHS's bound cuts off a feasible point.", self.nodes)
        return self

    @property
    def effort(self) -> float:
        return LAST_EFFORT if self.doubt else EFFORT
