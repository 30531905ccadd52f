"""How a function of t behaves as t grows: a sum of terms c * exp(r * t) * t ** p * log(t) ** q.

A series is no approximation. For all large t the function equals the sum, with each `Range` standing for a
number in it that may vary with t. Every rule below rests on one fact: if u tends to 0, then for all large t
it lies within any margin of 0. An operation raises an `ArithmeticError` unless it is defined for all large t.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import partial, reduce
from typing import TypeAlias

from ggp._intervals.arithmetic import Interval
from ggp._intervals.monotone import image
from ggp._model.elementary import DOMAINS
from ggp._unboundedness.coefficient import (
    MAX_BITS,
    Coefficient,
    Range,
    Unknown,
    added,
    between,
    enclosed,
    ends,
    raised,
)

Order: TypeAlias = tuple[Fraction | int, Fraction | int, Fraction | int]  # (r, p, q): the greater outgrows
Term: TypeAlias = tuple[Order, Coefficient]
Series: TypeAlias = tuple[Term, ...]  # by falling order, with no zeros; only the last may have a Range

LONGEST = 10  # terms
MARGIN = Fraction(1, 2**50)
UNIT = Fraction(1)
STILL: Order = (0, 0, 0)
LINEAR: Order = (0, 1, 0)
LOGARITHMIC: Order = (0, 0, 1)
ONE: Series = ((STILL, UNIT),)
NEARLY_ONE = Range(1 - MARGIN, 1 + MARGIN)


def monomial(c: Fraction | float, power: Fraction | int = 0) -> Series:
    """c * t ** power"""
    return (((0, power, 0), Fraction(c)),) if c else ()


def total(terms: Iterable[Term]) -> Series:
    """Terms that are cut off are o(1) times the last one kept, whose coefficient widens to cover them."""
    groups: dict[Order, list[Coefficient]] = {}
    for order, c in terms:
        groups.setdefault(order, []).append(c)
    kept = sorted(((order, c) for order, group in groups.items() if (c := added(group))), reverse=True)
    for k, (order, c) in enumerate(kept[:-1]):
        if isinstance(c, Range) or k == LONGEST - 1:
            (lo, hi), (least, most) = ends(c), ends(kept[k + 1][1])
            margin = MARGIN * max(-lo, hi)
            return (*kept[:k], (order, between(lo - margin * (least <= 0), hi + margin * (most >= 0))))
    return tuple(kept)


def scaled(s: Series, factor: Coefficient) -> Series:
    return total((order, c * factor) for order, c in s)


def minus(left: Series, right: Series) -> Series:
    return total((*left, *((order, c * -UNIT) for order, c in right)))


def times(left: Series, right: Series) -> Series:
    return total(((a[0] + b[0], a[1] + b[1], a[2] + b[2]), _short(c * d)) for a, c in left for b, d in right)


def is_positive(s: Series) -> bool:
    return bool(s) and ends(s[0][1])[0] > 0


def is_negative(s: Series) -> bool:
    return bool(s) and ends(s[0][1])[1] < 0


def is_nonnegative(s: Series) -> bool:
    return not s or ends(s[0][1])[0] >= 0


def falls(s: Series) -> bool:
    """Whether it tends to minus infinity."""
    return is_negative(s) and s[0][0] > STILL


def absolute(s: Series) -> Series:
    if is_nonnegative(s):
        return s
    lo, hi = ends(s[0][1])
    return minus((), s) if hi <= 0 else ((s[0][0], between(Fraction(0), max(-lo, hi))),)


def maximum(left: Series, right: Series) -> Series:
    if is_nonnegative(rise := minus(right, left)):
        return right
    if is_nonnegative(minus((), rise)):
        return left
    return scaled(total((*left, *right, *absolute(rise))), UNIT / 2)


def power(s: Series, exponent: Fraction) -> Series:
    """Beyond small whole exponents e: (1 + u) ** e = 1 + e * u * (1 + o(1))."""
    if exponent == 1 or (not s and exponent > 0):
        return s
    if exponent % 2 == 0:
        s = absolute(s)
    if exponent.denominator == 1 and 1 < exponent <= 8:
        return times(s, power(s, exponent - 1))
    if exponent % 2 == 1 and is_negative(s):
        return minus((), power(minus((), s), exponent))
    if not s:
        raise Unknown
    (r, p, q), c = s[0]
    lead = (((r * exponent, p * exponent, q * exponent), raised(c, exponent)),)
    return times(lead, total((*ONE, *scaled(_excess(s), NEARLY_ONE * exponent))))


def exp(s: Series) -> Series:
    """exp(r * t + p * log(t) + c + u) = exp(r * t) * t ** p * exp(c) * (1 + u * (1 + o(1)))."""
    large = {order: c for order, c in s if order >= STILL}
    r, p, c = large.pop(LINEAR, 0), large.pop(LOGARITHMIC, 0), large.pop(STILL, None)
    if large or isinstance(r, Range) or isinstance(p, Range):
        if is_negative(s) and s[0][0] > LOGARITHMIC:  # it vanishes faster than any power
            return (((0, -64, 0), Range(Fraction(0), MARGIN)),)
        raise Unknown
    small = tuple(term for term in s if term[0] < STILL)
    lead = (((r, p, 0), UNIT if c is None else enclosed(Interval.exp, c)),)
    return times(lead, total((*ONE, *scaled(small, NEARLY_ONE))))


def log(s: Series) -> Series:
    """log(1 + u) = u * (1 + o(1)), and log(log(t)) = o(log(t))."""
    if not is_positive(s):
        raise Unknown
    (r, p, q), c = s[0]
    terms: list[Term] = [(LINEAR, Fraction(r)), (LOGARITHMIC, Fraction(p)), *scaled(_excess(s), NEARLY_ONE)]
    if q:
        terms.append((LOGARITHMIC, Range(-MARGIN, MARGIN)))
    if c != 1:
        terms.append((STILL, enclosed(Interval.log, c)))
    return total(terms)


def wave(s: Series, kind: str) -> Series:
    """sin or cos, of an argument that settles.

    sin(u) = u * (1 + o(1)) and cos(u) = 1 - u ** 2 / 2 * (1 + o(1)).
    """
    if not s or s[0][0] < STILL:
        if kind == "sin":
            return scaled(s, NEARLY_ONE)
        return minus(ONE, scaled(power(s, 2 * UNIT), NEARLY_ONE * (UNIT / 2)))
    if s[0][0] > STILL:
        raise Unknown
    return total([(STILL, enclosed(getattr(Interval, kind), s[0][1] * NEARLY_ONE))])


def log_sum_exp(terms: list[Series]) -> Series:
    """The largest term comes out first, so that no exponential grows."""
    top = reduce(maximum, terms)
    return total((*top, *log(total(part for s in terms for part in exp(minus(s, top))))))


def monotone(s: Series, kind: str) -> Series:
    """Any other function of one argument: its range over all that the argument can be for large t."""
    order, c = s[0] if s else (STILL, Fraction(0))
    if kind == "step":
        return ONE if is_nonnegative(s) else () if is_negative(s) else ((STILL, Range(Fraction(0), UNIT)),)
    if order > STILL and kind == "floor":
        return total((*s, (STILL, Range(-UNIT, Fraction(0)))))
    if order > STILL and kind in ("asinh", "acosh") and is_positive(s):  # both are within 1 of log(s)
        return total((*log(s), (STILL, Range(Fraction(0), UNIT))))
    if order > STILL and kind == "asinh" and is_negative(s):
        return minus((), monotone(minus((), s), kind))
    if order > STILL:
        if kind not in ("tanh", "atan", "erfc") or not (is_positive(s) or is_negative(s)):
            raise Unknown
        far = image(kind, Interval(1e20, math.inf).scaled(1 if is_positive(s) else -1))
        return total([(STILL, between(Fraction(float(far.lo)), Fraction(float(far.hi))))])
    c = Range(-MARGIN, MARGIN) if order < STILL else c * NEARLY_ONE if len(s) > 1 else c
    least, most = DOMAINS.get(kind, (-math.inf, math.inf))
    if not least <= ends(c)[0] <= ends(c)[1] <= most:
        raise Unknown
    return total([(STILL, enclosed(partial(image, kind), c))])


def _excess(s: Series) -> Series:
    """The u, which tends to 0, in s = (its first term) * (1 + u)."""
    (r, p, q), c = s[0]
    return () if isinstance(c, Range) else times(s[1:], (((-r, -p, -q), 1 / c),))


def _short(c: Coefficient) -> Coefficient:
    """Repeated squaring would double the length of an exact number without end."""
    long = isinstance(c, Fraction) and c.numerator.bit_length() + c.denominator.bit_length() > MAX_BITS
    return c * NEARLY_ONE if long else c
