"""The form that each paper's method works on."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ggp._form.form import BRANCHABLE, CURVED, Op
from ggp._form.formulation import Formulation, Formulator
from ggp._form.lifting import Lifting
from ggp._model.options import Options
from ggp._presolve.monotonicity import analyse
from ggp._presolve.multipliers import add_multiplied_rows, sides_of
from ggp._presolve.rescaling import add_rescalings


def papers_form(formulator: Formulator, options: Options) -> Formulation | None:
    """The papers all assume a finite box. Without one, the forms are those that the engine picks."""
    plain, name = formulator.plain, options.relaxation
    count = plain.form.variables
    widths = (plain.upper - plain.lower)[:count][plain.form.flags[:count] & CURVED != 0]
    if name in ("auto", "milp") or not (widths < 1e30).all():
        return None
    if name == "convex":
        whole = _convex_variables(formulator) if options.branching == "longest" else []
        return _split_on_variables(exponential(formulator, options.accelerations), whole)
    return _split_on_variables(plain, [])


def exponential(formulator: Formulator, accelerations: Collection[str]) -> Formulation:
    """Maranas and Floudas's form. With "monotonicity" it keeps an optimum, but not every feasible point."""
    canonical, plain = formulator.canonical, formulator.plain
    lower, upper = plain.lower[: plain.form.variables], plain.upper[: plain.form.variables]
    widths = formulator.log_widths
    lifting = Lifting(canonical, widths.keys())
    builder = lifting.builder
    complete = "rescaling" in accelerations and add_rescalings(lifting, lower, upper)
    if "multipliers" in accelerations:
        add_multiplied_rows(lifting, widths)
    if "monotonicity" in accelerations:
        fixed, active = analyse(canonical, lower, upper)
        for j, value in fixed.items():
            builder.limit(j, value, value)
        for side in active:
            entries = [(lifting.monomial(m), c) for m, c in side if m]
            builder.implied_row(entries, [c for m, c in side if not m], 0.0, 0.0)
    builder.mark_curved()
    if "bounds" in accelerations:
        for link in [link for link in builder.links if link.op is Op.LOG]:
            builder.sum([(link.w, -1.0)])
    formulation = Formulation.of(lifting.freeze())
    if not complete:
        return formulation
    # Products and powers still define their columns, but the rescaled exponentials do the bounding.
    links = enumerate(formulation.form.links)
    return replace(formulation, nonconvex=[i for i, link in links if link.op not in (Op.PRODUCT, Op.POWER)])


def _convex_variables(formulator: Formulator) -> list[int]:
    """The continuous variables of a positive signomial program that are in no negative term."""
    canonical, count = formulator.canonical, formulator.plain.form.variables
    if len(canonical.atoms) > count or len(formulator.log_widths) < count:
        return []
    sides = [list(canonical.objective.items()), *(side for row in canonical.rows for side in sides_of(row))]
    negative = {a for side in sides for m, c in side if c < 0 for a, _ in m}
    return [j for j, v in enumerate(canonical.problem.variables) if j not in negative and not v.integer]


def _split_on_variables(formulation: Formulation, whole: list[int]) -> Formulation:
    """Split only variables, and not those in `whole`. A sum is still split near a pole or a kink."""
    form, lower, upper = formulation.form, formulation.lower, formulation.upper
    spared = (upper - lower < 1e30) & ((lower > 0) | (upper < 0))
    for link in form.links:
        if link.op in (Op.EXP, Op.SIN, Op.COS):
            spared[link.a] |= upper[link.a] - lower[link.a] < 1e30
    spared[: form.variables] = False
    spared[whole] = True
    flags = np.where(spared, form.flags & ~BRANCHABLE, form.flags).astype(np.intc)
    return replace(formulation, form=replace(form, flags=flags))
