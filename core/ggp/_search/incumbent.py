"""The best point so far. Every candidate is judged here, on the problem as the user wrote it."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ggp._model.judge import Judge
from ggp._model.options import Options
from ggp._model.problem import Problem
from ggp._subsolvers.protocols import Vector


class Incumbent:
    """`value` is the minimised objective, sign * objective, and is +inf while there is no point."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._sign, self._options = problem, problem.sign, options
        self._lower, self._upper = np.array([v.interval for v in problem.variables]).reshape(-1, 2).T
        self._integer = np.array([v.integer for v in problem.variables], dtype=bool)
        self.point: Vector | None = None
        self.value = math.inf

    @cached_property
    def _judge(self) -> Judge:
        """Built on first use, so that a large model meets its time limit before that."""
        return Judge(self._problem)

    def offer(self, point: Vector, allowance: float = 0.0) -> bool:
        """Take a feasible point that is better than the incumbent, or worse by less than `allowance`."""
        point = np.clip(np.where(self._integer, np.round(point), point), self._lower, self._upper) + 0.0
        objective, violation = self._judge(point.tolist())
        if (
            violation > self._options.feasibility_tolerance
            or self._sign * objective >= self.value + allowance
        ):
            return False
        self.point, self.value = point, self._sign * objective
        return True

    def short_of(self, share: float) -> float:
        """The incumbent's value less a share of the gap that is allowed."""
        return (
            self.value if self.point is None else self.value - share * self._options.allowed_gap(self.value)
        )

    @property
    def target(self) -> float:
        """Only a point below this is worth reporting."""
        return self.short_of(0.05)

    @property
    def cutoff(self) -> float:
        """Only a point below this would be worth finding. The share leaves room for the last polish."""
        return self.short_of(0.98)
