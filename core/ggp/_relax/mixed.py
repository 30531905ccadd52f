"""The lower bound of SMIN-αBB: the linear relaxation with the integers kept whole, solved by HiGHS.

McCormick's four inequalities are exact for a binary times a bounded column, so only the continuous
nonconvexities are left to branch on. HiGHS gives no multipliers for such a program, so its word is taken.
"""

from __future__ import annotations

import math
import time

import numpy as np

from ggp._form.form import INTEGER, Form
from ggp._kernel.box import Box
from ggp._kernel.envelope import Envelope
from ggp._relax.linear import SparseRelaxation, linear_program
from ggp._relax.protocol import Relaxed
from ggp._subsolvers.highs import Highs
from ggp._subsolvers.protocols import LinearSolver
from ggp._subsolvers.trust import vetted

SETTINGS = {"mip_rel_gap": 1e-6, "mip_abs_gap": 1e-8, "mip_max_nodes": 2000}


class MixedRelaxation:
    """`trusted` says that some bound so far has rested on HiGHS's word."""

    def __init__(self, form: Form, box: Box, solver: LinearSolver) -> None:
        self._form, self._box, self._envelope = form, box, Envelope(box)
        self._continuous, self.trusted = SparseRelaxation(form, box, solver), False
        self._integer = form.flags[: form.real] & INTEGER != 0
        self._integer[form.variables :] = False

    def solve(self, depth: int, time_limit: float) -> Relaxed:
        form, deadline = self._form, time.perf_counter() + time_limit
        best = self._continuous.solve(depth, time_limit)
        if best.point is None:
            return best
        values = best.point[: form.real][self._integer]
        if np.abs(values - np.round(values)).max(initial=0.0) < 1e-6:
            return best
        self._envelope.outline()
        self._envelope.separate_at(best.point)
        cuts = self._envelope.pool.take()
        for _ in range(10 if depth == 0 else 3):
            program = linear_program(form, *self._box.ranges(), cuts)
            if vetted(program, self._integer)[1]:
                break
            solution = Highs().solve_mixed(program, self._integer, deadline - time.perf_counter(), **SETTINGS)
            bound = solution.bound + form.offset[form.objective]
            self.trusted |= bound > best.bound
            if bound == math.inf:
                return Relaxed(bound)
            if solution.point is None:
                return best._replace(bound=max(bound, best.bound))
            point = form.matrix @ solution.point + form.offset
            best = Relaxed(max(bound, best.bound), point, best.prices)
            if not self._envelope.separate_at(point):
                break
            cuts = np.concatenate([cuts, self._envelope.pool.take()])
        return best
