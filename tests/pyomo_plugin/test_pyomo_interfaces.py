"""Options, endings, logs and suffixes, through both factories."""

import io
import json
import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoOptimalSolutionError

import ggp
import pyomo_ggp
from pyomo_ggp import _solution, _translation

BEST = -19 / 3
FACTORIES = pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory], ids=["legacy", "new"])


@pytest.fixture
def calls(monkeypatch):
    """The keywords of each call to the core."""
    seen, solve = [], _solution.solve_quietly
    monkeypatch.setattr(
        _solution, "solve_quietly", lambda problem, **given: seen.append(given) or solve(problem, **given)
    )
    return seen


@FACTORIES
def test_the_global_optimum_is_loaded_in_silence(m, factory, capfd, caplog):
    m.x.value, m.y.value = 0.5, 4
    factory("ggp").solve(m)
    assert (m.x.value, m.y.value) == pytest.approx((6, 1 / 3), rel=1e-3)
    assert capfd.readouterr() == ("", "") and not caplog.records


@FACTORIES
def test_current_values_are_the_start_point(m, factory, calls):
    m.x.value = 0.5
    factory("ggp").solve(m)
    factory("ggp").solve(m, warmstart=False)
    assert {variable.name: x for variable, x in calls[0]["start"].items()} == {"x": 0.5}
    assert calls[1]["start"] is None


@FACTORIES
@pytest.mark.parametrize(
    "keywords",
    [
        {"time_limit": 50, "node_limit": 999},
        {"timelimit": 50, "options": {"node_limit": 999}},
        {"solver_options": {"time_limit": 50, "node_limit": 999}},
        {"options": "timelimit=5e1 node_limit=999"},
    ],
)
def test_options_of_a_call_win_and_do_not_outlive_it(m, factory, keywords, calls):
    solver = factory("ggp", options={"time_limit": 90}, rel_gap=1e-3)
    solver.solve(m, **keywords)
    solver.solve(m)
    assert [(round(c["time_limit"], -1), c.get("node_limit"), c["rel_gap"]) for c in calls] == [
        (50, 999, 1e-3),
        (90, None, 1e-3),
    ]


def test_options_as_text(m, solver, calls):
    solver.solve(m, options="node_limit=1e3 accelerations=bounds,pruning", suffixes="dual")
    assert (calls[0]["node_limit"], calls[0]["accelerations"]) == (1000, ["bounds", "pruning"])


@pytest.mark.parametrize("limit", [50, np.int64(50), np.float64(50)])
def test_translation_counts_against_the_time_limit(m, solver, calls, limit):
    solver.solve(m, time_limit=limit)
    assert calls[0]["time_limit"] < 50


@pytest.mark.parametrize(("sense", "bound"), [(pyo.minimize, -math.inf), (pyo.maximize, math.inf)])
def test_the_time_limit_stops_translation(m, solver, calls, monkeypatch, sense, bound):
    m.goal.sense, m.dual, log = sense, pyo.Suffix(direction=pyo.Suffix.IMPORT), io.StringIO()
    solver.solve(m)

    def endless(*_):
        while True:
            pass

    monkeypatch.setattr(_translation, "_bounded", endless)
    monkeypatch.setattr("ggp._limits.GRACE", 0.01)

    results = solver.solve(m, time_limit=0, tee=log)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit
    assert (results.problem.lower_bound, results.problem.upper_bound) == (-math.inf, math.inf)
    assert (len(m.dual), m.x.stale, len(calls)) == (0, True, 1)
    assert "being translated" in log.getvalue()

    lenient = SolverFactory("ggp", load_solutions=False, raise_exception_on_nonoptimal_result=False)
    results = lenient.solve(m, time_limit=0)
    assert results.termination_condition is TerminationCondition.maxTimeLimit
    assert (results.incumbent_objective, results.objective_bound) == (None, bound)
    with pytest.raises(ggp.ModelError, match="raise time_limit"):
        pyomo_ggp.find_conflict(m, time_limit=0)


def test_standing_options(m, solver, calls):
    solver.options = {"node_limit": 500}
    solver.options["rel_gap"] = 1e-3
    solver.options.abs_gap = 1e-5
    solver.set_options("relaxation=convex")
    solver.config.threads = 1
    solver.config.solver_options["feasibility_tolerance"] = 1e-6
    solver.config.load_solutions = False
    solver.solve(m, symbolic_solver_labels=True)
    expected = {"node_limit": 500, "rel_gap": 1e-3, "abs_gap": 1e-5, "relaxation": "convex", "threads": 1}
    assert calls == [expected | {"feasibility_tolerance": 1e-6, "start": {}}]
    assert m.x.value is None


@FACTORIES
def test_a_callback_reaches_the_core(m, factory, calls):
    def callback(progress):
        return None

    factory("ggp").solve(m, callback=callback)
    factory("ggp", options={"callback": callback}).solve(m)
    assert [call["callback"] for call in calls] == [callback, callback]


@FACTORIES
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"relgap": 0.1}, "Did you mean 'rel_gap'"),
        ({"time_limit": -1}, "time_limit"),
        ({"feasibility_tolerance": "tight"}, "feasibility_tolerance"),
        ("rel_gap 0.1", "name=value"),
        ({"verbose": "loud"}, "verbose"),
        ({"warmstart": "no"}, "warmstart"),
        ({"start": {}}, "variables' values"),
    ],
)
def test_bad_options_are_refused(m, factory, options, message):
    with pytest.raises(ggp.OptionError, match=message):
        factory("ggp").solve(m, options=options)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("load", [True, False])
