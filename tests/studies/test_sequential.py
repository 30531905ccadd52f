import math
import pickle

import numpy as np
import pytest

import ggp
from ggp._model.evaluate import evaluate
from ggp._studies.sequential.polyline import Polyline, convolve
from ggp._studies.sequential.stage import Stage

x1, x2, x3, x4 = (ggp.Variable(f"x{j}", 0, upper) for j, upper in enumerate([3, 6, 1, 3], start=1))
SHEIKH = [
    ((ggp.sin(x1) - 5) ** 2 + 3, (x1 + 5) * (ggp.exp(0.5 * x1) + 1)),
    (2 * ggp.sin(x2**2), (x2 + 2) * (2 * ggp.exp(0.1 * x2) + 3)),
    (4 * x3**3, (2 + 0.1 * ggp.exp(-0.1 * x3)) * (x3 + 7)),
    (4 * ggp.cos(ggp.exp(x4)), (0.5 * x4 + 7) * (ggp.exp(0.2 * x4) + 2)),
]
OPTIMA = {
    5e4: 17.9169762035,
    1.5e5: 13.3351262163,
    4e5: 13.0175098253,
    8e5: 15.6030343881,
    1.2e6: 23.168551405,
}
u, v = ggp.Variable("u", 1, 2), ggp.Variable("v", 1, 2)


@pytest.fixture(scope="module")
def curve():
    return ggp.sequential_optimum(SHEIKH)


def totals(stages):
    return sum(f for f, _ in stages), math.prod(g for _, g in stages)


def assert_points_attain(curve, stages):
    cost, product = totals(stages)
    values = np.geomspace(*curve.range, 60)
    points = curve.x(values)
    for i, (c, lower, upper) in enumerate(zip(values, *curve.at(values), strict=True)):
        point = {variable: x[i] for variable, x in points.items()}
        assert all(variable.lower <= x <= variable.upper for variable, x in point.items())
        assert evaluate(product, point) == pytest.approx(c, rel=1e-10)
        assert lower <= evaluate(cost, point) <= upper <= lower + curve.gap + 1e-12


def test_the_case_study(curve):
    assert curve.status == "optimal" and curve.gap <= 1e-2
    assert curve.range == pytest.approx((30870, 1266483.148), rel=1e-9)
    assert curve.at(30870)[0] <= 28 + 4 * math.cos(1) <= curve.at(30870)[1]
    assert curve.at(1266483.15) == pytest.approx(curve.at(curve.range[1]))
    for c, optimum in OPTIMA.items():
        lower, upper = curve.at(c)
        assert lower - 1e-7 <= optimum <= upper + 1e-7
    assert list(curve.x(5e4).values()) == pytest.approx([0.717034, 0, 0, 1.089604], abs=1e-5)
    assert_points_attain(curve, SHEIKH)


def test_direct_solves_lie_between_the_envelopes(curve):
    cost, product = totals(SHEIKH)
    for c in np.geomspace(31000, 1266000, 25).tolist():
        result, (lower, upper) = ggp.solve(ggp.Problem(minimize=cost, subject_to=[product == c])), curve.at(c)
        assert result.status == "optimal" and lower - 1e-4 <= result.objective and result.bound <= upper


def test_critical_points_are_enclosed():
    x = ggp.Variable("x", 0, 6)
    enclosures = ggp.sequential_optimum([(ggp.sin(x), ggp.exp(x))]).critical_points[x]  # h = cos x
    assert len(enclosures) == 2
    assert all(a <= t <= b < a + 1e-4 for (a, b), t in zip(enclosures, (0, math.pi), strict=True))


def test_a_jump_is_located():
    # All of a small total goes to a, until the falling slope of b pays off.
    a, b = ggp.Variable("a", 0, 1), ggp.Variable("b", 0, 1)
    stages = [(a, ggp.exp(a)), (1.4 * b - 0.8 * b**2, ggp.exp(b))]
    assert ggp.sequential_optimum(stages, tolerance=1e-5).jumps() == pytest.approx([math.exp(0.5)], rel=1e-3)


@pytest.mark.parametrize("concave", [False, True])
def test_ten_equal_compressors(concave):
    ratios = [ggp.Variable(f"r{j}", 1, 3) for j in range(10)]
    stages = [(ggp.log(r) - r / 5 if concave else 100 * r**0.286, r) for r in ratios]
    curve = ggp.sequential_optimum(stages)
    best = [3] * 5 + [500 / 3**5] + [1] * 4 if concave else [500**0.1] * 10
    lower, upper = curve.at(500)
    assert lower <= evaluate(totals(stages)[0], dict(zip(ratios, best, strict=True))) <= upper <= lower + 1e-2
    assert list(curve.x(500).values()) == pytest.approx(best)
    assert curve.jumps() == []


