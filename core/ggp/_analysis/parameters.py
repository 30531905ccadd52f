"""How the optimum responds to parameters.

A solve sees only their values. So the model is stated a second time, with a variable for each parameter,
and by the envelope theorem each rate is the slope of that statement's Lagrangian at the solve's point.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from ggp._analysis.linearisation import Linearisation
from ggp._analysis.sensitivity import Sensitivities, best_fit, share
from ggp._model.evaluate import evaluate
from ggp._model.expression import Constraint, Expression, Operand, Variable, call, postorder, power
from ggp._model.problem import Problem

Bounds = Mapping[Variable, tuple[Expression | None, Expression | None]]


def parameter(name: str, value: float) -> Variable:
    return Variable(name, value, value)


def parametric_power(base: Operand, exponent: Expression) -> Expression:
    """base ** exponent, to first order in the parameters that `exponent` holds.

    Unlike a variable exponent, it admits a base of zero, and for a whole exponent a negative one. The
    exponent then acts on the base's size.
    """
    value = evaluate(exponent, {p: p.interval[0] for p in postorder([exponent]) if isinstance(p, Variable)})
    return power(base, value) * (1.0 + (exponent - value) * 0.5 * call("log", power(base, 2.0) + 1e-300))


def with_parameters(
    report: Sensitivities,
    problem: Problem,
    parameters: Iterable[Variable],
    bounds: Bounds | None = None,
    values: Mapping[Variable, float] | None = None,
    undefined: Collection[Variable] = (),
) -> Sensitivities:
    """`report` with the rates by `parameters`, which `problem` holds in the place of their values.

    `bounds` has the (lower, upper) expressions of the variables whose bounds depend on parameters, with
    `None` for a side that does not. `values` has those of any variables that the solve did not see. The
    `undefined` parameters occur where `problem` cannot hold them, so their rates are NaN.
    """
    result, given = report.result, {p: p.interval[0] for p in parameters}
    assert result.objective is not None
    rows, intervals = list(problem.constraints), {}
    for v, (lower, upper) in (bounds or {}).items():
        rows += [] if lower is None else [Constraint(v - lower, lower=0.0)]
        rows += [] if upper is None else [Constraint(v - upper, upper=0.0)]
        intervals[v] = (
            v.interval[0] if lower is None else -math.inf,
            v.interval[1] if upper is None else math.inf,
        )
    stated = Problem(**{"minimize" if problem.sign > 0 else "maximize": problem.objective}, subject_to=rows)
    restated = replace(result, problem=stated, values={**(values or {}), **result.values, **given})
    fit, exist = best_fit(restated, Linearisation(restated, given, intervals))
    rates = {p: math.nan if p in undefined else problem.sign * fit.rates.get(p, 0.0) + 0.0 for p in given}
    unique = {p: exist and p not in fit.ambiguous and not math.isnan(rates[p]) for p in given}
    caveat = " A rate that is not unique may differ between raising and lowering its parameter."
    return replace(
        report,
        parameters=rates,
        parameter_elasticities={
            p: x and share(x * rates[p], result.objective) + 0.0 for p, x in given.items()
        },
        parameter_unique=unique,
        note=report.note + caveat * any(not unique[p] and not math.isnan(rates[p]) for p in given),
    )
