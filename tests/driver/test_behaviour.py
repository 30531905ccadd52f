"""What a solve says, for each kind of problem that users bring."""

import copy
import math
import pickle

import pytest

import ggp
from ggp import Problem, Variable


def solve(**parts):
    return ggp.solve(Problem(**parts), node_limit=50_000)


def assert_optimal(result, value):
    sign = result.problem.sign
    assert result.status == "optimal"
    assert result.objective == pytest.approx(value, rel=1e-4, abs=2e-6)
    assert sign * result.bound <= sign * value + 1e-9 * (1 + abs(value))
    assert abs(result.objective - result.bound) <= max(1e-6, 1e-4 * abs(result.objective))


x, y, z = Variable("x", -2, 3), Variable("y", -1, 2), Variable("z", 0, 4)
p, q = Variable("p", positive=True), Variable("q", positive=True)
t, u, v, w = Variable("t"), Variable("u"), Variable("v"), Variable("w", lower=0)
n, m = Variable("n", integer=True), Variable("m", 0, 9, integer=True)
count, micro = Variable("count", 1, integer=True), Variable("micro", -1e-6, 1e-6)
fixed, zero = Variable("fixed", 2, 2), Variable("zero", 0, 0)

OPTIMAL = {
    "bilinear": (-4, dict(minimize=x * y)),
    "maximised": (6, dict(maximize=x * y)),
    "odd power of a negative": (-8, dict(minimize=x**3)),
    "range": (-1, dict(minimize=x * y, subject_to=[ggp.Constraint(x * y, -1, 1)])),
    "equality": (-math.sqrt(2), dict(minimize=u + v, subject_to=[u**2 + v**2 == 1])),
    "no objective": (0, dict(subject_to=[x * y == 1.5, x + y >= 3])),
    "no variables": (7, dict(maximize=7)),
    "nothing at all": (0, dict()),
    "a true constant row": (-2, dict(minimize=x, subject_to=[x - x <= 1])),
    "fixed": (-1, dict(minimize=fixed**2 * y**2 + fixed**2 * y * fixed / 2)),
    "only fixed": (8, dict(minimize=fixed**3 + zero * fixed)),
    "root at zero": (0, dict(minimize=z**0.1 + z)),
    "root of a variable fixed at zero": (-2, dict(minimize=x + ggp.sqrt(zero))),
    "free quartic": (-0.25, dict(minimize=u**4 - u**2, subject_to=[u**2 <= 1e6])),
    "free convex": (1, dict(minimize=(u - 3) ** 2 + (u - v) ** 2 + 1)),
    "free convex, multiplied out": (-1 / 3, dict(minimize=u**2 + u * v + v**2 - u)),
    "free convex in sums": (0, dict(minimize=(u - 1) ** 2 + 1.9 * (u - 1) * (v - 2) + (v - 2) ** 2)),
    "free quartic with a cross term": (-2, dict(minimize=u**4 + v**4 - 4 * u * v)),
    "a pole that the higher power decides": (
        -1,
        dict(minimize=(x**2 + y**2) ** -6 - 2 * (x**2 + y**2) ** -3),
    ),
    "saturation on a half-line": (4, dict(maximize=9 * w / (1 + w) - w)),
    "geometric": (3, dict(minimize=p + q + 1 / (p * q))),
    "geometric with a whole number": (
        3 * 4 ** (1 / 3) + 2,
        dict(minimize=8 / (count * p * q) + count * p / 2 + q * 2 / count + count),
    ),
    "maximised monomial": (0.25, dict(maximize=p * q, subject_to=[p + q <= 1])),
    "reversed geometric": (2, dict(minimize=p**2 + q**2, subject_to=[p + q >= 2])),
    "far from one": (2e9, dict(minimize=p + 1e18 / p)),
    "domain of a cancelled root": (0, dict(minimize=ggp.sqrt(x) ** 2)),
    "domain under a zero weight": (0, dict(minimize=x + 0 * ggp.sqrt(x))),
    "root of a square": (2, dict(maximize=ggp.sqrt(x**2), subject_to=[x <= 1])),
    "logarithm of a square": (math.log(4), dict(maximize=ggp.log(x**2), subject_to=[x <= 1])),
    "root of a product of negatives": (2**0.5, dict(maximize=ggp.sqrt(x * y), subject_to=[x + y <= 0])),
    "denominator across zero": (-2, dict(minimize=x, subject_to=[1 / x <= 0.25])),
    "denominator across zero, far side": (0.5, dict(minimize=x, subject_to=[ggp.Constraint(1 / x, 0, 2)])),
    "a denominator that ends at zero": (4, dict(minimize=1 / (4 - z) + 9 / z)),
    "a denominator that a row ends at zero": (
        9,
        dict(minimize=1 / (1 - p - q) + 1 / p + 1 / q, subject_to=[2 * p + 2 * q <= 2]),
    ),
    "a negative denominator that ends at zero": (-2, dict(maximize=1 / (z - 4) + z - 4)),
    "a product that ends a denominator": (2, dict(minimize=1 / (8 - y * z) + 8 - y * z)),
    "a function that ends a denominator": (2, dict(minimize=1 / ggp.log(1 + z) + ggp.log(1 + z))),
    "a cancelled denominator": (-1, dict(minimize=x + (x + y) / (x + y))),
    "variable exponent": (math.exp(-1 / math.e), dict(minimize=z**z)),
    "entropy": (-1 / math.e, dict(minimize=z * ggp.log(z))),
    "free sine": (-1, dict(minimize=ggp.sin(u))),
    "norm": (math.sqrt(2), dict(minimize=ggp.norm([u, v]), subject_to=[u + v >= 2])),
    "max, min and abs": (3, dict(maximize=ggp.minimum(abs(x), ggp.maximum(y, z)))),
    "free integer": (0.16, dict(minimize=(n - 2.6) ** 2)),
    "positive integer": (1, dict(minimize=Variable("k", integer=True, positive=True))),
    "integer denominator": (1, dict(maximize=1 / m)),
    "fractional bounds on an integer": (2, dict(maximize=Variable("k", 0.5, 2.5, integer=True))),
    "linear": (2.8, dict(maximize=u + v, subject_to=[u + 2 * v <= 4, 3 * u + v <= 6])),
    "linear with integers": (
        20,
        dict(maximize=5 * m + 4 * n, subject_to=[6 * m + 4 * n <= 24, m + 2 * n <= 6]),
    ),
    "tiny row": (0.5, dict(maximize=1e6 * micro, subject_to=[micro**2 * (1 + z) <= 0.25e-12])),
    "tiny coefficient": (1e13, dict(maximize=w, subject_to=[1e-13 * w + z <= 1])),
    "tiny coefficient with integers": (-1, dict(minimize=-m, subject_to=[m - 1e-13 * w <= 0, w <= 1.5e13])),
    "huge coefficient": (4, dict(maximize=z + y, subject_to=[1e18 * z + 1e18 * y <= 4e18])),
    "huge bound with integers": (1e21, dict(maximize=Variable("big", 0, 1e21) - m)),
    "tiny cost with integers": (-1e3, dict(minimize=m - 1e-9 * w, subject_to=[w - m <= 1e12])),
}

