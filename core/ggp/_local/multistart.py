"""Which start and which method a solve tries next, in its look for better points."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from ggp._form.form import INTEGER
from ggp._form.formulation import Formulation, Formulator, Infeasible
from ggp._kernel.watch import now
from ggp._limits import stop_event
from ggp._local.interior import Interior, Reached
from ggp._state.search_state import SearchState
from ggp._subsolvers.protocols import NonlinearSolver, Vector

SPREADS = 1.0, 0.3, 2.0  # of perturbations in turn: in log x, or in units of a quarter of a variable's size


class Multistart:
    """`given` holds the user's start, with NaN for what it leaves out.

    `barren` counts the attempts since one last gained more than the gap. `settled` is the value of the best
    point that a local solve has converged to.
    """

    def __init__(
        self, state: SearchState, formulator: Formulator, solver: NonlinearSolver, given: Vector
    ) -> None:
        self._state, self._formulator, self._solver, self._given = state, formulator, solver, given
        plain = formulator.plain
        self.has_integers = bool(np.any(plain.form.flags[: plain.form.variables] & INTEGER))
        self.attempts, self.barren, self.work, self.settled = 0, 0, 0.0, np.inf
        self._interiors: dict[Formulation, Interior] = {}
        self._relaxed: Vector | None = None
        self._turn = 0

    @cached_property
    def forms(self) -> list[Formulation]:
        """The log form if there is one, and the plain form unless the other reaches every point."""
        plain, geometric = self._formulator.plain, None
        with suppress(Infeasible):  # the search will find that out
            geometric = self._state.in_time(lambda: self._formulator.geometric)
        if geometric is None:
            return [plain]
        pairs = zip(self._state.problem.variables, plain.lower, strict=False)
        return [geometric] if all(v.positive or least > 0 for v, least in pairs) else [geometric, plain]

    @property
    def is_geometric_program(self) -> bool:
        return self.forms[0].logarithmic and not self.forms[0].nonconvex

    @property
    def has_openings(self) -> bool:
        return self.attempts < len(self._openings)

    def attempt(self, relaxed: Vector | None = None) -> Iterator[Vector]:
        """One local solve. The openings come first, and then `relaxed` points and perturbations by turns."""
        incumbent = self._state.incumbent
        enough = incumbent.short_of(1.0)
        if self.has_openings:
            yield from self._run(*self._openings[self.attempts], relaxed)
        else:
            yield from self._restart(relaxed)
        self.attempts += 1
        self.barren = 0 if incumbent.value < enough else self.barren + 1

    def polish(self, point: Vector) -> Iterator[Vector]:
        formulation = self.forms[0] if (point > 0).all() else self.forms[-1]
        yield from self._run(formulation, lambda it: it.descend(it.completed(point), warm=True), point)

    @cached_property
    def _openings(self) -> list[tuple[Formulation, Callable[[Interior], Reached]]]:
        openings: list[tuple[Formulation, Callable[[Interior], Reached]]] = []
        for form in self.forms:
            if not np.isnan(self._given).all():
                openings.append((form, lambda it: it.descend(it.completed(self._given))))
            openings.append((form, lambda it: it.descend(it.centre)))
        if (form := self.forms[0]).logarithmic:
            # People choose units in which their numbers are not far from 1.
            openings.append((form, lambda it: it.condense(it.centre)))
            openings.append((form, lambda it: it.descend(np.zeros(len(self._given)))))
        return openings

    def _restart(self, relaxed: Vector | None) -> Iterator[Vector]:
        turn = self._turn = self._turn + 1
        formulation, best = self.forms[turn // 3 % len(self.forms)], self._state.incumbent.point
        if turn % 3 == 1 and relaxed is not None and not np.array_equal(relaxed, self._relaxed):  # type: ignore[arg-type]
            self._relaxed = relaxed
            yield from self._run(formulation, lambda it: it.descend(it.completed(relaxed)), relaxed)
            return
        random, around = np.random.default_rng(turn), best if turn % 3 else None

        def method(interior: Interior) -> Reached:
            centre = interior.centre if around is None else interior.completed(around)
            size = np.ones(len(centre))
            if not formulation.logarithmic:
                width = interior.smooth.upper - interior.smooth.lower
                size = 0.25 * np.minimum(width, 4 * np.maximum(np.abs(centre), 1.0))
            start = centre + SPREADS[turn // 3 % len(SPREADS)] * size * random.normal(size=len(centre))
            start = _reflected(start, interior.smooth.lower, interior.smooth.upper)
            condense = formulation.logarithmic and turn % (2 if best is None else 7) == 0
            return interior.condense(start) if condense else interior.descend(start)

        yield from self._run(formulation, method, relaxed if around is None else around)

    def _run(
        self, formulation: Formulation, method: Callable[[Interior], Reached], whole: Vector | None
    ) -> Iterator[Vector]:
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
        value, earlier = formulation.value(reached.level), state.incumbent.point
        if value < state.incumbent.short_of(0.01):
            yield formulation.point(reached.unknowns)
            if reached.converged and state.incumbent.point is not earlier:
                self.settled = state.incumbent.value

    def _remaining(self) -> float:
        return 0.0 if stop_event().is_set() else max(self._state.deadline - now(), 0.0)


def _reflected(x: Vector, lower: Vector, upper: Vector) -> Vector:
    """Clipping alone would put many values on the same bound, where functions are often singular."""
    return np.clip(x + 2 * (np.clip(x, lower, upper) - x), lower, upper)
