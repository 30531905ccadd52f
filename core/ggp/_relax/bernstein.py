"""Pruning by Bernstein coefficients, which see the cancellation that term-by-term relaxations miss.

On a box, a vector g of polynomials takes its values in the convex hull of its Bernstein coefficients g_k. So
the box has no point with g = 0 (or g <= 0) if some y (with y >= 0 on inequalities) has y . g_k > 0 for every
k.
"""

from __future__ import annotations

import math

import numpy as np

from ggp._form.form import ROUNDING
from ggp._form.polynomial import Polynomials, conversion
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
        with np.errstate(all="ignore"):
            points, sizes = self._control_points()
            if not np.isfinite(sizes).all():
                return Relaxed()
            scale = np.abs(points).mean(axis=1, keepdims=True) + 1e-200
            unit = points / scale
            unit /= np.sqrt((unit * unit).sum(axis=0)) + 1e-200
            y = self._separator(unit) / scale[:, 0]
            if np.all(y @ points > ERROR * (np.abs(y) @ sizes) + 1e-200 * np.abs(y).sum()):
                return Relaxed(math.inf)
            # Every fourth split is left to the other rows and the objective, so that those converge too.
            return Relaxed(split=self._most_turning(unit + 0.05 * points / scale) if depth % 4 != 3 else -1)

    def _control_points(self) -> Vector:
        variables, steps, tensor, _ = self._polynomials
        lower, upper = self._box.ranges()
        both, rows = tensor, tensor.shape[1]
        for j, step, length in zip(variables[::-1], steps[::-1], tensor.shape[:1:-1], strict=True):
            lo, hi = lower[j], upper[j]
            if step == 2:
                lo, hi = lo * lo * (1 - ROUNDING), hi * hi * (1 + ROUNDING)
            matrices = conversion(length - 1, np.array([lo, abs(lo)]), np.array([hi, abs(hi)]))
            # Transforming the last axis moves it to the front, so a full round restores the order.
            both = matrices[:, None] @ both.reshape(2, rows, -1, length).mT
        return both.reshape(2, rows, -1)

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

    def _most_turning(self, directions: Vector) -> int:
        """The hull holds zero when the coefficients' directions spread, so split where they turn most."""
        variables, _, tensor, _ = self._polynomials
        shaped = directions.reshape(tensor.shape[1:])
        lengths: tuple[int, ...] = tensor.shape[2:]
        turns = [(n - 1) * np.abs(np.diff(shaped, axis=k)).mean() for k, n in enumerate(lengths, 1)]
        return variables[int(np.argmax(turns))]
