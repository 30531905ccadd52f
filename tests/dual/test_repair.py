"""Bounds over infinite ranges: repaired multipliers prove what is true, and nothing else."""

import math

import numpy as np
import pytest
from gmpy2 import mpq
from scipy import sparse

import ggp
from ggp._dual import bound
from ggp._dual.combination import range_rows
from ggp._dual.exact import repaired_exactly
from ggp._dual.rational import Elimination, TooCostly
from ggp._dual.singular import least_singular_value, shifted_factors
from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulator
from ggp._kernel.box import Box
from ggp._kernel.certificate import Certificate
from ggp._kernel.relaxation import LinearRelaxation

METHODS = {"exact": "_by_projection", "projection": "_by_elimination"}  # and the one that is switched off


def linear(seed, tilt=0.0, spare=0):
    """(problem, multipliers, optimum) over free variables, all in small dyadic numbers and so exact.

    With `spare` columns that repeat others, `tilt` makes the problem unbounded along their difference.
    """
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 7))
    matrix = rng.integers(-9, 10, (count + 2, count)) + 20.0 * np.eye(count + 2, count)
    y, point = rng.integers(1, 50, count + 2) / 8, rng.integers(-99, 99, count) / 4
    sides, matrix = matrix @ point, np.hstack([matrix, 3 * matrix[:, :spare]])
    cost = -y @ matrix
    optimum = cost[:count] @ point
    cost[-1] += tilt * (abs(cost[-1]) + 1)
    units = 2.0 ** rng.integers(-30, 30, count + spare)
    x = [ggp.Variable(f"x{j}") for j in range(count + spare)]

    def dot(row):
        return sum(float(c) * v for c, v in zip(row * units, x, strict=True))

    rows = [dot(row) <= side for row, side in zip(matrix, sides, strict=True)]
    return ggp.Problem(minimize=dot(cost), subject_to=rows), y, optimum


def opened(problem):
    form = Formulator(Canonical(problem)).plain.form
    box = Box(form.graph)
    box.reset(form.lower, form.upper)
    return form, box


def repaired(problem, y, noise, seed):
    form, box = opened(problem)
    sides = np.zeros(form.size)
    sides[form.rows] = y * (1 + noise * np.random.default_rng(seed).standard_normal(len(y)))
    return bound.repaired_bound(form, box, Certificate(box), form.objective, 1.0, *range_rows(form, sides))


@pytest.fixture(params=METHODS)
def one_method(request, monkeypatch):
    monkeypatch.setattr(bound, METHODS[request.param], lambda *_: None)


@pytest.mark.parametrize("spare", [0, 2])
@pytest.mark.parametrize("noise", [0.0, 1e-8, 1e-3])
def test_rough_multipliers_give_the_optimum_and_no_more(one_method, noise, spare):
    for seed in range(8):
        problem, y, optimum = linear(seed, spare=spare)
        if len(opened(problem)[0].rows) == len(y):
            assert optimum - 1e-4 * (1 + abs(optimum)) <= repaired(problem, y, noise, seed) <= optimum


@pytest.mark.parametrize("tilt", [1e-6, 1e-12, 1e-15, -3e-16])
def test_no_slope_is_faint_enough_to_be_taken_for_zero(one_method, tilt):
    for seed in range(8):
        problem, y, _ = linear(seed, tilt, spare=2)
        if len(opened(problem)[0].rows) == len(y):
            assert repaired(problem, y, 1e-12, seed) == -math.inf


@pytest.mark.parametrize(("spare", "tilt"), [(0, 0.0), (2, 1e-15), (2, 1e-12)])
def test_the_simplex_repairs_its_own_multipliers(spare, tilt):
    bounds = []
    for seed in range(30):
        problem, _, optimum = linear(seed, tilt, spare)
        relaxation = LinearRelaxation(opened(problem)[1])
        relaxation.solve(1)
        assert relaxation.bound <= (-math.inf if tilt else optimum)
        bounds.append(relaxation.bound > optimum - 1e-6 * (1 + abs(optimum)))
    assert tilt or sum(bounds) >= 20


def test_a_rounded_row_is_not_cancelled_exactly():
    problem, y, _ = linear(0, spare=2)
    form, box = opened(problem)
    object.__setattr__(form, "rounded", frozenset(form.rows))
    sides = np.zeros(form.size)
    sides[form.rows] = y
    rows, weights = range_rows(form, sides)
    combination = bound.Combination(form, *box.ranges(), form.objective, 1.0, rows)
    assert repaired_exactly(combination, weights) is None


