"""The default gap follows the objective's units, and a given one keeps its meaning."""

import numpy as np
import pytest

import ggp
from ggp import Problem, Variable
from ggp._model.options import Options

UNITS = [1e-15, 1e-9, 1e-4, 1.0, 1e6, 1e12]


def two_valleys(x):
    """Least at x = 2.0305, with -2.0154. The other valley is at 1.98."""
    return (x**2 - 4) ** 2 - x


@pytest.mark.parametrize("reach", [3, 1e4])
@pytest.mark.parametrize("epigraph", [False, True])
@pytest.mark.parametrize("unit", UNITS)
def test_the_answer_is_the_same_in_any_units(unit, epigraph, reach):
    x, t = Variable("x", -reach, reach), Variable("t")
    cost = unit * two_valleys(x)
    problem = Problem(minimize=t, subject_to=[t >= cost]) if epigraph else Problem(minimize=cost)
    result = ggp.solve(problem, start={x: -1.97, t: 2 * unit} if epigraph else {x: -1.97}, node_limit=5000)
    assert (result.status, result.objective / unit) == ("optimal", pytest.approx(-2.0154, abs=5e-4))


@pytest.mark.parametrize("unit", UNITS)
def test_an_optimum_of_zero_is_proved_in_any_units(unit):
    x, y = Variable("x", -2, 3), Variable("y", -2, 3)
    for cost in ((x - 0.3) ** 2 + (y - x * x) ** 2, x * x - 1.4 * x + 0.49, x**2 + abs(y)):
        result = ggp.solve(Problem(minimize=unit * cost), node_limit=20_000)
        assert (result.status, result.objective / unit) == ("optimal", pytest.approx(0, abs=1e-6))


def test_a_proof_by_the_default_absolute_gap_says_so():
    p = Variable("p", positive=True)
    assert "near zero" in ggp.solve(Problem(minimize=p**2)).reason
    assert ggp.solve(Problem(minimize=p**2), abs_gap=1e-6).reason == ""


def test_a_given_gap_is_in_the_objectives_own_units():
    x = Variable("x", -3, 3)
    result = ggp.solve(Problem(minimize=1e-9 * two_valleys(x)), abs_gap=1e-6, rel_gap=0)
    assert (result.status, result.nodes <= 1) == ("optimal", True)


def test_numbers_become_pythons_own():
    options = Options.parse(
        {"abs_gap": np.float32(0.25), "time_limit": np.int8(3), "node_limit": np.uint8(200)}
    )
    assert [type(n) for n in (options.abs_gap, options.time_limit, options.node_limit)] == [float, float, int]
