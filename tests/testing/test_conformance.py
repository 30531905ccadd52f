from dataclasses import replace
from types import SimpleNamespace

import pytest

from ggp.backends import Clarabel, Highs
from ggp.testing import check_convex_solver, check_linear_solver


def test_our_back_ends_conform(capfd):
    check_linear_solver(Highs())
    check_convex_solver(Clarabel())
    assert capfd.readouterr() == ("", "")


def test_flipped_signs_are_caught():
    def solve(program, time_limit):
        answer = Highs().solve(program, time_limit)
        return answer if answer.multipliers is None else replace(answer, multipliers=-answer.multipliers)

    with pytest.raises(AssertionError, match="check their signs"):
        check_linear_solver(SimpleNamespace(solve=solve))


def test_a_stale_answer_is_caught():
    def prepare(program):
        prepared, answers = Clarabel().prepare(program), []

        def solve(*node):
            answers.append(answers[0] if answers else prepared.solve(*node))
            return answers[0]

        return SimpleNamespace(solve=solve)

    with pytest.raises(AssertionError, match="changing rows"):
        check_convex_solver(SimpleNamespace(prepare=prepare))
