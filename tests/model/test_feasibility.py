"""One meaning of feasible, in any units and with any big M or offset."""

import math

import numpy as np
import pytest

import ggp
from ggp import Problem, Variable
from ggp._model.judge import Judge
from ggp._model.restoration import restored

SIZES = [1.0, 1e4, 1e9, 1e12]


def violation(rows, point):
    problem = Problem(subject_to=rows)
    return Judge(problem)([point[v] for v in problem.variables]).violation


@pytest.mark.parametrize("row_unit", [1e-12, 1.0, 1e12])
@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_a_violation_is_the_same_in_any_units(unit, row_unit):
    x, y = Variable("x"), Variable("y")
    row = row_unit * ((x / unit) ** 2 + y) <= row_unit * 5
    assert violation([row], {x: 2 * unit, y: 1 + 5e-6}) == pytest.approx(1e-6, rel=1e-3)


@pytest.mark.parametrize("integer", [True, False])
@pytest.mark.parametrize("big", SIZES)
def test_a_big_m_does_not_widen_a_row(big, integer):
    x, on = Variable("x", -9, 9), Variable("on", 0, 1, integer=integer)
    row = x**2 + big * (1 - on) >= 4
    assert violation([row], {x: 2 - 1e-6, on: 1.0}) == pytest.approx(1e-6, rel=1e-2)
    result = ggp.solve(Problem(minimize=abs(x) - 7 * on, subject_to=[row, on * (1 - on) <= 0]))
    assert result.objective == pytest.approx(-5, abs=1e-3)
    assert result.status == ("optimal" if big < 1e12 else "unproven")  # the bound's own rounding grows with M


@pytest.mark.parametrize("bounded", [True, False])
@pytest.mark.parametrize("origin", SIZES[:3])
def test_an_offset_does_not_widen_a_row(origin, bounded):
    ends = (origin, origin + 30) if bounded else (None, None)
    a, b, length = Variable("a", *ends), Variable("b", *ends), Variable("length", 2, 3)
    problem = Problem(minimize=(a - origin - 9) ** 2 + (b - origin - 9) ** 2, subject_to=[b >= a + length])
    result = ggp.solve(problem, start={a: origin + 9, b: origin + 9, length: 2}, node_limit=500)
    assert result.objective == pytest.approx(2, abs=2e-3)
    assert result[b] - result[a] >= 2 - 1e-4


@pytest.mark.parametrize("side", [1e-4, 1e-12, 1e-24])
def test_zero_does_not_meet_a_small_side(side):
    x, y = Variable("x", 0, 1), Variable("y", 0, 1)
    assert violation([x**4 + y**4 >= side], {x: 0.0, y: 0.0}) == math.inf
    result = ggp.solve(
        Problem(minimize=(x + y) / side**0.25, subject_to=[x**4 + y**4 >= side]), node_limit=2000
    )
    assert result.objective == pytest.approx(1, rel=1e-3)


def test_decimal_data_are_met_to_rounding():
    n, m = (Variable(name, 0, 9, integer=True) for name in "nm")
    assert violation([0.1 * n + 0.2 * m == 0.3], {n: 1.0, m: 1.0}) == 0
    assert violation([1e14 * n + m <= 1e14], {n: 1.0, m: 1.0}) == math.inf


@pytest.mark.parametrize("origin", SIZES[:3])
@pytest.mark.parametrize("bounded", [True, False])
def test_a_start_does_not_override_infeasibility(origin, bounded):
    t = [Variable(f"t{i}", *((origin, origin + 5) if bounded else ())) for i in range(3)]
    step, window = Variable("step", 3, 4), Variable("window", 1, 5)
    rows = [t[1] >= t[0] + step, t[2] >= t[1] + step, t[2] <= t[0] + window]
    start = {t[0]: origin, t[1]: origin + 2.5, t[2]: origin + 5, step: 3, window: 5}
    result = ggp.solve(Problem(minimize=step, subject_to=rows), start=start)
    assert (result.status, result.objective) == ("infeasible", None)


def test_a_start_within_the_tolerance_is_not_lost_at_a_limit():
    x = Variable("x", 0, 9)
    rows = [x**2 >= 2, x**2 <= 2 - 1e-9]
    result = ggp.solve(Problem(minimize=x, subject_to=rows), start={x: 2**0.5}, time_limit=0)
    assert (result.status, result.objective) == ("time_limit", pytest.approx(2**0.5))


@pytest.mark.parametrize("count", [3, 300])
def test_a_near_miss_is_moved_onto_its_rows(count):
    rng = np.random.default_rng(count)
    x, dust = [Variable(f"x{j}", 0, 9) for j in range(count)], Variable("dust", 0, 9)
    at = rng.uniform(1, 2, count).tolist()
    rows = [x[j] * x[j - 1] + dust == at[j] * at[j - 1] for j in range(1, count)] + [dust * x[0] <= 0]
    problem = Problem(subject_to=rows)
    near = dict(zip(x, at * (1 + 1e-6 * rng.standard_normal(count)), strict=True)) | {dust: 1e-11}
    judge, point = Judge(problem), np.array([near[v] for v in problem.variables])
    moved, verdict = restored(judge, point, judge(point.tolist()), lambda: False)
    assert verdict.violation == 0
    assert moved == pytest.approx(point, abs=1e-3)
