"""Arrays of intervals, rounded outward. An overflow leaves an end infinite or NaN, which `finite` reports."""

from __future__ import annotations

from typing import Any

import numpy as np

from ggp._subsolvers.protocols import Vector

EPSILON = 2.3e-16
LIBRARY_ERROR = 2e-15  # relative, of numpy's exp and log


class Interval:
    """A number or an array as an operand is exact. It must stand on the right."""

    __slots__ = ("lower", "upper")

    def __init__(self, lower: Any, upper: Any = None) -> None:
        self.lower = np.asarray(lower, dtype=float)
        self.upper = self.lower if upper is None else np.asarray(upper, dtype=float)

    def __getitem__(self, index: Any) -> Interval:
        return Interval(self.lower[index], self.upper[index])

    def __neg__(self) -> Interval:
        return Interval(-self.upper, -self.lower)

    def __add__(self, other: Any) -> Interval:
        other = _interval(other)
        return _outward(self.lower + other.lower, self.upper + other.upper)

    def __sub__(self, other: Any) -> Interval:
        return self + -_interval(other)

    def __mul__(self, other: Any) -> Interval:
        other = _interval(other)
        p, q = self.lower * other.lower, self.upper * other.upper
        r, s = self.lower * other.upper, self.upper * other.lower
        least, most = np.minimum, np.maximum
        return _outward(least(least(p, q), least(r, s)), most(most(p, q), most(r, s)))

    def sum(self, axis: int = 0) -> Interval:
        error = EPSILON * self.lower.shape[axis] * self.size().sum(axis)
        return _outward(self.lower.sum(axis) - error, self.upper.sum(axis) + error)

    def exp(self) -> Interval:
        return Interval(np.exp(self.lower), np.exp(self.upper)).widened(LIBRARY_ERROR)

    def log(self) -> Interval:
        return Interval(np.log(self.lower), np.log(self.upper)).widened(LIBRARY_ERROR)

    def widened(self, share: float) -> Interval:
        return _outward(self.lower - share * np.abs(self.lower), self.upper + share * np.abs(self.upper))

    def middle(self) -> Vector:
        return np.clip(0.5 * self.lower + 0.5 * self.upper, self.lower, self.upper)

    def size(self) -> Vector:
        """The greatest absolute value."""
        return np.maximum(-self.lower, self.upper)

    def finite(self) -> bool:
        return bool((self.size() < 1e100).all())


def _interval(value: Any) -> Interval:
    return value if isinstance(value, Interval) else Interval(value)


def _outward(lower: Any, upper: Any) -> Interval:
    return Interval(np.nextafter(lower, -np.inf), np.nextafter(upper, np.inf))
