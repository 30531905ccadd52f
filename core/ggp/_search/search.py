"""One solve, from a problem to a result."""

from __future__ import annotations

import math
import threading
from collections import Counter
from collections.abc import Mapping

import numpy as np

from ggp._form.canonical import Canonical
from ggp._form.form import CURVED, INTEGER
from ggp._form.formulation import Formulation, Formulator, Infeasible
from ggp._kernel.box import Box
from ggp._kernel.pool import ROW
from ggp._kernel.tree import now
from ggp._local.polish import polish
from ggp._model.expression import Variable
from ggp._model.options import Options
from ggp._model.problem import Problem
from ggp._model.result import Progress, Result, Status
from ggp._relax.conic import ConicRelaxation
from ggp._relax.linear import linear_program
from ggp._search.escape import is_unbounded
from ggp._search.incumbent import Incumbent
from ggp._search.log import Log
from ggp._search.worker import DENSE_COLUMNS, Backends, Worker
from ggp._subsolvers.highs import Highs
from ggp._subsolvers.protocols import Vector

SLICE = 2e7  # units of work between looks at the limits, the log and Ctrl-C
PATIENCE = 3000  # nodes spent on better points once a proof has become impossible


class Ended(Exception):
    def __init__(self, status: Status) -> None:
        self.status = status


