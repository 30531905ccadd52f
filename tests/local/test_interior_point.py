import io
import math
import random
import signal
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest

import ggp
from ggp._driver import driver
from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulator
from ggp._local.interior import Interior
from ggp._model.judge import Judge
from ggp._model.restoration import restored
from ggp.backends import NonlinearSolution, Pounce
from ggp.testing import check_nonlinear_solver

x, y = ggp.Variable("x", 0), ggp.Variable("y", 0)


def stages(count, seed=None, least=None):
    """Each stage costs 4 at best. With a seed, the variables are in other units and the rows shuffled."""
    rng, costs, rows, units = random.Random(seed), [], [], {}

    def quantity(name):
        variable = ggp.Variable(name, least, positive=least is None)
        units[variable] = 1.0 if seed is None else 10 ** rng.uniform(-6, 6)
        return units[variable] * variable

    for i in range(count):
        flow, ratio, power = (quantity(f"{name}{i}") for name in ("flow", "ratio", "power"))
        rows += [1 + flow == ratio, ratio**2 <= power * flow]
        costs.append(power)
    if seed is not None:
        rng.shuffle(rows)
    return ggp.Problem(minimize=sum(costs), subject_to=rows), units


def interior(problem):
    return Interior(Formulator(Canonical(problem)).geometric, Pounce(), lambda: math.inf)


def first_point(snapshot):
    return snapshot.objective is not None


class Watched(Pounce):
    """Calls `action` in each iteration."""

    def __init__(self, action=lambda: None):
        self.action, self.starts = action, []

    def solve(self, program, time_limit):
        self.starts.append(program.objective(program.start))
        return super().solve(replace(program, proceed=lambda: self.action() or program.proceed()), time_limit)


def test_the_back_end_conforms_and_is_silent(capfd):
    check_nonlinear_solver(Pounce())
    assert capfd.readouterr() == ("", "")


def test_the_suite_faults_a_back_end_that_does_nothing():
    class Idle:
        def solve(self, program, time_limit):
            return NonlinearSolution("solved", program.start)

    with pytest.raises(AssertionError, match="fails 6 of 7"):
        check_nonlinear_solver(Idle())


@pytest.mark.parametrize("least", [None, 1e-30])
def test_the_start_does_not_depend_on_units(least):
    def start(seed):
        problem, units = stages(3, seed, least)
        pairs = zip(problem.variables, interior(problem).centre, strict=True)
        return {v.name: z + math.log(units[v]) for v, z in pairs}

    assert start(1) == pytest.approx(start(None), abs=0.01)


@pytest.mark.parametrize(
    "method", [Interior.descend, Interior.approach, Interior.penalise, Interior.condense]
)
def test_each_method_meets_equalities_from_afar(method):
    solves = interior(stages(5, seed=2)[0])
    reached = method(solves, solves.centre + np.random.default_rng(0).normal(0, 2, 15))
    assert reached.converged and math.exp(reached.level) == pytest.approx(20)


@pytest.mark.parametrize("least", [None, 1e-12])
def test_a_large_model_has_its_point_before_any_tree(least):
    problem, log = stages(60, 3, least)[0], io.StringIO()
    result = ggp.solve(problem, callback=first_point, verbose=log)
    assert result.nodes == 0 and result.objective == pytest.approx(240)
    assert Judge(problem)([result[v] for v in problem.variables]).violation <= 1e-12
    assert "incumbent" in log.getvalue() and "Form:" not in log.getvalue()


def test_a_geometric_program_needs_no_local_solve():
    w, solver = [ggp.Variable(f"w{i}", positive=True) for i in range(130)], Watched()
    result = ggp.solve(ggp.Problem(minimize=sum(a + 1 / a for a in w)), nonlinear_solver=solver)
    assert result.status == "optimal" and not solver.starts


def test_a_small_solve_does_not_load_the_library():
    code = "import sys, ggp.testing; ggp.solve(ggp.testing.planted(1).core()); exit('pounce' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_long_search_starts_again_and_repeats(monkeypatch):
    monkeypatch.setattr(driver, "FIRST_CHARGE", 0.0)
    w = [ggp.Variable(f"w{i}", -3, 3) for i in range(32)]
    waves = (ggp.sin(3 * w[i] * w[i - 1] + w[i - 3]) + 0.1 * w[i] * w[i - 5] for i in range(32))
    problem = ggp.Problem(minimize=sum(waves))

    def starts():
        solver = Watched()
        ggp.solve(problem, nonlinear_solver=solver, callback=lambda _: len(solver.starts) >= 4)
        return solver.starts[:4]

    first = starts()
    assert len(set(first)) >= 3 and first == starts()


