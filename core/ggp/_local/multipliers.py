"""Yan's chapters 3 and 5: the method of multipliers, with only the equalities dualised.

Each subproblem minimises f + multipliers @ h + K * |h|**2 over the inequalities, by cutting planes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from numbers import Real

import numpy as np

from ggp._local.condensation import find_feasible
from ggp._local.cutting_plane import TIGHTEST, CuttingPlanes
from ggp._local.exact import Exact
from ggp._local.program import Program
from ggp._local.run import Halt, Run
from ggp._model.errors import OptionError
from ggp._subsolvers.protocols import ConvexSolver, Vector

SCHEMES = ("I", "II", "III", "IV")
LOOSEST = 1e-2
ROW_SIZE = 10.0  # of the scaled equalities together, where the scaled objective's is 1
MOST_PENALTY = 1e10  # beyond this the objective is lost in the penalty's rounding
MOST_CONDENSATIONS = 200  # for one subproblem
RESTARTS = (1.0, 1e2, 1e4)  # factors on the first penalty


@dataclass(frozen=True)
class Scheme:
    """II and IV always raise the penalty, I and III only when the residual fails to fall. III and IV fit a
    cubic for every second step."""

    name: str = "II"
    penalty: float = 1.0
    growth: float | None = None
    scaling: bool = True

    def __post_init__(self) -> None:
        if self.name not in SCHEMES:
            raise OptionError(f"scheme must be one of {SCHEMES}, got {self.name!r}")
        for name, value, least in (("penalty", self.penalty, 0), ("growth", self.factor, 1)):
            if isinstance(value, bool) or not isinstance(value, Real) or not least < float(value) <= 1e6:
                raise OptionError(f"{name} must be a number above {least} and at most 1e6, got {value!r}")
        if not isinstance(self.scaling, bool):
            raise OptionError(f"scaling must be True or False, got {self.scaling!r}")

    @property
    def steady(self) -> bool:
        return self.name in ("II", "IV")

    @property
    def fitted(self) -> bool:
        return self.name in ("III", "IV")

    @property
    def factor(self) -> float:
        return (4.0 if self.steady else 2.0) if self.growth is None else self.growth


def dualise(program: Program, exact: Exact, run: Run, solver: ConvexSolver, scheme: Scheme) -> Vector:
    """A small penalty can let the iterates into a valley with no feasible point, so then start over."""
    planes = CuttingPlanes(program, run, solver)
    start = find_feasible(program, program.start, run, solver)
    for factor in RESTARTS:
        found = _ascend(program, exact, run, planes, scheme, start, factor * scheme.penalty)
        if found is not None:
            y, multipliers = found
            rows = (run.problem.constraints[i] for i in program.equalities)
            run.multipliers = dict(zip(rows, (run.problem.sign * multipliers).tolist(), strict=True))
            return y
        run.log.say("The equalities' residual has stopped falling.")
    raise Halt("The equalities were not met, though they may have a solution: try another start.")


def _ascend(
    program: Program, exact: Exact, run: Run, planes: CuttingPlanes, scheme: Scheme, y: Vector, penalty: float
) -> tuple[Vector, Vector] | None:
    """The point and its multipliers, or None. The multipliers are kept in the problem's own units."""
    unit, weights = _scales(exact, y, scheme)
    multipliers, tolerance, rescalings = np.zeros(len(weights)), LOOSEST, 3 * scheme.scaling
    residuals = [math.inf]
    earlier: tuple[float, Vector] | None = None
    first_penalty, stalled_at = penalty, penalty
    while True:
        run.begin_iteration()
        penalties = penalty * unit * weights**2
        function = partial(exact.lagrangian, multipliers=multipliers, penalties=penalties)
        for _ in range(MOST_CONDENSATIONS):
            size = float(exact.sizes(y)[0])
            y, done = planes.advance(function, y, max(size, 1e-3 * unit), tolerance)
            if done:
                break
        values = exact.values(y)
        h, step = values[1:], 2 * penalties * values[1:]
        residual = float(np.linalg.norm(weights * h))
        run.residuals.append(float(np.linalg.norm(h)))
        run.report(program.point(y), f"penalty {penalty:.3g}")
        feasible = run.feasible(program.point(y)) or run.feasible(program.snapped(y))
        if rescalings and 0 < size < 1e-3 * unit:  # the start said little about the objective's size
            (unit, weights), rescalings = _scales(exact, y, scheme), rescalings - 1
            penalty, stalled_at, earlier = first_penalty, first_penalty, None
            multipliers = np.zeros(len(weights))
            residuals = [math.inf]
            continue
        if feasible and done and tolerance <= TIGHTEST:
            return y, multipliers + step

        # The ordinary dual function at multipliers + step is this, and its gradient is h.
        dual = float(values[0] + (multipliers + step) @ h)
        if scheme.fitted and earlier is not None:
            step = step * cubic_step(earlier[0], float(earlier[1] @ step), dual, float(h @ step))
        earlier = (dual, h) if earlier is None else None
        multipliers = multipliers + step

        if residual < 0.5 * min(residuals):
            stalled_at = penalty
        if penalty > 1e5 * stalled_at or penalty > MOST_PENALTY * max(first_penalty, 1.0):
            return None
        if not feasible and (scheme.steady or residual >= (1 - 1e-3) * residuals[-1]):
            penalty *= scheme.factor
        residuals.append(residual)
        wanted = 0.0 if feasible else min(1e-2 * residual, 1e-3 if len(residuals) > 2 else LOOSEST)
        tolerance = max(min(tolerance, wanted), TIGHTEST)


def _scales(exact: Exact, y: Vector, scheme: Scheme) -> tuple[float, Vector]:
    """The objective's unit, and a factor for each equality."""
    sizes = exact.sizes(y)
    if not scheme.scaling:
        return 1.0, np.ones(len(sizes) - 1)
    sizes[sizes < 1e-100] = 1.0
    return float(sizes[0]), ROW_SIZE / (math.sqrt(len(sizes) - 1) * sizes[1:])


def cubic_step(value: float, slope: float, next_value: float, next_slope: float) -> float:
    """Where in [1, 2] the cubic with these values and slopes at 0 and at 1 is greatest."""
    rise = next_value - value
    cubic = np.polynomial.Polynomial(
        [0.0, slope, 3 * rise - 2 * slope - next_slope, slope + next_slope - 2 * rise]
    )
    if not np.isfinite(cubic.coef).all():
        return 1.0
    return float(max([1.0, 2.0, *np.clip(cubic.deriv().roots().real, 1.0, 2.0)], key=cubic))
