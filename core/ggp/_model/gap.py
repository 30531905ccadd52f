"""How far the bound may lie from a point for the point to count as optimal.

A relative gap cannot prove an optimum of zero, and a fixed absolute one passes any point of an objective in
small units. So unless the user gives `abs_gap`, it follows the objective's scale. That scale is a guess, so
the search tries a far narrower gap first, and widens it only once it has proved hard.
"""

from __future__ import annotations

from collections.abc import Callable

from ggp._model.judge import Judge
from ggp._model.options import Options

USUAL_GAP = 1e-6  # of an objective in ordinary units
SCALE_SHARE = 1e-5  # of the scale of one in small units
FIRST_SHARE = 1e-3  # of either, until the search proves hard


class Gap:
    """`scale` gives the objective's typical size. It is called only for an objective near zero."""

    def __init__(self, options: Options) -> None:
        self._relative, self._given = options.rel_gap, options.abs_gap
        self.scale: Callable[[], float] = lambda: 0.0
        self.is_wide, self._blur = False, 0.0

    def allowed(self, objective: float) -> float:
        relative = self._relative * abs(objective)
        if self._given is not None:
            return max(relative, self._given)
        share = 1.0 if self.is_wide else FIRST_SHARE
        if relative >= share * USUAL_GAP:
            return max(relative, self._blur)
        return max(relative, self._blur, share * min(USUAL_GAP, SCALE_SHARE * self.scale()))

    def is_own_choice(self, objective: float, bound: float) -> bool:
        """Whether a proof rests on an absolute gap that the user has not given."""
        return self._given is None and abs(objective - bound) > self._relative * abs(objective)

    def allow_for(self, judge: Judge, point: list[float], objective: float) -> None:
        """In large units, an objective that cannot be told from zero at this point gets a gap to match."""
        if self._given is not None:
            return
        play = [
            min(1e-11 * abs(x), 1e-9 * (v.interval[1] - v.interval[0]))
            for v, x in zip(judge.problem.variables, point, strict=True)
        ]
        if abs(objective) <= (blur := 10 * judge.noise(point, play)):
            self._blur = max(self._blur, min(2 * blur, USUAL_GAP * self.scale()))