class Search:
    """`bound` is a lower bound on the minimised objective, sign * objective, at all times."""

    def __init__(self, problem: Problem, options: Options, backends: Backends, stop: threading.Event) -> None:
        self._started = now()
        self._deadline = self._started + (math.inf if options.time_limit is None else options.time_limit)
        self._problem, self._options, self._backends, self._stop = problem, options, backends, stop
        self._log = Log(options.verbose)
        self._incumbent = Incumbent(problem, options)
        self._starts: list[Vector] = []
        self._history: list[Progress] = []
        self._lacking: list[Variable] = []
        self._bound, self._nodes, self._open, self._inexact = -math.inf, 0, 0, False
        self._escape_tried = 0.0

    def run(self, start: Mapping[Variable, float]) -> Result:
        canonical = Canonical(self._problem)
        try:
            self._describe(canonical)
            self._check_limits()
            self._formulator = Formulator(canonical)
            if start:
                guess = _centre(self._formulator.plain)
                self._starts.append(
                    np.array([start.get(v, x) for v, x in zip(self._problem.variables, guess, strict=True)])
                )
                self._incumbent.offer(self._starts[0])
            self._prove()
            status = Status.UNPROVEN
        except Infeasible:
            self._bound = math.inf
            status = Status.INFEASIBLE if self._incumbent.point is None else Status.OPTIMAL
        except Ended as end:
            status = end.status
        except KeyboardInterrupt:
            status = Status.INTERRUPTED
        return self._result(status)

    def _prove(self) -> None:
        """Returns only if no form gives a proof."""
        formulator, relaxation = self._formulator, self._options.relaxation
        plain = formulator.plain
        if not plain.form.links and (plain.form.flags[: plain.form.variables] & INTEGER).any():
            self._solve_mixed_linear(plain)
        for formulation in formulator.candidates(relaxation):
            self._check_limits()
            small = 0 < len(formulation.form.links) and formulation.form.real <= DENSE_COLUMNS
            if (
                relaxation == "auto"
                and small
                and not formulation.logarithmic
                and formulator.is_positive_signomial()
            ):
                self._solve_convex_root(formulator.exponential())
            self._search(formulation)
            self._look_for_escape()

    def _solve_mixed_linear(self, plain: Formulation) -> None:
        form, options = plain.form, self._options
        self._log.say("Form: linear with integers, solved by HiGHS")
        program = linear_program(form, form.lower, form.upper, np.zeros(0, ROW))
        settings = {"mip_rel_gap": 0.5 * options.rel_gap, "mip_abs_gap": 0.5 * options.abs_gap}
        if options.node_limit is not None:
            settings["mip_max_nodes"] = min(options.node_limit, 2**31 - 1)
        solution = Highs().solve_mixed(
            program, form.flags[: form.real] & INTEGER != 0, self._deadline - now(), **settings
        )
        self._nodes, self._inexact = max(solution.nodes, 1), solution.bound > -math.inf
        if solution.point is not None:
            self._starts.append(solution.point)
            self._incumbent.offer(solution.point)
        self._raise_bound(solution.bound + form.offset[form.objective])
        self._check_proof()

    def _solve_convex_root(self, exponential: Formulation) -> None:
        box = Box(exponential.form.graph)
        box.reset(exponential.lower, exponential.upper)
        relaxed = ConicRelaxation(exponential, box, self._backends.convex, trusting=False).solve(
            0, self._deadline - now()
        )
        self._raise_bound(relaxed.bound)
        if relaxed.point is not None:
            self._starts.append(relaxed.point[: exponential.form.variables])

    def _search(self, formulation: Formulation) -> None:
        form, earlier = formulation.form, self._nodes
        self._log.say(_summary(formulation))
        worker = Worker(formulation, self._options, self._backends, self._deadline)
        tree = worker.tree
        worker.open_root()
        limit = math.inf if self._options.node_limit is None else self._options.node_limit - earlier
        try:
            if formulation.nonconvex and form.real <= DENSE_COLUMNS:
                self._starts = self._starts or [formulation.point(_centre(formulation))]
            for point in self._starts if formulation.nonconvex else ():
                worker.descend(formulation.unknowns(point))
                self._take_points(worker)
            self._take_points(worker)
            while tree.frontier.count and tree.nodes <= limit:
                self._check_limits()
                worker.run(SLICE, limit)
                self._nodes, self._open = earlier + tree.nodes, tree.frontier.count
                self._inexact |= worker.inexact
                least = min(tree.frontier.bound(), tree.floor)
                self._raise_bound(min(formulation.value(least), self._incumbent.cutoff))
                self._take_points(worker)
                self._check_proof()
                if tree.out_of_memory:
                    raise Ended(Status.MEMORY_LIMIT)
                if tree.stuck and tree.floor <= min(tree.frontier.bound(), tree.cutoff):
                    limit = min(limit, 2 * tree.nodes + PATIENCE)
                if tree.nodes >= limit:
                    break
            if tree.frontier.count:
                self._check_limits()
        except Ended as end:
            if end.status in (Status.OPTIMAL, Status.NODE_LIMIT):
                self._polish(formulation)
            raise
        self._polish(formulation)
        self._check_proof()
        self._lacking = self._lacking or _lacking_bounds(self._problem, worker)

    def _take_points(self, worker: Worker) -> None:
        incumbent = self._incumbent
        while worker.found:
            incumbent.offer(worker.formulation.point(worker.found.pop()))
        worker.aim(incumbent.cutoff, incumbent.short_of(0.05))
        self._note_progress()
        if self._bound == -math.inf and incumbent.value < -max(1e6, 1e6 * self._escape_tried):
            self._escape_tried = -incumbent.value
            self._look_for_escape()

    def _polish(self, formulation: Formulation) -> None:
        incumbent = self._incumbent
        if incumbent.point is None or not formulation.form.links or now() > self._deadline:
            return
        unknowns = polish(
            formulation.form, formulation.unknowns(incumbent.point), formulation.lower, formulation.upper
        )
        if unknowns is not None:
            # A point that is exactly feasible may be a little worse than one that used up the tolerance.
            incumbent.offer(
                formulation.point(unknowns), allowance=incumbent.value - incumbent.short_of(0.005)
            )

    def _look_for_escape(self) -> None:
        point, formulator = self._incumbent.point, self._formulator
        if point is None or self._bound > -math.inf:
            return
        tolerance = self._options.feasibility_tolerance
        if is_unbounded(formulator.canonical, formulator.plain.form, point, tolerance, self._backends.linear):
            raise Ended(Status.UNBOUNDED)

    def _raise_bound(self, bound: float) -> None:
        self._bound = max(self._bound, bound)

    def _check_proof(self) -> None:
        if self._incumbent.point is None:
            if self._bound == math.inf:
                raise Ended(Status.INFEASIBLE)
        elif self._bound >= self._incumbent.short_of(0.99):
            raise Ended(Status.OPTIMAL)

    def _check_limits(self) -> None:
        if self._stop.is_set():
            raise Ended(Status.INTERRUPTED)
        if now() >= self._deadline:
            raise Ended(Status.TIME_LIMIT)
        if self._options.node_limit is not None and self._nodes >= self._options.node_limit:
            raise Ended(Status.NODE_LIMIT)

    def _progress(self) -> Progress:
        sign, incumbent = self._problem.sign, self._incumbent
        objective = None if incumbent.point is None else sign * incumbent.value + 0.0
        return Progress(
            now() - self._started, self._nodes, objective, sign * min(self._bound, incumbent.value) + 0.0
        )

    def _note_progress(self) -> None:
        progress, history = self._progress(), self._history
        if progress.objective is None and not self._nodes:
            return
        if (
            not history
            or progress.objective != history[-1].objective
            or progress.seconds > 1.01 * history[-1].seconds
        ):
            history.append(progress)
        self._log.progress(progress, self._open)

    def _describe(self, canonical: Canonical) -> None:
        if not self._log.enabled:
            return
        problem = self._problem
        integers = sum(v.integer for v in problem.variables)
        kinds = Counter(canonical.classify(row.terms) for row in canonical.rows)
        rows = ", ".join(f"{count} {kind}" for kind, count in kinds.items())
        goal = canonical.classify({m: problem.sign * c for m, c in canonical.objective.items()})
        self._log.say(f"ggp: {'minimize' if problem.sign > 0 else 'maximize'} a {goal} objective")
        self._log.say(f"Variables: {len(problem.variables)} ({integers} integer)")
        self._log.say(f"Constraints: {len(problem.constraints)}" + (f" ({rows})" if rows else ""))

    def _result(self, status: Status) -> Result:
        progress, point = self._progress(), self._incumbent.point
        self._log.progress(progress, self._open, final=True)
        result = Result(
            problem=self._problem,
            status=status,
            objective=progress.objective,
            bound=progress.bound,
            values={} if point is None else dict(zip(self._problem.variables, point.tolist(), strict=True)),
            nodes=self._nodes,
            seconds=progress.seconds,
            reason=self._reason(status),
            rigorous=not self._inexact,
            history=(*self._history, progress),
        )
        self._log.verdict(result)
        return result

    def _reason(self, status: Status) -> str:
        if status is Status.UNBOUNDED:
            return "The objective improves without limit along a feasible path from the point returned."
        if status is not Status.UNPROVEN:
            return "The bound rests on a subsolver's tolerance." if self._inexact else ""
        if self._lacking:
            names = ", ".join(v.name for v in self._lacking[:20])
            more = f" and {len(self._lacking) - 20} more" if len(self._lacking) > 20 else ""
            return f"No proof is possible without finite bounds on: {names}{more}."
        if self._bound == -math.inf:
            return (
                "The objective may be unbounded at a pole. Keep denominators and logarithms away from zero."
            )
        return (
            "The gap did not close in boxes too small to split. Keep denominators and logarithms away from zero, "
            "or allow a larger gap or feasibility_tolerance."
        )


