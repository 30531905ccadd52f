"""HiGHS and Clarabel: any units, a word that is taken only where it is safe, and no trace in the process."""

import itertools
import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest
from scipy.sparse import csr_array, eye_array

from ggp._limits import stopping_on
from ggp._subsolvers.clarabel import Clarabel
from ggp._subsolvers.highs import Highs
from ggp._subsolvers.protocols import ConeProgram, LinearProgram
from ggp._subsolvers.supervision import supervised

INF = math.inf


def program(cost, matrix, *ranges):
    return LinearProgram(
        np.array(cost, float), csr_array(np.array(matrix, float)), *(np.array(r, float) for r in ranges)
    )


def in_units(p, rows, columns, cost):
    matrix = rows[:, None] * p.matrix.toarray() * columns
    sides = p.row_lower * rows, p.row_upper * rows
    return program(cost * p.cost * columns, matrix, *sides, p.lower / columns, p.upper / columns)


def planted(rng, big):
    """Four integers and one continuous variable, with a big M on some rows."""
    matrix = rng.integers(-9, 10, (4, 5)).astype(float)
    matrix[:, 4] = rng.choice([-3, -1, 1, 2], 4)
    side = rng.integers(-8, 20, 4) + 0.5
    for row in range(rng.integers(3)):
        matrix[row, row] = big * rng.choice([-1, 1])
        side[row] += max(matrix[row, row], 0)
    upper = [1, 1, 4, 4, rng.choice([10, big])]
    return program(rng.integers(-9, 10, 5), matrix, [-INF] * 4, side, [0] * 5, upper)


def enumerated(p):
    matrix, best = p.matrix.toarray(), INF
    for whole in itertools.product(*(range(int(u) + 1) for u in p.upper[:4])):
        ends = (p.row_upper - matrix[:, :4] @ whole) / matrix[:, 4]
        low, high = ends[matrix[:, 4] < 0].max(initial=0), ends[matrix[:, 4] > 0].min(initial=p.upper[4])
        if low <= high:
            best = min(best, p.cost[:4] @ whole + min(p.cost[4] * low, p.cost[4] * high))
    return best


def check_mixed(seed):
    rng = np.random.default_rng(seed)
    big = 10.0 ** rng.integers(1, 13)
    p, integer = planted(rng, big), np.arange(5) < 4
    rows, columns, cost = (10.0 ** (seed % 2 * rng.integers(-12, 13, n)) for n in (4, 5, 1))
    columns[integer] = 1
    found = Highs().solve_mixed(in_units(p, rows, columns, cost), integer, 5, mip_rel_gap=0.0)
    if found.doubt:
        assert found.bound == -INF and big > 1e5, found.doubt
    else:
        assert found.bound / cost[0] == pytest.approx(enumerated(p), rel=1e-6, abs=1e-5)
    return found.doubt


def test_an_answer_without_doubt_is_true_and_ordinary_models_draw_none():
    doubts = [check_mixed(seed) for seed in range(80)]
    assert any("big M" in doubt for doubt in doubts)


@pytest.mark.parametrize(("side", "doubted"), [(7.5, False), (INF, True)])
def test_a_huge_bound_draws_doubt_only_where_it_binds(side, doubted):
    p = program([-1e7, -1], [[2, 1], [-1, 1]], [-INF] * 2, [side, 3], [0, 0], [1e12, 1e12])
    found = Highs().solve_mixed(p, np.ones(2, bool), 5, mip_rel_gap=0.0)
    assert bool(found.doubt) == doubted
    assert found.point[0] == pytest.approx(1e12 if doubted else 3)


@pytest.mark.parametrize("seed", range(20))
def test_points_multipliers_and_rays_follow_the_units(seed):
    rng = np.random.default_rng(seed)
    p = planted(rng, 10.0)
    if seed % 3 == 0:
        p.row_upper[3] = -200
    rows, columns, cost = (10.0 ** rng.integers(-14, 15, n) for n in (4, 5, 1))
    plain, found = Highs().solve(p, 5), Highs().solve(in_units(p, rows, columns, cost), 5)
    assert found.outcome == plain.outcome
    weights = found.multipliers * rows / cost
    slopes = (found.outcome == "solved") * p.cost + weights @ p.matrix
    bound = np.minimum(slopes, 0) @ p.upper - weights @ p.row_upper
    if found.outcome == "solved":
        assert [bound, p.cost @ (found.point * columns)] == pytest.approx([p.cost @ plain.point] * 2)
    else:
        assert bound > 0 and (weights >= 0).all()


def test_an_empty_row_has_its_ray():
    found = Highs().solve(program([1], [[0]], [1], [INF], [0], [1]), 5)
    assert found.outcome == "infeasible" and found.multipliers[0] < 0


def test_the_callers_scheduler_is_left_alone():
    def own(threads):
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        return highs.run() == highspy.HighsStatus.kOk

    def session():
        p = program([1], [[1]], [1], [2], [0], [3])
        return Highs().solve(p, 5).outcome, own(3), Highs().solve(p, 5).outcome, own(3)

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(session).result() == ("solved", True, "solved", True)


def test_a_stopped_search_returns_its_point_and_bound():
    weights = np.random.default_rng(1).integers(0, 100, (6, 50))
    matrix, side = np.hstack([weights, np.eye(6), -np.eye(6)]), weights.sum(axis=1) // 2
    p = program([0] * 50 + [1] * 12, matrix, side, side, [0] * 62, [1] * 50 + [INF] * 12)
    stop, before = threading.Event(), set(threading.enumerate())
    timer = threading.Timer(0.7, stop.set)
    timer.start()
    with stopping_on(stop):
        found = Highs().solve_mixed(p, np.arange(62) < 50, INF)
    timer.join()
    assert not found.doubt and 0 <= found.bound < p.cost @ found.point
    assert set(threading.enumerate()) <= before


def test_clarabel_stops_when_asked(monkeypatch):
    import clarabel

    size, stop, build = 1500, threading.Event(), clarabel.DefaultSolver
    none, one, zero = csr_array((0, size)), eye_array(size, format="csr"), np.zeros(size)
    cone = ConeProgram(zero - 1, none, zero[:0], none, zero[:0], one, zero, 0 * one, zero + 1, none, none)
    prepared = Clarabel().prepare(cone)
    assert prepared.solve(zero[:0], zero[:0], zero[:0], INF).outcome == "solved"
    monkeypatch.setattr(clarabel, "DefaultSolver", lambda *a: stop.set() or time.sleep(0.3) or build(*a))
    with stopping_on(stop):
        assert prepared.solve(zero[:0], zero[:0], zero[:0], INF).outcome == "failed"


def test_an_exception_in_the_caller_stops_the_work_first():
    halted, calls = threading.Event(), itertools.count()

    def halt():
        if next(calls) == 0:
            raise KeyboardInterrupt
        halted.set()

    with pytest.raises(KeyboardInterrupt):
        supervised(halted.wait, halt, 0.0)
    assert halted.is_set()
