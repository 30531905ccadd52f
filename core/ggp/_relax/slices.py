"""Which slices of the log-ratios' ranges are worth trying to remove. No bound rests on these choices."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ggp._form.form import Form
from ggp._relax.log_program import LogProgram, Relaxation
from ggp._subsolvers.protocols import Vector

PASS_RATIOS = 16  # that are narrowed in one pass
WORTH_NARROWING = 0.03  # of the worst ratio's score
WORTH_REPEATING = 0.05  # the share of the gap that a pass must close
WORTH_SLICING = 0.1  # or else the share of its slices that it must remove
UNPRICED = 0.3  # of the gap is blamed on an overshoot whatever its price, which may be degenerate
WIDEST_GAP = 0.3  # in logarithms; tolerances follow the gap up to here
SLICE_SHARES = 0.35, 0.5, 0.85  # least, first and most: of the way from a range's end to the best point
NEARLY_EXACT = 1e-3  # an overshoot below which the chords explain little of the gap


class Slices:
    """`queue` has the (ratio, end) still to be tried in this pass, which began at the level `before`.

    Slices are cut towards `focus`, the columns' values at the best point.
    """

    def __init__(self, form: Form) -> None:
        self._form = form
        self.focus: Vector | None = None
        self.queue, self.before = deque[tuple[int, int]](), -math.inf
        self._removed: list[bool] = []  # for each slice of the pass, whether all of it went
        self._shares: dict[tuple[int, int], float] = {}

    def refined(self, program: LogProgram, gap: float, deadline: float) -> Relaxation:
        """The program's solution, with as many tangents as this gap calls for."""
        enough = max(0.01 * min(gap, WIDEST_GAP), 2e-6)
        found = program.refined(5, enough, deadline)
        if found.point is not None and found.level > -math.inf:
            # Where the chords explain little of the gap, only more tangents can.
            gap = min(program.box.ranges()[1][self._form.objective] - found.level, WIDEST_GAP)
            if gap > 0 and program.overshoot(found.point).max(initial=0.0) < NEARLY_EXACT:
                found = program.refined(20, max(1e-3 * gap, 1e-7), deadline)
        return found

    def scores(self, program: LogProgram, found: Relaxation, cutoff: float) -> Vector:
        """About what each ratio's chord costs the bound."""
        assert found.point is not None
        point, gap = found.point, min(max(cutoff - found.level, 1e-9), WIDEST_GAP)
        if found.solution.ray is not None:
            ray = found.solution.ray
            point = point + self._form.matrix @ (10 * ray / np.abs(ray).max())
        overshoot = program.overshoot(point)
        return program.prices(found) * overshoot + UNPRICED * gap * overshoot / (1 + overshoot)

    def plan(self, program: LogProgram, found: Relaxation, cutoff: float) -> None:
        """Begin a pass."""
        self.queue.clear()
        self._removed, self.before = [], found.level
        if found.point is not None and cutoff < math.inf:
            scores = self.scores(program, found, cutoff)
            order = np.argsort(-scores, kind="stable")[:PASS_RATIOS].tolist()
            self.queue += [
                (k, end) for k in order if scores[k] > WORTH_NARROWING * scores.max() for end in (0, 1)
            ]

    def cut(
        self, k: int, end: int, column: int, least: float, most: float, found: Relaxation
    ) -> float | None:
        """Where the slice at ratio k's lower (0) or upper (1) end stops, unless it would be too thin."""
        centre = math.nan if self.focus is None else self.focus[column]
        if not least < centre < most:
            centre = min(max(0.0 if found.point is None else found.point[column], least), most)
        near, far = _angle(centre), _angle(most if end else least)
        if not abs(near - far) > 0.1 * (_angle(most) - _angle(least)) > 1e-8:
            return None
        cut = 2 * math.log(math.tan(far + self._shares.get((k, end), SLICE_SHARES[1]) * (near - far)))
        return cut if least < cut < most else None

    def learn(self, k: int, end: int, *, removed: bool) -> None:
        self._removed.append(removed)
        share = self._shares.get((k, end), SLICE_SHARES[1]) * (1.5 if removed else 0.7)
        self._shares[k, end] = min(max(share, SLICE_SHARES[0]), SLICE_SHARES[2])

    def has_gained(self, level: float, cutoff: float) -> bool:
        """Whether the pass, which has ended at this level, is worth repeating."""
        gained = not level - self.before < WORTH_REPEATING * (cutoff - self.before)
        return level > -math.inf and (gained or sum(self._removed) > WORTH_SLICING * len(self._removed))


def _angle(ratio: float) -> float:
    """A log-ratio on a finite scale, on which equal steps give chords of about equal error."""
    return math.atan(math.exp(0.5 * min(max(ratio, -600.0), 600.0)))
