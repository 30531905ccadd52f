"""The certificate's point, measured in balls on the problem as the user wrote it.

Each expression has a value and a play: what it changes by if each continuous variable moves by the tolerance
times its distance from zero or from its nearest bound, and each operation rounds. A row may miss by its play.
"""

from __future__ import annotations

import math

from flint import arb

from ggp._model.expression import Call, Constant, Expression, Power, Product, Sum, Variable, postorder
from ggp._model.problem import Problem
from ggp._verify.algebra import Refusal
from ggp._verify.curves import VALUES
from ggp._verify.exact import Range, ends

ROUNDING = 4e-15


def measure(problem: Problem, point: list[float], tolerance: float) -> tuple[Range, float]:
    """The minimised objective's value, and the most by which a row is missed, in that row's units."""
    found: dict[int, tuple[arb, arb]] = {}
    for v, x in zip(problem.variables, point, strict=True):
        lower, upper = v.interval
        if not lower <= x <= upper or (v.positive and not x) or (v.integer and x != round(x)):
            raise Refusal(f"the point's value {x!r} is not allowed for variable {v.name!r}")
        room = 0.0 if v.integer else tolerance * min(abs(x), x - lower, upper - x) + ROUNDING * abs(x)
        found[id(v)] = arb(x), arb(room)
    for node in postorder([problem.objective, *(c.body for c in problem.constraints)]):
        if not isinstance(node, Variable):
            value, play = _reading(node, [found[id(arg)] for arg in node.args])
            if not (value.is_finite() and play.is_finite()):
                raise Refusal(f"the point is outside the domain of {node!r}")
            found[id(node)] = value, play + ROUNDING * abs(value)
    worst = 0.0
    for i, row in enumerate(problem.constraints):
        value, play = found[id(row.body)]
        for side, way in ((row.lower, -1), (row.upper, 1)):
            if side is not None:
                worst = max(worst, float(excess := way * (value - side)))
                if not (excess <= 0 or excess <= play):
                    name = problem.constraint_name(i)
                    raise Refusal(
                        f"the point misses constraint {name!r} by {float(excess):.3g}, beyond the tolerance"
                    )
    return ends(problem.sign * found[id(problem.objective)][0]), worst


def _reading(node: Expression, args: list[tuple[arb, arb]]) -> tuple[arb, arb]:
    if isinstance(node, Constant):
        return arb(node.value), arb(0)
    if isinstance(node, Sum):
        parts = [(c * value, abs(c) * play) for c, (value, play) in zip(node.coefficients, args, strict=True)]
        total = sum((value for value, _ in parts), arb(node.constant))
        return total, sum((play + ROUNDING * abs(value) for value, play in parts), arb(0))
    if isinstance(node, Product):
        total, plays = arb(1), arb(0)
        for value, play in args:
            total, plays = total * value, plays * abs(value) + abs(total) * play
        return total, plays
    (value, play), name = args[0], node.function if isinstance(node, Call) else "power"
    if name == "logsumexp":
        return sum((x.exp() for x, _ in args), arb(0)).log(), max(more.upper() for _, more in args)
    if name in ("max", "min", "abs"):
        for other, more in args[1:]:
            value, play = value.max(other) if name == "max" else value.min(other), play.max(more)
        return abs(value) if name == "abs" else value, play
    p = node.exponent if isinstance(node, Power) else math.nan
    if (
        p > 0 and p % 1 and not value > 0 and value + play >= 0
    ):  # a root's argument may miss zero as a row may
        return arb(0).union(value.upper().max(0).upper() ** p), play.upper() ** p

    def function(x: arb) -> arb:
        return VALUES[name](x) if name != "power" else x**p if p % 1 else x ** int(p)

    return function(value), abs(function(value - play if value < 0 else value + play) - function(value))
