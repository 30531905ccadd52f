"""The entry point for all solutions, and what it returns."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ggp._intervals.arithmetic import Array, Interval, joined
from ggp._intervals.system import System, search_box
from ggp._model.display import printable
from ggp._model.errors import ModelError
from ggp._model.evaluate import evaluate
from ggp._model.expression import Constraint, Expression
from ggp._model.problem import Problem
from ggp._studies.limits import Limits, Stopped, checked_option, running
from ggp._studies.roots.plot import plot_solutions
from ggp._studies.roots.search import Search, clusters


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A point, and a box around it that maps each variable to (lower, upper).

    If `verified`, the equations have exactly one root in the box. That root satisfies the bounds and the
    inequalities, unless `on_boundary`: the box then straddles one of them, by no more than its own width.
    Otherwise the box is the hull of `parts`, which could not be ruled out and may hold any number of
    solutions. `parts` is indexed by box, variable (in the order of `Solutions.variables`) and side.
    """

    point: Mapping[Any, Any]
    box: Mapping[Any, tuple[Any, Any]]
    verified: bool
    on_boundary: bool
    parts: Array

    def __getitem__(self, item: Any) -> Any:
        """The value of a variable, or of a ggp expression, at the point."""
        try:
            return evaluate(item, self.point) if isinstance(item, Expression) else self.point[item]
        except KeyError as error:
            missing = error.args[0] if isinstance(item, Expression) else item
            raise KeyError(f"{missing!r} is not a variable of the solved system") from None

    def __repr__(self) -> str:
        values = ", ".join(f"{key}={value}" for key, value in self.point.items())
        return f"<Solution: {printable(values)}; {'verified' if self.verified else 'unverified'}>"


@dataclass(frozen=True, eq=False, repr=False)
class Solutions(Sequence[Solution]):
    """Solutions in the order of their points. No solution lies outside their boxes, even at a limit."""

    solutions: tuple[Solution, ...]
    variables: tuple[Any, ...]
    status: str
    reason: str
    nodes: int
    seconds: float
    _box: Interval

    @property
    def complete(self) -> bool:
        """The search ran to its end, and the rest of the variables' box is proved empty."""
        return self.status == "complete"

    def __getitem__(self, index: Any) -> Any:
        return self.solutions[index]

    def __len__(self) -> int:
        return len(self.solutions)

    def __repr__(self) -> str:
        verified = sum(solution.verified for solution in self)
        return f"<Solutions: {verified} verified, {len(self) - verified} unverified; {self.status}>"

    def plot(self, x: Any = None, y: Any = None) -> Any:
        """A matplotlib figure over two variables, or their names; by default the first two."""
        title = "All solutions" if self else "No solution"
        if not self.complete:
            title = f"Stopped at the {self.status.replace('_', ' ')}"
        found = [(solution.parts, solution.verified) for solution in self]
        return plot_solutions(self.variables, found, self._box, x, y, title)


def all_solutions(
    constraints: Iterable[Constraint],
    *,
    resolution: float = 1e-10,
    node_limit: int | None = 200_000,
    time_limit: float | None = None,
) -> Solutions:
    """Enclose every solution of equations and inequalities within the bounds of their variables.

    A box is not split below `resolution`, relative to its variables' size. `node_limit` caps the boxes
    examined, which is what ends the search on a continuum of solutions.
    """
    resolution = checked_option("resolution", resolution, 1e-14, 0.1)
    if not isinstance(constraints, Iterable | Constraint):
        raise ModelError(f"all_solutions needs a list of constraints, got {type(constraints).__name__}")

    def set_up() -> System:
        problem = Problem(subject_to=constraints)
        return System(problem, search_box(problem))

    with running(time_limit, node_limit) as limits:
        try:
            system = limits.enforce(set_up)
        except Stopped as stop:
            return undecided(str(stop), limits.seconds)
        search = Search(system, resolution, limits)
        status = search.run()
        found, cut = _report(system, search, limits)
    status, reason = status or cut, ""
    left = sum(len(solution.parts) for solution in found if not solution.verified)
    if status:
        reason = f"the undecided boxes, {left} in all, are listed as unverified solutions"
        if len(system.equations) < system.free.sum():
            reason += "; with fewer equations than variables, expect a continuum"
    elif left:
        reason = "the unverified boxes may hold a singular root, several roots, or none"
    status = status or "complete"
    return Solutions(tuple(found), system.variables, status, reason, limits.nodes, limits.seconds, system.box)


