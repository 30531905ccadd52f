"""Maranas and Floudas's convex relaxation at every node, with their bound improvement at the root."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from ggp._form.form import Op
from ggp._form.formulation import Formulation
from ggp._kernel.box import Box
from ggp._limits import stop_event
from ggp._relax.conic import ConicRelaxation
from ggp._relax.protocol import Relaxed
from ggp._subsolvers.protocols import ConvexSolver, Vector

SHRINKING = 0.8  # another round follows one that left at most this share of the volume
MOST_ROUNDS = 12


class ExponentialRelaxation:
    """If `improving`, each z = log x is first minimised and maximised over the relaxation, cutoff included.

    The relaxation holds every feasible point that beats the cutoff, so the certified ends do too. The
    certificate only bounds from below, so it takes the z for which the form has a column -z as well.
    """

    def __init__(self, formulation: Formulation, box: Box, solver: ConvexSolver, *, improving: bool) -> None:
        self._formulation, self._box, self._solver = formulation, box, solver
        self._relaxation = ConicRelaxation(formulation, box, solver)
        form = formulation.form
        logs = {link.w for link in form.links if link.op is Op.LOG}
        self._mirrors = {}
        for j in range(form.real, form.size):
            entries = list(form.entries(j))
            if len(entries) == 1 and entries[0][0] in logs and entries[0][1] == -1.0 and not form.offset[j]:
                self._mirrors[entries[0][0]] = j
        self._improved = not improving

    def solve(self, depth: int, time_limit: float) -> Relaxed:
        # A cone program that has gone wrong has huge multipliers. The certificate turns them down.
        with np.errstate(all="ignore"):
            return self._solve(depth, time.perf_counter() + time_limit)

    def _solve(self, depth: int, deadline: float) -> Relaxed:
        if depth == 0 and not self._improved:
            self._improved = True
            if not self._improve(deadline):
                return Relaxed(math.inf)
        return self._relaxation.solve(depth, deadline - time.perf_counter())

    def _improve(self, deadline: float) -> bool:
        """False if the box is empty."""
        formulation, box, logs = self._formulation, self._box, list(self._mirrors)
        form, relaxations = formulation.form, {}
        upper = form.upper.copy()
        upper[form.objective] = box.ranges()[1][form.objective]
        for _ in range(MOST_ROUNDS):
            before = self._widths(logs)
            for column in (j for pair in self._mirrors.items() for j in pair):
                if time.perf_counter() > deadline or stop_event().is_set():
                    return True
                if column not in relaxations:
                    aimed = replace(formulation, form=replace(form, objective=column, upper=upper))
                    relaxations[column] = ConicRelaxation(aimed, box, self._solver)
                least = relaxations[column].solve(0, deadline - time.perf_counter()).bound
                lower, most = box.ranges()
                lower[column] = max(lower[column], least)
                if least == math.inf or not (box.reset(lower, most) and box.propagate()):
                    return False
            if np.prod(self._widths(logs) / before) > SHRINKING:
                break
        return True

    def _widths(self, columns: list[int]) -> Vector:
        lower, upper = self._box.ranges()
        return np.clip(upper[columns] - lower[columns], 1e-6, 1e6)
