"""The multipliers of a linear solve, as a record of the journal.

Call `begin`, `add` for each row, and `record`. The bound is that of `Certificate`, worked out again from just
the ends that the record names as premises. The record's numbers are: how many cuts; (link, sign, slope,
slope, multiplier) for each; how many sums; (column, multiplier) for each; and the columns whose weight must
be made exactly zero.
"""

from typing import Any

import cython
from cython.cimports.ggp._kernel import curves
from cython.cimports.ggp._kernel.common import (
    ANCHOR,
    FIXED,
    MAXIMUM,
    PRODUCT,
    ROUNDING,
    down,
    finite,
    times,
    up,
)
from cython.cimports.ggp._kernel.deduction import is_worthwhile
from cython.cimports.ggp._kernel.journal import BY_MULTIPLIERS, Journal
from cython.cimports.ggp._kernel.memory import Memory
from cython.cimports.libc.math import INFINITY, fabs

NOISE = cython.declare(cython.double, 1e-8)  # of its terms: a smaller weight is the simplex's error
SPARED = cython.declare(cython.double, 1e-9)  # of a range: what a bound may lose to do with fewer premises


class Combination:
    """`weight` is on the real columns, and `side` on the sums' own ranges.

    `bound` is what the last record proved, and `fact` is its number if that bound is on the objective.
    """

    def __init__(self, journal: Journal) -> None:
        self.memory = Memory()
        self.journal = journal
        self.box = self.journal.box
        self.graph = self.box.graph
        self.weight, self.size = self.memory.doubles(self.graph.real), self.memory.doubles(self.graph.real)
        self.side, self.cleared = self.memory.doubles(self.graph.size), self.memory.ints(self.graph.real)
        self.constant = self.constant_size = self.error = self.bound = self.fact = 0.0

    def begin(self, goal: int, sign: float, constant: float) -> None:
        """Start a bound on sign * column `goal`, or on zero if that is -1. The rows add `constant` to it."""
        for j in range(self.graph.size):
            self.side[j] = 0.0
        for j in range(self.graph.real):
            self.weight[j] = self.size[j] = 0.0
        self.goal, self.sign = goal, sign
        self.constant, self.constant_size, self.error = constant, fabs(constant), 2.0 * ROUNDING
        self.journal.note(0.0)
        if goal >= 0:
            self.add_term(goal, sign)

    def record(self, proved: float, cleared: Any, value: Any) -> bool:
        """Use the multipliers that have proved this bound at the vertex `value`. False if the box is empty.

        `cleared` flags the columns that their repair has left no weight on.
        """
        graph, journal, goal, sign = self.graph, self.journal, self.goal, self.sign
        journal.numbers[0] = (journal.number_count - 1) // 5
        self.bound = min(self.evaluate(cleared, value), proved)
        place = journal.number_count
        journal.note(0.0)
        if 0 <= goal < graph.real:
            self.cleared[goal] = 0
        for j in range(graph.real, graph.size):
            spare = cython.declare(cython.bint, self.is_spare(j))
            if j == goal or self.side[j] != 0.0 or spare:
                journal.note(j)
                journal.note(self.side[j] + (sign if j == goal else 0.0))
            if spare:
                journal.rely(2 * j, False)
                journal.rely(2 * j + 1, False)
        journal.numbers[place] = (journal.number_count - place - 1) // 2
        for j in range(graph.real):
            if self.cleared[j]:
                journal.note(j)

        slot, limit, width = 2 * goal + (sign < 0.0), 0.0, 0.0
        if goal >= 0:
            limit, width = sign * journal.end(slot ^ 1), self.box.upper[goal] - self.box.lower[goal]
        nonempty = cython.declare(cython.bint, not self.bound > limit)
        slack = SPARED * min(width, fabs(self.bound)) if nonempty else 0.5 * (self.bound - limit)
        self.bound -= self.rely_for_columns(slack)
        if not nonempty:
            if goal >= 0:
                journal.rely(slot ^ 1, False)
                journal.conclude(goal)
            journal.closing = journal.conclude(-1)
        elif goal == graph.objective and self.bound > -INFINITY:
            self.fact = journal.conclude(goal)
            journal.rely(slot ^ 1, False)
            nonempty = self.tighten(up(limit - self.bound))
        elif goal >= 0 and is_worthwhile(self.box, slot, sign * self.bound):
            nonempty = journal.narrow(slot, sign * self.bound)
        journal.commit(BY_MULTIPLIERS, 0, 0)
        return nonempty

    def is_spare(self, j: int) -> bool:
        """Whether sum j is an equation on a cleared column. Its other unused columns are then cleared too."""
        sums, useful = self.graph.sums, False
        for k in range(
            sums.start[j], sums.start[j + 1] if self.box.upper[j] - self.box.lower[j] < 1e-9 else 0
        ):
            useful |= self.cleared[sums.index[k]] != 0 and self.size[sums.index[k]] > 0.0
        for k in range(sums.start[j], sums.start[j + 1] if useful else 0):
            self.cleared[sums.index[k]] |= self.size[sums.index[k]] == 0.0
        return useful

    def add(self, row: Any, multiplier: float) -> None:
        if row.link == ANCHOR or multiplier == 0.0 or (row.link < 0 and row.j0 < self.graph.real):
            return
        if row.link < 0:
            if finite(self.journal.end(2 * row.j0 + (multiplier * row.a0 > 0.0))) or row.link == FIXED:
                self.side[row.j0] += multiplier * row.a0
                self.add_term(row.j0, multiplier * row.a0)
        elif multiplier > 0.0:
            self.add_term(row.j0, multiplier * row.a0)
            self.add_term(row.j1, multiplier * row.a1)
            self.add_term(row.j2, multiplier * row.a2)
            self.constant -= multiplier * row.side
            self.constant_size += fabs(multiplier * row.side)
            self.rely_for_cut(row)
            self.journal.note(row.link)
            self.journal.note(-row.a0)
            self.journal.note(row.a1)
            self.journal.note(row.a2)
            self.journal.note(multiplier)
        self.error += 2.3e-16

    def add_term(self, j: int, weight: float) -> None:
        sums = self.graph.sums
        if j < self.graph.real:
            self.weight[j] += weight
            self.size[j] += fabs(weight)
            return
        self.constant += weight * sums.offset[j]
        self.constant_size += fabs(weight * sums.offset[j])
        for k in range(sums.start[j], sums.start[j + 1]):
            self.add_term(sums.index[k], weight * sums.coefficient[k])

    def rely_for_cut(self, row: Any) -> None:
        """A McCormick plane needs one end of each factor, and a tangent to a convex curve no new end."""
        link, base = self.graph.links + row.link, self.journal.base
        if link.op == PRODUCT:
            self.rely_for_corner(link.a, -row.a0 * row.a2)
            self.rely_for_corner(link.b, -row.a0 * row.a1)
            return
        shape = 1.0
        if link.op != MAXIMUM:
            shape = curves.curvature(link.op, link.p, base[2 * link.a], base[2 * link.a + 1])
        for side in range(2):
            self.journal.rely(2 * link.a + side, shape * row.a0 < 0.0)
            self.journal.rely(2 * link.b + side, shape * row.a0 < 0.0)

    def rely_for_corner(self, j: int, corner: float) -> None:
        if corner <= self.box.lower[j]:
            self.journal.rely(2 * j, corner <= self.journal.base[2 * j])
        if corner >= self.box.upper[j]:
            self.journal.rely(2 * j + 1, corner >= self.journal.base[2 * j + 1])

    def least(self, j: int, lower: float, upper: float) -> float:
        """What column j adds to the bound at least, in this range."""
        if j >= self.graph.real:
            return min(times(-self.side[j], lower), times(-self.side[j], upper))
        doubt = self.error * self.size[j]
        low, high = self.weight[j] - doubt, self.weight[j] + doubt
        return min(times(low, lower), times(low, upper), times(high, lower), times(high, upper))

    def evaluate(self, cleared: Any, value: Any) -> float:
        total, size = self.constant, self.constant_size
        for j in range(self.graph.size):
            part = self.least(j, self.box.lower[j], self.box.upper[j])
            if j < self.graph.real:
                far = cython.declare(cython.bint, cleared[j] or not finite(part))
                self.cleared[j] = far and self.size[j] > 0.0 and fabs(self.weight[j]) <= NOISE * self.size[j]
                if self.cleared[j]:  # a repair moves the bound by about the weight times the column's value
                    part = -10.0 * fabs(self.weight[j]) * (1.0 + fabs(value[j]))
            total, size = total + part, size + fabs(part)
        total -= 2.0 * self.error * size
        return total if finite(total) else -INFINITY

    def rely_for_columns(self, slack: float) -> float:
        """Use the base's range for as many columns as `slack` pays for. Returns what that cost."""
        journal, spent = self.journal, 0.0
        for j in range(self.graph.size):
            real = cython.declare(cython.bint, j < self.graph.real)
            weight, doubt = (
                self.weight[j] if real else -self.side[j],
                self.error * self.size[j] if real else 0.0,
            )
            if weight == 0.0 and doubt == 0.0:
                continue
            loss = self.least(j, self.box.lower[j], self.box.upper[j])
            loss -= self.least(j, journal.base[2 * j], journal.base[2 * j + 1])
            cleared = cython.declare(cython.bint, real and self.cleared[j])
            on_base = cython.declare(cython.bint, not cleared and loss <= 0.25 * (slack - spent))
            spent += loss if on_base else 0.0
            if weight + doubt > 0.0 or cleared:
                journal.rely(2 * j, on_base)
            if weight - doubt < 0.0 or cleared:
                journal.rely(2 * j + 1, on_base)
        return spent

    def tighten(self, room: float) -> bool:
        """A column of weight r > 0 has u <= lower + room / r in any point within the cutoff.

        That holds for its present lower end if it holds for the base's, whose loss is in `room`.
        """
        for j in range(self.graph.size if finite(room) else 0):
            weight = self.weight[j] if j < self.graph.real else -self.side[j]
            strength = fabs(weight) - (NOISE * self.size[j] if j < self.graph.real else 0.0)
            slot = 2 * j + (weight > 0.0)
            if strength <= 0.0 or j == self.graph.objective or not finite(self.journal.end(slot ^ 1)):
                continue
            end, reach = self.journal.end(slot ^ 1), room / strength * (1.0 + 1e-12)
            value = up(end + reach) if weight > 0.0 else down(end - reach)
            if is_worthwhile(self.box, slot, value) and not self.journal.narrow(slot, value):
                return False
        return True
