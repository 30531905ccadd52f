"""The core's sensitivities and conflicts, keyed by the model's own components."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pyomo.common.collections import ComponentMap

import ggp
from ggp.plugin import Deadline, Entry, Options, Report, announced, find_conflict_quietly
from pyomo_ggp import _options
from pyomo_ggp._parameters import ByParam, with_params
from pyomo_ggp._solution import TRANSLATIONS, by_constraint
from pyomo_ggp._translation import Translation


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivities(Report):
    """What `ggp.sensitivities` gives, indexed by Pyomo's constraints, variables and mutable Params."""

    multipliers: Mapping[Any, float]
    reduced_costs: Mapping[Any, float]
    elasticities: Mapping[Any, float]
    unique: bool
    exist: bool
    parameters: Mapping[Any, float]
    parameter_elasticities: Mapping[Any, float]
    parameter_unique: Mapping[Any, bool]


@dataclass(frozen=True, eq=False, repr=False)
class Conflict(Report):
    """Constraints, and bounds as (variable, "lower" or "upper"), that are proved to have no common point."""

    constraints: tuple[Any, ...]
    bounds: tuple[tuple[Any, str], ...]
    irreducible: bool
    rigorous: bool


def sensitivities(results: Any) -> Sensitivities:
    """How the optimum responds to each parameter, constraint and bound, for either factory's `results`."""
    result = getattr(getattr(results, "extra_info", results), "ggp", None)
    if not isinstance(result, ggp.Result) or result not in TRANSLATIONS:
        raise ggp.ModelError("sensitivities needs the results of SolverFactory('ggp').solve, and not a copy")
    translation = TRANSLATIONS[result]
    core, params = with_params(translation, ggp.sensitivities(result))
    return Sensitivities(
        core,
        by_constraint(translation, core.multipliers),
        ComponentMap((var, core.reduced_costs[variable]) for var, variable in translation.variables),
        by_constraint(translation, core.elasticities),
        core.unique,
        core.exist,
        ByParam(params, core.parameters, 0.0),
        ByParam(params, core.parameter_elasticities, 0.0),
        ByParam(params, core.parameter_unique, True),
    )


def find_conflict(model: Any, **options: Any) -> Conflict:
    """Why `model` is infeasible, with its fixed variables as they are. The options are the core's."""
    options = _options.merged(options)
    parsed = Options.parse(options)
    deadline = Deadline(parsed.time_limit)
    translation = Translation(model, parsed.feasibility_tolerance, deadline, bounds_hold=False)
    if not translation.complete:
        raise ggp.ModelError("the time ran out while the model was being translated: raise time_limit")
    options["time_limit"] = deadline.remaining
    core = announced(find_conflict_quietly(translation.problem, **options))
    rows = {constraint: row for row, constraint in translation.constraints} | translation.sos
    variables = {variable: var for var, variable in translation.variables}
    return Conflict(
        core,
        tuple(dict.fromkeys(rows[constraint] for constraint in core.constraints)),
        tuple(Entry((variables[variable], side)) for variable, side in core.bounds if variable in variables),
        core.irreducible,
        core.rigorous,
    )
