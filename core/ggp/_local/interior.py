"""Ways from any start to a local optimum, all by the nonlinear back end."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ggp._form.form import INTEGER
from ggp._form.formulation import Formulation, Formulator, Infeasible
from ggp._local.balance import balanced
from ggp._local.smooth import Smooth, is_one_value
from ggp._model.problem import Problem
from ggp._subsolvers.protocols import NonlinearSolver, Vector

REACH = 60.0  # of one solve in log x. Without it the barrier drives a variable that nothing holds to infinity
ITERATIONS, TOLERANCES = (120, 300), (1e-4, 1e-9)  # of a solve on the way, and of the final one
PULL = 1e-3
NEAR = 1e-6  # a violation that Newton steps are likely to remove
SNAP = 1e-8
ELASTIC_PENALTY = 30.0
CONDENSATIONS = 30
PENALTIES = 5.0, 3.0, 1e4  # on the slacks: the first, its growth, and the most
ITERATION_WORK, ENTRY_WORK = 6e5, 400.0  # in the tree's units


class Reached(NamedTuple):
    """`level` is the form's objective at `unknowns`, and is infinite unless they nearly meet the rows."""

    unknowns: Vector
    level: float
    converged: bool


class Interior:
    """Local solves of one form, with any integers held where `whole` has them.

    `remaining` gives the seconds left, and is called in each iteration.
    """

    def __init__(
        self,
        formulation: Formulation,
        solver: NonlinearSolver,
        remaining: Callable[[], float],
        whole: Vector | None = None,
    ) -> None:
        self.formulation, self._solver, self._remaining = formulation, solver, remaining
        form, count = formulation.form, formulation.form.variables
        # In log space a derived range repeats some row, and the barrier would count that row twice.
        ranges = form if formulation.logarithmic else formulation
        lower, upper = ranges.lower[:count].copy(), ranges.upper[:count].copy()
        fixed = is_one_value(lower, upper, float(formulation.logarithmic))
        lower[fixed] = upper[fixed] = 0.5 * lower[fixed] + 0.5 * upper[fixed]
        if whole is not None:
            fixed = form.flags[:count] & INTEGER != 0
            lower[fixed] = upper[fixed] = np.clip(np.round(whole), lower, upper)[fixed]
        self.smooth = Smooth(form, lower, upper)
        self.iterations = 0

    @property
    def work(self) -> float:
        """An estimate of the effort so far."""
        return (self.iterations + 5) * (ITERATION_WORK + ENTRY_WORK * self.smooth.size) + self.smooth.work

    @property
    def methods(self) -> Sequence[Callable[[Interior, Vector], Reached]]:
        """The cheapest first. They fail on different models, and end in different valleys."""
        return [Interior.approach, Interior.penalise] + [Interior.condense] * self.formulation.logarithmic

    @cached_property
    def centre(self) -> Vector:
        formulation, smooth = self.formulation, self.smooth
        return (
            balanced(formulation.form, smooth.lower, smooth.upper)
            if formulation.logarithmic
            else formulation.centre()
        )

    def completed(self, point: Vector) -> Vector:
        """The unknowns for the variables' values, with a guess wherever a value is NaN."""
        formulation, lower, upper = self.formulation, self.smooth.lower, self.smooth.upper
        missing = np.isnan(point) | (formulation.logarithmic & (point <= 0))
        given = np.clip(formulation.unknowns(point), lower, upper)
        if formulation.logarithmic and missing.any():
            return balanced(
                formulation.form, np.where(missing, lower, given), np.where(missing, upper, given)
            )
        return np.where(missing, np.clip(0.0, lower, upper), given)

    def descend(self, start: Vector, *, warm: bool = False) -> Reached:
        """Newton's method on the rows as they are."""
        unknowns, solved = self._solve(start, final=True, warm=warm)
        return Reached(start, np.inf, False) if unknowns is start else self._reached(unknowns, solved)

    def refine(self, start: Vector) -> Reached:
        """`descend` with a low barrier, which keeps to the start's own valley."""
        return self.descend(start, warm=True)

    def approach(self, start: Vector) -> Reached:
        """`descend`, after a solve that is drawn to the start.

        In log space many directions are nearly flat, and Newton's method alone can lose itself along them.
        """
        if not self.formulation.logarithmic:
            return self.descend(start)
        return self._finish(self._solve(start)[0])

    def penalise(self, start: Vector) -> Reached:
        """As `approach`, but at first every row may be violated at a price."""
        everything = np.ones(len(self.smooth.rows), dtype=bool)
        return self._finish(self._solve(start, elastic=everything, penalty=ELASTIC_PENALTY)[0])

    def condense(self, start: Vector) -> Reached:
        """A sequence of geometric programs, and then `descend`. The form must be the log form.

        Each replaces the sums on the wrong side of a row, and so both sides of an equality, by the monomials
        that touch them at the last point. Those rows get penalised slacks, so that it is always feasible.
        """
        smooth, form = self.smooth, self.formulation.form
        curves = [form.links[i].w for i in self.formulation.nonconvex if form.links[i].a == form.links[i].b]
        condensed = np.zeros(form.real)
        condensed[curves] = 1.0
        elastic = (form.sizes @ condensed)[smooth.rows] > 0
        (penalty, growth, most), z, before = PENALTIES, start, np.inf
        for _ in range(CONDENSATIONS):
            smooth.flatten(curves, z)
            try:
                z, solved = self._solve(z, elastic=elastic, penalty=penalty)
            finally:
                smooth.flatten([], z)
            values = smooth.values(z)
            excess, level = smooth.excess(values).max(initial=0.0), values[form.objective]
            if not solved or (abs(level - before) < 1e-3 and (excess < 1e-2 or penalty == most)):
                break
            penalty, before = min(penalty * growth, most) if excess > 1e-2 else penalty, level
        return self._finish(z)

    def _finish(self, near: Vector) -> Reached:
        reached = self.refine(near)
        return reached if reached.level < np.inf else self._reached(near, False)

    def _solve(
        self,
        start: Vector,
        *,
        final: bool = False,
        warm: bool = False,
        elastic: np.ndarray | None = None,
        penalty: float = 0.0,
    ) -> tuple[Vector, bool]:
        in_logs, last = self.formulation.logarithmic, self.iterations + ITERATIONS[final]
        # The objective's slopes in log x add up to about 1, so with many unknowns each is small.
        pull = min(PULL, 300 * PULL / max(len(start), 1)) if in_logs and not final else 0.0
        reach, tolerance = REACH if in_logs else np.inf, TOLERANCES[final]

        def proceed() -> bool:
            self.iterations += 1
            return self.iterations <= last and self._remaining() > 0

        with np.errstate(all="ignore"):
            program, back = self.smooth.program(
                start, proceed, reach=reach, elastic=elastic, penalty=penalty, pull=pull
            )
            if not len(program.start):
                return back(program.start), True
            answer = self._solver.solve(replace(program, tolerance=tolerance, warm=warm), self._remaining())
            point = np.asarray(answer.point, dtype=float)
            if point.shape != program.start.shape or not np.isfinite(point).all():
                return start, False
            return back(point), answer.outcome == "solved"

    def _reached(self, unknowns: Vector, solved: bool) -> Reached:
        smooth = self.smooth
        values = smooth.values(unknowns)
        with np.errstate(all="ignore"):
            near = solved or (smooth.excess(values) <= NEAR * (1 + np.abs(values[smooth.rows]))).all()
        level = float(values[smooth.form.objective])
        return Reached(unknowns, level if near and np.isfinite(level) else np.inf, solved)


def local_forms(formulator: Formulator) -> list[Formulation]:
    """The log form if there is one, and the plain form unless the other reaches every point."""
    plain, geometric = formulator.plain, None
    with suppress(Infeasible):  # that is for a search to prove
        geometric = formulator.geometric
    if geometric is None:
        return [plain]
    pairs = zip(formulator.canonical.problem.variables, plain.lower, strict=False)
    return [geometric] if all(v.positive or least > 0 for v, least in pairs) else [geometric, plain]


def snapped(problem: Problem, point: Vector) -> Vector:
    """The point with each value that is next to a bound put on it, which a barrier never quite allows."""
    lower, upper = np.array([v.interval for v in problem.variables]).reshape(-1, 2).T
    zero_size = np.where([v.positive for v in problem.variables], 0.0, np.minimum(upper - lower, 1.0))
    for end in (lower, upper):
        size = np.where(end == 0, zero_size, np.minimum(np.abs(end), upper - lower))
        point = np.where(np.isfinite(end) & (np.abs(point - end) <= SNAP * size), end, point)
    return point
