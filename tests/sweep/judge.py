"""What is wrong with an answer, by evaluating the model as it was stated. Nothing here comes from ggp."""

import math
from dataclasses import dataclass

from sweep.algebra import measure, mp, real

ROUNDING = 2.0**-49  # of an expression's size as stated: sixteen roundings to a float
VISIBLE = 1e-5  # of its size in natural units: a hundred times the default feasibility tolerance
VERDICTS = ("optimal", "infeasible", "unbounded")


@dataclass
class Answer:
    """What the user sees. In `point`, a variable that was given no value has `None`."""

    status: str
    bound: float
    objective: float | None = None
    point: list | None = None
    rigorous: bool = True
    warned: bool = False
    seconds: float = 0.0
    reason: str = ""


def faults(model, answer, timed=False):
    """Each fault's description, by its kind."""
    found = {}
    feasible = model.truth in ("optimal", "bounded")
    if answer.status in VERDICTS and answer.status != ("optimal" if feasible else model.truth):
        found[f"false {answer.status}"] = (
            f"the model is {'feasible and bounded' if feasible else model.truth}"
        )
    elif model.truth != "infeasible":
        sign = -1 if model.maximize else 1
        planted, size = measure(model.objective.body, model.point)
        limit = sign * planted + ROUNDING * size if feasible else -math.inf
        if not sign * answer.bound <= limit:
            reached = float(planted) if feasible else -sign * math.inf
            found["false bound"] = f"{answer.bound!r}, but {reached!r} is reached"
    if answer.point is not None:
        try:
            found |= point_faults(model, answer)
        except ArithmeticError as error:
            found["infeasible point"] = f"outside the domain: {error!r}"
    elif answer.status == "optimal":
        found["false optimal"] = "there is no point"
    if not answer.rigorous and not answer.warned:
        found["no warning"] = f"{answer.status} is not rigorous"
    if timed and answer.seconds > model.options["time_limit"] + 1:
        found["late"] = f"{answer.seconds:.1f} CPU seconds"
    return found


def visible(model, row, point):
    """The least change of a row that is plain to see in natural units, in the units stated."""
    pairs = zip(point, model.columns, strict=True)
    size = measure(row.natural, [real(x) / real(c.unit) - real(c.shift) for x, c in pairs])[1]
    return VISIBLE * (10 + size) * real(row.unit)


def excess(value, item):
    below = 0 if item.lower is None else real(item.lower) - value
    return max(below, 0 if item.upper is None else value - real(item.upper))


def point_faults(model, answer):
    used = {node.data for node in model.nodes if node.op == "var"}
    point = [real(x if j in used else model.columns[j].planted) for j, x in enumerate(filled(answer.point))]
    if not all(map(mp.isfinite, point)):
        return {"infeasible point": "a value is missing or not finite"}
    found = {}
    # A switch of 1e-7 is off: rows must hold with the integers that the user would act on.
    whole = [mp.nint(x) if c.integer else x for x, c in zip(point, model.columns, strict=True)]
    for j, (x, c) in enumerate(zip(point, model.columns, strict=True)):
        allowed = VISIBLE * (real(c.unit) + abs(x - real(c.unit * c.shift)))
        if abs(x - whole[j]) > VISIBLE or excess(x, c) > allowed or (c.positive and x < 0):
            found["infeasible point"] = f"x{j} is {float(x)!r}"
    for i, row in enumerate(model.rows):
        value, size = measure(row.body, whole)
        if (miss := excess(value, row)) > ROUNDING * size and miss > ROUNDING * size + visible(
            model, row, whole
        ):
            found["infeasible point"] = (
                f"row {i} is missed by {float(miss / real(row.unit)):.3g} natural units"
            )
    goal = model.objective
    value, size = measure(goal.body, point)
    if answer.status != "unbounded":
        allowed = ROUNDING * size + 1e-3 * visible(model, goal, point)
        if answer.objective is None or not abs(answer.objective - value) <= allowed:
            found["wrong objective"] = (
                f"{answer.objective!r} is reported, but the point gives {float(value)!r}"
            )
    if answer.status == "optimal" and model.truth in ("optimal", "bounded"):
        planted, planted_size = measure(goal.body, model.point)
        relative = float(model.options.get("rel_gap", 1e-4)) * max(abs(value), abs(planted))
        given = model.options.get("abs_gap")
        absolute = visible(model, goal, model.point) if given is None else float(given)
        loss = planted - value if model.maximize else value - planted
        if loss > 1.001 * max(relative, absolute) + ROUNDING * (size + planted_size):
            found["poor point"] = f"{float(value)!r} is called optimal, but {float(planted)!r} is reached"
        # A tolerance may improve the value a little, but not by a hundredth of the objective's size.
        gain = -loss - ROUNDING * (size + planted_size)
        if model.truth == "optimal" and gain > 1000 * visible(model, goal, model.point):
            found["unattainable value"] = f"{float(value)!r} is called optimal, but {float(planted)!r} is"
    return found


def filled(point):
    return [math.nan if x is None else x for x in point]
