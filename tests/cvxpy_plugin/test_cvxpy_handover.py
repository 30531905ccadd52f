"""Convex problems that go through CVXPY's standard form, and the checks on what a conic solver answers."""

import math
import warnings

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import ggp
from cvxpy_plugin.solving import near, solved
from cvxpy_signomial import _handover, _routing

pytestmark = pytest.mark.filterwarnings("ignore:signomial_bb ended")


def test_a_convex_problem_with_other_atoms_goes_to_cvxpy():
    X = cp.Variable((2, 2), PSD=True)
    row = X[0, 1] == 1
    with pytest.warns(UserWarning, match="optimal.*rests on the tolerances of CLARABEL") as caught:
        problem = solved(cp.Maximize(-cp.trace(X)), [row])
    assert [warning.filename.endswith("solving.py") for warning in caught] == [True]
    result = problem.solver_stats.extra_stats
    assert (problem.status, problem.value, row.dual_value) == ("optimal", near(-2), near(-2))
    assert not result.rigorous
    assert -2 <= result.bound == near(-2)


def test_cvxpy_keeps_integrality_or_is_not_asked():
    n = cp.Variable(3, integer=True)
    assert solved(cp.Minimize(cp.sum_largest(n, 2)), [n >= 0.5]).value == near(2)
    assert solved(cp.Minimize(cp.sum_largest(cp.exp(n), 2)), [n >= 0.5]).value == near(2 * math.e)
    with pytest.raises(ggp.ModelError, match="lambda_max"):
        solved(cp.Minimize(cp.lambda_max(cp.diag(n))), [n >= 0.5])


def test_cvxpy_is_not_asked_where_it_reads_a_power_differently():
    z = cp.Variable(2, bounds=[-2, 2])
    assert solved(cp.Minimize(cp.sum_largest(z**3, 1))).value == near(-8)
    with pytest.raises(ggp.ModelError, match="indicator"):
        solved(cp.Minimize(cp.transforms.indicator([z**3 <= -1])))


def test_a_large_convex_problem_is_solved():
    random, x = np.random.default_rng(3), cp.Variable(60)
    matrix, side = random.normal(size=(80, 60)), random.normal(size=80)
    problem = solved(cp.Minimize(cp.norm(matrix @ x - side)))
    assert problem.value == near(math.sqrt(np.linalg.lstsq(matrix, side)[1][0]))
    assert problem.status == "optimal"


@pytest.mark.parametrize(("atom", "floor"), [(cp.exp, 30), (cp.square, 1e9), (lambda x: x**4, 1e3)])
def test_large_values_are_not_taken_for_infeasibility(atom, floor):
    x, t = cp.Variable(31), cp.Variable(31)
    best = near(31 * atom(cp.Constant(floor)).value)
    assert solved(cp.Minimize(cp.sum(atom(x))), [x >= floor]).value == best
    assert solved(cp.Minimize(cp.sum(t)), [atom(x) <= t, x >= floor]).value == best


def test_an_infeasibility_that_the_objective_caused_is_no_verdict():
    x = cp.Variable(3)
    with pytest.warns(UserWarning, match="unproven.*Check the scaling"):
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
        with pytest.warns(UserWarning, match="unproven"):
            problem = solved(cp.Maximize(objective), rows)
        assert (problem.status, problem.solver_stats.extra_stats.bound) == ("user_limit", math.inf)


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


def test_a_linear_standard_form_is_proved_by_the_core():
    on, y = cp.Variable(3, boolean=True), cp.Variable(3, bounds=[0, 1e7])
    problem = solved(
        cp.Minimize(np.array([7, 8, 9]) @ on + cp.sum_largest(y, 2)), [y <= 1e7 * on, cp.sum(y) >= 2]
    )
    assert (problem.status, problem.value, on.value.tolist()) == ("optimal", near(9), [1, 0, 0])


def test_the_cores_proof_of_a_large_problem_draws_no_warning():
    scale = np.logspace(-4, 7, 35)
    x = cp.Variable(35, bounds=[-scale, 5 * scale])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        problem = solved(cp.Minimize(3 + cp.sum_squares(cp.multiply(x, 1 / scale) - 2)))
    result = problem.solver_stats.extra_stats
    assert result.rigorous
    assert result.bound <= 3 == near(problem.value)


@pytest.mark.parametrize("claim", [{"bound": math.inf}, {"unbounded": True}, {"value": 9e3, "bound": 9e3}])
def test_the_core_overrules_a_false_verdict(monkeypatch, claim):
    monkeypatch.setattr(_handover.Handover, "run", lambda self: _handover.Proposal(**claim))
    monkeypatch.setattr(_routing, "NODES", 1)
    x = cp.Variable(31, bounds=[-1, 2])
    assert solved(cp.Minimize(cp.sum(cp.exp(x) - x))).value == near(31)


def test_a_negative_bound_on_a_positive_variable_is_harmless():
    x = cp.Variable(40, pos=True, bounds=[-2, 5])
    assert solved(cp.Minimize(cp.max(cp.exp(x)) + cp.prod(x) ** -0.025 * math.e)).value == near(2 * math.e)


CONES = {
    "square": lambda x: cp.sum_largest(cp.square(x), 2),
    "exp": lambda x: cp.sum_largest(cp.exp(x), 2),
    "root": lambda x: -cp.sum_smallest(cp.sqrt(3 - x), 2),
    "power": lambda x: cp.sum_largest(cp.power(x, 1.5, approx=False), 2),
    "mean": lambda x: cp.sum_largest(x, 1) - cp.geo_mean(3 - x, approx=False),
    "matrix": lambda x: cp.lambda_max(cp.diag(x) + np.ones((3, 3))),
    "quadratic": lambda x: cp.sum_squares(x) + cp.sum_largest(x, 2),
}


