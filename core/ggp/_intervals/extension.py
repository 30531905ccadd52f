"""Enclosures of expressions and their derivatives on many boxes at once."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from ggp._intervals import monotone
from ggp._intervals.arithmetic import ONE, WHOLE, ZERO, Array, Interval, where
from ggp._model.elementary import DOMAINS
from ggp._model.expression import Call, Constant, Expression, Power, Product, Sum, Variable, postorder


class Enclosure(NamedTuple):
    """Ranges indexed by box, expression and, for a derivative, variable.

    The derivatives hold only on boxes that are `defined`. At a kink, `first` holds the slopes of both sides.
    """

    value: Interval
    first: Interval
    second: Interval  # without mixed derivatives
    defined: Array  # every expression has a value on all of the box
    undefined: Array  # some expression has a value nowhere on the box
    poles: Array  # how many odd negative powers have a base that may vanish on the box


Jet = list[Interval]  # a value, then as many derivatives as were asked for


class Extension:
    """The natural interval extension of `expressions`, with forward differentiation."""

    def __init__(self, expressions: Sequence[Expression], variables: Sequence[Variable]) -> None:
        self._roots = list(expressions)
        self._nodes = list(postorder(self._roots))
        self._column = {variable: j for j, variable in enumerate(variables)}

    def __call__(self, boxes: Interval, order: int = 0, side: tuple[int, int] | None = None) -> Enclosure:
        """Enclose on `boxes`, one a row.

        `side` = (k, sign) keeps only the points where the base of each box's k-th pole has that sign.
        """
        count, n = boxes.lo.shape
        defined, undefined = np.ones((count, 1), bool), np.zeros((count, 1), bool)
        poles = np.zeros((count, 1), int)
        jets: dict[int, Jet] = {}
        for node in self._nodes:
            args = [jets[id(arg)] for arg in node.args]
            if isinstance(node, Variable):
                j = self._column[node]
                unit = ONE if n == 1 else Interval.point(np.arange(n) == j)
                jet = [boxes[:, j : j + 1], unit, ZERO][: order + 1]
            elif isinstance(node, Constant):
                jet = [Interval.point(node.value), ZERO, ZERO][: order + 1]
            elif isinstance(node, Sum):
                pairs = list(zip(node.coefficients, args, strict=True))
                jet = [reduce(add, (arg[k].scaled(c) for c, arg in pairs)) for k in range(order + 1)]
                if node.constant:
                    jet[0] += Interval.point(node.constant)
            elif isinstance(node, Product):
                jet = reduce(_product, args)
            elif isinstance(node, Call) and node.function in ("max", "min"):
                sign = 1 if node.function == "max" else -1
                jet = reduce(_larger, ([part.scaled(sign) for part in arg] for arg in args))
                jet = [part.scaled(sign) for part in jet]
            elif isinstance(node, Call) and node.function == "logsumexp":
                jet = reduce(_log_add_exp, args)
            else:
                x = args[0][0]
                if isinstance(node, Power) and node.exponent < 0 and node.exponent % 2 == 1:
                    across = x.holds_zero
                    if side is not None:
                        half = x & Interval(0.0, np.inf).scaled(side[1])
                        x = where(across & (poles == side[0]), half, x)
                    poles += across
                inside, outside = _domain(node, x)
                defined, undefined = defined & inside, undefined | outside
                jet = _chain(_curve(node, x, order), args[0])
            jets[id(node)] = jet

        def gather(k: int) -> Interval:
            lo, hi = np.empty((2, count, len(self._roots), 0 if k > order else n if k else 1))
            for i, root in enumerate(self._roots if k <= order else ()):
                lo[:, i], hi[:, i] = jets[id(root)][k].lo, jets[id(root)][k].hi
            return Interval(lo, hi)

        return Enclosure(
            gather(0)[:, :, 0], gather(1), gather(2), defined[:, 0], undefined[:, 0], poles[:, 0]
        )


def _product(u: Jet, v: Jet) -> Jet:
    jet = [u[0] * v[0]]
    if len(u) > 1:
        jet.append(u[1] * v[0] + u[0] * v[1])
    if len(u) > 2:
        jet.append(u[2] * v[0] + (u[1] * v[1]).scaled(2) + u[0] * v[2])
    return jet


def _larger(u: Jet, v: Jet) -> Jet:
    jet = [Interval(np.maximum(u[0].lo, v[0].lo), np.maximum(u[0].hi, v[0].hi))]
    for k in range(1, len(u)):
        kink = u[1] | v[1] if k == 1 else WHOLE
        jet.append(where(u[0].lo > v[0].hi, u[k], where(v[0].lo > u[0].hi, v[k], kink)))
    return jet


def _log_add_exp(u: Jet, v: Jet) -> Jet:
    """u + softplus(v - u)"""
    gap = [b - a for a, b in zip(u, v, strict=True)]
    rise = _chain(monotone.jet("softplus", gap[0]), gap)
    jet = [a + b for a, b in zip(u, rise, strict=True)]
    return [jet[0] & (_larger(u[:1], v[:1])[0] + Interval(0.0, 0.7)), *jet[1:]]


def _chain(outer: Jet, inner: Jet) -> Jet:
    jet = [outer[0]]
    if len(inner) > 1:
        jet.append(outer[1] * inner[1])
    if len(inner) > 2:
        jet.append(outer[2] * inner[1].power(2) + outer[1] * inner[2])
    return jet


def _domain(node: Expression, x: Interval) -> tuple[Array | bool, Array | bool]:
    """Whether all of x lies in the function's domain, and whether none does."""
    if isinstance(node, Power):
        if node.exponent % 1 == 0:
            return (~x.holds_zero, x.size == 0) if node.exponent < 0 else (True, False)
        return (x.lo >= 0, x.hi < 0) if node.exponent > 0 else (x.lo > 0, x.hi <= 0)
    assert isinstance(node, Call)
    if node.function == "log":
        return x.lo > 0, x.hi <= 0
    if node.function not in DOMAINS:
        return True, False
    least, most = DOMAINS[node.function]
    return (x.lo >= least) & (x.hi <= most), (x.hi < least) | (x.lo > most)


def _curve(node: Expression, x: Interval, order: int) -> Jet:
    """A function of one argument and its derivatives, at least up to `order`."""
    if isinstance(node, Power):
        p, factor, jet = node.exponent, ONE, [x.power(node.exponent)]
        for k in range(order):
            factor = factor * (Interval.point(p) - Interval.point(k))
            jet.append(x.power(p - (k + 1)) * factor)
        return jet
    assert isinstance(node, Call)
    if node.function == "exp":
        return [x.exp()] * 3
    if node.function == "log":
        return [x.log(), x.power(-1), -x.power(-2)] if order else [x.log()]
    if node.function == "abs":
        slope = Interval(np.where(x.lo > 0, 1.0, -1.0), np.where(x.hi < 0, -1.0, 1.0))
        return [x.abs(), slope, where(x.holds_zero, WHOLE, ZERO)]
    if node.function not in ("sin", "cos"):
        return monotone.jet(node.function, x)
    sin, cos = x.sin(), x.cos()
    return [sin, cos, -sin] if node.function == "sin" else [cos, -sin, -cos]
