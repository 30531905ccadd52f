"""The best point so far. Every candidate is judged here, on the problem as the user wrote it."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ggp._model.gap import Gap
from ggp._model.judge import Judge
from ggp._model.options import Options
from ggp._model.problem import Problem
from ggp._model.restoration import restored
from ggp._subsolvers.protocols import Vector

EXACT = 1e-6  # of the tolerance: a point that leans on no more of it counts as exact


class Incumbent:
    """`value` is the minimised objective, sign * objective, and is +inf while there is no point.

    While `strict`, the best point that needs the tolerance is only kept in `reserve`. `refusals` counts the
    points that would have been better, had they been taken.
    """

    def __init__(
        self, problem: Problem, options: Options, is_late: Callable[[], bool] = lambda: False
    ) -> None:
        self._problem, self._sign, self._is_late = problem, problem.sign, is_late
        self._tolerance = options.feasibility_tolerance
        self._lower, self._upper = np.array([v.interval for v in problem.variables]).reshape(-1, 2).T
        self._integer = np.array([v.integer for v in problem.variables], dtype=bool)
        self.gap = Gap(options)
        self.point: Vector | None = None
        self.reserve: Vector | None = None
        self.value = self._reserve_value = math.inf
        self.refusals, self.strict = 0, False

    @cached_property
    def _judge(self) -> Judge:
        """Built on first use, so that a large model meets its time limit before that."""
        return Judge(self._problem)

    def offer(self, point: Vector, allowance: float = 0.0, *, exactly: bool = False) -> bool:
        """Take a feasible point that is better than the incumbent, or worse by less than `allowance`.

        The tolerance serves only where Newton steps cannot meet the rows, and not at all if `exactly`.
        """
        point = np.clip(np.where(self._integer, np.round(point), point), self._lower, self._upper) + 0.0
        verdict = self._judge(point.tolist())
        if not self._sign * verdict.objective < self.value + allowance:
            return False
        if verdict.violation > 0:  # beside a large offset, even the least share is plain to see
            point, verdict = restored(self._judge, point, verdict, self._is_late)
        value = self._sign * verdict.objective
        if not (
            verdict.violation <= self._tolerance
            and value < self.value + allowance
            and self._judge.is_accurate(point.tolist(), verdict)
        ):
            self.refusals += 1
            return False
        if verdict.violation > EXACT * self._tolerance and (exactly or self.strict):
            if not exactly and value < self._reserve_value:
                self.reserve, self._reserve_value = point, value
            self.refusals += 1
            return False
        self.point, self.value = point, value
        if self.gap.is_wide:
            self.widen_gap()
        return True

    def forget(self) -> None:
        self.point, self.value = None, math.inf

    def widen_gap(self) -> None:
        self.gap.is_wide = True
        if self.point is not None:
            self.gap.allow_for(self._judge, self.point.tolist(), self.value)

    def short_of(self, share: float) -> float:
        """The incumbent's value less a share of the gap that is allowed."""
        return self.value if self.point is None else self.value - share * self.gap.allowed(self.value)

    @property
    def target(self) -> float:
        """Only a point below this is worth reporting."""
        return self.short_of(0.05)

    @property
    def cutoff(self) -> float:
        """Only a point below this would be worth finding. The share leaves room for the last polish."""
        return self.short_of(0.98)
