"""Bounds on a log form by narrowing its log-ratios, whose ranges decide how tight the chords are.

A slice is cut from one end of a ratio's range, and the relaxation is solved on the slice, with the slice's
own chord. Whatever part of the slice is certified to hold no point below the cutoff leaves the range. That
removes at least what minimising the ratio would, gives a ratio without a range its first chord, and stays
near the optimal basis, where a solve takes few pivots.
"""

from __future__ import annotations

import math
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from ggp._form.formulation import Formulation
from ggp._kernel.box import Box
from ggp._limits import stop_event
from ggp._relax.log_program import LogProgram, Relaxation
from ggp._relax.needed_bounds import needed_bounds
from ggp._relax.protocol import Relaxed
from ggp._subsolvers.protocols import Vector
from ggp._subsolvers.supervision import supervised

PASS_RATIOS = 16  # that are narrowed in one pass
WORTH_NARROWING = 0.03  # of the worst ratio's score
WORTH_REPEATING = 0.05  # the share of the gap that a pass must close
WORTH_SLICING = 0.1  # or else the share of its slices that it must remove
UNPRICED = 0.3  # of the gap is blamed on an overshoot whatever its price, which may be degenerate
WIDEST_GAP = 0.3  # in logarithms; tolerances follow the gap up to here
SLICE_SHARES = 0.35, 0.5, 0.85  # least, first and most: of the way from a range's end to the best point
BATCH = 1e9  # units of work, after which a pass at the root pauses for the log and the point finders
NEARLY_EXACT = 1e-3  # an overshoot below which the relaxed point is worth restoring


