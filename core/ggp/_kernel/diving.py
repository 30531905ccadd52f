"""Towards a relaxed point with whole integers: round one, propagate and solve again. It proves nothing."""

from typing import Any

import cython
from cython.cimports.ggp._kernel.box import Box
from cython.cimports.ggp._kernel.common import INTEGER, SOLVED, UNBOUNDED, Row, clip
from cython.cimports.ggp._kernel.diving import GUIDED, LEVELS, NEAREST, RANDOM, UPWARD
from cython.cimports.ggp._kernel.memory import Memory, load
from cython.cimports.ggp._kernel.relaxation import LinearRelaxation
from cython.cimports.libc.math import INFINITY, fabs, floor
from cython.cimports.libc.string import memcpy

RULES = {"nearest": NEAREST, "upward": UPWARD, "guided": GUIDED, "random": RANDOM}
BATCH_SHARE = cython.declare(cython.int, 8)  # one in so many fractional variables is rounded in a step
MOST_RETURNS = cython.declare(cython.int, 40)  # to a rounding's other side, in one dive
ROOT_ROUNDS, ROUNDS = cython.declare(cython.int, 12), cython.declare(cython.int, 2)  # of tangents


class Diving:
    """The last `LEVELS` roundings are kept in a ring, and one more place holds the root's basis."""

    def __init__(self, box: Box) -> None:
        self.memory, self.box = Memory(), box
        self.graph, self.linear = self.box.graph, LinearRelaxation(box)
        self.linear.proving = False
        self.ranges = self.memory.doubles(2 * (LEVELS + 1) * self.graph.size)
        self.rows = self.memory.rows((LEVELS + 1) * self.graph.real)
        self.guide = self.memory.doubles(self.graph.variables)
        self.column, self.rounded_up = self.memory.ints(LEVELS), self.memory.ints(LEVELS)
        self.other = self.memory.doubles(LEVELS)
        self.has_root, self.random, self.copying = False, 1, 0.0

    def work(self) -> float:
        return self.box.work + self.linear.work() + self.copying

    def begin(self, lower: Any, upper: Any, is_root: bool) -> Any:
        """The relaxed point in these ranges, or None. They should lie within those of the last root."""
        if not (self.box.reset(lower, upper) and self.box.propagate()):
            return None
        self.linear.warm = self.has_root
        if self.has_root:
            self.linear.simplex.start_from(self.rows + LEVELS * self.graph.real)
        self.linear.proving = is_root  # a false "infeasible" here would end every dive
        with cython.nogil:
            solved = self.is_solved(ROOT_ROUNDS)
        self.linear.proving = False
        if solved and is_root:
            self.has_root = True
            self.save(LEVELS)
        return self.linear.point() if solved else None

    def dive(self, rule: int, guide: Any, budget: float) -> Any:
        """After a `begin` that gave a point: the last relaxed point, or None if the dive has failed."""
        code, until = cython.declare(cython.int, rule), cython.declare(cython.double, self.work() + budget)
        load(self.guide, self.graph.variables, guide)
        with cython.nogil:
            reached = self.descend(code, until)
        return self.linear.point() if reached else None

    def fix(self, columns: Any, values: Any) -> None:
        """Hold each column in turn as near its value as its range allows, unless that empties the box."""
        for column, value in zip(columns, values, strict=True):
            j = cython.declare(cython.int, column)
            x = clip(value, self.box.lower[j], self.box.upper[j])
            x = floor(x + 0.5) if self.graph.flags[j] & INTEGER else x
            if self.box.lower[j] < self.box.upper[j] and not self.box.watch.expired():
                self.save(0)
                if not (self.box.narrow(j, x, x) and self.box.propagate()):
                    self.restore(0)

    def descend(self, rule: int, until: float) -> bool:
        self.top = self.depth = 0
        returns, batch_share = cython.declare(cython.int, 0), cython.declare(cython.int, BATCH_SHARE)
        while self.work() < until and not self.box.watch.expired():
            j = self.choose(rule)
            if j < 0:
                return True
            self.top, self.depth = (self.top + 1) % LEVELS, min(self.depth + 1, LEVELS - 1)
            self.save(self.top)
            below, up = floor(self.linear.simplex.value[j]), self.rounded_up[self.top]
            self.column[self.top], self.other[self.top] = j, below if up else below + 1.0
            if self.fractional >= 2 * batch_share:
                if self.step_far(rule, self.fractional // batch_share):
                    self.depth = 0
                    continue
                batch_share *= 4
                self.go_back(self.top)
            solved = self.step(j, below + 1.0 if up else below, up)
            while not solved:
                if not self.depth or returns == MOST_RETURNS:
                    return False
                level, returns = self.top, returns + 1
                self.top, self.depth = (level + LEVELS - 1) % LEVELS, self.depth - 1
                self.go_back(level)
                solved = self.step(self.column[level], self.other[level], not self.rounded_up[level])
        return False

    def choose(self, rule: int) -> int:
        """The fractional variable to round next, or -1. The next level's `rounded_up` says which way."""
        least, choice, self.fractional = INFINITY, -1, 0
        self.copying += 2 * self.graph.variables
        for j in range(self.graph.variables):
            x = self.linear.simplex.value[j]
            part = x - floor(x)
            if not (self.graph.flags[j] & INTEGER and 1e-6 < part < 1.0 - 1e-6):
                continue
            if not self.box.lower[j] < x < self.box.upper[j]:
                continue
            self.fractional += 1
            if rule == GUIDED:
                turn = 0.0 if self.guide[j] > x else 1.0
            else:
                turn = 0.5 if rule == NEAREST else 0.0 if rule == UPWARD else self.uniform()
            distance = (
                fabs((1.0 if part > turn else 0.0) - part) + (0.5 if rule == RANDOM else 0.1) * self.uniform()
            )
            if self.box.upper[j] - self.box.lower[j] > 1.0:
                distance += 0.5  # a binary decides more
            if distance < least:
                least, choice, self.rounded_up[(self.top + 1) % LEVELS] = distance, j, part > turn
        return choice

    def step(self, j: int, end: float, up: bool) -> bool:
        if not self.box.narrow(j, end if up else -INFINITY, INFINITY if up else end):
            return False
        self.box.touch(j)
        return self.box.propagate() and self.is_solved(ROUNDS)

    def step_far(self, rule: int, count: int) -> bool:
        """Round up to `count` variables before the next solve."""
        for _ in range(count):
            j = self.choose(rule)
            if j < 0:
                break
            x, up = self.linear.simplex.value[j], self.rounded_up[(self.top + 1) % LEVELS]
            if not self.box.narrow(j, x if up else -INFINITY, INFINITY if up else x):
                return False
            self.box.touch(j)
            if not self.box.propagate():
                return False
        return self.is_solved(ROUNDS)

    def go_back(self, level: int) -> None:
        self.restore(level)
        self.linear.simplex.start_from(self.rows + level * self.graph.real)
        self.linear.warm = True

    def is_solved(self, rounds: int) -> bool:
        outcome = self.linear.solve(rounds)
        return outcome == SOLVED or outcome == UNBOUNDED

    def save(self, level: int) -> None:
        size, real = self.graph.size, self.graph.real
        memcpy(self.ranges + 2 * level * size, self.box.lower, size * cython.sizeof(cython.double))
        memcpy(self.ranges + (2 * level + 1) * size, self.box.upper, size * cython.sizeof(cython.double))
        memcpy(self.rows + level * real, self.linear.simplex.basis.rows, real * cython.sizeof(Row))
        self.copying += 2 * size + 5 * real

    def restore(self, level: int) -> None:
        size = self.graph.size
        memcpy(self.box.lower, self.ranges + 2 * level * size, size * cython.sizeof(cython.double))
        memcpy(self.box.upper, self.ranges + (2 * level + 1) * size, size * cython.sizeof(cython.double))
        self.box.mark_all(False)

    def uniform(self) -> float:
        self.random = self.random * 1664525 + 1013904223
        return (self.random >> 8) / 16777216.0
