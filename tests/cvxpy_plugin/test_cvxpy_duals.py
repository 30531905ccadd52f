"""Dual values in both conventions, sensitivities and conflicts."""

import cvxpy as cp
import numpy as np
import pytest

import cvxpy_signomial
import ggp
from cvxpy_signomial import _stock


def geometric(sense):
    X, y = cp.Variable((2, 3), pos=True), cp.Variable(pos=True)
    weights = np.array([[1.0, 2, 3], [4, 5, 7]])
    cost = cp.sum(cp.multiply(weights, X)) + y
    rows = [0.4 * weights[::-1] / y <= X, cp.prod(X) >= 2, X[0, 0] * X[1, 1] == y, X[0, 1] == 1.5, y <= 50]
    if sense is cp.Minimize:
        return cp.Problem(sense(cost), rows)
    return cp.Problem(sense(y * X[0, 2]), [*rows, cost <= 40])


def convex(sense):
    X = cp.Variable((2, 2), bounds=[-9, 9])
    cost = cp.sum_squares(X - np.array([[1.0, 2], [3, -4]]))
    rows = [X[0] <= 0.5 * X[1] + 3, cp.sum(X) == 1, cp.NonNeg(X + 2), cp.Zero(X[0, 0] - 0.3), X[1, 0] >= 3.5]
    return cp.Problem(sense(cost if sense is cp.Minimize else -cost), rows)


@pytest.mark.parametrize("sense", [cp.Minimize, cp.Maximize])
@pytest.mark.parametrize(("make", "gp"), [(geometric, True), (convex, False)])
def test_dual_values_are_cvxpys(make, gp, sense):
    problem = make(sense)
    problem.solve(cp.CLARABEL, gp=gp)
    expected = [np.reshape(c.dual_value, c.shape, order="F") for c in problem.constraints]
    problem.solve(method="signomial_bb", gp=gp, warm_start=False)
    assert "CLARABEL" not in problem.solver_stats.extra_stats.reason
    for constraint, dual in zip(problem.constraints, expected, strict=True):
        assert np.shape(constraint.dual_value) == constraint.shape
        assert constraint.dual_value == pytest.approx(dual, abs=2e-3)


@pytest.mark.parametrize("gp", [False, True])
def test_a_handed_over_problem_keeps_the_convention(gp, monkeypatch):
    problem = geometric(cp.Minimize)
    problem.solve(method="signomial_bb", gp=gp)
    expected = [c.dual_value for c in problem.constraints]
    monkeypatch.setattr(_stock.Convex, "suits_core", lambda self: False)
    monkeypatch.delattr(ggp, "sensitivities")  # the conic solver's dual values are at hand
    problem.solve(method="signomial_bb", gp=gp)
    for constraint, dual in zip(problem.constraints, expected, strict=True):
        assert constraint.dual_value == pytest.approx(dual, abs=5e-3)


@pytest.mark.parametrize("sense", [cp.Minimize, cp.Maximize])
@pytest.mark.parametrize("atom", [cp.abs, cp.square])
def test_atoms_that_the_core_cannot_state_keep_their_dual_values(atom, sense):
    X, weights = cp.Variable((2, 3)), np.array([[1.0, 2, 3], [4, 5, 7]])
    cost = cp.sum_largest(atom(cp.multiply(weights, X)), 5) + cp.sum(X)
    rows = [X[:, 1:] >= weights[:, 1:], X[0, 0] == 1, X[1, 0] >= 2]
    problem = cp.Problem(sense(cost if sense is cp.Minimize else -cost), rows)
    problem.solve(cp.CLARABEL)
    expected = [row.dual_value for row in rows]
    problem.solve(method="signomial_bb")
    for row, dual in zip(rows, expected, strict=True):
        assert row.dual_value == pytest.approx(dual, rel=1e-4)
    with pytest.raises(ggp.ModelError, match="dual_value"):
        cvxpy_signomial.sensitivities(problem)


def test_a_nonconvex_dual_is_the_slope_of_the_optimum():
    x, need = cp.Variable(2, pos=True, bounds=[0.1, 4]), cp.Parameter(value=5)
    row = (cp.sum_squares(x) >= need).set_label("reach")
    problem = cp.Problem(cp.Minimize(x[0] + 2 * x[1] - 0.1 * x[0] * x[1]), [row])
    need.value = 5.01
    further = problem.solve(method="signomial_bb", duals=False)
    assert row.dual_value is None
    need.value = 5
    slope = (further - problem.solve(method="signomial_bb")) / 0.01
    assert row.dual_value == pytest.approx(slope, rel=1e-2)

    report = cvxpy_signomial.sensitivities(problem)
    assert report.multipliers[row] == pytest.approx(slope, rel=1e-2)
    assert report.elasticities[row] == pytest.approx(-slope * 5 / problem.value, rel=1e-2)
    assert report.reduced_costs[x][0] == 0 < report.reduced_costs[x][1]
    assert report.unique and report.exist
    assert "reach" in repr(report)
    problem.solve(method="signomial_bb", gp=True)
    assert row.dual_value == pytest.approx(slope * 5 / problem.value, rel=1e-2)


def test_a_conflict_is_given_in_the_users_objects():
    x, y = cp.Variable(2, name="x", bounds=[0, 2]), cp.Variable(name="y", neg=True, bounds=[-3, None])
    harmless, clash = x[0] >= 1, (x * y <= np.array([0, -20])).set_label("load")
    conflict = cvxpy_signomial.find_conflict(cp.Problem(cp.Minimize(y), [harmless, clash]))
    assert conflict.constraints == (clash,)
    assert {(v.name(), *rest) for v, *rest in conflict.bounds} == {("x", (1,), "upper"), ("y", (), "lower")}
    assert "load[1]" in repr(conflict)
    assert "load[0]" not in repr(conflict)


@pytest.mark.parametrize("size", [cp.abs, cp.norm1, cp.norm_inf, lambda x: cp.huber(x, 2)])
def test_a_conflict_keeps_the_bound_that_settles_a_sign(size):
    x = cp.Variable(bounds=[0, 1])
    conflict = cvxpy_signomial.find_conflict(cp.Problem(cp.Minimize(0), [size(x) >= 2]))
    assert {side for _, _, side in conflict.bounds} == {"lower", "upper"}


@pytest.mark.parametrize("report", [cvxpy_signomial.find_conflict, cvxpy_signomial.sensitivities])
def test_a_report_needs_a_problem(report):
    with pytest.raises(ggp.ModelError, match=r"needs a cvxpy\.Problem, got list"):
        report([cp.Variable() >= 1])
