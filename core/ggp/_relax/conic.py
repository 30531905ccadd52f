"""The convex relaxation in log space: exponentials kept exact on their convex side, chords on the other.

The back end's multipliers are turned into tangents and checked by the same certificate as a linear solve.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ggp._dual.bound import repaired_bound
from ggp._dual.combination import range_rows
from ggp._form.form import BRANCHABLE, Op
from ggp._form.formulation import Formulation
from ggp._kernel import curves
from ggp._kernel.box import Box
from ggp._kernel.certificate import Certificate
from ggp._kernel.envelope import Envelope
from ggp._relax.cone_program import ConeLayout
from ggp._relax.protocol import Relaxed
from ggp._subsolvers.protocols import ConeMultipliers, ConvexSolver, Vector

LOSS = 1e-6  # of the objective's scale: a bound that the residuals cost more than this is repaired
WIDE = 30.0  # a column that reaches further makes an interior point's residuals count


class ConicRelaxation:
    def __init__(self, formulation: Formulation, box: Box, solver: ConvexSolver) -> None:
        form = self._form = formulation.form
        self._box, self._logarithmic = box, formulation.logarithmic
        self._envelope, self._certificate = Envelope(box), Certificate(box)
        self._chords = [i for i in formulation.nonconvex if form.links[i].op in ConeLayout.OPS]
        self._chord_signs = [1.0 if form.links[i].op is Op.LOG else -1.0 for i in self._chords]
        self._results = [link.w for link in form.links]
        moving = form.flags & BRANCHABLE != 0
        for i in formulation.nonconvex:
            moving[list(form.links[i][1:4])] = True
        self._layout = ConeLayout(formulation, np.flatnonzero(moving), self._chords)
        self._prepared = solver.prepare(self._layout.program)

    def solve(self, depth: int, time_limit: float) -> Relaxed:
        self._envelope.add_lines(self._chords, self._chord_signs, [0.0] * len(self._chords))
        chords = self._envelope.pool.take()
        a, b, limit, sizes = self._layout.varying(*self._box.ranges(), chords["weights"], chords["side"])
        solution = self._prepared.solve(a, b, limit, time_limit)
        point = self._layout.point(solution)
        if solution.multipliers is None or not solution.multipliers.finite():
            return Relaxed(point=point)
        if solution.outcome == "infeasible":
            proof = self._bound(-1, 0.0, solution.multipliers, chords, sizes)[0]
            return Relaxed(math.inf if proof > 0 else -math.inf)
        if point is None:
            return Relaxed()
        objective = self._form.objective
        wanted = point[objective] - LOSS * self._layout.cost_scale
        bound, sides, weights = self._bound(objective, wanted, solution.multipliers, chords, sizes)
        room = self._box.ranges()[1][objective] - bound
        if 0 <= room < math.inf and not self._certificate.tighten(room * (1 + 1e-12)):
            return Relaxed(math.inf)
        prices = np.bincount(chords["link"], weights, len(self._form.links)).astype(float)
        # On a half-line, the result's range stands in for a chord.
        prices += np.abs(sides[self._results])
        return Relaxed(float(bound), point, prices)

    def condense(self, point: Vector, lower: Vector, upper: Vector, time_limit: float) -> Vector | None:
        """Optimise with each chord replaced by the tangent at `point`.

        In a log form this is Avriel and Williams's condensation: a restriction, so its optimum is feasible.
        """
        weights, sides = np.zeros((len(self._chords), 3)), np.ones(len(self._chords))
        for k, (i, sign) in enumerate(zip(self._chords, self._chord_signs, strict=True)):
            link = self._form.links[i]
            slope, intercept = curves.tangent(link.op, link.p, sign, point[link.a])
            if math.isfinite(intercept):
                weights[k, :2], sides[k] = (-sign, slope), 1e-9 - intercept
        a, b, limit, _ = self._layout.varying(lower, upper, weights, sides)
        return self._layout.point(self._prepared.solve(a, b, limit, time_limit))

    def _bound(
        self, column: int, wanted: float, multipliers: ConeMultipliers, chords: Any, sizes: Vector
    ) -> tuple[float, Vector, Vector]:
        """(the bound, the multipliers of the ranges, those of the chords)"""
        layout, form = self._layout, self._form
        sides, chord_weights, planes, plane_weights = layout.linear_multipliers(multipliers, sizes)
        links, signs, points, weights = layout.tangents(multipliers)
        self._envelope.add_lines(links, signs, points)
        cuts, cut_weights = np.concatenate([chords, planes]), np.concatenate([chord_weights, plane_weights])
        proof = column, sides, np.concatenate([cuts, self._envelope.pool.take()]), np.r_[cut_weights, weights]
        bound = self._certificate.prove(*proof)
        if bound > wanted or not (self._logarithmic or bound == -math.inf):
            return bound, sides, chord_weights
        # A tangent's slope is fixed. The asymptotes leave it free, which the repair needs.
        (lines, line_weights), (ranges, range_weights) = (
            layout.asymptotes(multipliers),
            range_rows(form, sides),
        )
        repaired = repaired_bound(
            form,
            self._box,
            self._certificate,
            column,
            1.0,
            np.concatenate([lines, cuts, ranges]),
            np.concatenate([line_weights, cut_weights, range_weights]),
            layout.clearance,
            wanted - 100 * LOSS * layout.cost_scale * (column >= 0),
            WIDE,
        )
        return (repaired if repaired > bound else self._certificate.prove(*proof)), sides, chord_weights
