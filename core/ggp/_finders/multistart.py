"""Interior-point solves from many starts: a few before any tree, and more while one is searched."""

from __future__ import annotations

from collections.abc import Iterator

from ggp._context import Context
from ggp._subsolvers.protocols import Vector

SMALL = 30  # variables, up to which the tree's own descent has its point before a library could be called
OPENING_WORK = 5e8  # once there is a point, no attempt before the tree begins beyond this
MOST_BARREN = 4  # attempts in a row, before the tree
PATIENCE = 8  # barren attempts, after which the next counts double against the share of the effort


def find_first_points(context: Context) -> Iterator[Vector]:
    state, multistart = context.state, context.multistart
    if len(state.problem.variables) <= SMALL or multistart.has_integers or not context.formulation.form.links:
        return
    if state.nodes or multistart.is_geometric_program:  # resumed, or for the convex back end
        return
    # The trees of other forms begin with a descent of their own, and their proofs are often quick.
    budget = OPENING_WORK * multistart.forms[0].logarithmic
    while multistart.barren < MOST_BARREN and (
        multistart.work < budget or (state.incumbent.point is None and multistart.has_openings)
    ):
        state.check_limits()
        yield from multistart.attempt()


def start_again(context: Context) -> Iterator[Vector]:
    multistart, has_point = context.multistart, context.state.incumbent.point is not None
    if not context.formulator.plain.form.links or (has_point and multistart.is_geometric_program):
        return
    before = multistart.work
    yield from multistart.attempt(getattr(context.search, "relaxed_point", None))
    context.work += (multistart.work - before) * (1 + has_point * multistart.barren / PATIENCE)
