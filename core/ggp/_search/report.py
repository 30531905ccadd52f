"""What a solve says about itself: the opening lines of the log, and the result."""

from __future__ import annotations

import math
from collections import Counter

from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulation
from ggp._model.result import Result, Status
from ggp._search.ledger import Ledger
from ggp._search.memory import memory_limit


def describe(ledger: Ledger, canonical: Canonical) -> None:
    if not ledger.log.enabled:
        return
    problem = ledger.problem
    integers = sum(v.integer for v in problem.variables)
    kinds = Counter(canonical.classify(row.terms) for row in canonical.rows)
    rows = ", ".join(f"{count} {kind}" for kind, count in kinds.items())
    goal = canonical.classify({m: problem.sign * c for m, c in canonical.objective.items()})
    ledger.log.say(f"ggp: {'minimize' if problem.sign > 0 else 'maximize'} the {goal} objective")
    ledger.log.say(f"Variables: {len(problem.variables)} ({integers} integer)")
    ledger.log.say(f"Constraints: {len(problem.constraints)}" + (f" ({rows})" if rows else ""))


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


def conclude(ledger: Ledger, status: Status) -> Result:
    progress, point = ledger.progress(), ledger.incumbent.point
    ledger.log.progress(progress, ledger.open, final=True)
    result = Result(
        problem=ledger.problem,
        status=status,
        objective=progress.objective,
        bound=progress.bound,
        values={} if point is None else dict(zip(ledger.problem.variables, point.tolist(), strict=True)),
        nodes=ledger.nodes,
        seconds=progress.seconds,
        reason=_reason(ledger, status),
        rigorous=not ledger.inexact,
        history=(*ledger.history, progress),
    )
    ledger.log.verdict(result)
    return result


def _reason(ledger: Ledger, status: Status) -> str:
    if status is Status.UNBOUNDED:
        return "The objective improves without limit along a feasible path from the point returned."
    if status is Status.INTERRUPTED and ledger.stopped_by_callback:
        return "The callback asked to stop."
    if status is Status.MEMORY_LIMIT:
        return f"The open nodes need more memory. The limit was {memory_limit(ledger.options):,.0f} bytes."
    if status is not Status.UNPROVEN:
        return "The bound rests on a subsolver's tolerance." if ledger.inexact else ""
    if ledger.lacking:
        names = ", ".join(v.name for v in ledger.lacking[:20])
        more = f" and {len(ledger.lacking) - 20} more" if len(ledger.lacking) > 20 else ""
        return f"No proof is possible without finite bounds on: {names}{more}."
    if ledger.bound == -math.inf:
        return "The objective may be unbounded at a pole. Keep denominators and logarithms away from zero."
    return (
        "The gap did not close in boxes too small to split. Keep denominators and logarithms away from zero, "
        "or allow a larger gap or feasibility_tolerance."
    )