@pytest.mark.parametrize("cone", CONES)
def test_the_answer_does_not_depend_on_units(cone):
    best, random = CONES[cone](cp.Constant(np.ones(3))).value, np.random.default_rng(1)
    for _ in range(3):
        unit, goal, row = (10 ** random.uniform(-11, 11, size) for size in (3, None, None))
        x = cp.multiply(cp.Variable(3), unit)
        problem = solved(cp.Minimize(goal * CONES[cone](x)), [row * cp.sum(x) >= 3 * row])
        assert (problem.status, problem.value / goal) == ("optimal", near(best))
        assert problem.solver_stats.extra_stats.bound <= goal * best


@pytest.mark.parametrize("cone", ["square", "exp", "matrix", "quadratic"])
def test_another_conic_solver_can_be_named(cone):
    x = cp.Variable(3)
    problem = solved(cp.Minimize(CONES[cone](x)), [cp.sum(x) >= 3], solver="SCS")
    assert (problem.status, problem.value) == ("optimal", near(CONES[cone](cp.Constant(np.ones(3))).value))
    assert "SCS" in problem.solver_stats.extra_stats.reason


@pytest.mark.parametrize("floor", [1e-4, 1e3, 1e7, 1e9])
@pytest.mark.parametrize("power", [0.5, 0.125])
def test_a_distant_optimum_is_not_called_infeasible(floor, power):
    x = cp.Variable(3)
    result = solved(cp.Minimize(cp.sum_largest(x, 2)), [x**power >= floor]).solver_stats.extra_stats
    assert result.status in ("optimal", "unproven")
    assert result.bound <= 2 * floor ** (1 / power)


def test_distant_bounds_do_not_spoil_an_optimum():
    x = cp.Variable(3, bounds=[-1e9, 1e9])
    problem = solved(cp.Minimize(cp.sum_largest(cp.square(x), 2)), [cp.sum(x) >= 3])
    assert (problem.status, problem.value) == ("optimal", near(2))


@pytest.mark.parametrize("slope", [1e-8, 1e-10, 1e-12, 1e-14])
def test_a_faint_slope_is_not_overlooked(slope):
    x, y, X = cp.Variable(), cp.Variable(nonneg=True), cp.Variable((2, 2), PSD=True)
    problem = solved(cp.Minimize(x + cp.trace(X)), [x + slope * y >= 1, y >= x - 5, y + x >= -3])
    assert problem.solver_stats.extra_stats.bound == -math.inf


def test_a_faint_regulariser_and_tiny_data_do_not_spoil_an_optimum():
    x, times = cp.Variable(6), np.linspace(0, 1, 40)
    misfit = np.vander(times, 6) @ x - np.sin(2 * np.pi * times)
    problem = solved(cp.Minimize(cp.norm(misfit) + 1e-6 * cp.sum_largest(cp.abs(x), 3)))
    assert (problem.status, problem.value) == ("optimal", near(problem.solve(cp.CLARABEL)))


def test_the_objectives_cones_do_not_hide_infeasibility():
    x = cp.Variable(3)
    goal = cp.sum_largest((x - 1) ** 4 + cp.exp(x), 2)
    assert solved(cp.Minimize(goal), [cp.sum(cp.square(x)) <= 3, cp.sum(x) >= 4]).status == "infeasible"


def test_an_offset_hides_no_violation():
    times = cp.Variable(3, bounds=[2e9, 2e9 + 10])
    problem = solved(cp.Minimize(cp.sum_largest(cp.square(times - 2e9), 2)), [cp.diff(times) >= 5.1])
    assert times.value is None
    assert problem.status in ("infeasible", "user_limit")


def test_a_large_constant_hides_no_slow_growth():
    x = cp.Variable(2)
    assert solved(cp.Maximize(1e9 + cp.sum_smallest(cp.log(x), 2))).solver_stats.extra_stats.bound == math.inf


def test_a_constant_that_cvxpy_rounds_away_proves_nothing():
    x = cp.Variable(2)
    problem = solved(cp.Minimize(cp.sum_largest(x, 1)), [cp.sqrt(x - 1e17) >= 1e5, x <= 2e17])
    assert problem.status != "infeasible"


@pytest.mark.parametrize("seed", range(40))
def test_no_claim_contradicts_a_planted_point(seed):
    random = np.random.default_rng(seed)

    def wild(*shape):
        return random.normal(size=shape) * 10 ** (
            random.uniform(-12, 12, shape) * (random.random(shape) < 0.3)
        )

    x, rows = cp.Variable(3), []
    x.value = point = wild(3)
    for atom in random.choice([cp.square, cp.abs, cp.pos, cp.huber], 3):
        body = cp.sum_largest(atom(wild(2, 3) @ x + wild(2)), 1)
        rows.append(body <= body.value * (1 + 1e-9) + abs(wild()))
    rows += [x[j] >= point[j] - abs(wild()) for j in range(3) if random.random() < 0.5]
    goal = wild(3) @ x + abs(wild()) * cp.norm(x - point)
    planted, x.value = goal.value, None
    result = solved(cp.Minimize(goal), rows).solver_stats.extra_stats
    assert result.bound <= planted + 1e-9 * abs(planted)
