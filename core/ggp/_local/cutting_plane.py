"""Yan's chapter 4: any objective, minimised over condensed rows that cuts outer-linearise.

A cut is a tangent of the logarithm of a numerator, which is convex, so it keeps every point of its condensed
row. A tangent does not depend on where the denominator is condensed, so cuts serve later condensations too.

Cuts close in on a curved row slowly in many dimensions. So the library is given the condensed rows themselves
in a large problem, and in a small one once a condensation has used up its rounds of cuts.
"""

from __future__ import annotations

import math

import numpy as np

from ggp._local.condensation import find_feasible
from ggp._local.descent import Descent, Function, Rows
from ggp._local.exact import Exact
from ggp._local.program import Program
from ggp._local.run import Halt, Run
from ggp._subsolvers.protocols import ConvexSolver, Vector

MOST_DENSE = 50  # unknowns
RADIUS = 2.0  # of one condensation's step in log x, since the cuts alone need not bound it
MOST_ROUNDS = 60
CUT_WORK = 300  # rounds times unknowns, for one condensation
TIGHTEST = 1e-10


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
        self._program, self._run, self._solver = program, run, solver
        self._rows, self._offsets, self._slopes = np.zeros(0, dtype=int), np.zeros(0), np.zeros((0, size))
        self._radius, self._cutting = RADIUS, size <= MOST_DENSE
        self._weights = np.zeros(len(program.rows))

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
        y = self._minimum(Descent(function, unit, tolerance, lower, upper, self._run), anchor, allowed)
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

    def _minimum(self, descent: Descent, anchor: Vector, allowed: float) -> Vector:
        rows = self._program.rows
        top, bottom = rows.numerators, rows.denominators.tangent(anchor)
        offsets = bottom.value - bottom.slope @ anchor
        if self._cutting:
            self._forget(anchor)
            self._add(anchor, np.arange(len(rows)))
            y, condensed = anchor, bottom.slope.toarray()
            for _ in range(min(MOST_ROUNDS, 1 + CUT_WORK // (len(y) + 1))):
                matrix, side = self._slopes - condensed[self._rows], offsets[self._rows] - self._offsets
                last, y = y, descent.dense(y, Rows.linear(matrix, side, rows.equal[self._rows]))
                violated = np.flatnonzero((rows.excess(y) > allowed) & (top.counts > 1))
                if not len(violated) or np.array_equal(y, last):
                    return y
                self._add(y, violated)
            self._cutting = False
        curved = Rows(
            lambda at: offsets + bottom.slope @ at - top.values(at),
            lambda at: bottom.slope - top.tangent(at).slope,
            rows.equal,
        )
        if len(anchor) <= MOST_DENSE:
            return descent.dense(anchor, curved)
        y, self._weights = descent.sparse(anchor, curved, self._weights, allowed)
        return y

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
