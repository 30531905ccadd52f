"""Feasible points by successive linear programming, cheap enough to run inside the tree.

Each step solves   min g.d + penalty * t   subject to   lower <= c + J d - t * miss <= upper,
with `miss` the rows' present violation, so that (d, t) = (0, 1) is always feasible. The rows are dealt into
groups with a t each, so that one row whose linear model cannot be met does not hold back the rest. A
variable's move limit halves when it turns back and grows while it runs on. Newton steps then restore
feasibility.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.ggp._kernel.common import ANCHOR, INTEGER, NONZERO, SOLVED, clip, finite
from cython.cimports.ggp._kernel.graph import Sums
from cython.cimports.ggp._kernel.memory import Memory, dump, load
from cython.cimports.ggp._kernel.pool import Pool
from cython.cimports.ggp._kernel.simplex import Simplex
from cython.cimports.ggp._kernel.tape import Tape
from cython.cimports.ggp._kernel.watch import Watch
from cython.cimports.libc.math import INFINITY, fabs, floor

GROUPS = 16
MOST_WORK = cython.declare(
    cython.double, 2e8
)  # in one descent: a longer one is for the interior-point method
DUST = cython.declare(cython.double, 1e-13)  # of a step's range: so near a bound of zero is on it


class Descent:
    """Keeps the best point below `target` in `best`, and sets `found`. Integers stay where they start.

    Without `stepping`, a descent only tests its start.
    """

    def __init__(self, tape: Tape, lower: Any, upper: Any, watch: Watch) -> None:
        self.memory = Memory()
        self.tape, self.watch = tape, watch
        self.graph = self.tape.graph
        self.n = self.graph.variables
        self.low, self.high = self.memory.copy_doubles(lower), self.memory.copy_doubles(upper)
        self.x, self.previous = self.memory.doubles(self.n), self.memory.doubles(self.n)
        self.move, self.radius = self.memory.doubles(self.n), self.memory.doubles(self.n)
        self.best, self.miss_scale = self.memory.doubles(self.n), self.memory.doubles(self.tape.row_count)
        self.span = self.memory.doubles(self.n)
        self.unit, self.attempts = self.memory.copy_doubles(np.ones(self.n)), 0
        self.target, self.precision, self.tolerance = INFINITY, 1e-8, 1e-9
        self.small = 1e-2  # `precision` is relative to the objective, or to this if that is less
        self.found, self.enough = False, -1e30  # a descent ends below this level
        columns = [self.tape.rows[i] for i in range(self.tape.row_count)] + [self.graph.objective]
        _, indices, ends = tape.gradients(columns)
        self.width = self.n + max(1, min(self.tape.row_count, GROUPS))
        start = np.concatenate([np.zeros(self.width, dtype=int), ends + np.arange(len(ends))])
        # Each row ends with its entry for its t, and the cost with one for every t.
        index = np.insert(
            indices, ends[1 : len(ends) - 1], self.n + np.arange(len(ends) - 2) % (self.width - self.n)
        )
        index = np.concatenate([index, np.arange(self.n, self.width)])
        start[len(start) - 1] = len(index)
        self.sums = Sums(self.width, start, index, np.zeros(len(index)), np.zeros(len(start) - 1))
        self.lower, self.upper = self.memory.doubles(self.sums.size), self.memory.doubles(self.sums.size)
        self.simplex = Simplex(self.sums, Pool(0), self.sums.size - 1, watch)
        self.simplex.attach(self.lower, self.upper)
        self.solution, self.stepping = self.simplex.value, True

    def set_units(self, units: Any) -> None:
        """Typical sizes, which set the first move limits of variables without a range."""
        load(self.unit, self.n, units)

    def search(self, start: Any, iterations: int) -> bool:
        load(self.previous, self.n, start)
        return self.descend(self.previous, iterations)

    def take(self) -> Any:
        """The point found since the last call, or None."""
        point = dump(self.best, self.n) if self.found else None
        self.found = False
        return point

    def work(self) -> float:
        return self.tape.work + self.simplex.effort()

    def place(self, point: Any) -> None:
        for j in range(self.n):
            x = floor(point[j] + 0.5) if self.graph.flags[j] & INTEGER else point[j]
            x = clip(x, self.low[j], self.high[j])
            if x == 0.0 and self.graph.flags[j] & NONZERO:
                nudge = 1.0 if self.graph.flags[j] & INTEGER else 1e-9 * min(self.high[j] - self.low[j], 1.0)
                x = min(nudge, self.high[j]) if self.high[j] > 0.0 else max(-nudge, self.low[j])
            self.x[j] = x

    def try_point(self, point: Any) -> bool:
        self.place(point)
        return self.tape.evaluate(self.x) and self.record()

    def record(self) -> bool:
        level = self.tape.value[self.graph.objective]
        if not (level < self.target and self.tape.violation() <= self.tolerance):
            return False
        for j in range(self.n):
            self.best[j] = self.x[j]
        self.target, self.found = level, True
        return True

    def descend(self, point: Any, iterations: int) -> bool:
        """True if a better point was found."""
        before, self.until = self.target, self.work() + MOST_WORK
        self.attempts += 1
        self.place(point)
        if not self.tape.evaluate(self.x):
            return False
        self.record()
        if not (self.stepping and iterations):
            return self.target < before
        for j in range(self.n):
            self.radius[j], self.move[j] = 0.2, 0.0
        stalled = 0
        for iteration in range(iterations):
            left = self.step(True, iteration > 0)
            stalled = stalled + 1 if left > 0.97 else 0
            if not finite(left) or stalled > 3 or self.is_over():
                break
            if self.record() and self.target < self.enough:
                break
            level, gain = self.tape.value[self.graph.objective], 0.0
            for k in range(self.sums.start[self.sums.size - 1], self.cost_end()):
                gain += self.sums.coefficient[k] * self.solution[self.sums.index[k]]
            if left < 0.01 and self.tape.violation() < 1e-4:
                if level - 50.0 * fabs(gain) > before + 1e-3 * fabs(before):
                    return self.target < before
                if fabs(gain) < self.precision * (fabs(level) + self.small):
                    break
        self.until = self.work() + 0.5 * MOST_WORK
        self.repair(before)
        return self.target < before

    def is_over(self) -> bool:
        return self.work() > self.until or self.watch.expired()

    def repair(self, before: float) -> None:
        """Newton steps towards exact feasibility. The objective may rise, if it still beats `before`."""
        if self.target < before:
            self.place(self.best)
            self.tape.evaluate(self.x)
        miss = self.tape.violation()
        for _ in range(12):
            if miss < 1e-4 * self.tolerance or self.is_over():
                return
            for j in range(self.n):
                self.radius[j] = 0.3  # the simplex moves no more variables than it must
            if not self.step(False, False) < 0.97:
                return
            if (
                self.tape.violation() < min(miss, self.tolerance)
                and self.tape.value[self.graph.objective] < before
            ):
                self.target = before
            elif self.target < before:
                return
            self.record()
            miss = self.tape.violation()

    def step(self, optimise: bool, warm: bool) -> float:
        """Move x. Return the share t of the violation that the linear model left, or +inf on failure."""
        self.linearise(optimise)
        if not self.solve(warm):
            return INFINITY
        for j in range(self.n):
            d = clip(self.solution[j], self.lower[j], self.upper[j])
            if d * self.move[j] < 0.0:
                self.radius[j] *= 0.45
            elif d != 0.0 and (d >= 0.99 * self.upper[j] if d > 0.0 else d <= 0.99 * self.lower[j]):
                self.radius[j] = min(self.radius[j] * (1.3 if self.move[j] != 0.0 else 1.0), 2.0)
            self.previous[j], self.move[j] = self.x[j], d if d != 0.0 else self.move[j]
        share = 1.0
        for _ in range(8):  # back away from an overflow
            for j in range(self.n):
                d = clip(self.solution[j], self.lower[j], self.upper[j])
                x = self.previous[j] + share * d
                if x - self.low[j] < DUST * self.span[j] and self.low[j] == 0.0:
                    x = x if self.graph.flags[j] & NONZERO else 0.0
                self.x[j] = clip(x, self.low[j], self.high[j])
            if self.tape.evaluate(self.x):
                return self.left_over()
            share *= 0.25
        return INFINITY

    def cost_end(self) -> int:
        """Where the gradient ends in the cost's entries, and the penalties begin."""
        return self.sums.start[self.sums.size] - (self.width - self.n)

    def left_over(self) -> float:
        before = after = 0.0
        for i in range(self.tape.row_count):
            last = self.sums.start[self.width + i + 1] - 1
            miss = fabs(self.sums.coefficient[last]) / self.miss_scale[i]
            before += miss
            after += miss * self.solution[self.sums.index[last]]
        return after / before if before > 0.0 else 0.0

    def solve(self, warm: bool) -> bool:
        if warm:
            for k in range(self.width):
                if self.simplex.basis.rows[k].link == ANCHOR:
                    self.simplex.basis.rows[k].side = 0.0
            self.simplex.start_from(self.simplex.basis.rows)
        else:
            self.simplex.start_cold(False)
        return self.simplex.solve(50 + 3 * self.sums.size) == SOLVED

    def linearise(self, optimise: bool) -> None:
        for j in range(self.n):
            x, low, high = self.x[j], self.low[j], self.high[j]
            size = high - low if high - low < 1e4 * (self.unit[j] + fabs(x)) else max(fabs(x), self.unit[j])
            if self.attempts % 2 == 0:  # every other descent distrusts wide ranges
                size = min(size, 2.0 * fabs(x) + 0.002 * size)
            if low > 0.0:
                size = min(size, 2.0 * x)
            elif low == 0.0 and self.graph.flags[j] & NONZERO:
                size, low = min(size, max(2.0 * x, 1e-3 * size)), 0.1 * x
            self.span[j] = min(size, 1.0)
            reach = 0.0 if self.graph.flags[j] & INTEGER else self.radius[j] * size
            self.lower[j], self.upper[j] = max(low - x, -reach), min(high - x, reach)
        for j in range(self.n, self.width):
            self.lower[j], self.upper[j] = 0.0, 1.0
        for i in range(self.tape.row_count + 1):
            j = self.width + i
            column = self.tape.rows[i] if i < self.tape.row_count else self.graph.objective
            first, last = (
                self.sums.start[j],
                self.sums.start[j + 1] - 1 if i < self.tape.row_count else self.cost_end(),
            )
            self.tape.differentiate(column, self.sums.index + first, self.sums.coefficient + first)
            if i == self.tape.row_count:
                span = 0.0
                for k in range(first, last):
                    v = self.sums.index[k]
                    self.sums.coefficient[k] = self.sums.coefficient[k] if optimise else 0.0
                    span += fabs(self.sums.coefficient[k]) * (self.upper[v] - self.lower[v])
                for k in range(last, self.sums.start[j + 1]):
                    self.sums.coefficient[k] = 100.0 * span if span > 0.0 else 1.0
                self.lower[j], self.upper[j] = -INFINITY, INFINITY
                continue
            lower = self.graph.lower[column] - self.tape.value[column]
            upper = self.graph.upper[column] - self.tape.value[column]
            if self.tape.outside and self.graph.lower[column] == 0.0 and lower >= 0.0 and upper > 2.0 * lower:
                lower = 1.5 * lower + 1e-12 * self.tape.size(i)  # aim inside a domain, not at its edge
            # A little slack lets redundant equalities, whose linear models disagree slightly, hold at once.
            miss = lower if lower > 0.0 else upper if upper < 0.0 else 0.0
            slack = 1e-3 * fabs(miss) + 1e-14 * self.tape.size(i)
            self.lower[j], self.upper[j] = lower - slack, upper + slack
            self.sums.coefficient[last], self.miss_scale[i] = miss, self.tape.size(i) + fabs(miss) + 1e-200
