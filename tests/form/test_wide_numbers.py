"""Terms of ordinary size whose coefficients or factors are extreme."""

import math

import pytest

import ggp
from ggp._model.derivative import gradient
from ggp._model.evaluate import evaluate, node_values
from ggp._model.expression import postorder, product, weighted_sum
from ggp._model.reading import read
from planted import exact, mp, planted

x, y = ggp.Variable("x", positive=True), ggp.Variable("y", positive=True)


def assert_read_exactly(body, point):
    nodes, true = list(postorder([body])), exact(body, point)
    values, (resting, moving, _, noise) = node_values(nodes, point), read(nodes, point)[id(body)]
    assert values[id(body)] == pytest.approx(float(true), abs=1e-11)
    assert abs(resting + moving - true) <= noise + 1e-15 < 1e-9 * (1 + abs(true))
    for variable, slope in gradient(body, values).items():
        moved = exact(body, point | {variable: point[variable] * (1 + mp.mpf(1e-20))})
        assert not point[variable] or slope * point[variable] == pytest.approx(
            (moved - true) * 1e20, abs=1e-8
        )


@pytest.mark.parametrize(
    "body",
    [
        x**-36 * y**36,
        1e-300 * (1e-60 * x**-36) + 2,
        (x**36 * y**4) ** 0.5 * y**-20,
        product([x**16, y**16, x**-16, y**-16]),
        product([x**-16, y**-16, x**16, y**16]),
        weighted_sum([x**-31, y**30, x], [1e-308, 1e300, 1.0]),
        ggp.log(x**40 * y) - ggp.log(y**-50),
        (-x) ** 1035 * y**-1035.5 * 1e-14,
        (-x) ** 35 * y**-35,
    ],
    ids=repr,
)
def test_no_factor_overflows_on_its_own(body):
    assert_read_exactly(body, {x: 1.01e-10, y: 0.99e-10})


def test_fitted_terms_are_read_exactly():
    for seed in range(40):
        case = planted("fitted", seed)
        point = {v: float(value) for v, value in case.point.items()}
        assert_read_exactly(case.problem.objective, point)


def test_what_is_beyond_a_float_has_no_value():
    assert math.isnan(evaluate(x**-36 * y, {x: 1e-10, y: 1.0}))
    assert math.isnan(evaluate((-(x**40)) ** 0.5 * y**-20, {x: 1e-7, y: 1e-7}))


@pytest.mark.parametrize("units", [(1, 1), (1e3, 1e3), (1e-3, 1e-3), (1e3, 1e-3), (1e-6, 1e9)])
@pytest.mark.parametrize("relaxation", ["auto", "convex"])
def test_a_fitted_map_in_any_units(units, relaxation):
    """(a / u) ** 30 * (t ** 20 + t ** -20) <= 1 with t = v / 500: the least u is a * 2 ** (1 / 30)."""
    a, b = (ggp.Variable(name, 1e-2 / unit, 1e4 / unit) for name, unit in zip("ab", units, strict=True))
    u, v = units[0] * a, units[1] * b
    fit = 3e3**30 * 500.0**-20 * u**-30 * v**20 + 3e3**30 * 500.0**20 * u**-30 * v**-20 <= 1
    result = ggp.solve(ggp.Problem(minimize=u + abs(v - 500), subject_to=[fit]), relaxation=relaxation)
    assert result.status == "optimal"
    assert result.bound <= 3e3 * 2 ** (1 / 30) == pytest.approx(result.objective, rel=2e-4)


def test_a_steep_term_of_a_variable_that_may_be_zero_or_negative():
    z = ggp.Variable("z", -1e-3, 1e-3)
    result = ggp.solve(ggp.Problem(maximize=1e4 * z - 1e160 * z**40))
    best = 40 ** (-1 / 39)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best - best**40, rel=2e-4)


def test_a_coefficient_that_underflows_keeps_its_term():
    result = ggp.solve(ggp.Problem(maximize=x, subject_to=[1e-200 * (1e-4 * x) ** 40 <= 1]))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(1e9, rel=2e-4)


@pytest.mark.parametrize(
    "term", [1e200 * x, (1e100 * x) ** 4, (1e60 * x) ** 40, (1e-20 * x) ** 1000], ids=repr
)
def test_what_no_variable_could_make_ordinary_is_refused(term):
    with pytest.raises(ggp.ModelError, match=r"constraint 'fit'.*rescale"):
        ggp.solve(ggp.Problem(minimize=x, subject_to=[(term <= 1).named("fit")]))
