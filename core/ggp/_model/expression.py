"""Scalar expressions: an immutable graph that keeps what the user wrote, with nothing expanded."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NoReturn, TypeAlias

from ggp._model.elementary import FUNCTIONS, VARIADIC
from ggp._model.errors import ModelError

Operand: TypeAlias = "Expression | float"

WIDTH = 160  # of an expression as text, because a shared graph can spell out to any length


class Expression:
    """A real function of variables. Build one with + - * / ** and `abs`; compare two for a constraint."""

    __slots__ = ("args",)
    args: tuple[Expression, ...]

    def __add__(self, other: Operand) -> Expression:
        return weighted_sum((self, other)) if _is_operand(other) else NotImplemented

    def __radd__(self, other: Operand) -> Expression:
        return weighted_sum((other, self)) if _is_operand(other) else NotImplemented

    def __sub__(self, other: Operand) -> Expression:
        return weighted_sum((self, other), (1.0, -1.0)) if _is_operand(other) else NotImplemented

    def __rsub__(self, other: Operand) -> Expression:
        return weighted_sum((other, self), (1.0, -1.0)) if _is_operand(other) else NotImplemented

    def __neg__(self) -> Expression:
        return weighted_sum((self,), (-1.0,))

    def __pos__(self) -> Expression:
        return self

    def __mul__(self, other: Operand) -> Expression:
        return product((self, other)) if _is_operand(other) else NotImplemented

    def __rmul__(self, other: Operand) -> Expression:
        return product((other, self)) if _is_operand(other) else NotImplemented

    def __truediv__(self, other: Operand) -> Expression:
        return product((self, power(other, -1.0))) if _is_operand(other) else NotImplemented

    def __rtruediv__(self, other: Operand) -> Expression:
        return product((other, power(self, -1.0))) if _is_operand(other) else NotImplemented

    def __pow__(self, other: Operand) -> Expression:
        return power(self, other) if _is_operand(other) else NotImplemented

    def __rpow__(self, other: Operand) -> Expression:
        return power(other, self) if _is_operand(other) else NotImplemented

    def __abs__(self) -> Expression:
        return call("abs", self)

    def __le__(self, other: Operand) -> Constraint:
        return _compare(self, other, lower=False, upper=True)

    def __ge__(self, other: Operand) -> Constraint:
        return _compare(self, other, lower=True, upper=False)

    def __eq__(self, other: Operand) -> Constraint:  # type: ignore[override]
        return _compare(self, other, lower=True, upper=True)

    def __lt__(self, other: Operand) -> NoReturn:
        raise ModelError("strict inequalities are not supported: use <= or >=, or Variable(positive=True)")

    __gt__ = __lt__
    __hash__ = object.__hash__

    def __repr__(self) -> str:
        texts: dict[int, str] = {}
        for node in postorder([self]):
            text = node._spelled([texts[id(arg)] for arg in node.args])
            texts[id(node)] = text if len(text) <= WIDTH else text[: WIDTH - 3] + "..."
        return texts[id(self)]

    def _spelled(self, texts: list[str]) -> str:
        """This node as infix text, given that of each argument."""
        raise NotImplementedError


class Constant(Expression):
    __slots__ = ("value",)

    def __init__(self, value: float) -> None:
        self.args = ()
        self.value = float(value)

    def _spelled(self, texts: list[str]) -> str:
        return f"{self.value:.12g}"


class Variable(Expression):
    """A decision variable. `None` is no bound, and `positive=True` means strictly above zero."""

    __slots__ = ("integer", "lower", "name", "positive", "upper")

    def __init__(
        self,
        name: str,
        lower: float | None = None,
        upper: float | None = None,
        *,
        integer: bool = False,
        positive: bool = False,
    ) -> None:
        self.args = ()
        self.name = str(name)
        self.lower = _side(lower, -math.inf, f"the lower bound of variable {self.name!r}")
        self.upper = _side(upper, math.inf, f"the upper bound of variable {self.name!r}")
        self.integer = bool(integer)
        self.positive = bool(positive)

    @property
    def interval(self) -> tuple[float, float]:
        """The closed range that the bounds and `positive` allow, with infinities for missing sides."""
        lower, upper = _interval(self.lower, self.upper)
        return (max(lower, 0.0) if self.positive else lower), upper

    def _spelled(self, texts: list[str]) -> str:
        return self.name


class Sum(Expression):
    """constant + sum(coefficients[i] * args[i])"""

    __slots__ = ("coefficients", "constant")

    def __init__(self, args: Iterable[Expression], coefficients: Iterable[float], constant: float) -> None:
        self.args = tuple(args)
        self.coefficients = tuple(coefficients)
        self.constant = constant

    def _spelled(self, texts: list[str]) -> str:
        parts = [
            text if c == 1 else f"-{_factor(arg, text)}" if c == -1 else f"{c:.12g}*{_factor(arg, text)}"
            for c, arg, text in zip(self.coefficients, self.args, texts, strict=True)
        ]
        first, *rest = [*parts, f"{self.constant:.12g}"] if self.constant else parts
        return first + "".join(f" - {part[1:]}" if part[:1] == "-" else f" + {part}" for part in rest)


class Product(Expression):
    """The product of `args`."""

    __slots__ = ()

    def __init__(self, args: Iterable[Expression]) -> None:
        self.args = tuple(args)

    def _spelled(self, texts: list[str]) -> str:
        return "*".join(map(_factor, self.args, texts))


class Power(Expression):
    """args[0] ** exponent. A fractional exponent needs a base >= 0, a negative one a base other than 0."""

    __slots__ = ("exponent",)

    def __init__(self, base: Expression, exponent: float) -> None:
        self.args = (base,)
        self.exponent = exponent

    def _spelled(self, texts: list[str]) -> str:
        base = texts[0] if isinstance(self.args[0], Variable | Call) else f"({texts[0]})"
        return f"{base}**{self.exponent:.12g}"


class Call(Expression):
    """One of `FUNCTIONS`, applied to `args`."""

    __slots__ = ("function",)

    def __init__(self, function: str, args: Iterable[Expression]) -> None:
        self.args = tuple(args)
        self.function = function

    def _spelled(self, texts: list[str]) -> str:
        return f"{self.function}({', '.join(texts)})"


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Constraint:
    """lower <= body <= upper, where `None` is no limit. `name` appears in errors and reports."""

    body: Expression
    lower: float | None
    upper: float | None
    name: str | None

    def __init__(
        self, body: Operand, lower: float | None = None, upper: float | None = None, name: str | None = None
    ) -> None:
        label = "a constraint" if name is None else f"constraint {name!r}"
        object.__setattr__(self, "body", as_expression(body))
        object.__setattr__(self, "lower", _side(lower, -math.inf, f"the lower side of {label}"))
        object.__setattr__(self, "upper", _side(upper, math.inf, f"the upper side of {label}"))
        object.__setattr__(self, "name", None if name is None else str(name))

    @property
    def interval(self) -> tuple[float, float]:
        """The two sides, with infinities for missing ones."""
        return _interval(self.lower, self.upper)

    def named(self, name: str) -> Constraint:
        """The same constraint under a name."""
        return Constraint(self.body, self.lower, self.upper, name)

    def __bool__(self) -> NoReturn:
        raise ModelError(
            "a constraint has no truth value, so `a <= x <= b` would lose one side: "
            "write ggp.Constraint(x, lower=a, upper=b), or two constraints"
        )

    def __repr__(self) -> str:
        body, lower, upper = repr(self.body), self.lower, self.upper
        if lower is None:
            return body if upper is None else f"{body} <= {upper:.12g}"
        if upper is None:
            return f"{body} >= {lower:.12g}"
        return f"{body} == {lower:.12g}" if lower == upper else f"{lower:.12g} <= {body} <= {upper:.12g}"


def as_expression(value: Operand) -> Expression:
    if isinstance(value, Expression):
        return value
    if _is_operand(value):
        return Constant(value)
    raise ModelError(f"expected a real number or a ggp expression, got {type(value).__name__}")


def weighted_sum(terms: Sequence[Operand], weights: Sequence[float] | None = None) -> Expression:
    """sum(weights[i] * terms[i]) as one node. A zero weight keeps its term's variables and domain."""
    args, coefficients, constant = [], [], 0.0
    for i, term in enumerate(terms):
        node, weight = as_expression(term), 1.0 if weights is None else float(weights[i])
        if isinstance(node, Constant):
            constant += weight * node.value
        else:
            args.append(node)
            coefficients.append(weight)
    if not args:
        return Constant(constant)
    if coefficients == [1.0] and constant == 0.0:
        return args[0]
    return Sum(args, coefficients, constant)


