"""Which relaxation serves a formulation beside the compiled one, and at which nodes."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from ggp._form.form import INTEGER, Op
from ggp._form.formulation import Formulation
from ggp._kernel.box import Box
from ggp._model.options import Options
from ggp._relax.alphabb import AlphaRelaxation
from ggp._relax.bernstein import BernsteinTest
from ggp._relax.cone_program import ConeLayout
from ggp._relax.exponential import ExponentialRelaxation
from ggp._relax.linear import SparseRelaxation
from ggp._relax.log_ratios import RatioRelaxation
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


class Setting(NamedTuple):
    """`compiled` says that the form is small enough for the compiled relaxation."""

    formulation: Formulation
    box: Box
    options: Options
    linear: LinearSolver
    convex: ConvexSolver
    compiled: bool

    @property
    def has_integers(self) -> bool:
        form = self.formulation.form
        return bool((form.flags[: form.variables] & INTEGER).any())

    def asks_for(self, name: str) -> bool:
        return self.options.relaxation == name and bool(self.formulation.form.links)


def _alphabb(at: Setting) -> Choice | None:
    if not at.asks_for("alphabb"):
        return None
    # A general term's error grows with all its variables' widths, which blame by links does not see.
    relaxation = AlphaRelaxation(at.formulation.form, at.box, at.linear, at.options.alpha)
    return Choice(relaxation, longest=relaxation.has_general_terms() and not at.has_integers)


def _mixed(at: Setting) -> Choice | None:
    wanted = at.asks_for("milp") and at.has_integers
    return Choice(MixedRelaxation(at.formulation.form, at.box, at.linear)) if wanted else None


def _two_part(at: Setting) -> Choice | None:
    form, pruning = at.formulation.form, "pruning" in at.options.accelerations
    rows = signomials(form) if at.asks_for("linear") else None
    return None if rows is None else Choice(TwoPartRelaxation(form, rows, at.box, at.linear, pruning=pruning))


def _bernstein(at: Setting) -> Choice | None:
    polynomials = at.formulation.polynomials if at.compiled else None
    return None if polynomials is None else Choice(BernsteinTest(polynomials, at.box), math.inf, True)


def _compiled(at: Setting) -> Choice | None:
    form = at.formulation.form
    return Choice(None, 0, True) if at.compiled and (form.links or not form.variables) else None


def _sparse(at: Setting) -> Choice:
    return Choice(
        SparseRelaxation(at.formulation.form, at.box, at.linear), 1 if at.compiled else math.inf, True
    )


def _ratios(at: Setting) -> Choice | None:
    formulation = at.formulation
    ops = [formulation.form.links[i].op for i in formulation.nonconvex]
    if not formulation.logarithmic or at.asks_for("convex") or set(ops) <= {Op.MAXIMUM}:
        return None
    # A maximum has no chord there, so the compiled relaxation has to join in.
    return Choice(RatioRelaxation(formulation, at.box, at.options.threads), math.inf, Op.MAXIMUM in ops)


def _conic(at: Setting) -> Choice | None:
    formulation, box, options, _, solver, compiled = at
    form, nonconvex, forced = formulation.form, formulation.nonconvex, at.asks_for("convex")
    if not (forced or (form.links and formulation.logarithmic)):
        return None
    everywhere = forced or not compiled or bool(nonconvex)
    accelerated = not everywhere or any(form.links[i].op not in ConeLayout.OPS for i in nonconvex)
    relaxation: Relaxation
    if formulation.logarithmic:
        relaxation = NearlyConvexRelaxation(formulation, box, solver)
    else:
        improving = "bounds" in options.accelerations
        relaxation = ExponentialRelaxation(formulation, box, solver, improving=improving)
    return Choice(relaxation, math.inf if everywhere else 1, accelerated)


# The first that applies is taken.
RELAXATIONS: list[Callable[[Setting], Choice | None]] = [
    _ratios,
    _conic,
    _alphabb,
    _mixed,
    _two_part,
    _bernstein,
    _compiled,
    _sparse,
]


def choose(setting: Setting) -> Choice:
    return next(choice for offer in RELAXATIONS if (choice := offer(setting)) is not None)
