"""A linear model with integers. HiGHS proposes a point and a bound, and our own tree tries to prove them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ggp._context import Context
from ggp._form.form import INTEGER
from ggp._kernel.box import Box
from ggp._kernel.pool import ROW
from ggp._kernel.watch import now
from ggp._relax.linear import SparseRelaxation, linear_program
from ggp._state.claim import Claim
from ggp._subsolvers.highs import Highs

ROUNDING_SHARE = 0.01  # of the gap is taken off HiGHS's bound, which is not rounded outward
TERMS_SHARE = 2e-14  # and so is this much of the objective's terms, which may cancel


def ask_highs(context: Context) -> None:
    """Prove the continuous relaxation's bound, offer HiGHS's point, and note its bound as a claim."""
    state, plain, solver = context.state, context.formulator.plain, context.backends.linear
    form, options = plain.form, state.options
    if form.links or not (form.flags[: form.variables] & INTEGER).any():
        return
    box = Box(form.graph)
    box.reset(plain.lower, plain.upper)
    state.raise_bound(SparseRelaxation(form, box, solver).solve(0, state.deadline - now()).bound)
    state.check_proof()
    state.check_limits()
    state.log.say("Asking HiGHS for a point")
    program = linear_program(form, form.lower, form.upper, np.zeros(0, ROW))
    # The objective's constant is not in the program, and HiGHS's relative gap is about what is.
    offset = form.offset[form.objective]
    settings = {"mip_rel_gap": 0.0 if offset else 0.5 * options.rel_gap}
    least = min(abs(state.bound), abs(offset)) if state.bound > 0 else 0.0
    settings["mip_abs_gap"] = 0.5 * state.incumbent.gap.allowed(least)
    if options.node_limit is not None:
        settings["mip_max_nodes"] = min(options.node_limit, 2**31 - 1)
    integer = form.flags[: form.real] & INTEGER != 0
    solution = Highs().solve_mixed(program, integer, state.deadline - now(), **settings)
    doubt = solution.doubt
    if solution.point is None and state.bound == -math.inf and doubt:  # a ray proves nothing without a point
        anywhere = replace(program, cost=np.zeros(form.real))
        found = Highs().solve_mixed(anywhere, integer, state.deadline - now(), **settings)
        solution = solution._replace(point=found.point)
    if solution.point is not None:
        state.offer(solution.point)
        value = float(program.cost @ solution.point) + offset
        if not state.incumbent.short_of(0.4) <= value:
            doubt = doubt or "HiGHS's point does not meet the rows."
    # HiGHS overlooks a faint slope along a ray. The relaxation's certificate does not.
    if state.bound == -math.inf and solution.bound < math.inf:
        doubt = doubt or "The continuous relaxation has no finite bound."
    bound = -math.inf if doubt else solution.bound + offset
    if math.isfinite(bound):
        bound -= ROUNDING_SHARE * state.incumbent.gap.allowed(bound)
        if solution.point is not None:
            bound -= TERMS_SHARE * (float(np.abs(program.cost) @ np.abs(solution.point)) + abs(offset))
    state.claim = Claim(bound, doubt, solution.nodes)
