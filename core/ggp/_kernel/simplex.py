"""An active-set simplex method, dual and primal. Nothing it returns is trusted without a certificate.

The constraints are the ranges of all columns and the cuts in a pool. Any basis is a valid start: the dual
method reaches feasibility with wrong-signed multipliers set to zero, and the primal method then restores the
true costs. Tolerances are relative to each row's variation over the box, so the units do not matter.
"""

from typing import Any

import cython
from cython.cimports.ggp._kernel.basis import Basis, row_norm
from cython.cimports.ggp._kernel.common import (
    ANCHOR,
    BOUND,
    FAILED,
    FIXED,
    INFEASIBLE,
    SOLVED,
    UNBOUNDED,
    clip,
    excess,
    finite,
    set_bound_row,
)
from cython.cimports.ggp._kernel.graph import Sums
from cython.cimports.ggp._kernel.memory import Memory
from cython.cimports.ggp._kernel.motion import Motion
from cython.cimports.ggp._kernel.pool import Pool
from cython.cimports.ggp._kernel.simplex import Stop
from cython.cimports.ggp._kernel.watch import Watch
from cython.cimports.libc.math import INFINITY, fabs

FEASIBLE = cython.declare(cython.double, 1e-10)
PIVOT = cython.declare(cython.double, 1e-9)


