"""One solve, from a problem to a result."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache

import numpy as np

from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulation, Formulator, Infeasible
from ggp._form.units import objective_scale
from ggp._kernel.watch import now
from ggp._local.polish import polish
from ggp._model.expression import Variable
from ggp._model.options import Options
from ggp._model.problem import Problem
from ggp._model.result import Result, Status
from ggp._presolve import forms
from ggp._search.checkpoint import Checkpoint
from ggp._search.exploration import Exploration, Remainder
from ggp._search.ledger import Ended, Ledger
from ggp._search.log import Log
from ggp._search.mixed_linear import Claim, ask_highs, is_mixed_linear
from ggp._search.parts import independent_parts, solve_parts
from ggp._search.report import conclude, describe, summary
from ggp._search.restart import Restart, consider_cuts, with_cuts
from ggp._search.roots import bound_at_point, convex_root
from ggp._search.stores import FileStore, Store
from ggp._search.worker import DENSE_COLUMNS, Backends
from ggp._subsolvers.protocols import Vector
from ggp._unbounded.proof import is_unbounded

POLISHES = 8  # in a row, while each closes a tenth of the gap


class Search:
    """Tries the forms of a problem in turn, and keeps what each one shows in the ledger."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        backends: Backends,
        stop: threading.Event,
        log: Log,
        store: Store | None = None,
    ) -> None:
        self._ledger, self._stop = Ledger(problem, options, stop, log), stop
        self._problem, self._options, self._backends = problem, options, backends
        self._incumbent = self._ledger.incumbent
        self._starts: list[Vector] = []
        self._escape_tried = 0.0
        self._remedies_due = self._resumed = False
        self._exploration: Exploration | None = None
        self._claim: Claim | None = None
        if options.checkpoint is not None:
            store = FileStore(options.checkpoint, options.checkpoint_interval)
        self._checkpoint = None if store is None else Checkpoint(store, self._ledger)

    def run(self, start: Mapping[Variable, float]) -> Result:
        try:
            status = self._attempt(start)
            if status not in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED):
                status = self._fall_back(status, start)
        finally:
            if self._checkpoint is not None:
                self._checkpoint.save(self._exploration)
            if self._exploration is not None:
                self._exploration.release()
        return conclude(self._ledger, status)

    def _attempt(self, start: Mapping[Variable, float]) -> Status:
        ledger = self._ledger
        try:
            if self._checkpoint is not None:
                self._checkpoint.restore()
            self._offer_start(start, exactly=True)
            self._formulator = ledger.in_time(lambda: Formulator(Canonical(self._problem, ledger.check_time)))
            canonical, plain, count = (
                self._formulator.canonical,
                self._formulator.plain,
                len(self._problem.variables),
            )
            describe(ledger, canonical)
            self._incumbent.gap.scale = cache(
                lambda: objective_scale(canonical, plain.lower[:count], plain.upper[:count])
            )
            if self._checkpoint is not None:
                ledger.check_proof()
            ledger.raise_bound(plain.lower[plain.form.objective])
            if start:
                pairs = zip(self._problem.variables, _centre(plain), strict=True)
                self._starts.append(np.array([start.get(v, x) for v, x in pairs]))
            self._prove()
        except Infeasible:
            self._incumbent.forget()
            ledger.bound = math.inf
            return Status.INFEASIBLE
        except Ended as end:
            return end.status
        except KeyboardInterrupt:
            return Status.INTERRUPTED
        return Status.UNPROVEN

    def _offer_start(self, start: Mapping[Variable, float], *, exactly: bool) -> None:
        """A start that leans on the tolerance waits for the end, so that it cannot hide infeasibility."""
        if start and len(start) == len(self._problem.variables):
            self._ledger.offer(np.array([start[v] for v in self._problem.variables]), exactly=exactly)

    def _fall_back(self, status: Status, start: Mapping[Variable, float]) -> Status:
        """What can still be said when our own search has ended without a proof."""
        ledger = self._ledger
        if self._exploration is not None:
            ledger.lacking = _joined(ledger.lacking, self._exploration.lacking_bounds())
        try:
            ledger.relent()
            if self._claim is not None:
                claim = self._claim.checked(ledger)
                ledger.doubt, ledger.nodes = claim.doubt, max(ledger.nodes, claim.nodes)
                ledger.inexact |= claim.bound > ledger.bound
                ledger.raise_bound(claim.bound)
            ledger.check_proof()
            if self._incumbent.point is None:
                self._offer_start(start, exactly=False)
        except Ended as end:
            return end.status
        return status

    def _prove(self) -> None:
        """Returns only if no form gives a proof."""
        ledger, formulator, relaxation = self._ledger, self._formulator, self._options.relaxation
        if is_mixed_linear(formulator.plain):
            self._claim = ask_highs(formulator.plain, ledger, self._backends.linear)
            self._look_for_escape()
        forms_left = forms.candidates(formulator, self._options)
        candidates: Iterable[Formulation] = iter(lambda: ledger.in_time(lambda: next(forms_left, None)), None)
        remainder = None
        if self._checkpoint is not None:
            candidates, remainder = self._checkpoint.resume(candidates, lambda form: with_cuts(form, ledger))
        for formulation in candidates:
            ledger.check_limits()
            small = len(formulation.form.links) > 0 and formulation.form.real <= DENSE_COLUMNS
            if (
                relaxation == "auto"
                and small
                and not formulation.logarithmic
                and formulator.is_positive_signomial()
            ):
                self._starts += convex_root(formulator.exponential(), ledger, self._backends.convex)
            if self._incumbent.point is not None and remainder is None:
                bound_at_point(formulation, ledger, self._backends.linear)
            self._remedies_due, self._resumed = relaxation == "auto", remainder is not None
            try:
                self._search(formulation, remainder)
            except Restart as restart:
                self._search(restart.formulation, None)
            remainder = None
            self._look_for_escape()

    def _search(self, formulation: Formulation, remainder: Remainder | None) -> None:
        ledger = self._ledger
        ledger.log.say(summary(formulation))
        ledger.raise_bound(formulation.value(formulation.lower[formulation.form.objective]))
        exploration = Exploration(formulation, ledger, self._backends, self._between_slices, remainder)
        earlier, self._exploration = self._exploration, exploration
        if earlier is not None:
            earlier.release()
        try:
            if formulation.nonconvex and formulation.form.real <= DENSE_COLUMNS:
                self._starts = self._starts or [formulation.point(_centre(formulation))]
            for point in self._starts if formulation.nonconvex else ():
                exploration.descend(point)
            exploration.run()
        except Ended as end:
            if end.status in (Status.OPTIMAL, Status.NODE_LIMIT):
                self._polish(formulation)
                self._look_for_escape()
            raise
        self._polish(formulation)
        ledger.check_proof()
        ledger.relent()
        ledger.check_proof()
        ledger.lacking = _joined(ledger.lacking, exploration.lacking_bounds())

    def _between_slices(self) -> None:
        if self._checkpoint is not None:
            self._checkpoint.save_if_due(self._exploration)
        value = self._incumbent.value
        if self._ledger.bound == -math.inf and value < -max(1e6, 1e6 * self._escape_tried):
            self._escape_tried = -value
            self._look_for_escape()
        exploration = self._exploration
        if exploration is None:
            return
        if self._claim is not None and exploration.work > self._claim.checked(self._ledger).effort:
            self._ledger.check_proof()
            raise Ended(Status.UNPROVEN)
        if exploration.is_hard and not self._incumbent.gap.is_wide:
            self._ledger.check_proof()
            self._ledger.relent()
            self._look_for_escape()
        in_parts = self._checkpoint is not None and any(self._checkpoint.parts.sections)
        if self._remedies_due and (in_parts or exploration.is_hard):
            self._remedies_due = False
            self._try_remedies(exploration.formulation)

    def _try_remedies(self, formulation: Formulation) -> None:
        """What would slow an easy search down, and so waits until this one has proved hard."""
        ledger = self._ledger
        ledger.check_proof()
        for _ in range(POLISHES):
            before = self._incumbent.value
            self._polish(formulation, allowance=0.0)
            ledger.check_proof()
            if not before - self._incumbent.value > 0.1 * (before - ledger.bound):
                break
        if len(parts := independent_parts(self._problem)) > 1:
            ledger.log.say(f"Solving {len(parts)} independent parts one by one")
            solve_parts(parts, ledger, self._solve_part, self._checkpoint, self._exploration)
        consider_cuts(formulation, ledger, resumed=self._resumed)

    def _solve_part(
        self, part: Problem, options: Options, start: Mapping[Variable, float], store: Store
    ) -> Result:
        return Search(part, options, self._backends, self._stop, Log(None), store).run(start)

    def _polish(self, formulation: Formulation, allowance: float = 0.005) -> None:
        """An exact point may be worse, by this share of the gap, than one that used up the tolerance."""
        incumbent = self._incumbent
        if incumbent.point is None or not formulation.form.links or now() > self._ledger.deadline:
            return
        with suppress(Ended):  # a limit ends the polish, and leaves any verdict as it is
            unknowns = polish(formulation, formulation.unknowns(incumbent.point), self._ledger.check_time)
            if unknowns is not None:
                self._ledger.offer(
                    formulation.point(unknowns), incumbent.value - incumbent.short_of(allowance)
                )

    def _look_for_escape(self) -> None:
        point, formulator = self._incumbent.point, self._formulator
        if self._ledger.bound > -math.inf:
            return
        hint = _centre(formulator.plain) if point is None else point
        if is_unbounded(formulator.canonical, hint, self._backends.linear):
            raise Ended(Status.UNBOUNDED)


def _joined(first: list[Variable], second: list[Variable]) -> list[Variable]:
    return list(dict.fromkeys([*first, *second]))


def _centre(formulation: Formulation) -> Vector:
    """A plain guess at the unknowns: the middle of a modest range, else a typical size."""
    count = formulation.form.variables
    lower, upper = formulation.lower[:count], formulation.upper[:count]
    guess = np.clip(0.0 if formulation.logarithmic else formulation.units, lower, upper)
    modest = upper - lower < 1e9
    guess[modest] = 0.5 * (lower[modest] + upper[modest])
    return guess
