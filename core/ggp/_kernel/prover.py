"""The steps of a node that a certificate can hold. Whatever narrows the box here goes through the journal."""

from typing import Any

import cython
from cython.cimports.ggp._kernel.box import Box
from cython.cimports.ggp._kernel.branching import Branching
from cython.cimports.ggp._kernel.certificate import Certificate
from cython.cimports.ggp._kernel.combination import Combination
from cython.cimports.ggp._kernel.common import INFEASIBLE, SOLVED, UNBOUNDED, Row, clip
from cython.cimports.ggp._kernel.deduction import Deduction
from cython.cimports.ggp._kernel.journal import BY_SPLIT, Journal
from cython.cimports.ggp._kernel.memory import Memory, load
from cython.cimports.ggp._kernel.relaxation import LinearRelaxation
from cython.cimports.libc.math import INFINITY, fabs


class Prover:
    """`bound` is the node's, and `fact` is the journal's reason for it. Unless `compiled`, there is no
    `linear` relaxation, and multipliers come from outside.

    Each method that returns a truth value returns false to say that the box is proved empty.
    """

    def __init__(self, box: Box, compiled: bool) -> None:
        self.memory = Memory()
        self.box, self.journal = box, Journal(box)
        self.graph = self.box.graph
        self.branching = Branching(box)
        if compiled:
            self.linear = LinearRelaxation(box)
        self.deduction, self.combination = Deduction(self.journal), Combination(self.journal)
        self.point = self.memory.doubles(self.graph.size)
        self.bound, self.fact, self.solved = self.box.lower[self.graph.objective], 0.0, False
        self.branching.measure_root()

    def work(self) -> float:
        return self.box.work + (0.0 if self.linear is None else self.linear.work())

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

    def propagate(self) -> bool:
        objective = self.graph.objective
        if not self.deduction.propagate():
            return False
        if self.box.lower[objective] > self.bound:
            self.bound, self.fact = self.box.lower[objective], self.journal.reason[2 * objective]
        return True

    def relax(self, rounds: int) -> bool:
        """Propagate, solve, and narrow by reduced costs."""
        self.solved = False
        if not self.propagate():
            return False
        count, outcome = cython.declare(cython.int, rounds), cython.declare(cython.int)
        with cython.nogil:
            outcome = self.linear.solve(count)
        self.box.shrinkage, self.solved = 0.0, outcome == SOLVED
        proved = self.linear.bound
        if proved > -INFINITY and not self.record(proved):
            return False
        if outcome != INFEASIBLE and proved > -INFINITY:
            self.raise_bound()
        return True

    def record(self, proved: float) -> bool:
        """Use the multipliers with which the simplex has just proved this bound."""
        repair = self.linear.repair
        self.combination.begin(repair.column, repair.sign, 0.0)
        if repair.column < 0:
            self.combination.add(repair.first, 1.0)
        for k in range(self.graph.real):
            self.combination.add(repair.basis.rows + k, repair.multipliers[k])
        return self.combination.record(proved, repair.certificate.cleared, self.linear.simplex.value)

    def set_multipliers(self, multipliers: Any) -> None:
        """Replace the solve's by repaired ones. A ray has one more, for the row that could not enter."""
        n = self.graph.real
        scale = multipliers[n] if len(multipliers) > n and multipliers[n] > 0 else 1.0
        for k in range(n):
            self.linear.repair.multipliers[k] = multipliers[k] / scale

    def combine(
        self, column: int, sign: float, rows: Any, multipliers: Any, radii: Any, cleared: Any, constant: float
    ) -> bool:
        """Use multipliers from outside, as `Certificate.prove_repaired` takes them."""
        certificate = cython.declare(Certificate, Certificate(self.box))
        proved = certificate.prove_repaired(column, sign, rows, multipliers, radii, cleared, constant)
        cut_count = ((rows["link"] >= 0) & (multipliers > 0)).sum()
        if proved == -INFINITY or cut_count > 2 * self.graph.size:  # more than a record has room for
            return True
        raw = cython.declare(bytes, rows.tobytes())
        cuts = cython.cast(cython.pointer(Row), cython.cast(cython.p_char, raw))
        self.combination.begin(column, sign, constant)
        for k in range(len(rows)):
            self.combination.add(cuts + cython.cast(cython.Py_ssize_t, k), multipliers[k])
        if not self.combination.record(proved, certificate.cleared, self.point):
            return False
        if column == self.graph.objective:
            self.raise_bound()
        return True

    def raise_bound(self) -> None:
        if self.combination.bound > self.bound:
            self.bound, self.fact = self.combination.bound, self.combination.fact

    def set_vertex(self, point: Any) -> None:
        """Take a relaxed point from outside."""
        load(self.point, self.graph.size, point)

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

    def is_splittable(self, j: int) -> bool:
        return self.branching.splittable(j)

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
                    nonempty = proved == -INFINITY or self.record(proved)
