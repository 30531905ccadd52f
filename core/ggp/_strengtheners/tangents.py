"""If the best point is the optimum of a convex problem, the tangents around it prove so."""

from __future__ import annotations

from ggp._context import Context
from ggp._kernel.box import Box
from ggp._kernel.watch import now
from ggp._relax.linear import SparseRelaxation

MANY_LINKS = 50  # with fewer, the tree's own root is the quicker way to the same bound
PROMISING = 0.05  # past this relative gap, the problem is not convex or the point not optimal


def bound_by_tangents(context: Context) -> None:
    """The cutoff is generous: it serves to make ranges finite, and a tight one would leave a sliver."""
    formulation, state, solver = context.formulation, context.state, context.backends.linear
    form, incumbent = formulation.form, state.incumbent
    if incumbent.point is None or context.resumed or len(form.links) < MANY_LINKS or formulation.logarithmic:
        return
    if context.multistart.has_integers:
        return
    room = abs(incumbent.value) + 100 * incumbent.gap.allowed(incumbent.value)
    box, upper = Box(form.graph), formulation.upper.copy()
    cutoff = upper[form.objective] = min(
        upper[form.objective], formulation.level(incumbent.value + 0.5 * room)
    )
    if not (box.reset(formulation.lower, upper) and box.propagate()):
        return
    relaxation = SparseRelaxation(form, box, solver)
    relaxation.envelope.set_focus(formulation.unknowns(incumbent.point))
    relaxation.wanted = (
        formulation.level(incumbent.value - PROMISING * room),
        formulation.level(incumbent.short_of(0.5)),
    )
    state.raise_bound(formulation.value(min(relaxation.solve(0, state.deadline - now()).bound, cutoff)))
    state.check_proof()
