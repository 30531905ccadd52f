"""Bounds from one relaxation of the whole box, before the tree starts."""

from __future__ import annotations

from ggp._form.formulation import Formulation
from ggp._kernel.box import Box
from ggp._kernel.watch import now
from ggp._relax.conic import ConicRelaxation
from ggp._relax.linear import SparseRelaxation
from ggp._search.ledger import Ledger
from ggp._subsolvers.protocols import ConvexSolver, LinearSolver, Vector

MANY_LINKS = 50  # with fewer, the tree's own root is the quicker way to the same bound
PROMISING = 0.05  # past this relative gap, the problem is not convex or the point not optimal


def convex_root(exponential: Formulation, ledger: Ledger, solver: ConvexSolver) -> list[Vector]:
    """Maranas and Floudas's bound on a positive signomial program. Returns points to start from."""
    box = Box(exponential.form.graph)
    box.reset(exponential.lower, exponential.upper)
    relaxed = ConicRelaxation(exponential, box, solver).solve(0, ledger.deadline - now())
    ledger.raise_bound(relaxed.bound)
    return [] if relaxed.point is None else [relaxed.point[: exponential.form.variables]]


def bound_at_point(formulation: Formulation, ledger: Ledger, solver: LinearSolver) -> None:
    """If the best point is the optimum of a convex problem, the tangents around it prove so. Raises `Ended`.

    The cutoff is generous. It serves to make ranges finite, and a tight one would leave a sliver to solve.
    """
    form, incumbent = formulation.form, ledger.incumbent
    if len(form.links) < MANY_LINKS or formulation.logarithmic or ledger.options.relaxation != "auto":
        return
    assert incumbent.point is not None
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
    ledger.raise_bound(formulation.value(min(relaxation.solve(0, ledger.deadline - now()).bound, cutoff)))
    ledger.check_proof()
