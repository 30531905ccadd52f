"""Bounds on the optimum against log|C|, built by adding one stage at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ggp._intervals.arithmetic import LIBRARY, Array
from ggp._studies.limits import Limits, Stopped
from ggp._studies.sequential.polyline import Polyline, Sharing, convolve
from ggp._studies.sequential.stage import Stage

MAX_KNOTS = 200_000  # of all stages together


class Envelope:
    """A bound below the optimum (sign 1) or above it (sign -1).

    Only the best curve of the stages so far is carried on, so combinations of bounds that lose are never
    extended.
    """

    def __init__(
        self,
        stages: Sequence[Stage],
        parts: list[Polyline],
        sign: int,
        grid: float,
        check: Callable[[], None],
    ) -> None:
        self.parts = parts
        self.line = self.parts[0]
        self._sharings: list[Sharing] = []
        for part in self.parts[1:]:
            self.line, sharing = convolve(self.line, part, grid, check)
            self._sharings.append(sharing)
        # The ends of the polylines and log|C| are both rounded, and no slope exceeds the steepest h.
        shift = sum(stage.misplacement(grid) for stage in stages) + LIBRARY * np.abs(self.line.knots).max()
        self.margin = sign * (self.line.error + 4 * shift * max(stage.steepest for stage in stages))

    def __call__(self, total: Array) -> Array:
        return self.line(total) - self.margin

    def shares(self, total: Array) -> list[Array]:
        """Each stage's y at the optimum of the polylines."""
        shares = []
        for sharing in self._sharings[::-1]:
            shares.append(sharing.second_share(total))
            total = total - shares[-1]
        return [total, *shares[::-1]]


def envelopes(
    stages: Sequence[Stage], tolerance: float, limits: Limits
) -> tuple[Envelope, Envelope, float, str]:
    """The lower and upper envelopes, their greatest distance, and the status.

    Raises `Stopped` if a limit leaves no time for even the crudest.
    """
    reach = 1 + sum(float(stage.ends.y.size.max()) for stage in stages)
    grid = 2.0 ** (math.ceil(math.log2(reach)) - 51)

    def pair(bound: Callable[[Stage, int, float], Polyline], check: Callable[[], None]) -> list[Envelope]:
        return [
            Envelope(stages, [bound(s, sign, grid) for s in stages], sign, grid, check) for sign in (1, -1)
        ]

    stopped = None
    try:
        lower, upper = limits.enforce(lambda: pair(Stage.bound, limits.check))
    except Stopped as stop:
        (lower, upper), stopped = limits.close(lambda: pair(Stage.level, lambda: None)), stop.args[0]
    while True:
        totals = np.union1d(lower.line.knots, upper.line.knots)
        gaps = upper(totals) - lower(totals)
        gap = float(gaps.max())
        if gap <= tolerance:
            return lower, upper, gap, "optimal"
        if status := stopped or limits.reached():
            return lower, upper, gap, status
        # The gap at a total is at most the sum of the stages' own gaps at the lower envelope's shares.
        aim = max(tolerance, gap / 300)  # a coarse envelope cannot tell which cells deserve fine ones
        wide = gaps > 0.9 * aim
        between = (0.5 * (totals[:-1] + totals[1:]))[wide[:-1] | wide[1:]]
        shares = lower.shares(np.append(totals[wide], between))
        local = [high(y) - low(y) for low, high, y in zip(lower.parts, upper.parts, shares, strict=True)]
        allowed = 0.8 * aim / len(stages)
        rounding = abs(lower.margin) + abs(upper.margin)
        if rounding > max(0.2 * tolerance, 0.3 * gap):
            return lower, upper, gap, "unproven"
        try:
            refined = False
            for stage, y, own in zip(stages, shares, local, strict=True):
                limits.check()
                refined |= stage.refine(y, own / allowed, grid)
            if not refined:
                return lower, upper, gap, "unproven"
            if sum(len(stage.knots) for stage in stages) > MAX_KNOTS:
                raise Stopped("memory_limit")
            lower, upper = limits.enforce(lambda: pair(Stage.bound, limits.check))
        except Stopped as stop:
            return lower, upper, gap, stop.args[0]
