"""The functions that a `Call` may name: their values, their slopes and their domains."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any


def _softplus(x: float) -> float:
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


def _logsumexp(*values: float) -> float:
    *rest, top = sorted(values)
    return top + math.log1p(sum(math.exp(x - top) for x in rest))


def _inverse_root(x: float) -> float:
    return x**-0.5 if x > 0 else math.inf


FUNCTIONS: dict[str, Any] = {
    "exp": math.exp,
    "log": math.log,
    "sin": math.sin,
    "cos": math.cos,
    "tanh": math.tanh,
    "atan": math.atan,
    "asin": math.asin,
    "asinh": math.asinh,
    "acosh": math.acosh,
    "erfc": math.erfc,
    "softplus": _softplus,
    "xlogx": lambda x: x and x * math.log(x),
    "step": lambda x: float(x >= 0),
    "floor": lambda x: float(math.floor(x)),
    "abs": abs,
    "max": max,
    "min": min,
    "logsumexp": _logsumexp,
}

VARIADIC = ("max", "min", "logsumexp")
JUMPS = ("step", "floor")

# Of the functions that are not defined everywhere. Only that of log is open.
DOMAINS = {"log": (0.0, math.inf), "xlogx": (0.0, math.inf), "asin": (-1.0, 1.0), "acosh": (1.0, math.inf)}

# Of the functions of one argument, from the argument and the value.
SLOPES: dict[str, Callable[[float, float], float]] = {
    "exp": lambda x, y: y,
    "log": lambda x, y: 1.0 / x if x else math.inf,
    "sin": lambda x, y: math.cos(x),
    "cos": lambda x, y: -math.sin(x),
    "tanh": lambda x, y: math.exp(-2 * abs(x)) * (1 + abs(y)) ** 2,
    "atan": lambda x, y: 1 / (1 + x * x),
    "asin": lambda x, y: _inverse_root((1 - x) * (1 + x)),
    "asinh": lambda x, y: 1 / math.hypot(1, x),
    "acosh": lambda x, y: _inverse_root((x - 1) * (x + 1)),
    "erfc": lambda x, y: -2 / math.sqrt(math.pi) * math.exp(-x * x),
    "softplus": lambda x, y: -math.expm1(-y),
    "xlogx": lambda x, y: math.log(x) + 1 if x > 0 else -math.inf,
    "step": lambda x, y: 0.0,
    "floor": lambda x, y: 0.0,
    "abs": lambda x, y: math.copysign(1.0, x),
}
