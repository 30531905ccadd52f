"""Series against mpmath at a large t, and the exact solution of equations."""

import random
from fractions import Fraction

import mpmath
import pytest

from ggp._unboundedness import series
from ggp._unboundedness.coefficient import ends
from ggp._unboundedness.elimination import eliminate


def real(x):
    return mpmath.mpf(x.numerator) / x.denominator


def random_function(rng, depth, t):
    """A series, and the value of the same function at t."""
    if not depth:
        terms = [
            (Fraction(rng.choice([-3, -1, 1, 2]), rng.choice([1, 4])), p)
            for p in rng.sample([-2, -1, 0, 1], rng.randint(1, 3))
        ]
        return series.total(((0, p, 0), c) for c, p in terms), sum(real(c) * t**p for c, p in terms)
    (f, a), (g, b) = random_function(rng, depth - 1, t), random_function(rng, rng.randrange(depth), t)
    e = Fraction(rng.choice([-2, -1, -0.5, 0.3, 0.5, 2, 3, 9]))
    name = rng.choice(["tanh", "atan", "asin", "asinh", "acosh", "floor"])
    rule, value = rng.choice(
        [
            (lambda: series.minus(f, g), lambda: a - b),
            (lambda: series.times(f, g), lambda: a * b),
            (lambda: series.maximum(f, g), lambda: max(a, b)),
            (lambda: series.absolute(f), lambda: abs(a)),
            (lambda: series.power(f, e), lambda: a ** real(e)),
            (lambda: series.log(f), lambda: mpmath.log(a)),
            (lambda: series.exp(f), lambda: mpmath.exp(a)),
            (lambda: series.wave(f, "sin"), lambda: mpmath.sin(a)),
            (lambda: series.wave(f, "cos"), lambda: mpmath.cos(a)),
            (lambda: series.monotone(f, name), lambda: getattr(mpmath, name)(a)),
            (lambda: series.monotone(f, "step"), lambda: mpmath.mpf(a >= 0)),
            (lambda: series.log_sum_exp([f, g]), lambda: max(a, b) + mpmath.log1p(mpmath.exp(-abs(a - b)))),
        ]
    )
    found = rule()
    if any(order[0] or order[2] for order, _ in found) and depth < 3:
        raise ArithmeticError  # no t within reach is large for what is built on exp(t) or log(t)
    return found, value()


def test_a_series_encloses_its_function():
    rng, checked = random.Random(0), 0
    with mpmath.workdps(1000):
        t = mpmath.mpf(10) ** 60
        for _ in range(500):
            try:
                found, value = random_function(rng, rng.randint(1, 3), t)
            except ArithmeticError:
                continue
            sizes = [
                mpmath.exp(real(r) * t) * t ** real(p) * mpmath.log(t) ** real(q) for (r, p, q), _ in found
            ]
            lo, hi = (
                sum(real(ends(c)[k]) * size for (_, c), size in zip(found, sizes, strict=True))
                for k in (0, 1)
            )
            rounding = max(sizes, default=1) * mpmath.mpf(10) ** -700
            assert lo - rounding <= value <= hi + rounding, found
            checked += 1
    assert checked > 200


@pytest.mark.parametrize(("count", "width"), [(5, 3), (40, 3), (30, 30)])
def test_equations_are_solved_exactly(count, width):
    rng = random.Random(count)
    rows = [
        {j: Fraction(rng.gauss(0, 1)) for j in {i, *rng.sample(range(2 * count), width)}}
        for i in range(count)
    ]
    sides = [series.total([((0, p, 0), Fraction(rng.random())) for p in (0, 1)]) for _ in rows]
    equations = list(zip(rows, sides, strict=True))
    equations.append(equations[0])
    solution = eliminate(equations, dict.fromkeys(range(2 * count), 0), lambda work: None)
    for row, side in equations:
        assert (
            series.total(term for j, c in row.items() for term in series.scaled(solution.get(j, ()), c))
            == side
        )
