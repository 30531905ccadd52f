"""A model's expressions as one networkx graph, in which equal subexpressions are one node."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeAlias

import networkx as nx

import ggp
from ggp.plugin import Call, Constant, Power, Product, Sum

# A number, or a coefficient times a node. Keeping the coefficient outside lets 2*x*y and 3*y*x share x*y.
Term: TypeAlias = float | tuple[float, int]

# What the core builds from its other nodes.
COMPOSITE: dict[str, Callable[..., ggp.Expression]] = {
    "acos": ggp.acos,
    "atanh": ggp.atanh,
    "ceil": ggp.ceil,
    "floor": ggp.floor,
    "if_else": ggp.if_else,
    "nonnegative": lambda x: ggp.indicator(ggp.Constraint(x, lower=0)),
}


class Dag:
    """Builds `graph`. Its nodes are 0, 1, ..., and edges lead from an argument to its later uses.

    Each node has the attributes `op`, `args` (its arguments, in order) and `data`:

        variable                            data is the ggp.Variable
        sum                                 data is (coefficients, constant)
        power                               data is the exponent
        product, exp, log, sin, cos, ...    data is None
        nonnegative, if_else                data is None; the first is 1 where its argument is >= 0, else 0
    """

    def __init__(self, is_discrete: Callable[[], bool] = bool) -> None:
        self.is_discrete = is_discrete  # whether the model has integers, which can hold a variable at zero
        self.graph = nx.DiGraph()
        self._known: dict[Hashable, int] = {}

    def variable(self, variable: ggp.Variable) -> Term:
        return 1.0, self._node(id(variable), "variable", (), variable)

    def add(self, terms: Iterable[Term]) -> Term:
        parts, constant = [], 0.0
        for term in terms:
            if isinstance(term, float):
                constant += term
            else:
                parts.append(term)
        if not parts:
            return constant
        return parts[0] if len(parts) == 1 and constant == 0.0 else (1.0, self._sum(parts, constant))

    def multiply(self, left: Term, right: Term) -> Term:
        if isinstance(left, float):
            return left * right if isinstance(right, float) else (left * right[0], right[1])
        if isinstance(right, float):
            return left[0] * right, left[1]
        a, b = left[1], right[1]
        if a == b:
            return left[0] * right[0], self._power(a, 2.0)
        return left[0] * right[0], self._node((a, b) if a < b else (b, a), "product", (a, b), None)

    def divide(self, left: Term, right: Term) -> Term:
        if isinstance(right, float):
            return left / right if isinstance(left, float) else (left[0] / right, left[1])
        return self.multiply(left, (1.0 / right[0], self._power(right[1], -1.0)))

    def power(self, base: Term, exponent: float) -> Term:
        return base if exponent == 1.0 else (1.0, self._power(self.node(base), exponent))

    def call(self, function: str, *terms: Term) -> Term:
        args = tuple(map(self.node, terms))
        return 1.0, self._node((function, args), function, args, None)

    def node(self, term: Term) -> int:
        """The node that equals `term`, coefficient and all. A number is a sum without arguments."""
        if isinstance(term, float):
            return self._sum([], term)
        return term[1] if term[0] == 1.0 else self._sum([term], 0.0)

    def _power(self, base: int, exponent: float) -> int:
        return self._node(("power", base, exponent), "power", (base,), exponent)

    def _sum(self, parts: list[tuple[float, int]], constant: float) -> int:
        coefficients, args = zip(*parts, strict=True) if parts else ((), ())
        return self._node(("sum", constant, *sorted(parts)), "sum", args, (coefficients, constant))

    def _node(self, key: Hashable, op: str, args: tuple[int, ...], data: Any) -> int:
        node = self._known.get(key)
        if node is None:
            node = self._known[key] = len(self._known)
            self.graph.add_node(node, op=op, args=args, data=data)
            for arg in args:
                self.graph.add_edge(arg, node)
        return node


def expressions(
    nodes: Iterable[dict[str, Any]], built: list[ggp.Expression] | None = None
) -> list[ggp.Expression]:
    """The core's expression for each of a graph's nodes, shared as the nodes are, added to `built`."""
    built = [] if built is None else built
    for node in nodes:
        op, data, args = node["op"], node["data"], [built[arg] for arg in node["args"]]
        if op == "variable":
            built.append(data)
        elif op == "sum":
            built.append(Sum(args, *data) if args else Constant(data[1]))
        elif op == "product":
            built.append(Product(args))
        elif op == "power":
            built.append(Power(args[0], data))
        else:
            built.append(COMPOSITE[op](*args) if op in COMPOSITE else Call(op, args))
    return built
