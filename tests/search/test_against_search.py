"""Whole solves against brute force: a dense grid in one and two variables, and enumeration for integers."""

import random
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import ggp

NUMPY = SimpleNamespace(**{name: getattr(np, name) for name in ggp.__all__ if hasattr(np, name)})

# Each takes the functions to use, then two arguments of either sign.
TERMS = [
    lambda f, a, b: a,
    lambda f, a, b: a * b,
    lambda f, a, b: a**2,
    lambda f, a, b: a**3 * b / 4,
    lambda f, a, b: (a - b + 0.5) ** 4 / 30,
    lambda f, a, b: (a + 3) ** 0.7 * (b + 3.5) ** -1.3,
    lambda f, a, b: (a + b) / (1 + a**2),
    lambda f, a, b: 1 / (a * b + 10),
    lambda f, a, b: abs(a * b - 1),
    lambda f, a, b: f.maximum(a, b**2 - 1),
    lambda f, a, b: f.minimum(a * b, 1 - b),
    lambda f, a, b: f.sqrt(a**2 + b**2),
    lambda f, a, b: f.exp(a - b**2),
    lambda f, a, b: (a + 3.5) * f.log(a + 3.5),
    lambda f, a, b: f.log(a + b + 6.5),
    lambda f, a, b: 2 * f.sin(3 * a + b),
    lambda f, a, b: b * f.cos(2 * a),
]
POSITIVE_TERMS = [
    lambda f, a, b, s=s, t=t: a**s * b**t for s in (-2, -0.5, 1, 1.7, 3) for t in (-1, 0, 0.5, 1, 2)
]


def check(seed, count, *, integer=False, positive=False, **options):
    rng = random.Random(seed)
    if integer:
        axes = [np.arange(rng.randint(-3, 0), rng.randint(1, 3) + 1.0) for _ in range(count)]
    else:
        lowest = (0.1, 1) if positive else (-3, 0.5)
        axes = [
            np.linspace(rng.uniform(*lowest), rng.uniform(1.5, 3), [20001, 251][count - 1])
            for _ in range(count)
        ]
    variables = [ggp.Variable(f"x{i}", a[0], a[-1], integer=integer) for i, a in enumerate(axes)]
    grid = [a.ravel() for a in np.meshgrid(*axes)]

    def function():
        terms = rng.choices(POSITIVE_TERMS if positive else TERMS, k=rng.randint(2, 4))
        parts = [(rng.uniform(-2, 2), term, rng.randrange(count), rng.randrange(count)) for term in terms]
        return lambda f, x: sum(c * term(f, x[i], x[j]) for c, term, i, j in parts)

    goal, rows = function(), [function() for _ in range(rng.randint(0, 2))]
    sides = [float(np.quantile(row(NUMPY, grid), rng.uniform(0.1, 0.9))) + 1e-3 for row in rows]
    feasible = np.ones(len(grid[0]), dtype=bool)
    for row, side in zip(rows, sides, strict=True):
        feasible &= row(NUMPY, grid) <= side
    best = goal(NUMPY, grid)[feasible].min(initial=np.inf)

    constraints = [row(ggp, variables) <= side for row, side in zip(rows, sides, strict=True)]
    problem = ggp.Problem(minimize=goal(ggp, variables), subject_to=constraints)
    result = ggp.solve(problem, node_limit=20_000, **options)
    if result.status == "infeasible":
        assert not feasible.any()
        return
    assert result.status == "optimal"
    assert result.bound <= best + 1e-10 * (1 + abs(best))
    point = [result.values.get(v, v.lower) for v in variables]
    assert result.objective == pytest.approx(goal(NUMPY, point), abs=1e-9)
    assert all(
        row(NUMPY, point) <= side + 1e-5 * (1 + abs(side)) for row, side in zip(rows, sides, strict=True)
    )
    assert all(v.lower <= x <= v.upper for v, x in zip(variables, point, strict=True))
    if integer:
        assert point == np.round(point).tolist()
        assert result.objective == pytest.approx(best, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("positive", [False, True])
def test_against_a_grid(count, positive):
    for seed in range(30):
        check(seed, count, positive=positive)


@pytest.mark.parametrize("positive", [False, True])
def test_the_convex_relaxation_against_a_grid(positive):
    for seed in range(8):
        check(seed, 2, positive=positive, relaxation="convex")


def test_integers_against_enumeration():
    for seed in range(40):
        check(seed, 4, integer=True)


@pytest.mark.parametrize("kind", [{}, {"positive": True}, {"integer": True}], ids=str)
def test_sparse_factors_in_the_compiled_loop(monkeypatch, kind):
    monkeypatch.setattr("ggp._kernel.basis.DENSE_COLUMNS", 0)
    for seed in range(8):
        check(seed, 2, **kind)


@pytest.fixture
def sparse_path(monkeypatch):
    users = [
        m for name, m in sys.modules.items() if name.startswith("ggp.") and hasattr(m, "COMPILED_COLUMNS")
    ]
    assert users
    for module in users:
        monkeypatch.setattr(module, "COMPILED_COLUMNS", 0)


@pytest.mark.parametrize("kind", [{}, {"positive": True}, {"integer": True}], ids=str)
def test_the_path_for_large_sparse_models(sparse_path, kind):
    for seed in range(4):
        check(seed, 2, **kind)


def test_the_sparse_path_drops_no_small_weight_on_a_huge_column(sparse_path):
    a, b, c, d = (ggp.Variable(name) for name in "abcd")
    rows = [
        ggp.Constraint(0.5 * abs(c) + 3.47 / c, 15.876, 15.907),
        4.7 * abs(2 * d - b) + (c**4 * b**2.778) ** 3 - 0.5 * c**2 * d**2.016 * b**2 <= 8.226,
        ggp.Constraint(0.25 * c**4 * d**1.5 * b ** (1 / 3) + 2 * d**0.1725 * b / c, -1, 1),
        -2 / d * b**0.618 <= 1e-13,
    ]
    # Zero at the feasible point (-2, 0, -32, 0.875), where c ** 12 is 1e18.
    distance = (a + 2) ** 2 + b**2 + (c + 32) ** 2 + (d - 0.875) ** 2
    assert ggp.solve(ggp.Problem(minimize=distance, subject_to=rows), node_limit=10).bound <= 0


@pytest.mark.parametrize("seed", range(5))
def test_a_knapsack_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    worth, weights = rng.uniform(1, 9, 10), rng.uniform(1, 9, (2, 10))
    choices = np.arange(1024)[:, None] >> np.arange(10) & 1
    best = (choices @ worth)[(choices @ weights.T <= 22).all(axis=1)].max()
    take = np.array([ggp.Variable(f"take{i}", 0, 1, integer=True) for i in range(10)])
    result = ggp.solve(ggp.Problem(maximize=worth @ take, subject_to=[row @ take <= 22 for row in weights]))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=1e-4)
    assert result.bound >= best - 1e-9