class RatioRelaxation:
    """If the root's relaxation says nothing, `needed` lists the (unknown, end) that want a bound."""

    def __init__(self, formulation: Formulation, box: Box, threads: int = 1) -> None:
        self._formulation, self._box, self._threads = formulation, box, threads
        self._focus: Vector | None = None
        self._touched: list[Vector | None] = [None] * threads
        self._queue = deque[tuple[int, int]]()  # (ratio, end) still to be tried in this pass
        self._before = -math.inf  # the level at which that pass began
        self._removed: list[bool] = []  # for each of its slices, whether all of it went
        self._programs: list[LogProgram] = []
        self.needed: list[tuple[int, int]] = []

    @cached_property
    def _shares(self) -> Vector:
        return np.full((len(self._programs[0].links), 2), SLICE_SHARES[1])

    def set_focus(self, unknowns: Vector | None) -> None:
        """The best point: the first tangents are taken there, and slices are cut towards it."""
        form, known = self._formulation.form, self._focus
        if unknowns is not None and (known is None or (known[: form.variables] != unknowns).any()):
            self._focus = form.graph.values(unknowns)

    def solve(self, depth: int, time_limit: float) -> Relaxed:
        self._deadline, self._stop = time.perf_counter() + time_limit, stop_event()
        before = sum(program.work for program in self._programs)

        def work() -> Relaxed:
            with np.errstate(all="ignore"):
                return self._node(depth)

        def halt() -> None:
            for program in self._programs:
                program.halt()

        relaxed = supervised(work, halt, self._deadline)
        return relaxed._replace(work=sum(program.work for program in self._programs) - before)

    def _node(self, depth: int) -> Relaxed:
        form, (lower, upper) = self._formulation.form, self._box.ranges()
        program, cutoff = self._program(0), upper[form.objective]
        if not program.enter(lower, upper):
            return Relaxed(math.inf)
        if self._queue and not depth:  # a pass that has paused
            found = program.solve(self._deadline)
        else:
            least = max(lower[form.objective], -math.inf if depth else self._before)
            found = self._refined(program, cutoff - least)
            self._plan(program, found, cutoff, depth)
        narrowed = bool(self._queue) and found.level <= cutoff
        if narrowed:
            if not self._narrow(lower, upper, found, depth) or not program.enter(lower, upper):
                return Relaxed(math.inf)
            found = self._refined(program, cutoff - found.level)
        bound = program.certified(found)
        least, most = program.box.ranges()
        if bound == math.inf or not self._box.reset(np.maximum(lower, least), np.minimum(upper, most)):
            return Relaxed(math.inf)
        useless = self._formulation.useless_level(cutoff)
        is_lost = found.solution.ray is not None or -math.inf < found.level < useless
        if is_lost and not self.needed and not self._queue and depth <= 1:
            self._advise(useless)
        if found.point is None:
            return Relaxed(bound)
        gained = found.level > -math.inf and not found.level - self._before < WORTH_REPEATING * (
            cutoff - self._before
        )
        gained |= sum(self._removed) > WORTH_SLICING * len(self._removed) and found.level > -math.inf
        worst = int(program.ratios[self._scores(program, found, cutoff).argmax()])
        exact = found.level > -math.inf and program.overshoot(found.point).max() < NEARLY_EXACT
        return Relaxed(
            bound,
            found.point,
            candidate=found.point[: form.variables] if exact else None,
            split=worst,
            again=narrowed and (bool(self._queue) or gained) and not self._is_over(),
        )

    def _advise(self, useless: float) -> None:
        formulation = self._formulation
        program = LogProgram(formulation)
        if program.enter(formulation.lower, formulation.upper):
            centre = (
                formulation.form.graph.values(formulation.centre()) if self._focus is None else self._focus
            )
            self.needed = needed_bounds(program, formulation, centre, useless, self._deadline)
        self._programs[0].work += program.work

    def _program(self, place: int) -> LogProgram:
        while len(self._programs) <= place:
            self._programs.append(LogProgram(self._formulation))
        program = self._programs[place]
        if self._focus is not None and self._touched[place] is not self._focus:
            self._touched[place] = self._focus
            program.touch(np.nan_to_num(program.arguments(self._focus)))
        return program

    def _refined(self, program: LogProgram, gap: float) -> Relaxation:
        enough = max(0.01 * min(gap, WIDEST_GAP), 2e-6)
        found = program.refined(5, enough, self._deadline)
        if found.point is not None and found.level > -math.inf:
            # Where the chords explain little of the gap, only more tangents can.
            gap = min(program.box.ranges()[1][self._formulation.form.objective] - found.level, WIDEST_GAP)
            if gap > 0 and program.overshoot(found.point).max() < NEARLY_EXACT:
                found = program.refined(20, max(1e-3 * gap, 1e-7), self._deadline)
        return found

    def _scores(self, program: LogProgram, found: Relaxation, cutoff: float) -> Vector:
        """About what each ratio's chord costs the bound."""
        assert found.point is not None
        point, gap = found.point, min(max(cutoff - found.level, 1e-9), WIDEST_GAP)
        if found.solution.ray is not None:
            ray = found.solution.ray
            point = point + self._formulation.form.matrix @ (10 * ray / np.abs(ray).max())
        overshoot = program.overshoot(point)
        return program.prices(found) * overshoot + UNPRICED * gap * overshoot / (1 + overshoot)

    def _plan(self, program: LogProgram, found: Relaxation, cutoff: float, depth: int) -> None:
        self._queue.clear()
        self._removed = []
        self._before = found.level
        if found.point is not None and cutoff < math.inf:
            scores = self._scores(program, found, cutoff)
            order = np.argsort(-scores, kind="stable")[:PASS_RATIOS].tolist()
            self._queue += [
                (k, end) for k in order if scores[k] > WORTH_NARROWING * scores.max() for end in (0, 1)
            ]

    def _narrow(self, lower: Vector, upper: Vector, found: Relaxation, depth: int) -> bool:
        """Work through the queue, narrowing `lower` and `upper` in place. False if nothing is left."""
        count = 1 if depth else min(self._threads, len(self._queue))
        programs, points = [self._program(place) for place in range(count)], list[Vector]()
        gap = min(upper[self._formulation.form.objective] - found.level, WIDEST_GAP)

        def work(program: LogProgram) -> bool:
            with np.errstate(all="ignore"):
                if program is not programs[0] and program.enter(lower.copy(), upper.copy()):
                    self._refined(program, gap)
                basis, budget = program.basis(), program.work + (math.inf if depth else BATCH)
                while program.work < budget and not self._is_over():
                    try:
                        k, end = self._queue.popleft()
                    except IndexError:
                        break
                    self._slice(program, k, end, lower, upper, found, points)
                    program.set_basis(basis)
                    if lower[program.ratios[k]] > upper[program.ratios[k]]:
                        return False
                return True

        if count == 1:
            nonempty = work(programs[0])
        else:
            with ThreadPoolExecutor(count, thread_name_prefix="ggp") as pool:
                nonempty = all(list(pool.map(work, programs)))
        for program in programs if points and nonempty else ():
            program.add_tangents(points, 1e-3 * gap)
        return nonempty

    def _slice(
        self,
        program: LogProgram,
        k: int,
        end: int,
        lower: Vector,
        upper: Vector,
        found: Relaxation,
        points: list[Vector],
    ) -> None:
        """Try to remove a slice at ratio k's lower (0) or upper (1) end. Its point joins `points`."""
        column, ends = program.ratios[k], (lower, upper)
        least, most = lower[column], upper[column]
        centre = math.nan if self._focus is None else self._focus[column]
        if not least < centre < most:
            centre = min(max(0.0 if found.point is None else found.point[column], least), most)
        near, far = _angle(centre), _angle(ends[end][column])
        if not abs(near - far) > 0.1 * (_angle(most) - _angle(least)) > 1e-8:
            return
        cut = 2 * math.log(math.tan(far + self._shares[k, end] * (near - far)))
        if not least < cut < most:
            return
        sliced = [lower.copy(), upper.copy()]
        sliced[1 - end][column], reached = cut, cut
        if program.enter(*sliced, sliced=True):
            relaxed, cutoff = program.solve(self._deadline), upper[self._formulation.form.objective]
            if relaxed.point is not None and -math.inf < relaxed.level <= cutoff:
                points.append(relaxed.point)
            if not program.could_narrow(relaxed, k) or program.certified(relaxed) < math.inf:
                reached = program.box.ranges()[end][column]
        self._removed.append(reached == cut)
        share = self._shares[k, end] * (1.5 if reached == cut else 0.7)
        self._shares[k, end] = min(max(share, SLICE_SHARES[0]), SLICE_SHARES[2])
        ends[end][column] = (min if end else max)(ends[end][column], reached)

    def _is_over(self) -> bool:
        return self._stop.is_set() or time.perf_counter() > self._deadline


def _angle(ratio: float) -> float:
    """A log-ratio on a finite scale, on which equal steps give chords of about equal error."""
    return math.atan(math.exp(0.5 * min(max(ratio, -600.0), 600.0)))
