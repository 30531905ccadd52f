"""What the author of a plugin for a modelling library needs, beside `ggp`. See docs/plugins.md."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from ggp._analysis.conflict import Entry, announced, find_conflict_quietly
from ggp._analysis.parameters import parameter, parametric_power, with_parameters
from ggp._driver.solve import solve_quietly
from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulator, Infeasible
from ggp._limits import Deadline, OutOfTime, deferred_interrupt, stop_event
from ggp._model.display import Report, printable
from ggp._model.evaluate import node_values
from ggp._model.expression import (
    Call,
    Constant,
    Expression,
    Operand,
    Power,
    Product,
    Sum,
    Variable,
    as_expression,
    call,
    postorder,
    power,
    product,
    weighted_sum,
)
from ggp._model.options import Options
from ggp._model.problem import Problem
from ggp._model.result import Result
from ggp._model.sos import sos_rows
from ggp._state.incumbent import Incumbent
from ggp._state.log import Log

if TYPE_CHECKING:
    from ggp._studies.roots.solutions import Solutions

__all__ = [
    "Call",
    "Constant",
    "Deadline",
    "Entry",
    "Operand",
    "Options",
    "OutOfTime",
    "Power",
    "Product",
    "Report",
    "Sum",
    "announced",
    "as_expression",
    "call",
    "deferred_interrupt",
    "feasible_point",
    "find_conflict_quietly",
    "implied_ranges",
    "log_verdict",
    "parameter",
    "parametric_power",
    "postorder",
    "power",
    "printable",
    "product",
    "solve_quietly",
    "sos_rows",
    "stop_event",
    "translated_solutions",
    "undecided_solutions",
    "values_at",
    "weighted_sum",
    "with_parameters",
]


def values_at(expressions: Sequence[Expression], point: Mapping[Variable, float]) -> list[float]:
    """The value of each expression, or NaN outside its domain. What they share is computed once."""
    values = node_values(postorder(expressions), point)
    return [values[id(expression)] for expression in expressions]


def feasible_point(
    problem: Problem, point: Mapping[Variable, float], options: Options | None = None
) -> dict[Variable, float] | None:
    """`point` as a solve would accept it: rounded, within its bounds, and moved onto rows that it misses.

    None if that gives no feasible point, which proves nothing about the problem. A missing value is NaN.
    """
    incumbent = Incumbent(problem, options or Options())
    incumbent.offer(np.array([point.get(v, np.nan) for v in problem.variables], dtype=float))
    if incumbent.point is None:
        return None
    return dict(zip(problem.variables, incumbent.point.tolist(), strict=True))


def implied_ranges(problem: Problem) -> dict[Variable, tuple[float, float]]:
    """Each variable's range, narrowed by the constraints. If they prove contradictory, its own bounds."""
    try:
        plain = Formulator(Canonical(problem)).plain
    except Infeasible:
        return {variable: variable.interval for variable in problem.variables}
    return {v: (float(plain.lower[i]), float(plain.upper[i])) for i, v in enumerate(problem.variables)}


def log_verdict(result: Result, verbose: bool | TextIO = False) -> None:
    """Write the log's last lines, for a result that the plugin has reached without a solve."""
    Log(verbose).verdict(result)


def translated_solutions(found: Solutions, translate: Callable[[Mapping[Variable, float]], Any]) -> Solutions:
    """The same solutions in the library's terms. `translate` turns ggp's values into its mapping."""
    from ggp._studies.roots.solutions import translated  # the studies load on first use

    return translated(found, translate)


def undecided_solutions(status: str, seconds: float) -> Solutions:
    """What `all_solutions` answers if "time_limit" or "interrupted" strikes while the model is being read."""
    from ggp._studies.roots.solutions import undecided

    return undecided(status, seconds)
