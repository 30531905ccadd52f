"""The monotone curves from TANH to FLOOR, which `curves` hands on to this module.

Each smooth one but ACOSH changes its curvature at zero and nowhere else. STEP is 1 from zero on, and 0 below.
"""

from cython.cimports.ggp._kernel.common import (
    ACOSH,
    ASIN,
    ASINH,
    ATAN,
    ERFC,
    FLOOR,
    SMALLEST,
    STEP,
    TANH,
    clip,
    down,
    finite,
    up,
)
from cython.cimports.libc.math import (
    INFINITY,
    M_PI,
    acosh,
    asin,
    asinh,
    atan,
    atanh,
    ceil,
    cosh,
    erfc,
    exp,
    fabs,
    floor,
    hypot,
    sin,
    sinh,
    sqrt,
    tan,
    tanh,
)


def value(op: int, x: float) -> float:
    if op == TANH:
        return tanh(x)
    if op == ATAN:
        return atan(x)
    if op == ASINH:
        return asinh(x)
    if op == ASIN:
        return asin(x)
    if op == ACOSH:
        return acosh(x)
    if op == ERFC:
        return erfc(x)
    return floor(x) if op == FLOOR else 1.0 if x >= 0.0 else 0.0


def slope(op: int, x: float) -> float:
    """At the end of a domain, where the slope is infinite, that of a point less than one float away."""
    if op == TANH:
        small = exp(-2.0 * fabs(x))
        return 4.0 * small / ((1.0 + small) * (1.0 + small))
    if op == ATAN:
        return 1.0 / (1.0 + x * x)
    if op == ASINH:
        return 1.0 / hypot(1.0, x)
    if op == ASIN:
        return 1.0 / sqrt(max((1.0 - x) * (1.0 + x), 1e-16))
    if op == ACOSH:
        return 1.0 / (sqrt(max(x - 1.0, 1e-16)) * sqrt(x + 1.0))
    if op == ERFC and fabs(x) < 30.0:
        head = floor(4096.0 * x) / 4096.0  # its square is exact, so that the exponential magnifies no error
        return -2.0 / sqrt(M_PI) * exp(-head * head) * exp((head - x) * (head + x))
    return 0.0


def bend(op: int, x: float) -> float:
    """The second derivative."""
    s = slope(op, x)
    if op == TANH:
        return -2.0 * tanh(x) * s
    if op == ATAN:
        return -2.0 * x * s * s
    if op == ERFC:
        return -2.0 * x * s
    return (x if op == ASIN else -x) * s * s * s


def curvature(op: int, lower: float, upper: float) -> int:
    """1 if convex on all of the interval, -1 if concave, and otherwise 0."""
    if op == STEP or op == FLOOR:
        return 0
    right = 1 if op == ASIN or op == ERFC else -1
    return right if lower >= 0.0 or op == ACOSH else -right if upper <= 0.0 else 0


def inside(op: int, lower: float, upper: float) -> tuple[float, float]:
    """The part of the interval within the domain."""
    if op == ASIN:
        return max(lower, -1.0), min(upper, 1.0)
    return (max(lower, 1.0) if op == ACOSH else lower), upper


def image(op: int, lower: float, upper: float) -> tuple[float, float]:
    lower, upper = inside(op, lower, upper)
    if lower > upper:
        return INFINITY, -INFINITY
    least, most = value(op, lower), value(op, upper)
    if op == STEP or op == FLOOR:
        return least, most
    if op == ERFC:
        return down(most), clip(up(least), SMALLEST, 2.0)
    if op == TANH:
        return max(down(least), -1.0), min(up(most), 1.0)
    return down(least), up(most)


def inverse(op: int, w: float) -> float:
    """Beyond the function's values, the nearer end of its domain."""
    if op == TANH:
        return atanh(clip(w, -1.0, 1.0))
    if op == ATAN:  # M_PI is below pi, so half of it is still a value
        return tan(w) if fabs(w) <= 0.5 * M_PI else w * INFINITY
    if op == ASINH:
        return sinh(w)
    if op == ASIN:
        return sin(clip(w, -0.5 * M_PI, 0.5 * M_PI))
    return cosh(max(w, 0.0))


def preimage(op: int, least: float, most: float) -> tuple[float, float]:
    """For any but ERFC. Where a jump leaves an end open, the closed interval."""
    if op == STEP:
        return (0.0 if least > 0.0 else -INFINITY), (0.0 if most < 1.0 else INFINITY)
    if op == FLOOR:
        return ceil(least), floor(most) + 1.0 if fabs(most) < 1e15 else up(most)
    return down(inverse(op, least)), up(inverse(op, most))


def jump_support(op: int, sign: float, lower: float, upper: float, x: float) -> tuple[float, float]:
    """A line (s, c) with sign * f(t) >= s * t + c on [lower, upper], for STEP or FLOOR.

    Below, it is level or runs from the foot of the first jump: step(t) >= t / upper, and floor(t) >= t - 1.
    Above, step(t) <= 1 - t / lower, and floor(t) <= t.
    """
    least, most = value(op, lower), value(op, upper)
    s, c = sign, -1.0 if sign > 0.0 else 0.0
    if op == STEP:
        reach = upper if sign > 0.0 else -lower
        s = sign * down(1.0 / reach) if 1e-50 < reach < 1e50 else 0.0
        c = 0.0 if sign > 0.0 else -1.0
    level = least if sign > 0.0 else -most
    if finite(level) and (least == most or s * x + c <= level):
        return 0.0, level
    return s, c
