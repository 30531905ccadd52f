"""Limits, Ctrl-C, the log, repeatability, and the refusal of bad input."""

import io
import logging
import math
import os
import random
import signal
import subprocess
import sys
from itertools import combinations, pairwise

import pytest

import ggp
from ggp import ModelError, OptionError, Problem, Variable
from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulator

x, y = Variable("x", -2, 3), Variable("y", -1, 2)
EASY = Problem(minimize=x * y + x**3 - 2 * x, subject_to=[x + y >= 0.5])


def hard(size=40):
    """A dense indefinite quadratic over a box."""
    rng, unknowns = random.Random(0), [Variable(f"x{i}", -1, 1) for i in range(size)]
    return Problem(minimize=sum(rng.uniform(-1, 1) * a * b for a, b in combinations(unknowns, 2)))


@pytest.mark.parametrize("limit", [0, 1, 5])
def test_node_limit(limit):
    result = ggp.solve(hard(14), node_limit=limit)
    assert (result.status, result.nodes) == ("node_limit", limit)
    assert limit == 0 or -math.inf < result.bound < result.objective


@pytest.mark.parametrize("limit", [0, 0.2])
def test_time_limit(limit):
    result = ggp.solve(hard(), time_limit=limit)
    assert result.status == "time_limit"
    assert result.gap > 1e-4


@pytest.mark.parametrize(
    "gaps", [{"rel_gap": 0.5}, {"rel_gap": 0, "abs_gap": 3}, {"rel_gap": 1e-8, "abs_gap": 0}]
)
def test_the_gap_asked_for_is_met(gaps):
    result = ggp.solve(hard(7), **gaps)
    assert result.status == "optimal"
    allowed = max(gaps.get("abs_gap", 1e-6), gaps["rel_gap"] * abs(result.objective))
    assert 0 <= result.objective - result.bound <= allowed


def test_a_feasible_start_is_kept_and_an_infeasible_one_is_not():
    assert ggp.solve(EASY, start={x: 2, y: 1}, node_limit=1).objective <= 6
    result = ggp.solve(EASY, start={x: -2, y: 2})
    assert result[x + y] >= 0.5 - 1e-6


def test_ctrl_c_returns_the_best_point_so_far():
    class Impatient(io.StringIO):
        pressed = False

        def write(self, text):
            cells = text.split()
            if not self.pressed and len(cells) == 6 and cells[0].isdigit() and cells[2] != "-":
                self.pressed = True
                signal.raise_signal(signal.SIGINT)
            return super().write(text)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = ggp.solve(hard(20), verbose=Impatient(), node_limit=2000)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert result.status == "interrupted"
    assert result.bound <= result.objective == pytest.approx(result[result.problem.objective])


def test_a_solve_repeats_exactly():
    first, second = (ggp.solve(hard(9)) for _ in range(2))
    assert (first.objective, first.bound, first.nodes) == (second.objective, second.bound, second.nodes)
    assert list(first.values.values()) == list(second.values.values())


def test_the_history_closes_in_on_the_result():
    result = ggp.solve(hard(9))
    assert (result.history[-1].objective, result.history[-1].bound) == (result.objective, result.bound)
    assert all(a.bound <= b.bound and a.nodes <= b.nodes for a, b in pairwise(result.history))


@pytest.mark.parametrize("relaxation", ["auto", "convex"])
def test_silent_by_default(capfd, relaxation):
    ggp.solve(EASY, relaxation=relaxation)
    ggp.solve(Problem(minimize=x + Variable("n", 0, 3, integer=True)))
    assert capfd.readouterr() == ("", "")


def test_the_log_shows_structure_progress_and_verdict(capsys):
    ggp.solve(EASY, verbose=True)
    text = capsys.readouterr().out
    assert all(
        word in text for word in ("signomial", "nodes", "incumbent", "bound", "gap", "time", "optimal")
    )
    ggp.solve(EASY)
    assert capsys.readouterr().out == ""


def test_the_log_goes_through_logging(caplog):
    with caplog.at_level(logging.INFO, logger="ggp"):
        ggp.solve(EASY)
    assert "optimal" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"relgap": 0.1}, "Did you mean 'rel_gap'"),
        ({"rel_gap": -1}, "rel_gap"),
        ({"abs_gap": math.nan}, "abs_gap"),
        ({"time_limit": "60"}, "time_limit"),
        ({"node_limit": 2.5}, "node_limit"),
        ({"threads": 0}, "threads"),
        ({"feasibility_tolerance": 0}, "feasibility_tolerance"),
        ({"relaxation": "best"}, "auto"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(OptionError, match=message):
        ggp.solve(EASY, **options)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Variable("depth", math.nan), "depth"),
        (lambda: Variable("depth", upper=-math.inf), "depth"),
        (lambda: Problem(minimize=x, maximize=y), "not both"),
        (lambda: Problem(minimize=math.inf * x), "the objective"),
        (lambda: Problem(subject_to=[(x**math.nan <= 1).named("stress")]), "stress"),
        (lambda: Problem(subject_to=[x <= 1, True]), r"subject_to\[1\]"),
        (lambda: Problem(minimize="x"), "str"),
        (lambda: 0 <= x <= 1, "two constraints"),
        (lambda: x < 1, "strict"),
        (lambda: x / 0, "division by zero"),
        (lambda: (-2) ** x, "positive base"),
        (lambda: ggp.solve(x), "Problem"),
        (lambda: ggp.solve(Problem(minimize=(1e60 * x) ** 2)), "rescale"),
        (lambda: ggp.solve(EASY, start={Variable("stranger"): 1}), "stranger"),
        (lambda: ggp.solve(EASY, start={x: math.nan}), "finite"),
    ],
)
def test_bad_models_are_refused(attempt, message):
    with pytest.raises(ModelError, match=message):
        attempt()


def test_the_core_imports_neither_cvxpy_nor_pyomo():
    program = (
        "import sys, ggp; x = ggp.Variable('x', positive=True); ggp.solve(ggp.Problem(minimize=x + 1 / x)); "
        "print([name for name in ('cvxpy', 'pyomo') if name in sys.modules])"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    run = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert run.stdout == "[]\n", run.stderr


def test_presolve_looks_at_the_limits_row_by_row():
    x = [ggp.Variable(f"x{i}", positive=True) for i in range(30)]
    problem = ggp.Problem(minimize=sum(x), subject_to=[x[i] * x[i - 1] >= 1 + x[i - 2] for i in range(30)])
    looks = []
    canonical = Canonical(problem, lambda: looks.append(1))
    counts = [len(looks)]
    formulator = Formulator(canonical)
    counts.append(len(looks))
    assert formulator.geometric is not None
    assert counts[0] >= 30 and counts[1] >= counts[0] + 30 and len(looks) >= counts[1] + 30
