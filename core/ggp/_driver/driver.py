"""One solve, from a problem to a result."""

from __future__ import annotations

import math
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache

import numpy as np

from ggp._checkpoint.checkpoint import Checkpoint
from ggp._checkpoint.stores import FileStore, Store
from ggp._context import Context, Moment, Restart
from ggp._driver.schedule import POINT_FINDERS, ROOT_STRENGTHENERS, Part, Scheduled
from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulation, Formulator, Infeasible
from ggp._form.units import objective_scale
from ggp._local.multistart import Multistart
from ggp._model.expression import Variable
from ggp._model.options import Options
from ggp._model.problem import Problem
from ggp._model.result import Result, Status
from ggp._presolve.steps import formulations
from ggp._search.tree_search import Remainder, TreeSearch
from ggp._state.log import Log
from ggp._state.report import conclude, describe, summary
from ggp._state.search_state import Ended, SearchState
from ggp._strengtheners.cuts import with_cuts
from ggp._unboundedness.proof import is_unbounded
from ggp._worker import Backends

VERDICTS = Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED
LAST_ALLOWANCE = 0.005  # of the gap: a more exact point at the end may be this much worse
FIRST_CHARGE, LEAST_CHARGE = 1e8, 5e6  # of work: before a recurring part's first run, and for any run
URGENT = 0.3  # of its work is charged to a part while there is no point
CLUSTER_WORKERS = 32  # a guess
RUNAWAY = 1e6  # an objective that has fallen by this factor since the last look may be unbounded

# Runs after the search, and has the last word on the status. There is no context if the set-up did not end.
Sequel = Callable[[SearchState, Status, Context | None], Status]