def product(factors: Iterable[Operand]) -> Expression:
    """The product of `factors` as one node."""
    args, scale = [], 1.0
    for node in map(as_expression, factors):
        if isinstance(node, Constant):
            scale *= node.value
        else:
            args.append(node)
    if not args:
        return Constant(scale)
    node = args[0] if len(args) == 1 else Product(args)
    return node if scale == 1.0 else Sum((node,), (scale,), 0.0)


def power(base: Operand, exponent: Operand) -> Expression:
    """base ** exponent. A variable exponent means exp(exponent * log(base)), so the base is positive."""
    base, exponent = as_expression(base), as_expression(exponent)
    if not isinstance(exponent, Constant):
        if isinstance(base, Constant) and not base.value > 0:
            raise ModelError(f"a variable exponent needs a positive base, got {base.value!r}")
        return call("exp", exponent * call("log", base))
    if isinstance(base, Constant):
        return _folded("pow", math.pow, base.value, exponent.value)
    return base if exponent.value == 1.0 else Power(base, exponent.value)


def call(function: str, *operands: Operand) -> Expression:
    """One of `FUNCTIONS` applied to `operands`."""
    args = [as_expression(operand) for operand in operands]
    if function not in FUNCTIONS:
        raise ModelError(f"there is no function {function!r}: choose from {', '.join(FUNCTIONS)}")
    if function not in VARIADIC and len(args) != 1:
        raise ModelError(f"{function} takes one argument, got {len(args)}")
    if function in VARIADIC and len(args) < 2:
        if not args:
            raise ModelError(f"{function} needs at least one argument")
        return args[0]
    values = [arg.value for arg in args if isinstance(arg, Constant)]
    if len(values) == len(args) and all(map(math.isfinite, values)):
        return _folded(function, FUNCTIONS[function], *values)
    return Call(function, args)


