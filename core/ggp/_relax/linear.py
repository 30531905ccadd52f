"""The compiled loop's linear relaxation, handed to a sparse back end."""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np

from ggp._form.form import Form
from ggp._kernel.box import Box
from ggp._kernel.certificate import Certificate
from ggp._kernel.envelope import Envelope
from ggp._relax.protocol import Relaxed
from ggp._subsolvers.protocols import LinearProgram, LinearSolution, LinearSolver, Vector


class SparseRelaxation:
    """If `trusting`, a bound may rest on the back end's tolerance where infinite ranges defeat a proof."""

    def __init__(self, form: Form, box: Box, solver: LinearSolver, *, trusting: bool = True) -> None:
        self._form, self._box, self._solver, self._trusting = form, box, solver, trusting
        self._envelope, self._certificate = Envelope(box), Certificate(box)

    @property
    def inexact(self) -> bool:
        return bool(self._certificate.inexact)

    def solve(self, depth: int, time_limit: float) -> Relaxed:
        form, deadline = self._form, time.perf_counter() + time_limit
        self._envelope.outline()
        cuts, best = self._envelope.pool.take(), Relaxed()
        for _ in range(30 if depth == 0 else 6):
            program = linear_program(form, *self._box.ranges(), cuts)
            solution = self._solver.solve(program, deadline - time.perf_counter())
            if solution.outcome == "infeasible" and self._prove(-1, solution, cuts) > 0:
                return Relaxed(math.inf)
            if solution.outcome != "solved" or solution.point is None or solution.multipliers is None:
                break
            point = form.matrix @ solution.point + form.offset
            bound = self._prove(form.objective, solution, cuts)
            prices = np.bincount(cuts["link"], self._weights(solution, cuts), len(form.links)).astype(float)
            gain, best = bound - best.bound, Relaxed(max(bound, best.bound), point, prices)
            if gain < 1e-6 * abs(bound) or not self._envelope.separate_at(point):
                break
            cuts = np.concatenate([cuts, self._envelope.pool.take()])
        return best

    def _weights(self, solution: LinearSolution, cuts: Any) -> Vector:
        assert solution.multipliers is not None
        return np.maximum(solution.multipliers[self._form.size - self._form.real :], 0.0) / cut_sizes(cuts)

    def _prove(self, column: int, solution: LinearSolution, cuts: Any) -> float:
        form, multipliers = self._form, solution.multipliers
        if multipliers is None:
            return -math.inf
        sides = np.concatenate([np.zeros(form.real), multipliers[: form.size - form.real]])
        arguments = column, sides, cuts, self._weights(solution, cuts)
        bound = self._certificate.prove(*arguments)
        lower, upper = (side[form.variables : form.real] for side in self._box.ranges())
        # A power or a product can be so large that even a weight within the back end's tolerance matters.
        trusted = self._trusting and np.all(upper - lower < 1e6)
        if bound == -math.inf and solution.point is not None and trusted:
            costs = [abs(c) for _, c in form.entries(form.objective)] or [0.0]
            self._certificate.trust(min(1e-11 * max(costs), 1e-3 * min(costs)), solution.point)
            bound = self._certificate.prove(*arguments)
            self._certificate.trust(0.0, solution.point)
        return float(bound)


def linear_program(form: Form, lower: Vector, upper: Vector, cuts: Any) -> LinearProgram:
    """One row for each sum of the form, then one for each cut. The objective's offset is left out."""
    from scipy.sparse import csr_array, vstack

    real, count, sizes = form.real, len(cuts), cut_sizes(cuts)
    entries = (cuts["weights"] / sizes[:, None]).ravel(), cuts["columns"].ravel(), 3 * np.arange(count + 1)
    weights = csr_array(entries, shape=(count, form.size))
    offset = np.array(form.offset)
    lower = lower.copy()
    lower[form.objective] = -np.inf
    return LinearProgram(
        cost=form.matrix[[form.objective]].toarray()[0],
        matrix=vstack([form.matrix[real:], weights @ form.matrix], format="csr"),
        row_lower=np.concatenate([(lower - offset)[real:], np.full(count, -np.inf)]),
        row_upper=np.concatenate([(upper - offset)[real:], cuts["side"] / sizes - weights @ offset]),
        lower=lower[:real],
        upper=upper[:real],
    )


def cut_sizes(cuts: Any) -> Vector:
    return np.sqrt(np.abs(cuts["weights"]).max(axis=1, initial=1.0))
