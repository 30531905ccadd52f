"""The user's expressions at a point, with how far a move of the variables, or rounding, could shift them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from ggp._model.elementary import DOMAINS, FUNCTIONS, JUMPS, SLOPES
from ggp._model.expression import Call, Constant, Expression, Power, Product, Sum, Variable
from ggp._model.wide import HUGE, TINY, UNIT, Wide, Wides, flushed

LAST_PLACES = 1e-15  # how far from its exact value a variable may have to stay
STEEPEST = 1e3  # a root or a pole responds to a relative move no more than this many times over
WHOLE = 2.0**52  # smaller whole numbers add and multiply exactly

# (resting, moving, reach, noise). The value is the sum of the first two: the terms that hold only numbers and
# resting variables, and the others. `reach` is its change, to first order and with nothing cancelling, if
# each variable moves by its `leeway`. `noise` is the same for rounding.
Reading: TypeAlias = tuple[float, float, float, float]
UNDEFINED = math.nan, 0.0, 0.0, 0.0


def leeway(variable: Variable, x: float) -> float:
    """The distance to zero or to the nearest bound. A variable with none, and an integer, is resting."""
    lower, upper = variable.interval
    return 0.0 if variable.integer else max(min(abs(x), x - lower, upper - x), 0.0)


def read(
    nodes: Iterable[Expression], point: Mapping[Variable, float], play: Mapping[Variable, float] | None = None
) -> dict[int, Reading]:
    """Each of `nodes`, given in postorder, by its id. `play` takes the place of the variables' rounding."""
    readings: dict[int, Reading] = {}
    wides = Wides(lambda node: Wide.of(sum(readings[id(node)][:2]), *readings[id(node)][2:]))
    for node in nodes:
        if isinstance(node, Sum):
            resting, moving, reach, noise = node.constant, 0.0, 0.0, rounding(node.constant)
            for c, arg in zip(node.coefficients, node.args, strict=True):
                a, b, more, error = readings[id(arg)]
                if wides and id(arg) in wides:
                    c, (a, b, more, error) = 1.0, _narrowed(wides.term(c, arg))
                if a:
                    resting += c * a
                    noise += rounding(c * a) + rounding(resting)
                moving += c * b
                reach += abs(c) * more
                noise += abs(c) * error + UNIT * abs(moving)
            readings[id(node)] = resting, moving, reach, noise
            value = resting + moving
        elif isinstance(node, Variable):
            room = leeway(node, x := point[node])
            noise = play[node] if play else LAST_PLACES * abs(x) * (room > 0)
            readings[id(node)] = (0.0, x, room, noise) if room else (x, 0.0, 0.0, noise)
            continue
        elif isinstance(node, Constant):
            readings[id(node)] = node.value, 0.0, 0.0, rounding(node.value)
            continue
        else:
            try:
                if wides and (logged := wides.logged(node)):
                    value, reach, noise = logged.log, min(logged.reach, STEEPEST), logged.noise
                else:
                    value, reach, noise = _curved(node, [readings[id(arg)] for arg in node.args])
            except (ValueError, OverflowError):
                value, reach, noise = math.nan, 0.0, 0.0
            if value != value:
                readings[id(node)] = UNDEFINED
            elif reach or any(readings[id(arg)][1] for arg in node.args):
                readings[id(node)] = 0.0, value, reach, noise + UNIT * abs(value)
            else:
                readings[id(node)] = value, 0.0, 0.0, noise + rounding(value)
        if not (wides or value) and not all(readings[id(arg)][0] + readings[id(arg)][1] for arg in node.args):
            continue  # a true zero, and not an underflow
        if (wides or not TINY < abs(value) < HUGE) and (wide := wides.note(node, value)):
            readings[id(node)] = _narrowed(wide)
    return readings


def _narrowed(wide: Wide) -> Reading:
    if math.isnan(value := wide.value):
        return UNDEFINED
    reach, noise = abs(value) * wide.reach, abs(value) * wide.noise
    return (0.0, value, reach, noise) if wide.reach else (value, 0.0, 0.0, noise)


def rounding(value: float) -> float:
    size = abs(value)
    return 0.0 if size < WHOLE and size == int(size) else UNIT * size


def _curved(node: Expression, args: list[Reading]) -> tuple[float, float, float]:
    """(value, reach, noise)"""
    resting, moving, reach, noise = args[0]
    x = resting + moving
    if isinstance(node, Product):
        for a, b, more, error in args[1:]:
            size = abs(a + b)
            reach, noise = reach * size + abs(x) * more, noise * (size + error) + abs(x) * error
            x = flushed(x) * (a + b)
        return x, reach, noise
    values = [a + b for a, b, _, _ in args]
    if any(map(math.isnan, values)):
        raise ValueError
    if isinstance(node, Power):
        p, size = node.exponent, abs(x)
        value = math.pow(x, p)
        if noise >= size and p > 0:
            return value, 0.0, (size + noise) ** p
        slope = abs(p * value / size) if p else 0.0
        return value, slope * (reach if p > 1 else min(reach, STEEPEST * size)), slope * noise
    assert isinstance(node, Call)
    value = FUNCTIONS[node.function](*values)
    if node.function == "log":
        return value, min(reach / x, STEEPEST), noise / x
    if node.function == "exp":
        return value, value * min(reach, STEEPEST), value * noise
    if node.function in ("sin", "cos"):
        return value, min(reach, STEEPEST), min(noise, 2.0)
    if node.function in JUMPS:
        if 0 < abs(x if node.function == "step" else x - round(x)) <= noise:
            raise ValueError  # rounding decides the side of the jump
        return value, 0.0, 0.0
    if node.function == "logsumexp":
        shares = [math.exp(term - value) for term in values]
        reach, noise = (sum(s * arg[k] for s, arg in zip(shares, args, strict=True)) for k in (2, 3))
        return value, reach, noise
    if node.function in DOMAINS:  # vertical at an end, but no float is nearer to it than this slope
        slope = min(abs(SLOPES[node.function](x, value)), 1e8)
        return value, min(slope, STEEPEST) * reach, slope * noise
    if node.function not in ("abs", "max", "min"):
        slope = abs(SLOPES[node.function](x, value))
        return value, slope * reach, slope * noise
    return value, *args[values.index(value) if len(args) > 1 else 0][2:]