class Driver:
    """Tries the forms of a problem in turn, and runs the scheduled parts around each one's tree."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        backends: Backends,
        stop: threading.Event,
        log: Log,
        store: Store | None = None,
    ) -> None:
        self._state, self._backends, self._stop = SearchState(problem, options, stop, log), backends, stop
        if options.checkpoint is not None:
            store = FileStore(options.checkpoint, options.checkpoint_interval)
        self._checkpoint = None if store is None else Checkpoint(store, self._state)
        self._search: TreeSearch | None = None
        self._runaway, self._hard_parts_due = -RUNAWAY, False
        self._earlier_work, self._spent = 0.0, dict[object, float]()
        self._barren = Counter[object]()

    def run(self, start: Mapping[Variable, float], sequel: Sequel | None = None) -> Result:
        try:
            status = self._attempt(start)
            if status not in VERDICTS:
                status = self._fall_back(status, start)
        finally:
            if self._checkpoint is not None:
                self._checkpoint.save(self._search)
            if self._search is not None:
                self._search.release()
        if sequel is not None:
            status = sequel(self._state, status, getattr(self, "_context", None))
        return conclude(self._state, status)

    def _attempt(self, start: Mapping[Variable, float]) -> Status:
        try:
            self._set_up(start)
            self._run_parts(Moment.FIRST)
            if self._state.claim is not None:
                self._look_for_unboundedness()
            self._try_forms()
        except Infeasible:
            self._state.incumbent.forget()
            self._state.bound = math.inf
            return Status.INFEASIBLE
        except Ended as end:
            return end.status
        except KeyboardInterrupt:
            return Status.INTERRUPTED
        return Status.UNPROVEN

    def _set_up(self, start: Mapping[Variable, float]) -> None:
        state, problem = self._state, self._state.problem
        if self._checkpoint is not None:
            self._checkpoint.restore()
        self._offer_start(start, exactly=True)
        formulator = state.in_time(lambda: Formulator(Canonical(problem, state.check_time)))
        plain, count = formulator.plain, len(problem.variables)
        describe(state, formulator.canonical)
        state.incumbent.gap.scale = cache(
            lambda: objective_scale(formulator.canonical, plain.lower[:count], plain.upper[:count])
        )
        if self._checkpoint is not None:
            state.check_proof()
        state.raise_bound(plain.lower[plain.form.objective])
        given = np.array([start.get(v, math.nan) for v in problem.variables])
        multistart = Multistart(state, formulator, self._backends.nonlinear, given)
        self._context = Context(
            state, formulator, self._backends, self._checkpoint, self._solve_other, plain, multistart
        )
        if start:
            self._context.starts.append(np.where(np.isnan(given), plain.centre(), given))

    def _try_forms(self) -> None:
        """Returns only if no form gives a proof."""
        state, context = self._state, self._context
        waiting = formulations(context.formulator, state.options)
        forms: Iterable[Formulation] = iter(lambda: state.in_time(lambda: next(waiting, None)), None)
        remainder = None
        if self._checkpoint is not None:
            forms, remainder = self._checkpoint.resume(forms, lambda form: with_cuts(form, state))
        for context.formulation in forms:
            state.check_limits()
            context.resumed, self._hard_parts_due = remainder is not None, True
            self._run_parts(Moment.BEFORE_TREE)
            try:
                self._search_tree(remainder)
            except Restart as restart:
                context.formulation = restart.formulation
                self._search_tree(None)
            remainder = None
            self._look_for_unboundedness()

    def _search_tree(self, remainder: Remainder | None) -> None:
        state, formulation, earlier = self._state, self._context.formulation, self._search
        state.log.say(summary(formulation))
        state.raise_bound(formulation.value(formulation.lower[formulation.form.objective]))
        search = TreeSearch(formulation, state, self._backends, self._between_slices, remainder)
        self._search = self._context.search = search
        if earlier is not None:
            self._earlier_work += earlier.work
            earlier.release()
        try:
            self._run_parts(Moment.AT_ROOT)
            search.run()
        except Ended as end:
            if end.status in (Status.OPTIMAL, Status.NODE_LIMIT):
                self._run_parts(Moment.AT_END)
                self._look_for_unboundedness()
            raise
        self._run_parts(Moment.AT_END)
        state.check_proof()
        state.relent()
        state.check_proof()
        state.note_lacking(search.lacking_bounds())

    def _between_slices(self) -> None:
        state, search, checkpoint = self._state, self._search, self._checkpoint
        assert search is not None
        if checkpoint is not None:
            checkpoint.save_if_due(search)
        if state.bound == -math.inf and state.incumbent.value < self._runaway:
            self._runaway = RUNAWAY * state.incumbent.value
            self._look_for_unboundedness()
        if state.claim is not None and search.work > state.claim.checked(state.incumbent).effort:
            state.check_proof()
            raise Ended(Status.UNPROVEN)
        if search.is_hard and not state.incumbent.gap.is_wide:
            state.check_proof()
            state.relent()
            self._look_for_unboundedness()
        was_in_parts = checkpoint is not None and any(checkpoint.parts.sections)
        if self._hard_parts_due and (search.is_hard or was_in_parts):
            self._hard_parts_due = False
            state.check_proof()
            self._run_parts(Moment.WHEN_HARD)
        self._run_parts(Moment.RECURRING)

    def _run_parts(self, moment: Moment) -> None:
        state, incumbent = self._state, self._state.incumbent
        share = LAST_ALLOWANCE * (moment is Moment.AT_END)
        for find in self._due(POINT_FINDERS, moment):
            for point in find(self._context):
                before = incumbent.value
                state.offer(point, 0.0 if incumbent.point is None else before - incumbent.short_of(share))
                if incumbent.value < before and moment in (Moment.FIRST, Moment.RECURRING):
                    state.note_progress()
        for strengthen in self._due(ROOT_STRENGTHENERS, moment):
            strengthen(self._context)

    def _due(self, schedule: list[Scheduled[Part]], moment: Moment) -> Iterator[Part]:
        """The parts to run now. Each is charged for its work when the next is asked for."""
        context, options, incumbent = self._context, self._state.options, self._state.incumbent
        for entry in schedule:
            if entry.when is not moment or (entry.optional and options.relaxation != "auto"):
                continue
            if moment is not Moment.RECURRING:
                yield entry.part
                continue
            assert self._search is not None
            # Workers run out of nodes while a part runs here, so it earns its share of one worker's effort.
            workers = options.threads if options.client is None else CLUSTER_WORKERS
            earned = entry.share * (self._earlier_work + self._search.work) / workers
            while self._state.open and (spent := self._spent.get(entry.part, FIRST_CHARGE)) < earned:
                self._state.check_proof()
                self._state.check_time()
                before, enough = context.work, incumbent.short_of(1.0)
                yield entry.part
                barren = self._barren[entry.part] = (self._barren[entry.part] + 1) * (
                    incumbent.value >= enough
                )
                rate = (1.0 + barren / entry.patience) * (URGENT if enough == math.inf else 1.0)
                self._spent[entry.part] = spent + max(rate * (context.work - before), LEAST_CHARGE)

    def _look_for_unboundedness(self) -> None:
        point, formulator = self._state.incumbent.point, self._context.formulator
        if self._state.bound > -math.inf:
            return
        hint = formulator.plain.centre() if point is None else point
        if is_unbounded(formulator.canonical, hint, self._backends.linear):
            raise Ended(Status.UNBOUNDED)

    def _fall_back(self, status: Status, start: Mapping[Variable, float]) -> Status:
        """What can still be said when our own search has ended without a proof."""
        state = self._state
        if self._search is not None:
            state.note_lacking(self._search.lacking_bounds())
        try:
            state.relent()
            state.take_claim()
            state.check_proof()
            if state.incumbent.point is None:
                self._offer_start(start, exactly=False)
        except Ended as end:
            return end.status
        return status

    def _offer_start(self, start: Mapping[Variable, float], *, exactly: bool) -> None:
        """A start that leans on the tolerance waits for the end, so that it cannot hide infeasibility."""
        variables = self._state.problem.variables
        if start and len(start) == len(variables):
            self._state.offer(np.array([start[v] for v in variables]), exactly=exactly)

    def _solve_other(
        self, problem: Problem, options: Options, start: Mapping[Variable, float], store: Store
    ) -> Result:
        return Driver(problem, options, self._backends, self._stop, Log(None), store).run(start)
