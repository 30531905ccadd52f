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

    def __getitem__(self, expression: Expression | str) -> float:
        """The value at the best point of an expression, or of the variable with this name, such as "x[0]"."""
        if self.objective is None:
            raise KeyError("the search has found no point yet")
        if isinstance(expression, str):
            matches = [value for variable, value in self.values.items() if variable.name == expression]
            if len(matches) != 1:
                raise KeyError(f"{len(matches) or 'no'} variables of the problem are named {expression!r}")
            return matches[0]
        if not isinstance(expression, Expression):
            raise KeyError(f"index a snapshot with a variable's name or a ggp expression, not {expression!r}")
        return evaluate(expression, self.values)
