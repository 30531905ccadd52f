"""Bounds on a log form by narrowing its log-ratios, whose ranges decide how tight the chords are.

A slice is cut from one end of a ratio's range, and the relaxation is solved on the slice, with the slice's
own chord. Whatever part of the slice is certified to hold no point below the cutoff leaves the range. That
removes at least what minimising the ratio would, gives a ratio without a range its first chord, and stays
near the optimal basis, where a solve takes few pivots.
"""

from __future__ import annotations

import math
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ggp._form.formulation import Formulation
from ggp._kernel.box import Box
from ggp._limits import stop_event
from ggp._relax.log_program import LogProgram, Relaxation
from ggp._relax.needed_bounds import needed_bounds
from ggp._relax.protocol import Relaxed
from ggp._relax.slices import NEARLY_EXACT, WIDEST_GAP, Slices
from ggp._subsolvers.protocols import Vector
from ggp._subsolvers.supervision import supervised

BATCH = 1e9  # units of work, after which a pass at the root pauses for the log and the point finders


class RatioRelaxation:
    """If the root's relaxation says nothing, `needed` lists the (unknown, end) that want a bound."""

    def __init__(self, formulation: Formulation, box: Box, threads: int = 1) -> None:
        self._formulation, self._box, self._threads = formulation, box, threads
        self._slices = Slices(formulation.form)
        self._touched: list[Vector | None] = [None] * threads
        self._programs: list[LogProgram] = []
        self.needed: list[tuple[int, int]] = []

    def set_focus(self, unknowns: Vector | None) -> None:
        """The best point: the first tangents are taken there, and slices are cut towards it."""
        form, known = self._formulation.form, self._slices.focus
        if unknowns is not None and (known is None or (known[: form.variables] != unknowns).any()):
            self._slices.focus = form.graph.values(unknowns)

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
        if self._slices.queue and not depth:  # a pass that has paused
            found = program.solve(self._deadline)
        else:
            least = max(lower[form.objective], -math.inf if depth else self._slices.before)
            found = self._refined(program, cutoff - least)
            self._slices.plan(program, found, cutoff)
        narrowed = bool(self._slices.queue) and found.level <= cutoff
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
        if is_lost and not self.needed and not self._slices.queue and depth <= 1:
            self._advise(useless)
        if found.point is None:
            return Relaxed(bound)
        gained = self._slices.has_gained(found.level, cutoff)
        worst = int(program.ratios[self._slices.scores(program, found, cutoff).argmax()])
        exact = found.level > -math.inf and program.overshoot(found.point).max() < NEARLY_EXACT
        return Relaxed(
            bound,
            found.point,
            candidate=found.point[: form.variables] if exact else None,
            split=worst,
            again=narrowed and (bool(self._slices.queue) or gained) and not self._is_over(),
        )

    def _advise(self, useless: float) -> None:
        formulation = self._formulation
        program = LogProgram(formulation)
        if program.enter(formulation.lower, formulation.upper):
            centre = (
                formulation.form.graph.values(formulation.centre())
                if self._slices.focus is None
                else self._slices.focus
            )
            self.needed = needed_bounds(program, formulation, centre, useless, self._deadline)
        self._programs[0].work += program.work

    def _program(self, place: int) -> LogProgram:
        while len(self._programs) <= place:
            self._programs.append(LogProgram(self._formulation))
        program = self._programs[place]
        if self._slices.focus is not None and self._touched[place] is not self._slices.focus:
            self._touched[place] = self._slices.focus
            program.touch(np.nan_to_num(program.arguments(self._slices.focus)))
        return program

    def _refined(self, program: LogProgram, gap: float) -> Relaxation:
        return self._slices.refined(program, gap, self._deadline)

    def _narrow(self, lower: Vector, upper: Vector, found: Relaxation, depth: int) -> bool:
        """Work through the queue, narrowing `lower` and `upper` in place. False if nothing is left."""
        count = 1 if depth else min(self._threads, len(self._slices.queue))
        programs, points = [self._program(place) for place in range(count)], list[Vector]()
        gap = min(upper[self._formulation.form.objective] - found.level, WIDEST_GAP)

        def work(program: LogProgram) -> bool:
            with np.errstate(all="ignore"):
                if program is not programs[0] and program.enter(lower.copy(), upper.copy()):
                    self._refined(program, gap)
                basis, budget = program.basis(), program.work + (math.inf if depth else BATCH)
                while program.work < budget and not self._is_over():
                    try:
                        k, end = self._slices.queue.popleft()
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
        if (cut := self._slices.cut(k, end, column, lower[column], upper[column], found)) is None:
            return
        sliced = [lower.copy(), upper.copy()]
        sliced[1 - end][column], reached = cut, cut
        if program.enter(*sliced, sliced=True):
            relaxed, cutoff = program.solve(self._deadline), upper[self._formulation.form.objective]
            if relaxed.point is not None and -math.inf < relaxed.level <= cutoff:
                points.append(relaxed.point)
            if not program.could_narrow(relaxed, k) or program.certified(relaxed) < math.inf:
                reached = program.box.ranges()[end][column]
        self._slices.learn(k, end, removed=reached == cut)
        ends[end][column] = (min if end else max)(ends[end][column], reached)

    def _is_over(self) -> bool:
        return self._stop.is_set() or time.perf_counter() > self._deadline
