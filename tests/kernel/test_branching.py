"""A child's bound must belong to the child that is stored, wherever probing has moved the box."""

import math
import operator

import numpy as np
import pytest

import ggp
from ggp import cos, exp, sin


def process():
    x1, x2, x3, x4 = x = [ggp.Variable(f"x{i}", 0, upper) for i, upper in enumerate([3, 6, 1, 3])]
    cost = (sin(x1) - 5) ** 2 + 3 + 2 * sin(x2**2) + 4 * x3**3 + 4 * cos(exp(x4))
    factors = [x1 + 5, exp(0.5 * x1) + 1, x2 + 2, 2 * exp(0.1 * x2) + 3]
    factors += [2 + 0.1 * exp(-0.1 * x3), x3 + 7, 0.5 * x4 + 7, exp(0.2 * x4) + 2]
    return x, cost, math.prod(factors)


@pytest.mark.parametrize("seed", range(60))
def test_a_point_near_a_deep_minimum_is_never_cut_off(seed):
    rng = np.random.default_rng(seed)
    x, cost, output = process()
    wells = (
        math.sqrt(1.5 * math.pi + 2 * math.pi * rng.integers(5)),
        math.log(math.pi * (1 + 2 * rng.integers(3))),
    )
    point = dict(zip(x, [math.pi / 2 + 0.02 * rng.normal(), wells[0], 0.0, wells[1]], strict=True))
    planted = ggp.Result(ggp.Problem(minimize=cost), ggp.Status.UNPROVEN, 0.0, 0.0, point)
    result = ggp.solve(ggp.Problem(minimize=cost, subject_to=[output == planted[output]]), rel_gap=1e-6)
    assert result.status == "optimal"
    assert result.bound <= planted[cost]


def test_a_feasible_start_survives_a_limit_of_zero():
    x, y = ggp.Variable("x", 0, 6), ggp.Variable("y", 0, 4)
    problem = ggp.Problem(minimize=-x - y, subject_to=[x * y <= 2])
    assert ggp.solve(problem, start={x: 0.5, y: 4}, node_limit=0).objective == -4.5


@pytest.mark.parametrize("seed", range(2))
def test_three_log_ratios_are_all_branched_on_in_good_time(seed):
    """Stages that each share a load between two paths, with no bounds. Each can be optimised alone."""
    rng = np.random.default_rng(seed)
    costs, rows, optimum = [], [], 0.0
    for i, (a, b) in enumerate(rng.uniform(1, 3, (3, 2))):
        main, bypass, spare = (
            ggp.Variable(f"{name}{i}", positive=True) for name in ("main", "bypass", "spare")
        )
        costs += [a * main**2, b * bypass**0.7, spare + 1 / spare]
        rows += [main + bypass >= 4, main + 2 * spare + bypass**2 <= 1000]
        shares = np.linspace(0, 4, 40001)
        optimum += 2 + (a * shares**2 + b * (4 - shares) ** 0.7).min()
    result = ggp.solve(ggp.Problem(minimize=sum(costs), subject_to=rows), node_limit=400)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-4)


def test_the_bound_is_no_worse_than_the_objectives_own_range():
    u, v = ggp.Variable("u"), ggp.Variable("v")
    assert ggp.solve(ggp.Problem(minimize=100 * (v - u**2) ** 2 + (1 - u) ** 2)).bound == 0.0


def test_a_log_form_without_a_bound_soon_gives_way_to_the_mixed_one():
    p, q = ggp.Variable("p", positive=True), ggp.Variable("q", positive=True)
    result = ggp.solve(ggp.Problem(minimize=p - q, subject_to=[p - q >= 1, p * q >= 1]), node_limit=1000)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(1.0)


@pytest.mark.parametrize("seed", [64, 111, 141, 187, 300, 342])
def test_a_box_that_tightening_shrinks_to_a_point_is_not_given_up(seed):
    rng = np.random.default_rng(seed)
    x, level = [ggp.Variable(f"x{i}", 0, integer=True) for i in range(8)], ggp.Variable("level")
    risk = sum(sum(map(operator.mul, row, x)) ** 2 for row in rng.normal(size=(8, 8)).tolist())
    spent = ggp.Constraint(sum(map(operator.mul, rng.uniform(10, 90, 8).tolist(), x)), 300, 330)
    assert ggp.solve(ggp.Problem(minimize=level, subject_to=[risk <= level, spent])).status == "optimal"
