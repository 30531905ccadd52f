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


def tan(x: Operand) -> Expression:
    """The tangent of x radians. Points where cos(x) is zero are infeasible."""
    return sin(x) / cos(x)


def asin(x: Operand) -> Expression:
    """The inverse sine. Points where abs(x) > 1 are infeasible."""
    return call("asin", x)


def acos(x: Operand) -> Expression:
    """The inverse cosine. Points where abs(x) > 1 are infeasible."""
    return math.pi / 2 - asin(x)


def atan(x: Operand) -> Expression:
    """The inverse tangent."""
    return call("atan", x)


def sinh(x: Operand) -> Expression:
    """The hyperbolic sine."""
    return 0.5 * (exp(x) - exp(-x))


def cosh(x: Operand) -> Expression:
    """The hyperbolic cosine."""
    return 0.5 * (exp(x) + exp(-x))


def tanh(x: Operand) -> Expression:
    """The hyperbolic tangent."""
    return call("tanh", x)


def asinh(x: Operand) -> Expression:
    """The inverse hyperbolic sine."""
    return call("asinh", x)


def acosh(x: Operand) -> Expression:
    """The inverse hyperbolic cosine. Points where x < 1 are infeasible."""
    return call("acosh", x)


def atanh(x: Operand) -> Expression:
    """The inverse hyperbolic tangent. Points where abs(x) >= 1 are infeasible."""
    return 0.5 * (log(1 + x) - log(1 - x))


def erfc(x: Operand) -> Expression:
    """The complementary error function. The normal distribution function is erfc(-x / sqrt(2)) / 2."""
    return call("erfc", x)


def softplus(x: Operand) -> Expression:
    """log(1 + exp(x)), without overflow."""
    return call("softplus", x)


def logsumexp(values: Iterable[Operand]) -> Expression:
    """log(sum(exp(v))), without overflow."""
    return call("logsumexp", *values)


def xlogx(x: Operand) -> Expression:
    """x * log(x), and 0 at x = 0. Points where x < 0 are infeasible."""
    return call("xlogx", x)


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
