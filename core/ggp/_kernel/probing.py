"""Strong branching: solve both children of a few candidates before committing to one."""

from typing import Any

import cython
from cython.cimports.ggp._kernel.box import Box
from cython.cimports.ggp._kernel.branching import Branching
from cython.cimports.ggp._kernel.common import finite
from cython.cimports.ggp._kernel.memory import Memory
from cython.cimports.ggp._kernel.relaxation import LinearRelaxation
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.string import memcpy

RELIABLE = cython.declare(cython.int, 4)  # probes of a column before its pseudocosts are believed
LOOKAHEAD = cython.declare(cython.int, 4)  # candidates without an improvement before the choice is final


class Probing:
    """Every point of a box lies in one of its two children.

    So the box may shrink to the hull of the children's propagated boxes, leaving out a child that is proved
    empty, and its bound may rise to the lesser of theirs.
    """

    def __init__(self, box: Box, branching: Branching, linear: LinearRelaxation) -> None:
        self.memory = Memory()
        self.box, self.branching, self.linear = box, branching, linear
        self.size = self.box.graph.size
        self.bounds, self.chosen, self.cut = [0.0, 0.0], [0.0, 0.0], [0.0, 0.0]
        self.lower, self.upper = self.memory.doubles(self.size), self.memory.doubles(self.size)
        self.hull_lower, self.hull_upper = self.memory.doubles(self.size), self.memory.doubles(self.size)

    def choose(self, value: Any, bound: float, most: int) -> bool:
        """Set `choice`, its `cut`, the children's bounds `chosen`, and `bound`. False if the box is empty.

        `choice` is -1 if a child was empty, so that the smaller box should be solved again.
        """
        cutoff, best, idle, saved = self.box.upper[self.box.graph.objective], -1.0, 0, False
        self.bound = bound
        for place in range(self.branching.count):
            j, score = self.branching.candidates[place], self.branching.score[place]
            self.bounds[0] = self.bounds[1] = bound
            # Probing shrinks the box, which would move the cut: the children's bounds belong to this one.
            left, right = self.branching.split(j, value[j])
            if most > 0 and self.branching.probes[j] < RELIABLE and self.branching.splittable(j):
                if not saved:
                    self.linear.save()
                saved, most = True, most - 1
                self.branching.probes[j] = self.branching.probes[j] + 1.0
                if not self.probe(j, left, right):
                    return False
                self.bound = max(self.bound, min(self.bounds[0], self.bounds[1]))
                score = 1.0
                for side in range(2):
                    gain = gained(bound, self.bounds[side], cutoff, not self.branching.fractional)
                    self.branching.learn(j, side, self.branching.unit(j, side, value), gain)
                    score *= gain + 0.01 * self.branching.estimate(j, side, value)
                if max(self.bounds[0], self.bounds[1]) == INFINITY:
                    self.choice = -1
                    return True
            idle += 1
            if score > best or place == 0:
                best, idle, self.choice = score, 0, j
                self.chosen[0], self.chosen[1] = self.bounds[0], self.bounds[1]
                self.cut[0], self.cut[1] = left, right
            if idle >= LOOKAHEAD or self.box.watch.expired():
                break
        return True

    def probe(self, j: int, left: float, right: float) -> bool:
        length = self.size * cython.sizeof(cython.double)
        shrinkage = self.box.shrinkage
        memcpy(self.lower, self.box.lower, length)
        memcpy(self.upper, self.box.upper, length)
        for i in range(self.size):
            self.hull_lower[i], self.hull_upper[i] = INFINITY, -INFINITY
        for side in range(2):
            self.bounds[side] = INFINITY
            if self.box.narrow(j, right if side else -INFINITY, INFINITY if side else left):
                self.box.touch(j)
                if self.box.propagate():
                    self.linear.hasty = self.linear.simplex.basis.sparse
                    self.linear.solve(2)
                    self.linear.hasty = False
                    self.bounds[side] = max(self.linear.bound, self.box.lower[self.box.graph.objective])
                    self.linear.restore()
            if self.bounds[side] > self.upper[self.box.graph.objective]:
                self.bounds[side] = INFINITY
            else:
                for i in range(self.size):
                    self.hull_lower[i] = min(self.hull_lower[i], self.box.lower[i])
                    self.hull_upper[i] = max(self.hull_upper[i], self.box.upper[i])
            memcpy(self.box.lower, self.lower, length)
            memcpy(self.box.upper, self.upper, length)
            self.box.mark_all(False)
        self.box.shrinkage = shrinkage
        if min(self.bounds[0], self.bounds[1]) == INFINITY:
            return False
        for i in range(self.size):
            if not self.box.narrow(i, self.hull_lower[i], self.hull_upper[i]):
                return False
        return True


def gained(before: float, after: float, cutoff: float, relative: bool) -> float:
    """How far a bound rose: as a share of the gap if `relative`, since spatial gains shrink with the box."""
    if not finite(before):
        return 1.0 if after > before else 0.0
    room = cutoff - before if finite(cutoff) else 0.1 * fabs(before) + 1e-3
    gain = max(after - before, 0.0)
    gain = min(gain, room) if finite(cutoff) or not finite(gain) else gain
    return min(gain / (room + 1e-200), 1.0) if relative else gain
