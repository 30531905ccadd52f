import copy
import dataclasses
import signal
import time
import warnings

import cvxpy as cp
import pyomo.environ as pyo
import pytest

import cvxpy_signomial
import ggp
import pyomo_ggp
from ggp import Problem, Variable
from ggp._analysis import conflict
from ggp._intervals import existence
from ggp.backends import Highs


def test_names_only_what_conflicts():
    x, y, z = Variable("x", 1, 2), Variable("y", 1, 3), Variable("z", 0, 5)
    area, ring = (x**2 + y**2 <= 4).named("<ring>"), (x * y >= 3).named("area")
    found = ggp.find_conflict(Problem(minimize=z, subject_to=[z >= x, area, z + y <= 7, ring]))
    assert (found.constraints, found.bounds, found.irreducible) == ((area, ring), (), True)
    assert "<ring>" in str(found) and "&lt;ring&gt;" in found._repr_html_()


def test_bounds_take_part():
    x, y = Variable("x", 0, 1), Variable("y", 0, 2)
    found = ggp.find_conflict(Problem(subject_to=[x + y >= 4, x - y <= 9]))
    assert [repr(bound) for bound in found.bounds] == ["x <= 1", "y <= 2"]
    assert len(found.constraints) == 1 and found.irreducible


def test_integrality_and_the_objectives_domain_apply():
    n, x = Variable("n", 0.2, 0.8, integer=True), Variable("x", -2, -1)
    assert len(ggp.find_conflict(Problem(minimize=n)).bounds) == 2
    assert [repr(bound) for bound in ggp.find_conflict(Problem(minimize=ggp.sqrt(x))).bounds] == ["x <= -1"]


def test_refuses_a_feasible_problem():
    with pytest.raises(ggp.ModelError, match="is feasible"):
        ggp.find_conflict(Problem(subject_to=[Variable("x", 0, 1) >= 0.5]))


def test_an_undecided_trial_removes_nothing(monkeypatch):
    x = Variable("x", 0, 1)
    problem = Problem(subject_to=[x >= 2, x <= 7])
    answers = [ggp.solve(problem)]
    open_ = ggp.Result(problem, ggp.Status.UNPROVEN, None, 0.0)
    monkeypatch.setattr(conflict, "solve_quietly", lambda *_, **__: answers.pop() if answers else open_)
    found = ggp.find_conflict(problem)
    assert (len(found.constraints), len(found.bounds), found.irreducible) == (2, 2, False)


def test_a_point_that_passes_only_by_the_tolerance_proves_nothing():
    # The rows and x >= 1 conflict alone, but far out x = y meets the first row to a relative 1e-7.
    x, y = Variable("x", 1, 2), Variable("y", 1, 3)
    found = ggp.find_conflict(Problem(subject_to=[x * x - y * y >= 0.01, y >= x]))
    assert len(found.constraints) == 2 and found.irreducible == (len(found.bounds) == 1)


def test_equations_are_proved_to_be_needed():
    x, y, n = Variable("x", 0, 9), Variable("y", 0, 9), Variable("n", 0, 9, integer=True)
    rows = [ggp.exp(x) == 3 + y**2, x + 0.1 * n == 0.7]
    found = ggp.find_conflict(Problem(subject_to=rows))
    assert found.irreducible and len(found.constraints) == 2 and repr(found.bounds) == "(n >= 0,)"


@pytest.mark.filterwarnings("ignore:.*subsolver's tolerance")
def test_a_proof_that_rests_on_a_tolerance_says_so():
    # Without their bounds, the rows meet at x = 1e13.
    x, y = Variable("x", 0, 10), Variable("y", 0, 10)
    found = ggp.find_conflict(Problem(subject_to=[x - y >= 1, y >= (1 - 1e-13) * x]))
    assert found.bounds or (not found.rigorous and "tolerance" in str(found))


def test_bounds_are_printed_in_full():
    found = ggp.find_conflict(Problem(minimize=Variable("x", 1.0000002, 1.0000001)))
    assert "x >= 1.0000002" in str(found)


