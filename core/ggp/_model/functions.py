"""The functions a model may use beside + - * / ** and `abs`."""

from __future__ import annotations

import math
from collections.abc import Iterable

from ggp._model.errors import ModelError
from ggp._model.expression import Expression, Operand, call, power, weighted_sum


def exp(x: Operand) -> Expression:
    """e ** x"""
    return call("exp", x)


def log(x: Operand) -> Expression:
    """The natural logarithm. Points where x <= 0 are infeasible."""
    return call("log", x)


def sqrt(x: Operand) -> Expression:
    """The square root. Points where x < 0 are infeasible."""
    return power(x, 0.5)


def sin(x: Operand) -> Expression:
    """The sine of x radians."""
    return call("sin", x)


def cos(x: Operand) -> Expression:
    """The cosine of x radians."""
    return call("cos", x)


def maximum(*values: Operand) -> Expression:
    """The largest of `values`."""
    return call("max", *values)


def minimum(*values: Operand) -> Expression:
    """The smallest of `values`."""
    return call("min", *values)


def norm(values: Iterable[Operand], p: float = 2) -> Expression:
    """sum(abs(v) ** p) ** (1 / p), or the largest abs(v) when p is infinite."""
    if not p > 0:
        raise ModelError(f"a norm needs p > 0, got {p!r}")
    if p == math.inf:
        return maximum(*(call("abs", v) for v in values))
    return power(weighted_sum([power(v if p % 2 == 0 else call("abs", v), p) for v in values]), 1 / p)
