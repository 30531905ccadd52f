"""The coefficients of a series: exact fractions, or ranges where a value is irrational or varies."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from ggp._intervals.arithmetic import Interval

MAX_BITS = 100_000  # of an exact power


class Unknown(ArithmeticError):
    """A value is undefined, or its series does not show how it behaves."""


@dataclass(frozen=True, slots=True)
class Range:
    """Some number in [lo, hi]. The ends are floats, held as fractions so that they combine exactly."""

    lo: Fraction
    hi: Fraction

    def __add__(self, other: Coefficient) -> Coefficient:
        lo, hi = ends(other)
        return between(self.lo + lo, self.hi + hi)

    def __mul__(self, other: Coefficient) -> Coefficient:
        corners = [a * b for a in (self.lo, self.hi) for b in ends(other)]
        return between(min(corners), max(corners))

    __radd__, __rmul__ = __add__, __mul__


Coefficient: TypeAlias = Fraction | Range


def ends(c: Coefficient) -> tuple[Fraction, Fraction]:
    return (c.lo, c.hi) if isinstance(c, Range) else (c, c)


def between(lo: Fraction, hi: Fraction) -> Coefficient:
    return lo if lo == hi else Range(Fraction(_below(lo)), Fraction(-_below(-hi)))


def added(parts: list[Coefficient]) -> Coefficient:
    """Exact parts go over one denominator, since reducing a long fraction is what takes the time."""
    if len(parts) <= 2:
        return parts[0] if len(parts) == 1 else parts[0] + parts[1]
    exact = [c for c in parts if not isinstance(c, Range)]
    common = math.lcm(*(c.denominator for c in exact))
    result: Coefficient = Fraction(sum(c.numerator * (common // c.denominator) for c in exact), common)
    for c in parts:
        result = c + result if isinstance(c, Range) else result
    return result


def enclosed(function: Callable[[Interval], Interval], c: Coefficient) -> Coefficient:
    lo, hi = ends(c)
    with np.errstate(all="ignore"):
        image = function(Interval(np.float64(_below(lo)), np.float64(-_below(-hi))))
    return between(Fraction(float(image.lo)), Fraction(float(image.hi)))  # OverflowError if infinite


def raised(c: Coefficient, exponent: Fraction) -> Coefficient:
    """c ** exponent for c >= 0, where it is monotone."""
    if isinstance(c, Range):
        corners = [*ends(raised(c.lo, exponent)), *ends(raised(c.hi, exponent))]
        return between(min(corners), max(corners))
    if c < 0 or (c == 0 and exponent < 0):
        raise Unknown
    if c in (0, 1):
        return c
    top, bottom = exponent.as_integer_ratio()
    if bottom <= 64 and abs(top) * (c.numerator.bit_length() + c.denominator.bit_length()) <= MAX_BITS:
        root = c if bottom == 1 else Fraction(float(c) ** (1 / bottom))
        if root**bottom == c:
            return root**top
    return enclosed(Interval.exp, enclosed(Interval.log, c) * exponent)


def _below(x: Fraction) -> float:
    nearest = float(x)
    return nearest if nearest <= x else math.nextafter(nearest, -math.inf)
