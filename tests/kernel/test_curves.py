"""Interval extensions and supporting lines of every curve, against 50-digit arithmetic."""

import math
import random

import numpy as np
import pytest

from ggp._form.form import Op
from ggp._kernel import curves
from planted import above, below, curve, mp

EXPONENTS = [
    2.0,
    3.0,
    4.0,
    7.0,
    20.0,
    0.5,
    1 / 3,
    0.01,
    0.999,
    1.001,
    2.5,
    -1.0,
    -2.0,
    -3.0,
    -0.5,
    -0.01,
    -4.7,
]
CURVES = [(Op.POWER, p) for p in EXPONENTS]
CURVES += [(op, 0.0) for op in Op if Op.POWER < op < Op.MEAN]
EDGES = [0.0, 0.0, 1.0, 1 / math.e, math.pi / 2, math.pi, 2 * math.pi, 1e-100, 1e100, 36.0, 709.0, 745.0, 1e6]
CASES = 150

every_curve = pytest.mark.parametrize(("op", "p"), CURVES, ids=[f"{op.name}{p or ''}" for op, p in CURVES])


def number(rng):
    sizes = [rng.choice(EDGES), rng.uniform(0, 8), 10 ** rng.uniform(-8, 8), 10 ** rng.uniform(-100, 100)]
    return rng.choice([1, 1, -1]) * rng.choice(sizes) + 0.0


def is_defined(op, p, x):
    if op == Op.POWER:
        return (x >= 0 or p.is_integer()) and (x != 0 or p > 0)
    return {Op.LOG: x > 0, Op.XLOGX: x >= 0, Op.ASIN: abs(x) <= 1, Op.ACOSH: x >= 1}.get(op, True)


def boxes(op, p):
    """(lower, upper, points of the domain between them with their exact values)"""
    rng = random.Random(f"{op.name} {p}")
    for _ in range(CASES):
        end = number(rng) if op != Op.ASIN or rng.random() < 0.3 else math.sin(number(rng))
        others = [number(rng), number(rng), end + rng.uniform(-7, 7), end * (1 + 10 ** rng.uniform(-17, -3))]
        lower, upper = sorted([end, rng.choice([*others, rng.choice([-math.inf, math.inf])])])
        if rng.random() < 0.03:
            lower, upper = -math.inf, math.inf
        inside = [lower, upper, math.nextafter(lower, upper), *(number(rng) for _ in range(4))]
        inside += [lower + rng.random() * (upper - lower) for _ in range(4)]
        points = [x for x in inside if lower <= x <= upper and abs(x) <= 1e100 and is_defined(op, p, x)]
        if points:
            yield lower, upper, [(x, curve(op, p, x)) for x in points]


def is_safe(x, least, most):
    """A box moves its bounds out to 0, 1e-100 or 1e100, so overflow and underflow beyond those do no harm."""
    least, most = (0.0 if 0 < least < 1e-100 else min(least, 1e100)), (0.0 if -1e-100 < most < 0 else most)
    return least <= x <= max(most, -1e100)


def assert_below(line, sign, x, height):
    slope, intercept = line
    if intercept > -math.inf:
        assert mp.mpf(slope) * x + intercept <= sign * height + 1e-45 * abs(height), (line, sign, x)


@every_curve
def test_the_image_holds_every_value(op, p):
    for lower, upper, points in boxes(op, p):
        least, most = curves.image(op, p, lower, upper)
        assert all(is_safe(height, least, most) for _, height in points), (lower, upper)


@every_curve
def test_the_preimage_holds_every_argument(op, p):
    for lower, upper, points in boxes(op, p):
        for x, height in points:
            if op == Op.TANH and abs(x) > 50:
                continue  # 50 digits cannot tell it from 1
            if height == 0 or 1e-100 <= abs(height) <= 1e100:
                near = below(height - 1e-45 * abs(height)), above(height + 1e-45 * abs(height))
                for least, most in (near, (near[0], math.inf), (-math.inf, near[1])):
                    kept = curves.preimage(op, p, lower, upper, least, most)
                    assert is_safe(x, *kept), (lower, upper, least, most, x)


