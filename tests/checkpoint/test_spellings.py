"""These files were saved after five nodes, with tanh and its like spelled out in exp and log."""

import io
import shutil
from pathlib import Path

import cvxpy as cp
import pyomo.environ as pyo
import pytest

import cvxpy_signomial  # noqa: F401
import ggp
import pyomo_ggp  # noqa: F401


def through_cvxpy(scale=3, **options):
    x = cp.Variable(4, bounds=[-3, 3])
    waves = cp.sum(cp.nlp.tanh(scale * x)) * cp.nlp.asinh(x[0] - x[1]) - cp.logistic(x[2]) * cp.nlp.sin(
        3 * x[3]
    )
    problem = cp.Problem(cp.Minimize(waves + cp.log_sum_exp(x)), [cp.sum(x) == 1])
    problem.solve(method="signomial_bb", **options)
    return problem.solver_stats.extra_stats


def through_pyomo(scale=3, **options):
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var(range(3), bounds=(-3, 3))
    first = pyo.tanh(scale * x[0]) * pyo.tanh(x[1] - x[2])
    m.goal = pyo.Objective(expr=first + pyo.tanh(0.5 * x[1]) * pyo.sin(3 * x[2]) + pyo.tanh(x[0]) * x[0])
    return pyo.SolverFactory("ggp").solve(m, options=options).ggp


@pytest.mark.parametrize(("name", "solve"), [("cvxpy", through_cvxpy), ("pyomo", through_pyomo)])
def test_the_file_is_resumed_for_its_own_problem_alone(name, solve, tmp_path):
    path, log = shutil.copy(Path(__file__).with_name(f"spelled_{name}.ggp"), tmp_path), io.StringIO()
    with pytest.raises(ggp.OptionError, match="different problem"):
        solve(scale=2, checkpoint=path)
    result = solve(checkpoint=path, verbose=log)
    assert "Resuming" in log.getvalue() and result.status == "optimal"
    assert result.objective == pytest.approx(solve().objective, rel=3e-4)
