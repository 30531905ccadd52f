"""What the tree needs from a relaxation that is solved outside the compiled loop."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

from ggp._subsolvers.protocols import Vector


class Relaxed(NamedTuple):
    """No feasible point of the box has an objective below `bound`; +inf says that there is none.

    `point` has a value for every column of the form, and guides branching and the search for feasible points.
    `prices` says, for each link, how fast the bound would rise as the link's relaxation tightened.
    `candidate` holds unknowns that should be feasible, for the search to judge. `split` is a column
    that should be branched on, or -1. With `again` the node is solved once more before it is split. `work` is
    what the solve cost, in the tree's units, if that is known.
    """

    bound: float = -math.inf
    point: Vector | None = None
    prices: Vector | None = None
    candidate: Vector | None = None
    split: int = -1
    again: bool = False
    work: float = 0.0


class Relaxation(Protocol):
    """Built on a form and the `Box` in which the tree keeps the node at hand. It may tighten that box.

    The upper end of the objective column's range is the cutoff: points above it may be lost.
    """

    def solve(self, depth: int, time_limit: float) -> Relaxed:
        """When in doubt, return `Relaxed()`."""