@every_curve
def test_supporting_lines_stay_on_their_side(op, p):
    for lower, upper, points in boxes(op, p):
        # Lines are drawn after propagation, which has cut the box to the domain.
        lower = lower if is_defined(op, p, -1.0) else max(lower, 0.0)
        for sign in (1.0, -1.0):
            for at in (points[0][0], points[-1][0], 0.0):
                line = curves.support(op, p, sign, lower, upper, at)
                for x, height in points:
                    assert_below(line, sign, x, height)


@every_curve
def test_tangents_stay_on_their_side_close_to_where_they_touch(op, p):
    for lower, upper, points in boxes(op, p):
        if sign := curves.curvature(op, p, lower, upper):
            at = points[-1][0]
            line = curves.tangent(op, p, sign, at)
            for x in (at, at * (1 + 1e-15), at * (1 - 1e-8), at * (1 + 1e-8), points[0][0]):
                if lower <= x <= upper and is_defined(op, p, x):
                    assert_below(line, sign, x, curve(op, p, x))


@every_curve
def test_ranges_and_lines_are_tight_on_an_ordinary_box(op, p):
    if op in (Op.STEP, Op.FLOOR):
        pytest.skip("it jumps")
    lower, upper, middle = {Op.ASIN: (0.5, 0.9, 0.8), Op.ACOSH: (1.5, 3.0, 2.0)}.get(op, (0.5, 1.25, 0.8))
    ends, height = [float(curve(op, p, x)) for x in (lower, upper)], float(curve(op, p, middle))
    assert curves.value(op, p, middle) == pytest.approx(height, rel=1e-14)
    assert curves.slope(op, p, middle) == pytest.approx(float(mp.diff(lambda x: curve(op, p, x), middle)))
    assert curves.image(op, p, lower, upper) == pytest.approx(sorted(ends), rel=1e-12)
    low, high = curves.preimage(op, p, lower, upper, height, height)
    assert high - low < 0.01
    sign = curves.curvature(op, p, lower, upper)
    slope, intercept = curves.support(op, p, sign, lower, upper, middle)
    assert slope * middle + intercept == pytest.approx(sign * height, rel=1e-12)
    slope, intercept = curves.support(op, p, -sign, lower, upper, middle)
    assert slope * upper + intercept == pytest.approx(-sign * ends[1], rel=1e-12, abs=1e-12)


@pytest.mark.parametrize("op", [Op.TANH, Op.ATAN, Op.ASINH, Op.ASIN, Op.ERFC])
@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_a_curve_across_its_inflection_gets_its_convex_envelope(op, sign):
    rng = random.Random(0)
    for _ in range(6):
        reach = 1 if op == Op.ASIN else 6
        grid = np.linspace(-reach * rng.random(), reach * rng.random(), 201)
        heights = np.array([sign * curves.value(op, 0.0, t) for t in grid])
        for k in (1, 40, 100, 160, 199):
            share = (grid[k] - grid[:k, None]) / (grid[k:] - grid[:k, None])
            hull = (heights[:k, None] * (1 - share) + heights[k:] * share).min()
            slope, intercept = curves.support(op, 0.0, sign, grid[0], grid[-1], grid[k])
            assert slope * grid[k] + intercept == pytest.approx(hull, abs=1e-3)
            assert (slope * grid + intercept <= heights).all()


def test_jumps_get_their_envelopes():
    assert curves.support(Op.STEP, 0, 1, -1, 4, 2) == pytest.approx((0.25, 0))
    assert curves.support(Op.STEP, 0, -1, -2, 4, -1) == pytest.approx((-0.5, -1))
    assert [curves.support(Op.FLOOR, 0, sign, 0.5, 7.5, 3) for sign in (1, -1)] == [(1, -1), (-1, 0)]


def test_an_odd_power_across_zero_gets_its_convex_envelope():
    # From (-1, -1) the envelope of x ** 3 runs straight to the tangent point 1/2.
    assert curves.support(Op.POWER, 3.0, 1.0, -1.0, 2.0, 0.0) == pytest.approx((0.75, -0.25), abs=1e-4)


@pytest.mark.parametrize(
    ("op", "p", "lower", "upper"),
    [(Op.LOG, 0, -2, 0), (Op.POWER, 0.5, -2, -1), (Op.POWER, -1, 0, 0), (Op.XLOGX, 0, -2, -1)],
)
def test_a_box_outside_the_domain_has_an_empty_image(op, p, lower, upper):
    least, most = curves.image(op, p, lower, upper)
    assert least > most
