"""The core's test of a point, on those constraints of a problem that the core can state."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import cvxpy as cp

from cvxpy_signomial._arrays import Unsupported
from cvxpy_signomial._translation import Translation
from cvxpy_signomial._values import holding
from ggp.plugin import Options, feasible_point


class StatedRows:
    def __init__(self, problem: Any, options: Options) -> None:
        self._problem, self._options = problem, options
        self._translation = _translated(problem.constraints) or _translated(
            [row for row in problem.constraints if _translated([row])]
        )

    def mended(self, solution: Any) -> Any | None:
        """The solution with its point moved onto those rows, or None if it cannot meet them."""
        translation = self._translation
        if translation is None or not translation.problem.variables:
            return solution
        with holding(self._problem, solution):
            values = {s: x for block in translation.blocks.values() for s, x in block.start().items()}
        # In a convex problem `pos` allows 0, so a solver may return a little less.
        point = {v: max(x, 1e-300) if v.positive else x for v, x in values.items()}
        if (accepted := feasible_point(translation.problem, point, self._options)) is None:
            return None
        values.update(accepted)
        moved = solution.copy()
        moved.primal_vars = {**solution.primal_vars, **translation.values(values)}
        return moved


def _translated(constraints: list[Any]) -> Translation | None:
    with suppress(Unsupported):
        return Translation(cp.Problem(cp.Minimize(0), constraints), geometric=False, conic_first=True)
    return None
