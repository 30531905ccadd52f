"""A proof that constraints have an exact solution, from a point that meets them only to a tolerance."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction

import numpy as np
from scipy.linalg import qr

from ggp._intervals.arithmetic import Array, Interval
from ggp._intervals.extension import Extension
from ggp._intervals.system import System
from ggp._model.derivative import gradient
from ggp._model.elementary import FUNCTIONS
from ggp._model.evaluate import node_values
from ggp._model.expression import (
    Call,
    Constant,
    Constraint,
    Power,
    Product,
    Sum,
    Variable,
    postorder,
)
from ggp._model.problem import Problem

MAX_BITS = 20_000  # of one exact value
MAX_ENTRIES = 1_000_000  # of the dense Jacobian


def has_solution_near(problem: Problem, point: Mapping[Variable, float]) -> bool:
    """True if proved: at the point itself, or by Krawczyk's test once it is moved inside the inequalities."""
    with np.errstate(all="ignore"):
        for tried in (point, {v: float(f"{x:.6g}") for v, x in point.items()}):
            if _in_bounds(tried) and all(_holds(row, tried) for row in problem.constraints):
                return True
        # A row that no continuous variable can mend must hold as it is.
        rows = []
        for row in problem.constraints:
            if any(isinstance(node, Variable) and _is_free(node) for node in postorder([row.body])):
                rows.append(row)
            elif not _holds(row, point):
                return False
        rest = Problem(subject_to=rows)
        if not (rows and _in_bounds(point)) or len(rest.variables) * len(rows) > MAX_ENTRIES:
            return False
        return any(_proved(rest, point, margin) for margin in (1e-7, 1e-4, 1e-10))


def _is_free(variable: Variable) -> bool:
    return not variable.integer and variable.interval[0] < variable.interval[1]


def _in_bounds(point: Mapping[Variable, float]) -> bool:
    return all(v.interval[0] <= x <= v.interval[1] and (x > 0 or not v.positive) for v, x in point.items())


def _holds(row: Constraint, point: Mapping[Variable, float]) -> bool:
    """In rational arithmetic where that applies, and otherwise by intervals."""
    lower, upper = row.interval
    exact: dict[int, Fraction] = {}
    for node in postorder([row.body]):
        args = [exact[id(arg)] for arg in node.args]
        bits = sum(arg.numerator.bit_length() + arg.denominator.bit_length() for arg in args)
        if isinstance(node, Variable | Constant):
            value = Fraction(point[node] if isinstance(node, Variable) else node.value)
        elif isinstance(node, Sum):
            terms = (Fraction(c) * arg for c, arg in zip(node.coefficients, args, strict=True))
            value = sum(terms, Fraction(node.constant))
        elif isinstance(node, Product) and bits < MAX_BITS:
            value = math.prod(args, start=Fraction(1))
        elif isinstance(node, Power) and node.exponent % 1 == 0 and bits * abs(node.exponent) < MAX_BITS:
            if node.exponent < 0 and not args[0]:
                return False
            value = args[0] ** int(node.exponent)
        elif isinstance(node, Call) and node.function in ("abs", "max", "min"):
            value = FUNCTIONS[node.function](*args)
        else:
            ranges = Extension([row.body], list(point))(Interval.point([list(point.values())]))
            return bool(
                ranges.defined[0] and lower <= ranges.value.lo[0, 0] and ranges.value.hi[0, 0] <= upper
            )
        exact[id(node)] = value
    return lower <= exact[id(row.body)] <= upper


def _proved(problem: Problem, point: Mapping[Variable, float], margin: float) -> bool:
    x = np.array([point[v] for v in problem.variables])
    units = np.where(x == 0, 1.0, np.abs(x)) * [_is_free(v) for v in problem.variables]
    x, slopes = _moved_inside(problem, x, units, margin)
    # The equations are solved for the variables that they determine best, and the others stay where they are.
    equal = np.array([row.lower is not None and row.lower == row.upper for row in problem.constraints])
    radius = np.zeros(len(x))
    if equal.any():
        chosen = qr(slopes[equal], mode="r", pivoting=True)[1][: equal.sum()]
        radius[chosen] = 1e-2 * margin * units[chosen]
    box = Interval(x - radius, x + radius)
    if not all(_in_bounds(dict(zip(problem.variables, end, strict=True))) for end in (box.lo, box.hi)):
        return False
    system = System(problem, box)
    ranges = system.enclose(box[None])
    inside = (ranges.value.lo >= system.sides.lo) & (ranges.value.hi <= system.sides.hi)
    if not (box.finite.all() and ranges.defined[0] and (inside | equal).all()):
        return False
    return not equal.any() or bool(system.step(box[None]).unique[0])


def _moved_inside(problem: Problem, x: Array, units: Array, margin: float) -> tuple[Array, Array]:
    """Least-norm Newton steps that mend the equations, and the sides and bounds that lack `margin`.

    Also the rows' Jacobian, with the variables in `units` and each row scaled to unit size.
    """
    variables, rows = problem.variables, problem.constraints
    nodes, column = list(postorder(row.body for row in rows)), {id(v): j for j, v in enumerate(variables)}
    lower, upper = np.array([*(row.interval for row in rows), *(v.interval for v in variables)]).T
    least, most = lower[len(rows) :], upper[len(rows) :]
    for _ in range(30):
        values = node_values(nodes, dict(zip(variables, x.tolist(), strict=True)))
        slopes = np.vstack([np.zeros((len(rows), len(x))), np.eye(len(x))])
        for i, row in enumerate(rows):
            for variable, slope in gradient(row.body, values).items():
                slopes[i, column[id(variable)]] = slope
        slopes = np.nan_to_num(slopes * units, posinf=0.0, neginf=0.0)
        sizes = np.abs(slopes).sum(axis=1)
        slopes = np.nan_to_num(slopes / sizes[:, None])
        now = np.append([values[id(row.body)] for row in rows], x)
        room = np.minimum(margin * sizes, 0.25 * (upper - lower))
        short = (now < lower + room) | (now > upper - room) | (lower == upper)
        wanted = np.nan_to_num(
            (np.clip(now, lower + 2 * room, upper - 2 * room) - now) / sizes, posinf=0, neginf=0
        )
        if np.abs(wanted[short]).max(initial=0.0) < 1e-14:
            break
        x = np.clip(x + units * np.linalg.lstsq(slopes[short], wanted[short])[0], least, most)
    return x, slopes[: len(rows)]
