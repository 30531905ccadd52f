"""Functions of one variable: values, interval extensions and supporting lines, all rounded outward.

An interval with lower > upper is empty. A line is (slope, intercept), and an intercept of -inf is no line.
"""

from cython.cimports.ggp._kernel import arcs
from cython.cimports.ggp._kernel.common import (
    ABS,
    ACOSH,
    ASIN,
    COS,
    ERFC,
    EXP,
    LOG,
    POWER,
    ROUNDING,
    SIN,
    SMALLEST,
    SOFTPLUS,
    STEP,
    TANH,
    XLOGX,
    clip,
    down,
    finite,
    up,
)
from cython.cimports.ggp._kernel.curves import CONCAVE, CONVEX, MIXED
from cython.cimports.libc.math import (
    INFINITY,
    M_PI,
    NAN,
    acos,
    ceil,
    cos,
    exp,
    expm1,
    fabs,
    floor,
    log,
    log1p,
    pow,
    sin,
    sqrt,
)


def power(x: float, p: float) -> float:
    if p == 2.0:
        return x * x
    if p == -1.0:
        return 1.0 / x
    if p == 0.5:
        return sqrt(x)
    if p == 3.0:
        return x * x * x
    return pow(x, p)


def is_odd(p: float) -> bool:
    return p == floor(p) and 0.5 * p != floor(0.5 * p)


def value(op: int, p: float, x: float) -> float:
    if op == POWER:
        return power(x, p)
    if op == EXP:
        return exp(x)
    if op == LOG:
        return log(x)
    if op == ABS:
        return fabs(x)
    if op == SOFTPLUS:
        return max(x, 0.0) + log1p(exp(-fabs(x)))
    if op == XLOGX:
        return 0.0 if x == 0.0 else x * log(x)
    if op >= TANH:
        return arcs.value(op, x)
    return sin(x) if op == SIN else cos(x)


def slope(op: int, p: float, x: float) -> float:
    if op == POWER:
        return p * power(x, p) / x if x != 0.0 else 0.0 if p > 1.0 else INFINITY if p > 0.0 else NAN
    if op == EXP:
        return exp(x)
    if op == LOG:
        return 1.0 / x
    if op == ABS:
        return 1.0 if x > 0.0 else -1.0 if x < 0.0 else 0.0
    if op == SOFTPLUS:
        return 1.0 / (1.0 + exp(-x))
    if op == XLOGX:
        return log(x) + 1.0
    if op >= TANH:
        return arcs.slope(op, x)
    return cos(x) if op == SIN else -sin(x)


def curvature(op: int, p: float, lower: float, upper: float) -> int:
    """CONVEX or CONCAVE if that holds on all of the interval within the domain, else MIXED."""
    if op == POWER:
        if lower >= 0.0 or p != floor(p):
            return CONCAVE if 0.0 < p < 1.0 else CONVEX
        if upper <= 0.0:
            return CONCAVE if is_odd(p) else CONVEX
        return MIXED if p < 0.0 or is_odd(p) else CONVEX
    if op == SIN or op == COS:
        least, most = image(op, p, lower, upper)  # f'' = -f
        return CONCAVE if least >= 0.0 else CONVEX if most <= 0.0 else MIXED
    if op >= TANH:
        return arcs.curvature(op, lower, upper)
    return CONCAVE if op == LOG else CONVEX


def effort(op: int) -> float:
    """What a preimage or a line costs, as a multiple of the usual. For a wave each is found by bisection."""
    return 30.0 if op == SIN or op == COS else 5.0 if TANH <= op < STEP else 1.0


def power_image(p: float, lower: float, upper: float) -> tuple[float, float]:
    """The range of x ** p over the part of the interval with x >= 0."""
    if upper < 0.0 or (upper == 0.0 and p < 0.0):
        return INFINITY, -INFINITY
    if upper == 0.0:
        return 0.0, 0.0
    near = power(lower, p) if lower > 0.0 else 0.0 if p > 0.0 else INFINITY
    far = power(upper, p)
    return down(min(near, far)), max(up(max(near, far)), SMALLEST)


def image(op: int, p: float, lower: float, upper: float) -> tuple[float, float]:
    """An interval that holds f(x) for every x of [lower, upper] in f's domain."""
    if op == POWER:
        least, most = power_image(p, lower, upper)
        if lower < 0.0 and p == floor(p):
            low, high = power_image(p, -upper, -lower)
            if is_odd(p):
                return min(least, -high), max(most, -low)
            return min(least, low), max(most, high)
        return least, most
    if op == EXP or op == SOFTPLUS:
        return down(value(op, p, lower)), max(up(value(op, p, upper)), SMALLEST)
    if op == ABS:
        return max(lower, -upper, 0.0), max(-lower, upper)
    if op == SIN or op == COS:
        if not (upper - lower < 2.0 * M_PI and fabs(lower) < 1e6):
            return -1.0, 1.0
        least = lowest(op, p, 1.0, 0.0, lower, upper)[0]
        most = -lowest(op, p, -1.0, 0.0, lower, upper)[0]
        return max(least, -1.0), min(most, 1.0)
    if op >= TANH:
        return arcs.image(op, lower, upper)
    if upper < 0.0 or (upper == 0.0 and op == LOG):
        return INFINITY, -INFINITY
    lower = max(lower, 0.0)
    if op == LOG:
        return down(log(lower)), up(log(upper))
    least = value(op, p, clip(exp(-1.0), lower, upper))
    return down(least), up(max(value(op, p, lower), value(op, p, upper)))