@pytest.mark.parametrize("answer", [None, np.zeros(1), np.full(45, np.nan), np.full(45, 9.0)])
def test_a_wrong_answer_is_not_believed(answer):
    class Wrong:
        def solve(self, program, time_limit):
            return NonlinearSolution("solved", answer)

    result = ggp.solve(stages(15)[0], nonlinear_solver=Wrong(), node_limit=1)
    assert result.bound <= 60 and (result.objective is None or result.objective >= 60 - 1e-4)


@pytest.mark.parametrize("local", [False, True])
def test_ctrl_c_ends_the_solver_at_once(local, capfd):
    calls = []
    solver = Watched(lambda: calls.append(0) or (len(calls) == 2 and signal.raise_signal(signal.SIGINT)))
    result = ggp.solve(stages(15)[0], nonlinear_solver=solver, local=local)
    assert result.status == "interrupted" and len(calls) == 2 and capfd.readouterr() == ("", "")


def test_an_error_in_a_callback_is_raised():
    with pytest.raises(ZeroDivisionError):
        ggp.solve(stages(15)[0], nonlinear_solver=Watched(lambda: 1 / 0))


@pytest.mark.parametrize("local", [False, True])
def test_a_back_end_is_an_object(local):
    with pytest.raises(ggp.OptionError, match="nonlinear_solver must be"):
        ggp.solve(ggp.Problem(minimize=x), nonlinear_solver="ipopt", local=local)


def test_it_is_the_default_for_a_large_local_solve():
    problem = stages(15)[0]
    result = ggp.solve_local(problem)
    assert (result.method, result.converged) == ("interior_point", True)
    assert result.objective == pytest.approx(60)
    assert list(result.multipliers.values()) == pytest.approx([4] * 15, rel=1e-5)


def test_it_takes_what_the_thesis_cannot():
    t = ggp.Variable("t", -5, 5)
    result = ggp.solve_local(ggp.Problem(minimize=t + x, subject_to=[ggp.sin(t) >= x - 0.5]), {t: 0})
    assert (result.method, result.converged) == ("interior_point", True)
    assert result[t] == pytest.approx(-math.pi / 6) and result[x] == 0


@pytest.mark.parametrize(("start", "optimum"), [((3, 0.1), 6), ((0.1, 3), 9)])
def test_a_start_leads_to_its_own_valley(start, optimum):
    problem = ggp.Problem(minimize=x + 2 * y, subject_to=[x * y >= 4, x**2 + y**2 >= 17])
    result = ggp.solve_local(problem, dict(zip((x, y), start, strict=True)), "interior_point")
    assert result.converged and result.objective == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("model", "optimum"),
    [
        ({"minimize": x + 2 * y, "subject_to": [x + y >= 1]}, 1),
        ({"minimize": x + y}, 0),
        ({"minimize": x + y, "subject_to": [x * y == 4, x + y == 5, x - y == 3]}, 5),
        ({"minimize": x + y + 1 / y, "subject_to": [x == 0, x + y >= 2]}, 2.5),
        ({"subject_to": [x * y >= 4, x + y <= 5]}, 0),
        ({"minimize": 3}, 3),
    ],
)
def test_kinds_of_model(model, optimum):
    result = ggp.solve_local(ggp.Problem(**model), method="interior_point")
    assert result.converged and result.objective == pytest.approx(optimum, abs=1e-7)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ({"maximize": x * y, "subject_to": [y <= 1]}, {}, "unbounded"),
        ({"minimize": x, "subject_to": [x * y >= 4, x + y <= 1]}, {}, "contradict|another start"),
        ({"minimize": x, "subject_to": [x * y >= 4, x + y <= 5]}, {"iteration_limit": 2}, "iteration_limit"),
        ({"minimize": x, "subject_to": [x * y >= 4, x + y <= 5]}, {"time_limit": 0}, "out of time"),
    ],
)
def test_why_it_did_not_converge(model, options, words):
    result = ggp.solve_local(ggp.Problem(**model), method="interior_point", **options)
    assert not result.converged and any(word in result.reason for word in words.split("|"))


def test_restoration_keeps_a_chain_of_tight_rows():
    w = [ggp.Variable(f"w{i}", positive=True) for i in range(40)]
    rows = [w[0] >= 1, *(w[i - 1] + 1 <= w[i] for i in range(1, 40))]
    judge, point = Judge(ggp.Problem(minimize=sum(w), subject_to=rows)), np.arange(1.0, 41.0) - 1e-8
    assert restored(judge, point, judge(point.tolist()), lambda: False)[1].violation <= 1e-12


def test_a_large_program_stops_at_ctrl_c():
    threads, main = threading.active_count(), threading.main_thread()
    seen = []

    def interrupt():
        if not seen:
            seen.append(threading.current_thread())
            signal.raise_signal(signal.SIGINT)

    result = ggp.solve(stages(210)[0], nonlinear_solver=Watched(interrupt))
    assert result.status == "interrupted" and seen[0] is not main
    seen[0].join()
    assert threading.active_count() == threads
