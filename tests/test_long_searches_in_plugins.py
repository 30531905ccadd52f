import cvxpy as cp
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

import cvxpy_signomial
import pyomo_ggp  # noqa: F401
from ggp._parallel import executors
from long_searches import SPREAD, spread_model

pytestmark = [pytest.mark.usefixtures("eager"), pytest.mark.filterwarnings("ignore:signomial_bb ended")]


def with_cvxpy(**options):
    least, rows = spread_model(5, lambda name, *bounds: cp.Variable(name=name, bounds=list(bounds)))
    problem = cp.Problem(cp.Maximize(least), rows)
    problem.solve(method=cvxpy_signomial.METHOD, **options)
    return problem.status == cp.OPTIMAL, least.value


def pyomo_model():
    model = pyo.ConcreteModel()

    def variable(name, *bounds):
        model.add_component(name, pyo.Var(bounds=bounds))
        return model.component(name)

    least, rows = spread_model(5, variable)
    model.goal = pyo.Objective(expr=least, sense=pyo.maximize)
    model.rows = pyo.Constraint(range(len(rows)), rule=lambda _, i: rows[i])
    return model


def with_pyomo(**options):
    model = pyomo_model()
    results = pyo.SolverFactory("ggp").solve(model, options=options)
    return pyo.check_optimal_termination(results), model.least.value


def with_pyomo_attribute(**options):
    model, solver = pyomo_model(), pyo.SolverFactory("ggp")
    for name, value in options.items():
        solver.options[name] = value
    return pyo.check_optimal_termination(solver.solve(model)), model.least.value


def with_new_pyomo(**options):
    model, quiet = pyomo_model(), {"raise_exception_on_nonoptimal_result": False, "load_solutions": False}
    results = SolverFactory("ggp").solve(model, **quiet, **options)
    return results.extra_info.ggp.status == "optimal", results.incumbent_objective


def with_new_pyomo_config(**options):
    model, solver = pyomo_model(), SolverFactory("ggp")
    solver.config.solver_options.set_value(options)
    results = solver.solve(model, raise_exception_on_nonoptimal_result=False, load_solutions=False)
    return results.extra_info.ggp.status == "optimal", results.incumbent_objective


@pytest.fixture(params=[with_cvxpy, with_pyomo, with_pyomo_attribute, with_new_pyomo, with_new_pyomo_config])
def solve(request):
    return request.param


PROVED = (True, pytest.approx(SPREAD[5], rel=1e-4))


class Watcher:
    """A callback with state, which a copy of the options would lose."""

    def __init__(self, stop):
        self.stop, self.seen = stop, []

    def __call__(self, now):
        self.seen.append(now)
        return self.stop and now.open_nodes > 1


def test_a_search_is_stopped_and_resumed_on_a_fresh_model(solve, path):
    first, second = Watcher(stop=True), Watcher(stop=False)
    assert not solve(callback=first, checkpoint=path)[0]
    assert solve(callback=second, checkpoint=path, threads=2) == PROVED
    assert second.seen[0].bound <= first.seen[-1].bound < 2
    assert second.seen[-1]["least"] == PROVED[1]


def test_the_memory_limit_arrives(solve):
    assert not solve(memory_limit="1 kB")[0]


def test_the_client_arrives(solve, client, monkeypatch):
    clients, start = [], executors.Cluster.__init__
    monkeypatch.setattr(
        executors.Cluster, "__init__", lambda *given: clients.append(given[2]) or start(*given)
    )
    assert solve(client=client) == PROVED
    assert clients[0] is client
