"""Whole solves: attributes, parameters, endings, refusals, and problems handed to CVXPY."""

import math
import pickle
import runpy
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import cvxpy_signomial
import ggp
from cvxpy_plugin.solving import near, solved
from cvxpy_signomial import _routing


def rings():
    x, y = cp.Variable(pos=True, bounds=[1, 5.5]), cp.Variable(pos=True, bounds=[1, 5.5])
    rows = [x / 4 + y / 2 - x**2 / 16 - y**2 / 16 <= 1, (x**2 + y**2) / 14 + 1 <= 3 / 7 * (x + y)]
    return cp.Problem(cp.Minimize(x), rows)


def test_a_solve_is_silent_and_reports_its_proof(capsys):
    problem = rings()
    assert problem.solve(method="signomial_bb") == near(1.177124)
    result = problem.solver_stats.extra_stats
    assert (problem.status, result.rigorous) == ("optimal", True)
    assert problem.value * (1 - 1e-4) <= result.bound <= problem.value
    assert problem.solver_stats.num_iters == result.nodes
    assert capsys.readouterr() == ("", "")
    assert pickle.loads(pickle.dumps(problem)).value == problem.value
    problem.solve(method="signomial_bb", verbose=True)
    assert "optimal" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({}, [[-1.4, 2.6], [0.2, 0.7]]),
        ({"nonneg": True}, [[0, 2.6], [0.2, 0.7]]),
        ({"nonpos": True}, [[-1.4, 0], [0, 0]]),
        ({"neg": True, "bounds": [-1, -0.5]}, [[-1, -0.5], [-0.5, -0.5]]),
        ({"bounds": [np.array([[-1, 0], [0.5, 0]]), None]}, [[-1, 2.6], [0.5, 0.7]]),
        ({"integer": True}, [[-1, 3], [0, 1]]),
        ({"integer": True, "pos": True}, [[1, 3], [1, 1]]),
        ({"boolean": True}, [[0, 1], [0, 1]]),
        ({"integer": [(0,), (0,)], "boolean": [(0, 1), (1, 1)]}, [[-1, 1], [0.2, 1]]),
        ({"symmetric": True}, [[-1.4, 1.4], [1.4, 0.7]]),
        ({"diag": True}, [[-1.4, 0], [0, 0.7]]),
        ({"sparsity": [(0, 1), (1, 0)]}, [[0, 2.6], [0.2, 0]]),
    ],
)
@pytest.mark.filterwarnings("ignore:Reading from a sparse")
def test_attributes(attributes, expected):
    X, target = cp.Variable((2, 2), **attributes), np.array([[-1.4, 2.6], [0.2, 0.7]])
    problem = cp.Problem(cp.Minimize(cp.sum_squares(X - target)), [X <= 9, X >= -9])
    for _ in range(2):  # the second solve starts from the first one's value
        assert problem.solve(method="signomial_bb") == near(((target - expected) ** 2).sum())
        value = X.value.toarray() if attributes.get("diag") else X.value
        assert value == pytest.approx(np.array(expected), abs=0.03)


def test_entries_that_no_row_mentions_keep_their_attributes():
    x = cp.Variable(3, pos=True, integer=True, bounds=[np.array([1, 2.5, 0]), 9])
    solved(cp.Minimize(x[0]))
    assert x.value.tolist() == [1, 3, 1]
    y = cp.Variable(2, integer=True, bounds=[np.array([0, 0.2]), np.array([1, 0.8])])
    assert solved(cp.Minimize(y[0])).status == "infeasible"


@pytest.mark.parametrize("gp", [False, True])
def test_integrality_is_kept_in_a_geometric_program(gp):
    n = cp.Variable(pos=True, integer=True)
    assert solved(cp.Minimize(n), [n >= 1.5], gp=gp).value == 2
    x = cp.Variable(pos=True)
    assert solved(cp.Minimize(x), [x**2 >= 5, cp.FiniteSet(x, [1, 2, 3.5, 7])], gp=gp).value == near(3.5)


def test_second_order_cone_in_a_nonconvex_model():
    x = cp.Variable(2, bounds=[-5, 5])
    assert solved(cp.Minimize(x[0] * x[1]), [cp.SOC(cp.Constant(2), x)]).value == near(-2)


