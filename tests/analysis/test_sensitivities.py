import math

import numpy as np
import pytest

import ggp
from ggp import Constraint, Problem, Variable


def at(problem, point):
    objective = ggp.Result(problem, ggp.Status.OPTIMAL, 0.0, 0.0, point)[problem.objective]
    return ggp.sensitivities(ggp.Result(problem, ggp.Status.OPTIMAL, objective, objective, point))


def test_linear_program():
    x, y, z = (Variable(name, 0) for name in "xyz")
    rows = [x <= 4, 2 * y + z <= 12, 3 * x + 2 * y <= 18]
    found = ggp.sensitivities(ggp.solve(Problem(maximize=3 * x + 5 * y - z, subject_to=rows)))
    assert [found.multipliers[row] for row in rows] == pytest.approx([0, 1.5, 1], abs=1e-8)
    assert [found.reduced_costs[v] for v in (x, y, z)] == pytest.approx([0, 0, -2.5], abs=1e-8)
    assert [found.elasticities[row] for row in rows] == pytest.approx([0, 0.5, 0.5], abs=1e-8)
    assert found.unique and "subject_to[1]" in str(found)


@pytest.mark.parametrize(("unit", "weight"), [(1, 1), (1e-3, 1e4), (1e3, 1e-4)])
def test_against_finite_differences(unit, weight):
    def solve(a=8.0, b=1.0, top=1.5):
        u, v, w = Variable("x", 0.1 * unit, 9 * unit), Variable("y", 0.1, 9), Variable("z", 0.1, top)
        x = u / unit
        rows = [weight * (x * v * w) >= weight * a, x**2 - v == b, x + v <= 15]
        result = ggp.solve(
            Problem(minimize=x + 2 * v - 0.1 * x * w, subject_to=rows), rel_gap=1e-8, abs_gap=0
        )
        return result, rows, w

    result, rows, w = solve()
    found = ggp.sensitivities(result)
    ours = [found.multipliers[rows[0]] * weight, found.multipliers[rows[1]], found.reduced_costs[w]]
    for value, (name, side) in zip(ours, {"a": 8.0, "b": 1.0, "top": 1.5}.items(), strict=True):
        up, down = (solve(**{name: side + step})[0].objective for step in (1e-2, -1e-2))
        assert value == pytest.approx((up - down) / 2e-2, rel=1e-3)
    assert found.unique and found.multipliers[rows[2]] == 0


def test_elasticity_of_a_row_whose_side_is_zero():
    x, y = Variable("x", positive=True), Variable("y", positive=True)
    rows = [4 / x <= y, y <= 2]
    found = ggp.sensitivities(ggp.solve(Problem(minimize=x**2, subject_to=rows)))
    assert [found.elasticities[row] for row in rows] == pytest.approx([-2, -2], rel=1e-5)


@pytest.mark.parametrize("noise", [0.0, 1e-10])
def test_kinks(noise):
    x, y = Variable("x"), Variable("y")
    row = x + y >= 2
    for objective, point, slope in [
        (ggp.maximum(x, 3 * y), (1.5, 0.5), 0.75),
        (abs(x) + 3 * abs(y), (2, 0), 1),
        (-ggp.minimum(-x, -y), (1, 1), 0.5),
    ]:
        found = at(Problem(minimize=objective, subject_to=[row]), {x: point[0], y: point[1] + noise})
        assert found.unique and found.multipliers[row] == pytest.approx(slope)


def test_point_just_short_of_zero():
    x = Variable("x")
    row = x >= 0
    assert at(Problem(minimize=2 * x, subject_to=[row]), {x: 1e-10}).multipliers[row] == pytest.approx(2)


def test_repeated_row_is_not_unique():
    x = Variable("x")
    rows = [x >= 1, 2 * x >= 2]
    found = at(Problem(minimize=x, subject_to=rows), {x: 1.0})
    assert found.exist and not found.unique and "not unique" in str(found)
    assert found.multipliers[rows[0]] + 2 * found.multipliers[rows[1]] == pytest.approx(1)


def test_multipliers_may_not_exist():
    x = Variable("x", -1, 1)
    found = at(Problem(minimize=x, subject_to=[x**2 <= 0]), {x: 0.0})
    assert not found.exist and not found.unique


def test_integers_are_held_and_roots_are_steep():
    n, x, z = Variable("n", 0, 9, integer=True), Variable("x", 0), Variable("z", 0)
    row = n + x >= 2.5
    found = at(Problem(minimize=2 * n + 3 * x + z**0.5, subject_to=[row]), {n: 2.0, x: 0.5, z: 0.0})
    assert found.multipliers[row] == pytest.approx(3)
    assert (found.reduced_costs[n], found.reduced_costs[z]) == (0, math.inf)


def test_long_chain():
    x = [Variable(f"x{i}") for i in range(3000)]
    rows = [x[0] >= 1, *(Constraint(x[i] - x[i - 1], lower=1) for i in range(1, len(x)))]
    found = at(Problem(minimize=sum(x), subject_to=rows), {v: i + 1.0 for i, v in enumerate(x)})
    assert found.unique
    assert [found.multipliers[row] for row in rows] == pytest.approx(np.arange(3000, 0, -1))


def test_needs_a_point():
    x = Variable("x", 0, 1)
    with pytest.raises(ggp.ModelError, match="find_conflict"):
        ggp.sensitivities(ggp.solve(Problem(subject_to=[x >= 2])))


@pytest.mark.parametrize("pieces", [lambda x: (x, x**2), lambda x: (x**2, x)])
def test_a_kink_that_does_not_hold_the_point_has_two_rates(pieces):
    x, y = Variable("x", 0, 1), Variable("y")
    found = at(Problem(minimize=abs(y) + y / 2 - 2 * ggp.maximum(*pieces(x)) - x / 2), {x: 1.0, y: 0.0})
    assert found.exist and not found.unique
    assert round(found.reduced_costs[x], 9) in (-2.5, -4.5)


def test_a_rounded_zero_is_at_its_bound():
    x, y = Variable("x", 1, 2), Variable("y", 0, 1e4)
    found = at(Problem(minimize=x + 1e-6 * y), {x: 1.0, y: 1e-18})
    assert found.reduced_costs[y] == pytest.approx(1e-6)


@pytest.mark.parametrize(
    ("huge", "off", "positive"), [(1e7, 1e-4, False), (1e7, 1e-4, True), (1e30, 0, True)]
)
def test_a_huge_variable_does_not_put_the_others_at_zero(huge, off, positive):
    x, y = Variable("x", 0, positive=positive), Variable("y", 0, positive=positive)
    row = y <= huge
    found = at(Problem(minimize=(x**2 + 2 / x) * huge / y, subject_to=[row]), {x: 1 + off, y: huge})
    assert found.unique and found.reduced_costs[x] == 0 and found.elasticities[row] == pytest.approx(-1)
