"""A file may name its problem with the stable functions spelled out in exp and log. It is still resumed."""

from __future__ import annotations

from typing import Any

from ggp._model.errors import ModelError
from ggp._model.expression import Call, Constraint, Expression, Sum, postorder, weighted_sum, with_args
from ggp._model.functions import exp, log, sqrt
from ggp._model.problem import Problem


def _pyomo_tanh(x: Expression) -> Expression:
    multiple = isinstance(x, Sum) and len(x.args) == 1 and not x.constant
    double = 2 * x.coefficients[0] * x.args[0] if isinstance(x, Sum) and multiple else 2 * x
    return Sum([(1 + exp(double)) ** -1], [-2.0], 1.0)


CVXPY: dict[str, Any] = {
    "tanh": lambda x: 1 - 2 / (1 + exp(2 * x)),
    "asinh": lambda x: log(x + sqrt(1 + x**2)),
    "softplus": lambda x: log(1 + exp(x)),
    "logsumexp": lambda *terms: log(weighted_sum(list(map(exp, terms)))),
}
PYOMO: dict[str, Any] = {"tanh": _pyomo_tanh}


def spelled_out(problem: Problem) -> list[Problem]:
    """The same problem in each plugin's spelling, if that is any different."""
    nodes, found = list(postorder([problem.objective, *(row.body for row in problem.constraints)])), []
    used = {node.function for node in nodes if isinstance(node, Call)}
    for spelling in (table for table in (CVXPY, PYOMO) if used & table.keys()):
        copies: dict[int, Expression] = {}
        try:
            for node in nodes:
                args = [copies[id(arg)] for arg in node.args]
                spell = spelling.get(node.function) if isinstance(node, Call) else None
                copies[id(node)] = spell(*args) if spell else with_args(node, args)
            rows = [Constraint(copies[id(row.body)], row.lower, row.upper) for row in problem.constraints]
            sense = "minimize" if problem.sign > 0 else "maximize"
            found.append(Problem(**{sense: copies[id(problem.objective)]}, subject_to=rows))
        except ModelError:  # a constant overflows, so there can be no such file
            continue
    return found
