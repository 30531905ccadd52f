"""The proof of a margin: exclude crossings box by box, nearest to the nominal point first.

Roots move continuously while the degree holds. So if the nominal polynomial is stable, and no point of a box
around it has an imaginary root or a vanishing leading coefficient, then the whole box is stable.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import partial

import numpy as np

from ggp._intervals.arithmetic import Array, Interval, halves, joined
from ggp._studies.limits import Limits, Stopped
from ggp._studies.stability.exclusion import Pair, crossing_pairs
from ggp._studies.stability.family import Family
from ggp._studies.stability.witness import Witness

BATCH_ENTRIES = 100_000  # Bernstein coefficients in one batch
MAX_OPEN = 2_000_000
RESOLUTION = 1e-13


class Search:
    """Each pair keeps its own open boxes, whose columns are the parameters and then the frequency."""

    def __init__(self, family: Family, witness: Witness, rel_gap: float, horizon: float) -> None:
        self._family, self._witness, self._rel_gap = family, witness, rel_gap
        self._goal = horizon  # the scale to prove, which only falls
        self.obstacle: Array | None = None  # a point that could be neither excluded nor proved unstable
        nominal = np.abs(family.values(family.nominal[None])[:, 0])
        typical = np.nan_to_num(
            (np.log2(nominal[-1]) - np.log2(nominal[0])) / (len(nominal) - 1), posinf=0, neginf=0
        )
        self._pairs = crossing_pairs(family.coefficients, len(family.depends), Fraction(2) ** round(typical))
        self._open = [self._region()[None] for _ in self._pairs]

    @property
    def lower_bound(self) -> float:
        """Every point at a smaller scale is stable."""
        return float(min(self._goal, *(self._scales(boxes).min(initial=math.inf) for boxes in self._open)))

    def run(self, limits: Limits) -> str | None:
        """Search until done, or until a limit, whose status is returned."""
        try:
            return self._run(limits)
        except Stopped as stop:
            return str(stop)

    def _run(self, limits: Limits) -> str | None:
        """A limit may cut short only the steps that leave the open boxes as they are."""
        limits.enforce(partial(self._witness.explore, self._goal))
        self._aim(self._witness.scale)
        while True:
            scales = [self._scales(boxes) for boxes in self._open]
            if not any(map(len, scales)):
                return None
            if status := limits.reached() or ("memory_limit" if sum(map(len, scales)) > MAX_OPEN else None):
                return status
            k = int(np.argmin([s.min(initial=math.inf) for s in scales]))
            pair, boxes = self._pairs[k], self._open[k]
            # Among equals the newest go first, which reaches an obstacle without a level-by-level sweep.
            order = np.argsort(scales[k], kind="stable")
            count = limits.batch(min(max(BATCH_ENTRIES // pair.entries, 1), 512, len(order)))
            limits.nodes += count
            children, stuck = limits.enforce(partial(self._examine, pair, boxes[order[:count]]))
            self._open[k] = joined([children, boxes[order[count:]]])
            self._aim(self._witness.scale)
            if len(stuck.lo):
                nearest = self._scales(stuck).argmin()
                if self._aim(self._scales(stuck)[nearest]):
                    self.obstacle = stuck.middle[nearest, :-1]

    def _scales(self, boxes: Interval) -> Array:
        return self._family.least_scale(boxes[:, :-1])

    def _region(self) -> Interval:
        box = self._family.box(self._goal)
        return Interval(np.append(box.lo, 0.0), np.append(box.hi, 1.0))

    def _aim(self, scale: float) -> bool:
        """Lower the goal to just short of `scale`, but not past 1 needlessly: that decides robustness."""
        goal = scale * (1 - 0.9 * self._rel_gap)
        if scale > 1 + 1e-9:
            goal = max(goal, 0.5 * (1 + scale))
        if not goal < self._goal:
            return False
        self._goal, self.obstacle = goal, None
        clipped = [boxes & self._region() for boxes in self._open]
        self._open = [b[(b.width >= 0).all(axis=1) & (self._scales(b) < goal)] for b in clipped]
        return True

    def _examine(self, pair: Pair, boxes: Interval) -> tuple[Interval, Interval]:
        """The halves of the boxes that may hold a zero, and the places where halving cannot help."""
        family = self._family
        symbols = family.symbols(boxes[:, :-1])
        excluded, blame = pair.examine(
            Interval(np.hstack([symbols.lo, boxes.lo[:, -1:]]), np.hstack([symbols.hi, boxes.hi[:, -1:]]))
        )
        defined = symbols.finite.all(axis=1)
        keep = ~(excluded & defined)
        boxes, blame, defined = boxes[keep], blame[keep], defined[keep]
        if not keep.any():
            return boxes, boxes
        self._witness.sample(boxes[:, :-1])

        # An atom's blame goes to the parameters in it, by their widths.
        region, n = self._region(), len(family.parameters)
        share = np.nan_to_num(boxes.width / region.width)
        weights = family.depends * share[:, None, :-1]
        weights = np.nan_to_num(weights / weights.sum(axis=2, keepdims=True))
        score = np.hstack([(blame[:, None, :-1] @ weights)[:, 0], blame[:, -1:]])
        used = np.append(family.depends[[a for a in pair.axes if a < len(family.depends)]].any(axis=0), False)
        used[-1] = len(family.depends) in pair.axes
        used = np.where(defined[:, None], used, np.append(family.depends[n:].any(axis=0), False))
        score = np.where(defined[:, None] & np.isfinite(score), score, 0.0)
        # The second term keeps a wide side from being passed over for ever.
        score = score / (score.max(axis=1, keepdims=True) + 1e-300) + 0.01 * share
        floor = np.append(1e-3 * np.minimum(region.width[:-1], family.minus + family.plus), 1e-30)
        splittable = used & (boxes.width > RESOLUTION * np.maximum(boxes.size, floor))
        split = splittable.any(axis=1)
        centres = Interval.point(boxes.middle[~defined])
        undefined = centres[~family.symbols(centres[:, :-1]).finite.all(axis=1)]
        axes = np.where(splittable, score, -1.0).argmax(axis=1)
        return halves(boxes[split], axes[split]), joined([boxes[~split], undefined])
