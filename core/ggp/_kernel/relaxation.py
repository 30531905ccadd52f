"""The linear relaxation of a box: solved with tangents added on demand, certified, and used to tighten."""

from typing import Any

import cython
import numpy as np
from cython.cimports.ggp._kernel import curves
from cython.cimports.ggp._kernel.basis import Basis
from cython.cimports.ggp._kernel.box import Box
from cython.cimports.ggp._kernel.certificate import Certificate
from cython.cimports.ggp._kernel.common import (
    BOUND,
    CURVED,
    FAILED,
    INFEASIBLE,
    INTEGER,
    LOG,
    MAXIMUM,
    MEAN,
    PRODUCT,
    SOLVED,
    UNBOUNDED,
    Row,
    clip,
    finite,
    is_curve,
)
from cython.cimports.ggp._kernel.envelope import Envelope
from cython.cimports.ggp._kernel.memory import Memory, dump
from cython.cimports.ggp._kernel.repair import Repair
from cython.cimports.ggp._kernel.simplex import Simplex
from cython.cimports.libc.math import INFINITY, fabs, pow
from cython.cimports.libc.string import memcpy

from ggp._kernel.pool import ROW

HASTY_PIVOTS = cython.declare(cython.int, 40)


class LinearRelaxation:
    """`warm` says that the simplex holds a basis of the current box or of one that contains it.

    Without `proving`, the simplex is taken at its word. That is for heuristics alone. If `hasty`, a solve
    may end after a few pivots, with whatever bound it has reached.
    """

    def __init__(self, box: Box) -> None:
        self.memory = Memory()
        self.box = box
        self.graph = self.box.graph
        self.envelope, self.certificate = Envelope(box), Certificate(box)
        self.simplex = Simplex(self.graph.sums, self.envelope.pool, self.graph.objective, self.box.watch)
        self.repair = Repair(self.simplex.basis, self.certificate)
        self.simplex.attach(self.box.lower, self.box.upper)
        self.saved = Basis(self.graph.sums, self.box.watch)
        self.saved_value = self.memory.doubles(self.graph.size)
        self.trial = self.memory.doubles(self.graph.size)
        self.wanted, self.strained = self.memory.ints(self.graph.size), self.memory.ints(self.graph.size)
        self.limit = 100 + 3 * self.graph.size
        self.warm, self.proving, self.hasty, self.bound = False, True, False, -INFINITY
        self.precision = 1e-7  # a round of tangents that gains less than this is the last

    def work(self) -> float:
        solving = self.simplex.effort() + self.saved.effort() + self.envelope.work
        return solving + self.certificate.work + self.repair.work

    def point(self) -> Any:
        return dump(self.simplex.value, self.graph.size)

    def active_rows(self) -> Any:
        size = self.graph.real * cython.sizeof(Row)
        return np.frombuffer(cython.cast(cython.p_char, self.simplex.basis.rows)[:size], dtype=ROW).copy()

    def start_from(self, rows: Any) -> None:
        """Start the next solve at these `active_rows`, which must hold at the box's feasible points."""
        if len(rows) != self.graph.real:
            raise ValueError("a basis has one row for each real column")
        raw = cython.declare(bytes, rows.tobytes())
        self.simplex.start_from(cython.cast(cython.pointer(Row), cython.cast(cython.p_char, raw)))
        self.warm = True

    def solve(self, rounds: int) -> int:
        """Set `bound`, which is +inf after INFEASIBLE. That outcome is a proof; the others are not."""
        self.envelope.pool.count = 0
        if self.warm:
            for k in range(self.graph.real):
                row = self.simplex.basis.rows + k
                # Older tangents are still tight, whereas the new outline dominates older planes.
                if row.link >= 0 and self.graph.links[row.link].op != PRODUCT:
                    self.envelope.pool.add(row)
        self.envelope.outline()
        if not self.warm:
            self.simplex.start_cold(True)
        elif self.simplex.basis.age > 100 + 2 * self.graph.real:
            self.simplex.start_from(self.simplex.basis.rows)
        else:
            self.simplex.follow_box()
        self.bound = -INFINITY
        outcome = self.refine(rounds)
        if outcome == FAILED and (self.hasty or self.box.watch.expired()):
            self.warm = False
            return FAILED
        if outcome == FAILED and self.simplex.basis.age > 0:
            self.simplex.start_from(self.simplex.basis.rows)
            outcome = self.refine(rounds)
        if outcome == FAILED and self.warm:
            self.simplex.start_cold(True)
            outcome = self.refine(rounds)
        self.warm = outcome != FAILED
        return outcome

    def refine(self, rounds: int) -> int:
        objective, previous, rays, slow = self.graph.objective, -INFINITY, 0, 0
        limit = self.limit * (3 if self.envelope.focused else 1)
        if self.hasty:
            limit = HASTY_PIVOTS + self.graph.real // 20
        while True:
            outcome = self.simplex.solve(limit)
            if outcome == INFEASIBLE:
                if not self.proving or self.ray_is_proof():
                    self.bound = INFINITY
                    return INFEASIBLE
                outcome = FAILED
            if outcome == UNBOUNDED:
                rays += 1
                if rays < 12 and self.cut_ray(rays):
                    continue
                return UNBOUNDED
            level = self.simplex.value[objective]
            if not finite(level):
                return FAILED
            # Tangents are worth another round only while they close a fair share of the gap.
            room = self.box.upper[objective] - level
            enough = max(self.precision, 0.02 * room if finite(room) else 1e-3 * fabs(level))
            slow = slow + 1 if level - previous < enough else 0
            previous, rounds = level, rounds - 1
            if outcome == FAILED or rounds <= 0 or slow > 1 or not self.envelope.separate(self.simplex.value):
                break
        self.bound = self.prove() if self.proving else -INFINITY
        return outcome

    def cut_ray(self, attempt: int) -> bool:
        """Separate a point far along the unbounded ray: a curve's tangents there may stop it."""
        value, direction = self.simplex.value, self.simplex.basis.direction
        step = INFINITY
        for i in range(self.graph.link_count):
            link = self.graph.links + i
            if link.op != PRODUCT and link.op != MAXIMUM and direction[link.a] != 0.0:
                step = min(step, pow(2.0, attempt) * (1.0 + fabs(value[link.a])) / fabs(direction[link.a]))
        if not finite(step):
            return False
        for j in range(self.graph.size):
            self.trial[j] = value[j] + step * direction[j]
        return self.envelope.separate(self.trial) > 0

    def ray_is_proof(self) -> bool:
        self.repair.column, self.repair.first = -1, cython.address(self.simplex.entering)
        ray = self.trial
        for k in range(self.graph.real):
            ray[k] = -self.simplex.basis.alpha[k]
        if self.certify(ray, 0.0, False) > 0.0:
            return True
        self.improve(ray)
        return self.certify(ray, 0.0, True) > 0.0

    def certify(self, multipliers: Any, wanted: float, last: bool) -> float:
        for k in range(self.graph.real):
            y = multipliers[k]
            self.repair.multipliers[k] = y if y > 0.0 or self.simplex.basis.rows[k].link < BOUND else 0.0
        return self.repair.bound(wanted, last)

    def improve(self, multipliers: Any) -> None:
        """One step of iterative refinement: the real columns' weights should be zero or held by a bound."""
        weight, rows, n = self.certificate.weight, self.simplex.basis.rows, self.graph.real
        for k in range(n):
            if rows[k].link < 0 and rows[k].j0 < n:
                weight[rows[k].j0] += multipliers[k] * rows[k].a0
        self.simplex.basis.absorb(weight, multipliers)

    def prove(self) -> float:
        """A certified lower bound on what the simplex minimises, from its multipliers."""
        level = self.simplex.sense * self.simplex.value[self.simplex.goal]
        best = -INFINITY
        self.simplex.aim(self.simplex.goal, self.simplex.sense)
        self.repair.column, self.repair.sign = self.simplex.goal, self.simplex.sense
        self.repair.first = cython.NULL
        wanted = level - 1e-7 * fabs(level) - min(1e-9, 0.1 * self.precision)
        for attempt in range(1 if self.hasty else 4):
            best = self.certify(self.simplex.dual, wanted, attempt == 3)
            if attempt == 3 or best > wanted:
                break
            if attempt == 1:  # on a very wide range, even a slightly negative multiplier loses everything
                self.simplex.dual_tolerance = 0.0
                self.simplex.run_primal(20)
                self.simplex.aim(self.simplex.goal, self.simplex.sense)
            else:
                self.improve(self.simplex.dual)
        return best

    def read_prices(self, price: Any) -> None:
        """For each link, how much the bound would rise per unit by which its cuts were tightened."""
        for k in range(self.graph.real):
            row = self.simplex.basis.rows + k
            if row.link >= 0 and self.simplex.dual[k] > 0.0:
                price[row.link] += self.simplex.dual[k]
            elif row.link == BOUND and self.graph.definer[row.j0] >= 0 and self.simplex.dual[k] > 0.0:
                price[self.graph.definer[row.j0]] += self.simplex.dual[k]  # a range stands in for a cut

    def want(self, j: int) -> None:
        """Have the next `tighten_by_optimising` try both ends of a column, unless it is a binary."""
        if not (self.graph.flags[j] & INTEGER and self.box.upper[j] - self.box.lower[j] <= 1.0):
            self.wanted[j] = 3  # one bit for each end

    def want_all(self) -> None:
        """The nonlinear columns, and the variables with no bound, which would spoil every certificate.

        Not a column whose links the vertex meets, or misses only where a tangent would do.
        """
        self.mark_strained()
        for j in range(self.graph.size):
            if self.graph.sums.start[j + 1] - self.graph.sums.start[j] == 1:
                continue  # propagation does as well
            curved, step = self.graph.flags[j] & CURVED, self.graph.definer[j]
            if finite(self.box.upper[j] - self.box.lower[j]):
                if curved and self.strained[j]:
                    self.want(j)
            elif curved or j < self.graph.variables or (step >= 0 and self.graph.links[step].op == LOG):
                self.want(j)

    def mark_strained(self) -> None:
        value = self.simplex.value
        for j in range(self.graph.size):
            self.strained[j] = 0 if finite(self.bound) else 1
        for s in range(self.graph.step_count - 1, -1, -1):
            step = self.graph.steps[s]
            if step < 0:
                for k in range(self.graph.sums.start[~step], self.graph.sums.start[~step + 1]):
                    self.strained[self.graph.sums.index[k]] |= self.strained[~step]
                continue
            link = self.graph.links + step
            strained = 0 if link.op >= MEAN else 1
            if is_curve(link.op):
                lower, upper, w = self.box.lower[link.a], self.box.upper[link.a], value[link.w]
                shape = curves.curvature(link.op, link.p, lower, upper)
                error = w - curves.value(link.op, link.p, clip(value[link.a], lower, upper))
                strained = 0 if shape != 0 and shape * error <= 1e-6 * fabs(w) + 1e-9 else 1
            if self.graph.definer[link.w] == step:
                strained |= self.strained[link.w]
            self.strained[link.a] |= strained
            self.strained[link.b] |= strained

    def tighten_by_optimising(self, budget: float) -> bool:
        """After a `solve`: minimise and maximise each wanted column over the relaxation.

        The relaxation holds every feasible point that beats the cutoff, so the certified ends do too.
        After `budget` units of work only missing ends are sought, and for as long again at most.
        False if the box is empty.
        """
        until = self.work() + budget
        self.note_attained()
        nonempty = True
        while True:
            # The end nearest to the present vertex takes the fewest pivots.
            nearest, j, side = INFINITY, -1, 0
            for i in range(self.graph.size):
                for bit in range(1, 3 if self.wanted[i] else 1):
                    reach = self.simplex.value[i] - (self.box.lower[i] if bit == 1 else self.box.upper[i])
                    distance = min(fabs(reach) / self.simplex.scale[i], 2.0)
                    if self.wanted[i] & bit and distance < nearest:
                        nearest, j, side = distance, i, bit
            if j < 0:
                return nonempty
            self.wanted[j] = self.wanted[j] & ~side
            if not (nonempty and self.warm) or self.box.watch.expired():
                continue
            if self.work() > until + (
                0.0 if finite(self.box.lower[j] if side == 1 else self.box.upper[j]) else budget
            ):
                continue
            sense = 1.0 if side == 1 else -1.0
            self.simplex.aim(j, sense)
            outcome = self.simplex.run_primal(self.limit)
            if outcome == UNBOUNDED:
                continue
            if outcome == SOLVED:
                self.note_attained()
            end = sense * self.prove()
            nonempty = self.box.narrow(j, end if side == 1 else -INFINITY, INFINITY if side == 1 else end)
            self.warm = outcome == SOLVED

    def note_attained(self) -> None:
        """An end that a point of the relaxation nearly attains cannot be improved by much."""
        for j in range(self.graph.size):
            if not self.wanted[j]:
                continue
            lower, upper, x = self.box.lower[j], self.box.upper[j], self.simplex.value[j]
            near = 0.01 * min(
                upper - lower, fabs(x) if lower > 0.0 or not finite(upper - lower) else INFINITY
            )
            self.wanted[j] = self.wanted[j] & ((x - lower > near) + 2 * (upper - x > near))

    def save(self) -> None:
        self.saved.copy(self.simplex.basis)
        memcpy(self.saved_value, self.simplex.value, self.graph.size * cython.sizeof(cython.double))

    def restore(self) -> None:
        """Return to the vertex of the last `save`."""
        self.simplex.basis.copy(self.saved)
        memcpy(self.simplex.value, self.saved_value, self.graph.size * cython.sizeof(cython.double))
        self.warm = True
