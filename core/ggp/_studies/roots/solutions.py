"""The entry point for all solutions, and what it returns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ggp._model.errors import ModelError
from ggp._model.evaluate import evaluate
from ggp._model.expression import Constraint, Expression
from ggp._model.problem import Problem
from ggp._studies.intervals import Array, Interval
from ggp._studies.limits import checked_option, running
from ggp._studies.roots.search import Search, clusters
from ggp._studies.roots.system import System, search_box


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
        return f"<Solution: {values}; {'verified' if self.verified else 'unverified'}>"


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
        from ggp._studies.plots import plot_solutions

        return plot_solutions(self, self._box, x, y)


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
    with running(time_limit, node_limit) as limits:
        problem = Problem(subject_to=constraints)
        system = System(problem, search_box(problem))
        search = Search(system, resolution, limits)
        status = search.run()
        left = search.leftovers()
        unverified = list(_unverified(system, left))
        found = [*_verified(system, search.roots), *unverified]
    found.sort(key=lambda solution: [float(f"{value:.9g}") for value in solution.point.values()])
    reason = ""
    if status:
        reason = f"the undecided boxes, {len(left.lo)} in all, are listed as unverified solutions"
        if len(system.equations) < system.free.sum():
            reason += "; with fewer equations than variables, expect a continuum"
    elif unverified:
        reason = "the unverified boxes may hold a singular root, several roots, or none"
    status = status or "complete"
    return Solutions(tuple(found), system.variables, status, reason, limits.nodes, limits.seconds, system.box)


def translated(found: Solutions, translate: Callable[[Mapping[Any, float]], Any]) -> Solutions:
    """The same solutions for a modelling layer. `translate` turns ggp's values into that layer's mapping."""

    def convert(solution: Solution) -> Solution:
        box, other = (translate({v: ends[k] for v, ends in solution.box.items()}) for k in (0, 1))
        for key in list(box):  # a layer may negate a variable, which swaps its ends
            box[key] = (np.minimum(box[key], other[key]), np.maximum(box[key], other[key]))
        return replace(solution, point=translate(solution.point), box=box)

    return replace(found, solutions=tuple(map(convert, found)))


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
        touches = ((parts.lo <= system.box.lo) | (parts.hi >= system.box.hi)) & system.free
        best = np.flatnonzero(misses[group] == misses[group].min())
        yield _solution(system, parts.middle[best[len(best) // 2]], parts, False, touches.any())


def _solution(system: System, point: Array, parts: Interval, verified: bool, on_boundary: Any) -> Solution:
    hull = zip(parts.lo.min(axis=0).tolist(), parts.hi.max(axis=0).tolist(), strict=True)
    return Solution(
        dict(zip(system.variables, point.tolist(), strict=True)),
        dict(zip(system.variables, hull, strict=True)),
        verified,
        bool(on_boundary),
        np.stack([parts.lo, parts.hi], axis=2),
    )
