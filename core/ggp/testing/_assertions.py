"""Hold another solver's answer against a proof."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

import ggp
from ggp._model.gap import Gap
from ggp._model.judge import Judge
from ggp._model.options import Options
from ggp._model.restoration import restored
from ggp.testing._case import Case


def assert_globally_optimal(
    problem: ggp.Problem | Case,
    point: Mapping[Any, float] | None = None,
    *,
    objective: float | None = None,
    rel_gap: float = 1e-4,
    abs_gap: float = 1e-6,
    feasibility_tolerance: float = 1e-6,
    **options: Any,
) -> ggp.Result:
    """Raise AssertionError unless the answer is proved to be within the gaps of the global optimum.

    The answer is a `point`, keyed by variables or their names, an `objective` value, or both. Options go
    to `ggp.solve`, whose result is returned. An answer that can be neither proved nor refuted fails too.
    """
    __tracebackhide__ = True
    model = _model(problem)
    if not (point is None or isinstance(point, Mapping)):
        raise ggp.ModelError("give the point as a dict by variable or name, and a value as objective=")
    if objective is not None:
        objective = _number(objective, "the objective")
    allowed = Gap(Options(rel_gap, abs_gap, feasibility_tolerance)).allowed
    hint, start = options.pop("start", None), None
    if point is not None:
        start = _admitted(model, point, feasibility_tolerance)
        if (found := _value_if_feasible(model, start, feasibility_tolerance)) is None:
            raise AssertionError(f"the point is infeasible: {_worst(model, start)}")
        value = found
        if objective is not None and not abs(objective - value) <= allowed(value):
            raise AssertionError(
                f"the objective is given as {objective:.9g}, but the point gives {value:.9g}"
            )
    elif objective is None:
        raise ggp.ModelError("give the answer to check: a point, objective=, or both")
    elif not math.isfinite(value := objective):
        raise AssertionError(f"the objective is {value}")
    # Our own gap is a tenth of the one allowed, so that it decides all but borderline answers.
    options |= {"rel_gap": rel_gap / 10, "abs_gap": abs_gap / 10}
    # A point that refutes the answer must be at least as feasible as the answer had to be.
    options["feasibility_tolerance"] = min(feasibility_tolerance, Options.feasibility_tolerance)
    result = ggp.solve(model, start=start or hint, **options)
    room, sign = allowed(value), model.sign
    if result.status in (ggp.Status.INFEASIBLE, ggp.Status.UNBOUNDED):
        raise AssertionError(f"{value:.9g} is not optimal: the problem is {result.status}")
    if result.objective is not None and sign * (value - result.objective) > room:
        raise AssertionError(f"{value:.9g} is not globally optimal: this point is better\n{result}")
    if sign * (result.bound - value) > room:
        raise AssertionError(f"{value:.9g} is unattainable: no feasible point beats {result.bound:.9g}")
    attained = start is not None or (result.objective is not None and abs(result.objective - value) <= room)
    if not attained or not sign * (value - result.bound) <= room:
        raise AssertionError(f"{value:.9g} was neither proved optimal nor refuted\n{result}")
    return result


def assert_certified(
    problem: ggp.Problem | Case,
    path: str | os.PathLike[str],
    *,
    objective: float | None = None,
    status: str = "optimal",
    rel_gap: float = 1e-4,
    abs_gap: float = 1e-6,
    **limits: float,
) -> ggp.Verified:
    """Raise AssertionError unless a stored certificate proves this `status`. Nothing is solved.

    An `objective` must be within the gaps of both the certificate's point and its bound. The gaps and the
    other `limits` go to `ggp.verify`, whose answer is returned.
    """
    __tracebackhide__ = True
    if status not in ("optimal", "infeasible", "unproven"):
        raise ggp.OptionError(f"status must be 'optimal', 'infeasible' or 'unproven', got {status!r}")
    try:
        proved = ggp.verify(_model(problem), path, rel_gap=rel_gap, abs_gap=abs_gap, **limits)
    except ggp.CertificateError as error:
        raise AssertionError(str(error)) from None
    if proved.status != status:
        raise AssertionError(f"the certificate does not prove the status {status}, but this: {proved}")
    if objective is not None:
        value, found = _number(objective, "the objective"), proved.objective
        if found is None or not math.isfinite(value):
            raise AssertionError(f"{value:.9g} is not the certified optimum: {proved}")
        if not max(abs(value - found), abs(value - proved.bound)) <= max(rel_gap * abs(found), abs_gap):
            raise AssertionError(f"{value:.9g} is not within the gaps of the certified optimum: {proved}")
    return proved


def _model(problem: ggp.Problem | Case) -> ggp.Problem:
    model = problem.core() if isinstance(problem, Case) else problem
    if not isinstance(model, ggp.Problem):
        kind = f"{type(problem).__module__}.{type(problem).__name__}"
        raise ggp.ModelError(f"expected a ggp.Problem or a ggp.testing.Case, got {kind}")
    return model


def _admitted(model: ggp.Problem, point: Mapping[Any, float], tolerance: float) -> dict[ggp.Variable, float]:
    """The point in the problem's order, moved onto the bounds and integers that it misses by rounding."""
    values = {}
    shared = len({v.name for v in model.variables}) < len(model.variables)
    # A case builds new variables each time, so those of another build count by their names.
    named = {key.name if isinstance(key, ggp.Variable) else key: value for key, value in point.items()}
    for v in model.variables:
        if v not in point and (shared or v.name not in named):
            hint = "names repeat, so key it by variables" if shared else "key it by variables or their names"
            raise ggp.ModelError(f"the point has no value for {v.name!r}: {hint}")
        given = _number(point[v] if v in point else named[v.name], v.name)
        if not math.isfinite(given):
            raise AssertionError(f"the point is infeasible: {v.name} is {given}")
        lower, upper = v.interval
        values[v] = min(max(float(round(given)) if v.integer else given, lower), upper)
        if abs(values[v] - given) > tolerance * _size(v, given):
            kind = "an integer" if v.integer else "a value"
            raise AssertionError(
                f"the point is infeasible: {v.name} = {given} is not {kind} in {[lower, upper]}"
            )
    return values


def _size(variable: ggp.Variable, value: float) -> float:
    lower, upper = variable.interval
    return 1.0 if variable.integer else min(max(abs(value), 1.0), upper - lower or math.inf)


def _value_if_feasible(
    model: ggp.Problem, point: Mapping[ggp.Variable, float], tolerance: float
) -> float | None:
    """Another solver's zeros are not exact, so a point within the tolerance of a feasible one passes too."""
    judge, given = Judge(model), np.array(list(point.values()))
    verdict = judge(given.tolist())
    if verdict.violation > tolerance:
        moved, after = restored(judge, given, verdict, lambda: False)
        sizes = np.array(list(map(_size, point, point.values())))
        if after.violation > tolerance or (np.abs(moved - given) > tolerance * sizes).any():
            return None
    return verdict.objective


def _number(value: Any, name: str) -> float:
    if value is None:
        raise AssertionError(f"the answer has no value for {name}")
    try:
        return float(value)
    except (TypeError, ValueError):
        raise ggp.ModelError(f"{name} must be a number, got {value!r}") from None


def _worst(model: ggp.Problem, point: Mapping[ggp.Variable, float]) -> str:
    excesses = []
    for i, row in enumerate(model.constraints):
        alone = ggp.Problem(subject_to=[row])
        excesses.append(
            (Judge(alone)([point[v] for v in alone.variables]).violation, model.constraint_name(i))
        )
    excess, name = max(excesses, default=(0.0, ""))
    return f"it violates {name}" if excess else "it is outside a domain"
