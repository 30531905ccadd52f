"""The operators of a .nl file, by their codes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from ggp._model.errors import ModelError
from ggp._model.expression import Constant, Expression, call, power, product, weighted_sum

PLUS, MINUS, NEGATION, SUM, PIECEWISE = 0, 1, 16, 54, 64
POWERS = (5, 76, 78)
LISTED = -1  # the count of operands follows the code


class Operator(NamedTuple):
    operands: int
    build: Callable[..., Any]


def _function(name: str, operands: int = 1) -> Operator:
    return Operator(operands, lambda *args: call(name, *args))


def _quotient(top: Expression, bottom: Expression) -> Expression:
    if isinstance(top, Constant) and isinstance(bottom, Constant) and bottom.value:
        return Constant(top.value / bottom.value)
    return top / bottom


OPERATORS: dict[int, Operator] = {
    2: Operator(2, lambda a, b: product((a, b))),
    3: Operator(2, _quotient),
    **dict.fromkeys(POWERS, Operator(2, power)),
    6: Operator(2, lambda a, b: call("max", a - b, 0.0)),
    11: _function("min", LISTED),
    12: _function("max", LISTED),
    15: _function("abs"),
    38: Operator(1, lambda x: call("sin", x) / call("cos", x)),
    39: Operator(1, lambda x: power(x, 0.5)),
    41: _function("sin"),
    42: Operator(1, lambda x: _quotient(call("log", x), Constant(math.log(10)))),
    43: _function("log"),
    44: _function("exp"),
    46: _function("cos"),
    77: Operator(1, lambda x: power(x, 2.0)),
}

_REFUSED = {
    "state it with an integer variable": {
        4: "mod",
        13: "floor",
        14: "ceil",
        55: "div",
        56: "precision",
        57: "round",
        58: "trunc",
    },
    "state it with binary variables": {
        20: "or",
        21: "and",
        22: "<",
        23: "<=",
        24: "==",
        28: ">=",
        29: ">",
        30: "!=",
        34: "not",
        35: "if",
        59: "count",
        60: "numberof",
        61: "numberof",
        62: "atleast",
        63: "atmost",
        65: "if on strings",
        66: "exactly",
        67: "not atleast",
        68: "not atmost",
        69: "not exactly",
        70: "forall",
        71: "exists",
        72: "==>",
        73: "<==>",
        74: "alldiff",
        75: "not alldiff",
    },
    "state it with exp and log": {37: "tanh", 40: "sinh", 45: "cosh", 47: "atanh", 50: "asinh", 52: "acosh"},
    "state the angle as a variable, with rows on its sine and cosine": {
        48: "atan2",
        49: "atan",
        51: "asin",
        53: "acos",
    },
}


def refusal(code: int) -> ModelError:
    for advice, names in _REFUSED.items():
        if code in names:
            return ModelError(f"operator o{code} ({names[code]}) is not supported: {advice}")
    return ModelError(f"unknown operator o{code}")


def piecewise_linear(numbers: Sequence[float], x: Expression) -> Expression:
    """It is zero at zero. `numbers` are its slopes, with a breakpoint between each two."""
    slopes, breakpoints = numbers[::2], numbers[1::2]
    if any(a > b for a, b in pairwise(breakpoints)):
        raise ModelError("the breakpoints of a piecewise-linear term must increase")
    # Each hinge opens away from zero, so that no constant has to cancel there.
    hinges = [call("max", x - b if b >= 0 else b - x, 0.0) for b in breakpoints]
    changes = [after - before for before, after in pairwise(slopes)]
    return weighted_sum([x, *hinges], [slopes[sum(b < 0 for b in breakpoints)], *changes])
