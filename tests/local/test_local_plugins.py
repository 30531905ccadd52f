import cvxpy as cp
import pyomo.environ as pyo
import pytest

import cvxpy_signomial  # noqa: F401
import pyomo_ggp  # noqa: F401
from cvxpy_signomial._backend import CvxpySolver

CHOICES = pytest.mark.parametrize("local", [True, "condensation", "cutting_plane", "multipliers"])


@CHOICES
def test_cvxpy_solves_the_geometric_programs_itself(local, monkeypatch):
    calls, run = [], CvxpySolver.run
    monkeypatch.setattr(CvxpySolver, "run", lambda *args, **kw: calls.append(1) or run(*args, **kw))
    x = cp.Variable(2, pos=True)
    x.value = [0.1, 3]
    problem = cp.Problem(cp.Minimize(x[0] + 2 * x[1]), [x[0] * x[1] >= 4, cp.sum_squares(x) >= 17])
    with pytest.warns(UserWarning, match="not proved optimal"):
        problem.solve(method="signomial_bb", local=local)
    assert problem.status == cp.USER_LIMIT and calls
    assert x.value == pytest.approx([1, 4], rel=1e-5)


@CHOICES
def test_pyomo(local):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], within=pyo.NonNegativeReals, initialize={0: 0.1, 1: 3})
    model.cost = pyo.Objective(expr=model.x[0] + 2 * model.x[1])
    model.area = pyo.Constraint(expr=model.x[0] * model.x[1] >= 4)
    model.ring = pyo.Constraint(expr=model.x[0] ** 2 + model.x[1] ** 2 >= 17)
    results = pyo.SolverFactory("ggp").solve(model, options={"local": local})
    assert results.solver.termination_condition == pyo.TerminationCondition.feasible
    assert pyo.value(model.cost) == pytest.approx(9)
