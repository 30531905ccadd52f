"""Linear models with integers: HiGHS proposes, our tree proves, and trust is the last resort."""

import math

import numpy as np
import pytest

import ggp
from ggp import Problem, Variable
from ggp._state import claim
from ggp._subsolvers.highs import Highs, MixedSolution


def knapsack(count=22):
    weights = np.random.default_rng(1).integers(1, 100, (3, count))
    take = [Variable(f"take{j}", 0, 1, integer=True) for j in range(count)]

    def total(row):
        return sum(int(w) * v for w, v in zip(row, take, strict=True))

    return Problem(maximize=total(weights.sum(0) + 7), subject_to=[total(w) <= w.sum() // 2 for w in weights])


@pytest.fixture(scope="module")
def optimum():
    result = ggp.solve(knapsack())
    assert (result.status, result.rigorous) == ("optimal", True)
    return result.objective


@pytest.fixture
def no_effort(monkeypatch):
    monkeypatch.setattr(claim, "EFFORT", -1)
    monkeypatch.setattr(claim, "LAST_EFFORT", -1)


@pytest.mark.parametrize("word", [math.inf, -1.0, 1e9])
def test_a_false_word_from_highs_changes_nothing(optimum, monkeypatch, word):
    monkeypatch.setattr(Highs, "solve_mixed", lambda *_, **__: MixedSolution(None, word, 1))
    result = ggp.solve(knapsack())
    assert (result.status, result.objective, result.rigorous) == ("optimal", optimum, True)


def test_beyond_our_tree_the_word_is_taken_with_a_warning(optimum, no_effort):
    with pytest.warns(UserWarning, match="not our own proof"):
        result = ggp.solve(knapsack())
    assert (result.status, result.objective, result.rigorous) == ("optimal", optimum, False)


def test_a_word_that_cannot_be_taken_leaves_the_model_unproven(optimum, no_effort, monkeypatch):
    monkeypatch.setattr(Highs, "solve_mixed", lambda _, p, *__, **___: MixedSolution(0 * p.cost + 1, -1e5, 1))
    result = ggp.solve(knapsack())
    assert (result.status, result.rigorous) == ("unproven", True)
    assert "does not meet the rows" in result.reason
    assert result.bound >= optimum


@pytest.mark.parametrize("big", [1e6, 1e9, 1e12])
def test_a_big_m_hides_no_optimum(big):
    flow, on = Variable("flow", 0, big), Variable("on", 0, 1, integer=True)
    result = ggp.solve(Problem(minimize=40 * on + flow, subject_to=[flow <= big * on, flow >= 0.5]))
    assert (result.status, result.objective, result.rigorous) == ("optimal", 40.5, True)


@pytest.mark.parametrize("unit", [1e-15, 1e-11, 1e15])
def test_extreme_coefficients_are_not_dropped(unit):
    n, m = (Variable(name, 0, 1e5, integer=True) for name in "nm")
    result = ggp.solve(Problem(minimize=n + 3 * m, subject_to=[unit * (2 * n + 5 * m) >= unit * 1000.5]))
    assert (result.status, result.objective, result.rigorous) == ("optimal", 501, True)