INFEASIBLE = {
    "product": dict(minimize=x, subject_to=[x * y >= 7]),
    "needs branching": dict(subject_to=[x**2 + y**2 == 1, x * y >= 0.51]),
    "geometric": dict(minimize=p, subject_to=[p + q <= 1, p * q >= 0.26]),
    "linear": dict(minimize=u, subject_to=[u + v <= 1, u + v + z >= 6]),
    "crossed bounds": dict(minimize=Variable("crossed", 2, 1)),
    "crossed sides": dict(subject_to=[ggp.Constraint(x * y, 2, 1)]),
    "constant row": dict(minimize=x, subject_to=[x - x >= 1]),
    "no whole value": dict(minimize=Variable("k", 0.2, 0.8, integer=True)),
    "parity": dict(minimize=m, subject_to=[2 * m + 4 * n == 7]),
    "no whole root": dict(subject_to=[n**2 == 2]),
    "outside a domain": dict(minimize=ggp.log(x - 4)),
    "touching a domain": dict(minimize=ggp.log(x - 3)),
    "division by zero": dict(minimize=x / zero),
    "division by a cancelled sum": dict(minimize=1 / (x - x)),
    "positive at zero": dict(minimize=p, subject_to=[p <= 0]),
}

UNBOUNDED = {
    "linear": dict(minimize=u + v, subject_to=[u - v <= 1]),
    "maximised": dict(maximize=p * q, subject_to=[p <= 2 * q]),
    "cubic": dict(minimize=u**3 + x),
    "along a curve": dict(maximize=p, subject_to=[p * q == 1]),
    "with a resting factor": dict(maximize=w * z, subject_to=[z + y <= 1]),
    "integer": dict(maximize=n + m, subject_to=[n - m >= 0]),
}

