"""From a finished search to a certificate, and to a result that claims what the certificate proves.

The first search only supplies a point and the level to aim at. The proof is a second search, which has none
but the steps that the checker knows. So no technique of the first needs to be switched off, or is trusted.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from typing import Any

from flint import ctx

from ggp._certify.logarithmic import log_form
from ggp._certify.mixed import Mixed
from ggp._certify.output import Output
from ggp._certify.ratio_search import RatioSearch
from ggp._certify.rounded import Rounded
from ggp._certify.script import Script
from ggp._certify.search import ProofSearch
from ggp._certify.strengthen import strengthen
from ggp._certify.vertex_search import VertexSearch
from ggp._context import Context
from ggp._form.formulation import Infeasible
from ggp._limits import Deadline, OutOfTime
from ggp._model.errors import ModelError
from ggp._model.options import Options
from ggp._model.problem import Problem
from ggp._model.result import Status
from ggp._state.memory import memory_limit
from ggp._state.search_state import Ended, SearchState, is_small
from ggp._subsolvers.protocols import Vector
from ggp._verify.algebra import Refusal
from ggp._verify.exact import PRECISION, exact
from ggp._verify.file import FORMAT, VERSION, digest
from ggp._verify.lifting import Lifting
from ggp._verify.ranges import Empty
from ggp._verify.replay import Replay

FIRST_SHARE = 0.4  # of the time limit, for the first search
WRITING_SHARE = 0.35  # of the proof's time is kept for writing it
SECOND_FORM_AFTER = 1e6  # units of work on the first form, for each entry of its basis's inverse
SECOND_FORM_SHARE = 0.2  # of the work from then on
TRIAL_WORK = 4e4  # for each column, on the mixed form before it is strengthened
MOST_COLUMNS = 15_000  # of the form, without its sums
ROOM = 2.5e8  # bytes of open nodes


class Writer:
    """`options` are those for the first search. A bad path or model is refused here, before that starts."""

    def __init__(self, problem: Problem, options: Options) -> None:
        assert options.certificate is not None
        self._output, self._clock = Output(options.certificate), Deadline(options.time_limit)
        self._unused: Script | None = None
        try:
            with suppress(OutOfTime):
                watched = options.time_limit is not None and not is_small(problem)
                self._unused = (self._clock if watched else Deadline()).enforce(lambda: Script(problem))
        except Refusal as refusal:
            raise ModelError(f"{refusal}. Solve without the option certificate") from None
        limit = None if options.time_limit is None else FIRST_SHARE * self._clock.remaining
        self.options = replace(options, certificate=None, time_limit=limit)
        self._searches: list[ProofSearch] = []
        self._script: Script | None = None  # the one that is being lifted
        self._obstacle = ""

    def finish(self, state: SearchState, status: Status, context: Context | None) -> Status:
        self._state, self._context, found = state, context, state.progress().bound
        state.extend(self._clock.remaining * (1 - WRITING_SHARE))
        state.incumbent.widen_gap()
        target, ending = state.incumbent.cutoff, Status.UNPROVEN
        if status not in (Status.OPTIMAL, Status.INFEASIBLE):
            target = min(target, state.bound - 1e-6 * abs(state.bound) - 1e-12)
        state.bound, state.inexact, state.claim = -math.inf, False, None
        with ExitStack() as self._cleanup, ctx.workprec(PRECISION):
            steps: Iterable[Any] = ()
            bound = -math.inf
            try:
                if target > -math.inf:
                    self._prove(target)
            except Ended as end:
                ending = end.status
            except KeyboardInterrupt:
                ending, self._searches = Status.INTERRUPTED, []  # a node may have been left half done
            except Empty:
                assert self._script is not None
                bound, steps, self._searches = target, [*self._script.steps, ["leaf"]], []
            best = max(self._searches, key=lambda search: search.bound, default=None)
            if best is not None and best.bound > -math.inf:
                bound, state.open, steps = best.bound, best.open, best.steps()
            state.bound = bound  # and not what the log has shown of a search that was dropped since
            ending = self._write(steps) or ending
        if status is Status.UNBOUNDED:
            state.remark = "A certificate cannot show that, and holds only a point."
        elif state.bound < target:
            verdict = f"ended {status}" + (f" with the bound {found:.10g}" if math.isfinite(found) else "")
            state.remark = f"The search {verdict}, but the certificate proves less.{self._obstacle}"
            return ending if status in (Status.OPTIMAL, Status.INFEASIBLE) else status
        return status

    def _write(self, steps: Iterable[Any]) -> Status | None:
        """The limit that has cut the writing short, if any. The file then holds the point alone."""
        header = self._header()
        try:
            Deadline().enforce(lambda: self._output.write(header, steps, self._clock.check))
        except (OutOfTime, KeyboardInterrupt) as cut:
            self._state.bound, self._obstacle = -math.inf, " Its steps could not be written in time."
            self._output.write(self._header(), (), self._clock.check)
            return Status.TIME_LIMIT if isinstance(cut, OutOfTime) else Status.INTERRUPTED
        return None

    def _prove(self, target: float) -> None:
        """The log form has columns without a range. The checker repairs their multipliers in its own way,
        which now and then fails. So such a proof is checked, and sought again by another path."""
        point = self._state.incumbent.point
        for focus in (point, None, None if point is None else 1.1 * point):
            self._search(target, focus)
            proved = next((search for search in self._searches if search.is_proved), None)
            if proved is None or not proved.rounded.logarithmic:
                return
            if self._state.in_time(partial(_passes, self._state, target, proved.steps())):
                return
            self._searches = []
        self._obstacle = " The proofs that were found did not pass the checker."

    def _search(self, target: float, focus: Vector | None) -> None:
        """The form that suited the first search has most of the work, and the other joins if that is slow."""
        state, searches, forms = self._state, self._searches, self._forms()
        room, first_node = min(ROOM, 0.25 * memory_limit(state.options)), state.nodes
        state.log.say("Searching again, for the certificate")
        while not any(search.is_proved for search in searches):
            state.check_time()
            if state.options.node_limit is not None and state.nodes - first_node >= state.options.node_limit:
                raise Ended(Status.NODE_LIMIT)
            searches[:] = [search for search in searches if not search.is_failed_trial]
            live = [search for search in searches if not search.is_over]
            head_start = SECOND_FORM_AFTER * searches[0].rounded.form.real ** 2 if searches else 0.0
            wanted = not live or (len(searches) == 1 and live[0].work > head_start)
            if wanted and (form := next(forms, None)):
                rounded, budget = form
                arguments = rounded, target, focus, state.watch(), room
                searches.append(
                    RatioSearch(*arguments) if rounded.logarithmic else VertexSearch(*arguments, budget)
                )
                self._cleanup.callback(searches[-1].tree.close)
            elif not live:
                return
            else:
                live[
                    live[-1].work < SECOND_FORM_SHARE * (live[0].work - head_start) and len(live) > 1
                ].advance()
                state.nodes += 1
                if not state.nodes % 64 or searches[0].rounded.logarithmic:
                    state.bound, state.open = max(s.bound for s in searches), sum(s.open for s in live)
                    state.note_progress()

    def _forms(self) -> Iterator[tuple[Rounded, float]]:
        """Each with the work that it may have."""
        first = self._suits_log_form()
        for logarithmic in (first, not first):
            forms = self._lifted(logarithmic)
            try:
                while form := self._state.in_time(partial(next, forms, None)):
                    if form[0].form.real > MOST_COLUMNS:
                        self._obstacle = f" Its search is limited to forms of {MOST_COLUMNS:,} columns."
                        break
                    yield form
            except Refusal as refusal:
                self._obstacle = f" In its search, {refusal}."

    def _suits_log_form(self) -> bool:
        """Whether the first search ended on it, or would have begun its tree on it."""
        if (context := self._context) is None:
            return False
        if context.search is not None:
            return context.search.formulation.logarithmic
        with suppress(Infeasible):
            return self._state.in_time(lambda: context.formulator.is_nearly_convex)
        return False

    def _lifted(self, logarithmic: bool) -> Iterator[tuple[Rounded, float]]:
        """Strengthening a form in exact numbers often costs more than a proof without it."""
        script = self._script = self._unused or Script(self._state.problem)
        self._unused, check = None, self._state.check_time
        script.lifting.add_variables()
        if logarithmic:
            if rounded := log_form(script, check):
                yield rounded, math.inf
            return
        mixed = Mixed(script, check)
        yield (rounded := mixed.rounded()), TRIAL_WORK * rounded.form.size
        strengthen(mixed)
        yield mixed.rounded(), math.inf

    def _header(self) -> dict[str, Any]:
        state, options, incumbent = self._state, self._state.options, self._state.incumbent
        bound = state.problem.sign * state.bound
        return {
            "format": FORMAT,
            "version": VERSION,
            "problem": digest(state.problem),
            "bound": float(bound) if math.isfinite(bound) else str(bound),
            "point": None if incumbent.point is None else incumbent.point.tolist(),
            "rel_gap": options.rel_gap,
            "abs_gap": 0.0 if incumbent.point is None else float(incumbent.gap.allowed(incumbent.value)),
            "feasibility_tolerance": options.feasibility_tolerance,
        }


def _passes(state: SearchState, bound: float, steps: Iterable[Any]) -> bool:
    with suppress(Refusal):
        replay = Replay(Lifting(state.problem, exact(bound)))
        for step in steps:
            state.check_time()
            replay.take(step)
        return replay.finished
    return False
