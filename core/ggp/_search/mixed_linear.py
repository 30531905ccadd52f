"""A linear model with integers. HiGHS proposes a point and a bound, and our own tree tries to prove them."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ggp._form.form import INTEGER
from ggp._form.formulation import Formulation
from ggp._kernel.box import Box
from ggp._kernel.pool import ROW
from ggp._kernel.watch import now
from ggp._relax.linear import SparseRelaxation, linear_program
from ggp._search.ledger import Ledger
from ggp._subsolvers.highs import Highs
from ggp._subsolvers.protocols import LinearSolver

EFFORT = 1e9  # units of work that the tree spends before HiGHS's word is taken
LAST_EFFORT = 1e10  # the same, before the solve ends unproven because that word cannot be taken


class Claim(NamedTuple):
    """HiGHS's bound on the minimised objective. `doubt` says why it cannot be taken, or is empty."""

    bound: float
    doubt: str
    nodes: int

    def checked(self, ledger: Ledger) -> Claim:
        """With a doubt if the points found since refute it."""
        incumbent = ledger.incumbent
        if not self.doubt and self.bound > 2 * incumbent.value - incumbent.short_of(0.1):
            return Claim(-math.inf, "HiGHS's bound cuts off a feasible point.", self.nodes)
        return self

    @property
    def effort(self) -> float:
        return LAST_EFFORT if self.doubt else EFFORT


def is_mixed_linear(plain: Formulation) -> bool:
    return not plain.form.links and bool((plain.form.flags[: plain.form.variables] & INTEGER).any())


def ask_highs(plain: Formulation, ledger: Ledger, solver: LinearSolver) -> Claim:
    """Put the continuous relaxation's bound and HiGHS's point in the ledger, which may raise `Ended`."""
    form, options = plain.form, ledger.options
    box = Box(form.graph)
    box.reset(plain.lower, plain.upper)
    ledger.raise_bound(plain.lower[form.objective])
    ledger.raise_bound(SparseRelaxation(form, box, solver).solve(0, ledger.deadline - now()).bound)
    ledger.check_proof()
    ledger.check_limits()
    ledger.log.say("Asking HiGHS for a point")
    program = linear_program(form, form.lower, form.upper, np.zeros(0, ROW))
    # The objective's constant is not in the program, and HiGHS's relative gap is about what is.
    offset = form.offset[form.objective]
    settings = {"mip_rel_gap": 0.0 if offset else 0.5 * options.rel_gap}
    least = min(abs(ledger.bound), abs(offset)) if ledger.bound > 0 else 0.0
    settings["mip_abs_gap"] = 0.5 * ledger.incumbent.gap.allowed(least)
    if options.node_limit is not None:
        settings["mip_max_nodes"] = min(options.node_limit, 2**31 - 1)
    integer = form.flags[: form.real] & INTEGER != 0
    solution = Highs().solve_mixed(program, integer, ledger.deadline - now(), **settings)
    doubt = solution.doubt
    if solution.point is None and ledger.bound == -math.inf and doubt:  # a ray proves nothing without a point
        anywhere = replace(program, cost=np.zeros(form.real))
        found = Highs().solve_mixed(anywhere, integer, ledger.deadline - now(), **settings)
        solution = solution._replace(point=found.point)
    if solution.point is not None:
        ledger.offer(solution.point)
        value = float(program.cost @ solution.point) + offset
        if not ledger.incumbent.short_of(0.4) <= value:
            doubt = doubt or "HiGHS's point does not meet the rows."
    # HiGHS overlooks a faint slope along a ray. The relaxation's certificate does not.
    if ledger.bound == -math.inf and solution.bound < math.inf:
        doubt = doubt or "The continuous relaxation has no finite bound."
    return Claim(-math.inf if doubt else solution.bound + offset, doubt, solution.nodes)
