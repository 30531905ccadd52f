"""Long sums in a few variables, which are searched with one plane for each box."""

import math
import random

import numpy as np
import pytest

import ggp
from ggp._kernel.plane import Plane
from ggp._strengtheners.planes import cut_down
from planted import FAMILIES, planted, slack


@pytest.mark.parametrize("family", FAMILIES)
def test_no_plane_passes_above_a_planted_point(family):
    finite = 0
    for seed in range(15):
        case, rng = planted(family, seed, bounded=True), random.Random(seed)
        plain = case.formulator().plain
        form, columns = plain.form, case.columns(plain)
        plane, room = Plane(form.new_tape(), plain.lower, plain.upper), slack(form, columns)
        x, value = columns[: form.variables], columns[form.objective] + room[form.objective]
        for reach in (1e-7, 1e-2, 0.3, 3.0):
            below, above = ([rng.choice([1e-6, rng.random()]) for _ in x] for _ in range(2))
            lower = np.maximum(x - reach * (np.abs(x) + 1e-3) * below, plain.lower[: len(x)])
            upper = np.minimum(x + reach * (np.abs(x) + 1e-3) * above, plain.upper[: len(x)])
            assert plane.enclose(lower, upper) <= value
            plane.value(0.5 * (lower + upper))
            for prices in ([], [(row, rng.uniform(-2, 2)) for row in form.rows]):
                constant, slopes, _ = plane.below(prices)
                cutoff = value + sum(abs(price) * room[row] for row, price in prices)
                assert constant + slopes @ x <= cutoff
                if constant > -math.inf:
                    least, left, right = cut_down(constant, slopes, lower, upper, cutoff)
                    assert least <= cutoff
                    assert (left - room[: len(x)] <= x).all()
                    assert (x <= right + room[: len(x)]).all()
                    finite += 1
    assert finite >= 20


def assert_beats_the_grid(result, least):
    assert result.status == "optimal"
    assert result.bound <= least
    assert result.objective <= least + 1e-4 * abs(least)


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("as_row", [False, True])
def test_hourly_sizing(as_row, whole):
    sun, wind = np.random.default_rng(0).random((2, 400))
    p, t = ggp.Variable("panels", 0, 5), ggp.Variable("turbines", 0, 5, integer=whole)
    served = sum(ggp.minimum(s * p + w * t, 1) for s, w in zip(sun, wind, strict=True)) / 400
    cost = 10 + 5 * p + 7 * t
    problem = (
        ggp.Problem(minimize=cost, subject_to=[served >= 0.9])
        if as_row
        else ggp.Problem(minimize=cost / served)
    )
    ps, ts = np.meshgrid(np.linspace(0.01, 5, 100), np.linspace(0, 5, 6 if whole else 101))
    shares, costs = (
        np.minimum(ps[..., None] * sun + ts[..., None] * wind, 1).mean(axis=2),
        10 + 5 * ps + 7 * ts,
    )
    least = costs[shares >= 0.9].min() if as_row else (costs / shares).min()
    assert_beats_the_grid(ggp.solve(problem, node_limit=2000), least)


def test_the_frequency_of_a_wave_among_many_local_optima():
    rng = np.random.default_rng(1)
    times = rng.uniform(0, 30, 150)
    seen = 2 * np.sin(7.3 * times) + rng.normal(0, 0.5, 150)
    a, w = ggp.Variable("a", 0, 5), ggp.Variable("w", 0, 20)
    misfit = sum((a * ggp.sin(w * t) - y) ** 2 for t, y in zip(times, seen, strict=True))
    result = ggp.solve(ggp.Problem(minimize=misfit), node_limit=2000)
    assert_beats_the_grid(result, ((2 * np.sin(7.3 * times) - seen) ** 2).sum())
    assert result[w] == pytest.approx(7.3, abs=0.01)


def test_a_location_without_bounds():
    seen = np.r_[np.random.default_rng(2).standard_cauchy(120), np.linspace(300, 302, 130)]
    m = ggp.Variable("m")
    result = ggp.solve(ggp.Problem(minimize=sum(ggp.log(1 + (y - m) ** 2) for y in seen)), node_limit=2000)
    assert_beats_the_grid(
        result, np.log1p((seen - np.linspace(-10, 310, 3000)[:, None]) ** 2).sum(axis=1).min()
    )


def test_boxes_count_as_nodes():
    m = ggp.Variable("m", -50, 50)
    result = ggp.solve(ggp.Problem(minimize=sum(ggp.sin(m * (1 + k / 7)) for k in range(150))), node_limit=3)
    assert (result.status, result.nodes) == ("node_limit", 3)
    assert result.bound < result.objective
