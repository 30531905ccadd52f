"""The core's test of a point, on those constraints of a problem that the core can state."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import cvxpy as cp
import numpy as np

from cvxpy_signomial._arrays import Unsupported
from cvxpy_signomial._translation import Translation
from cvxpy_signomial._values import holding
from ggp._model.options import Options
from ggp._state.incumbent import Incumbent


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
        variables, incumbent = translation.problem.variables, Incumbent(translation.problem, self._options)
        point = np.array([values.get(v, np.nan) for v in variables])
        # In a convex problem `pos` allows 0, so a solver may return a little less.
        point = np.where([v.positive for v in variables], np.maximum(point, 1e-300), point)
        if not incumbent.offer(point):
            return None
        assert incumbent.point is not None
        values.update(zip(variables, incumbent.point.tolist(), strict=True))
        moved = solution.copy()
        moved.primal_vars = {**solution.primal_vars, **translation.values(values)}
        return moved


def _translated(constraints: list[Any]) -> Translation | None:
    with suppress(Unsupported):
        return Translation(cp.Problem(cp.Minimize(0), constraints), geometric=False)
    return None
