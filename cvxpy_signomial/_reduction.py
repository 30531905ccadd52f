"""The reduction from a CVXPY problem to a core problem."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy import settings
from cvxpy.reductions.reduction import Reduction
from cvxpy.reductions.solution import Solution

import ggp
from cvxpy_signomial._stock import is_geometric
from cvxpy_signomial._translation import Translation
from ggp import Status
from ggp.plugin import values_at

# CVXPY has one word for every ending without a proof. "optimal_inaccurate" would claim too much.
STATUSES = {Status.OPTIMAL: cp.OPTIMAL, Status.INFEASIBLE: cp.INFEASIBLE, Status.UNBOUNDED: cp.UNBOUNDED}


class Signomial2Ggp(Reduction):
    """`apply` gives a `ggp.Problem` at the Parameters' present values, and `invert` takes its `ggp.Result`.

    `gp=True` asks for the conventions of CVXPY's geometric mode, and `duals=False` leaves dual values out.
    """

    def __init__(self, problem: Any = None, *, gp: bool = False, duals: bool = True) -> None:
        super().__init__(problem=problem)
        self.gp, self.duals = gp, duals

    def accepts(self, problem: Any) -> bool:
        try:
            self.apply(problem)
        except ggp.ModelError:
            return False
        return True

    def apply(self, problem: Any) -> tuple[ggp.Problem, Translation]:
        translation = Translation(problem, geometric=is_geometric(problem, self.gp))
        return translation.problem, translation

    def reduce(self) -> ggp.Problem:
        """Unlike the base class's, this translates anew at each call, because Parameters are baked in."""
        if self.problem is None:
            raise ValueError("The reduction was constructed without a Problem.")
        self._emitted_problem, self._retrieval_data = self.apply(self.problem)
        return self._emitted_problem

    def invert(self, solution: ggp.Result, inverse_data: Translation) -> Any:
        result, translation = solution, inverse_data
        status = STATUSES.get(result.status, cp.USER_LIMIT)
        stats = {**statistics(result), "translation": translation}
        if not has_point(result):
            empty = pointless(translation.blocks, result, self.gp)
            empty.attr = stats
            return empty
        duals = self._duals(result, translation) if self.duals and status == cp.OPTIMAL else {}
        return Solution(status, result.objective, translation.values(result.values), duals, stats)

    def _duals(self, result: ggp.Result, translation: Translation) -> dict[int, Any]:
        """y in sign * objective + y * (left - right), or with `gp` in the logarithms of all three."""
        rows = [row for group in translation.rows.values() for row in group]
        if not rows or (self.gp and not result.objective):
            return {}
        report = ggp.sensitivities(result)
        if not report.exist:
            return {}
        multipliers, sign = report.multipliers, result.problem.sign
        sides = [row.right for row in rows] if self.gp else []
        rights = dict(zip(map(id, sides), values_at(sides, result.values), strict=True))
        duals = {}
        for constraint in translation.constraints:
            group = translation.rows[constraint.id]
            if not group:
                continue
            y = np.array([-sign * row.direction * multipliers[row.constraint] for row in group]) + 0.0
            if self.gp:
                y *= np.array([rights[id(row.right)] for row in group]) / result.objective
            duals[constraint.id] = y.reshape(constraint.shape) if constraint.shape else y[0]
        return duals


def has_point(result: ggp.Result) -> bool:
    return result.objective is not None and result.status is not Status.UNBOUNDED


def pointless(ids: Iterable[int], result: ggp.Result, gp: bool) -> Any:
    """The `Solution` for a result without a point, given the ids of the variables."""
    status = STATUSES.get(result.status, cp.USER_LIMIT)
    if status == cp.USER_LIMIT:
        return Solution(status, None, dict.fromkeys(ids), {}, statistics(result))
    value = result.problem.sign * (math.inf if status == cp.INFEASIBLE else -math.inf)
    return Solution(status, max(value, 0.0) if gp else value, {}, {}, statistics(result))


def statistics(result: ggp.Result) -> dict[str, Any]:
    return {
        settings.SOLVE_TIME: result.seconds,
        settings.NUM_ITERS: result.nodes,
        settings.EXTRA_STATS: result,
    }
