"""The forms on which a proof is sought, and how the work is shared among them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from ggp._certify.logarithmic import log_form
from ggp._certify.mixed import Mixed
from ggp._certify.ratio_search import RatioSearch
from ggp._certify.rounded import Rounded
from ggp._certify.script import Script
from ggp._certify.search import ProofSearch
from ggp._certify.strengthen import strengthen
from ggp._certify.vertex_search import VertexSearch
from ggp._context import Context
from ggp._form.formulation import Infeasible
from ggp._model.result import Status
from ggp._state.memory import memory_limit
from ggp._state.search_state import Ended, SearchState
from ggp._subsolvers.protocols import Vector
from ggp._verify.algebra import Refusal
from ggp._verify.exact import exact
from ggp._verify.lifting import Lifting
from ggp._verify.ranges import Empty
from ggp._verify.replay import Replay

SECOND_FORM_AFTER = 1e6  # units of work on the first form, for the square of its columns
SECOND_FORM_SHARE = 0.2  # of the work from then on
TRIAL_WORK = 7e4  # for each column, on the mixed form before it is strengthened
TRIAL_NODES = 20  # of the first search: after more, such a trial seldom succeeds
MOST_COLUMNS = 15_000  # of the form, without its sums
ROOM = 2.5e8  # bytes of open nodes


class Attempts:
    """At showing that no point reaches `target`. `obstacle` says what stood in the way, if that is known.

    `context` is the first search's, and `script` one that nothing has been added to. The steps can be read
    until `cleanup` closes.
    """

    def __init__(
        self,
        state: SearchState,
        context: Context | None,
        target: float,
        script: Script | None,
        cleanup: ExitStack,
    ) -> None:
        self._state, self._context, self._target = state, context, target
        self._unused, self._cleanup = script, cleanup
        self._searches: list[ProofSearch] = []
        self._lifting: list[list[Any]] = []  # the steps of the script that was begun last
        self._first_nodes, self._is_empty, self.obstacle = state.nodes, False, ""

    def run(self) -> Status:
        """The status that a proof which falls short should end with."""
        try:
            if self._target > -math.inf:
                self._prove()
        except Ended as end:
            return end.status
        except KeyboardInterrupt:
            self._searches = []  # a node may have been left half done
            return Status.INTERRUPTED
        except Empty:
            self._is_empty = True
        return Status.UNPROVEN

    def best(self) -> tuple[float, int, Iterable[Any]]:
        """The best bound, its open nodes, and the steps that prove it."""
        if self._is_empty:
            return self._target, 0, [*self._lifting, ["leaf"]]
        best = max(self._searches, key=lambda search: search.bound, default=None)
        if best is None or best.bound == -math.inf:
            return -math.inf, 0, ()
        return best.bound, best.open, best.steps()

    def _prove(self) -> None:
        """The log form has columns without a range. The checker repairs their multipliers in its own way,
        which may fail. So such a proof is checked, and sought again by another path."""
        state, point = self._state, self._state.incumbent.point
        for focus in (point, None, None if point is None else 1.1 * point):
            self._search(focus)
            proved = next((search for search in self._searches if search.is_proved), None)
            if proved is None or not proved.rounded.logarithmic:
                return
            if state.in_time(partial(_passes, state, self._target, proved.steps())):
                return
            self._searches = []
        self.obstacle = " The proofs that were found did not pass the checker."

    def _search(self, focus: Vector | None) -> None:
        """The form that suited the first search has most of the work, and the other joins if that is slow."""
        state, searches, forms, first_node = self._state, self._searches, self._forms(), self._state.nodes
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
                searches.append(self._started(*form, focus))
                continue
            if not live:
                return
            is_owed = len(live) > 1 and live[-1].work < SECOND_FORM_SHARE * (live[0].work - head_start)
            (search := live[is_owed]).advance()
            state.nodes += 1
            if not state.nodes % 64 or search.rounded.logarithmic:
                state.bound, state.open = max(s.bound for s in searches), sum(s.open for s in live)
                state.note_progress()

    def _started(self, rounded: Rounded, budget: float, focus: Vector | None) -> ProofSearch:
        room = min(ROOM, 0.25 * memory_limit(self._state.options))
        arguments = rounded, self._target, focus, self._state.watch(), room
        search = RatioSearch(*arguments) if rounded.logarithmic else VertexSearch(*arguments, budget)
        self._cleanup.callback(search.tree.close)
        return search

    def _forms(self) -> Iterator[tuple[Rounded, float]]:
        """Each with the work that it may have."""
        first = self._suits_log_form()
        for logarithmic in (first, not first):
            forms = self._lifted(logarithmic)
            try:
                while form := self._state.in_time(partial(next, forms, None)):
                    if form[0].form.real > MOST_COLUMNS:
                        self.obstacle = f" Its search is limited to forms of {MOST_COLUMNS:,} columns."
                        break
                    yield form
            except Refusal as refusal:
                self.obstacle = f" In its search, {refusal}."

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
        script, check = self._unused or Script(self._state.problem), self._state.check_time
        self._unused, self._lifting = None, script.steps
        script.lifting.add_variables()
        if logarithmic:
            if rounded := log_form(script, check):
                yield rounded, math.inf
            return
        mixed = Mixed(script, check)
        if not mixed.log_sign and script.ranges.lower[mixed.objective] > self._target:
            raise Empty
        if self._first_nodes <= TRIAL_NODES:
            yield (rounded := mixed.rounded()), TRIAL_WORK * rounded.form.size
        strengthen(mixed)
        yield mixed.rounded(), math.inf


def _passes(state: SearchState, bound: float, steps: Iterable[Any]) -> bool:
    with suppress(Refusal):
        replay = Replay(Lifting(state.problem, exact(bound)))
        for step in steps:
            state.check_time()
            replay.take(step)
        return replay.finished
    return False
