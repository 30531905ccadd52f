"""A system of constraints, and the rules that discard or shrink a box without losing a solution."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ggp._intervals.arithmetic import EPS, TINY, WHOLE, Array, Interval, outward, where
from ggp._intervals.extension import Enclosure, Extension
from ggp._model.errors import ModelError
from ggp._model.expression import Sum, Variable
from ggp._model.problem import Problem

MAX_VARIABLES = 100
MAX_BOUND = 1e100
MAX_POLES = 4  # tried in one box; halving a box parts the others


class Step(NamedTuple):
    """What a linearisation proves about each box."""

    image: Interval  # holds every root of the equations in the box
    unique: Array  # the box holds exactly one such root
    narrowed: Interval  # holds every solution of the whole system in the box; may be empty
    influence: Array  # each variable's share in the width of the rows
    noise: Array  # how much of the image's radius is rounding, where the step contracts
    flat: Array  # every equation varies less over the box than its own rounding error


class System:
    def __init__(self, problem: Problem, box: Interval) -> None:
        self.variables, self.box = problem.variables, box
        self.sides = Interval(*np.array([c.interval for c in problem.constraints]).T)
        self.free = self.box.width > 0
        self.equations = np.flatnonzero(self.sides.width == 0)
        self.enclose = Extension([c.body for c in problem.constraints], self.variables)

    def may_hold(self, boxes: Interval) -> Array:
        """False where some row's range misses its sides, or misses them on both sides of a pole."""
        ranges = self.enclose(boxes)
        alive = self._meets(ranges)
        for k in range(MAX_POLES):
            if not len(doubtful := np.flatnonzero(alive & (ranges.poles > k))):
                break
            left, right = (self._meets(self.enclose(boxes[doubtful], side=(k, s))) for s in (-1, 1))
            alive[doubtful] &= left | right
        return alive

    def _meets(self, ranges: Enclosure) -> Array:
        return ~ranges.undefined & ((ranges.value & self.sides).width >= 0).all(axis=1)

    def step(self, boxes: Interval) -> Step:
        """Apply the mean value theorem, f(x) in f(c) + J (x - c), about each box's centre c."""
        centre, radius = boxes.middle, boxes.radius
        ranges = self.enclose(boxes, order=1)
        at_centre = self.enclose(Interval.point(centre)).value
        slopes = where(self.free, ranges.first, Interval.point(0.0))
        smooth: Any = ranges.defined[:, None] & slopes.finite.all(axis=2) & at_centre.finite
        slopes = where(smooth[:, :, None], slopes, Interval.point(0.0))
        residual = where(smooth, at_centre - self.sides, WHOLE)
        spread = slopes.size * radius[:, None, :] * (1 + 2 * EPS) + TINY
        total = spread.sum(axis=2, keepdims=True) * (1 + (len(self.free) + 4) * EPS)

        # Row by row: J_ij (x_j - c_j) lies in -residual_i - (what the other variables can add).
        others = total - spread
        needed = Interval(-others, others) - residual[:, :, None]
        moves = where(slopes.holds_zero, WHOLE, needed / slopes)
        narrowed = Interval.point(centre) + Interval(moves.lo.max(axis=1), moves.hi.min(axis=1))
        missed = (residual.abs().lo > total[:, :, 0]).any(axis=1)

        rows = self.equations
        usable = smooth[:, rows].all(axis=1)
        image, noise = self._krawczyk(boxes, residual[:, rows], slopes[:, rows], usable)
        inside = ((image.lo > boxes.lo) & (image.hi < boxes.hi)) | ~self.free
        unique = usable & inside.all(axis=1) & (len(rows) == self.free.sum())
        narrowed = where(missed[:, None], Interval(np.inf, -np.inf), narrowed & image)

        undecided = (ranges.value.lo < self.sides.lo) | (ranges.value.hi > self.sides.hi)
        influence = np.nan_to_num(spread / total * (smooth & undecided)[:, :, None]).sum(axis=1)
        flat = (smooth & (total[:, :, 0] <= residual.width))[:, rows].all(axis=1) & (len(rows) > 0)
        flat &= undecided.sum(axis=1) <= len(rows)
        return Step(image, unique, narrowed, influence * smooth.all(axis=1)[:, None], noise, flat)

    def _krawczyk(
        self, boxes: Interval, residual: Interval, slopes: Interval, usable: Array
    ) -> tuple[Interval, Array]:
        """K = c - Y f(c) + (I - Y J)(X - c), which holds every root in X whatever the matrix Y.

        If the system is square and K lies in the interior of X, then X holds exactly one root.
        """
        radius, (rows, n) = boxes.radius[:, :, None], slopes.lo.shape[1:]
        if not rows:
            return where(np.zeros_like(boxes.lo, bool), boxes, WHOLE), np.zeros_like(boxes.lo)
        residual = where(usable[:, None], residual, Interval.point(0.0))[:, :, None]
        jacobian, rounding = slopes.middle, (rows + n + 8) * EPS
        # Equilibrate, or the pseudo-inverse would drop a variable for its units alone.
        by_row = np.abs(jacobian * radius.mT).max(axis=2, keepdims=True) + TINY
        by_column = np.abs(jacobian / by_row).max(axis=1, keepdims=True) + TINY
        inverse = np.linalg.pinv(np.nan_to_num(jacobian / by_row / by_column)) / by_column.mT / by_row.mT
        inverse = np.nan_to_num(inverse, posinf=0.0, neginf=0.0) * self.free[:, None]
        size = np.abs(inverse)
        leftover = np.abs(np.eye(n) - inverse @ jacobian) + size @ (slopes.radius + rounding * slopes.size)
        shift = (inverse @ residual.middle)[:, :, 0]
        noise = (size @ (residual.radius + rounding * residual.size + TINY))[:, :, 0]
        drift = (leftover @ radius)[:, :, 0]
        reach = (noise + drift) * (1 + 2 * rounding) + TINY
        image = Interval.point(boxes.middle) + outward(-shift - reach, -shift + reach)
        contracts = usable & (drift <= 0.5 * radius[:, :, 0]).all(axis=1)
        return where(usable[:, None], image, WHOLE), np.where(contracts[:, None], noise, 0.0)


