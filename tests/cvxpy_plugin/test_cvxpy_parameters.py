"""Rates by Parameters, against differences of global solves."""

import pickle

import cvxpy as cp
import numpy as np
import pytest

from cvxpy_signomial import _parameters, sensitivities


def solved(problem):
    return problem.solve(method="signomial_bb", rel_gap=1e-7)


def valleys():
    x, y = cp.Variable(bounds=[0, 6]), cp.Variable(bounds=[0, 4])
    area, gain = cp.Parameter(value=2.0), cp.Parameter(2, value=[1.0, 1.2])
    return cp.Maximize(gain @ cp.hstack([x, y])), [x * y <= cp.sqrt(area) * area]


def exponents():
    x, p = cp.Variable(2, pos=True), cp.Parameter(value=1.5)
    powers = cp.Parameter((1, 2), value=[[0.7], [1.3]])
    return cp.Minimize(cp.sum(x**p) + p), [cp.gmatmul(powers, x) >= 3]


def bounds():
    low, high = cp.Parameter(value=0.5), cp.Parameter(2, value=[2.0, 3.0])
    x = cp.Variable(2, bounds=[low, high])
    return cp.Minimize(x[0] ** 2 - x[0] * low / 2 - x[1] ** 2), []


def kinks():
    x, p, q = cp.Variable(), cp.Parameter(value=4.0), cp.Parameter(value=-2.0)
    return cp.Minimize(cp.maximum(x, p - 3 * x) + 0.1 * cp.abs(x - q)), []


def matrix_with_a_zero():
    x, matrix = cp.Variable(2, bounds=[0, 9]), cp.Parameter((2, 2), value=np.array([[1.0, 2.0], [3.0, 0.0]]))
    return cp.Maximize(cp.sum(x)), [matrix @ x <= np.array([4.0, 3.0])]


def width_and_auxiliaries():
    x, width, share = cp.Variable(pos=True), cp.Parameter(nonneg=True, value=0.5), cp.Parameter(value=0.2)
    return cp.Minimize(cp.huber(x - 5, width) - cp.one_minus_pos(share)), [cp.one_minus_pos(share * x) >= 0.5]


def geometric():
    x, y, p = cp.Variable(pos=True), cp.Variable(pos=True), cp.Parameter(pos=True, value=0.3)
    return cp.Minimize(1 / (x * y)), [y <= cp.one_minus_pos(p * x) * cp.one_minus_pos(p)]


@pytest.mark.parametrize(
    "model", [valleys, exponents, bounds, kinks, matrix_with_a_zero, width_and_auxiliaries, geometric]
)
def test_against_differences(model):
    problem = cp.Problem(*model())
    optimum, report = solved(problem), sensitivities(problem)
    assert report.parameters
    for param, rates in report.parameters.items():
        value = np.array(param.value, dtype=float)
        assert np.shape(rates) == param.shape and np.all(report.parameter_unique[param])
        assert report.parameter_elasticities[param] == pytest.approx(rates * value / abs(optimum))
        assert param.name() in str(report)
        for index in np.ndindex(param.shape):
            step, ends = np.zeros(param.shape), []
            step[index] = 1e-3
            for moved in (value + step, value - step):
                param.value = moved
                ends.append(solved(problem))
            assert np.asarray(rates)[index] == pytest.approx((ends[0] - ends[1]) / 2e-3, rel=2e-3, abs=1e-3)
        param.value = value


def test_rates_are_those_of_the_solve():
    x, p = cp.Variable(), cp.Parameter(value=3.0)
    solved(problem := cp.Problem(cp.Minimize(x**2), [x >= p]))
    p.value = 10
    assert sensitivities(problem).parameters[p] == pytest.approx(6)
    copy = pickle.loads(pickle.dumps(problem))
    assert list(sensitivities(copy).parameters.values()) == [pytest.approx(6)]


def test_each_rate_says_whether_it_is_unique():
    x, (a, b, both) = cp.Variable(), (cp.Parameter(name=name, value=2.0) for name in ("a", "b", "both"))
    solved(problem := cp.Problem(cp.Minimize(x), [x >= a + both, 2 * x >= 2 * (b + both)]))
    report = sensitivities(problem)
    assert [report.parameter_unique[p] for p in (a, b, both)] == [False, False, True]
    assert report.parameters[both] == pytest.approx(1) and str(report).count("not unique\n") == 2


def test_a_rate_that_cannot_be_found_is_nan(monkeypatch):
    monkeypatch.setattr(_parameters, "MOST_ENTRIES", 7)
    x, price, sizes = cp.Variable(bounds=[0, 9]), cp.Parameter(value=2.0), cp.Parameter(2, value=[1.0, 4.0])
    matrix, large = cp.Parameter((2, 2), value=np.eye(2)), cp.Parameter(9, name="large", value=np.ones(9))
    goal = cp.Maximize(price * x**2 + cp.normNuc(matrix) + cp.sum(large))
    solved(problem := cp.Problem(goal, [cp.FiniteSet(x, sizes)]))
    report = sensitivities(problem)
    assert (
        report.parameters[price] == pytest.approx(16) and "unknown" in str(report) and "large." in str(report)
    )
    for param in (sizes, matrix, large):
        assert np.isnan(report.parameters[param]).all() and not report.parameter_unique[param].any()
