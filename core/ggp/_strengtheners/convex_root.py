"""Maranas and Floudas's bound on a positive signomial program, from one convex solve."""

from __future__ import annotations

from ggp._context import Context
from ggp._kernel.box import Box
from ggp._kernel.watch import now
from ggp._relax.conic import ConicRelaxation

MANY_VARIABLES = 20  # with fewer, the tree's own root is the quicker way to the same bound
FEW_COLUMNS = 1200  # with more, the convex solve would hold up the tree


def bound_by_convex_relaxation(context: Context) -> None:
    """The relaxed point becomes a start."""
    formulation, state = context.formulation, context.state
    if formulation.form.variables < MANY_VARIABLES:
        return
    small = len(formulation.form.links) > 0 and formulation.form.real <= FEW_COLUMNS
    if not small or formulation.logarithmic or not context.formulator.is_positive_signomial():
        return
    exponential = context.formulator.exponential()
    box = Box(exponential.form.graph)
    box.reset(exponential.lower, exponential.upper)
    relaxed = ConicRelaxation(exponential, box, context.backends.convex).solve(0, state.deadline - now())
    state.raise_bound(relaxed.bound)
    if relaxed.point is not None:
        context.starts.append(relaxed.point[: exponential.form.variables])
