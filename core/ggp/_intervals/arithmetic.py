"""Interval arithmetic on arrays, rounded outward. Call it under `np.errstate(all="ignore")`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, Any]
Operand: TypeAlias = "Interval | Array | float"

EPS = 2.0**-52
TINY = 1e-300  # covers underflow
HUGE = 1e300  # an end that overflows inward is pulled back to this
LIBRARY = 8 * EPS  # covers NumPy's exp, log, power, sin and cos, whose vector forms err by up to 4 ulp


@dataclass(frozen=True, slots=True)
class Interval:
    """[lo, hi], elementwise. An operation encloses its results over the part of its domain that it meets.

    A number or an array may stand on the right of +, - and *, and is taken as exact.
    """

    lo: Any
    hi: Any

    @staticmethod
    def point(value: Any) -> Interval:
        value = np.asarray(value, dtype=float)
        return Interval(value, value)

    @property
    def middle(self) -> Array:
        return 0.5 * self.lo + 0.5 * self.hi

    @property
    def width(self) -> Array:
        return self.hi - self.lo

    @property
    def size(self) -> Array:
        return np.maximum(-self.lo, self.hi)

    @property
    def radius(self) -> Array:
        """No point is further than this from `middle`."""
        middle = self.middle
        return np.maximum(self.hi - middle, middle - self.lo) * (1 + 2 * EPS)

    @property
    def finite(self) -> Any:
        return np.isfinite(self.lo) & np.isfinite(self.hi)

    @property
    def moderate(self) -> bool:
        """Every end is so far from overflow that a product of three is finite."""
        return bool((self.size < 1e100).all())

    @property
    def holds_zero(self) -> Array:
        return (self.lo <= 0) & (self.hi >= 0)

    def __getitem__(self, index: Any) -> Interval:
        return Interval(self.lo[index], self.hi[index])

    def __neg__(self) -> Interval:
        return Interval(-self.hi, -self.lo)

    def __add__(self, other: Operand) -> Interval:
        other = _interval(other)
        if self is ZERO or other is ZERO:
            return other if self is ZERO else self
        return outward(self.lo + other.lo, self.hi + other.hi)

    def __sub__(self, other: Operand) -> Interval:
        return self + -other

    def __mul__(self, other: Operand) -> Interval:
        other = _interval(other)
        if self is ZERO or other is ONE:
            return self
        if other is ZERO or self is ONE:
            return other
        a, b, c, d = self.lo, self.hi, other.lo, other.hi
        ac, ad, bc, bd = a * c, a * d, b * c, b * d
        # fmin and fmax pass over 0 * inf; the signs then restore the zero that it stands for.
        lo = np.fmin(np.fmin(ac, ad), np.fmin(bc, bd)) - TINY
        hi = np.fmax(np.fmax(ac, ad), np.fmax(bc, bd)) + TINY
        zero = ((a == 0) & (b == 0)) | ((c == 0) & (d == 0))
        lo = np.where(zero | ((a >= 0) & (c >= 0)) | ((b <= 0) & (d <= 0)), np.fmax(lo, 0.0), lo)
        hi = np.where(zero | ((a >= 0) & (d <= 0)) | ((b <= 0) & (c >= 0)), np.fmin(hi, 0.0), hi)
        return outward(lo, hi)

    def __truediv__(self, other: Interval) -> Interval:
        return self * other.power(-1.0)

    def __and__(self, other: Interval) -> Interval:
        """The intersection, with lo > hi where it is empty. A NaN end gives way to the other's."""
        return Interval(np.fmax(self.lo, other.lo), np.fmin(self.hi, other.hi))

    def __or__(self, other: Interval) -> Interval:
        return Interval(np.minimum(self.lo, other.lo), np.maximum(self.hi, other.hi))

    def scaled(self, factor: float) -> Interval:
        if factor == 0 or self is ZERO:
            return ZERO
        if factor < 0:
            return -self.scaled(-factor)
        if factor == 1:
            return self
        return outward(factor * self.lo - TINY * (self.lo != 0), factor * self.hi + TINY * (self.hi != 0))

    def sum(self, axis: int = 0) -> Interval:
        """In any order, adding n numbers errs by less than n * EPS * (the sum of their sizes)."""
        error = EPS * self.lo.shape[axis] * self.size.sum(axis)
        return outward(self.lo.sum(axis) - error, self.hi.sum(axis) + error)

    def widened(self, share: float) -> Interval:
        return outward(self.lo, self.hi, share + 2 * EPS)

    def abs(self) -> Interval:
        return Interval(np.maximum(np.maximum(self.lo, -self.hi), 0.0), self.size)

    def exp(self) -> Interval:
        return outward(np.maximum(np.exp(self.lo) - TINY, 0.0), np.exp(self.hi) + TINY, LIBRARY)

    def log(self) -> Interval:
        return outward(np.log(np.maximum(self.lo, 0.0)), np.log(np.maximum(self.hi, TINY)), LIBRARY)

    def power(self, p: float) -> Interval:
        if p == 0 or p == 1:
            return self if p else ONE
        if p != math.floor(p):
            # The wider margin lets p itself be a rounded difference, as in a derivative: |log x| < 750.
            rounding = LIBRARY + 750 * EPS * abs(p)
            return _positive_power(np.maximum(self.lo, 0.0), np.maximum(self.hi, 0.0), p, rounding)
        size = self.abs()
        even = _positive_power(size.lo, size.hi, p, LIBRARY)
        if p % 2 == 0:
            return even
        across = WHOLE
        if p > 0:
            below, above = np.abs(self.lo) ** p + TINY, np.abs(self.hi) ** p + TINY
            across = outward(-below, above, LIBRARY)
        return where(self.lo >= 0, even, where(self.hi <= 0, -even, across))

    def sin(self) -> Interval:
        return self._wave(np.sin, 0.25)

    def cos(self) -> Interval:
        return self._wave(np.cos, 0.0)

    def _wave(self, function: Any, crest: float) -> Interval:
        """The range of a unit wave whose crests lie `crest` of a turn past each whole turn."""
        margin = LIBRARY * (1 + self.size)
        first, last = self.lo / math.tau - crest - margin, self.hi / math.tau - crest + margin
        a, b = function(self.lo), function(self.hi)
        ends = outward(np.minimum(a, b), np.maximum(a, b), LIBRARY)
        lo = np.where(np.ceil(first - 0.5) <= last - 0.5, -1.0, np.fmax(ends.lo, -1.0))
        return Interval(lo, np.where(np.ceil(first) <= last, 1.0, np.fmin(ends.hi, 1.0)))


