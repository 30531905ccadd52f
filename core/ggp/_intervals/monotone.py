"""Enclosures of the functions that rise or fall throughout, and of x * log(x), with two derivatives each."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ggp._intervals.arithmetic import LIBRARY, ONE, TINY, WHOLE, ZERO, Interval, outward, where
from ggp._model.elementary import DOMAINS, JUMPS

VALUES: dict[str, Any] = {
    "tanh": np.tanh,
    "atan": np.arctan,
    "asin": np.arcsin,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "erfc": np.vectorize(math.erfc, otypes=[float]),
    "softplus": lambda x: np.logaddexp(x, 0.0),
    "xlogx": lambda x: x * np.log(np.where(x == 0, 1.0, x)),
    "step": lambda x: np.where(x >= 0, 1.0, 0.0),
    "floor": np.floor,
}


def image(function: str, x: Interval) -> Interval:
    """The values over the part of x within the domain."""
    x, value = _inside(function, x), VALUES[function]
    a, b = value(x.lo), value(x.hi)
    if function in JUMPS:
        return Interval(a, b)
    least, most = np.minimum(a, b), np.maximum(a, b)
    if function == "xlogx":
        least = value(np.clip(math.exp(-1), x.lo, x.hi))
    return outward(least - TINY, most + TINY, LIBRARY)


def jet(function: str, x: Interval) -> list[Interval]:
    """The function and its first two derivatives. Across a jump those are anything."""
    y, x = image(function, x), _inside(function, x)
    if function in JUMPS:
        return [y, *[where(y.lo < y.hi, WHOLE, ZERO)] * 2]
    if function == "xlogx":
        return [y, x.log() + ONE, x.power(-1)]
    if function == "softplus":
        slope = (ONE + (-x).exp()).power(-1)
        return [y, slope, slope * (ONE + x.exp()).power(-1)]
    if function == "tanh":
        slope = (x.abs().exp() + (-x.abs()).exp()).power(-2).scaled(4)
        return [y, slope, (y * slope).scaled(-2)]
    if function == "erfc":
        slope = -(-x.power(2)).exp() * Interval.point(2 / math.sqrt(math.pi)).widened(LIBRARY)
        return [y, slope, (x * slope).scaled(-2)]
    square = ONE - x.power(2) if function == "asin" else x.power(2) + (-1.0 if function == "acosh" else 1.0)
    if function == "atan":
        return [y, square.power(-1), (x * square.power(-2)).scaled(-2)]
    return [y, square.power(-0.5), (x * square.power(-1.5)).scaled(1 if function == "asin" else -1)]


def _inside(function: str, x: Interval) -> Interval:
    if function not in DOMAINS:
        return x
    return Interval(np.clip(x.lo, *DOMAINS[function]), np.clip(x.hi, *DOMAINS[function]))
