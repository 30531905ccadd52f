"""Read an expression, which a .nl file gives in prefix order, without recursion."""

from __future__ import annotations

import sys
from collections.abc import Callable, Container, Sequence
from functools import partial
from typing import Any

from ggp._files import operators
from ggp._files.operators import LISTED, MINUS, NEGATION, OPERATORS, PIECEWISE, PLUS, POWERS, SUM, Operator
from ggp._files.records import Records, cut_short
from ggp._model.branches import indicator
from ggp._model.errors import ModelError
from ggp._model.expression import Constant, Expression, postorder, weighted_sum

MOST_DEPTH = 10_000  # operators inside one another. A sum directly inside a sum is part of it.
REVISITS = 500_000  # terms that conditions and roundings may look through, beyond one a byte

_NUMBERS = {"n": "d", "l": "i", "s": "h"}


class Terms:
    """A sum that is being read. `pending` holds [sign, count] for the operands to come, the next one last."""

    __slots__ = ("nodes", "pending", "weights")

    def __init__(self) -> None:
        self.nodes: list[Expression] = []
        self.weights: list[float] = []
        self.pending: list[list[Any]] = [[1.0, 1]]

    def open(self, code: int, count: int) -> None:
        """The next operand is a sum itself, so its operands take its place."""
        sign = self._next_sign()
        if code == MINUS:
            self.pending += [[-sign, 1], [sign, 1]]
        else:
            self.pending.append([-sign if code == NEGATION else sign, count])

    def add(self, node: Expression) -> bool:
        """Whether the sum is now complete."""
        self.nodes.append(node)
        self.weights.append(self._next_sign())
        return not self.pending

    def built(self) -> Expression:
        return weighted_sum(self.nodes, self.weights)

    def _next_sign(self) -> float:
        run = self.pending[-1]
        run[1] -= 1
        if not run[1]:
            self.pending.pop()
        return run[0]


class Operands:
    """Any other operator that is being read."""

    __slots__ = ("build", "count", "nodes")

    def __init__(self, build: Callable[..., Expression], count: int) -> None:
        self.build, self.count = build, count
        self.nodes: list[Expression] = []

    def add(self, node: Expression) -> bool:
        self.nodes.append(node)
        return len(self.nodes) == self.count

    def built(self) -> Expression:
        return self.build(*self.nodes)


class Trees:
    """`variable` gives the expression for an index. `powers` collects (base, variable exponent, place).

    Those of them whose numbers are in `from_zero` admit a base of zero. `size` is the file's length.
    """

    def __init__(
        self, records: Records, variable: Callable[[int], Expression], size: int, from_zero: Container[int]
    ) -> None:
        self._records, self._variable, self._from_zero = records, variable, from_zero
        self._allowance = size + REVISITS
        self._truths: dict[int, Expression] = {}
        self.powers: list[tuple[Expression, Expression, str]] = []

    def read(self) -> Terms:
        """The next expression as a sum, to which a linear part can be added."""
        records, outermost = self._records, Terms()
        stack: list[Terms | Operands] = [outermost]
        while True:
            key = records.key()
            if key == "v":
                node = self._variable(records.fields("i")[0])
            elif key != "o":
                node = Constant(self._number(key))
            elif self._open(records.fields("i")[0], stack):
                continue
            else:
                node = Constant(0.0)
            while stack[-1].add(node):
                if len(stack) == 1:
                    return outermost
                node = stack.pop().built()

    def _open(self, code: int, stack: list[Terms | Operands]) -> bool:
        """False for a sum of no terms, which is complete already."""
        if code in (PLUS, MINUS, NEGATION, SUM):
            count = self._count(0) if code == SUM else 1 if code == NEGATION else 2
            if not count:
                return False
            if not isinstance(terms := stack[-1], Terms):
                stack.append(terms := Terms())
            terms.open(code, count)
        elif code == PIECEWISE:
            numbers = [self._number(self._records.key()) for _ in range(2 * self._count(1) - 1)]
            stack.append(Operands(lambda x: operators.piecewise_linear(numbers, x), 1))
        elif code in OPERATORS:
            operator = OPERATORS[code]
            build = partial(self._jump, operator) if operator.jumps else operator.build
            count = self._count(1) if operator.operands == LISTED else operator.operands
            stack.append(Operands(self._power if code in POWERS else build, count))
        else:
            raise operators.refusal(code)
        if len(stack) > MOST_DEPTH + 1:
            raise ModelError(f"operators are nested beyond the limit of {MOST_DEPTH:,}")
        return True

    def _power(self, base: Expression, exponent: Expression) -> Expression:
        if not isinstance(base, Constant) and not isinstance(exponent, Constant):
            self.powers.append((base, exponent, self._records.place))
            if len(self.powers) - 1 in self._from_zero:
                self._charge((base, exponent))
                return operators.power_from_zero(base, exponent)
        return base**exponent

    def _jump(self, operator: Operator, *args: Expression) -> Expression:
        self._charge(args)
        node = operator.build(*(self.truth(a) if k < operator.conditions else a for k, a in enumerate(args)))
        if operator.is_truth:
            self._truths[id(node)] = node
        return node

    def truth(self, node: Expression) -> Expression:
        """Any number but zero is true."""
        return node if id(node) in self._truths else 1 - indicator(node == 0)

    def _charge(self, args: Sequence[Expression]) -> None:
        self._allowance -= sum(len(node.args) for node in postorder(args))
        if self._allowance < 0:
            raise ModelError(
                "conditions and roundings are nested, or share their terms, beyond the limit: "
                "give their operands variables of their own"
            )

    def _count(self, least: int) -> int:
        (count,) = self._records.record("i")
        if count < least:
            raise ModelError(f"an operator cannot have {count} operands")
        return count

    def _number(self, key: str) -> float:
        if key in _NUMBERS:
            return finite(self._records.fields(_NUMBERS[key])[0])
        if not key:
            raise cut_short()
        raise ModelError(f"expected an operator, a variable or a number, found a record that starts {key!r}")


def finite(number: float) -> float:
    if not abs(number) <= sys.float_info.max:
        raise ModelError(f"expected a finite number, found {str(number)[:40]}")
    return float(number)
