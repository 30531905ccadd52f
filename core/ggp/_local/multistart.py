"""Which start and which method a solve tries next, in its look for better points."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ggp._form.form import INTEGER
from ggp._form.formulation import Formulation, Formulator
from ggp._kernel.watch import now
from ggp._limits import stop_event
from ggp._local.interior import Interior, Reached, local_forms
from ggp._state.search_state import SearchState
from ggp._subsolvers.protocols import NonlinearSolver, Vector

Method: TypeAlias = Callable[[Interior], Reached]

SPREADS = 2.0, 0.5, 1.0, 3.0  # of perturbations, in turn
CLOSE = 1e-2  # a start that misses no row by more is taken to be in the right valley
STEEP = 3.0  # an exponent beyond which a variable is perturbed less
METHODS = 0, 0, 1, 0, 0, 0, 2  # places in `Interior.methods`, in turn


class Multistart:
    """`given` holds the user's start, with NaN for what it leaves out.

    `barren` counts the attempts since one last gained more than the gap. `settled` is the value of the last
    best point that a local solve has converged to, or has been unable to polish.
    """

    def __init__(
        self, state: SearchState, formulator: Formulator, solver: NonlinearSolver, given: Vector
    ) -> None:
        self._state, self._formulator, self._solver, self._given = state, formulator, solver, given
        plain = formulator.plain
        self.has_integers = bool(np.any(plain.form.flags[: plain.form.variables] & INTEGER))
        self.has_start = not np.isnan(given).all()
        self.attempts, self.barren, self.work, self.settled = 0, 0, 0.0, np.inf
        self._interiors: dict[Formulation, Interior] = {}
        self._relaxed = b""

    @cached_property
    def forms(self) -> list[Formulation]:
        return self._state.in_time(lambda: local_forms(self._formulator))

    @property
    def is_geometric_program(self) -> bool:
        return self.forms[0].logarithmic and not self.forms[0].nonconvex

    @property
    def has_openings(self) -> bool:
        return self.attempts < len(self._openings)

    def attempt(self, relaxed: Vector | None = None) -> Iterator[Vector]:
        """One local solve. The openings come first, and then the restarts."""
        incumbent = self._state.incumbent
        enough = incumbent.short_of(1.0)
        formulation, method, whole = (
            (*self._openings[self.attempts], relaxed) if self.has_openings else self._restart(relaxed)
        )
        reached, earlier = self._run(formulation, method, whole), incumbent.point
        if formulation.value(reached.level) < incumbent.short_of(0.01):
            yield formulation.point(reached.unknowns)
            if reached.converged and incumbent.point is not earlier:
                self.settled = incumbent.value
        self.attempts += 1
        self.barren = 0 if incumbent.value < enough else self.barren + 1

    def complete(self, point: Vector) -> Iterator[Vector]:
        """A local solve from a point that may be far from feasible, with the integers where it has them."""
        formulation = self.forms[-1]
        reached = self._run(formulation, lambda it: it.descend(it.completed(point)), point)
        if reached.level < np.inf:
            yield formulation.point(reached.unknowns)

    def polish(self, point: Vector) -> Iterator[Vector]:
        formulation = self.forms[0] if (point > 0).all() else self.forms[-1]
        reached = self._run(formulation, lambda it: it.refine(it.completed(point)), point)
        if reached.level < np.inf:
            yield formulation.point(reached.unknowns)
        self.settled = self._state.incumbent.value

    @cached_property
    def _openings(self) -> list[tuple[Formulation, Method]]:
        origin = np.zeros(len(self._given))  # as other solvers start. In log space, all variables are 1
        openings: list[tuple[Formulation, Method]] = []
        for form in self.forms:
            if self.has_start:
                openings.append((form, self._from_given))
            starts: list[Method] = [lambda it: it.approach(origin), lambda it: it.approach(it.centre)]
            openings += [(form, method) for method in (starts[::-1] if form.logarithmic else starts)]
        if (form := self.forms[0]).logarithmic:
            openings += [
                (form, lambda it: it.penalise(it.centre)),
                (form, lambda it: it.condense(it.centre)),
                (form, lambda it: it.descend(origin)),
            ]
        return openings

    def _from_given(self, interior: Interior) -> Reached:
        start = interior.completed(self._given)
        is_close = interior.smooth.excess(interior.smooth.values(start)).max(initial=0.0) < CLOSE
        return interior.refine(start) if is_close else interior.approach(start)

    def _restart(self, relaxed: Vector | None) -> tuple[Formulation, Method, Vector | None]:
        """By turns from a new relaxed point, from near the best point, and from near the centre."""
        turn = self.attempts - len(self._openings)
        (lap, kind), best = divmod(turn, 3), self._state.incumbent.point
        random = np.random.default_rng(turn)
        formulation, spread = self.forms[random.integers(len(self.forms))], SPREADS[lap % len(SPREADS)]
        around = None if kind == 2 else best
        if kind == 0 and relaxed is not None and relaxed.tobytes() != self._relaxed:
            self._relaxed, around, spread = relaxed.tobytes(), relaxed, 0.0

        def method(interior: Interior) -> Reached:
            lower, upper = interior.smooth.lower, interior.smooth.upper
            start = interior.centre if around is None else interior.completed(around)
            start = start + spread * _sizes(interior, start) * random.normal(size=len(start))
            # Clipping alone would put many values on the same bound, where functions are often singular.
            start = np.clip(2 * np.clip(start, lower, upper) - start, lower, upper)
            methods = interior.methods
            return methods[METHODS[turn % len(METHODS)] % len(methods)](interior, start)

        return formulation, method, relaxed if around is None else around

    def _run(self, formulation: Formulation, method: Method, whole: Vector | None) -> Reached:
        """`whole` gives the integers their values."""
        state, interior = self._state, self._interiors.get(formulation)
        before = 0.0 if interior is None else interior.work
        if interior is None:
            if self.has_integers and whole is None:
                whole = np.where(np.isnan(self._given), formulation.centre(), self._given)
            interior = state.in_time(lambda: Interior(formulation, self._solver, self._remaining, whole))
            if not self.has_integers:
                self._interiors[formulation] = interior
        reached = method(interior)
        self.work += interior.work - before
        return reached

    def _remaining(self) -> float:
        return 0.0 if stop_event().is_set() else max(self._state.deadline - now(), 0.0)


def _sizes(interior: Interior, start: Vector) -> Vector:
    """A fair perturbation of each unknown."""
    sizes = 1.0 + np.abs(start)
    if interior.formulation.logarithmic:  # a fitted map may raise a variable to the power 1,000
        exponents = interior.formulation.form.sizes.max(axis=0).toarray().ravel()[: len(start)]
        sizes = STEEP / np.maximum(exponents, STEEP)
    return np.minimum(sizes, 0.25 * (interior.smooth.upper - interior.smooth.lower))
