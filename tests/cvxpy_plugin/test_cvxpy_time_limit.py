"""The time limit reaches the steps that never look at a clock. Each is made endless in turn."""

import importlib
import math
import signal
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pytest

import ggp
from cvxpy_signomial import _handover, _routing, _rules, all_solutions, find_conflict
from ggp import _limits


def endless(*_, **__):
    for _ in range(30_000):
        time.sleep(0.001)
    pytest.fail("the step was not interrupted")


def stopped(problem):
    with pytest.warns(UserWarning, match="time_limit with no feasible point"):
        problem.solve(method="signomial_bb", time_limit=0)
    return problem.status, problem.value, problem.solver_stats.extra_stats.bound


@pytest.mark.parametrize(("owner", "step"), [(cp.Problem, "is_dgp"), (_rules, "weighted_sum")])
@pytest.mark.parametrize(("sense", "bound"), [(cp.Minimize, -math.inf), (cp.Maximize, math.inf)])
def test_translation_is_stopped_and_leaves_nothing_stale(monkeypatch, owner, step, sense, bound):
    x = cp.Variable(pos=True, bounds=[1, 3])
    problem = cp.Problem(sense(x**3 - 4 * x), [x <= 2])
    best = problem.solve(method="signomial_bb")
    with monkeypatch.context() as patch:
        patch.setattr(_limits, "GRACE", 0.01)
        patch.setattr(owner, step, endless)
        assert stopped(problem) == ("user_limit", None, bound)
    assert (x.value, problem.constraints[0].dual_value) == (None, None)
    assert problem.solve(method="signomial_bb", time_limit=600) == pytest.approx(best, rel=1e-4, abs=1e-5)


def test_the_search_for_a_conflict_counts_translation(monkeypatch):
    monkeypatch.setattr(_limits, "GRACE", 0.01)
    monkeypatch.setattr(_rules, "weighted_sum", endless)
    with pytest.raises(ggp.ModelError, match="raise time_limit"):
        find_conflict(cp.Problem(cp.Minimize(cp.Variable() + 1)), time_limit=0)


def test_compiling_a_handed_over_problem_is_stopped(monkeypatch):
    monkeypatch.setattr(cp.Problem, "get_problem_data", endless)
    x = cp.Variable(3)
    assert stopped(cp.Problem(cp.Minimize(cp.sum_largest(x, 2)), [x >= 1])) == ("user_limit", None, -math.inf)


def test_an_optimum_is_kept_when_there_is_no_time_for_its_duals(monkeypatch):
    solve = _routing.solve_quietly
    monkeypatch.setattr(_routing, "solve_quietly", lambda problem, **_: solve(problem))
    monkeypatch.setattr(ggp, "sensitivities", endless)
    monkeypatch.setattr(_limits, "GRACE", 0.5)
    x = cp.Variable(bounds=[-3, 3])
    problem = cp.Problem(cp.Maximize(x**3), [x <= 2])
    assert problem.solve(method="signomial_bb", time_limit=0) == pytest.approx(8)
    assert (problem.status, problem.constraints[0].dual_value) == ("optimal", None)


def press_ctrl_c(*_, **__):
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(
    ("owner", "step"),
    [(_rules, "weighted_sum"), (cp.Problem, "get_problem_data"), (_handover, "equilibrate")],
)
def test_ctrl_c_is_a_status_and_nothing_outlives_the_solve(monkeypatch, owner, step):
    x = cp.Variable(3)
    problem = cp.Problem(cp.Minimize(cp.sum(x) + cp.sum_largest(cp.exp(x), 2)), [x >= 1])
    monkeypatch.setattr(owner, step, press_ctrl_c)
    with pytest.warns(UserWarning, match="interrupted with no feasible point"):
        before = list(warnings.filters), threading.active_count(), signal.getsignal(signal.SIGINT)
        problem.solve(method="signomial_bb", time_limit=600)
        assert (warnings.filters, threading.active_count(), signal.getsignal(signal.SIGINT)) == before


def test_ctrl_c_stops_the_conic_solver(monkeypatch):
    solve, iterates = _handover.solve_conic, []
    monkeypatch.setattr(
        _handover, "solve_conic", lambda *args: press_ctrl_c() or iterates.append(solve(*args)) or iterates[0]
    )
    x = cp.Variable(3)
    problem = cp.Problem(cp.Minimize(cp.sum_largest(cp.exp(x), 2)), [x >= 1])
    with pytest.warns(UserWarning, match="interrupted"):
        problem.solve(method="signomial_bb")
    assert len(iterates) == 1
    assert problem.value is None or problem.value > 2.001 * math.e


def test_an_optimum_is_kept_when_ctrl_c_strikes_its_duals(monkeypatch):
    monkeypatch.setattr(ggp, "sensitivities", press_ctrl_c)
    x = cp.Variable(bounds=[-3, 3])
    problem = cp.Problem(cp.Maximize(x**3), [x <= 2])
    assert problem.solve(method="signomial_bb") == pytest.approx(8)
    assert (problem.status, problem.constraints[0].dual_value) == ("optimal", None)


@pytest.mark.parametrize(("step", "status"), [(endless, "time_limit"), (press_ctrl_c, "interrupted")])
def test_the_search_for_all_solutions_counts_translation(monkeypatch, step, status):
    monkeypatch.setattr(_limits, "GRACE", 0.01)
    monkeypatch.setattr(_rules, "weighted_sum", step)
    x = cp.Variable(bounds=[-2, 2])
    found = all_solutions([x**2 + x == 1], time_limit=0 if step is endless else None)
    assert (found.status, [solution.verified for solution in found]) == (status, [False])


def test_a_limit_keeps_the_point_of_a_linear_integer_model():
    weights, x = np.random.default_rng(0).integers(0, 100, (5, 40)), cp.Variable(40, boolean=True)
    problem = cp.Problem(cp.Minimize(cp.sum_largest(cp.abs(weights @ x - weights.sum(1) // 2), 2)))
    with pytest.warns(UserWarning, match="node_limit at a point"):
        problem.solve(method="signomial_bb", node_limit=50)
    result = problem.solver_stats.extra_stats
    assert -1e-6 <= result.bound < problem.value == pytest.approx(result.objective)


def test_a_deadline_works_on_any_thread_and_leaves_none_behind(monkeypatch):
    monkeypatch.setattr(_limits, "GRACE", 0.0)
    before = threading.active_count()
    with ThreadPoolExecutor(1) as pool, pytest.raises(_limits.OutOfTime):
        pool.submit(_limits.Deadline(0.01).enforce, endless).result()
    assert _limits.Deadline(600).enforce(lambda: 7) == 7
    assert threading.active_count() == before


def test_an_import_is_allowed_to_finish(monkeypatch, tmp_path):
    (tmp_path / "slow_to_import.py").write_text("import time\ntime.sleep(0.6)\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(_limits, "GRACE", 0.4)
    with pytest.raises(_limits.OutOfTime):
        _limits.Deadline(0).enforce(lambda: endless(importlib.import_module("slow_to_import")))
    assert "slow_to_import" in sys.modules
