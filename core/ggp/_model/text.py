"""Expressions as short text, for messages."""

from __future__ import annotations

from ggp._model.expression import (
    Call,
    Constant,
    Constraint,
    Expression,
    Power,
    Product,
    Sum,
    Variable,
    postorder,
)

WIDTH = 160


def describe(expression: Expression) -> str:
    """Infix text, cut at `WIDTH` characters, because a shared graph can spell out to any length."""
    texts: dict[int, str] = {}

    def factor(node: Expression) -> str:
        return f"({texts[id(node)]})" if isinstance(node, Sum) else texts[id(node)]

    for node in postorder([expression]):
        match node:
            case Constant():
                text = f"{node.value:.12g}"
            case Variable():
                text = node.name
            case Sum():
                parts = [
                    texts[id(arg)] if c == 1 else f"-{factor(arg)}" if c == -1 else f"{c:.12g}*{factor(arg)}"
                    for c, arg in zip(node.coefficients, node.args, strict=True)
                ]
                text, *rest = [*parts, f"{node.constant:.12g}"] if node.constant else parts
                text += "".join(f" - {part[1:]}" if part[:1] == "-" else f" + {part}" for part in rest)
            case Product():
                text = "*".join(map(factor, node.args))
            case Power(args=(base,)):
                inner = texts[id(base)] if isinstance(base, Variable | Call) else f"({texts[id(base)]})"
                text = f"{inner}**{node.exponent:.12g}"
            case Call():
                text = f"{node.function}({', '.join(texts[id(arg)] for arg in node.args)})"
        texts[id(node)] = text if len(text) <= WIDTH else text[: WIDTH - 3] + "..."
    return texts[id(expression)]


def describe_constraint(constraint: Constraint) -> str:
    body, lower, upper = describe(constraint.body), constraint.lower, constraint.upper
    if lower is None:
        return body if upper is None else f"{body} <= {upper:.12g}"
    if upper is None:
        return f"{body} >= {lower:.12g}"
    return f"{body} == {lower:.12g}" if lower == upper else f"{lower:.12g} <= {body} <= {upper:.12g}"
