"""When a search starts again on a form with cuts."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ggp._context import Context, Restart
from ggp._form.form import INTEGER
from ggp._form.formulation import Formulation
from ggp._state.search_state import SearchState
from ggp._worker import COMPILED_COLUMNS

if TYPE_CHECKING:
    from ggp._cuts.root import Strengthened

CUT_SHARE = 0.2  # of the root's gap that cuts must close, to pay for starting again with more rows


def with_cuts(formulation: Formulation, state: SearchState) -> Formulation:
    found = _strengthened(formulation, state)
    return formulation if found is None else found.formulation


def restart_with_cuts(context: Context) -> None:
    """Raises `Restart` if cuts pay. A resumed tree may hold hours of work, so they must beat its bound."""
    formulation, state, resumed = context.formulation, context.state, context.resumed
    if (found := _strengthened(formulation, state)) is None:
        return
    # The incumbent may still be poor, so the tree's own progress is a second guess at the gap.
    gap = min(state.incumbent.value - found.before, 3.0 * (state.bound - found.before))
    if found.after > state.bound or (not resumed and found.after - found.before > CUT_SHARE * gap):
        state.log.say(f"Starting again with {found.formulation.form.size - formulation.form.size} cuts")
        raise Restart(found.formulation)


def _strengthened(formulation: Formulation, state: SearchState) -> Strengthened | None:
    form = formulation.form
    if state.options.relaxation != "auto" or formulation.has_cuts or form.real > COMPILED_COLUMNS:
        return None
    if not (form.flags[: form.variables] & INTEGER).any():
        return None
    from ggp._cuts import root  # it needs scipy.sparse, which is slow to import

    watch = state.watch()
    try:
        return root.with_cuts(formulation, state.check_limits, watch)
    finally:
        watch.raise_error()
