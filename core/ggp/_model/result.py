"""What a solve returns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from ggp._model.display import Table, as_cell, as_html, as_text
from ggp._model.evaluate import evaluate
from ggp._model.expression import Expression, Variable
from ggp._model.plot import plot_history
from ggp._model.problem import Problem


class Status(StrEnum):
    """Why the solve ended. Whether it holds a point is a separate matter: see `Result.objective`."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    UNPROVEN = "unproven"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    MEMORY_LIMIT = "memory_limit"
    INTERRUPTED = "interrupted"


class Progress(NamedTuple):
    """The state of a search at one moment, in the objective's own sense."""

    seconds: float
    nodes: int
    objective: float | None
    bound: float

    @property
    def gap(self) -> float:
        return _gap(self.objective, self.bound)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The best point found and what was proved, in the objective's own sense.

    `objective` is `None`, and `values` is empty, when there is no point. No feasible point is better than
    `bound`, which is infinite when nothing is known or when the problem is infeasible. `rigorous` is false
    if the bound rests on a subsolver's word; docs/modelling.md lists the cases.
    """

    problem: Problem
    status: Status
    objective: float | None
    bound: float
    values: Mapping[Variable, float] = field(default_factory=dict)
    nodes: int = 0
    seconds: float = 0.0
    reason: str = ""
    rigorous: bool = True
    history: tuple[Progress, ...] = ()

    @property
    def gap(self) -> float:
        """abs(objective - bound) / abs(objective); infinite without a point or a finite bound."""
        return _gap(self.objective, self.bound)

    def __getitem__(self, expression: Expression) -> float:
        """The value of a variable, or of any expression in the problem's variables, at the best point."""
        if self.objective is None:
            raise KeyError(f"the solve ended {self.status} and holds no point")
        if not isinstance(expression, Expression):
            raise KeyError(f"index a result with a ggp variable or expression, not {expression!r}")
        try:
            return evaluate(expression, self.values)
        except KeyError as error:
            raise KeyError(f"variable {error.args[0]!r} is not part of the solved problem") from None

    def plot(self, ax: Any = None) -> Any:
        """Draw the bound and the incumbent over time, on `ax` or a new figure. Returns the figure."""
        history = [*self.history, Progress(self.seconds, self.nodes, self.objective, self.bound)]
        curves = {
            "incumbent": [(p.seconds, p.objective) for p in history if p.objective is not None],
            _bound_name(self): [(p.seconds, p.bound) for p in history if math.isfinite(p.bound)],
        }
        gap = f", gap {self.gap:.2g}" if math.isfinite(self.gap) else ""
        nodes = f"{self.nodes} node{'' if self.nodes == 1 else 's'}"
        return plot_history(curves, f"{self.status} after {nodes}{gap}", ax)

    def __str__(self) -> str:
        return as_text(*_tables(self))

    def _repr_html_(self) -> str:
        return as_html(*_tables(self))

    def __repr__(self) -> str:
        return f"<Result: {self.status}, objective {self.objective}, bound {self.bound}>"


def _bound_name(result: Result) -> str:
    return "lower bound" if result.problem.sign > 0 else "upper bound"


def _tables(result: Result) -> tuple[Table, Table]:
    facts: list[tuple[str, str | float]] = [("status", str(result.status))]
    if result.reason:
        facts.append(("reason", result.reason))
    if result.objective is not None:
        facts.append(("objective", result.objective))
    caveat = "" if result.rigorous else " (rests on a subsolver's tolerance)"
    facts.append((_bound_name(result), as_cell(result.bound) + caveat))
    if result.objective is not None:
        facts.append(("gap", f"{result.gap:.2g}"))
    facts += [("nodes", str(result.nodes)), ("seconds", f"{result.seconds:.3g}")]
    point = [(v.name, value, v.lower, v.upper) for v, value in result.values.items()]
    return Table((), facts), Table(("variable", "value", "lower", "upper"), point)


def _gap(objective: float | None, bound: float) -> float:
    if objective is None:
        return math.inf
    distance = abs(objective - bound)
    return distance and (distance / abs(objective) if objective else math.inf)