def with_args(node: Expression, args: Sequence[Expression]) -> Expression:
    """The same operation on other arguments, with nothing folded."""
    if all(new is old for new, old in zip(args, node.args, strict=True)):
        return node
    if isinstance(node, Sum):
        return Sum(args, node.coefficients, node.constant)
    if isinstance(node, Power):
        return Power(args[0], node.exponent)
    return Call(node.function, args) if isinstance(node, Call) else Product(args)


def postorder(roots: Iterable[Expression], seen: set[int] | None = None) -> Iterator[Expression]:
    """Each node once, after its arguments, at any depth. Nodes whose id is in `seen` are skipped."""
    seen = set() if seen is None else seen
    for root in roots:
        if id(root) in seen:
            continue
        seen.add(id(root))
        stack = [(root, iter(root.args))]
        while stack:
            node, pending = stack[-1]
            for arg in pending:
                if id(arg) not in seen:
                    seen.add(id(arg))
                    stack.append((arg, iter(arg.args)))
                    break
            else:
                stack.pop()
                yield node


def _factor(node: Expression, text: str) -> str:
    return f"({text})" if isinstance(node, Sum) else text


def _is_operand(value: object) -> bool:
    return isinstance(value, Expression | float | int | Real)


def _folded(name: str, function: Any, *values: float) -> Constant:
    try:
        return Constant(function(*values))
    except (ValueError, OverflowError):
        what = "division by zero" if name == "pow" and values == (0.0, -1.0) else f"{name}{list(values)}"
        raise ModelError(f"{what} has no finite real value: check the model's data") from None


def _compare(left: Expression, right: Operand, *, lower: bool, upper: bool) -> Constraint:
    if not _is_operand(right):
        return NotImplemented
    other = as_expression(right)
    body, side = (left, other.value) if isinstance(other, Constant) else (left - other, 0.0)
    return Constraint(body, side if lower else None, side if upper else None)


def _side(value: float | None, missing: float, what: str) -> float | None:
    if value is None:
        return None
    if not isinstance(value, float | int | Real):
        raise ModelError(f"{what} must be a number or None, got {type(value).__name__}")
    if value == missing:
        return None
    if not math.isfinite(value):
        raise ModelError(f"{what} is {value}: give a finite number, or None for no limit")
    return float(value)


def _interval(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else lower, math.inf if upper is None else upper
