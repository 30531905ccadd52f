"""AMPL's protocol: by the letter, and through Pyomo's client."""

import os
import sys

import pyomo.environ as pyo
import pytest
from pyomo.common import Executable

import ggp
from ggp._command import ampl
from ggp._command.main import main
from nl_files import SAMPLE, binary, model


@pytest.fixture
def answer(tmp_path, monkeypatch):
    def answer(text, *words, environment=""):
        monkeypatch.setenv("ggp_options", environment)
        (tmp_path / "stub.nl").write_bytes(text if isinstance(text, bytes) else text.encode())
        assert main([str(tmp_path / "stub"), "-AMPL", *words]) == 0
        message, _, rest = (tmp_path / "stub.sol").read_text().partition("\n\nOptions\n")
        return message, rest.splitlines()

    return answer


def test_the_answer_has_counts_duals_values_and_a_code(answer, capsys):
    message, lines = answer(binary(SAMPLE))
    assert message.startswith(f"ggp {ggp.__version__}: optimal; objective 2")
    assert lines[:8] == ["3", "1", "1", "0", "2", "2", "4", "4"]
    assert float(lines[13]) == 7
    assert lines[14:17] == ["objno 0 0", "suffix 6 1 10 0 0", "bestbound"]
    assert capsys.readouterr().out == ""


def test_ampls_tolerance_is_handed_back(answer):
    _, lines = answer(model("v0", ["0 1 2"]).replace("g3 1 1 0", "g3 1 3 0 1e-05"))
    assert lines[:11] == ["5", "1", "3", "0", "0", "0", "1", "1", "1e-05", "1.0", "objno 0 0"]


@pytest.mark.parametrize(
    ("text", "words", "code"),
    [
        (SAMPLE.replace("0 1 7", "1 -1"), [], 200),
        (model("v0", ["3"]), [], 300),
        (model("o41 v0"), ["local=1"], 400),
        (SAMPLE, ["time_limit=0"], 472),
    ],
    ids=["infeasible", "unbounded", "unproven", "no point in time"],
)
def test_result_codes(answer, text, words, code):
    assert f"objno 0 {code}" in answer(text, *words)[1]


def test_keywords_come_from_the_environment_and_the_line(answer, monkeypatch):
    seen, solved = {}, ampl.solved
    monkeypatch.setattr(ampl, "solved", lambda *args: seen.update(args[2]) or solved(*args[:2], {}))
    environment = r'rel_gap 1e-3 TimeLimit = 9 threads=2.0 checkpoint="C:\my runs\a" wantsol=1'
    answer(SAMPLE, "rel_gap=1e-5", "memory_limit=2 GB", "outlev=1", environment=environment)
    assert seen == {
        "rel_gap": 1e-5,
        "time_limit": 9,
        "threads": 2,
        "checkpoint": r"C:\my runs\a",
        "memory_limit": "2 GB",
        "verbose": True,
    }


def test_objno_chooses_the_objective(answer):
    text = model("v0").replace("2 0 1 0 0", "2 0 2 0 0") + "O1 1\nv1\n"
    assert "objective 1 of 2" in answer(text)[0]
    message, lines = answer(text, "objno=2")
    assert "objective 2;" in message and "objno 1 0" in lines


@pytest.mark.parametrize(
    ("word", "message"), [("relgap=1", "Did you mean 'rel_gap'"), ("threads", "write name=value")]
)
def test_a_bad_keyword_is_refused(capsys, word, message):
    assert main(["stub", "-AMPL", word]) == 2
    assert message in capsys.readouterr().err


def test_a_refused_model_leaves_no_earlier_answer(answer, tmp_path):
    answer(SAMPLE)
    (tmp_path / "stub.nl").write_text(SAMPLE[:-9])
    assert main([str(tmp_path / "stub.nl"), "-AMPL"]) == 2
    assert not (tmp_path / "stub.sol").exists()


def test_the_keywords_are_listed(capsys):
    assert main(["-="]) == 0 and "\ntime_limit " in capsys.readouterr().out


@pytest.fixture
def client(tmp_path, monkeypatch):
    """Pyomo's client, with a `ggp` on the path that runs the code under test."""
    script = tmp_path / "ggp"
    script.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m ggp "$@"\n')
    script.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    Executable("ggp").rehash()
    return pyo.SolverFactory("asl:ggp")


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")
def test_pyomo_solves_through_the_command(client):
    assert client.version()[:3] == tuple(map(int, ggp.__version__.split(".")[:3]))
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 6)), pyo.Var(bounds=(0, 4))
    m.goal = pyo.Objective(expr=m.x + m.y, sense=pyo.maximize)
    m.area = pyo.Constraint(expr=m.x * m.y <= 2)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.assert_optimal_termination(client.solve(m, options={"time_limit": 60}))
    assert (m.x.value, m.y.value, m.dual[m.area]) == pytest.approx((6, 1 / 3, 1 / 6), rel=1e-3)

    m.y.domain, m.y.lb, m.goal.sense, m.goal.expr = pyo.Integers, 1, pyo.minimize, (m.y - 2.6) ** 2 - m.x
    pyo.assert_optimal_termination(client.solve(m))
    assert (m.x.value, m.y.value) == pytest.approx((1, 2), rel=1e-3)

    m.x.lb = 3
    assert client.solve(m, load_solutions=False).solver.termination_condition == "infeasible"
