"""A model that is convex but for a few places is bounded by a search of those places alone."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ggp._checkpoint.stores import PartStore
from ggp._context import Context
from ggp._kernel.box import Box
from ggp._kernel.watch import now
from ggp._model.problem import Problem
from ggp._model.result import Result, Status
from ggp._model.snapshot import Snapshot
from ggp._relax.surrogate import Surrogate
from ggp._subsolvers.protocols import Vector

MANY = 200  # variables; with fewer, the whole is searched as quickly
LARGEST_SHARE = 0.25  # of the variables, in the part that is searched
NODES = 2000  # of one such search
MARGIN = 1e-12  # covers the rounding between a range and its logarithm


def bound_by_nonconvex_part(context: Context) -> None:
    """The part grows until its bound meets the best point. Its optimum is a start for a better one."""
    state, incumbent, variables = context.state, context.state.incumbent, context.state.problem.variables
    if len(variables) < MANY or incumbent.point is None:
        return
    if context.multistart.has_integers or not (incumbent.point > 0).all():
        return
    cutoff, before = incumbent.value, math.inf
    for part in _relaxations(context):
        state.log.say(f"Searching the {len(part.variables)} variables around the nonconvex rows")
        result = _search(context, part, cutoff)
        state.check_proof()
        state.check_limits()
        if result.status is not Status.OPTIMAL:
            return
        if (gap := incumbent.value - result.bound) > 0.5 * before:  # so the point is at fault, not the bound
            enough = incumbent.short_of(1.0)
            start = np.array(
                [result.values.get(v, x) for v, x in zip(variables, incumbent.point, strict=True)]
            )
            for point in context.multistart.complete(start):
                state.offer(point)
            if incumbent.value >= enough:
                return
            state.check_proof()
            gap = math.inf
        before = gap


def _relaxations(context: Context) -> Iterator[Problem]:
    state, incumbent = context.state, context.state.incumbent
    if (surrogate := state.in_time(lambda: Surrogate.of(context.formulator.canonical))) is None:
        return
    ranges = weights = weighed = None
    for near in surrogate.parts(int(LARGEST_SHARE * len(state.problem.variables))):
        if (ranges := ranges or _ranges(context)) is None:
            return
        if incumbent.point is not weighed:
            weighed = incumbent.point
            assert weighed is not None
            weights = surrogate.weights(weighed, ranges, context.backends.linear, state.deadline - now())
        if weights is None or (part := surrogate.relaxed(near, weights, ranges)) is None:
            return
        yield part


def _ranges(context: Context) -> tuple[Vector, Vector] | None:
    """Of the variables' logarithms, at points no worse than the best.

    The cutoff limits the objective's terms in the plain form, and the log form carries that through the rows.
    """
    plain, logs, state = context.formulator.plain, context.multistart.forms[0], context.state
    count, box, upper = plain.form.variables, Box(plain.form.graph, state.watch()), plain.upper.copy()
    upper[plain.form.objective] = min(upper[plain.form.objective], state.incumbent.value)
    if not (logs.logarithmic and box.reset(plain.lower, upper) and box.propagate()):
        return None
    with np.errstate(divide="ignore"):
        least, most = (np.log(np.maximum(end[:count], 0.0)) for end in box.ranges())
    box, lower, upper = Box(logs.form.graph, state.watch()), logs.lower.copy(), logs.upper.copy()
    lower[:count] = np.maximum(lower[:count], least - MARGIN)
    upper[:count] = np.minimum(upper[:count], most + MARGIN)
    if not (box.reset(lower, upper) and box.propagate()):
        return None
    lower, upper = (end[:count] for end in box.ranges())
    return lower - MARGIN, upper + MARGIN


def _search(context: Context, part: Problem, cutoff: float) -> Result:
    state, incumbent = context.state, context.state.incumbent
    assert incumbent.point is not None
    state.check_limits()

    def report(reached: Snapshot | Result) -> None:
        state.raise_bound(min(reached.bound, cutoff))
        state.note_progress()

    gap = min(incumbent.value - incumbent.short_of(0.8), 1e300)
    options = replace(state.remaining_options(NODES, report, alone=True), abs_gap=gap, rel_gap=0.0)
    values = dict(zip(state.problem.variables, incumbent.point.tolist(), strict=True))
    nowhere = PartStore([b""], 0, lambda: False, lambda: None)
    result = context.solve(part, options, {v: values[v] for v in part.variables}, nowhere)
    state.count_in(result)
    report(result)
    return result
