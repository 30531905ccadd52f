"""Which problems are proved unbounded, and that bounded ones never are."""

from unittest.mock import Mock

import numpy as np
import pytest

import ggp
from ggp import Problem, Variable, cos, exp, log, sin, sqrt
from ggp._form.canonical import Canonical
from ggp._subsolvers.highs import Highs
from ggp._unboundedness.proof import is_unbounded

pytestmark = pytest.mark.filterwarnings("ignore:ggp ended")

u, v, s = (Variable(name) for name in "uvs")
p, q, r = (Variable(name, positive=True) for name in "pqr")
x, y, w = Variable("x", -1, 1), Variable("y", -1, 1), Variable("w", 0)
n, m = Variable("n", integer=True), Variable("m", 0, integer=True)

UNBOUNDED = {
    "min log": dict(minimize=log(p)),
    "min log of a free variable": dict(minimize=log(u)),
    "max log": dict(maximize=log(p)),
    "log of log": dict(maximize=log(log(p))),
    "exp": dict(maximize=exp(u)),
    "exp of a square": dict(maximize=exp(u**2)),
    "a slight power": dict(maximize=w**0.01),
    "entropy": dict(maximize=p * log(p) - 5 * p),
    "a wave that rests beside a slope": dict(minimize=u + 3 * sin(v)),
    "singular in brackets": dict(minimize=(0.3 * u - 0.7 * v) ** 2 - u),
    "singular multiplied out": dict(minimize=u * u - 2 * u * v + v * v - u),
    "singular with a row": dict(minimize=(u - v) ** 2 + (v - 3 * s) ** 2 - s, subject_to=[u + v >= 0.1]),
    "a saddle": dict(minimize=u * v),
    "a narrow saddle": dict(minimize=u * u + v * v - 2.01 * u * v),
    "a saddle in a cone": dict(minimize=u * u - v * v, subject_to=[v <= 1.1 * u, v >= 0]),
    "a parabolic valley": dict(minimize=(v - u**2) ** 2 - u),
    "a pole at zero": dict(minimize=1 / x),
    "a shifted pole": dict(minimize=1 / (x - 0.5)),
    "an even pole": dict(minimize=-1 / x**2),
    "an irrational pole": dict(minimize=1 / (x**2 - 0.5)),
    "a barrier": dict(minimize=log(1 - x - y)),
    "a pole on a row": dict(maximize=1 / (x - 0.3), subject_to=[0.1 * x + 0.7 * y == 0.2]),
    "a pole in an epigraph": dict(minimize=u, subject_to=[u >= 1 / (x - 0.5)]),
    "a log in an epigraph": dict(minimize=u, subject_to=[u >= log(p)]),
    "a cubic in an epigraph": dict(minimize=u, subject_to=[u >= v**3 - v]),
    "under a parabola": dict(maximize=u, subject_to=[v >= u**2]),
    "under a root": dict(maximize=u, subject_to=[u <= sqrt(w)]),
    "on an exponential": dict(maximize=u, subject_to=[v == exp(u)]),
    "on a hyperbola": dict(maximize=u, subject_to=[u**2 - v**2 == 1]),
    "in a cone": dict(minimize=s - 2 * u, subject_to=[ggp.norm([u, v]) <= s]),
    "piecewise": dict(minimize=ggp.maximum(u + v, u - v, 2 * u) + abs(v - 1)),
    "geometric": dict(maximize=p * q**0.3, subject_to=[p**0.7 / r + q / r**1.3 <= 1, p * q**2 <= 3]),
    "geometric equations": dict(maximize=p, subject_to=[p * q**0.3 * r == 2, p**0.7 * q / r**1.1 == 3]),
    "a log of a posynomial": dict(minimize=log(p / q + 1 / p), subject_to=[q <= p**3]),
    "beside a circle": dict(minimize=u + x, subject_to=[x**2 + y**2 == 1]),
    "times a circle": dict(minimize=w * x, subject_to=[x**2 + y**2 == 1, y >= 0.3]),
    "beside two curves": dict(minimize=u, subject_to=[x**2 + y**2 == 1, x * y == 0.3]),
    "beside a fixed point": dict(minimize=u - v, subject_to=[cos(x) == x, u + 0.1 * v == x]),
    "awkward equations": dict(minimize=u, subject_to=[0.1 * u + 0.7 * v == 0.3, v / 3 - 1.1 * s == 0.2]),
    "integers in an equation": dict(maximize=n, subject_to=[3 * n - 7 * m == 1]),
    "integers and a real": dict(maximize=n, subject_to=[0.1 * n - 0.7 * m + x == 0.35]),
}