def test_the_options_of_solve(tmp_path):
    problem = Problem(subject_to=[Variable("x", 0, 1) >= 2])
    assert ggp.find_conflict(problem, linear_solver=Highs(), local=False).irreducible
    for name, value in (("checkpoint", tmp_path / "saved"), ("local", True)):
        with pytest.raises(ggp.OptionError, match=f"{name} has no meaning"):
            ggp.find_conflict(problem, **{name: value})


def in_the_core():
    x, y = Variable("x", 0, 1), Variable("y", 0, 2)
    return ggp.find_conflict(Problem(subject_to=[x + y >= 4])), (x,), (y,)


def in_cvxpy():
    x, y = cp.Variable(bounds=[0, 1]), cp.Variable(2, bounds=[0, 2])
    return cvxpy_signomial.find_conflict(cp.Problem(cp.Minimize(0), [x + y[1] >= 4])), (x, ()), (y, (1,))


def in_pyomo():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 1)), pyo.Var([0, 1], bounds=(0, 2))
    m.row = pyo.Constraint(expr=m.x + m.y[1] >= 4)
    return pyomo_ggp.find_conflict(m), (m.x,), (m.y[1],)


@pytest.mark.parametrize("find", [in_the_core, in_cvxpy, in_pyomo])
def test_bounds_compare_by_the_identity_of_the_variable(find):
    found, x, y = find()
    bounds, first, second = found.bounds, (*x, "upper"), (*y, "upper")
    assert second in bounds and (*y, "lower") not in bounds and y not in bounds and () not in bounds
    assert "upper" not in bounds and (None, *second[1:]) not in bounds
    assert bounds == (first, second) and (second, first) != bounds and bounds[0] != bounds[1]
    assert (bounds.index(second), bounds.count(second)) == (1, 1)
    assert len({*bounds, *bounds}) == 2 and bounds[1] in set(bounds)
    if type(y[0]).__hash__ is not None:
        assert set(bounds) == {first, second}


def test_a_bound_has_names_and_can_be_copied():
    found, (x,), _ = in_the_core()
    twin = copy.deepcopy(found)
    assert found.bounds[0].variable is x and found.bounds[0].side == "upper"
    assert (twin.problem.variables[0], "upper") in twin.bounds and twin.bounds != found.bounds


@pytest.mark.parametrize("find", [in_the_core, in_cvxpy, in_pyomo])
@pytest.mark.parametrize("doubted", ["infeasible", "optimal"])
def test_one_warning_at_the_caller_and_only_if_the_proof_is_in_doubt(monkeypatch, find, doubted):
    def solve(*problem, solve=conflict.solve_quietly, **options):
        result = solve(*problem, **options)
        return dataclasses.replace(result, rigorous=result.status != doubted)

    monkeypatch.setattr(conflict, "solve_quietly", solve)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = find()[0]
    assert found.rigorous == (doubted == "optimal")
    assert [w.filename for w in caught if w.category is UserWarning] == [__file__] * (not found.rigorous)


@pytest.mark.parametrize("limit", ["time_limit", "Ctrl-C"])
@pytest.mark.parametrize(
    ("phase", "call"), [("_restricted", 1), ("_restricted", 3), ("has_solution_near", 1)]
)
def test_limits_hold_between_the_trials(monkeypatch, limit, phase, call):
    owner = conflict if phase == "_restricted" else existence
    calls, original = [], getattr(owner, phase)

    def endless(*arguments):
        calls.append(1)
        if len(calls) == call:
            if limit == "Ctrl-C":
                signal.raise_signal(signal.SIGINT)
            for _ in range(6000):
                time.sleep(0.01)
            pytest.fail("the phase ran to its end")
        return original(*arguments)

    monkeypatch.setattr(owner, phase, endless)
    problem = Problem(subject_to=[Variable("x", 0, 1) >= 2])
    options = {"time_limit": 0.5} if limit == "time_limit" else {}
    if (phase, call) == ("_restricted", 1):
        with pytest.raises(ggp.ModelError, match="not proved"):
            ggp.find_conflict(problem, **options)
    else:
        found = ggp.find_conflict(problem, **options)
        assert found.constraints == problem.constraints and found.bounds and not found.irreducible
