"""Sparse first derivatives of the user's own expressions at one point."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping

from ggp._model.elementary import SLOPES
from ggp._model.expression import Call, Expression, Power, Product, Sum, Variable
from ggp._model.wide import HUGE, TINY, Wide, Wides


def gradient(
    root: Expression, values: Mapping[int, float], opaque: Container[int] = ()
) -> dict[Expression, float]:
    """Derivatives by each variable under `root`, and by each node whose id is in `opaque`.

    `values` comes from `node_values`. At a kink that is not opaque the first active piece is followed.
    """
    order, seen, stack = [], {id(root)}, [(root, iter(() if id(root) in opaque else root.args))]
    while stack:
        for arg in stack[-1][1]:
            if id(arg) not in seen:
                seen.add(id(arg))
                stack.append((arg, iter(() if id(arg) in opaque else arg.args)))
                break
        else:
            order.append(stack.pop()[0])
    adjoints, found = {id(root): 1.0}, dict[Expression, float]()
    wides = Wides(lambda node: Wide.of(values[id(node)]))
    for node in order:
        value = values[id(node)]
        if len(node.args) > 2 and isinstance(node, Product):  # out of range, if a partial product can be
            sizes = [abs(values[id(arg)]) for arg in node.args]
            value = math.prod(max(size, 1 / size) for size in sizes if size)
        if (wides or not TINY < abs(value) < HUGE) and id(node) not in opaque:
            wides.note(node, value)
    by_log: dict[int, float] = {}  # derivatives by the logarithms of `wides`
    for node in reversed(order):
        weight = adjoints.get(id(node), 0.0)
        if isinstance(node, Variable) or id(node) in opaque:
            found[node] = weight
        elif wides and id(node) in wides:
            share = by_log.get(id(node), 0.0) + (weight and weight * values[id(node)])
            share *= node.exponent if isinstance(node, Power) else 1.0
            for arg in node.args:
                if id(arg) in wides:
                    by_log[id(arg)] = by_log.get(id(arg), 0.0) + share
                else:
                    adjoints[id(arg)] = adjoints.get(id(arg), 0.0) + share / values[id(arg)]
        elif wides and wides.logged(node):
            by_log[id(node.args[0])] = by_log.get(id(node.args[0]), 0.0) + weight
        elif weight and node.args:
            for arg, slope in zip(node.args, _slopes(node, values), strict=True):
                if wides and id(arg) in wides:
                    by_log[id(arg)] = by_log.get(id(arg), 0.0) + weight * wides.term(slope, arg).value
                else:
                    adjoints[id(arg)] = adjoints.get(id(arg), 0.0) + weight * slope
    return found


def _slopes(node: Expression, values: Mapping[int, float]) -> list[float]:
    if isinstance(node, Sum):
        return list(node.coefficients)
    args = [values[id(arg)] for arg in node.args]
    if isinstance(node, Product):
        slopes, before, after = [], 1.0, 1.0
        for arg in args:
            slopes.append(before)
            before *= arg
        for i in reversed(range(len(args))):
            slopes[i] *= after
            after *= args[i]
        return slopes
    x = args[0]
    if isinstance(node, Power):
        try:
            return [node.exponent and node.exponent * math.pow(x, node.exponent - 1.0)]
        except (ValueError, OverflowError):
            return [math.copysign(math.inf, node.exponent)]
    assert isinstance(node, Call)
    if node.function in SLOPES:
        return [SLOPES[node.function](x, values[id(node)])]
    if node.function == "logsumexp":
        return [math.exp(arg - values[id(node)]) for arg in args]
    chosen = args.index(values[id(node)]) if values[id(node)] in args else 0  # none is, if one is NaN
    return [float(i == chosen) for i in range(len(args))]
