"""Branch and bound on the few variables of a long sum, with one plane for each box and no linear program."""

from __future__ import annotations

import heapq
import math

import numpy as np

from ggp._context import Context
from ggp._form.form import CURVED, INTEGER, ROUNDING
from ggp._kernel.box import Box
from ggp._kernel.plane import Plane
from ggp._local.data_sums import descended, is_data_sum, prices
from ggp._subsolvers.protocols import Vector

# Work is the tape's length, and `OVERHEAD`, for each box.
OVERHEAD = 1500
BRIEF = 3e7  # before any other form is built, whose tangents may prove a convex fit at once
BRIEF_BOXES = 4  # for each link, so that a small form is not held up
LONG, MANY_COLUMNS = 1e9, 1200  # ahead of a tree on more columns than that
FEW_ROWS = 50  # with more, the data are in the rows, which only a linear program can weigh
PATIENCE = 1024  # boxes, from which the gap must fall by a tenth each time that they double
WIDE = 1e4  # times the best point's size: a wider range is split by orders of magnitude
FAR = 1e9  # times the best point's size: a half-line that is still open there will stay so
LOPSIDED = 1e3  # no variable's range stays this many times wider than the one that is split, in proportion


def bound_by_planes_briefly(context: Context) -> None:
    if is_data_sum(plain := context.formulator.plain) and context.state.incumbent.point is not None:
        form = plain.form
        _Boxes(context).search(min(BRIEF / (len(form.tape) + OVERHEAD), BRIEF_BOXES * len(form.links)))


def bound_by_planes(context: Context) -> None:
    """Again and for longer, ahead of a tree whose every node would be a large linear program."""
    state, plain, formulation = context.state, context.formulator.plain, context.formulation
    if context.search is not None or context.resumed or state.incumbent.point is None:
        return
    slow = formulation.nonconvex and formulation.form.real > MANY_COLUMNS
    if slow and is_data_sum(plain) and len(state.problem.constraints) <= FEW_ROWS:
        _Boxes(context).search(LONG / (len(plain.form.tape) + OVERHEAD))


def cut_down(
    constant: float, slopes: Vector, lower: Vector, upper: Vector, cutoff: float
) -> tuple[float, Vector, Vector]:
    """The least of constant + slopes . x on a finite box, and the part where it is within `cutoff`.

    There, |slope| times each variable's distance from its best end is at most cutoff - least.
    """
    size = abs(constant) + float(np.abs(slopes) @ np.maximum(-lower, upper))
    least = constant + float(slopes @ np.where(slopes > 0, lower, upper)) - 4 * ROUNDING * size
    if not least < cutoff < math.inf:
        return least, lower, upper
    with np.errstate(divide="ignore", over="ignore"):
        reach = (cutoff - least) / np.abs(slopes) * (1 + ROUNDING) + ROUNDING * np.maximum(-lower, upper)
    return (
        least,
        np.where(slopes < 0, np.maximum(lower, upper - reach), lower),
        np.where(slopes > 0, np.minimum(upper, lower + reach), upper),
    )