WHOLE = Interval(np.float64(-np.inf), np.float64(np.inf))
# Most derivatives are one of these two, and the operations recognise them by identity.
ZERO, ONE = Interval.point(0.0), Interval.point(1.0)


def outward(lo: Any, hi: Any, rounding: float = EPS) -> Interval:
    """Widen by a relative error. Zero stays exact, and a NaN end becomes infinite."""
    lo, hi = np.minimum(lo, HUGE), np.maximum(hi, -HUGE)
    return Interval(np.fmax(lo - rounding * np.abs(lo), -np.inf), np.fmin(hi + rounding * np.abs(hi), np.inf))


def where(mask: Any, chosen: Interval, other: Interval) -> Interval:
    return Interval(np.where(mask, chosen.lo, other.lo), np.where(mask, chosen.hi, other.hi))


def joined(parts: list[Interval]) -> Interval:
    return Interval(np.concatenate([p.lo for p in parts]), np.concatenate([p.hi for p in parts]))


def halves(boxes: Interval, axes: Array) -> Interval:
    """Each box, one a row, cut across its axis: all the lower halves, then all the upper ones."""
    cut, middle = np.arange(boxes.lo.shape[1]) == axes[:, None], boxes.middle
    lower = Interval(boxes.lo, np.where(cut, middle, boxes.hi))
    return joined([lower, Interval(np.where(cut, middle, boxes.lo), boxes.hi)])


def _interval(value: Operand) -> Interval:
    return value if isinstance(value, Interval) else Interval.point(value)


def _positive_power(lo: Any, hi: Any, p: float, rounding: float) -> Interval:
    lo, hi = np.abs(lo), np.abs(hi)  # a negative zero would give -inf
    least, most = (lo**p, hi**p + TINY * (hi > 0)) if p > 0 else (hi**p, lo**p + TINY)
    return outward(np.maximum(least - TINY, 0.0), most, rounding)
