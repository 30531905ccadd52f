"""A point measured by CVXPY's own values, on a problem that the core cannot state."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.constraints import PSD, Equality, Inequality

from cvxpy_signomial._arrays import dense


def objective_if_feasible(problem: Any, solution: Any, nearby: list[Any], tolerance: float) -> float | None:
    """`None` if a row is violated by more than `tolerance` times its largest top-level term.

    A row whose terms vanish may be off by as much as it changes on the way to the `nearby` solutions.
    What CVXPY cannot evaluate is left to the check of the standard form.
    """
    rows = [row for row in problem.constraints if isinstance(row, Equality | Inequality)]
    with holding(problem, solution):
        values = [_value(row.expr) for row in rows]
        allowed = [tolerance * _largest_term(row) for row in rows]
    excess = [np.abs(v) if isinstance(row, Equality) else v for row, v in zip(rows, values, strict=True)]
    for other in nearby:
        with holding(problem, other):
            for k, row in enumerate(rows):
                if (excess[k] > allowed[k]).any():
                    allowed[k] = np.fmax(allowed[k], np.abs(_value(row.expr) - values[k]))
    if any((over > most).any() for over, most in zip(excess, allowed, strict=True)):
        return None
    value = objective_at(problem, solution)
    return value if math.isfinite(value) else None


def holds_outright(problem: Any, solution: Any) -> bool:
    """Whether CVXPY can evaluate all that is not affine, and finds no violation there at all."""
    with holding(problem, solution):
        return bool(np.isfinite(_value(problem.objective.expr))) and all(
            isinstance(row, PSD | Equality)
            or (isinstance(row, Inequality) and (row.expr.is_affine() or (_value(row.expr) <= 0).all()))
            for row in problem.constraints
        )


def objective_at(problem: Any, solution: Any) -> float:
    with holding(problem, solution):
        value = float(_value(problem.objective.expr).item())
    return value if math.isfinite(value) else float(solution.opt_val)


@contextmanager
def holding(problem: Any, solution: Any) -> Iterator[None]:
    """Lend the solution's values to the variables, or with `None` hide their values."""
    before = [(variable, variable._value) for variable in problem.variables()]
    try:
        for variable, _ in before:
            if solution is None:
                variable._value = None
            else:
                variable.save_value(solution.primal_vars[variable.id])
        yield
    finally:
        for variable, value in before:
            variable._value = value


def _value(expression: Any) -> Any:
    try:
        value = np.asarray(dense(expression.value))
        return np.abs(value) if np.iscomplexobj(value) and value.imag.any() else value.real.astype(float)
    except (TypeError, ValueError, NotImplementedError):  # as for some expressions of sparse constants
        return np.full(expression.shape, np.nan)


def _largest_term(row: Any) -> Any:
    size = np.zeros(row.shape)
    for side in row.args:
        for term in side.args if isinstance(side, AddExpression) else [side]:
            size = np.fmax(size, np.abs(_value(term)))
    return size
