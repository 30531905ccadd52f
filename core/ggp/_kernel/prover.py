"""The steps of a node that a certificate can hold. Whatever narrows the box here goes through the journal."""

from typing import Any

import cython
from cython.cimports.ggp._kernel.box import Box
from cython.cimports.ggp._kernel.branching import Branching
from cython.cimports.ggp._kernel.combination import Combination
from cython.cimports.ggp._kernel.common import FAILED, INFEASIBLE, SOLVED, UNBOUNDED, Row, clip
from cython.cimports.ggp._kernel.deduction import Deduction
from cython.cimports.ggp._kernel.journal import BY_SPLIT, Journal
from cython.cimports.ggp._kernel.memory import Memory
from cython.cimports.ggp._kernel.relaxation import LinearRelaxation
from cython.cimports.libc.math import INFINITY, fabs


class Prover:
    """`bound` is the node's, and `fact` is the journal's reason for it. If `past_cutoff`, solves go on
    above the cutoff.

    Each method that returns a truth value returns false to say that the box is proved empty.
    """

    def __init__(self, box: Box) -> None:
        self.memory = Memory()
        self.box, self.journal = box, Journal(box)
        self.graph = self.box.graph
        self.linear, self.branching = LinearRelaxation(box), Branching(box)
        self.deduction, self.combination = (
            Deduction(self.journal),
            Combination(self.journal, self.linear),
        )
        self.point = self.memory.doubles(self.graph.size)
        self.bound, self.fact, self.solved = self.box.lower[self.graph.objective], 0.0, False
        self.branching.measure_root()
        self.past_cutoff = False

    def work(self) -> float:
        return self.box.work + self.linear.work()

    def state(self) -> Any:
        return self.journal.state(), self.bound, self.fact

    def set_state(self, state: Any) -> None:
        self.journal.set_state(state[0])
        self.bound, self.fact = state[1], state[2]

    def basis(self) -> bytes:
        size = self.graph.real * cython.sizeof(Row) if self.linear.warm else 0
        return cython.cast(cython.p_char, self.linear.simplex.basis.rows)[:size]

    def set_basis(self, rows: bytes) -> None:
        self.linear.warm = len(rows) > 0
        if self.linear.warm:
            self.linear.simplex.start_from(cython.cast(cython.pointer(Row), cython.cast(cython.p_char, rows)))

    def save_vertex(self) -> None:
        self.linear.save()

    def restore_vertex(self) -> None:
        self.linear.restore()

    def split(self, j: int, side: int, value: float) -> bool:
        """Keep the part up to `value` (0), or that from it on (1). Its fact is the journal's next."""
        nonempty = self.journal.narrow(2 * j + 1 - side, value)
        if not self.journal.target_count:
            self.journal.conclude(j)
        self.journal.commit(BY_SPLIT, j, side)
        self.box.touch(j)
        return nonempty

    def touch(self, j: int) -> None:
        self.box.touch(j)

    def relax(self, rounds: int) -> bool:
        """Propagate, solve, and narrow by reduced costs."""
        objective, self.solved = self.graph.objective, False
        if not self.deduction.propagate():
            return False
        if self.box.lower[objective] > self.bound:
            self.bound, self.fact = self.box.lower[objective], self.journal.reason[2 * objective]
        count, outcome = cython.declare(cython.int, rounds), cython.declare(cython.int)
        with cython.nogil:
            outcome = self.solve_past_cutoff(count) if self.past_cutoff else self.linear.solve(count)
        self.box.shrinkage, self.solved = 0.0, outcome == SOLVED
        proved = self.linear.bound
        if proved > -INFINITY and not self.combination.record(proved):
            return False
        if outcome != INFEASIBLE and proved > -INFINITY and self.combination.bound > self.bound:
            self.bound, self.fact = self.combination.bound, self.combination.fact
        return True

    def solve_past_cutoff(self, rounds: int) -> int:
        """As `linear.solve`, but with no row for the cutoff: multipliers are easier to repair than a ray."""
        objective, level, slow = self.graph.objective, -INFINITY, 0
        cutoff, self.box.upper[objective] = self.box.upper[objective], INFINITY
        outcome = self.linear.solve(1)
        for _ in range(rounds if outcome == SOLVED else 0):
            before, level = level, self.linear.simplex.value[objective]
            slow = slow + 1 if level - before < 0.01 * min(cutoff - level, 0.1) else 0
            if (
                level > cutoff + 1e-6
                or slow > 1
                or not self.linear.envelope.separate(self.linear.simplex.value)
            ):
                break
            outcome = self.linear.simplex.solve(self.linear.limit)
            if outcome != SOLVED:
                break
        if level > -INFINITY:
            outcome = self.linear.refine(1)
            self.linear.warm = outcome != FAILED
        self.box.upper[objective] = cutoff
        return outcome

    def read_vertex(self) -> None:
        """Take the last solve's point and prices, for `rank`."""
        for i in range(self.graph.link_count):
            self.branching.price[i] = 0.0
        if self.solved:
            self.linear.read_prices(self.branching.price)
        for j in range(self.graph.size):
            lower, upper = self.box.lower[j], self.box.upper[j]
            middle = 0.5 * (lower + upper) if upper - lower < 1e20 else 0.0
            self.point[j] = clip(self.linear.simplex.value[j] if self.solved else middle, lower, upper)

    def shrinkage(self) -> float:
        """The largest share of a range that has gone since the last solve."""
        return self.box.shrinkage

    def rank(self, blind: bool) -> list[int]:
        """The columns worth splitting, best first."""
        if blind:
            self.branching.rank_blind()
        else:
            self.branching.rank(self.point)
        return [self.branching.candidates[k] for k in range(self.branching.count)]

    def is_fractional(self) -> bool:
        """Whether `rank` gave integers at fractional values."""
        return self.branching.fractional

    def cut(self, j: int) -> tuple[float, float]:
        return self.branching.split(j, self.point[j])

    def pseudocost(self, j: int, side: int) -> tuple[float, float]:
        """What a split's gain is proportional to, and the gain that is expected."""
        return self.branching.unit(j, side, self.point), self.branching.estimate(j, side, self.point)

    def learn(self, j: int, side: int, unit: float, gain: float) -> None:
        self.branching.learn(j, side, unit, gain)

    def measure_root(self) -> None:
        self.branching.measure_root()

    def optimise(self, columns: list[int] | None) -> bool:
        """Minimise and maximise these columns over the relaxation, or else all that may gain."""
        linear, simplex = self.linear, self.linear.simplex
        if not linear.warm:
            return True
        if columns is None:
            linear.want_all()
        for column in columns or ():
            linear.want(column)
        linear.note_attained()
        wanted, nonempty = linear.wanted, True
        while True:
            slot, nearest = -1, INFINITY
            for end in range(2 * self.graph.size):
                if wanted[end >> 1] & (1 + (end & 1)):
                    distance = min(
                        fabs(simplex.value[end >> 1] - self.journal.end(end)) / simplex.scale[end >> 1], 2.0
                    )
                    if distance < nearest:
                        slot, nearest = end, distance
            if slot < 0:
                return nonempty
            wanted[slot >> 1] = wanted[slot >> 1] & ~(1 + (slot & 1))
            if nonempty and linear.warm and not self.box.watch.expired():
                simplex.aim(slot >> 1, -1.0 if slot & 1 else 1.0)
                outcome = simplex.run_primal(linear.limit)
                if outcome == SOLVED:
                    linear.note_attained()
                if outcome != UNBOUNDED:
                    proved, linear.warm = linear.prove(), outcome == SOLVED
                    nonempty = proved == -INFINITY or self.combination.record(proved)
