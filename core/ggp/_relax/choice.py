"""Which relaxation serves a formulation beside the compiled one, and at which nodes."""

from __future__ import annotations

import math
from typing import NamedTuple

from ggp._form.form import INTEGER
from ggp._form.formulation import Formulation
from ggp._kernel.box import Box
from ggp._model.options import Options
from ggp._relax.alphabb import AlphaRelaxation
from ggp._relax.bernstein import BernsteinTest
from ggp._relax.cone_program import ConeLayout
from ggp._relax.conic import ConicRelaxation
from ggp._relax.exponential import ExponentialRelaxation
from ggp._relax.linear import SparseRelaxation
from ggp._relax.mixed import MixedRelaxation
from ggp._relax.nearly_convex import NearlyConvexRelaxation
from ggp._relax.protocol import Relaxation
from ggp._relax.two_part import TwoPartRelaxation, signomials
from ggp._subsolvers.protocols import ConvexSolver, LinearSolver


class Choice(NamedTuple):
    """`relaxation` is solved at the first `nodes` nodes.

    If `accelerated`, the compiled relaxation is solved too. If not, it serves only where `relaxation` fails.
    `longest` asks for splits of the longest side, whatever the option `branching` says.
    """

    relaxation: Relaxation | None
    nodes: float = math.inf
    accelerated: bool = False
    longest: bool = False


def choose(
    formulation: Formulation,
    box: Box,
    options: Options,
    linear: LinearSolver,
    convex: ConvexSolver,
    dense: bool,
) -> Choice:
    """`dense` says that the form is small enough for the compiled relaxation."""
    form, name = formulation.form, options.relaxation
    integers = (form.flags[: form.variables] & INTEGER).any()
    if form.links and (formulation.logarithmic or name == "convex"):
        return _conic(formulation, box, options, convex, dense)
    if form.links and name == "alphabb":
        # A general term's error grows with all its variables' widths, which blame by links does not see.
        relaxation = AlphaRelaxation(form, box, linear, options.alpha)
        return Choice(relaxation, longest=relaxation.has_general_terms() and not integers)
    if form.links and name == "milp" and integers:
        return Choice(MixedRelaxation(form, box, linear))
    if form.links and name == "linear" and (rows := signomials(form)) is not None:
        return Choice(TwoPartRelaxation(form, rows, box, linear, pruning="pruning" in options.accelerations))
    if dense and formulation.polynomials is not None:
        return Choice(BernsteinTest(formulation.polynomials, box), math.inf, True)
    if dense and (form.links or not form.variables):
        return Choice(None, 0, True)
    return Choice(SparseRelaxation(form, box, linear), 1 if dense else math.inf, True)


def _conic(formulation: Formulation, box: Box, options: Options, solver: ConvexSolver, dense: bool) -> Choice:
    form, nonconvex, forced = formulation.form, formulation.nonconvex, options.relaxation == "convex"
    everywhere = forced or not dense or bool(nonconvex)
    accelerated = not everywhere or any(form.links[i].op not in ConeLayout.OPS for i in nonconvex)
    relaxation: Relaxation
    if formulation.logarithmic:
        relaxation = NearlyConvexRelaxation(formulation, box, solver)
    elif forced:
        relaxation = ExponentialRelaxation(
            formulation, box, solver, improving="bounds" in options.accelerations
        )
    else:
        relaxation = ConicRelaxation(formulation, box, solver)
    return Choice(relaxation, math.inf if everywhere else 1, accelerated)
