"""Sparse first derivatives of the user's own expressions at one point."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping

from ggp._model.expression import Call, Expression, Power, Product, Sum, Variable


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
    for node in reversed(order):
        weight = adjoints.get(id(node), 0.0)
        if isinstance(node, Variable) or id(node) in opaque:
            found[node] = weight
        elif weight and node.args:
            for arg, slope in zip(node.args, _slopes(node, values), strict=True):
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
    match node.function:
        case "exp":
            return [values[id(node)]]
        case "log":
            return [1.0 / x if x else math.inf]
        case "sin":
            return [math.cos(x)]
        case "cos":
            return [-math.sin(x)]
        case "abs":
            return [math.copysign(1.0, x)]
    chosen = args.index(values[id(node)]) if values[id(node)] in args else 0  # none is, if one is NaN
    return [float(i == chosen) for i in range(len(args))]
