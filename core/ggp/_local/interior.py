"""Two ways from any start to a local optimum, both by the nonlinear back end."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ggp._form.form import INTEGER
from ggp._form.formulation import Formulation
from ggp._local.balance import balanced
from ggp._local.smooth import Smooth, is_one_value
from ggp._subsolvers.protocols import NonlinearSolver, Vector

REACH = 60.0  # of one solve in log x. Without it the barrier drives a variable that nothing holds to infinity
ITERATIONS = 300
NEAR = 1e-6  # a violation that Newton steps are likely to remove
CONDENSATIONS = 30
PENALTIES = 5.0, 3.0, 1e4  # on the slacks: the first, its growth, and the most
ITERATION_WORK, ENTRY_WORK = 4e5, 300.0  # in the tree's units


class Reached(NamedTuple):
    """`level` is the form's objective at `unknowns`, and is infinite unless they nearly meet the rows."""

    unknowns: Vector
    level: float
    converged: bool


class Interior:
    """Local solves of one form, with any integers held where `whole` has them.

    `remaining` gives the seconds left, and is called in each iteration. `work` estimates the effort so far.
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
        self.iterations, self.work = 0, ENTRY_WORK * self.smooth.size

    @cached_property
    def centre(self) -> Vector:
        return self.completed(np.full(self.formulation.form.variables, np.nan))

    def completed(self, point: Vector) -> Vector:
        """The unknowns for the variables' values, with a guess wherever a value is NaN."""
        formulation, lower, upper = self.formulation, self.smooth.lower, self.smooth.upper
        missing = np.isnan(point) | (formulation.logarithmic & (point <= 0))
        given = np.clip(formulation.unknowns(point), lower, upper)
        if formulation.logarithmic and missing.any():
            return balanced(
                formulation.form, np.where(missing, lower, given), np.where(missing, upper, given)
            )
        return np.where(missing, formulation.centre(), given)

    def descend(self, start: Vector, *, warm: bool = False, iterations: int = ITERATIONS) -> Reached:
        """Newton's method on the rows as they are."""
        return self._reached(*self._solve(start, iterations, 1e-9, warm))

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
                z, solved = self._solve(z, ITERATIONS // 3, 1e-5, False, elastic, penalty)
            finally:
                smooth.flatten([], z)
            values = smooth.values(z)
            excess, level = smooth.excess(values).max(initial=0.0), values[form.objective]
            if not solved or (abs(level - before) < 1e-3 and (excess < 1e-2 or penalty == most)):
                break
            penalty, before = min(penalty * growth, most) if excess > 1e-2 else penalty, level
        return self.descend(z, warm=True)

    def _solve(
        self,
        start: Vector,
        iterations: int,
        tolerance: float,
        warm: bool,
        elastic: np.ndarray | None = None,
        penalty: float = 0.0,
    ) -> tuple[Vector, bool]:
        last, reach = self.iterations + iterations, REACH if self.formulation.logarithmic else np.inf

        def proceed() -> bool:
            self.iterations += 1
            self.work += ITERATION_WORK + ENTRY_WORK * self.smooth.size
            return self.iterations <= last and self._remaining() > 0

        with np.errstate(all="ignore"):
            program, back = self.smooth.program(start, proceed, reach=reach, elastic=elastic, penalty=penalty)
            if not len(program.start):
                return back(program.start), True
            answer = self._solver.solve(replace(program, tolerance=tolerance, warm=warm), self._remaining())
            point = np.asarray(answer.point, dtype=float)
            if point.shape != program.start.shape or not np.isfinite(point).all():
                return back(program.start), False
            return back(point), answer.outcome == "solved"

    def _reached(self, unknowns: Vector, solved: bool) -> Reached:
        smooth = self.smooth
        values = smooth.values(unknowns)
        with np.errstate(all="ignore"):
            near = solved or (smooth.excess(values) <= NEAR * (1 + np.abs(values[smooth.rows]))).all()
        level = float(values[smooth.form.objective])
        return Reached(unknowns, level if near and np.isfinite(level) else np.inf, solved)