def power_preimage(p: float, lower: float, upper: float, least: float, most: float) -> tuple[float, float]:
    """The x >= 0 of [lower, upper] with least <= x ** p <= most."""
    low, high = power_image(1.0 / p, least, most)
    # Rounding 1/p changes the root by a relative eps * |log root|, and |log root| < 750.
    low, high = max(lower, low * (1.0 - 2e-13)), min(upper, high * (1.0 + 2e-13))
    if low > high or (high == 0.0 and p < 0.0):
        return INFINITY, -INFINITY
    return low, high


def softplus_inverse(w: float, outward: float) -> float:
    if w <= 0.0 or w == INFINITY:
        return -INFINITY if w <= 0.0 else INFINITY
    x = w + log(-expm1(-w))
    return x + outward * ROUNDING * (1.0 + w + fabs(x))


def shave(op: int, end: float, other: float, least: float, most: float) -> float:
    """Move `end` towards `other`, past slices on which f provably misses [least, most]."""
    if not finite(end) or least <= value(op, 0.0, end) <= most:
        return end
    step = clip(other - end, -8.0 - fabs(end), 8.0 + fabs(end))
    for _ in range(12):
        step *= 0.5
        low, high = image(op, 0.0, min(end, end + step), max(end, end + step))
        if low > most or high < least:
            end += step
    return end


def preimage(op: int, p: float, lower: float, upper: float, least: float, most: float) -> tuple[float, float]:
    """An interval that holds every x of [lower, upper] in f's domain with least <= f(x) <= most."""
    if op == POWER:
        low, high = power_preimage(p, lower, upper, least, most)
        if lower < 0.0 and p == floor(p):
            if is_odd(p):
                least, most = -most, -least
            near, far = power_preimage(p, -upper, -lower, least, most)
            return min(low, -far), max(high, -near)
        return low, high
    if op == EXP:
        return image(LOG, p, least, most)
    if op == LOG:
        return image(EXP, p, least, most)
    if op == SOFTPLUS:
        if most <= 0.0:
            return INFINITY, -INFINITY
        return softplus_inverse(least, -1.0), softplus_inverse(most, 1.0)
    if op == ABS:
        return (-most if lower <= -least else least), (most if upper >= least else -least)
    if op >= TANH and op != ERFC:
        return arcs.preimage(op, least, most)
    if op == XLOGX:
        lower, upper = max(lower, 0.0), min(upper, max(most, 3.0))  # x log x > x beyond 3
        if lower > upper:
            return lower, upper
    lower = shave(op, lower, upper, least, most)
    return lower, shave(op, upper, lower, least, most)


def support(op: int, p: float, sign: float, lower: float, upper: float, x: float) -> tuple[float, float]:
    """A line (s, c) with sign * f(t) >= s * t + c on [lower, upper], as high as possible at t = x."""
    if op >= STEP:
        return arcs.jump_support(op, sign, lower, upper, x)
    if op == ASIN or op == ACOSH:
        lower, upper = arcs.inside(op, lower, upper)
        inset = 1e-4 * min(upper - lower, 1.0)  # the tangents at the domain's ends are vertical
        x = lower + inset if x <= lower and fabs(lower) == 1.0 else upper - inset if x >= upper == 1.0 else x
    shape = sign * curvature(op, p, lower, upper)
    if shape < 0.0:
        return chord(op, p, sign, lower, upper)
    x = clip(x, lower, upper)
    if shape > 0.0:
        if x == 0.0 and not finite(slope(op, p, x)):
            x = 1e-4 * (min(upper, 1.0) if upper > 0.0 else max(lower, -1.0))
        return tangent(op, p, sign, x)
    if op >= TANH:
        return across_inflection(op, sign, lower, upper, x)
    if not max(-lower, upper) < (1e30 if op == POWER else 1e6) or (op == POWER and p < 0.0):
        return 0.0, -INFINITY
    # Any slope is valid with the right intercept. The best one touches on both sides of x: bisect for it.
    high = p * power(max(-lower, upper), p - 1.0) if op == POWER else 1.0
    low, s, c = -high, 0.0, -INFINITY
    for _ in range(22):
        trial = 0.5 * (low + high)
        intercept, touch = lowest(op, p, sign, trial, lower, upper)
        if trial * x + intercept > s * x + c:
            s, c = trial, intercept
        if touch < x:
            low = trial
        else:
            high = trial
    return s, c


