"""Functions that jump: rounding, the truth of a comparison, and a choice between two expressions."""

from __future__ import annotations

import math
from fractions import Fraction

from ggp._model.elementary import DOMAINS, JUMPS
from ggp._model.errors import ModelError
from ggp._model.expression import (
    Call,
    Constant,
    Constraint,
    Expression,
    Operand,
    Power,
    Product,
    Sum,
    Variable,
    as_expression,
    call,
    postorder,
    product,
    with_args,
)

FINEST = 10**6  # the largest denominator that is recognised in an expression of integers
UNKNOWN, NONNEGATIVE, POSITIVE = range(3)


def floor(x: Operand) -> Expression:
    """The largest whole number that is at most x."""
    return call("floor", _off_the_jumps(as_expression(x)))


def ceil(x: Operand) -> Expression:
    """The smallest whole number that is at least x."""
    return -floor(-as_expression(x))


def indicator(condition: Constraint) -> Expression:
    """1 where `condition` holds exactly, and 0 elsewhere. So `1 - indicator(x >= 2)` says that x < 2."""
    if not isinstance(condition, Constraint):
        raise ModelError(f"a condition is a comparison of ggp expressions, got {type(condition).__name__}")
    body, margins = condition.body, []
    if condition.lower is not None:
        margins.append(body - condition.lower)
    if condition.upper is not None:
        margins.append(condition.upper - body)
    return product(call("step", _off_the_jumps(margin)) for margin in margins)


def if_else(condition: Constraint | Operand, then: Operand, otherwise: Operand) -> Expression:
    """`then` where `condition` holds, and `otherwise` elsewhere. Each need be defined only where it is taken.

    `condition` is a comparison, or an expression that is always 0 or 1, such as a product of indicators.
    """
    on = indicator(condition) if isinstance(condition, Constraint) else as_expression(condition)
    if isinstance(on, Constant):
        return as_expression(then if on.value else otherwise)
    off = 1 - on
    return on * _guarded(as_expression(then), on, off) + off * _guarded(as_expression(otherwise), off, on)


def _guarded(branch: Expression, on: Expression, off: Expression) -> Expression:
    """Equal to `branch` where `on` is 1, and defined everywhere else.

    There, an argument that could leave a domain or overflow is replaced by 1, which every domain holds. It is
    replaced wherever it appears, so that x * log(x) keeps its shape.
    """
    nodes, signs, risky = list(postorder([branch])), dict[int, int](), set[int]()
    for node in nodes:
        signs[id(node)] = _sign(node, [signs[id(arg)] for arg in node.args])
        if node.args and _may_fail(node, signs[id(node.args[0])]):
            risky.add(id(node.args[0]))
    copies: dict[int, Expression] = {}
    for node in nodes:
        copy = with_args(node, [copies[id(arg)] for arg in node.args])
        copies[id(node)] = on * copy + off if id(node) in risky else copy
    return copies[id(branch)]


def _may_fail(node: Expression, sign: int) -> bool:
    """Whether `node` can lack a value, given the sign of its argument."""
    if isinstance(node, Power):
        return sign < (POSITIVE if node.exponent < 0 else NONNEGATIVE if node.exponent % 1 else UNKNOWN)
    if not isinstance(node, Call):
        return False
    if node.function in ("log", "xlogx"):
        return sign < (POSITIVE if node.function == "log" else NONNEGATIVE)
    return node.function in DOMAINS or node.function == "exp"


def _sign(node: Expression, signs: list[int]) -> int:
    """A sign that holds where the node is defined, and still holds if any part of it is replaced by 1."""
    if isinstance(node, Variable):
        return POSITIVE if node.positive else _sign_of(node.interval[0])
    if isinstance(node, Sum):
        terms = [*map(min, signs, map(_sign_of, node.coefficients)), _sign_of(node.constant)]
        return min(terms) and max(terms)
    if isinstance(node, Product):
        return min(signs)
    if isinstance(node, Power):
        sign = signs[0] if node.exponent % 2 == 1 else max(signs[0], NONNEGATIVE)
        return POSITIVE if sign and node.exponent < 0 else sign
    return POSITIVE if isinstance(node, Call) and node.function == "exp" else UNKNOWN


def _sign_of(number: float) -> int:
    return POSITIVE if number > 0 else NONNEGATIVE if number == 0 else UNKNOWN


def _off_the_jumps(x: Expression) -> Expression:
    """A multiple of 1 / q is raised by half of that. No step or floor changes, and none is left in doubt."""
    q = _denominator(x, {}, 50) if x.args or isinstance(x, Variable) else 0
    return x + 0.5 / q if q else x


def _denominator(node: Expression, known: dict[int, int], depth: int) -> int:
    """A whole q for which q * node is always whole, or 0 if none is found."""
    if isinstance(node, Variable):
        return int(node.integer)
    if isinstance(node, Call) and node.function in JUMPS:
        return 1
    if isinstance(node, Constant):
        return _denominator_of(node.value)
    if id(node) not in known:
        parts, q = [_denominator(arg, known, depth - 1) if depth else 0 for arg in node.args], 0
        if isinstance(node, Sum):
            terms = (
                part and part * _denominator_of(c) for part, c in zip(parts, node.coefficients, strict=True)
            )
            q = math.lcm(_denominator_of(node.constant), *terms)
        elif isinstance(node, Product):
            q = math.prod(parts)
        elif isinstance(node, Power) and node.exponent in range(1, 20):
            q = parts[0] ** int(node.exponent)
        elif isinstance(node, Call) and node.function in ("abs", "max", "min"):
            q = math.lcm(*parts)
        known[id(node)] = q if q <= FINEST else 0
    return known[id(node)]


def _denominator_of(number: float) -> int:
    """That of the short fraction, such as 1/3 or 7/10, that was rounded to `number`. Otherwise 0."""
    if not math.isfinite(number):
        return 0
    near = Fraction(number).limit_denominator(10**4)
    return near.denominator if abs(near - Fraction(number)) <= 5e-16 * min(abs(number), 1e4) else 0