def proves(problem, point):
    return is_unbounded(Canonical(problem), np.array([float(point[v]) for v in problem.variables]), Highs())


@pytest.mark.parametrize("name", UNBOUNDED)
def test_a_plain_case_is_proved(name):
    problem = Problem(**UNBOUNDED[name])
    found = ggp.solve(problem, node_limit=30)
    assert found.status == "unbounded" or proves(problem, found.values or dict.fromkeys(problem.variables, 0))


@pytest.mark.parametrize(
    "name", ["min log", "max log", "singular in brackets", "a shifted pole", "geometric"]
)
def test_the_search_gives_the_verdict(name):
    assert ggp.solve(Problem(**UNBOUNDED[name]), node_limit=2000).status == "unbounded"


def planted_ray(seed, size, integers=0, width=5):
    """A linear program with a ray and a point, half of whose rows are equations."""
    rng = np.random.default_rng(seed)
    xs = [Variable(f"x{j}", 0, integer=j < integers) for j in range(size)]
    point, ray = rng.integers(0, 4, size), rng.uniform(0.5, 2, size)
    rows = []
    for i in range(size // 2):
        columns = rng.choice(size, width, replace=False)
        a = rng.normal(size=width) * 10 ** rng.uniform(-1, 1, width)
        a[0] -= a @ ray[columns] / ray[columns[0]]
        body, side = sum(float(c) * xs[j] for c, j in zip(a, columns, strict=True)), float(a @ point[columns])
        rows.append(body == side if i % 2 else body <= side)
    cost = rng.normal(size=size)
    cost -= (cost @ ray + 1) * ray / (ray @ ray)
    objective = sum(float(c) * x for c, x in zip(cost, xs, strict=True))
    return Problem(minimize=objective, subject_to=rows), dict(zip(xs, point, strict=True))


@pytest.mark.parametrize(("size", "integers"), [(10, 0), (30, 0), (30, 4), (200, 0), (200, 20)])
def test_a_linear_program_with_a_planted_ray(size, integers):
    problem, point = planted_ray(size, size, integers)
    assert proves(problem, point)
    assert proves(problem, {x: value * x.integer for x, value in point.items()})  # far from feasible


def bounded_problems(a, b, c):
    """Each is bounded for any a, b, c > 0, most only just. With each, a point that is nearly feasible."""
    yield Problem(maximize=w * (p * q - a), subject_to=[p * q <= a]), {p: b, q: a / b}
    yield Problem(maximize=w * (p**c - q), subject_to=[p**c == q]), {p: b, q: b**c}
    yield Problem(maximize=w * x, subject_to=[x**2 + y**2 == 1, y >= 1]), {x: 1e-5, y: 1}
    yield Problem(maximize=w * (cos(x) - x), subject_to=[cos(x) == x]), {x: 0.73908513}
    yield Problem(maximize=w * (sin(u) - 1) + cos(v)), {u: np.pi / 2}
    yield Problem(minimize=(a * u - b * v) ** 2 + 1e-15 * v**2 - u), {u: 1e9 * b, v: 1e9 * a}
    yield Problem(maximize=u, subject_to=[u <= v, v <= (1 - 1e-15) * u + a]), {}
    yield Problem(minimize=1 / (p - a), subject_to=[p >= a * (1 + 1e-15)]), {p: a}
    yield Problem(minimize=log(p - q), subject_to=[a * p - a * q >= 1e-30]), {p: b, q: b}
    yield Problem(minimize=1 / (n - 0.5) + log(m)), {n: 0, m: 1}
    yield Problem(maximize=u + 0 * sqrt(a - u)), {u: a}
    yield Problem(maximize=u, subject_to=[exp(-u) >= 1e-300]), {}
    yield Problem(maximize=p, subject_to=[p * q**c == a, q >= 1e-40]), {p: a, q: 1}
    yield Problem(minimize=u, subject_to=[u == abs(v) + w]), {u: 0, v: 0, w: 0}
    yield Problem(minimize=u, subject_to=[u == ggp.maximum(v, -a)]), {u: b, v: b}
    yield Problem(minimize=u, subject_to=[u >= v**2 - a]), {u: -a, v: 0}
    yield Problem(minimize=sqrt(u**2 + a) - u), {u: 1e9}
    yield Problem(maximize=w * (2 * n - 1), subject_to=[2 * n <= 1]), {n: 0.5}
    yield Problem(minimize=(f := ggp.minimum(log(1 - u) + p, -n)), subject_to=[f >= -1e9]), {u: 3.8, n: 1}
    # No point meets the rows of these exactly.
    yield Problem(minimize=u, subject_to=[x**2 + y**2 == -1e-20]), {x: 0, y: 0}
    yield (
        Problem(minimize=u, subject_to=[x**2 - 2 * x * y + y**2 + 1e-14 * y**4 == 0, y >= 0.5]),
        {x: 1, y: 1},
    )
    yield Problem(maximize=n, subject_to=[2 * n - 2 * m == 1e-12]), {n: 1, m: 1}
    yield Problem(maximize=p, subject_to=[p**2 + a <= q**2, q <= p]), {p: 1e9, q: 1e9}


@pytest.mark.parametrize("seed", range(4))
def test_no_tolerance_lets_the_objective_run(seed):
    rng = np.random.default_rng(seed)
    for problem, point in bounded_problems(*rng.uniform(0.2, 3, 3).tolist()):
        noise = 1e-10 * seed
        hint = {v: point.get(v, 1e7) * (1 + noise * rng.normal()) for v in problem.variables}
        assert not proves(problem, hint), problem.objective


def random_expression(rng, depth):
    if not depth:
        return float(rng.choice([-2, -1, 0.3, 1])) * [u, v, p, x, n][rng.integers(5)] + float(
            rng.integers(-1, 2)
        )
    a, b = random_expression(rng, depth - 1), random_expression(rng, rng.integers(depth))
    power = float(rng.choice([-2, -1, 0.5, 2, 3]))
    return [a + b, a - b, a * b, a / b, a**power, exp(a), log(a), sin(a), abs(a), ggp.minimum(a, b)][
        rng.integers(10)
    ]


def test_a_random_objective_that_a_row_bounds_is_never_unbounded():
    rng, freed = np.random.default_rng(0), 0
    for _ in range(60):
        f, g = random_expression(rng, 2), random_expression(rng, 1)
        hint = {z: rng.normal() * 10 ** rng.uniform(-3, 3) for z in (u, v, p, x, n, s)}
        assert not proves(Problem(minimize=f, subject_to=[f >= -7]), hint), f
        assert not proves(Problem(minimize=s, subject_to=[s == f**2 + abs(g)]), hint), (f, g)
        freed += proves(Problem(minimize=f), hint)
    assert freed >= 20  # the same objectives do run without the row


def test_a_limit_ends_the_attempt():
    problem, point = planted_ray(0, 30)
    canonical = Canonical(problem)
    canonical.check = Mock(side_effect=[None] * 50 + [TimeoutError])
    with pytest.raises(TimeoutError):
        is_unbounded(canonical, np.array([float(point[v]) for v in problem.variables]), Highs())
