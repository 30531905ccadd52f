"""Functions of one column: the range of f(x) - m * x on an interval, and the x where f(x) is in a range.

A smooth function is least and greatest at an end of the interval, or at a stationary point. So no function's
curvature is assumed, and any slope m gives a valid cut.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

from flint import arb

from ggp._verify.exact import EMPTY, INF, ONE, ZERO, Number, Range, ball, ends, hull, meet, scaled, times

VALUES: dict[str, Callable[[arb], arb]] = {
    "exp": arb.exp,
    "log": arb.log,
    "sin": arb.sin,
    "cos": arb.cos,
    "xlogx": lambda x: x * x.log(),
    "softplus": lambda x: x.exp().log1p() if x < 0 else x + (-x).exp().log1p(),
}


def span(name: str, p: Number, m: Number, lower: Number, upper: Number) -> Range:
    """Holds f(x) - m * x for each x of the interval in f's domain. `p` is a power's exponent."""
    if name not in ("power", "abs"):
        return _span(name, p, m, lower, upper)
    p, parity = _symmetry(name, p)
    parts = [_span("power", p, m, lower, upper)]
    if parity and lower < 0:  # f(-t) + m t = parity * (f(t) + parity * m t)
        parts.append(scaled(parity, *_span("power", p, -parity * m, -upper, -lower)))
    return hull(parts)


def preimage(name: str, p: Number, known: Range, least: Number, most: Number) -> Range:
    """Holds each x of `known` in f's domain with least <= f(x) <= most."""
    if name in ("power", "abs"):
        p, parity = _symmetry(name, p)
        parts = [meet(known, _span("power", 1 / p, ZERO, least, most))]
        if parity and known[0] < 0:
            mirrored = _span("power", 1 / p, ZERO, *scaled(parity, least, most))
            parts.append(meet(known, scaled(-ONE, *mirrored)))
        return hull(parts)
    if name in ("exp", "log"):
        return _span("log" if name == "exp" else "exp", p, ZERO, least, most)
    if name != "softplus":
        return known
    if most <= 0:
        return EMPTY
    lower = ends(ball(least).expm1().log())[0] if least > 0 else -INF
    return lower, ends(ball(most).expm1().log())[1] if most < INF else INF


def _symmetry(name: str, p: Number) -> tuple[Number, Number]:
    """The exponent, and 1 for an even function, -1 for an odd one, or 0 if x < 0 is outside the domain."""
    return (ONE, ONE) if name == "abs" else (p, ZERO if p.denominator > 1 else -ONE if p % 2 else ONE)


def _span(name: str, p: Number, m: Number, lower: Number, upper: Number) -> Range:
    """Here a power is taken on x >= 0 only."""
    if name in ("power", "log", "xlogx"):
        lower = max(lower, ZERO)
        if upper < 0 or (upper == 0 and (name != "power" or p < 0)):
            return EMPTY
    if name in ("sin", "cos") and max(-lower, upper) > 10**9:
        least, most = scaled(-m, lower, upper)
        return least - 1, most + 1
    parts = [_at(name, p, m, lower), _at(name, p, m, upper)]
    for x in _stationary(name, p, m, lower, upper):
        least, most = ends(x)
        if least <= upper and most >= lower:
            parts.append(ends((x ** ball(p) if name == "power" else VALUES[name](x)) - ball(m) * x))
    return hull(parts)


def _at(name: str, p: Number, m: Number, x: Number) -> Range:
    """f(x) - m * x, or its limit at an infinity or at the edge of the domain."""
    if x == INF:
        steep = name in ("exp", "xlogx") or (name == "power" and p > 1)
        if name == "softplus" or (name == "power" and p == 1):
            limit = times(1 - m, INF)
        else:
            limit = INF if steep or m < 0 else -INF if m > 0 else INF if name == "log" or p > 0 else ZERO
    elif x == -INF:
        limit = times(m, INF)
    elif not x and name in ("power", "log", "xlogx"):
        limit = -INF if name == "log" else INF if name == "power" and p < 0 else ZERO
    else:
        least, most = _value(name, p, x)
        return least - m * x, most - m * x
    return limit, limit


@lru_cache(maxsize=4096)
def _value(name: str, p: Number, x: Number) -> Range:
    if name != "power":
        return ends(VALUES[name](ball(x)))
    return (x ** int(p),) * 2 if p.denominator == 1 and abs(p) <= 12 else ends(ball(x) ** ball(p))


def _stationary(name: str, p: Number, m: Number, lower: Number, upper: Number) -> list[arb]:
    """Balls round the points where f' = m. A wave's lie on two lines, so the outermost are enough."""
    if name == "power":
        return [ball(m / p) ** ball(1 / (p - 1))] if m * p > 0 and p != 1 else []
    if name == "xlogx":
        return [ball(m - 1).exp()]
    if name in ("exp", "log"):
        return [] if m <= 0 else [ball(m).log() if name == "exp" else ball(1 / m)]
    if name == "softplus":
        return [ball(m / (1 - m)).log()] if 0 < m < 1 else []
    points, turn = [], 2 * arb.pi()
    for way in (1, -1) if abs(m) <= 1 else ():
        base = way * ball(m).acos() - (turn / 4 if name == "cos" else 0)
        first, last = (int(ends((ball(x) - base) / turn)[0] // 1) for x in (lower, upper))
        points += [base + k * turn for k in {first, first + 1, first + 2, last, last + 1}]
    return points
