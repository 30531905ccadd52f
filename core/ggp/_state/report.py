"""What a solve says about itself: the opening lines of the log, and the result."""

from __future__ import annotations

import math
from collections import Counter
from decimal import ROUND_CEILING, Context

from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulation
from ggp._model.result import Progress, Result, Status
from ggp._state.memory import memory_limit
from ggp._state.search_state import SearchState


def describe(state: SearchState, canonical: Canonical) -> None:
    if not state.log.enabled:
        return
    problem = state.problem
    integers = sum(v.integer for v in problem.variables)
    kinds = Counter(canonical.classify(row.terms) for row in canonical.rows)
    rows = ", ".join(f"{count} {kind}" for kind, count in kinds.items())
    goal = canonical.classify({m: problem.sign * c for m, c in canonical.objective.items()})
    state.log.say(f"ggp: {'minimize' if problem.sign > 0 else 'maximize'} the {goal} objective")
    state.log.say(f"Variables: {len(problem.variables)} ({integers} integer)")
    state.log.say(f"Constraints: {len(problem.constraints)}" + (f" ({rows})" if rows else ""))


def summary(formulation: Formulation) -> str:
    form = formulation.form
    if not form.links:
        return "Form: linear"
    if formulation.logarithmic and not formulation.nonconvex:
        return "Form: a geometric program, convex in log space"
    if formulation.logarithmic:
        return f"Form: convex in log space but for {len(formulation.nonconvex)} log-ratios"
    return (
        f"Form: {form.real} columns, {form.size - form.real} linear rows, {len(form.links)} nonlinear links"
    )


def conclude(state: SearchState, status: Status) -> Result:
    progress, point = state.progress(), state.incumbent.point
    state.log.progress(progress, state.open, final=True)
    result = Result(
        problem=state.problem,
        status=status,
        objective=progress.objective,
        bound=progress.bound,
        values={} if point is None else dict(zip(state.problem.variables, point.tolist(), strict=True)),
        nodes=state.nodes,
        seconds=progress.seconds,
        reason=f"{_reason(state, status)} {state.remark}".strip(),
        rigorous=not state.inexact,
        history=(*state.history, progress),
    )
    state.log.verdict(result)
    return result


def _reason(state: SearchState, status: Status) -> str:
    incumbent, sentences = state.incumbent, []
    if status is Status.UNBOUNDED:
        return "The objective improves without limit along a path that keeps every row exactly."
    if status is Status.INTERRUPTED and state.stopped_by_callback:
        sentences.append("The callback asked to stop.")
    if status is Status.MEMORY_LIMIT:
        limit = memory_limit(state.options)
        sentences.append(f"The open nodes need more memory. The limit was {limit:,.0f} bytes.")
    if state.inexact:
        sentences.append("The bound is not our own proof: it rests on a subsolver's tolerances.")
    value = incumbent.value
    if status is Status.OPTIMAL and incumbent.gap.is_own_choice(value, min(state.bound, value)):
        gap = incumbent.gap.allowed(value)
        sentences.append(f"The optimum is near zero, so it is proved to within {gap:.1g}. abs_gap sets that.")
    if status in (Status.OPTIMAL, Status.INFEASIBLE):
        return " ".join(sentences)
    if status is not Status.UNPROVEN:
        sentences.append(_distance(state.progress()))
    if state.claim is not None and state.claim.doubt:
        sentences.append(
            f"Our own search did not finish, and HiGHS's word was not taken. {state.claim.doubt}"
        )
    if state.lacking:
        lead = "No proof is possible" if status is Status.UNPROVEN else "A proof may be out of reach"
        names = (f"{v.name} ({side})" if side else v.name for v, side in state.lacking.items())
        sentences.append(f"{lead} without finite bounds on: {', '.join(names)}.")
    if sentences or state.remark or status is not Status.UNPROVEN:
        return " ".join(sentences)
    if state.bound == -math.inf:
        return "The objective may be unbounded at a pole. Keep denominators and logarithms away from zero."
    return (
        "The gap did not close in boxes too small to split. Keep denominators and logarithms away from zero, "
        "or allow a larger gap or feasibility_tolerance."
    )


def _distance(progress: Progress) -> str:
    """How far from the best possible the point can be. The figure is rounded up."""
    value, bound = progress.objective, progress.bound
    if value is None:
        return "No feasible point was found, and none was ruled out."
    if not math.isfinite(bound) or (bound == 0 and value != 0):
        limit = "nothing" if bound else "only the objective's sign"
        return f"The point is feasible, but {limit} limits how much better another may be."
    room = abs(value - bound)
    amount = (
        f"{100 * _rounded_up(room / abs(value)):.3g}%" if room < abs(value) else f"{_rounded_up(room):.3g}"
    )
    return f"The point is feasible, and no other is better by more than {amount}."


def _rounded_up(value: float) -> float:
    return float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(value))
