"""Sums of squared residuals, and likelihoods whose terms have no bound one by one."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest

import ggp
from ggp._form.canonical import Canonical
from ggp._form.squares import fewer_squares


@pytest.mark.parametrize("seed", range(20))
def test_fewer_squares_have_the_same_sum(seed):
    rng = random.Random(seed)
    count, offset = rng.randint(1, 4), rng.choice([0, 1e6])
    weights = [10 ** rng.uniform(-3, 3) for _ in range(30)]
    columns = [[rng.gauss(0, 1) for _ in weights] for _ in range(count)]
    columns.append([rng.gauss(0, 1) - offset * a for a in columns[0]])
    x = [*(Fraction(rng.gauss(offset * (j == 0), 1)) for j in range(count)), 1]

    def total(squares):
        lines = ((d, sum(Fraction(a) * b for a, b in zip(line, x, strict=True))) for d, line in squares)
        return float(sum(Fraction(d) * value**2 for d, value in lines))

    squares = fewer_squares(weights, columns)
    assert len(squares) == count + 1
    given = zip(weights, zip(*columns, strict=True), strict=True)
    assert total(squares) == pytest.approx(total(given), rel=1e-13 + 1e-14 * offset)


def test_a_flat_valley_is_left_as_it_is():
    x, y = ggp.Variable("x"), ggp.Variable("y")
    problem = ggp.Problem(minimize=sum((3 * x + y - k) ** 2 for k in range(1, 21)) + 3 * x + y)
    assert len(Canonical(problem).objective) == 22


def test_a_residual_that_is_used_elsewhere_stays():
    x = ggp.Variable("x")
    rows = [abs((x - 1) ** 3) <= 8]
    result = ggp.solve(ggp.Problem(minimize=sum((x - k) ** 2 for k in range(1, 21)), subject_to=rows))
    assert result.status == "optimal"
    assert result[x] == pytest.approx(3, rel=1e-4)


def test_a_linear_fit_to_many_points_is_proved():
    rng = np.random.default_rng(0)
    data = rng.normal(size=(1000, 3))
    seen, b = data @ [1, 2, 3] + rng.normal(size=1000), [ggp.Variable(f"b{j}") for j in range(3)]
    result = ggp.solve(ggp.Problem(minimize=sum((data @ b - seen) ** 2)), node_limit=50)
    least = np.linalg.lstsq(data, seen, rcond=None)[1][0]
    assert result.status == "optimal"
    assert result.bound <= least * (1 + 1e-12)
    assert result.objective == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize("unit", [1e-4, 1.0, 1e5])
@pytest.mark.parametrize("count", [3, 40])
@pytest.mark.parametrize(("shape", "power"), [(1.0, 1.0), (2.5, 1.0), (1.7, 1.7), (1.0, 2.0), (-1.0, -0.5)])
def test_a_scale_is_proved(unit, count, shape, power):
    """The least of n * shape * log(s) + S / s ** power is where s ** power = S * power / (n * shape)."""
    rng, s = random.Random(count), ggp.Variable("s", lower=0)
    data = [unit * rng.uniform(0.5, 3) for _ in range(count)]
    result = ggp.solve(ggp.Problem(minimize=sum(shape * ggp.log(s) + (y / s) ** power for y in data)))
    least = count * shape / power * (math.log(sum(y**power for y in data) * power / (count * shape)) + 1)
    assert result.status == "optimal"
    assert result.bound <= least + 1e-9 * abs(least)
    assert result.objective == pytest.approx(least, rel=2e-4)


@pytest.mark.parametrize("unit", [1e-4, 1.0, 1e5])
@pytest.mark.parametrize("count", [2, 3, 200])
@pytest.mark.parametrize("factored", [False, True])
def test_a_mean_and_a_deviation_are_proved(unit, count, factored):
    data = (unit * np.random.default_rng(count).normal(5, 2, count)).tolist()
    m, s = ggp.Variable("m"), ggp.Variable("s", lower=0)
    misfit = sum((y - m) ** 2 for y in data) / s**2 if factored else sum(((y - m) / s) ** 2 for y in data)
    result = ggp.solve(ggp.Problem(minimize=count * ggp.log(s) + misfit / 2))
    least = count * (math.log(np.std(data)) + 0.5)
    assert result.status == "optimal"
    assert result.bound <= least + 1e-9 * abs(least)
    assert result.objective == pytest.approx(least, rel=2e-4)
