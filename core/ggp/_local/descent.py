"""One smooth minimisation in a box, under rows that are linear or convex, by SciPy's minimisers."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import issparse

from ggp._local.run import Run
from ggp._local.slsqp import _independent
from ggp._subsolvers.protocols import Vector

Function = Callable[[Vector], tuple[float, Vector]]


class Rows(NamedTuple):
    """room(y) >= 0, or == 0 where `equal`. `slope` is its Jacobian, dense or sparse."""

    room: Callable[[Vector], Vector]
    slope: Callable[[Vector], Any]
    equal: np.ndarray

    @classmethod
    def linear(cls, matrix: Vector, side: Vector, equal: np.ndarray) -> Rows:
        return cls(lambda y: side - matrix @ y, lambda _: -matrix, equal)


class Descent:
    """Minimises `function` from points of the box, until it gains far less than tolerance * unit."""

    def __init__(
        self, function: Function, unit: float, tolerance: float, lower: Vector, upper: Vector, run: Run
    ) -> None:
        self._function, self._unit, self._tolerance, self._run = function, unit, tolerance, run
        self._lower, self._upper, self._free = lower, upper, np.flatnonzero(lower < upper)

    def dense(self, y: Vector, rows: Rows) -> Vector:
        """By SLSQP, whose work is cubic in the number of unknowns."""

        def slope(at: Vector) -> Vector:
            matrix = rows.slope(at)
            return (matrix.toarray() if issparse(matrix) else matrix)[:, self._free]

        matrix = slope(y)
        norms = np.linalg.norm(matrix, axis=1)
        groups = {
            "eq": _independent(np.flatnonzero(rows.equal & (norms > 1e-12)), matrix, norms),
            "ineq": np.flatnonzero(~rows.equal & ((norms > 1e-12) | (rows.room(y) > 0))),
        }
        constraints = [
            {
                "type": kind,
                "fun": lambda step, k=chosen: rows.room(self._moved(y, step))[k],
                "jac": lambda step, k=chosen: slope(self._moved(y, step))[k],
            }
            for kind, chosen in groups.items()
            if len(chosen)
        ]
        options = {"maxiter": 100 + 3 * len(y)}
        return self._minimise(
            self._function, y, self._scale(y), options, method="SLSQP", constraints=constraints
        )

    def sparse(self, y: Vector, rows: Rows, weights: Vector, allowed: float) -> tuple[Vector, Vector]:
        """By L-BFGS-B on the rows' augmented Lagrangian. Also renews `weights`, their multipliers."""
        scale, before = self._scale(y), math.inf
        stiffness = 10 * np.maximum(scale, np.abs(weights))

        def pressed(room: Vector) -> Vector:
            pressure = weights - stiffness * room
            return np.where(rows.equal, pressure, np.maximum(pressure, 0.0))

        def augmented(at: Vector) -> tuple[float, Vector]:
            (value, gradient), pressure = self._function(at), pressed(rows.room(at))
            added = (pressure - weights) @ ((pressure + weights) / (2 * stiffness))
            return value + float(added), gradient - pressure @ rows.slope(at)

        for _ in range(25):
            options = {"gtol": 0.0, "maxiter": 1000}
            y = self._minimise(
                augmented if len(weights) else self._function, y, scale, options, method="L-BFGS-B"
            )
            renewed = pressed(rows.room(y))
            worst = float(np.abs((renewed - weights) / stiffness).max(initial=0.0))
            weights = renewed
            if worst <= max(allowed, 1e-7):
                break
            stiffness, before = stiffness * (4.0 if worst > before / 4 else 1.0), worst
        return y, weights

    def _scale(self, y: Vector) -> float:
        """The libraries' first step assumes unit curvature, so the largest slope is brought near 1."""
        return max(self._unit / max(len(y), 1), float(np.abs(self._function(y)[1]).max(initial=0.0)))

    def _moved(self, y: Vector, step: Vector) -> Vector:
        moved = y.copy()
        moved[self._free] += step
        return np.clip(moved, self._lower, self._upper)

    def _minimise(
        self, function: Function, y: Vector, scale: float, options: dict[str, Any], **how: Any
    ) -> Vector:
        free = self._free
        if not len(free):
            return y

        def scaled(step: Vector) -> tuple[float, Vector]:
            self._run.remaining()
            value, gradient = function(self._moved(y, step))
            if not (math.isfinite(value) and np.isfinite(gradient).all()):
                return 1e30, np.zeros(len(free))
            return value / scale, gradient[free] / scale

        accuracy = max(1e-2 * self._tolerance**2 * min(self._unit / scale, 1.0), 1e-15)
        bounds = np.column_stack([self._lower - y, self._upper - y])[free]
        with np.errstate(all="ignore"):
            answer = minimize(
                scaled,
                np.zeros(len(free)),
                jac=True,
                bounds=bounds,
                options={"ftol": accuracy, **options},
                **how,
            )
        return self._moved(y, answer.x) if np.isfinite(answer.x).all() else y