def across_inflection(op: int, sign: float, lower: float, upper: float, x: float) -> tuple[float, float]:
    """The convex envelope of sign * f, which is convex from the end `near` to zero, and concave on to `far`.

    A line that is below the convex part, and below the far end, is below the concave part too.
    """
    near, far = (lower, upper) if sign * curvature(op, 0.0, -1.0, 0.0) > 0.0 else (upper, lower)
    if not fabs(far) < 1e30:
        return 0.0, -INFINITY
    touch = x if x * far < 0.0 else 0.0
    if not clears(op, sign, touch, far):
        inner, touch = touch, clip(-far, lower, upper)
        if touch == near and not clears(op, sign, near, far):
            # The chord. While it does not climb above the tangent at `near`, it is below the convex part.
            s, steepest = chord(op, 0.0, sign, lower, upper)[0], sign * slope(op, 0.0, near)
            s = min(s, down(steepest)) if near < 0.0 else max(s, up(steepest))
            return s, min(gap_at(op, 0.0, sign, s, lower), gap_at(op, 0.0, sign, s, upper))
        for _ in range(60):
            middle = 0.5 * (inner + touch)
            if fabs(touch - inner) < 1e-4 * fabs(touch):
                break
            if clears(op, sign, middle, far):
                touch = middle
            else:
                inner = middle
    s, c = tangent(op, 0.0, sign, touch)
    return s, min(c, gap_at(op, 0.0, sign, s, far))


def clears(op: int, sign: float, x: float, end: float) -> bool:
    """Whether the tangent of sign * f at x passes below it at `end`, give or take rounding."""
    return sign * (value(op, 0.0, end) - value(op, 0.0, x) - slope(op, 0.0, x) * (end - x)) >= 0.0


def tangent(op: int, p: float, sign: float, x: float) -> tuple[float, float]:
    """sign * f(t) >= sign * (f(x) + f'(x) (t - x)) wherever sign * f is convex.

    A slope off by a relative e is the tangent at a nearby point, whose intercept differs by e |s x|. So the
    margin holds on an unbounded interval too. Beside an inflection that point is further, and costs e ** 1.5.
    """
    height, s = sign * value(op, p, x), sign * slope(op, p, x)
    if not (fabs(height) < 1e100 and fabs(s) < 1e100) or (op == POWER and x != 0.0 and fabs(s) < 1e-200):
        return 0.0, -INFINITY
    least = 1e-21 if op >= TANH and fabs(x) < 1.0 else SMALLEST if x else 0.0
    return s, height - s * x - 2.0 * ROUNDING * (fabs(height) + fabs(s * x)) - least


def chord(op: int, p: float, sign: float, lower: float, upper: float) -> tuple[float, float]:
    """A line below the concave sign * f: concave less linear is least at an end, whatever the slope."""
    if finite(lower) and finite(upper):
        if op == POWER and p < 0.0 and (lower == 0.0 or upper == 0.0):
            return 0.0, -INFINITY
        s = sign * (value(op, p, upper) - value(op, p, lower)) / (upper - lower) if upper > lower else 0.0
        if not fabs(s) < 1e100:
            return 0.0, -INFINITY
        return s, min(gap_at(op, p, sign, s, lower), gap_at(op, p, sign, s, upper))
    # On a half-line the chord takes the slope at infinity, where that is finite and not zero.
    if (op == SOFTPLUS or op == ABS) and finite(lower):
        return sign, gap_at(op, p, sign, sign, lower)
    if op == ABS and finite(upper):
        return -sign, gap_at(op, p, sign, -sign, upper)
    return 0.0, -INFINITY


def gap_at(op: int, p: float, sign: float, s: float, x: float) -> float:
    """sign * f(x) - s * x, rounded down."""
    height = sign * value(op, p, x)
    if not finite(height):
        return -INFINITY
    return height - s * x - ROUNDING * (fabs(height) + fabs(s * x)) - (SMALLEST if x else 0.0)


def lowest(op: int, p: float, sign: float, s: float, lower: float, upper: float) -> tuple[float, float]:
    """(minimum, minimiser) of sign * f(t) - s * t on a finite interval, for an odd power, sin or cos.

    The minimum lies at an end or at a stationary point. Those of sin and cos repeat along a line, so only
    the first and the last can be lowest. Misplacing a stationary point by d costs only O(d ** 2).
    """
    best, where = gap_at(op, p, sign, s, lower), lower
    first, last = lower, lower
    if op == POWER:
        if sign * s > 0.0:
            first = sign * pow(sign * s / p, 1.0 / (p - 1.0))
    else:
        # sign * f(t) = sin(t + phase), whose local minima after tilting lie at -acos(s) - phase + 2 pi k.
        base = -acos(clip(s, -1.0, 1.0)) - (0.5 * M_PI if op == COS else 0.0) - (M_PI if sign < 0.0 else 0.0)
        first = base + 2.0 * M_PI * ceil((lower - base) / (2.0 * M_PI))
        last = base + 2.0 * M_PI * floor((upper - base) / (2.0 * M_PI))
    for k in range(3):
        t = upper if k == 0 else clip(first if k == 1 else last, lower, upper)
        height = gap_at(op, p, sign, s, t)
        if height < best:
            best, where = height, t
    return best - (0.0 if op == POWER else ROUNDING), where