@pytest.mark.parametrize("seed", range(12))
def test_the_least_singular_value_is_bounded_from_below(seed):
    rng = np.random.default_rng(seed)
    left, _, right = np.linalg.svd(rng.standard_normal((30, 12)), full_matrices=False)
    least = 10.0 ** -rng.integers(0, 12)
    matrix = sparse.csr_array(left * np.geomspace(1, least, 12) @ right)
    proved = least_singular_value(matrix, shifted_factors(matrix.T @ matrix, 1e-15))
    assert (0.2 * least if least > 1e-6 else 0) <= proved <= least


def test_elimination_is_exact_and_keeps_to_its_budget():
    third = mpq(1, 3)
    system = Elimination(lambda *_: 1.0, {0: 1, 1: 1})
    assert system.add({0: third, 1: mpq(1)}, mpq(1)) == 0
    assert system.add({0: mpq(1), 1: mpq(3)}, mpq(4)) == 1
    assert system.add({1: mpq(7)}, mpq(2)) == 0
    assert system.solution() == {0: mpq(15, 7), 1: mpq(2, 7)}
    with pytest.raises(TooCostly):
        Elimination(lambda *_: 1.0, {0: 1}, budget=0).add({0: third}, third)
    with pytest.raises(TooCostly):
        Elimination(lambda *_: 1.0, {0: 1}, deadline=-math.inf).add({0: third}, third)


def geometric(seed, count):
    """Terms that pair off at x = 1, so the optimum is their sum there. Only ratios matter."""
    rng = np.random.default_rng(seed)
    x, terms, optimum = [ggp.Variable(f"x{j}", positive=True) for j in range(count)], [], 0.0
    for j in range(count):
        ratio, size = x[j] / x[(j + int(rng.integers(1, count))) % count], 2.0 ** int(rng.integers(-8, 8))
        terms += [size * ratio**2, 2 * size / ratio]
        optimum += 3 * size
    return ggp.Problem(minimize=sum(terms)), optimum


@pytest.mark.parametrize("count", [2, 5, 60])
def test_a_geometric_program_needs_no_bounds_and_no_trust(count):
    for seed in range(3):
        problem, optimum = geometric(seed, count)
        result = ggp.solve(problem, node_limit=1)
        assert (result.status, result.rigorous) == ("optimal", True)
        assert result.bound <= optimum


def test_a_row_over_all_variables_is_cut_into_pieces():
    x = [ggp.Variable(f"x{j}", positive=True) for j in range(900)]
    result = ggp.solve(ggp.Problem(minimize=sum(x), subject_to=[math.prod(x) >= 1]), node_limit=1)
    assert (result.status, result.rigorous) == ("optimal", True)
    assert result.bound <= 900


def test_a_faint_exponent_far_from_a_large_constant_is_followed():
    a, b = (ggp.Variable(name, positive=True) for name in "ab")
    problem = ggp.Problem(minimize=3e8 + 2 * (a * b) ** 0.01 + 1e-9 / b, subject_to=[a * b**2 >= 1e-200])
    assert ggp.solve(problem, node_limit=20).bound <= 3e8 + 1e-2


def test_a_convex_problem_is_proved_at_the_optimum_that_it_is_given():
    rng = np.random.default_rng(0)
    matrix, side = rng.standard_normal((60, 20)), rng.standard_normal(60)
    best, (optimum,) = np.linalg.lstsq(matrix, side)[:2]
    x = [ggp.Variable(f"x{j}") for j in range(20)]
    errors = [
        sum(c * v for c, v in zip(row.tolist(), x, strict=True)) - b
        for row, b in zip(matrix, side.tolist(), strict=True)
    ]
    problem = ggp.Problem(minimize=sum(e**2 for e in errors))
    result = ggp.solve(problem, start=dict(zip(x, best, strict=True)))
    assert (result.status, result.nodes, result.rigorous) == ("optimal", 0, True)
    assert result.bound <= optimum
    for shift in (1e-3, 1e-2, 1.0):  # and no other point is
        result = ggp.solve(problem, start=dict(zip(x, best + shift, strict=True)), node_limit=1)
        assert result.bound <= optimum
