"""The benchmark's judge catches each kind of wrong answer, and a folder runs."""

from importlib import import_module
from pathlib import Path

import pytest

import ggp
from nl_files import SAMPLE


@pytest.fixture
def module(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent.parent / "benchmarks")
    return import_module


@pytest.mark.parametrize(
    ("known", "claim", "fault"),
    [
        ((4, True), ("optimal", 4, 4, [2, 2]), ""),
        ((), ("open", 5, 1, [1, 4]), ""),
        ((), ("infeasible", None, float("inf"), None), "a point is known"),
        ((4, True), ("unbounded", None, -float("inf"), None), "but the problem is not"),
        ((), ("optimal", 5, 5, [1, 4]), "cuts off a point at 4"),
        ((), ("optimal", 3, 3, [1, 2]), "violates area"),
        ((), ("open", 4.1, 0, [1.6, 2.5]), "violates the range of n"),
        ((), ("optimal", 4, 4, [1, 4]), "its point gives 5"),
        ((), ("optimal", 5, 3, [1, 4]), "is far from"),
        ((4.5, True), ("optimal", 4, 4, [2, 2]), "better than is possible"),
    ],
)
def test_the_judge(module, known, claim, fault):
    x, n = ggp.Variable("x", 0, 9), ggp.Variable("n", 0, 9, integer=True)
    problem = ggp.Problem(minimize=x + n, subject_to=[(x * n >= 4).named("area")])
    answer, entry = module("contestants").Answer, module("problem_sets").Entry("", Path(), *known)
    answers = [answer(claim[0], 0.0, *claim[1:]), answer("open", 0.0, 4, 0, [2, 2])]
    found = module("judging").faults(problem, entry, answers)[0]
    assert fault in found and bool(found) == bool(fault)


def test_a_folder_with_known_optima(module, tmp_path, capsys, monkeypatch):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # so that they are restored
        monkeypatch.setenv(name, "1")
    for name, text in {"a.nl": SAMPLE, "b.NL": SAMPLE, "c.nl": SAMPLE[:-9]}.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "optima.txt").write_text('a 21\n\nb {"objective": 25, "proved": false}\n')
    assert module("run").main([str(tmp_path), "--solvers", "ggp"]) == 1
    assert "1 of 3 proved, 1 wrong, 1 errors" in capsys.readouterr().out
