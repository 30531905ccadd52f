"""Yan's chapter 4: any objective, minimised over condensed rows that cuts outer-linearise.

A cut is a tangent of the logarithm of a numerator, which is convex, so it keeps every point of its condensed
row. A tangent does not depend on where the denominator is condensed, so cuts serve later condensations too.

Cuts close in on a curved row slowly in many dimensions. When a condensation uses up its rounds of cuts, the
library is given the condensed rows themselves from then on.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ggp._local.condensation import find_feasible
from ggp._local.exact import Exact
from ggp._local.polish import _independent
from ggp._local.program import Program
from ggp._local.run import Halt, Run
from ggp._model.errors import ModelError
from ggp._subsolvers.protocols import ConvexSolver, Vector

MOST_UNKNOWNS = 500  # with rows to keep: SLSQP is dense, and cubic in this
RADIUS = 2.0  # of one condensation's step in log x, since the cuts alone need not bound it
MOST_ROUNDS = 60
CUT_WORK = 300  # rounds times unknowns, for one condensation
TIGHTEST = 1e-10

Function = Callable[[Vector], tuple[float, Vector]]


class _Rows(NamedTuple):
    """room(y) >= 0, or == 0 where `equal`. `slope` is its Jacobian."""

    room: Callable[[Vector], Vector]
    slope: Callable[[Vector], Vector]
    equal: np.ndarray


def _linear(matrix: Vector, side: Vector, equal: np.ndarray) -> _Rows:
    return _Rows(lambda y: side - matrix @ y, lambda _: -matrix, equal)


def cut(program: Program, exact: Exact, run: Run, solver: ConvexSolver) -> Vector:
    planes, none = CuttingPlanes(program, run, solver), np.zeros(0)
    y, done = find_feasible(program, program.start, run, solver), False
    while not done:
        run.begin_iteration()
        y, done = planes.advance(lambda at: exact.lagrangian(at, none, none), y, exact.sizes(y)[0], TIGHTEST)
        run.report(program.point(y))
    return y


class CuttingPlanes:
    """Holds the cuts: log numerator[row] >= offset + slope @ y."""

    def __init__(self, program: Program, run: Run, solver: ConvexSolver) -> None:
        size = len(program.start)
        if len(program.rows) and size > MOST_UNKNOWNS:
            raise ModelError(
                f"cutting planes take at most {MOST_UNKNOWNS} variables under constraints, and here are "
                f'{size}: write it with inequalities and a signomial objective, and use "condensation"'
            )
        self._program, self._run, self._solver = program, run, solver
        self._rows, self._offsets, self._slopes = np.zeros(0, dtype=int), np.zeros(0), np.zeros((0, size))
        self._radius, self._cutting = RADIUS, True

    def advance(
        self, function: Function, anchor: Vector, unit: float, tolerance: float
    ) -> tuple[Vector, bool]:
        """Minimise over the rows condensed at `anchor`. Also say if the gain was below tolerance * unit."""
        program, rows, unit = self._program, self._program.rows, unit or 1.0
        before, allowed = function(anchor)[0], max(1e-2 * tolerance, TIGHTEST)
        if not math.isfinite(before):
            raise Halt("A function is undefined or overflows at the point reached: try another start.")
        lower = np.maximum(program.lower, anchor - self._radius)
        upper = np.minimum(program.upper, anchor + self._radius)
        bottom = rows.denominators.tangent(anchor)
        condensed = bottom.slope.toarray()
        offsets = bottom.value - condensed @ anchor
        descend = partial(self._descend, function, unit, tolerance, np.column_stack([lower, upper]))
        y = anchor
        if self._cutting:
            self._forget(anchor)
            self._add(anchor, np.arange(len(rows)))
            for _ in range(min(MOST_ROUNDS, 1 + CUT_WORK // (len(y) + 1))):
                matrix = self._slopes - condensed[self._rows]
                last, y = (
                    y,
                    descend(y, _linear(matrix, offsets[self._rows] - self._offsets, rows.equal[self._rows])),
                )
                violated = np.flatnonzero((rows.excess(y) > allowed) & (rows.numerators.counts > 1))
                if not len(violated) or np.array_equal(y, last):
                    break
                self._add(y, violated)
            else:
                self._cutting = False
        if not self._cutting:
            top = rows.numerators
            curved = _Rows(
                lambda at: offsets + condensed @ at - top.values(at),
                lambda at: condensed - top.tangent(at).slope.toarray(),
                rows.equal,
            )
            y = descend(anchor, curved)
        y = rows.projected(y, program.lower, program.upper)
        if rows.violation(y) > max(allowed, 1e-8):
            y = find_feasible(program, y, self._run, self._solver)
        gain = (before - function(y)[0]) / unit
        if not gain >= -tolerance and rows.violation(anchor) <= 1e-8:
            # The way back from outside the rows led to a worse valley, or the cuts ran out.
            self._radius = min(self._radius, float(np.abs(y - anchor).max())) / 4
            done = self._radius < 1e-7
            y = anchor
        else:
            length = float(np.abs(y - anchor).max(initial=0.0))
            done = abs(gain) <= tolerance or length < 1e-10
            self._radius = min(RADIUS, max(self._radius, 2 * length))
        if done:
            self._radius = RADIUS
        return y, done

    def _add(self, y: Vector, rows: np.ndarray) -> None:
        top = self._program.rows.numerators.tangent(y)
        slopes = top.slope.toarray()[rows]
        self._rows = np.concatenate([self._rows, rows])
        self._offsets = np.concatenate([self._offsets, top.value[rows] - slopes @ y])
        self._slopes = np.vstack([self._slopes, slopes])

    def _forget(self, y: Vector) -> None:
        """Keep the cuts that are closest to their numerators at y, but none that repeats the tangent at y."""
        gaps = self._program.rows.numerators.values(y)[self._rows] - self._offsets - self._slopes @ y
        keep = np.flatnonzero(gaps > 1e-12)
        keep = keep[np.argsort(gaps[keep])[: 4 * len(y) + 20]]
        self._rows, self._offsets, self._slopes = self._rows[keep], self._offsets[keep], self._slopes[keep]

    def _descend(
        self, function: Function, unit: float, tolerance: float, box: Vector, y: Vector, rows: _Rows
    ) -> Vector:
        """A local minimum near y, within the box and the rows."""
        free = np.flatnonzero(box[:, 0] < box[:, 1])
        if not len(free):
            return y
        matrix = rows.slope(y)[:, free]
        norms = np.linalg.norm(matrix, axis=1)
        groups = {
            "eq": _independent(np.flatnonzero(rows.equal & (norms > 1e-12)), matrix, norms),
            "ineq": np.flatnonzero(~rows.equal & ((norms > 1e-12) | (rows.room(y) > 0))),
        }
        constraints = [
            {
                "type": kind,
                "fun": lambda step, k=chosen: rows.room(point(step))[k],
                "jac": lambda step, k=chosen: rows.slope(point(step))[np.ix_(k, free)],
            }
            for kind, chosen in groups.items()
            if len(chosen)
        ]

        def point(step: Vector) -> Vector:
            moved = y.copy()
            moved[free] += step
            return np.clip(moved, box[:, 0], box[:, 1])

        def scaled(step: Vector) -> tuple[float, Vector]:
            self._run.remaining()
            value, gradient = function(point(step))
            if not (math.isfinite(value) and np.isfinite(gradient).all()):
                return 1e30, np.zeros(len(free))
            return value / unit, gradient[free] / unit

        # A steep start makes the library's first step, which assumes unit curvature, useless.
        steepness = max(1.0, float(np.abs(scaled(np.zeros(len(free)))[1]).max()))
        unit *= steepness
        accuracy = max(1e-2 * tolerance**2 / steepness, 1e-15)
        sparse = not constraints and len(free) > 50
        with warnings.catch_warnings(action="ignore"):
            answer = minimize(
                scaled,
                np.zeros(len(free)),
                jac=True,
                bounds=box[free] - y[free, None],
                constraints=constraints,
                method="L-BFGS-B" if sparse else "SLSQP",
                options={
                    "ftol": accuracy,
                    **({"gtol": 0.0, "maxcor": 30} if sparse else {"maxiter": 100 + 3 * len(y)}),
                },
            )
        return point(answer.x) if np.isfinite(answer.x).all() else y
