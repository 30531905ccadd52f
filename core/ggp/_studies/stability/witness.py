"""Unstable points: found in floating point, then proved by Routh's test in rational arithmetic."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from ggp._intervals.arithmetic import Array, Interval
from ggp._model.errors import ModelError
from ggp._studies.limits import Limits
from ggp._studies.stability.family import Family

Bounds = tuple[Fraction, Fraction]


class Witness:
    """The nearest point known to be unstable, and its scale, which bounds the margin from above."""

    def __init__(self, family: Family, limits: Limits) -> None:
        self._family, self._limits = family, limits
        self._random = np.random.default_rng(0)
        self.point: Array | None = None
        self.scale = math.inf
        nominal = family.exact_values(family.nominal)
        if nominal is None:
            raise ModelError("a coefficient is undefined at the nominal parameters: check their values")
        if nominal[0][0] <= 0 <= nominal[0][1]:
            raise ModelError(
                "the leading coefficient vanishes at the nominal parameters, so the system has no fixed "
                "order: move the nominal point, or drop that power of s"
            )
        self.sign = 1 if nominal[0][0] > 0 else -1
        self.nominally_stable = self.is_stable(family.nominal)
        if self.nominally_stable is False:
            self.point, self.scale = family.nominal, 0.0

    def is_stable(self, point: Array) -> bool | None:
        """A proof either way, or None. A leading coefficient that has reached zero counts as unstable."""
        values = self._family.exact_values(point)
        if values is None:
            return None
        return _routh(values if self.sign > 0 else [(-hi, -lo) for lo, hi in values])

    def explore(self, horizon: float) -> None:
        """Look along the rays to the corners, and along others at random, up to the scale `horizon`."""
        n = len(self._family.nominal)
        corners = np.unique(self._random.choice([-1.0, 1.0], (min(8 * 2**n, 512), n)), axis=0)
        rays = np.vstack([corners, np.clip(self._random.uniform(-2, 2, (32, n)), -1, 1)])
        if found := self._nearest(rays, horizon * 0.7 ** np.arange(48)):
            self._descend(*found)

    def sample(self, boxes: Interval) -> None:
        """Try a few points of boxes that the proof could not exclude."""
        family = self._family
        # A coefficient such as q**2 touches zero without crossing it, and only the round number shows that.
        step = 2.0 ** np.ceil(np.log2(boxes.width))
        round_point = np.clip(np.nan_to_num(np.round(boxes.middle / step) * step), boxes.lo, boxes.hi)
        corner = np.where(self._random.random(boxes.lo.shape) < 0.5, boxes.lo, boxes.hi)
        points = np.vstack([round_point, boxes.middle, corner])
        points = points[self._looks_unstable(points)]
        if len(points):
            point = points[family.least_scale(Interval.point(points)).argmin()]
            if self._offer(point):
                offset = point - family.nominal
                reach = np.where(offset < 0, family.minus, family.plus) * self.scale
                self._descend(np.nan_to_num(offset / reach), self.scale)

    def _descend(self, ray: Array, scale: float) -> None:
        """Move towards the nominal point by a random search over rays, then prove the result."""
        family = self._family
        for spread in 0.75 ** np.arange(24):
            if self._limits.expired():
                break
            moves = self._random.normal(0, spread, (24, len(ray))) * (
                self._random.random((24, len(ray))) < 0.6
            )
            rays = np.vstack([ray, np.clip(ray + moves, -1, 1)])
            ray, scale = self._nearest(rays, scale * (1 - 0.5 * 0.4 ** np.arange(16))) or (ray, scale)
        low = 0.0
        for _ in range(8):
            grid = np.linspace(low, scale, 65)[1:]
            bad = self._looks_unstable(family.along(ray, grid[:, None]))
            first = int(bad.argmax()) if bad.any() else len(grid) - 1
            low, scale = grid[first - 1] if first else low, grid[first]
        # The round scale comes first, so that a margin of exactly 1 is reported as that.
        for trial in (float(f"{scale:.11g}"), *(scale * (1 + 10.0**-k) for k in (11, 9, 7, 5, 3))):
            if self._offer(family.along(ray, trial)) or (family.large and self._limits.expired()):
                return

    def _nearest(self, rays: Array, scales: Array) -> tuple[Array, float] | None:
        points = self._family.along(rays, scales[:, None, None]).reshape(-1, rays.shape[1])
        bad = self._looks_unstable(points).reshape(len(scales), len(rays))
        if not bad.any():
            return None
        row = np.where(bad.any(axis=1), scales, np.inf).argmin()
        return rays[bad[row].argmax()], float(scales[row])

    def _looks_unstable(self, points: Array) -> Array:
        rows = self.sign * self._family.values(points)
        finite, bad = np.isfinite(rows).all(axis=0), np.zeros(len(points), bool)
        for k in range(len(rows)):
            bad |= rows[k] <= 0
            if k + 3 < len(rows):
                rows[k + 2 : -1 : 2] -= rows[k] / rows[k + 1] * rows[k + 3 :: 2]
        return bad & finite

    def _offer(self, point: Array) -> bool:
        family, scale = self._family, Fraction(0)
        for x, nominal, minus, plus in zip(point, family.nominal, family.minus, family.plus, strict=True):
            if x != nominal:
                scale = max(
                    scale, abs(Fraction(x) - Fraction(nominal)) / Fraction(plus if x > nominal else minus)
                )
        if scale >= self.scale or self.is_stable(point) is not False:
            return False
        above = float(scale) if float(scale) >= scale else math.nextafter(float(scale), math.inf)
        self.point, self.scale = point, above
        return True


def _routh(coefficients: list[Bounds]) -> bool | None:
    """Whether the first column of Routh's table is positive; None if the bounds are too wide to tell."""
    rows = list(coefficients)
    if any(hi <= 0 for _, hi in rows):
        return False
    for k in range(len(rows)):
        if rows[k][0] <= 0:
            return False if rows[k][1] <= 0 else None
        for j in range(k + 1, len(rows) - 1, 2) if k else ():
            taken = [a / b * c for a in set(rows[k - 1]) for b in set(rows[k]) for c in set(rows[j + 1])]
            rows[j] = _shortened(rows[j][0] - max(taken), rows[j][1] - min(taken))
    return True


def _shortened(lo: Fraction, hi: Fraction) -> Bounds:
    """Inexact bounds rounded outward, because their digits would double with every row."""
    if lo == hi:
        return lo, hi
    width = hi - lo
    step = Fraction(2) ** (width.numerator.bit_length() - width.denominator.bit_length() - 20)
    return math.floor(lo / step) * step, math.ceil(hi / step) * step