def test_parameters_are_read_at_each_solve():
    top, exponent, weight = cp.Parameter(), cp.Parameter(), cp.Parameter()
    x = cp.Variable(bounds=[1, 2 * top])
    problem = cp.Problem(cp.Maximize(weight * x**exponent - x))
    for top.value, exponent.value, weight.value, best in [(1, 2, 3, 10), (2, 3, 1, 60), (2, 3, -1, -2)]:
        assert problem.solve(method="signomial_bb") == near(best)
        assert problem.solver_stats.extra_stats.bound >= best - 1e-9


def test_the_current_value_is_the_start(monkeypatch):
    starts, solve = [], _routing.solve_quietly
    monkeypatch.setattr(
        _routing, "solve_quietly", lambda p, start, **rest: starts.append(start) or solve(p, **rest)
    )
    x = cp.Variable(neg=True, bounds=[-3, -1], value=-2)
    solved(cp.Minimize(x**3))
    solved(cp.Minimize(x**3), warm_start=False)
    assert (list(starts[0].values()), starts[1]) == ([2], None)


@pytest.mark.filterwarnings("ignore:Objective contains too many")
@pytest.mark.parametrize("pos", [False, True])
def test_a_chain_too_deep_for_cvxpys_rules(pos):
    x = cp.Variable(400, pos=pos, bounds=[1.001, 2])
    assert solved(cp.Minimize(math.prod(list(x)))).value == near(1.001**400)


def test_powers_and_their_domains():
    z = cp.Variable(bounds=[-2, 3])
    assert solved(cp.Minimize(z**3)).value == near(-8)
    assert solved(cp.Minimize(cp.inv_pos(z) + z)).value == near(2)
    assert solved(cp.Maximize(1 / z), [z <= -1]).value == near(-0.5)
    x = cp.Variable(2, bounds=[-1, 4])
    assert solved(cp.Minimize(x[1] - cp.sqrt(x)[0])).value == near(-2)


@pytest.mark.parametrize(
    ("atom", "outside"),
    [
        (cp.log, 0),
        (cp.log1p, -2),
        (cp.sqrt, -0.5),
        (cp.inv_pos, 0),
        (cp.nlp.atanh, -2),
        (lambda x: 1 / x, 0),
        (lambda x: cp.rel_entr(1, x), -1),
        (lambda x: cp.hstack([x[0], cp.quad_over_lin(x[0], x[1])]), 0),
        (lambda x: cp.hstack([x[0], cvxpy_signomial.signomial(x, [1], [0, 0.5])]), -1),
    ],
)
def test_a_domain_holds_for_an_entry_that_is_left_out(atom, outside):
    x = cp.Variable(2, bounds=[np.array([0.1, outside]), 0.9])
    assert solved(cp.Minimize(atom(x)[0]), [x[1] == 0.5]).status == "optimal"
    x = cp.Variable(2, bounds=[np.array([0.1, outside]), np.array([0.9, outside])])
    assert solved(cp.Minimize(atom(x)[0])).status == "infeasible"


def test_log_is_positive_only_under_gp():
    x = cp.Variable(pos=True)
    assert solved(cp.Maximize(cp.log(x)), [x <= 0.5]).value == near(math.log(0.5))
    assert solved(cp.Maximize(cp.log(x)), [x <= 0.5], gp=True).status == "infeasible"


@pytest.mark.parametrize("atom", [cp.pf_eigenvalue, lambda X: cp.trace(cp.eye_minus_inv(X))])
def test_matrix_atoms_are_exact_when_pushed_the_wrong_way(atom):
    X = cp.Variable((2, 2), pos=True, bounds=[0.1, 0.3])
    problem = solved(cp.Maximize(atom(X)))
    assert problem.status == "optimal"
    assert problem.value == near(atom(cp.Constant(np.full((2, 2), 0.3))).value)


