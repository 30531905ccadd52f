"""Liu, Wang and Liu's linear relaxation of a signomial program. It adds no variables and no rows.

First part: with y = log of each monomial, m the middle of y's range, r its radius, and lambda above the
curvature,

    sum(c exp(y)) >= sum(c exp(m) (1 + y - m)) - lambda |r|^2 / 2,

which is linear in log x. Second part: each log x gives way to its chord, or to the tangent of the same slope.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ggp._form.form import Form, Op
from ggp._intervals.arithmetic import Interval
from ggp._kernel.box import Box
from ggp._kernel.certificate import Certificate
from ggp._relax.cuts import Cut, pieces, scaled_rows
from ggp._relax.protocol import Relaxed
from ggp._subsolvers.protocols import LinearProgram, LinearSolver, Vector


class Signomial(NamedTuple):
    """constant + the sum over terms of coefficient * prod(x[variables] ** exponents)"""

    variables: NDArray[np.intp]
    coefficients: Vector
    exponents: Vector
    constant: Interval


def underestimate(signomial: Signomial, box: Interval) -> tuple[Vector, float] | None:
    """(slopes, intercept) of a plane below the signomial on a positive box of its variables."""
    _, coefficients, exponents, constant = signomial
    if not len(coefficients):
        return np.zeros(0), float(constant.lo)
    logs = box.log()
    y = (logs * exponents).sum(1)
    middle = y.middle
    radius = Interval.point((y - middle).size)
    curvature = y.exp()[np.argmax(y.hi)] * np.abs(coefficients).max() + 0.1
    heights = Interval.point(middle).exp() * coefficients
    constant += (heights - heights * middle - radius * radius * curvature * 0.5).sum()
    exact = (heights[:, None] * exponents).sum()
    weights = exact.middle

    widths = box.hi - box.lo
    chord = np.where(widths > 0, np.log1p(widths / box.lo) / widths, 1.0 / box.lo)
    ends = Interval.point([box.lo, box.hi])
    below = (ends.log() - ends * chord).lo.min(0)  # log x - chord * x is concave
    above = (-Interval.point(chord).log() - 1.0).hi
    slopes = Interval.point(weights) * chord
    rounding = (exact - weights) * logs + (slopes - slopes.middle) * box
    constant += (Interval.point(weights) * np.where(weights >= 0, below, above) + rounding).sum()
    return (slopes.middle, float(constant.lo)) if constant.moderate and slopes.moderate else None


def signomials(form: Form) -> list[Signomial] | None:
    """The objective, and then each row as signomial <= 0. None if the form holds anything else."""
    powers = {j: {j: 1.0} for j in range(form.variables)}
    for j in range(form.variables, form.real):
        op, _, a, b, p = form.links[form.definer[j]]
        if op is Op.POWER and a < form.variables:
            powers[j] = {a: p}
        elif op is Op.PRODUCT and a in powers and b in powers and not powers[a].keys() & powers[b]:
            powers[j] = powers[a] | powers[b]
        else:
            return None
    sides = [(form.objective, 1.0, 0.0)]
    for j in form.rows:
        sides += [(j, sign, end) for sign, end in ((1.0, form.upper[j]), (-1.0, form.lower[j]))]
    found = []
    for j, sign, end in sides:
        if math.isfinite(end):
            entries = list(form.entries(j)) if j >= form.real else [(j, 1.0)]
            variables = sorted({v for i, _ in entries for v in powers[i]})
            exponents = np.array([[powers[i].get(v, 0.0) for v in variables] for i, _ in entries])
            coefficients = np.array([sign * c for _, c in entries])
            constant = (Interval.point(form.offset[j]) - end) * sign
            found.append(Signomial(np.array(variables, dtype=np.intp), coefficients, exponents, constant))
    return found


class TwoPartRelaxation:
    """It has nothing to say on a box that is not positive and finite."""

    def __init__(
        self, form: Form, rows: list[Signomial], box: Box, solver: LinearSolver, *, pruning: bool
    ) -> None:
        self._form, self._rows, self._box, self._solver, self._pruning = form, rows, box, solver, pruning
        self._certificate = Certificate(box)

    def solve(self, depth: int, time_limit: float) -> Relaxed:
        form, count = self._form, self._form.variables
        if self._pruning and not self._prune():
            return Relaxed(math.inf)
        if (cuts := self._planes(self._rows)) is None:
            return Relaxed()
        goal, *rows = cuts
        cost = np.bincount(goal.columns, goal.weights, count).astype(float)
        matrix, sides, sizes = scaled_rows(rows, count)
        lower, upper = self._box.ranges()
        program = LinearProgram(
            cost, matrix, np.full(len(rows), -np.inf), sides, lower[:count], upper[:count]
        )
        solution = self._solver.solve(program, time_limit)
        if solution.multipliers is None:
            return Relaxed()
        multipliers = solution.multipliers / sizes
        if solution.outcome == "infeasible" and self._prove(None, rows, multipliers) > 0:
            return Relaxed(math.inf)
        if solution.outcome != "solved" or solution.point is None:
            return Relaxed()
        point = np.zeros(form.size)
        point[:count] = np.clip(solution.point, lower[:count], upper[:count])
        for j in range(count, form.real):
            op, _, a, b, p = form.links[form.definer[j]]
            point[j] = point[a] * point[b] if op is Op.PRODUCT else point[a] ** p
        return Relaxed(self._prove(goal, rows, multipliers), form.matrix @ point[: form.real] + form.offset)

    def _prune(self) -> bool:
        """Their theorem 2.2: drop each end of the box on which the objective's plane is above the cutoff."""
        cuts = self._planes(self._rows[:1])
        if cuts is None:
            return True
        room = self._box.ranges()[1][self._form.objective] - self._prove(cuts[0], [], np.zeros(0))
        return room >= 0 and (room == math.inf or self._certificate.tighten(room * (1 + 1e-12)))

    def _planes(self, rows: list[Signomial]) -> list[Cut] | None:
        lower, upper = (ends[: self._form.variables] for ends in self._box.ranges())
        if not ((lower > 1e-30) & (upper < 1e30)).all():
            return None
        box, cuts = Interval(lower, upper), []
        for row in rows:
            with np.errstate(all="ignore"):
                plane = underestimate(row, box[row.variables])
            if plane is None:
                return None
            cuts.append(Cut(row.variables, plane[0], -plane[1]))
        return cuts

    def _prove(self, goal: Cut | None, rows: list[Cut], multipliers: Vector) -> float:
        """A lower bound on the objective's plane, or on zero."""
        if goal is not None:
            rows, multipliers = [goal, *rows], np.append(1.0, multipliers)
        return float(self._certificate.prove(-1, np.zeros(self._form.size), *pieces(rows, multipliers)))
