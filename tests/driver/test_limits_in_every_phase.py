"""The time limit and Ctrl-C end each phase with an honest answer, and leave the process as it was."""

import contextlib
import logging
import math
import signal
import threading
import warnings

import numpy as np
import pyomo.environ as pyo
import pytest

import ggp
import pyomo_ggp
from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulator
from ggp._limits import Deadline, OutOfTime
from ggp._local.slsqp import minimised


@pytest.fixture(params=["time_limit", "interrupted"])
def stall(request, monkeypatch):
    """Makes a function run for ever. Gives the status to expect, and the options that lead to it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threads, errors = set(threading.enumerate()), np.geterr()

    def endless(*_, **__):
        if request.param == "interrupted":
            signal.raise_signal(signal.SIGINT)
        while True:
            pass

    def patch(target):
        monkeypatch.setattr(target, endless)
        return request.param, {"time_limit": 0.0} if request.param == "time_limit" else {}

    yield patch
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert set(threading.enumerate()) <= threads and np.geterr() == errors


def model():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 4))
    m.goal = pyo.Objective(expr=m.x + m.y, sense=pyo.maximize)
    m.row = pyo.Constraint(expr=m.x + 2 * m.y <= 6)
    return m


def test_a_local_solve_stopped_in_its_set_up_returns_the_start(stall):
    x = ggp.Variable("x", 1, 3)
    status, options = stall("ggp._local.methods.Program")
    result = ggp.solve_local(ggp.Problem(minimize=x + 4 / x), {x: 1.0}, **options)
    assert (result.status, result.objective) == (status, 5.0)


@pytest.mark.parametrize("phase", ["search_box", "System.step", "clusters"])
def test_all_solutions_loses_no_root(stall, phase, monkeypatch):
    x = ggp.Variable("x", -3, 3)
    status, options = stall(f"ggp._studies.roots.solutions.{phase}")
    if phase.endswith("step"):  # so that the batch is begun
        monkeypatch.setattr("ggp._studies.limits.Limits.expired", lambda _: None)
    found = ggp.all_solutions([x**2 == 2], **options)
    assert found.status == status
    for root in (-math.sqrt(2), math.sqrt(2)):
        assert any(all(lo <= root <= hi for lo, hi in s.box.values()) for s in found)


@pytest.mark.parametrize("phase", ["search.crossing_pairs", "witness.Witness.explore"])
def test_a_margin_keeps_its_bounds(stall, phase):
    q = ggp.Variable("q")
    status, options = stall(f"ggp._studies.stability.{phase}")
    found = ggp.stability_margin([1, q, 1], {q: (2, 1, 1)}, **options)
    assert found.status == status and found.lower_bound <= 2 <= found.margin


def test_a_curve_stopped_in_its_set_up_claims_nothing(stall):
    x = ggp.Variable("x", 1, 2)
    status, options = stall("ggp._studies.sequential.curve.Stage")
    curve = ggp.sequential_optimum([(x**2, x)], **options)
    assert (curve.status, curve.at(1.5)) == (status, (-math.inf, math.inf))
    with pytest.raises(ggp.ModelError, match="more time"):
        curve.x(1.5)


def test_pyomo_stopped_in_translation(stall):
    status, options = stall("pyomo_ggp._translation._side")
    result = pyo.SolverFactory("ggp").solve(model(), **options).ggp
    assert (result.status, result.bound) == (status, math.inf)
    assert pyomo_ggp.all_solutions(model(), **options).status == status


def test_pyomo_stopped_in_the_duals_loads_the_point(stall, monkeypatch, caplog):
    m, (_, options) = model(), stall("ggp.sensitivities")
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    monkeypatch.setattr("pyomo_ggp._solution.solve_quietly", lambda problem, **_: ggp.solve(problem))
    with caplog.at_level(logging.WARNING, "pyomo.solvers"):
        pyo.SolverFactory("ggp").solve(m, **options)
    assert (m.x.value, len(m.dual), caplog.text.count("duals")) == (4, 0, 1)


def test_work_that_swallows_the_deadline_once_is_still_stopped():
    def work():
        with contextlib.suppress(OutOfTime):
            while True:
                pass
        while True:
            pass

    with pytest.raises(OutOfTime):
        Deadline(0.0).enforce(work)


def test_polish_can_be_stopped_and_touches_no_warning_filter():
    x = ggp.Variable("x", -2, 2)
    formulation, seen = Formulator(Canonical(ggp.Problem(minimize=x**4 - x))).plain, []
    minimised(formulation, np.ones(1))
    filters = warnings.filters

    def check():
        seen.append(warnings.filters is filters)
        if len(seen) == 3:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        minimised(formulation, np.ones(1), check)
    assert all(seen)
