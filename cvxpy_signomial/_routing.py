"""Whether the core or CVXPY solves a problem, and whose answer stands when both have tried."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import ggp
from cvxpy_signomial._arrays import Unsupported
from cvxpy_signomial._backend import CvxpySolver
from cvxpy_signomial._reduction import Signomial2Ggp
from cvxpy_signomial._stock import Convex, Handed
from cvxpy_signomial._translation import Translation, check_data
from ggp import Status
from ggp._limits import Deadline
from ggp._model.options import Options

PATIENCE = 300  # nodes that the core spends on a convex problem before CVXPY's answer is taken


class Route:
    """`translation` is `None` if only CVXPY can solve the problem."""

    def __init__(self, problem: Any, gp: bool, parsed: Options) -> None:
        self._gp, self._parsed = gp, parsed
        self.translation: Translation | None = None
        try:
            self.translation = Signomial2Ggp(gp=gp).apply(problem)[1]
        except Unsupported:
            self._convex = Convex.of(problem, gp)
            if self._convex is None:
                raise
            check_data(problem)
            self._core_first = False
        else:
            steered = parsed.node_limit is not None or parsed.local
            convex = None if steered else Convex.of(problem, gp)
            self._convex = None if convex is None or convex.discrete else convex
            self._core_first = self._convex is None or self._convex.suits_core()

    def solve(
        self, backend: CvxpySolver, deadline: Deadline, options: dict[str, Any], warm_start: bool
    ) -> ggp.Result | Handed:
        convex, translation = self._convex, self.translation
        if translation is None:
            assert convex is not None
            return convex.solve(backend, self._parsed, deadline, optional=False)

        def core(start: Any, **limits: Any) -> ggp.Result:
            if deadline.remaining < math.inf:
                limits["time_limit"] = deadline.remaining
            return ggp.solve(
                translation.problem, start=start, **{"convex_solver": backend, **options, **limits}
            )

        start = translation.start if warm_start else None
        if convex is None:
            return core(start)
        result = core(start, node_limit=PATIENCE) if self._core_first else None
        if result is not None and not self._unsettled(result):
            return result
        handed = convex.solve(backend, self._parsed, deadline, optional=True)
        if result is None:
            if handed.result.status is Status.OPTIMAL or not deadline.remaining:
                return handed
            # Conic solvers call badly scaled problems infeasible, so the core gets a chance to refute that.
            result = core(start, node_limit=PATIENCE)
            if not self._unsettled(result) and result.status is not Status.TIME_LIMIT:
                return result
        if _settles(handed.result, result):
            seconds = result.seconds + handed.result.seconds
            return handed._replace(
                result=dataclasses.replace(handed.result, nodes=result.nodes, seconds=seconds)
            )
        return core(result.values) if result.status is Status.NODE_LIMIT else result  # that limit was ours

    def _unsettled(self, result: ggp.Result) -> bool:
        """Under `gp=True` only relative gaps count, and an infimum of 0 is unbounded, not a tiny optimum."""
        if self._gp and result.status is Status.OPTIMAL:
            return result.bound <= 0 or result.gap > max(self._parsed.rel_gap, 1e-6)
        return result.status in (Status.UNPROVEN, Status.NODE_LIMIT)


def _settles(handed: ggp.Result, earlier: ggp.Result) -> bool:
    """Whether CVXPY reached a verdict, and one that the core's point and bound do not refute."""
    sign = earlier.problem.sign
    if earlier.objective is not None and sign * handed.bound > sign * earlier.objective:
        return False
    if handed.status is Status.UNBOUNDED:
        return sign * earlier.bound <= sign * handed.bound
    if handed.objective is not None:
        return sign * earlier.bound <= sign * handed.objective + abs(handed.objective - handed.bound)
    return handed.status is Status.INFEASIBLE