# Their optimum is known, but a proof may be out of reach. Nothing else may be claimed.
TRAPS = {
    "a factor that the rows pin to zero": (0, dict(minimize=-w * z, subject_to=[z + y <= 1, y >= 1])),
    "two factors pinned": (0, dict(minimize=u * (x - y), subject_to=[0.1 * x - 0.1 * y == 0])),
    "pinned by a circle": (0, dict(minimize=-w * z, subject_to=[z**2 + y**2 <= 1, y >= 1])),
    "difference of squares": (1, dict(minimize=u**2 - v**2, subject_to=[u**2 - v**2 >= 1])),
    "difference at a distance": (1, dict(minimize=u - v, subject_to=[u**3 - v**3 >= 1, u >= v + 1])),
    "difference of open variables": (1, dict(minimize=p - q, subject_to=[p - q >= 1, p * q >= 1])),
    "difference in a row": (1, dict(minimize=t, subject_to=[t >= u**2 - v**2, u**2 - v**2 >= 1])),
    "a square multiplied out": (
        2,
        dict(
            minimize=(1 + w**2)
            * (3 + (0.3 * u) ** 2 - 2 * (0.3 * u) * (7 * v) + (7 * v) ** 2 + 0.6 * u - 14 * v)
        ),
    ),
    "a far valley": (-1, dict(minimize=(1e-8 * u - 1) ** 2 - 1)),
    "a far turn": (-2.5e11, dict(minimize=1e-12 * w**2 - w)),
    "nearly parallel rows": (-1e9, dict(minimize=-u, subject_to=[u - v <= 0, v - (1 - 1e-9) * u <= 1])),
    "a slow descent": (-100, dict(minimize=-1e-13 * u, subject_to=[u - v <= 0, u + v <= 2e15])),
    "a slight exponent": (0.5, dict(minimize=p**-0.01, subject_to=[p <= 2.0**100])),
    "a slight exponent in a row": (1, dict(minimize=q, subject_to=[q >= 1 + p**-1e-7 - 1e-30, p >= 1])),
}


@pytest.mark.parametrize("name", OPTIMAL)
def test_optimal(name):
    value, parts = OPTIMAL[name]
    assert_optimal(solve(**parts), value)


@pytest.mark.parametrize("name", INFEASIBLE)
def test_infeasible(name):
    result = solve(**INFEASIBLE[name])
    assert (result.status, result.objective, result.bound, result.values) == (
        "infeasible",
        None,
        math.inf,
        {},
    )
    with pytest.raises(KeyError, match="infeasible"):
        result[x]


@pytest.mark.parametrize("name", UNBOUNDED)
def test_unbounded(name):
    result = solve(**UNBOUNDED[name])
    assert (result.status, result.bound) == ("unbounded", -result.problem.sign * math.inf)


@pytest.mark.parametrize("name", TRAPS)
def test_a_trap_draws_no_false_claim(name):
    value, parts = TRAPS[name]
    result = ggp.solve(Problem(**parts), node_limit=1000)
    assert result.status not in ("infeasible", "unbounded")
    assert result.bound <= value + 1e-6 * (1 + abs(value))
    if result.status == "optimal":
        assert result.objective == pytest.approx(value, rel=2e-4, abs=1e-5)


FAINT = {
    "cost": dict(minimize=x - 1e-12 * w),
    "row": dict(minimize=u, subject_to=[u >= -1e-13 * w]),
    "difference": dict(minimize=u - (1 + 1e-13) * w, subject_to=[u >= w]),
    "chain with integers": dict(minimize=u + m, subject_to=[u >= -1e-4 * v, v <= 1e-4 * w]),
    "difference with integers": dict(minimize=m + u - (1 + 1e-8) * w, subject_to=[u >= w]),
}


@pytest.mark.parametrize("name", FAINT)
def test_a_faint_slope_on_a_half_line_is_not_taken_for_zero(name):
    result = solve(**FAINT[name])
    assert result.status in ("unbounded", "unproven")
    assert result.bound == -math.inf


def test_a_faint_exponent_is_not_taken_for_zero():
    assert ggp.solve(Problem(minimize=p**1e-10 * (q + 1 / q)), node_limit=100).bound <= 0


@pytest.mark.parametrize("rows", [[p**2 + 1 <= q**2, q <= p], [u * u - v * v >= 0.01, v >= u, u >= 1]])
def test_the_tolerance_does_not_swallow_a_constant_far_out(rows):
    result = ggp.solve(Problem(subject_to=rows), node_limit=300)
    assert result.status in ("infeasible", "unproven", "node_limit")
    assert result.objective is None


