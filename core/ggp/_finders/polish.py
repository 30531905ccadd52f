"""A second-order solve from the best point, so that it is accurate and not only good enough."""

from __future__ import annotations

from collections.abc import Iterator

from ggp._context import Context
from ggp._local.slsqp import minimised
from ggp._state.search_state import Ended
from ggp._subsolvers.protocols import Vector

MOST_ROUNDS = 8
WORTH_REPEATING = 0.1  # the share of the gap that a round must close


def polish_once(context: Context) -> Iterator[Vector]:
    formulation, point = context.formulation, context.state.incumbent.point
    if point is None or not formulation.form.links:
        return
    try:
        context.state.check_time()
        unknowns = minimised(formulation, formulation.unknowns(point), context.state.check_time)
    except Ended:  # a limit ends the polish, and leaves any verdict as it is
        return
    if unknowns is not None:
        yield formulation.point(unknowns)


def polish_repeatedly(context: Context) -> Iterator[Vector]:
    state = context.state
    for _ in range(MOST_ROUNDS):
        before = state.incumbent.value
        yield from polish_once(context)
        state.check_proof()
        if not before - state.incumbent.value > WORTH_REPEATING * (before - state.bound):
            return
