"""One solve, from a problem to a result."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterable, Mapping

import numpy as np

from ggp._form.canonical import Canonical
from ggp._form.form import INTEGER
from ggp._form.formulation import Formulation, Formulator, Infeasible
from ggp._kernel.box import Box
from ggp._kernel.pool import ROW
from ggp._kernel.tree import now
from ggp._local.polish import polish
from ggp._model.expression import Variable
from ggp._model.options import Options
from ggp._model.problem import Problem
from ggp._model.result import Result, Status
from ggp._presolve import forms
from ggp._relax.conic import ConicRelaxation
from ggp._relax.linear import SparseRelaxation, linear_program
from ggp._search.checkpoint import Checkpoint
from ggp._search.escape import is_unbounded
from ggp._search.exploration import Exploration, Remainder
from ggp._search.ledger import Ended, Ledger
from ggp._search.log import Log
from ggp._search.parts import independent_parts, solve_parts
from ggp._search.report import conclude, describe, summary
from ggp._search.restart import Restart, consider_cuts, with_cuts
from ggp._search.stores import FileStore, Store
from ggp._search.worker import DENSE_COLUMNS, Backends
from ggp._subsolvers.highs import Highs
from ggp._subsolvers.protocols import Vector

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
        if options.checkpoint is not None:
            store = FileStore(options.checkpoint, options.checkpoint_interval)
        self._checkpoint = None if store is None else Checkpoint(store, self._ledger)

    def run(self, start: Mapping[Variable, float]) -> Result:
        try:
            if self._checkpoint is not None:
                self._checkpoint.restore()
            if start and len(start) == len(self._problem.variables):
                self._ledger.offer(np.array([start[v] for v in self._problem.variables]))
            canonical = Canonical(self._problem, self._ledger.check_limits)
            describe(self._ledger, canonical)
            self._formulator = Formulator(canonical)
            if start:
                guess = _centre(self._formulator.plain)
                self._starts.append(
                    np.array([start.get(v, x) for v, x in zip(self._problem.variables, guess, strict=True)])
                )
            self._prove()
            status = Status.UNPROVEN
        except Infeasible:
            self._ledger.bound = math.inf
            status = Status.INFEASIBLE if self._incumbent.point is None else Status.OPTIMAL
        except Ended as end:
            status = end.status
        except KeyboardInterrupt:
            status = Status.INTERRUPTED
        finally:
            if self._checkpoint is not None:
                self._checkpoint.save(self._exploration)
            if self._exploration is not None:
                self._exploration.release()
        return conclude(self._ledger, status)

    def _prove(self) -> None:
        """Returns only if no form gives a proof."""
        formulator, relaxation = self._formulator, self._options.relaxation
        plain = formulator.plain
        if not plain.form.links and (plain.form.flags[: plain.form.variables] & INTEGER).any():
            self._solve_mixed_linear(plain)
        candidates: Iterable[Formulation] = forms.candidates(formulator, self._options)
        remainder = None
        if self._checkpoint is not None:
            candidates, remainder = self._checkpoint.resume(
                candidates, lambda form: with_cuts(form, self._ledger)
            )
        for formulation in candidates:
            self._ledger.check_limits()
            small = len(formulation.form.links) > 0 and formulation.form.real <= DENSE_COLUMNS
            if (
                relaxation == "auto"
                and small
                and not formulation.logarithmic
                and formulator.is_positive_signomial()
            ):
                self._solve_convex_root(formulator.exponential())
            self._remedies_due, self._resumed = relaxation == "auto", remainder is not None
            try:
                self._search(formulation, remainder)
            except Restart as restart:
                self._search(restart.formulation, None)
            remainder = None
            self._look_for_escape()

    def _solve_mixed_linear(self, plain: Formulation) -> None:
        form, options = plain.form, self._options
        self._ledger.log.say("Form: linear with integers, solved by HiGHS")
        program = linear_program(form, form.lower, form.upper, np.zeros(0, ROW))
        settings = {"mip_rel_gap": 0.5 * options.rel_gap, "mip_abs_gap": 0.5 * options.abs_gap}
        if options.node_limit is not None:
            settings["mip_max_nodes"] = min(options.node_limit, 2**31 - 1)
        solution = Highs().solve_mixed(
            program, form.flags[: form.real] & INTEGER != 0, self._ledger.deadline - now(), **settings
        )
        # HiGHS overlooks a faint slope along a ray. The continuous relaxation's certificate does not.
        if solution.bound < math.inf and not self._is_bounded_below(plain):
            solution = solution._replace(bound=-math.inf)
        self._ledger.nodes += max(solution.nodes, 1)
        self._ledger.inexact |= solution.bound > self._ledger.bound
        if solution.point is not None:
            self._starts.append(solution.point)
            self._ledger.offer(solution.point)
        self._ledger.raise_bound(solution.bound + form.offset[form.objective])
        self._ledger.check_proof()

    def _is_bounded_below(self, plain: Formulation) -> bool:
        if plain.lower[plain.form.objective] > -math.inf:
            return True
        box = Box(plain.form.graph)
        box.reset(plain.lower, plain.upper)
        relaxation = SparseRelaxation(plain.form, box, self._backends.linear)
        return relaxation.solve(0, self._ledger.deadline - now()).bound > -math.inf

    def _solve_convex_root(self, exponential: Formulation) -> None:
        box = Box(exponential.form.graph)
        box.reset(exponential.lower, exponential.upper)
        relaxed = ConicRelaxation(exponential, box, self._backends.convex, trusting=False).solve(
            0, self._ledger.deadline - now()
        )
        self._ledger.raise_bound(relaxed.bound)
        if relaxed.point is not None:
            self._starts.append(relaxed.point[: exponential.form.variables])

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
            raise
        self._polish(formulation)
        ledger.check_proof()
        ledger.lacking = ledger.lacking or exploration.lacking_bounds()

    def _between_slices(self) -> None:
        if self._checkpoint is not None:
            self._checkpoint.save_if_due(self._exploration)
        value = self._incumbent.value
        if self._ledger.bound == -math.inf and value < -max(1e6, 1e6 * self._escape_tried):
            self._escape_tried = -value
            self._look_for_escape()
        in_parts = self._checkpoint is not None and any(self._checkpoint.parts.sections)
        if self._remedies_due and self._exploration is not None and (in_parts or self._exploration.is_hard):
            self._remedies_due = False
            self._try_remedies(self._exploration.formulation)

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
        unknowns = polish(formulation, formulation.unknowns(incumbent.point))
        if unknowns is not None:
            self._ledger.offer(formulation.point(unknowns), incumbent.value - incumbent.short_of(allowance))

    def _look_for_escape(self) -> None:
        point, formulator = self._incumbent.point, self._formulator
        if point is None or self._ledger.bound > -math.inf:
            return
        tolerance = self._options.feasibility_tolerance
        if is_unbounded(formulator.canonical, formulator.plain.form, point, tolerance, self._backends.linear):
            raise Ended(Status.UNBOUNDED)


def _centre(formulation: Formulation) -> Vector:
    """A plain guess at the unknowns: the middle of a modest range, else a typical size."""
    count = formulation.form.variables
    lower, upper = formulation.lower[:count], formulation.upper[:count]
    guess = np.clip(0.0 if formulation.logarithmic else formulation.units, lower, upper)
    modest = upper - lower < 1e9
    guess[modest] = 0.5 * (lower[modest] + upper[modest])
    return guess