class _Boxes:
    """The open boxes hold every feasible point that is better than `_cutoff`."""

    def __init__(self, context: Context) -> None:
        self._state, self._plain = context.state, context.formulator.plain
        form = self._plain.form
        self._plane = Plane(form.new_tape(), self._plain.lower, self._plain.upper)
        self._whole = form.flags[: form.variables] & INTEGER != 0
        self._split = self._whole | (form.flags[: form.variables] & CURVED != 0)
        self._open: list[tuple[float, int, Vector, Vector]] = []
        self._cutoff, self._tried, self._made = math.inf, math.inf, 0
        self._prices: list[tuple[int, float]] = []
        self._sizes = np.maximum(np.abs(self._aim()), 1.0)
        # The cutoff often gives a range to a variable that has none.
        box, upper = Box(form.graph), self._plain.upper.copy()
        upper[form.objective] = min(upper[form.objective], self._cutoff)
        if box.reset(self._plain.lower, upper) and box.propagate():
            lower, upper = (ends[: form.variables] for ends in box.ranges())
            self._wide = upper - lower > WIDE * self._sizes
            self._sizes = np.where(self._wide, self._sizes, upper - lower + 1e-300)
            self._keep(-math.inf, lower, upper)

    def search(self, boxes: float) -> None:
        state, gap = self._state, math.inf
        try:
            for visit in range(int(boxes)):
                least = min(self._open[0][0] if self._open else math.inf, self._cutoff)
                state.raise_bound(least)
                state.open = len(self._open)
                state.check_proof()
                state.check_limits()
                if not visit % 64:
                    state.note_progress()
                if visit >= PATIENCE and visit.bit_count() == 1:
                    before, gap = gap, self._cutoff - least
                    if not gap < 0.9 * before:
                        return
                state.nodes += bool(self._open)
                if not (self._open and self._visit(*heapq.heappop(self._open))):
                    return
        finally:
            state.open = 0

    def _aim(self) -> Vector:
        """At the best point, which is returned."""
        incumbent = self._state.incumbent
        assert incumbent.point is not None
        self._cutoff, self._prices = min(self._cutoff, incumbent.cutoff), prices(self._plain, incumbent.point)
        return incumbent.point

    def _keep(self, bound: float, lower: Vector, upper: Vector) -> None:
        self._made += 1
        heapq.heappush(self._open, (bound, self._made, lower, upper))

    @np.errstate(over="ignore", invalid="ignore")
    def _visit(self, bound: float, _: int, lower: Vector, upper: Vector) -> bool:
        """False if the box can be neither dropped nor split."""
        plane = self._plane
        if (bound := max(bound, plane.enclose(lower, upper))) >= self._cutoff:
            return True
        influence = np.zeros(len(lower))
        if (upper - lower < 1e30).all():
            self._try(np.where(self._whole, np.round(centre := 0.5 * (lower + upper)), centre))
            for priced in [[], self._prices] if self._prices else [[]]:
                constant, slopes, weights = plane.below(priced)
                if constant > -math.inf and np.isfinite(weights).all():
                    least, lower, upper = cut_down(constant, slopes, lower, upper, self._cutoff)
                    bound, influence = max(bound, least), influence + weights
        lower, upper = (
            np.where(self._whole, np.ceil(lower), lower),
            np.where(self._whole, np.floor(upper), upper),
        )
        if bound >= self._cutoff or (lower > upper).any():
            return True
        return self._divide(bound, lower, upper, influence)

    def _try(self, x: Vector) -> None:
        """Descend from a centre that is better than the best point. Leaves the tape at x."""
        state = self._state
        if self._plane.value(x) < min(state.incumbent.target, self._tried):
            self._tried, point = descended(self._plain, self._plane, x, state.check_time)
            state.offer(point)
            self._aim()
            self._plane.value(x)

    def _divide(self, bound: float, lower: Vector, upper: Vector, influence: Vector) -> bool:
        widths = np.where(self._split, upper - lower, 0.0)
        nears = np.clip(0.0, lower, upper)
        shares = widths / np.where(self._wide, np.maximum(self._sizes, np.abs(nears)), self._sizes)
        j = int(np.argmax(shares))
        if shares[j] < WIDE and shares[k := int(np.argmax(influence * widths))] * LOPSIDED > shares[j]:
            j = k if influence[k] else j
        near, size = nears[j], self._sizes[j]
        if shares[j] < WIDE:
            middle = 0.5 * (lower[j] + upper[j])
        elif abs(near) > FAR * size:
            return False
        else:
            middle = near + math.copysign(size + 3 * abs(near), 0.5 - (upper[j] - near < near - lower[j]))
        if not (lower[j] < middle < upper[j] and shares[j] > 1e-13):
            return False
        below, above = upper.copy(), lower.copy()
        below[j], above[j] = (
            (math.floor(middle), math.floor(middle) + 1) if self._whole[j] else (middle, middle)
        )
        self._keep(bound, lower, below)
        self._keep(bound, above, upper)
        return True
