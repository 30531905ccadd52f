"""What the rules for atoms share while one problem is translated."""

from __future__ import annotations

from typing import Any

import ggp
from cvxpy_signomial._arrays import Unsupported
from ggp.plugin import (
    Call,
    Constant,
    Operand,
    Power,
    Product,
    Sum,
    as_expression,
    postorder,
    power,
)

SIZE_LIMIT = 2_000_000  # scalar terms
UNKNOWN, NONNEGATIVE, POSITIVE = range(3)


class Scope:
    """`rows` are the constraints that atoms imply, and `partial` the nodes that are not defined everywhere.

    `geometric` says that the problem follows the DGP rules, under which every expression is positive and the
    optimiser pushes a log-log convex atom down and a log-log concave one up. Without `bounds_hold` no rule
    leans on a variable's bounds, so that the rows keep their meaning when a bound is dropped. With
    `conic_first`, what a conic solver states more directly than the core is refused.
    """

    def __init__(self, geometric: bool, bounds_hold: bool, conic_first: bool) -> None:
        self.geometric, self._bounds_hold, self._conic_first = geometric, bounds_hold, conic_first
        self.place = ""
        self.rows: list[ggp.Constraint] = []
        self.partial: list[tuple[ggp.Expression, str]] = []
        self.unknowns: list[ggp.Variable] = []
        self._terms = 0
        self._signs: dict[int, int] = {}
        self._seen: set[int] = set()
        self._alive: list[ggp.Expression] = []  # an id stands for its node only while the node lives

    def charge(self, terms: int) -> None:
        """Call before building that many scalar terms."""
        self._terms += terms
        if self._terms > SIZE_LIMIT:
            raise Unsupported(
                f"the model has more than {SIZE_LIMIT:,} scalar terms, which is the limit: "
                "use sparse coefficients or a smaller model"
            )

    def leave_to_conic(self, what: str) -> None:
        """Call before stating something in a way that hides its convexity."""
        if self._conic_first:
            raise Unsupported(f"{what} is left to the conic solver")

    def unknown(self, name: str, **attributes: Any) -> ggp.Variable:
        self.unknowns.append(ggp.Variable(f"{name} in {self.place}", **attributes))
        return self.unknowns[-1]

    def require(self, row: ggp.Constraint, atom: str) -> None:
        self.rows.append(row.named(f"{atom} in {self.place}"))

    def nonnegative(self, operand: Operand, atom: str) -> Operand:
        """`operand`, kept from going below zero."""
        if self.sign(operand) == UNKNOWN:
            self.require(ggp.Constraint(operand, lower=0.0), f"the domain of {atom}")
        return operand

    def positive(self, operand: Operand, atom: str) -> Operand:
        """`operand`, for an atom whose formula holds only for positive arguments."""
        if self.sign(operand) != POSITIVE:
            raise Unsupported(f"{atom} needs an argument that is positive: declare its variables pos=True")
        return operand

    def power(self, base: Operand, exponent: float) -> ggp.Expression:
        needed = POSITIVE if exponent < 0 else NONNEGATIVE if exponent % 1 else UNKNOWN
        return self._guarded(power(base, exponent), base, needed)

    def log(self, operand: Operand) -> ggp.Expression:
        return self._guarded(ggp.log(operand), operand, POSITIVE)

    def _guarded(self, node: ggp.Expression, operand: Operand, needed: int) -> ggp.Expression:
        """`node`, whose domain holds even if indexing or a zero coefficient leaves it out of every row."""
        if needed != UNKNOWN and node.args and self.sign(operand) < needed:
            self.partial.append((node, self.place))
        return node

    def sign(self, operand: Operand) -> int:
        """What the form of `operand` shows. CVXPY's own signs will not do: it calls z**3 nonnegative."""
        root = as_expression(operand)
        if id(root) not in self._seen:
            self._alive.append(root)
            for node in postorder([root], self._seen):
                signs = [self._signs[id(arg)] for arg in node.args]
                self._signs[id(node)] = _sign(node, signs, self._bounds_hold)
        return self._signs[id(root)]


def _sign(node: ggp.Expression, signs: list[int], bounds_hold: bool) -> int:
    match node:
        case Constant():
            return _of_number(node.value)
        case ggp.Variable():
            return POSITIVE if node.positive else _of_number(node.interval[0]) if bounds_hold else UNKNOWN
        case Sum():
            terms = [min(s, _of_number(c)) for s, c in zip(signs, node.coefficients, strict=True)]
            terms.append(_of_number(node.constant))
            return min(terms) and max(terms)
        case Product() | Call(function="min"):
            return min(signs)
        case Power():
            return signs[0] if node.exponent % 2 == 1 else max(signs[0], NONNEGATIVE)
        case Call(function="exp" | "softplus" | "erfc"):
            return POSITIVE
        case Call(function="abs"):
            return max(signs[0], NONNEGATIVE)
        case Call(function="max"):
            return max(signs)
    return UNKNOWN


def _of_number(value: float) -> int:
    return POSITIVE if value > 0 else NONNEGATIVE if value == 0 else UNKNOWN