def undecided(status: str, seconds: float) -> Solutions:
    """The answer at a limit that strikes before the variables are known: one box that restricts nothing."""
    everything = Solution({}, {}, False, False, np.zeros((1, 0, 2)))
    reason = "nothing is decided: the constraints were still being read"
    return Solutions((everything,), (), status, reason, 0, seconds, Interval.point(np.zeros(0)))


def translated(found: Solutions, translate: Callable[[Mapping[Any, float]], Any]) -> Solutions:
    """The same solutions for a modelling layer. `translate` turns ggp's values into that layer's mapping."""

    def convert(solution: Solution) -> Solution:
        if not solution.point:
            return solution
        box, other = (translate({v: ends[k] for v, ends in solution.box.items()}) for k in (0, 1))
        for key in list(box):  # a layer may negate a variable, which swaps its ends
            box[key] = (np.minimum(box[key], other[key]), np.maximum(box[key], other[key]))
        return replace(solution, point=translate(solution.point), box=box)

    return replace(found, solutions=tuple(map(convert, found)))


def _report(system: System, search: Search, limits: Limits) -> tuple[list[Solution], str | None]:
    """The solutions in order, and the status of any limit that left the rest of them in one lump."""
    verified, unsorted = [], search.roots
    try:
        verified = limits.close(lambda: _in_order(_verified(system, search.roots)))
        unsorted = unsorted[:0]
        return limits.close(lambda: _in_order([*verified, *_unverified(system, search.leftovers())])), None
    except Stopped as stop:
        parts = joined([unsorted, search.open_boxes()])
        if len(parts.lo):
            point = parts[0].middle
            place = bisect(verified, _rank(point), key=lambda solution: _rank(solution.point.values()))
            verified.insert(place, _solution(system, point, parts, False, _touches(system, parts)))
        return verified, str(stop)


def _in_order(solutions: Iterable[Solution]) -> list[Solution]:
    return sorted(solutions, key=lambda solution: _rank(solution.point.values()))


def _rank(point: Iterable[float]) -> list[float]:
    return [float(f"{value:.9g}") for value in point]


def _touches(system: System, parts: Interval) -> bool:
    return bool((((parts.lo <= system.box.lo) | (parts.hi >= system.box.hi)) & system.free).any())


def _verified(system: System, roots: Interval) -> Iterator[Solution]:
    roots = roots[((roots & system.box).width >= 0).all(axis=1) & system.may_hold(roots)]
    points = np.clip(np.where(roots.holds_zero, 0.0, roots.middle), system.box.lo, system.box.hi)
    residuals = (system.enclose(Interval.point(points)).value - system.sides)[:, system.equations]
    # Where the point solves the equations exactly it is the root, which settles the side of a face it is on.
    exact = (residuals.size == 0).all(axis=1)[:, None]
    roots = Interval(np.where(exact, points, roots.lo), np.where(exact, points, roots.hi))
    ranges = system.enclose(roots).value
    straddles = ((ranges.lo < system.sides.lo) | (ranges.hi > system.sides.hi)) & (system.sides.width > 0)
    positive = np.array([variable.positive for variable in system.variables])
    outside = (roots.lo < system.box.lo) | (roots.hi > system.box.hi) | (positive & (roots.lo <= 0))
    for i in np.flatnonzero(system.may_hold(roots) & ~(positive & (roots.hi <= 0)).any(axis=1)):
        yield _solution(system, points[i], roots[i : i + 1], True, straddles[i].any() or outside[i].any())


def _unverified(system: System, boxes: Interval) -> Iterator[Solution]:
    centres = system.enclose(Interval.point(boxes.middle))
    misses = np.where(centres.defined, (centres.value - system.sides).abs().lo.sum(axis=1), np.inf)
    for group in clusters(boxes):
        parts = boxes[group]
        best = np.flatnonzero(misses[group] == misses[group].min())
        yield _solution(system, parts.middle[best[len(best) // 2]], parts, False, _touches(system, parts))


def _solution(system: System, point: Array, parts: Interval, verified: bool, on_boundary: Any) -> Solution:
    hull = zip(parts.lo.min(axis=0).tolist(), parts.hi.max(axis=0).tolist(), strict=True)
    return Solution(
        dict(zip(system.variables, point.tolist(), strict=True)),
        dict(zip(system.variables, hull, strict=True)),
        verified,
        bool(on_boundary),
        np.stack([parts.lo, parts.hi], axis=2),
    )