def test_an_objective_that_is_mostly_rounding_is_not_believed():
    a, b = 0.3 * u, 7 * v
    problem = Problem(minimize=(1 + a**2) * (3 + a**2 - 2 * a * b + b**2 + 2 * a - 2 * b))
    for shift in range(1, 9):
        result = ggp.solve(problem, start={u: 1e15 / 0.3, v: (1e15 + shift * 1e5) / 7}, node_limit=20)
        assert result.status != "unbounded"
        assert result.objective >= 2 - 1e-4


def test_a_product_row_is_met_though_its_factor_cannot_be_exactly_zero():
    row = (x**2 - 0.3 * x - 1.9) * (1e5 + y**2) * (1e5 + z**2) == 0
    assert_optimal(solve(maximize=x - y**2 - z, subject_to=[row]), 0.15 + 1.9225**0.5)


def test_nearly_parallel_rows_are_not_called_infeasible():
    assert solve(subject_to=[u - v >= 1, v - (1 - 1e-12) * u >= 0]).status != "infeasible"


def test_the_tolerance_does_not_carry_a_point_across_a_pole():
    problem = Problem(minimize=1 / (1 - p - q) + 1 / p + 1 / q, subject_to=[p + q <= 1])
    assert_optimal(ggp.solve(problem, start={p: 0.5, q: 0.5 + 1e-9}), 9)


def test_an_infeasible_maximisation_has_the_bound_of_its_own_sense():
    assert solve(maximize=x, subject_to=[x * y >= 7]).bound == -math.inf


def test_a_zero_bound_is_not_raised():
    assert solve(minimize=z**0.1 + z)[z] < 1e-60


def test_a_result_evaluates_expressions():
    result = solve(maximize=x * y)
    assert (result[x], result[y], result[x + 2 * y]) == pytest.approx((3, 2, 7))
    with pytest.raises(KeyError, match="z"):
        result[z]


def test_an_unproven_ending_names_the_variables_that_need_bounds():
    result = solve(minimize=u * ggp.sin(u) + x**2)
    assert result.status == "unproven"
    assert result.reason.split(": ")[1] == "u."
    assert result.bound <= result.objective < 0


def test_an_infimum_that_is_not_attained():
    result = solve(minimize=p * q, subject_to=[0 * p + q <= 1])
    assert result.status in ("optimal", "unproven")
    assert result.bound <= 0 < min(result[p], result[q])
    assert result.status == "unproven" or result.objective <= 1e-6


def poles(*, fenced):
    s, t, a, b = (Variable(name, positive=True) for name in "stab")
    rows = [a == ggp.minimum(50, 1.05 * s), b == ggp.minimum(50, 1.05 * t), s + t == 200]
    return solve(minimize=1 / (a - 0.5) + 1 / (b - 1.2), subject_to=rows + [a >= 0.6, b >= 1.3] * fenced)


def test_a_pole_is_never_optimal():
    result = poles(fenced=False)
    assert result.status in ("unbounded", "unproven")
    assert result.bound == -math.inf


def test_a_fenced_pole_has_an_optimum():
    assert_optimal(poles(fenced=True), 1 / 49.5 + 1 / 48.8)


def test_a_root_near_one_does_not_hide_a_far_better_one():
    # With b = 1 / a the second row is (a - 1) (a + 1) (a / 30000 + 1) / a ** 2 = 0.
    a, b = Variable("a"), Variable("b")
    result = solve(minimize=a, subject_to=[a * b == 1, (a - b) / 30000 + 1 - b**2 == 0])
    assert result.bound <= -30000 * (1 - 1e-9)
    assert result.status != "optimal" or result.objective == pytest.approx(-30000, rel=1e-4)
    assert result.status not in ("infeasible", "unbounded")


def test_a_high_power_of_a_long_sum_is_not_expanded():
    total = sum(Variable(f"x{i}", 0.02, 1) for i in range(50))
    assert_optimal(solve(minimize=total**20), 1)


def test_a_very_deep_sum():
    total = x
    for _ in range(5000):
        total = total + 0.001 * y
    result = solve(minimize=total)
    assert_optimal(result, -7)
    for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert twin[twin.problem.objective] == pytest.approx(-7)


def test_very_deep_nesting():
    nested, value = z, 4.0
    for _ in range(1100):
        nested, value = ggp.sqrt(nested + 1), math.sqrt(value + 1)
    assert_optimal(solve(maximize=nested), value)


def test_shared_subexpressions_are_not_copied():
    doubled = x * y
    for _ in range(80):
        doubled = 0.5 * doubled + 0.5 * doubled
    assert_optimal(solve(minimize=doubled, subject_to=[doubled >= -3]), -3)
