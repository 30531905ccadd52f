"""Pruning by Bernstein coefficients, which see the cancellation that term-by-term relaxations miss.

On a box, a vector g of polynomials takes its values in the convex hull of its Bernstein coefficients g_k. So
the box has no point with g = 0 (or g <= 0) if some y (with y >= 0 on inequalities) has y . g_k > 0 for every
k.
"""

from __future__ import annotations

import math

import numpy as np

from ggp._form.form import ROUNDING
from ggp._form.polynomial import Polynomials
from ggp._intervals.arithmetic import Interval
from ggp._intervals.bernstein import control_points, directions, turning
from ggp._kernel.box import Box
from ggp._relax.protocol import Relaxed
from ggp._subsolvers.protocols import Vector

# Relative to a coefficient's terms: covers 2,000 additions in the expansion, and the change of basis.
ERROR = 2e-12


class BernsteinTest:
    def __init__(self, polynomials: Polynomials, box: Box) -> None:
        self._polynomials, self._box = polynomials, box
        self._one_sided = np.flatnonzero(np.logical_not(polynomials.equal))

    def solve(self, depth: int, time_limit: float) -> Relaxed:
        variables, _, tensor, _ = self._polynomials
        with np.errstate(all="ignore"):
            points, sizes = control_points(tensor, self._ranges()[None])
            if not np.isfinite(sizes).all():
                return Relaxed()
            unit, scale = directions(points)
            y = self._separator(unit[0]) / scale[0, :, 0]
            if np.all(y @ points[0] > ERROR * (np.abs(y) @ sizes[0]) + 1e-200 * np.abs(y).sum()):
                return Relaxed(math.inf)
            # Every fourth split is left to the other rows and the objective, so that those converge too.
            if depth % 4 == 3:
                return Relaxed()
            return Relaxed(split=variables[int(turning(points, unit, scale, tensor.shape[2:]).argmax())])

    def _ranges(self) -> Interval:
        """Those of the tensor's axes, each of which is a variable or its square."""
        lo, hi = (ends[self._polynomials.variables] for ends in self._box.ranges())
        squared = np.equal(self._polynomials.steps, 2)
        return Interval(
            np.where(squared, lo * lo * (1 - ROUNDING), lo), np.where(squared, hi * hi * (1 + ROUNDING), hi)
        )

    def _separator(self, unit: Vector) -> Vector:
        """Wolfe's idea: the hull's point nearest to zero separates the two, if anything does."""
        from scipy.optimize import nnls

        rows = len(unit)
        columns = [*np.eye(rows + 1)[self._one_sided]]
        y = unit.mean(axis=1)
        for _ in range(4 * rows):
            y[self._one_sided] = np.maximum(y[self._one_sided], 0.0)
            products = y @ unit
            worst = products.argmin()
            if products[worst] > 0 or y @ y < 1e-20:
                break
            columns.append(np.append(unit[:, worst], 1.0))
            matrix = np.array(columns).T
            try:
                y = matrix[:rows] @ nnls(matrix, np.eye(rows + 1)[rows], maxiter=1000)[0]
            except (RuntimeError, np.linalg.LinAlgError):  # any y is sound, so keep the last one
                break
        y[self._one_sided] = np.maximum(y[self._one_sided], 0.0)
        return y
