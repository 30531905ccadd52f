"""The core's result as GPkit's own `Solution`."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from gpkit.constraints.set import solver_constraints, walk_owned
from gpkit.nomials import SignomialInequality
from gpkit.nomials.map import DIMLESS_QUANTITY
from gpkit.solutions import MarginSolution, Sensitivities, Solution
from gpkit.util.repr_conventions import lineagestr
from gpkit.util.small_classes import HashVector
from gpkit.util.small_scripts import appendsolwarning
from gpkit.varmap import VarMap

import ggp
from ggp.plugin import Operand, Report, parameter, weighted_sum, with_parameters
from gpkit_ggp._translation import Terms, Translation


@dataclass(frozen=True, eq=False, repr=False)
class Rates(Report):
    """By constant. A derivative is in the cost's units per unit of the constant."""

    parameters: Any
    parameter_elasticities: Any
    parameter_unique: Any


def solution(translation: Translation, result: ggp.Result) -> Any:
    """Without sensitivities, which `with_sensitivities` adds."""
    assert result.objective is not None
    primal = {key: result.values[v] for key, v in translation.variables.items()}
    found = Solution(
        cost=result.objective * (translation.model.cost.units or DIMLESS_QUANTITY),
        primal=VarMap(primal),
        constants=VarMap(translation.constants),
        sens=Sensitivities({}, {}, (), {}, VarMap(), VarMap()),
        meta={"soltime": result.seconds, "warnings": {}, "status": str(result.status), "ggp": result},
    )
    if (margin := translation.model.margin_objective) is None:
        return found
    plus, minus = (getattr(part, "key", part) for part in (margin.plus_var, margin.minus_var))
    a, b = found.variables[plus], found.variables[minus]
    appendsolwarning("ggp gives the margin's value but not its sensitivities.", found, "Margin Objective")
    return replace(found, derived=MarginSolution(margin.name, a - b, a, b, plus.unitstr(), {}))


def with_sensitivities(translation: Translation, found: Any) -> Any:
    """A term's dual weight is its multiplier times its share of the cost, and all else follows from those."""
    result, values = found.meta["ggp"], dict(found.variables.items())
    report, size = ggp.sensitivities(result), abs(result.objective) or 1.0
    net, gross = defaultdict[Any, float](float), defaultdict[Any, float](float)

    def weigh(terms: Terms, multiplier: float) -> tuple[list[float], Any]:
        weights, shares = [multiplier * value / size + 0.0 for value in _values(terms, values)], HashVector()
        for weight, exponents in zip(weights, terms, strict=True):
            for key, exponent in exponents.items():
                if key in values:
                    shares[key] = shares.get(key, 0.0) + weight * exponent
        for key, share in shares.items():
            net[key] += share
            gross[key] += abs(share)
        return weights, shares

    cost_terms, _ = weigh(translation.model.cost.hmap, 1.0)
    by_key, terms_by_key, by_source = {}, {}, {}
    for row, stated in zip(translation.rows, translation.stated, strict=True):
        multiplier = -report.multipliers[stated]
        weights, row.source.v_ss = weigh(row.terms, multiplier)
        if isinstance(row.source, SignomialInequality):
            total = sum(w for w in weights if w * multiplier > 0)
            row.source.as_gpconstr({k: x for k, x in values.items() if x > 0})  # for GPkit's breakdowns
        else:  # GPkit moves the constant terms to the other side first
            pairs = zip(weights, row.terms, strict=True)
            total = sum(w for w, exponents in pairs if any(k not in translation.constants for k in exponents))
            terms_by_key[row.key] = tuple(weights)
        by_key[row.key] = by_source[id(row.source)] = float(total)
    for key, slopes in translation.links.items():
        share, risk = net.pop(key, 0.0), gross.pop(key, 0.0)
        for base, slope in slopes.items():
            ratio = slope * values[base] / values[key] if values[key] else 0.0
            net[base] += share * ratio
            gross[base] += abs(risk * ratio)
    models = defaultdict[str, float](float)
    for owner, written in walk_owned(translation.model):
        models[lineagestr(owner)] += sum(
            abs(by_source.get(id(c), 0.0)) for _, c in solver_constraints(written)
        )

    rates = found.meta["ggp_sensitivities"] = _rates(translation, report)
    if not report.exist:
        appendsolwarning(report.note, found, "Approximate Sensitivities")
    elif doubtful := [str(key) for key, unique in rates.parameter_unique.items() if not unique]:
        message = f"Raising and lowering these may have different rates: {', '.join(doubtful)}"
        appendsolwarning(message, found, "Sensitivities Not Unique")
    sens = Sensitivities(by_key, terms_by_key, tuple(cost_terms), dict(models), VarMap(net), VarMap(gross))
    return replace(found, sens=sens)


def _values(terms: Terms, values: Mapping[Any, float]) -> list[float]:
    """A variable without a value occurs only in terms that vanish."""
    return [c * math.prod(values.get(k, 1.0) ** a for k, a in exps.items()) for exps, c in terms.items()]


def _rates(translation: Translation, report: ggp.Sensitivities) -> Rates:
    constants = translation.constants
    free = {k: x for k, x in constants.items() if k not in translation.links and math.isfinite(x)}
    given = {key: parameter(str(key), value) for key, value in free.items()}
    stand_ins: dict[Any, Operand] = {**constants, **given}
    for key, slopes in translation.links.items():
        bases = [base for base in slopes if base in given]
        changes = [given[base] - constants[base] for base in bases]
        stand_ins[key] = constants[key] + weighted_sum(changes, [slopes[base] for base in bases])
    if given:
        report = with_parameters(report, translation.statement(stand_ins), given.values())
    columns = report.parameters, report.parameter_elasticities, report.parameter_unique
    return Rates(report, *(VarMap({key: column[p] for key, p in given.items()}) for column in columns))
