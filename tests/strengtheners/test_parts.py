"""Independent parts are solved one by one, and add up to the whole."""

import logging
import math
import random
import sys
from fractions import Fraction

import pytest

import ggp
from ggp._search import tree_search
from ggp._strengtheners.parts import _sum_below, independent_parts
from planted import FAMILIES, exact, planted

WELL = -39.16616570377142  # the least of (x^4 - 16 x^2 + 5 x) / 2


def wells(count):
    x = [ggp.Variable(f"x{i}", -5, 5) for i in range(count)]
    return x, sum(v**4 - 16 * v**2 + 5 * v for v in x) / 2


@pytest.fixture
def at_once(monkeypatch):
    monkeypatch.setattr(tree_search, "HARD", -1.0)


def test_a_separable_sum_is_proved_though_one_tree_could_not_hold_it(caplog):
    caplog.set_level(logging.INFO, "ggp")
    result = ggp.solve(ggp.Problem(maximize=7 - wells(25)[1]), node_limit=20_000)
    assert (result.status, result.rigorous) == ("optimal", True)
    assert result.objective == pytest.approx(7 - 25 * WELL, rel=1e-4)
    assert result.bound >= 7 - 25 * WELL
    assert sum(message.startswith("optimal") for message in caplog.messages) == 1


@pytest.mark.parametrize("family", FAMILIES)
def test_the_bound_of_parts_keeps_a_planted_point(at_once, family):
    for seed in range(0, 12, 3):
        cases = [planted(family, seed + k, bounded=True) for k in range(3)]
        objective = 3 + 2 * sum(case.problem.sign * case.problem.objective for case in cases)
        problem = ggp.Problem(
            minimize=objective, subject_to=[c for case in cases for c in case.problem.constraints]
        )
        point, parts = {v: x for case in cases for v, x in case.point.items()}, independent_parts(problem)
        value = float(exact(objective, point))
        assert sum(float(exact(part.objective, point)) for part in parts) == pytest.approx(value)
        assert sum(len(part.constraints) for part in parts) == len(problem.constraints)
        assert ggp.solve(problem, node_limit=200).bound <= value + 1e-9 * (1 + abs(value))


def test_a_fixed_variable_joins_nothing_and_makes_no_part():
    (x, y), objective = wells(2)
    unit = ggp.Variable("unit", 1, 1)
    assert len(independent_parts(ggp.Problem(minimize=objective + unit * x + unit**2 * y))) == 2
    assert len(independent_parts(ggp.Problem(minimize=x * y, subject_to=[unit**2 <= 1]))) == 1
    assert len(independent_parts(ggp.Problem(minimize=objective, subject_to=[x + y <= 1]))) == 1


def test_one_infeasible_part_decides(at_once):
    a, b = ggp.Variable("a", -2, 2), ggp.Variable("b", -2, 2)
    rows = [a**2 + b**2 == 1, a * b >= 0.51]
    result = ggp.solve(ggp.Problem(minimize=wells(3)[1], subject_to=rows))
    assert (result.status, result.bound) == ("infeasible", math.inf)


def test_limits_and_callbacks_reach_into_the_parts(at_once):
    problem = ggp.Problem(minimize=wells(25)[1])
    limited = ggp.solve(problem, node_limit=7)
    assert (limited.status, limited.nodes) == ("node_limit", 7)
    stopped = ggp.solve(problem, callback=lambda now: now.nodes > 0)
    assert stopped.status == "interrupted"
    assert max(limited.bound, stopped.bound) <= 25 * WELL


def test_an_objective_near_the_largest_float_has_parts_too(at_once):
    u = ggp.Variable("u", 0, 709)
    result = ggp.solve(ggp.Problem(maximize=ggp.exp(u) - wells(3)[1]), node_limit=100, rel_gap=1e-7)
    assert result.objective == pytest.approx(math.exp(709)) and result.bound >= math.exp(709)


def test_weights_that_overflow_leave_the_problem_whole():
    (x, y), _ = wells(2)
    problem = ggp.Problem(minimize=1e200 * (x**2 + 1e200 * (y**2 + x)))
    assert independent_parts(problem) == [problem]


def test_the_sum_of_bounds_is_at_most_the_exact_sum():
    rng, largest = random.Random(0), sys.float_info.max
    for _ in range(300):
        bounds = [rng.uniform(-1, 1) * rng.choice([1e-300, 1, largest]) for _ in range(rng.randint(2, 6))]
        below, total = _sum_below(bounds), sum(map(Fraction, bounds))
        assert below <= total
        assert abs(total) > largest or below == pytest.approx(float(total), rel=1e-15)
    assert _sum_below([-math.inf, math.inf]) == math.inf
    assert _sum_below([-math.inf, largest, largest]) == -math.inf


def test_a_part_without_a_proof_is_left_to_the_whole_search(at_once):
    u = ggp.Variable("u")
    result = ggp.solve(ggp.Problem(minimize=wells(2)[1] + u * ggp.sin(u)))
    assert (result.status, result.reason.split(": ")[1]) == ("unproven", "u.")