@pytest.mark.parametrize(
    "stages",
    [
        [(ggp.sin(9 * u), 1 / u), (v**2, -v)],
        [(abs(u - 1.3), u), (0, v - 3), (ggp.Variable("w", 1, 1) + 2, -2)],
        [(ggp.log(u), u), (ggp.log(v), v)],
        [(ggp.cos(7 * u), u)],
    ],
)
def test_falling_negative_fixed_kinked_and_flat_stages(stages):
    curve = ggp.sequential_optimum(stages, tolerance=1e-3)
    assert curve.status == "optimal"
    assert_points_attain(curve, stages)
    rng, (cost, product) = np.random.default_rng(0), totals(stages)
    for _ in range(200):
        point = {w: rng.uniform(w.lower, w.upper) for w in curve.variables}
        assert curve.at(evaluate(product, point))[0] <= evaluate(cost, point)


@pytest.mark.parametrize("pair", SHEIKH)
def test_a_stage_lies_between_its_polylines(pair):
    with np.errstate(all="ignore"):
        stage = Stage(pair, 0)
        below, above = stage.bound(1, 2.0**-45), stage.bound(-1, 2.0**-45)
    points = [{stage.variable: t} for t in np.append(np.linspace(*stage.variable.interval, 999), stage.knots)]
    f, g = (np.array([evaluate(e, point) for point in points]) for e in pair)
    assert (below(np.log(g)) - below.error <= f).all() and (f <= above(np.log(g)) + above.error).all()


@pytest.mark.parametrize("seed", range(10))
def test_the_conditions_on_h_lose_no_optimum(seed):
    rng = np.random.default_rng(seed)
    a, b = (Polyline(np.cumsum(rng.integers(1, 9, 30)) / 8, rng.normal(0, 2, 29).round(1), 1.0) for _ in "ab")
    line, _ = convolve(a, b, 2.0**-44, lambda: None)
    for total in rng.uniform(line.knots[0], line.knots[-1], 100):
        shares = np.append(a.knots, total - b.knots)
        shares = np.clip(shares, max(a.knots[0], total - b.knots[-1]), min(a.knots[-1], total - b.knots[0]))
        assert abs(line(total) - (a(shares) + b(total - shares)).min()) <= line.error < 1e-9


def test_a_limit_leaves_true_envelopes():
    curve = ggp.sequential_optimum(SHEIKH, time_limit=0)
    assert curve.status == "time_limit" and curve.gap > 1e-2 and "apart" in curve.reason
    assert all(curve.at(c)[0] <= optimum <= curve.at(c)[1] for c, optimum in OPTIMA.items())


def test_the_time_limit_covers_the_first_envelopes(monkeypatch):
    monkeypatch.setattr("ggp._limits.GRACE", 60.0)  # or a busy machine stops before the stages are read
    ratios = [ggp.Variable(f"r{j}", 1, 3) for j in range(16)]
    stages = [(ggp.sin(20 * r + j), r) for j, r in enumerate(ratios)]
    curve = ggp.sequential_optimum(stages, time_limit=0)
    assert curve.status == "time_limit" and curve.at(500)[0] <= -16
    assert_points_attain(curve, stages)


def test_a_curve_survives_pickling(curve):
    assert list(pickle.loads(pickle.dumps(curve)).x(5e4).values()) == list(curve.x(5e4).values())


def test_a_tolerance_below_rounding_error_is_not_claimed():
    assert ggp.sequential_optimum([(1e9 + u, u), (v, v)], tolerance=1e-9).status == "unproven"


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ([(u, u - 1.3)], "g vanishes at or near u = 1.3"),
        ([(u, (u - 1.3) ** 2 + 1)], "not strictly monotone"),
        ([(u, 2)], "not strictly monotone"),
        ([(ggp.log(u - 1.5), u)], "undefined"),
        ([(ggp.sqrt(u - 1), u)], "infinite slope"),
        ([(u, v)], "exactly one variable"),
        ([(u, u), (u, u)], "share variable"),
        ([(ggp.Variable("free"), 1)], "finite bounds"),
        ([u], "pair"),
        ([], "list of stages"),
    ],
)
def test_bad_input(stages, message):
    with pytest.raises(ggp.ModelError, match=message):
        ggp.sequential_optimum(stages)


@pytest.mark.parametrize("c", [30000, 1266484, -5e4, math.nan, [5e4, 0]])
def test_an_impossible_product_names_the_range(curve, c):
    with pytest.raises(ggp.ModelError, match="runs from 30870"):
        curve.at(c)