@pytest.mark.parametrize(("sense", "sign"), [(cp.Minimize, 1), (cp.Maximize, -1)])
def test_every_ending_replaces_the_last(sense, sign):
    x, y, floor = cp.Variable(bounds=[0, 2]), cp.Variable(bounds=[0, 2]), cp.Parameter(value=1)
    row = x * y >= floor
    problem = cp.Problem(sense(sign * (x + y)), [row])

    def state():
        return problem.status, problem.value, x.value, row.dual_value, problem.solver_stats.extra_stats.bound

    assert problem.solve(method="signomial_bb") == near(2 * sign)
    with pytest.warns(UserWarning, match="time_limit with no feasible point"):
        problem.solve(method="signomial_bb", time_limit=0, warm_start=False)
    assert state() == ("user_limit", None, None, None, -sign * math.inf)
    problem.solve(method="signomial_bb")
    floor.value = 5
    problem.solve(method="signomial_bb")
    assert state() == ("infeasible", sign * math.inf, None, None, sign * math.inf)


def test_a_limit_keeps_the_best_point():
    x = cp.Variable(12, bounds=[-1, 1])
    weights = np.random.default_rng(0).normal(size=(12, 12))
    with pytest.warns(UserWarning, match="node_limit at a point not proved optimal"):
        problem = solved(cp.Minimize(cp.quad_form(x, weights + weights.T)), node_limit=1)
    assert problem.status == "user_limit"
    assert problem.solver_stats.extra_stats.bound < problem.value == near(problem.objective.value)


def test_no_value_without_a_point_even_for_a_constant_objective():
    x = cp.Variable(bounds=[0, 9])
    with pytest.warns(UserWarning, match="time_limit"):
        assert solved(cp.Minimize(0), [x**3 == 5], time_limit=0).value is None


def test_unbounded():
    x = cp.Variable(pos=True)
    problem = solved(cp.Maximize(x**2 - x))
    assert (problem.status, problem.value, x.value) == ("unbounded", math.inf, None)
    problem = solved(cp.Minimize(x), gp=True)
    assert (problem.status, problem.value, problem.solver_stats.extra_stats.bound) == ("unbounded", 0, 0)


def test_constant_problems_and_infinite_sides():
    assert solved(cp.Minimize(3)).value == 3
    assert solved(cp.Minimize(3), [cp.Constant(2) <= 1]).status == "infeasible"
    x = cp.Variable(2)
    assert solved(cp.Maximize(x[0]), [x <= np.array([1, np.inf])]).value == near(1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda x: cp.ceil(x) <= 1, "atom ceil is not supported"),
        (lambda x: cp.lambda_max(cp.diag(x)) <= 1, "lambda_max.*minimised or bounded above"),
        (lambda x: cp.RelEntrConeQuad(x, x, x, 2, 2), "RelEntrConeQuad constraints.*rel_entr"),
        (lambda x: cp.pf_eigenvalue(cp.diag(x)) <= 1, "pos=True"),
        (lambda x: x <= cp.Parameter(name="cap"), "parameter cap must have a .value"),
        (lambda x: x ** cp.Parameter(name="p") <= 1, "parameter p must have a .value"),
        (lambda x: x <= np.nan, "NaN"),
        (lambda x: np.inf * x <= 1, "infinite"),
        (lambda x: x / 0 <= 1, "division by zero"),
        (lambda x: cp.sigma_max(cp.diag(1j * x)) <= 1, "sigma_max"),
    ],
)
def test_a_refusal_names_the_constraint_and_leaves_the_model_alone(make, message):
    x = cp.Variable(2, value=[3, 4])
    problem = cp.Problem(cp.Minimize(x[0] * x[1]), [x >= 1, make(x).set_label("culprit")])
    with pytest.raises(ggp.ModelError, match=f"culprit.*{message}"):
        problem.solve(method="signomial_bb")
    assert (x.value.tolist(), problem.status, problem.solver_stats) == ([3, 4], None, None)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"rel_gab": 0.1}, ggp.OptionError, "rel_gap"),
        ({"requires_grad": True}, ggp.OptionError, "requires_grad"),
        ({"start": {}}, ggp.OptionError, r"\.value"),
        ({"solver_options": 3}, ggp.OptionError, "dict"),
        ({"solver": "OSQP"}, cp.SolverError, "exponential cone"),
        ({"solver": "signomial_bb"}, cp.SolverError, "CLARABEL"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        rings().solve(method="signomial_bb", **options)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("aircraft", "optimal: 4536."),
        ("pooling", "optimal: profit 600.0"),
        ("pressure_vessel", "optimal: cost 6059.7"),
    ],
)
def test_examples(name, line, capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / f"cvxpy_{name}.py"))
    assert line in capsys.readouterr().out
