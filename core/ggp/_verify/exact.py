"""Exact rationals, with floats for the two infinities alone, and the way to balls and back."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, TypeAlias

from flint import arb, ctx
from gmpy2 import mpq

Number: TypeAlias = Any  # an mpq, or an infinity
Range: TypeAlias = tuple[Number, Number]  # empty if lower > upper

INF, ZERO, ONE = math.inf, mpq(0), mpq(1)
EMPTY = INF, -INF
HUGE, TINY = mpq(2) ** 1000, mpq(2) ** -1000
PRECISION = 96  # bits, of balls and of rounded ends. No proof depends on it
_lock, _precisions = threading.Lock(), list[int]()


@contextmanager
def precise() -> Iterator[None]:
    """FLINT's precision is shared by all threads, so the last to leave puts back what the first found."""
    with _lock:
        _precisions.append(ctx.prec)
        ctx.prec = PRECISION
    try:
        yield
    finally:
        with _lock:
            ctx.prec = _precisions.pop()


@lru_cache(maxsize=1024)
def exact(value: float) -> Number:
    return mpq(*value.as_integer_ratio()) if math.isfinite(value) else value


def times(a: Number, b: Number) -> Number:
    """Zero times infinity is zero."""
    return a * b if a and b else ZERO


def scaled(factor: Number, lower: Number, upper: Number) -> Range:
    return (factor * lower, factor * upper) if factor > 0 else (times(factor, upper), times(factor, lower))


def product(first: Range, second: Range) -> Range:
    corners = [times(a, b) for a in first for b in second]
    return min(corners), max(corners)


def hull(ranges: list[Range]) -> Range:
    ranges = [(lower, upper) for lower, upper in ranges if lower <= upper] or [EMPTY]
    return min(lower for lower, _ in ranges), max(upper for _, upper in ranges)


def meet(first: Range, second: Range) -> Range:
    return max(first[0], second[0]), min(first[1], second[1])


def down(value: Number) -> Number:
    """A rational of modest length that is at most `value`, or -inf."""
    top, bottom = value.numerator, value.denominator
    if top.bit_length() + bottom.bit_length() <= 3 * PRECISION:
        return value
    if not TINY < abs(value) < HUGE:
        return HUGE if value >= HUGE else ZERO if value > 0 else -TINY if value > -HUGE else -INF
    shift = PRECISION + bottom.bit_length() - top.bit_length()
    return mpq((top << shift) // bottom, 1 << shift) if shift >= 0 else mpq(top // bottom)


def ball(value: Number) -> arb:
    return arb(int(value.numerator)) / int(value.denominator)


def ends(value: arb) -> Range:
    """Rationals on either side of a ball."""
    return (_below(value), -_below(-value)) if value.is_finite() else (-INF, INF)


def _below(value: arb) -> Number:
    mantissa, exponent = map(int, value.lower().man_exp())
    if abs(exponent + mantissa.bit_length()) > 1001:
        return (HUGE if mantissa > 0 else -INF) if exponent > 0 else ZERO if mantissa > 0 else -TINY
    return mpq(mantissa << exponent) if exponent >= 0 else mpq(mantissa, 1 << -exponent)