@pytest.mark.parametrize(
    ("status", "objective", "bound", "condition"),
    [
        ("optimal", -6.0, -6.0001, "optimal"),
        ("infeasible", None, math.inf, "infeasible"),
        ("unbounded", -6.0, -math.inf, "unbounded"),
        ("unproven", -6.0, -math.inf, "feasible"),
        ("unproven", None, -7.0, "noSolution"),
        ("time_limit", -6.0, -7.0, "maxTimeLimit"),
        ("time_limit", None, -math.inf, "maxTimeLimit"),
        ("node_limit", -6.0, -7.0, "maxIterations"),
        ("memory_limit", -6.0, -7.0, "resourceInterrupt"),
        ("interrupted", -6.0, -7.0, "userInterrupt"),
    ],
)
def test_every_ending_reports_its_bounds(
    m, solver, monkeypatch, sign, load, status, objective, bound, condition
):
    found = objective is not None

    def end(problem, **_):
        values = dict(zip(problem.variables, (6.0, 0.0), strict=True)) if found else {}
        return ggp.Result(
            problem, ggp.Status(status), sign * objective if found else None, sign * bound, values
        )

    monkeypatch.setattr(_solution, "solve_quietly", end)
    m.goal.expr, m.goal.sense = sign * m.goal.expr, pyo.minimize if sign > 0 else pyo.maximize
    results = solver.solve(m, load_solutions=load)
    assert results.solver.termination_condition == condition
    assert pyo.check_optimal_termination(results) == (status == "optimal")
    sides = sorted([sign * bound, sign * (objective if found else math.inf)])
    assert [results.problem.lower_bound, results.problem.upper_bound] == sides
    if not load:
        assert (m.x.value, len(results.solution)) == (None, found)
        m.solutions.load_from(results)
    assert m.x.value == (6 if found else None)


def test_an_infeasible_model_is_a_status_and_leaves_nothing_stale(m, solver):
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solver.solve(m)
    m.area = -1
    results = solver.solve(m)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
    assert (len(m.dual), len(m.solutions), m.x.stale) == (0, 0, True)
    with pytest.raises(NoOptimalSolutionError, match="infeasible"):
        solver.solve(m, raise_exception_on_nonoptimal_result=True)


def test_a_limit_through_the_new_interface(m):
    solver = SolverFactory("ggp", load_solutions=False, raise_exception_on_nonoptimal_result=False)
    results = solver.solve(m, node_limit=0)
    assert results.termination_condition is TerminationCondition.iterationLimit
    assert results.solution_status is not SolutionStatus.optimal
    assert results.objective_bound <= BEST
    assert results.extra_info.ggp.status == "node_limit"


def test_a_model_without_objective_gets_a_point(m, solver):
    m.goal.deactivate()
    m.curve = pyo.Constraint(expr=m.x**3 == 8)
    results = solver.solve(m, load_solutions=False)
    m.solutions.load_from(results)
    assert (m.x.value, results.problem.number_of_objectives) == (pytest.approx(2), 0)


@FACTORIES
def test_tee(m, factory, capsys):
    stream = io.StringIO()
    factory("ggp").solve(m, tee=[True, stream])
    assert capsys.readouterr().out == stream.getvalue()
    assert "1 monomial" in stream.getvalue() and "optimal" in stream.getvalue()


def test_logfile(m, solver, tmp_path):
    solver.solve(m, logfile=tmp_path / "log")
    assert "optimal" in (tmp_path / "log").read_text()


def test_results_are_written_and_pickled_without_the_model(m, solver):
    m.unpicklable = pyo.Constraint(rule=lambda m: m.x <= 7)
    results = pickle.loads(pickle.dumps(solver.solve(m)))
    text = io.StringIO()
    results.write(ostream=text, format="json")
    assert json.loads(text.getvalue())["Problem"][0]["Upper bound"] == results.ggp.objective


@FACTORIES
def test_suffixes_are_the_slopes_of_the_optimum(m, factory):
    m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.idle = pyo.Constraint(expr=(None, m.x, math.inf))
    factory("ggp").solve(m)
    assert (m.dual[m.limit], m.dual[m.idle]) == pytest.approx((-1 / 6, 0), abs=1e-5)
    assert (m.rc[m.x], m.rc[m.y]) == pytest.approx((-1 + 2 / 36, 0), abs=1e-5)


@FACTORIES
def test_duals_are_computed_only_when_asked_for(m, factory, monkeypatch):
    monkeypatch.delattr(ggp, "sensitivities")
    factory("ggp").solve(m)
    assert m.goal() == pytest.approx(BEST, rel=1e-4)


@FACTORIES
def test_sensitivities_are_indexed_by_the_models_components(m, factory):
    report = pyomo_ggp.sensitivities(factory("ggp").solve(m))
    assert report.multipliers[m.limit] == pytest.approx(-1 / 6, abs=1e-5)
    assert report.reduced_costs[m.x] == pytest.approx(-17 / 18, abs=1e-5)
    assert abs(report.elasticities[m.limit]) == pytest.approx(1 / 19, abs=1e-5)
    assert report.unique and "limit" in str(report) and "limit" in report._repr_html_()
    with pytest.raises(ggp.ModelError, match="needs the results"):
        pyomo_ggp.sensitivities(m)


def test_a_conflict_is_made_of_the_models_components(m):
    m.demand = pyo.Constraint(["north"], rule=lambda m, _: m.x**2 >= 49)
    m.x.setlb(1)
    conflict = pyomo_ggp.find_conflict(m, timelimit=50)
    assert conflict.constraints == (m.demand["north"],) and conflict.irreducible
    assert {(var.name, side) for var, side in conflict.bounds} == {("x", "lower"), ("x", "upper")}
    assert "demand[north]" in str(conflict)
