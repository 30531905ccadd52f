"""How the optimum responds to the constraints' sides and the variables' bounds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ggp._analysis.linearisation import Fit, Linearisation
from ggp._model.display import Table, as_html, as_text
from ggp._model.errors import ModelError
from ggp._model.expression import Constraint, Variable
from ggp._model.result import Result, Status
from ggp._subsolvers.protocols import Vector

EXACT = 1e-5
CLOSE = 1e-3
ACCEPTED = 1e-2


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivities:
    """Derivatives of the optimum in the objective's own sense, with integer variables held fixed.

    `multipliers` and `reduced_costs` are by the active side or bound, and 0 where none is active.
    `elasticities` are the percent change of the objective per percent of relaxation. If `unique` is false,
    other values fit as well. If `exist` is false none fits, and these are the nearest. `note` tells which.

    The last three are for a plugin's parameters: the derivative, the percent change of the objective per
    percent of the parameter, and whether that is the one rate for a change in either direction.
    """

    result: Result
    multipliers: Mapping[Constraint, float]
    reduced_costs: Mapping[Variable, float]
    elasticities: Mapping[Constraint, float]
    unique: bool
    exist: bool
    note: str
    parameters: Mapping[Variable, float] = field(default_factory=dict)
    parameter_elasticities: Mapping[Variable, float] = field(default_factory=dict)
    parameter_unique: Mapping[Variable, bool] = field(default_factory=dict)

    def _parts(self) -> list[str | Table]:
        problem = self.result.problem
        rows = [
            (problem.constraint_name(i), self.multipliers[c], self.elasticities[c])
            for i, c in enumerate(problem.constraints)
        ]
        rows.sort(key=lambda row: (not row[1], -abs(row[2])))
        costs = [(v.name, self.result.values[v], cost) for v, cost in self.reduced_costs.items() if cost]
        shares, unique = self.parameter_elasticities, self.parameter_unique
        rates = [
            (
                p.name,
                p.lower,
                rate,
                shares[p],
                "" if unique[p] else "not unique" if rate == rate else "unknown",
            )
            for p, rate in self.parameters.items()
        ]
        rates.sort(key=lambda row: (not row[2], -abs(row[3]) if row[3] == row[3] else 0.0))
        return [
            Table(("parameter", "value", "derivative", "elasticity", ""), rates),
            Table(("constraint", "multiplier", "elasticity"), rows),
            Table(("variable", "at bound", "reduced cost"), costs),
            self.note,
        ]

    def __repr__(self) -> str:
        return as_text(*self._parts())

    def _repr_html_(self) -> str:
        return as_html(*self._parts())


def sensitivities(result: Result) -> Sensitivities:
    """Multipliers, reduced costs and elasticities at the result's point."""
    if not isinstance(result, Result):
        raise ModelError(f"sensitivities needs the Result of ggp.solve, got {type(result).__name__}")
    if result.objective is None:
        hint = ": ggp.find_conflict(problem) says why" if result.status == Status.INFEASIBLE else ""
        raise ModelError(f"sensitivities need a point, and the solve ended {result.status} without one{hint}")
    problem, local = result.problem, Linearisation(result)
    fit, exist = best_fit(result, local)
    multipliers = {c: problem.sign * fit.multipliers.get(c, 0.0) + 0.0 for c in problem.constraints}
    costs, elasticities = {}, {}
    for v in problem.variables:
        cost = fit.multipliers.get(v, 0.0)
        held = v.integer and abs(result.values[v] - v.interval[cost < 0.0]) >= 1.0
        costs[v] = 0.0 if held else problem.sign * cost + 0.0
    for c, multiplier in multipliers.items():
        gain = 0.0
        if multiplier:
            side = c.interval[fit.multipliers[c] < 0.0]
            gain = -problem.sign * abs(multiplier) * (abs(side) or max(local.sides(c.body)))
        elasticities[c] = share(gain, result.objective)
    if not exist:
        note = "No multipliers fit: the point is not stationary, or its active constraints are degenerate."
    elif not fit.unique:
        note = "The multipliers are not unique: tightening and relaxing a side may have different rates."
    else:
        note = "The multipliers are unique."
    if result.status != Status.OPTIMAL:
        note += f" The solve ended {result.status}, so they describe its best point."
    return Sensitivities(result, multipliers, costs, elasticities, exist and fit.unique, exist, note)


def share(change: float, objective: float) -> float:
    return change / abs(objective) if objective else change and change * math.inf


def best_fit(result: Result, local: Linearisation) -> tuple[Fit, bool]:
    """Try ever wider notions of "active", until one explains the objective's slope.

    The first two are relative to each variable's own value, which no units alter. The others are for
    a point that stops just short of zero, where no relative measure applies.
    """
    variables = local.variables
    own = np.abs([result.values[v] for v in variables])
    spans = np.array([max(map(abs, v.interval)) or 1.0 for v in variables])
    wide = np.maximum(own, np.minimum(spans, own.max(initial=0.0) or 1.0))
    widest = np.maximum(wide, np.minimum(spans, 1.0))
    can_vanish = np.array([not v.positive for v in variables], dtype=bool)
    own = np.where(can_vanish & (own > 0) & (own < 1e-15 * wide), wide, own)  # such a value is a rounded zero
    size = max(local.sides(result.problem.objective))

    settled = np.where(own >= np.where(can_vanish, 1e-2, 1e-6), own, widest)  # not just short of zero

    def error(fit: Fit, scale: float, reach: Vector = widest) -> float:
        allowed = np.maximum(fit.magnitude, scale / reach)
        return float((fit.residual / np.maximum(allowed, 1e-300)).max(initial=0.0))

    fits = []
    for sizes, tolerance, kinks in (
        (own, 1e-6, True),
        (own, 1e-4, True),
        (wide, 1e-6, True),
        (widest, 1e-6, True),
        (widest, 1e-4, True),
        (own, 1e-6, False),
    ):
        fit = local.fit(sizes, np.where(sizes > 0.0, sizes, wide), tolerance, kinks)
        if error(fit, size) <= EXACT:
            return fit, True
        fits.append(fit)
        # Beside one huge variable, the wider notions find every other at zero, and so explain anything.
        if len(fits) == 2 and (close := [fit for fit in fits if error(fit, size, settled) <= CLOSE]):
            return close[0], True
    least = min(error(fit, size) for fit in fits)
    best = next(fit for fit in fits if not error(fit, size) > 10.0 * least or fit is fits[-1])
    best = best if error(best, size) <= ACCEPTED else min(fits, key=lambda fit: error(fit, size))
    # At an optimum of zero the objective has no size of its own.
    return best, error(best, size if size > 1e-6 else 1.0) <= ACCEPTED
