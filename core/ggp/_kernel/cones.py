"""Three functions of two columns that scale with their arguments, so their tangents pass through zero.

MEAN is a ** p * b ** (1 - p), for a, b >= 0 and 0 < p < 1. It is concave:  w <= p r^(p-1) a + (1-p) r^p b
for any r > 0. HYPOT is sqrt(a ** 2 + b ** 2). It is convex:  w >= s a + t b  wherever s ** 2 + t ** 2 <= 1.
RATE is a * log(b / a), for a, b >= 0, and 0 where a is. It is concave:  w <= (log r - 1) a + b / r.

Such a link only ever tightens a relaxation, and may be off by a relative 1e-11: its exponent or its
arguments' factors are rounded.
"""

import cython
from cython.cimports.ggp._kernel.common import MEAN, RATE, SMALLEST, clip, finite, times
from cython.cimports.libc.math import INFINITY, exp, fabs, hypot, log, pow

SLACK = cython.declare(cython.double, 2e-11)


def value(op: int, p: float, a: float, b: float) -> float:
    if op == MEAN:
        return times(pow(max(a, 0.0), p), pow(max(b, 0.0), 1.0 - p))
    if op == RATE:
        return a * (log(max(b, 0.0)) - log(a)) if a > 0.0 else 0.0
    return hypot(a, b)


def image(op: int, p: float, al: float, au: float, bl: float, bu: float) -> tuple[float, float]:
    """MEAN and HYPOT rise with the size of each argument."""
    if op == RATE:
        return rate_image(max(al, 0.0), max(au, 0.0), max(bl, 0.0), max(bu, 0.0))
    least = value(op, p, max(al, -au, 0.0), max(bl, -bu, 0.0))
    most = value(op, p, max(-al, au), max(-bl, bu))
    return least * (1.0 - SLACK), max(most * (1.0 + SLACK), SMALLEST)


def rate_image(al: float, au: float, bl: float, bu: float) -> tuple[float, float]:
    """It rises with b. In a it is concave, with its top at b / e. The slack covers logarithms up to 750."""
    least, most = -INFINITY, INFINITY
    if finite(au):
        least = min(value(RATE, 0.0, al, bl) - SLACK * al, value(RATE, 0.0, au, bl) - SLACK * au)
    if finite(bu):
        top = clip(bu * exp(-1.0), al, au)
        most = value(RATE, 0.0, top, max(bu, SMALLEST)) + SLACK * top + SMALLEST
    return least, most


def support(op: int, p: float, a: float, b: float) -> tuple[float, float]:
    """(s, t) of the tangent at (a, b): w >= s * a + t * b for HYPOT, and w <= s * a + t * b otherwise."""
    if op == RATE:
        ratio = clip(b / a, 1e-12, 1e12) if a > 0.0 and b > 0.0 else 1.0
        return log(ratio) - 1.0 + SLACK * (1.0 + fabs(log(ratio))), (1.0 + SLACK) / ratio
    if op == MEAN:
        ratio = clip(a / b, 1e-12, 1e12) if a > 0.0 and b > 0.0 else 1.0
        height = (1.0 + SLACK) * pow(ratio, p)
        return p * height / ratio, (1.0 - p) * height
    length = (1.0 + SLACK) * hypot(a, b)
    if not SMALLEST < length < 1e100:
        return 0.0, 0.0
    return a / length, b / length
