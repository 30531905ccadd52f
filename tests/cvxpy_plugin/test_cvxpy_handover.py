"""Convex problems that CVXPY solves itself, and the checks on what it answers."""

import math

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import ggp
from cvxpy_plugin.solving import near, solved


def test_a_convex_problem_with_other_atoms_goes_to_cvxpy():
    X = cp.Variable((2, 2), PSD=True)
    row = X[0, 1] == 1
    problem = solved(cp.Maximize(-cp.trace(X)), [row])
    result = problem.solver_stats.extra_stats
    assert (problem.status, problem.value, row.dual_value) == ("optimal", near(-2), near(-2))
    assert not result.rigorous
    assert -2 <= result.bound == near(-2)


def test_cvxpy_keeps_integrality_or_is_not_asked():
    n = cp.Variable(3, integer=True)
    assert solved(cp.Minimize(cp.sum_largest(n, 2)), [n >= 0.5]).value == near(2)
    with pytest.raises(ggp.ModelError, match="sum_largest"):
        solved(cp.Minimize(cp.sum_largest(cp.exp(n), 2)), [n >= 0.5])


def test_cvxpy_is_not_asked_where_it_reads_a_power_differently():
    z = cp.Variable(2, bounds=[-2, 2])
    with pytest.raises(ggp.ModelError, match="sum_largest"):
        solved(cp.Minimize(cp.sum_largest(z**3, 1)))
    with pytest.raises(ggp.ModelError, match="indicator"):
        solved(cp.Minimize(cp.transforms.indicator([z**3 <= -1])))


def test_a_large_convex_problem_goes_to_cvxpy():
    random, x = np.random.default_rng(3), cp.Variable(60)
    matrix, side = random.normal(size=(80, 60)), random.normal(size=80)
    problem = solved(cp.Minimize(cp.norm(matrix @ x - side)))
    assert problem.value == near(math.sqrt(np.linalg.lstsq(matrix, side)[1][0]))
    assert not problem.solver_stats.extra_stats.rigorous


@pytest.mark.parametrize(("atom", "floor"), [(cp.exp, 30), (cp.square, 1e9), (lambda x: x**4, 1e3)])
def test_large_values_are_not_taken_for_infeasibility(atom, floor):
    x, t = cp.Variable(31), cp.Variable(31)
    best = near(31 * atom(cp.Constant(floor)).value)
    assert solved(cp.Minimize(cp.sum(atom(x))), [x >= floor]).value == best
    assert solved(cp.Minimize(cp.sum(t)), [atom(x) <= t, x >= floor]).value == best


def test_an_infeasibility_that_the_objective_caused_is_no_verdict():
    x = cp.Variable(3)
    with pytest.warns(UserWarning, match="did not confirm"):
        assert solved(cp.Minimize(cp.sum_largest(cp.exp(x), 2)), [x >= 30]).status == "user_limit"


@pytest.mark.parametrize(("sense", "sign"), [(cp.Minimize, 1), (cp.Maximize, -1)])
@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize(("top", "status", "value"), [(0.999, "infeasible", 1), (1, "unbounded", -1)])
def test_a_ray_needs_a_point(sense, sign, integer, top, status, value):
    x, y = cp.Variable(40), cp.Variable(integer=integer)
    problem = solved(sense(sign * (cp.sum_largest(x, 2) - 1e3 * y)), [x[0] >= 1, x[0] <= top])
    assert (problem.status, problem.value) == (status, sign * value * math.inf)
    assert problem.solver_stats.extra_stats.bound == problem.value


def test_an_unbounded_problem_without_a_ray_is_not_optimal():
    x, t = cp.Variable(40), cp.Variable()
    assert solved(cp.Maximize(cp.sum(cp.sqrt(x)))).status == "unbounded"
    total = cp.sum_smallest(cp.log(x), 40)
    for objective, rows in [(total, []), (t, [t <= total])]:
        with pytest.warns(UserWarning, match="no feasible point"):
            problem = solved(cp.Maximize(objective), rows)
        assert (problem.status, x.value, problem.solver_stats.extra_stats.bound) == (
            "user_limit",
            None,
            math.inf,
        )


def test_an_infimum_of_zero_is_unbounded_only_under_gp():
    x = cp.Variable(40, pos=True)
    objective, rows = cp.Minimize(cp.prod(x)), [cp.exp(x) <= 5]
    assert solved(objective, rows, gp=True).status == "unbounded"
    problem = solved(objective, rows)
    assert (problem.status, problem.value) == ("optimal", near(0))


def test_under_gp_a_tiny_optimum_is_proved_to_the_relative_gap():
    x, y = cp.Variable(pos=True), cp.Variable(pos=True)
    problem = solved(cp.Maximize(x * y), [cp.exp(1e5 * x) + cp.exp(2e5 * y) <= 5], gp=True)
    assert problem.solver_stats.extra_stats.bound == pytest.approx(math.log(2.5) ** 2 / 2e10, rel=2e-4, abs=0)


def test_a_positive_semidefinite_variable_is_not_sent_to_the_geometric_mode():
    X = cp.Variable((2, 2), pos=True, PSD=True)
    assert solved(cp.Minimize(cp.trace(X)), [X[0, 1] >= 2]).value == near(4)


@pytest.mark.parametrize(("side", "message"), [(np.nan, "NaN"), (cp.Parameter(name="cap"), "parameter cap")])
def test_bad_data_is_named(side, message):
    x = cp.Variable(3)
    with pytest.raises(ggp.ModelError, match=f"culprit.*{message}"):
        solved(cp.Minimize(cp.sum_largest(x, 2)), [(x >= side).set_label("culprit")])


def test_duals_can_be_left_out():
    x = cp.Variable(3)
    problem = solved(cp.Minimize(cp.sum_largest(x, 2)), [x >= 1], duals=False)
    assert (problem.value, problem.constraints[0].dual_value) == (near(2), None)


def test_a_row_that_cvxpy_cannot_evaluate_is_solved():
    x, scaled = cp.Variable(3), cp.Constant(sparse.eye_array(3).tocsc()) * cp.Parameter(value=2)
    rows = [scaled @ x >= 1, (scaled @ x)[0] == 3]
    assert solved(cp.Minimize(cp.sum_largest(x, 2)), rows).value == near(2)