def _centre(formulation: Formulation) -> Vector:
    """A plain guess at the unknowns: the middle of a modest range, else a value near 1."""
    count = formulation.form.variables
    lower, upper = formulation.lower[:count], formulation.upper[:count]
    guess = np.clip(0.0 if formulation.logarithmic else 1.0, lower, upper)
    modest = upper - lower < 1e9
    guess[modest] = 0.5 * (lower[modest] + upper[modest])
    return guess


def _lacking_bounds(problem: Problem, worker: Worker) -> list[Variable]:
    """The variables that were unbounded in the nodes given up; the nonlinear ones, if there are any."""
    formulation, count = worker.formulation, len(problem.variables)
    lacking = worker.tree.unbounded_columns()[:count] > 0
    curved = lacking & (formulation.form.flags[:count] & CURVED != 0)
    return [
        v
        for v, open_ended in zip(problem.variables, curved if curved.any() else lacking, strict=True)
        if open_ended
    ]


def _summary(formulation: Formulation) -> str:
    form = formulation.form
    if not form.links:
        return "Form: linear"
    if formulation.logarithmic and not formulation.nonconvex:
        return "Form: a geometric program, convex in log space"
    if formulation.logarithmic:
        return f"Form: convex in log space but for {len(formulation.nonconvex)} log-ratios"
    return (
        f"Form: {form.real} columns, {form.size - form.real} linear rows, {len(form.links)} nonlinear links"
    )
