"""Points of a model in whole numbers, with no linear program: jumps that mend rows, then annealing.

While rows are violated, the best jump in one of them is taken, and a row that resists gains weight. Once all
hold, a random step and the jumps that mend what it breaks are accepted or undone as one move.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.ggp._kernel.common import clip
from cython.cimports.ggp._kernel.memory import Memory, dump, load
from cython.cimports.ggp._kernel.walk import Walk
from cython.cimports.ggp._kernel.watch import Watch
from cython.cimports.libc.math import INFINITY, ceil, fabs, log, pow

MENDING_TRIES, CHAIN_TRIES = cython.declare(cython.int, 24), cython.declare(cython.int, 3)  # jumps in a row
LONGEST_CHAIN = cython.declare(cython.int, 12)
HOT, COLD = cython.declare(cython.double, 0.5), cython.declare(cython.double, 0.03)  # of a typical loss


class Annealing:
    """`members` is a CSR matrix with a row for each column: its variables, and their constant slopes or 0.

    Variables with `lower` == `upper` stay where they are.
    """

    def __init__(self, walk: Walk, members: Any, lower: Any, upper: Any, watch: Watch) -> None:
        self.memory, self.walk, self.watch, self.n = Memory(), walk, watch, len(lower)
        free = np.flatnonzero(lower < upper)
        self.free, self.free_count = self.memory.copy_ints(free), len(free)
        self.start, self.members = (
            self.memory.copy_ints(members.indptr),
            self.memory.copy_ints(members.indices),
        )
        self.slope = self.memory.copy_doubles(members.data)
        sizes = abs(members).max(axis=1).toarray().ravel()
        self.unit = self.memory.copy_doubles(1.0 / np.where(sizes > 0, sizes, 1.0))
        for j in range(self.walk.graph.size):
            self.walk.weight[j] = self.walk.weight[j] * self.unit[j]
        self.low, self.high = self.memory.copy_doubles(lower), self.memory.copy_doubles(upper)
        self.best, self.held_until = self.memory.doubles(self.n), self.memory.doubles(self.n)
        self.clock, self.typical, self.least, self.random = 0.0, 0.0, INFINITY, 1

    def work(self) -> float:
        return self.walk.work

    def run(self, start: Any, budget: float) -> Any:
        """The best point met in about `budget` units of work, or None."""
        until = cython.declare(cython.double, self.work() + budget)
        load(self.best, self.n, start)
        self.least = INFINITY
        with cython.nogil:
            if self.free_count and self.walk.restart(self.best) and self.mend(until):
                self.cool(until)
        return dump(self.best, self.n) if self.least < INFINITY else None

    def uniform(self) -> float:
        self.random = self.random * cython.cast(cython.ulonglong, 6364136223846793005) + 1
        return ((self.random >> 11) + 0.5) / 9007199254740992.0

    def below(self, count: int) -> int:
        return min(cython.cast(cython.int, self.uniform() * count), count - 1)

    def mend(self, until: float) -> bool:
        """False if rows are still violated when the work is spent."""
        while self.walk.violated_count:
            self.clock += 1.0
            self.walk.work += 50.0
            if self.work() > until or (self.below(64) == 0 and self.watch.expired()):
                return False
            row = self.walk.violated[self.below(self.walk.violated_count)]
            loss = self.choose(row, MENDING_TRIES)
            if loss >= 0.0:
                self.walk.weight[row] = self.walk.weight[row] + self.unit[row]
                self.walk.penalty += self.unit[row] * self.walk.miss(row, self.walk.value[row])
            if loss < 0.0 or (loss < INFINITY and self.below(20) == 0):
                self.walk.move(self.choice, self.chosen_value, 0)
                self.walk.length, self.held_until[self.choice] = 0, self.clock + 2.0 + self.below(6)
        return True

    def cool(self, until: float) -> None:
        span, hot = until - self.work(), HOT * (0.5 + self.uniform())
        self.clock += 10.0
        while self.walk.restart(self.walk.value) and not self.walk.violated_count:
            self.record()
            pause = min(until, self.work() + max(0.02 * span, 300.0 * self.walk.graph.size))
            if self.work() >= until:
                return
            while self.work() < pause:
                if self.watch.expired():
                    return
                share = COLD * pow(hot / COLD, (until - self.work()) / span)
                for _ in range(16):
                    self.try_chain(share * self.typical)

    def try_chain(self, temperature: float) -> None:
        j, before = self.free[self.below(self.free_count)], self.walk.cost
        x, self.clock, self.walk.length = self.walk.value[j], self.clock + 1.0, 0
        step = 1.0 if x <= self.low[j] or (x < self.high[j] and self.below(2)) else -1.0
        self.held_until[j] = self.clock + 1.0
        self.walk.work += 40.0
        moved = cython.declare(cython.bint, self.walk.move(j, x + step, 0))
        for _ in range(LONGEST_CHAIN):
            if not (moved and self.walk.violated_count):
                break
            row = self.walk.violated[self.below(self.walk.violated_count)]
            moved = self.choose(row, CHAIN_TRIES) < INFINITY and self.walk.move(
                self.choice, self.chosen_value, 0
            )
            self.held_until[self.choice] = self.clock + 1.0
        loss = self.walk.cost - before
        if moved and not self.walk.violated_count:
            if loss > 0.0:  # about the median of the losses, which a few huge ones do not move
                self.typical = (
                    self.typical * (1.02 if loss > self.typical else 0.98) if self.typical else loss
                )
            if loss <= 0.0 or loss < -temperature * log(self.uniform()):
                self.record()
                return
        self.walk.undo(0)
        self.walk.cost = before

    def choose(self, row: int, most: int) -> float:
        """Set `choice` and `chosen_value` to the best of some jumps that help the row: its loss."""
        first, count = self.start[row], self.start[row + 1] - self.start[row]
        miss, length, least = self.walk.miss(row, self.walk.value[row]), self.walk.length, INFINITY
        cost, penalty, offset = self.walk.cost, self.walk.penalty, self.below(count + 1)
        way = 1.0 if self.walk.value[row] < self.walk.lower[row] else -1.0
        for s in range(count):
            e = first + (s + offset) % count
            j, slope = self.members[e], way * self.slope[e]
            x = self.walk.value[j]
            if slope != 0.0:
                step = ceil(miss / fabs(slope)) * (1.0 if slope > 0.0 else -1.0)
            else:
                step = 1.0 if x <= self.low[j] or (x < self.high[j] and self.below(2)) else -1.0
            target = clip(x + step, self.low[j], self.high[j])
            self.walk.work += 6.0
            if target == x or self.held_until[j] > self.clock:
                continue
            if self.walk.move(j, target, 0) and self.walk.miss(row, self.walk.value[row]) < miss:
                dearer = self.walk.cost - cost
                loss = self.walk.penalty - penalty + 0.1 * dearer / (fabs(dearer) + self.typical + 1e-100)
                if loss < least:
                    least, self.choice, self.chosen_value = loss, j, target
            self.walk.undo(length)
            self.walk.cost, self.walk.penalty = cost, penalty
            most -= 1
            if most <= 0 and least < INFINITY:
                break
        return least

    def record(self) -> None:
        if self.walk.cost < self.least:
            self.least = self.walk.cost
            for j in range(self.n):
                self.best[j] = self.walk.value[j]
