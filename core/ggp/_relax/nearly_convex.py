"""The log form, solved as an exact log-sum-exp program at each node, with feasible points by condensation."""

from __future__ import annotations

import time

from ggp._form.formulation import Formulation
from ggp._kernel.box import Box
from ggp._relax.conic import ConicRelaxation
from ggp._relax.protocol import Relaxed
from ggp._subsolvers.protocols import ConvexSolver

CONDENSE_EVERY = 4  # nodes


class NearlyConvexRelaxation(ConicRelaxation):
    def __init__(self, formulation: Formulation, box: Box, solver: ConvexSolver) -> None:
        super().__init__(formulation, box, solver)
        self._formulation, self._calls = formulation, 0

    def solve(self, depth: int, time_limit: float) -> Relaxed:
        deadline, formulation = time.perf_counter() + time_limit, self._formulation
        relaxed = super().solve(depth, time_limit)
        point, self._calls = relaxed.point, self._calls + 1
        if point is None or (self._calls - 1) % CONDENSE_EVERY:
            return relaxed
        if formulation.nonconvex:
            point = self.condense(point, formulation.lower, formulation.upper, deadline - time.perf_counter())
        return relaxed._replace(candidate=None if point is None else point[: formulation.form.variables])
