"""The core's sensitivities and conflicts, in terms of the user's CVXPY objects."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.settings import EXTRA_STATS

import ggp
from cvxpy_signomial._parameters import with_rates
from cvxpy_signomial._stock import is_geometric
from cvxpy_signomial._translation import Translation
from ggp.plugin import Deadline, Entry, Options, OutOfTime, Report, announced, find_conflict_quietly


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivities(Report):
    """What `ggp.sensitivities` gives, by constraint, variable or Parameter, and in the shape of that key."""

    multipliers: Mapping[Any, Any]
    elasticities: Mapping[Any, Any]
    reduced_costs: Mapping[Any, Any]
    unique: bool
    exist: bool
    parameters: Mapping[Any, Any]
    parameter_elasticities: Mapping[Any, Any]
    parameter_unique: Mapping[Any, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Conflict(Report):
    """`bounds` holds (variable, index, "lower" or "upper"). Printing shows which entries clash."""

    constraints: tuple[Any, ...]
    bounds: tuple[tuple[Any, tuple[int, ...], str], ...]
    irreducible: bool
    rigorous: bool


def sensitivities(problem: Any) -> Sensitivities:
    """How the optimum of the last `solve(method="signomial_bb")` responds to each part of the problem."""
    _require_problem(problem, "sensitivities")
    translation = None if problem.solution is None else problem.solution.attr.get("translation")
    if translation is None:
        raise ggp.ModelError(
            'sensitivities need the last solve to be by method="signomial_bb". For a convex problem that '
            "CVXPY solved, read the constraints' dual_value"
        )
    report, by_parameter = with_rates(translation, ggp.sensitivities(problem.solution.attr[EXTRA_STATS]))

    def by_constraint(numbers: Mapping[ggp.Constraint, float]) -> dict[Any, Any]:
        return {
            constraint: np.reshape([numbers[row.constraint] for row in rows], constraint.shape)[()]
            for constraint in translation.constraints
            if (rows := translation.rows[constraint.id])
        }

    costs = {block.variable: block.gather(report.reduced_costs)[()] for block in translation.blocks.values()}
    multipliers, elasticities = by_constraint(report.multipliers), by_constraint(report.elasticities)
    return Sensitivities(report, multipliers, elasticities, costs, report.unique, report.exist, *by_parameter)


def find_conflict(problem: Any, *, gp: bool = False, **options: Any) -> Conflict:
    """Constraints and bounds of an infeasible problem that cannot hold together. The model is not touched."""
    _require_problem(problem, "find_conflict")
    deadline = Deadline(Options.parse(options).time_limit)
    try:
        translation = deadline.enforce(
            lambda: Translation(problem, geometric=is_geometric(problem, gp), bounds_hold=False)
        )
    except OutOfTime:
        raise ggp.ModelError(
            "the time ran out while the model was being translated: raise time_limit"
        ) from None
    options["time_limit"] = deadline.remaining
    report = announced(find_conflict_quietly(translation.problem, **options))
    owners = {id(translation.owners.get(row)) for row in report.constraints}
    places = {s: (b, index) for b in translation.blocks.values() for index, s in b.scalars.items()}
    bounds = []
    for scalar, side in report.bounds:
        if scalar in places:
            block, index = places[scalar]
            end = "lower" if (side == "lower") == (block.sign > 0) else "upper"
            bounds.append(Entry((block.variable, index, end)))
    constraints = tuple(c for c in translation.constraints if id(c) in owners)
    return Conflict(report, constraints, tuple(bounds), report.irreducible, report.rigorous)


def _require_problem(given: Any, function: str) -> None:
    if not isinstance(given, cp.Problem):
        raise ggp.ModelError(f"{function} needs a cvxpy.Problem, got {type(given).__name__}")
