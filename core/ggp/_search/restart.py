"""When a search starts again on a form with cuts."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ggp._form.form import INTEGER
from ggp._form.formulation import Formulation
from ggp._search.ledger import Ledger
from ggp._search.worker import DENSE_COLUMNS

if TYPE_CHECKING:
    from ggp._cuts.root import Strengthened

CUT_SHARE = 0.2  # of the root's gap that cuts must close, to pay for starting again with more rows


class Restart(Exception):
    def __init__(self, formulation: Formulation) -> None:
        self.formulation = formulation


def with_cuts(formulation: Formulation, ledger: Ledger) -> Formulation:
    found = _strengthened(formulation, ledger)
    return formulation if found is None else found.formulation


def consider_cuts(formulation: Formulation, ledger: Ledger, *, resumed: bool) -> None:
    """Raises `Restart` if cuts pay. A `resumed` tree may hold hours of work, so they must beat its bound."""
    if (found := _strengthened(formulation, ledger)) is None:
        return
    # The incumbent may still be poor, so the tree's own progress is a second guess at the gap.
    gap = min(ledger.incumbent.value - found.before, 3.0 * (ledger.bound - found.before))
    if found.after > ledger.bound or (not resumed and found.after - found.before > CUT_SHARE * gap):
        ledger.log.say(f"Starting again with {found.formulation.form.size - formulation.form.size} cuts")
        raise Restart(found.formulation)


def _strengthened(formulation: Formulation, ledger: Ledger) -> Strengthened | None:
    form = formulation.form
    if ledger.options.relaxation != "auto" or formulation.has_cuts or form.real > DENSE_COLUMNS:
        return None
    if not (form.flags[: form.variables] & INTEGER).any():
        return None
    from ggp._cuts import root  # it needs scipy.sparse, which is slow to import

    watch = ledger.watch()
    try:
        return root.with_cuts(formulation, ledger.check_limits, watch)
    finally:
        watch.raise_error()
