"""The operators of a .nl file, by their codes."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise
from operator import eq, ge, le, mul
from typing import Any, NamedTuple

from ggp._model import functions
from ggp._model.branches import ceil, floor, if_else, indicator
from ggp._model.errors import ModelError
from ggp._model.expression import Constant, Expression, power, weighted_sum

PLUS, MINUS, NEGATION, SUM, PIECEWISE = 0, 1, 16, 54, 64
POWERS = (5, 76, 78)
LISTED = -1  # the count of operands follows the code


class Operator(NamedTuple):
    """The first `conditions` operands are truths, and so is the value if `is_truth`. A truth is 0 or 1.

    One that `jumps` looks through its operands as it is built.
    """

    operands: int
    build: Callable[..., Any]
    jumps: bool = False
    conditions: int = 0
    is_truth: bool = False


def _quotient(top: Expression, bottom: Expression) -> Expression:
    if isinstance(top, Constant) and isinstance(bottom, Constant) and bottom.value:
        return Constant(top.value / bottom.value)
    return top / bottom


def _comparison(relation: Callable[[Any, Any], Any], negated: bool = False) -> Operator:
    def build(a: Expression, b: Expression) -> Expression:
        return 1 - indicator(relation(a, b)) if negated else indicator(relation(a, b))

    return Operator(2, build, jumps=True, is_truth=True)


def _connective(operands: int, build: Callable[..., Expression]) -> Operator:
    return Operator(operands, build, jumps=True, conditions=sys.maxsize, is_truth=True)


# As in AMPL, a later condition need have a value only where the earlier ones leave the answer open.
def _all(*truths: Expression) -> Expression:
    return reduce(lambda a, b: if_else(a, b, 0.0), truths)


def _any(*truths: Expression) -> Expression:
    return reduce(lambda a, b: if_else(a, 1.0, b), truths)


_UNARY: dict[int, Callable[[Expression], Expression]] = {
    15: abs,
    37: functions.tanh,
    38: functions.tan,
    39: functions.sqrt,
    40: functions.sinh,
    41: functions.sin,
    42: lambda x: _quotient(functions.log(x), Constant(math.log(10))),
    43: functions.log,
    44: functions.exp,
    45: functions.cosh,
    46: functions.cos,
    47: functions.atanh,
    49: functions.atan,
    50: functions.asinh,
    51: functions.asin,
    52: functions.acosh,
    53: functions.acos,
    77: lambda x: x**2,
}

OPERATORS: dict[int, Operator] = {
    **{code: Operator(1, function) for code, function in _UNARY.items()},
    2: Operator(2, mul),
    3: Operator(2, _quotient),
    **dict.fromkeys(POWERS, Operator(2, power)),
    6: Operator(2, lambda a, b: functions.maximum(a - b, 0.0)),
    11: Operator(LISTED, functions.minimum),
    12: Operator(LISTED, functions.maximum),
    13: Operator(1, floor, jumps=True),
    14: Operator(1, ceil, jumps=True),
    35: Operator(3, if_else, jumps=True, conditions=1),
    # Beside <=, >= and == stand atleast, atmost and exactly, which compare a number with a count.
    **dict.fromkeys((23, 62), _comparison(le)),
    **dict.fromkeys((28, 63), _comparison(ge)),
    **dict.fromkeys((24, 66), _comparison(eq)),
    **dict.fromkeys((29, 67), _comparison(le, negated=True)),
    **dict.fromkeys((22, 68), _comparison(ge, negated=True)),
    **dict.fromkeys((30, 69), _comparison(eq, negated=True)),
    20: _connective(2, _any),
    21: _connective(2, _all),
    34: _connective(1, lambda a: 1 - a),
    70: _connective(LISTED, _all),
    71: _connective(LISTED, _any),
    72: _connective(3, if_else),
    73: _connective(2, lambda a, b: if_else(a, b, 1 - b)),
    59: Operator(LISTED, lambda *truths: weighted_sum(truths), jumps=True, conditions=sys.maxsize),
}

_REFUSED = {
    "state it with floor": {4: "mod", 55: "div", 56: "precision", 57: "round", 58: "trunc"},
    "state it with count and comparisons": {60: "numberof", 74: "alldiff", 75: "not alldiff"},
    "use numbers": {61: "numberof on strings", 65: "if on strings"},
    "state it with atan and if": {48: "atan2"},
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
    hinges = [functions.maximum(x - b if b >= 0 else b - x, 0.0) for b in breakpoints]
    changes = [after - before for before, after in pairwise(slopes)]
    return weighted_sum([x, *hinges], [slopes[sum(b < 0 for b in breakpoints)], *changes])


def power_from_zero(base: Expression, exponent: Expression) -> Expression:
    """0 ** y is 1 for y = 0, 0 for y > 0, and undefined for y < 0."""
    return if_else(base == 0, indicator(exponent <= 0) + 0 * functions.sqrt(exponent), base**exponent)
