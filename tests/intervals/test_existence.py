import math

import pytest

import ggp
from ggp._intervals.existence import has_solution_near

x, y, n = ggp.Variable("x", 0), ggp.Variable("y", 0), ggp.Variable("n", integer=True)
p = ggp.Variable("p", positive=True)


@pytest.mark.parametrize(
    ("rows", "point", "exists"),
    [
        ([x**2 == 2], [1.4142135], True),
        ([x**2 + y**2 == 2, ggp.exp(x) <= math.e, y <= 1.5], [1, 1], True),
        ([x + y >= 1, x + y <= 1], [0.25, 0.7500000001], True),
        ([n**2 == 9, n * x == 1], [3, 0.33333333], True),
        ([ggp.sqrt(x) <= 0], [0], True),
        ([x**2 - y**2 >= 0.01, y >= x], [2e4, 2e4], False),
        ([x + y == 1, x + y == 1 + 1e-15], [0.5, 0.5], False),
        ([(x - 1) ** 2 == -1e-20], [1], False),
        ([x + y == -1e-12], [0, 0], False),
        ([ggp.exp(-x) + 1 <= 1], [50], False),
        ([n == 3 + 1e-9], [3], False),
        ([1 / x >= 0, x <= 0], [0], False),
        ([p <= 0], [1e-300], False),
    ],
)
def test_only_an_exact_solution_is_proved(rows, point, exists):
    problem = ggp.Problem(subject_to=rows)
    assert has_solution_near(problem, dict(zip(problem.variables, map(float, point), strict=True))) is exists