def search_box(problem: Problem) -> Interval:
    """The variables' bounds, with missing ones taken from linear constraints on a single variable."""
    if not 0 < len(problem.variables) <= MAX_VARIABLES:
        raise ModelError(f"all_solutions takes 1 to {MAX_VARIABLES} variables, got {len(problem.variables)}")
    for variable in problem.variables:
        if variable.integer:
            raise ModelError(
                f"variable {variable.name!r} is an integer, and all_solutions needs continuous ones: "
                "call it once for each integer value"
            )
    ranges = {variable: Interval(*variable.interval) for variable in problem.variables}
    unbounded = {variable for variable, bounds in ranges.items() if not bounds.finite}
    for constraint in problem.constraints:
        body, sides = constraint.body, Interval(*constraint.interval)
        if sides.width == 0:  # an equation must leave its variable free, or the system is no longer square
            sides = Interval(sides.lo - 1 - sides.size, sides.hi + 1 + sides.size)
        while isinstance(body, Sum) and len(body.args) == 1 and body.coefficients[0]:
            sides = (sides - Interval.point(body.constant)) / Interval.point(body.coefficients[0])
            body = body.args[0]
        if isinstance(body, Variable) and body in unbounded:
            ranges[body] &= sides
    for variable, bounds in ranges.items():
        if not bounds.size <= MAX_BOUND:
            raise ModelError(
                f"all_solutions searches a box: give variable {variable.name!r} both bounds, "
                f"at most {MAX_BOUND:g} in size"
            )
    return Interval(*np.array([(bounds.lo, bounds.hi) for bounds in ranges.values()], dtype=float).T)
