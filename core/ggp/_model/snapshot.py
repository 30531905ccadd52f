"""What a callback is shown."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ggp._model.evaluate import evaluate
from ggp._model.expression import Expression, Variable


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A running search, in the objective's own sense. `improved` marks the first sight of a better point.

    `objective` is `None`, and `values` is empty, until there is a point.
    """

    seconds: float
    nodes: int
    open_nodes: int
    objective: float | None
    bound: float
    gap: float
    improved: bool
    values: Mapping[Variable, float] = field(repr=False)

    def __getitem__(self, expression: Expression) -> float:
        """The value of a variable, or of any expression in the problem's variables, at the best point."""
        if self.objective is None:
            raise KeyError("the search has found no point yet")
        if not isinstance(expression, Expression):
            raise KeyError(f"index a snapshot with a ggp variable or expression, not {expression!r}")
        return evaluate(expression, self.values)
