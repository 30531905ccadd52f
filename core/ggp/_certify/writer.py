"""From a finished search to a certificate, and to a result that claims what the certificate proves.

The first search only supplies a point and the level to aim at. The proof is a second search, which has none
but the steps that the checker knows. So no technique of the first needs to be switched off, or is trusted.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

from ggp._certify.attempts import Attempts
from ggp._certify.output import Output
from ggp._certify.script import Script
from ggp._context import Context
from ggp._limits import Deadline, OutOfTime
from ggp._model.errors import ModelError
from ggp._model.options import Options
from ggp._model.problem import Problem
from ggp._model.result import Status
from ggp._state.search_state import SearchState, is_small
from ggp._verify.algebra import Refusal
from ggp._verify.exact import precise
from ggp._verify.file import FORMAT, VERSION, digest

FIRST_SHARE = 0.4  # of the time limit, for the first search
WRITING_SHARE = 0.35  # of the proof's time is kept for writing it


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

    def finish(self, state: SearchState, status: Status, context: Context | None) -> Status:
        self._state, found = state, state.progress().bound
        state.extend(self._clock.remaining * (1 - WRITING_SHARE))
        state.incumbent.widen_gap()
        target = state.incumbent.cutoff
        if status not in (Status.OPTIMAL, Status.INFEASIBLE):
            target = min(target, state.bound - 1e-6 * abs(state.bound) - 1e-12)
        state.bound, state.inexact, state.claim = -math.inf, False, None
        with ExitStack() as cleanup, precise():
            attempts = Attempts(state, context, target, self._unused, cleanup)
            ending, obstacle = attempts.run(), attempts.obstacle
            state.bound, state.open, steps = attempts.best()
            if (limit := self._write(steps)) is not None:
                ending, obstacle = limit, " Its steps could not be written in time."
        if status is Status.UNBOUNDED:
            state.remark = "A certificate cannot show that, and holds only a point."
        elif state.bound < target:
            verdict = f"ended {status}" + (f" with the bound {found:.10g}" if math.isfinite(found) else "")
            state.remark = f"The search {verdict}, but the certificate proves less.{obstacle}"
            return ending if status in (Status.OPTIMAL, Status.INFEASIBLE) else status
        return status

    def _write(self, steps: Iterable[Any]) -> Status | None:
        """The limit that has cut the writing short, if any. The file then holds the point alone."""
        header = self._header()
        try:
            Deadline().enforce(lambda: self._output.write(header, steps, self._clock.check))
        except (OutOfTime, KeyboardInterrupt) as cut:
            self._state.bound = -math.inf
            self._output.write(self._header(), (), self._clock.check)
            return Status.TIME_LIMIT if isinstance(cut, OutOfTime) else Status.INTERRUPTED
        return None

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
