"""The compiled loop's linear relaxation, handed to a sparse back end."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from ggp._dual.bound import repaired_bound
from ggp._dual.combination import range_rows
from ggp._form.form import Form
from ggp._kernel.box import Box
from ggp._kernel.certificate import Certificate
from ggp._kernel.envelope import Envelope
from ggp._relax.protocol import Relaxed
from ggp._subsolvers.protocols import LinearProgram, LinearSolution, LinearSolver, Vector

NUDGE = 1e-8  # of the terms in a reduced cost


class SparseRelaxation:
    """Rounds of tangents end at a value outside `wanted`, as well as above the cutoff."""

    def __init__(self, form: Form, box: Box, solver: LinearSolver) -> None:
        self._form, self._box, self._solver = form, box, solver
        self.envelope, self._certificate = Envelope(box), Certificate(box)
        self.wanted, self._offered = (-math.inf, math.inf), False

    def solve(self, depth: int, time_limit: float) -> Relaxed:
        form, deadline = self._form, time.perf_counter() + time_limit
        self.envelope.outline()
        cuts, best, level = self.envelope.pool.take(), Relaxed(), -math.inf
        lower, upper = self._box.ranges()
        cutoff, upper[form.objective] = (
            upper[form.objective],
            math.inf,
        )  # a bound is easier to certify than a ray
        last: tuple[LinearProgram, LinearSolution, Any] | None = None
        for _ in range(30 if depth == 0 else 6):
            program = linear_program(form, lower, upper, cuts)
            solution = self._solver.solve(program, deadline - time.perf_counter())
            if solution.outcome == "infeasible" and self._prove(-1, solution, cuts, 0.0) > 0:
                return Relaxed(math.inf)
            if solution.outcome == "unbounded" and not form.links and not self._offered:
                self._offered = True
                anywhere = replace(program, cost=np.zeros(form.real))  # a ray proves nothing without a point
                return Relaxed(candidate=self._solver.solve(anywhere, deadline - time.perf_counter()).point)
            if solution.outcome != "solved" or solution.point is None or solution.multipliers is None:
                break
            point, last = form.matrix @ solution.point + form.offset, (program, solution, cuts)
            prices = np.bincount(cuts["link"], self._weights(solution, cuts), len(form.links)).astype(float)
            gain, level = point[form.objective] - level, point[form.objective]
            best = Relaxed(max(self._prove(form.objective, solution, cuts), best.bound), point, prices)
            if gain < 1e-6 * abs(level) or not self.wanted[0] <= level <= min(self.wanted[1], cutoff):
                break
            if not self.envelope.separate_at(point):
                break
            cuts = np.concatenate([cuts, self.envelope.pool.take()])
        if best.point is not None and not form.links and not self._offered:
            best, self._offered = best._replace(candidate=best.point[: form.variables]), True
        if last is None or best.bound >= (wanted := level - 1e-7 * abs(level)):
            return best
        program, solution, cuts = last
        bound = self._prove(form.objective, solution, cuts, wanted)
        if bound == -math.inf and (nudged := _nudged(program, solution)) is not None:
            solution = self._solver.solve(nudged, deadline - time.perf_counter())
            bound = self._prove(form.objective, solution, cuts, wanted)
        return best._replace(bound=max(bound, best.bound))

    def _weights(self, solution: LinearSolution, cuts: Any) -> Vector:
        assert solution.multipliers is not None
        return np.maximum(solution.multipliers[self._form.size - self._form.real :], 0.0) / cut_sizes(cuts)

    def _prove(self, column: int, solution: LinearSolution, cuts: Any, wanted: float = -math.inf) -> float:
        """The multipliers are repaired if they give less than `wanted` as they stand."""
        form, multipliers = self._form, solution.multipliers
        if multipliers is None or not np.isfinite(multipliers).all():
            return -math.inf
        sides = np.concatenate([np.zeros(form.real), multipliers[: form.size - form.real]])
        weights = self._weights(solution, cuts)
        bound = float(self._certificate.prove(column, sides, cuts, weights))
        if bound >= wanted:
            return bound
        ranges, range_weights = range_rows(form, sides)
        rows, weights = (
            np.concatenate([cuts[weights > 0], ranges]),
            np.r_[weights[weights > 0], range_weights],
        )
        return max(bound, repaired_bound(form, self._box, self._certificate, column, 1.0, rows, weights))


def _nudged(program: LinearProgram, solution: LinearSolution) -> LinearProgram | None:
    """Costs that lean towards the open end of each half-line, so that the true ones lean clearly away."""
    assert solution.multipliers is not None
    way = np.isinf(program.lower).astype(float) - np.isinf(program.upper)
    sizes = np.abs(program.cost) + np.abs(solution.multipliers) @ abs(program.matrix)
    return replace(program, cost=program.cost + NUDGE * way * sizes) if way.any() else None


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
