"""The `ggp` command, as a person or a script runs it."""

import json
import subprocess
import sys
from dataclasses import fields

import pytest

import ggp
from ggp._command import run
from ggp._command.main import EXIT_STATUS, main
from ggp._command.settings import SETTINGS
from ggp.plugin import Options, OutOfTime
from nl_files import SAMPLE, model

WAVES = model("o0 o2 v0 o41 o2 n9 o2 v0 v1 o2 v1 o46 o2 n7 o0 v0 v1", ["0 -9 9"] * 2)


@pytest.fixture
def command(tmp_path, capsys):
    def command(text, *words):
        (tmp_path / "model.nl").write_text(text)
        return main([str(tmp_path / "model.nl"), *words]), *capsys.readouterr()

    return command


def test_the_log_and_a_table_are_printed(command, tmp_path):
    (tmp_path / "model.col").write_text("x\n\x1b[2Jy\nz\ncount\n")
    status, out, err = command(SAMPLE, "--time-limit", "60")
    assert (status, err) == (0, "")
    assert "optimal: objective 21" in out and "\ncount " in out and "\x1b" not in out


def test_json_is_alone_on_standard_output(command, tmp_path):
    (tmp_path / "model.col").write_text('x\nx\n"z"\nn\n')
    status, out, err = command(SAMPLE, "--json", "--rel-gap=1e-6")
    answer = json.loads(out)
    assert status == 0 and "optimal: objective 21" in err
    assert (answer["status"], answer["sense"], answer["rigorous"]) == ("optimal", "maximize", True)
    assert answer["objective"] == pytest.approx(21) and answer["objective"] <= answer["bound"] < 21.0001
    assert list(answer["values"]) == ["x (v0)", "x (v1)", '"z"', "n"] and answer["values"]["n"] == 7


@pytest.mark.parametrize(
    ("text", "words", "ending", "expected"),
    [
        (SAMPLE.replace("0 1 7", "1 -1"), [], "infeasible", 3),
        (model("v0", ["3"]), [], "unbounded", 4),
        (WAVES, ["--local", "true"], "unproven", 5),
        (WAVES, ["--time-limit", "0"], "time_limit", 6),
        (WAVES, ["--node-limit", "1"], "node_limit", 7),
    ],
    ids=lambda value: value if value in list(ggp.Status) else "",
)
def test_the_exit_status_tells_the_endings_apart(command, text, words, ending, expected):
    status, out, err = command(text, "--json", "-q", *words)
    assert (status, json.loads(out, parse_constant=pytest.fail)["status"], err) == (expected, ending, "")


def test_every_ending_and_option_is_covered():
    assert set(EXIT_STATUS) == set(ggp.Status) and len(set(EXIT_STATUS.values())) == len(ggp.Status)
    assert {field.name for field in fields(Options)} - set(SETTINGS) == {"verbose", "client", "callback"}


@pytest.mark.parametrize(("stop", "expected"), [(OutOfTime, 6), (KeyboardInterrupt, 130)])
def test_a_stop_while_reading_claims_nothing(command, monkeypatch, stop, expected):
    def slow(*_):
        raise stop

    monkeypatch.setattr(run, "read_model", slow)
    status, out, _ = command(SAMPLE, "--json")
    assert status == expected and json.loads(out)["bound"] is None
    assert "still being read" in command(SAMPLE)[1]


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        (SAMPLE[:-20], [], "model.nl, line"),
        (SAMPLE, ["--time-limit", "soon"], "time_limit must be a number, got 'soon'"),
        (SAMPLE, ["--threads", "0"], "threads must be a whole number from 1"),
    ],
    ids=["file", "text", "range"],
)
def test_bad_input_gets_one_line_and_status_2(command, text, words, message):
    status, out, err = command(text, *words)
    assert (status, out) == (2, "") and message in err and err.count("\n") == 1


def test_a_missing_file_is_named(tmp_path, capsys):
    assert main([str(tmp_path / "none.nl")]) == 2
    assert "none.nl: No such file" in capsys.readouterr().err


def test_it_imports_no_modelling_library(tmp_path):
    (tmp_path / "model.nl").write_text(SAMPLE)
    words = [sys.executable, "-X", "importtime", "-m", "ggp", tmp_path / "model", "-AMPL"]
    imported = subprocess.run(words, capture_output=True, text=True, check=True).stderr
    assert "ggp._files" in imported and "cvxpy" not in imported and "pyomo" not in imported
