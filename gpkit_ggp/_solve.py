"""The entry point."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gpkit import Model
from gpkit.constraints.set import audit_solution
from gpkit.exceptions import UnknownInfeasible
from gpkit.nomials.substitution import parse_subs
from gpkit.solutions import SolveStatus
from gpkit.util.small_scripts import appendsolwarning

import ggp
from ggp import Status
from ggp.plugin import Deadline, Options, OutOfTime, deferred_interrupt, log_verdict, printable, solve_quietly
from gpkit_ggp._failures import check_bounds, infeasible, unbounded
from gpkit_ggp._solution import solution, with_sensitivities
from gpkit_ggp._translation import Translation, magnitude

BACK_ENDS = ("linear_solver", "convex_solver", "nonlinear_solver")  # arguments, and not options


def globalsolve(
    model: Any,
    *,
    verbosity: int = 1,
    x0: Mapping[Any, Any] | None = None,
    checkbounds: bool = True,
    **options: Any,
) -> Any:
    """Find the global optimum of a GPkit model, and return it as GPkit's own `Solution`.

    `verbosity` 0 prints nothing, 1 the verdict and 2 the log. `x0` and `checkbounds` are as in `localsolve`,
    and `options` go to `ggp.solve`. `solution.meta["ggp"]` is ggp's result, with its bound and status. A
    model without an optimum raises GPkit's own exception, and a point without a proof comes with a warning.
    """
    if not isinstance(model, Model):
        raise ggp.ModelError(f"globalsolve needs a gpkit.Model, got {type(model).__name__}")
    options.setdefault("verbose", verbosity > 1)
    parsed = Options.parse({name: value for name, value in options.items() if name not in BACK_ENDS})
    deadline = Deadline(parsed.time_limit)
    with deferred_interrupt():
        try:
            translation = deadline.enforce(lambda: Translation(model))
        except OutOfTime:
            raise UnknownInfeasible("The time ran out while the model was being translated.") from None
        if checkbounds:
            check_bounds(translation)
        result = _search(translation, _start(translation, x0), options, parsed, deadline)
        if verbosity > 0 and not parsed.verbose:
            log_verdict(result, True)
        if result.status is Status.INFEASIBLE:
            raise infeasible(translation, result, {**options, "time_limit": deadline.remaining})
    if result.status is Status.UNBOUNDED:
        raise unbounded(translation, "minus infinity")
    if result.objective is None:
        raise UnknownInfeasible(printable(f"ggp ended {result.status} without a point. {result.reason}"))
    found = with_sensitivities(translation, solution(translation, result))
    model.process_result(found)
    audit_solution(model, found)
    if result.status is not Status.OPTIMAL or not result.rigorous:
        _warn(found, result)
    if result.status is Status.OPTIMAL:
        found.meta["status"] = (
            SolveStatus.OPTIMAL_WITH_WARNINGS if found.meta["warnings"] else SolveStatus.OPTIMAL
        )
    model.solution = found
    return found


def _start(translation: Translation, x0: Mapping[Any, Any] | None) -> dict[ggp.Variable, float]:
    keys, variables = translation.model.varkeys, translation.variables
    for name in x0 or ():
        if name not in keys:
            raise ggp.ModelError(printable(f"x0 names {name}, which is not a variable of the model"))
    given = parse_subs(keys, x0 or {})
    return {variables[key]: magnitude(key, value) for key, value in given.items() if key in variables}


def _search(
    translation: Translation,
    start: Mapping[ggp.Variable, float],
    options: Mapping[str, Any],
    parsed: Options,
    deadline: Deadline,
) -> ggp.Result:
    """A posynomial cost is positive: only a relative gap counts, and one that tends to 0 has no optimum."""
    problem = translation.problem
    result = solve_quietly(problem, start=start, **{**options, "time_limit": deadline.remaining})
    scales = [scale for _, scale in translation.live(translation.model.cost.hmap)]
    is_positive = scales and min(scales) > 0
    if parsed.local or not is_positive or result.status not in (Status.OPTIMAL, Status.UNPROVEN):
        return result
    if result.objective is not None and result.bound <= 0:
        logged = ggp.Problem(minimize=ggp.log(problem.objective), subject_to=problem.constraints)
        trial = solve_quietly(logged, time_limit=deadline.remaining, node_limit=max(1000, result.nodes))
        if trial.status is Status.UNBOUNDED:
            raise unbounded(translation, "0")
    if (
        result.status is Status.OPTIMAL
        and parsed.abs_gap is None
        and result.gap > max(1.01 * parsed.rel_gap, 1e-6)
    ):
        closer: dict[str, Any] = {
            **options,
            "abs_gap": 0.0,
            "checkpoint": None,
            "time_limit": deadline.remaining,
        }
        again = solve_quietly(problem, start=result.values, **closer)
        if parsed.certificate is not None:  # the file now holds this solve's proof alone
            return again
        again = replace(
            again, bound=max(again.bound, result.bound), rigorous=again.rigorous and result.rigorous
        )
        if again.objective is None:  # it was stopped before it took up the point
            again = replace(again, objective=result.objective, values=result.values, reason="")
        return replace(again, nodes=result.nodes + again.nodes, seconds=result.seconds + again.seconds)
    return result


def _warn(found: Any, result: ggp.Result) -> None:
    gap = f"{100 * result.gap:.3g}%" if result.gap < 100 else "unknown"
    claim = "" if result.status is Status.OPTIMAL else " at a point not proved optimal"
    message = f"ggp ended {result.status}{claim}: the gap is {gap}, and the bound {result.bound:g}. "
    message = printable(message + result.reason).strip()
    appendsolwarning(message, found, "Not Proved Optimal", value=result.gap if result.gap < 100 else None)
    warnings.warn(message, stacklevel=3)
