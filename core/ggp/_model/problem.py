"""An objective and its constraints, checked once."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

from ggp._model.errors import ModelError
from ggp._model.expression import (
    Constant,
    Constraint,
    Expression,
    Operand,
    Power,
    Sum,
    Variable,
    as_expression,
    postorder,
)


class Problem:
    """Minimise or maximise an expression. With neither, any feasible point is optimal, with objective 0.

    `variables` lists every variable in order of first appearance, and `sign` is 1 to minimise and -1 to
    maximise, so that `sign * objective` is always minimised. `start` holds the values that a solve starts
    from if it is given none, as `ggp.read` finds them in a file.
    """

    start: Mapping[Variable, float] = MappingProxyType({})

    def __init__(
        self,
        *,
        minimize: Operand | None = None,
        maximize: Operand | None = None,
        subject_to: Iterable[Constraint] = (),
    ) -> None:
        if minimize is not None and maximize is not None:
            raise ModelError("give minimize= or maximize=, not both")
        if isinstance(subject_to, Constraint):
            subject_to = [subject_to]
        goal = maximize if minimize is None else minimize
        self.sign = 1.0 if maximize is None else -1.0
        self.objective: Expression = as_expression(0.0 if goal is None else goal)
        self.constraints: tuple[Constraint, ...] = tuple(subject_to)
        for i, constraint in enumerate(self.constraints):
            if not isinstance(constraint, Constraint):
                raise ModelError(
                    f"subject_to[{i}] is a {type(constraint).__name__}, not a constraint: "
                    "compare a ggp expression with <=, >= or =="
                )
        self.variables: tuple[Variable, ...] = self._checked_variables()

    def constraint_name(self, index: int) -> str:
        """The user's name for a constraint, or else its place in `subject_to`."""
        name = self.constraints[index].name
        return f"subject_to[{index}]" if name is None else name

    def _checked_variables(self) -> tuple[Variable, ...]:
        variables, seen = [], set[int]()
        for i, root in enumerate([self.objective, *(c.body for c in self.constraints)], start=-1):
            for node in postorder([root], seen):
                if isinstance(node, Variable):
                    variables.append(node)
                elif not all(map(math.isfinite, _numbers(node))):
                    where = "the objective" if i < 0 else f"constraint {self.constraint_name(i)!r}"
                    raise ModelError(f"{where} holds NaN or infinite data in {node!r}: use finite numbers")
        return tuple(variables)

    def __getstate__(self) -> tuple[list[Expression], dict[str, Any]]:
        """Parts before wholes, so that pickling and copying never recurse deeply."""
        return list(postorder([self.objective, *(c.body for c in self.constraints)])), self.__dict__

    def __setstate__(self, state: tuple[list[Expression], dict[str, Any]]) -> None:
        self.__dict__.update(state[1])

    def __repr__(self) -> str:
        verb = "minimize" if self.sign > 0 else "maximize"
        size = f"{len(self.variables)} variables, {len(self.constraints)} constraints"
        return f"<Problem: {verb} {self.objective!r}; {size}>"


def _numbers(node: Expression) -> tuple[float, ...]:
    if isinstance(node, Sum):
        return (*node.coefficients, node.constant)
    if isinstance(node, Power):
        return (node.exponent,)
    return (node.value,) if isinstance(node, Constant) else ()
