"""Hold each answer against the model itself, the known optimum, and the other solvers' points."""

import math

from contestants import GAP

from ggp.plugin import Sum, feasible_point, values_at

FEASIBLE = 1e-5  # ten times what SCIP allows itself
SLACK = 10 * GAP  # of an objective: published optima are rounded, and a tolerance can buy a little


def faults(problem, entry, answers):
    """What is wrong with each answer, or "" if nothing is found."""
    sign = problem.sign
    reached = [] if entry.best is None else [sign * entry.best]
    for answer in answers:  # a point refutes another's claim only once it has been moved onto every row
        if answer.point and (point := feasible_point(problem, _by_variable(problem, answer))):
            reached.append(sign * values_at([problem.objective], point)[0])
    return [_fault(problem, entry, answer, min(reached, default=math.inf)) for answer in answers]


def _fault(problem, entry, answer, best):
    """`best` is attained, and is for the minimised objective."""
    sign, room = problem.sign, SLACK * abs(best) + 1e-5
    if answer.status == "infeasible":
        return "it says infeasible, but a point is known" if best < math.inf else ""
    if answer.status == "unbounded":
        return "it says unbounded, but the problem is not" if entry.proved else ""
    if sign * answer.bound > best + room:
        return f"its bound {answer.bound:.8g} cuts off a point at {sign * best:.8g}"
    if answer.point is None:
        return "it says optimal without a point" if answer.status == "optimal" else ""
    point = _by_variable(problem, answer)
    if culprit := _violated(problem, point):
        return f"its point violates {culprit}"
    (value,) = values_at([problem.objective], point)
    near = SLACK * abs(value) + 1e-5
    if not abs(value - answer.objective) <= near and answer.status == "optimal":
        return f"it reports {answer.objective:.8g}, but its point gives {value:.8g}"
    if entry.proved and (entry.best is None or sign * value < sign * entry.best - near):
        return f"its point at {value:.8g} is better than is possible"
    if answer.status == "optimal" and not sign * (value - answer.bound) <= near:
        return f"it says optimal, but its bound {answer.bound:.8g} is far from {value:.8g}"
    return ""


def _by_variable(problem, answer):
    return dict(zip(problem.variables, [*answer.point, *[math.nan] * len(problem.variables)], strict=False))


def _violated(problem, point):
    """A row is measured by its largest term, or by 1. One over variables of ggp's own is passed over."""
    for v, x in point.items():
        lower, upper = v.interval
        miss = max(lower - x, x - upper) / max(abs(x), 1.0)
        if x == x and max(miss, v.integer and abs(x - round(x))) > FEASIBLE:
            return f"the range of {v.name}"
    point = {v: min(max(x, v.interval[0]), v.interval[1]) if x == x else x for v, x in point.items()}
    is_partial = any(map(math.isnan, point.values()))
    for row in problem.constraints:
        body = row.body
        weights, parts = (body.coefficients, body.args) if isinstance(body, Sum) else ((), ())
        value, *terms = values_at([body, *parts], point)
        size = max([1.0, abs(value), *(abs(w * t) for w, t in zip(weights, terms, strict=True))])
        holds = row.interval[0] - FEASIBLE * size <= value <= row.interval[1] + FEASIBLE * size
        if not holds and not (is_partial and math.isnan(value)):
            return f"{row.name} by {max(row.interval[0] - value, value - row.interval[1]):.2g}"
    return ""
