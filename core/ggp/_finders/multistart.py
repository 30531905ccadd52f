"""Interior-point solves from many starts: a few before any tree, and more while one is searched."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ggp._context import Context
from ggp._form.form import Op
from ggp._local.multistart import Multistart
from ggp._state.search_state import SearchState
from ggp._subsolvers.protocols import Vector

# Up to so many variables, the tree's own descent has a point before a library could be called.
FEW_UNBOUNDED, FEW = 30, 120
OPENING_WORK, MOST_BARREN = 1.5e9, 3  # either ends the attempts before the tree
SEARCH_WORK, MOST_FAILURES = 1e10, 8  # the same, while there is no point
PATIENCE, FEW_PATIENCE = 8, 1  # barren attempts, after which the next counts double against the share
LONG_SEARCH = 3e9  # units of work, before which a small model's points are left to the tree's descent


def find_first_points(context: Context) -> Iterator[Vector]:
    state, multistart, plain = context.state, context.multistart, context.formulator.plain
    count = len(state.problem.variables)
    if count <= FEW_UNBOUNDED or multistart.has_integers or not plain.form.links or context.resumed:
        return
    if count <= FEW and not (np.isinf(plain.upper[:count]).any() and multistart.forms[0].logarithmic):
        return
    # On products alone the tree's descent ends at a vertex in a few steps, where Newton's method takes long.
    if all(link.op is Op.PRODUCT for link in plain.form.links) and not multistart.forms[0].logarithmic:
        if context.search is None or state.incumbent.point is not None:
            return
    elif context.search is not None:
        return
    while not multistart.is_geometric_program and _is_worth_another(multistart, state):
        state.check_limits()
        yield from multistart.attempt()


def _is_worth_another(multistart: Multistart, state: SearchState) -> bool:
    """A large tree in log space needs a good point to tighten its ranges against. Others find their own."""
    lacking = state.incumbent.point is None
    if not multistart.forms[0].logarithmic:
        return not multistart.attempts or (
            lacking and multistart.has_openings and multistart.work < OPENING_WORK
        )
    if multistart.attempts <= multistart.has_start + lacking:
        return True
    if lacking:
        return multistart.work < SEARCH_WORK and multistart.barren < MOST_FAILURES
    return (
        len(state.problem.variables) > FEW
        and multistart.work < OPENING_WORK
        and multistart.barren < MOST_BARREN
    )


def start_again(context: Context) -> Iterator[Vector]:
    multistart, has_point = context.multistart, context.state.incumbent.point is not None
    if not context.formulator.plain.form.links or (has_point and multistart.is_geometric_program):
        return
    is_small = len(context.state.problem.variables) <= FEW_UNBOUNDED
    if is_small and has_point and context.search is not None and context.search.work < LONG_SEARCH:
        return
    before = multistart.work
    yield from multistart.attempt(None if context.search is None else context.search.relaxed_point)
    patience = FEW_PATIENCE if is_small else PATIENCE
    context.work += (multistart.work - before) * (1 + multistart.barren / patience)
