"""A second-order solve from the best point, so that it is accurate and not only good enough."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ggp._context import Context
from ggp._form.form import INTEGER
from ggp._form.formulation import Formulation
from ggp._local.interior import snapped
from ggp._local.slsqp import minimised
from ggp._state.search_state import Ended
from ggp._subsolvers.protocols import Vector

MOST_ROUNDS = 8
DENSE = 120  # continuous variables, up to which SLSQP is the quicker and ends exactly on the active bounds
FAR = 1e-3  # a relative gap
WORTH_REPEATING = 0.1  # the share of the gap that a round must close


def polish_once(context: Context) -> Iterator[Vector]:
    state, formulation, point = context.state, context.formulation, context.state.incumbent.point
    if point is None or not formulation.form.links:
        return
    with suppress(Ended):  # a limit ends the polish, and leaves any verdict as it is
        state.check_time()
        if state.incumbent.value != context.multistart.settled:
            if _is_dense(formulation):
                unknowns = minimised(formulation, formulation.unknowns(point), state.check_time)
                yield from () if unknowns is None else [formulation.point(unknowns)]
                return
            if not formulation.nonconvex:  # the convex back end has made the same Newton steps
                return
            yield from context.multistart.polish(point)
        best = state.incumbent.point
        if best is not None and ((point := snapped(state.problem, best)) != best).any():
            yield point
            context.multistart.settled = state.incumbent.value


def polish_repeatedly(context: Context) -> Iterator[Vector]:
    """Not while better integers are likely to be found, if that takes an interior-point solve."""
    state = context.state
    far = state.incumbent.value - state.bound > FAR * abs(state.incumbent.value)
    if far and context.multistart.has_integers and not _is_dense(context.formulation):
        return
    for _ in range(MOST_ROUNDS):
        before = state.incumbent.value
        yield from polish_once(context)
        state.check_proof()
        if not before - state.incumbent.value > WORTH_REPEATING * (before - state.bound):
            return


def _is_dense(formulation: Formulation) -> bool:
    return int(np.sum(formulation.form.flags[: formulation.form.variables] & INTEGER == 0)) <= DENSE
