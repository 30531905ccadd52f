"""Values of the user's own expressions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from ggp._model.elementary import FUNCTIONS
from ggp._model.expression import (
    Call,
    Constant,
    Expression,
    Power,
    Product,
    Sum,
    Variable,
    postorder,
)
from ggp._model.wide import HUGE, TINY, Wide, Wides, flushed


def evaluate(expression: Expression, point: Mapping[Variable, float]) -> float:
    """The value at `point`; NaN outside a function's domain."""
    return node_values(postorder([expression]), point)[id(expression)]


def node_values(nodes: Iterable[Expression], point: Mapping[Variable, float]) -> dict[int, float]:
    """The value of each of `nodes`, given in postorder, by its id. NaN marks an undefined node."""
    values: dict[int, float] = {}
    wides = Wides(lambda node: Wide.of(values[id(node)]))
    for node in nodes:
        try:
            if isinstance(node, Sum):
                value = node.constant
                for coefficient, arg in zip(node.coefficients, node.args, strict=True):
                    is_wide = wides and id(arg) in wides
                    value += wides.term(coefficient, arg).value if is_wide else coefficient * values[id(arg)]
            elif isinstance(node, Variable):
                value = float(point[node])
            elif isinstance(node, Product):
                value = 1.0
                for arg in node.args:
                    value = flushed(value) * values[id(arg)]
            elif isinstance(node, Power):
                base = values[id(node.args[0])]
                value = base if math.isnan(base) else math.pow(base, node.exponent)
            elif wides and (logged := wides.logged(node)):
                value = logged.log
            elif isinstance(node, Call):
                args = [values[id(arg)] for arg in node.args]
                value = math.nan if any(map(math.isnan, args)) else FUNCTIONS[node.function](*args)
            else:
                assert isinstance(node, Constant)
                value = node.value
        except (ValueError, OverflowError):
            value = math.nan
        if (wides or not TINY < abs(value) < HUGE) and (wide := wides.note(node, value)):
            value = wide.value
        values[id(node)] = value
    return values