class Simplex:
    """`objective` is the column whose upper end is the cutoff; its lower end is ignored."""

    def __init__(self, sums: Sums, pool: Pool, objective: int, watch: Watch) -> None:
        self.memory = Memory()
        self.sums, self.pool, self.basis = sums, pool, Basis(sums, watch)
        self.motion = Motion(sums, pool, self.basis.sparse)
        self.n, self.objective = self.sums.real, objective
        self.value = self.memory.doubles(self.sums.size)
        self.scale = self.basis.scale
        self.dual = self.memory.doubles(self.n)
        self.scratch = self.memory.doubles(self.n)
        room = (self.sums.size + self.pool.capacity) * cython.sizeof(Stop)
        self.stops = cython.cast(cython.pointer(Stop), self.memory.allocate(room))
        self.entering: Any
        self.goal, self.sense, self.dual_tolerance = objective, 1.0, 0.0
        self.normed, self.pivots, self.work, self.random = 0, 0, 0.0, 1

    def attach(self, lower: Any, upper: Any) -> None:
        self.lower, self.upper = lower, upper

    def effort(self) -> float:
        return self.work + self.motion.work + self.basis.effort()

    def take_in_cuts(self) -> None:
        """Those that the pool has gained since the last call, or all of them after `rescale`."""
        for k in range(self.normed, self.pool.count):
            self.pool.rows[k].norm = row_norm(self.pool.rows + k, self.scale)
        self.motion.index_cuts(self.normed)
        self.work += 6 * (self.pool.count - self.normed)
        self.normed = self.pool.count

    def rescale(self) -> None:
        for j in range(self.n):
            width, near = self.upper[j] - self.lower[j], max(self.lower[j], -self.upper[j], 0.0)
            self.scale[j] = max(width, 1e-9 * near, 1e-30) if width < 1e20 else 1e3 * (1.0 + near)
        for j in range(self.n, self.sums.size):
            self.scale[j] = 1e-30
            for k in range(self.sums.start[j], self.sums.start[j + 1]):
                self.scale[j] += fabs(self.sums.coefficient[k]) * self.scale[self.sums.index[k]]
        self.normed = 0
        self.work += 3 * self.sums.size + self.sums.start[self.sums.size]

    def start_cold(self, at_bounds: bool) -> None:
        """Start at the corner that is best for the objective, or else at the point nearest to zero."""
        row = cython.address(self.entering)
        self.rescale()
        self.basis.reset()
        self.aim(self.objective, 1.0)
        for j in range(self.n):
            lower, upper = self.lower[j], self.upper[j]
            pull = self.dual[j] if self.dual[j] != 0.0 else fabs(lower) - fabs(upper)
            end, near = upper if pull > 0.0 else lower, clip(0.0, lower, upper)
            held = cython.declare(cython.bint, lower == upper or (end == near and self.dual[j] != 0.0))
            if held or (at_bounds and fabs(end) < 1e9 * (1.0 + fabs(near))):
                set_bound_row(row, j, 1.0 if pull > 0.0 else -1.0, end)
                self.basis.set_unit(j, row)
            else:
                self.basis.rows[j].side = near
            self.value[j] = 0.0
        self.follow_box()

    def start_from(self, rows: Any) -> None:
        """Start at the vertex of these rows, which must all hold in the current box."""
        self.rescale()
        self.basis.factor(rows)
        for j in range(self.n):
            self.value[j] = 0.0
        self.follow_box()

    def follow_box(self) -> None:
        """Move the vertex after the box has changed."""
        self.rescale()
        for k in range(self.n):
            row = self.basis.rows + k
            lower, upper = self.lower[row.j0], self.upper[row.j0]
            if row.link == ANCHOR:
                row.side = row.a0 * clip(row.a0 * row.side, lower, upper)
            elif row.link < 0:
                end = upper if row.a0 > 0.0 else lower
                if finite(end):
                    row.side = row.a0 * end
                    row.link = FIXED if upper - lower <= 1e-11 * fabs(end) else BOUND
                else:
                    row.link = ANCHOR
            row.norm = row_norm(row, self.scale)
        self.settle()

    def settle(self) -> None:
        """Iterative refinement of the vertex."""
        places = self.basis.support
        for _ in range(3):
            self.sums.fill(self.value)
            count = 0
            for k in range(self.n):
                residual = excess(self.basis.rows + k, self.value)
                if residual != 0.0 and fabs(residual) > 0.01 * self.row_tolerance(self.basis.rows + k):
                    places[count], self.scratch[count] = k, residual
                    count += 1
            self.work += 10 * self.n + self.sums.start[self.sums.size]
            if count == 0:
                return
            self.basis.correct(self.value, self.scratch, count)
        self.sums.fill(self.value)

    def aim(self, column: int, sense: float) -> None:
        """Make sense * column the cost, and compute the multipliers of the active rows."""
        self.goal, self.sense = column, sense
        set_bound_row(cython.address(self.entering), column, sense, 0.0)
        self.basis.express(cython.address(self.entering))
        for k in range(self.n):
            self.dual[k] = -self.basis.alpha[k]
        self.dual_tolerance = 1e-10 * min(self.scale[column], fabs(self.value[column]) + 1.0)

    def solve(self, limit: int) -> int:
        """Minimise the objective. After INFEASIBLE, `entering` less `basis.alpha` is a Farkas ray."""
        self.aim(self.objective, 1.0)
        for k in range(self.n):
            row = self.basis.rows + k
            if row.link == ANCHOR:
                self.dual[k] = 0.0
            elif row.link != FIXED:  # a small random cost breaks the ties that make the method stall
                self.random = self.random * 1664525 + 1013904223
                nudge = self.dual_tolerance * (50.0 + (self.random >> 26)) / row.norm
                self.dual[k] = max(self.dual[k], 0.0) + nudge
        outcome = self.run_dual(limit)
        if outcome != SOLVED:
            return outcome
        self.aim(self.objective, 1.0)
        return self.run_primal(limit)

    def run_dual(self, limit: int) -> int:
        row = cython.address(self.entering)
        self.take_in_cuts()
        if self.basis.sparse:
            self.motion.suspect_all(self.scale)
        for step in range(limit):
            if step & 7 == 7 and self.basis.watch.expired():
                break
            if not self.find_violated():
                return SOLVED
            self.basis.express(row)
            k = self.dual_ratio()
            if k < 0:
                return INFEASIBLE
            self.basis.edge(k)
            if self.basis.sparse:
                self.motion.follow(self.basis.direction)
                self.motion.suspect_moved(self.basis.direction, self.reach / fabs(self.basis.alpha[k]))
            overshoot = excess(row, self.value)
            self.exchange(k, overshoot, max(self.dual[k] / self.basis.alpha[k], 0.0))
            for s in range(self.basis.support_count):
                m = self.basis.support[s]
                kind = self.basis.rows[m].link
                if kind == ANCHOR or (kind != FIXED and self.dual[m] < 0.0):
                    self.dual[m] = 0.0
            if overshoot > 1e4 * self.sums.magnitude(row.j0, self.value) + 1e4:
                self.settle()  # a long step leaves rounding errors of its own size
                if self.basis.sparse:
                    self.motion.suspect_all(self.scale)
        return FAILED

    def run_primal(self, limit: int) -> int:
        """From a feasible vertex. After UNBOUNDED, `basis.direction` is an improving ray."""
        row = cython.address(self.entering)
        self.take_in_cuts()
        for step in range(limit):
            if step & 7 == 7 and self.basis.watch.expired():
                break
            best, k = self.dual_tolerance, -1
            for m in range(self.n):
                if self.dual[m] == 0.0:
                    continue
                active = self.basis.rows + m
                gain = (fabs(self.dual[m]) if active.link == ANCHOR else -self.dual[m]) * active.norm
                if gain > best and active.link != FIXED:
                    best, k = gain, m
            if k < 0:
                return SOLVED
            self.basis.edge(k)
            sign = 1.0 if self.dual[k] > 0.0 else -1.0
            if not self.primal_ratio(sign):
                for j in range(self.sums.size):
                    self.basis.direction[j] = sign * self.basis.direction[j]
                return UNBOUNDED
            self.basis.express(row)
            if self.basis.alpha[k] == 0.0:
                return FAILED
            self.exchange(k, min(excess(row, self.value), 0.0), self.dual[k] / self.basis.alpha[k])
        return FAILED

    def tolerance(self, j: int) -> float:
        return FEASIBLE * (self.sums.extent(j, self.value) + min(self.scale[j], 1.0))

    def row_tolerance(self, row: Any) -> float:
        if row.link < 0:
            return self.tolerance(row.j0)
        size = fabs(row.a1 * self.value[row.j1]) + fabs(row.a2 * self.value[row.j2]) + fabs(row.side)
        return FEASIBLE * size + fabs(row.a0) * self.tolerance(row.j0)

    def enter_bound(self, j: int, sign: float) -> None:
        end = self.upper[j] if sign > 0.0 else self.lower[j]
        set_bound_row(cython.address(self.entering), j, sign, end)
        self.entering.norm = self.scale[j]
        if j != self.objective and self.upper[j] - self.lower[j] <= 1e-11 * fabs(end):
            self.entering.link = FIXED

    def find_violated(self) -> bool:
        """Set `entering` to the constraint with the largest violation relative to its norm."""
        value, lower, upper, scale, rows = self.value, self.lower, self.upper, self.scale, self.pool.rows
        over = value[self.objective] - upper[self.objective]
        if over > 0.0 and over > self.tolerance(self.objective):
            self.enter_bound(self.objective, 1.0)
            self.reach = 0.0
            return True
        if self.basis.sparse:
            return self.find_among_suspects()
        self.work += self.sums.size + 2 * self.pool.count
        best, column, cut = 0.0, -1, -1
        for j in range(self.sums.size):
            miss = max(lower[j] - value[j], value[j] - upper[j])
            if miss > best * scale[j] and j != self.objective and miss > self.tolerance(j):
                best, column = miss / scale[j], j
        for k in range(self.pool.count):
            miss = excess(rows + k, value)
            if miss > best * rows[k].norm and miss > self.row_tolerance(rows + k):
                best, cut = miss / rows[k].norm, k
        if cut >= 0:
            self.entering = rows[cut]
        elif column >= 0:
            self.enter_bound(column, 1.0 if value[column] > upper[column] else -1.0)
        return cut >= 0 or column >= 0

    def find_among_suspects(self) -> bool:
        """The same, relative to the Devex weights. What is not violated is suspected no more."""
        value, suspects, reach, size = self.value, self.motion.suspects, self.motion.reach, self.sums.size
        best, chosen, kept = 0.0, -1, cython.declare(cython.int, 0)
        for s in range(self.motion.suspect_count):
            c = suspects[s]
            if c < size:
                miss = max(self.lower[c] - value[c], value[c] - self.upper[c])
            else:
                miss = excess(self.pool.rows + (c - size), value)
            if miss > best * reach[c]:
                least = self.tolerance(c) if c < size else self.row_tolerance(self.pool.rows + (c - size))
                if miss > least and c != self.objective:
                    best, chosen = miss / reach[c], c
                else:
                    miss = 0.0
            suspects[kept], self.motion.suspected[c] = c, miss > 0.0
            kept += miss > 0.0
        self.work += 5 * self.motion.suspect_count
        self.motion.suspect_count = kept
        if chosen < 0:
            return False
        if chosen < size:
            self.enter_bound(chosen, 1.0 if value[chosen] > self.upper[chosen] else -1.0)
        else:
            self.entering = self.pool.rows[chosen - size]
        self.reach = reach[chosen]
        return True

    def dual_ratio(self) -> int:
        """Harris's test: the largest pivot among the rows whose multiplier reaches zero about first."""
        alpha, rows, reach = self.basis.alpha, self.basis.rows, INFINITY
        for s in range(self.basis.support_count):
            k = self.basis.support[s]
            size = fabs(alpha[k]) if rows[k].link == ANCHOR else 0.0 if rows[k].link == FIXED else alpha[k]
            self.scratch[s] = 0.0
            if size > PIVOT * self.basis.alpha_size[k] and size * rows[k].norm > 1e-13 * self.entering.norm:
                self.scratch[s] = size
                reach = min(reach, (self.dual[k] + self.dual_tolerance / rows[k].norm) / size)
        best, leaving = 0.0, -1
        for s in range(self.basis.support_count):
            k, size = self.basis.support[s], self.scratch[s]
            if size * rows[k].norm > best and self.dual[k] <= reach * size * (1.0 + 1e-14):
                best, leaving = size * rows[k].norm, k
        self.work += 8 * self.basis.support_count
        return leaving

    def primal_ratio(self, sign: float) -> bool:
        """Set `entering` to the constraint that stops a move along sign * direction, if there is one."""
        value, direction, rows = self.value, self.basis.direction, self.pool.rows
        self.motion.follow(direction)
        self.work += 4 * self.motion.column_count + 5 * self.motion.cut_count
        # First how far the tolerances allow, then the largest pivot among the stops within that.
        reach, count, stops = INFINITY, 0, self.stops
        for s in range(self.motion.column_count):
            j = self.motion.columns[s]
            rate = sign * direction[j]
            if rate == 0.0 or (j == self.objective and rate < 0.0):
                continue
            slack, rate = self.upper[j] - value[j] if rate > 0.0 else value[j] - self.lower[j], fabs(rate)
            if slack <= reach * rate and slack != INFINITY:
                reach = min(reach, (max(slack, 0.0) + 0.5 * self.tolerance(j) + 1e-200) / rate)
                stops[count].place, stops[count].slack, stops[count].rate = j, slack, rate
                count += 1
        cuts = self.motion.cuts
        for s in range(self.motion.cut_count):
            k = cuts[s]
            row = rows + k
            p, q, r = row.a0 * direction[row.j0], row.a1 * direction[row.j1], row.a2 * direction[row.j2]
            rate, slack = sign * (p + q + r), -excess(row, value)
            # The first test nearly always fails, which the processor predicts. The second is a coin toss.
            if slack <= reach * rate and rate > PIVOT * (fabs(p) + fabs(q) + fabs(r)):
                reach = min(reach, (max(slack, 0.0) + 0.5 * self.row_tolerance(row) + 1e-200) / rate)
                stops[count].place, stops[count].slack, stops[count].rate = ~k, slack, rate
                count += 1
        best, column, cut = 0.0, -1, -1
        for s in range(count):
            place, rate = stops[s].place, stops[s].rate
            norm = self.scale[place] if place >= 0 else rows[~place].norm
            if stops[s].slack <= reach * rate and rate > best * norm:
                best, column, cut = rate / norm, place, ~place
        if cut >= 0:
            self.entering = rows[cut]
        elif column >= 0:
            self.enter_bound(column, 1.0 if sign * direction[column] > 0.0 else -1.0)
        return cut >= 0 or column >= 0

    def exchange(self, k: int, overshoot: float, theta: float) -> None:
        """Make `entering`, which the point exceeds by `overshoot`, active in place of row k."""
        step = -overshoot / self.basis.alpha[k]
        for s in range(self.motion.column_count if step != 0.0 else 0):
            j = self.motion.columns[s]  # the real ones come first
            if j < self.n:
                self.value[j] += step * self.basis.direction[j]
            else:
                self.value[j] = self.sums.at(j, self.value)
                self.work += self.sums.start[j + 1] - self.sums.start[j]
        for s in range(self.basis.support_count):
            m = self.basis.support[s]
            self.dual[m] -= theta * self.basis.alpha[m]
        self.dual[k] = theta
        self.basis.pivot(k, cython.address(self.entering))
        self.pivots += 1
        self.work += 50 + self.motion.column_count
