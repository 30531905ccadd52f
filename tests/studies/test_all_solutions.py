import itertools
import math

import numpy as np
import pytest

import ggp
from ggp._intervals.arithmetic import Interval
from ggp._intervals.system import System, search_box
from ggp._studies.limits import Limits

x, y = ggp.Variable("x", -5, 5), ggp.Variable("y", -5, 5)


def assert_exactly(found, variables, roots):
    assert found.complete and len(found) == len(roots) and all(s.verified for s in found)
    for root in roots:
        assert sum(np.allclose([s[v] for v in variables], root, rtol=1e-7, atol=1e-9) for s in found) == 1
    assert all(s.box[v][0] <= s[v] <= s.box[v][1] for s in found for v in variables)


def test_himmelblaus_stationary_points():
    a, b = x**2 + y - 11, x + y**2 - 7
    found = ggp.all_solutions([4 * x * a + 2 * b == 0, 2 * a + 4 * y * b == 0])
    assert found.complete and [s.verified for s in found] == [True] * 9
    values = [0, 0, 0, 0, 13.3119, 67.7192, 104.0152, 178.3372, 181.6165]
    assert sorted(s[a**2 + b**2] for s in found) == pytest.approx(values, abs=1e-3)


def test_three_steady_states_of_a_reactor():
    c, t = ggp.Variable("c", 0, 1), ggp.Variable("t", 280, 500)
    rate = 7.2e10 * ggp.exp(-8750 / t) * c
    found = ggp.all_solutions([1 - c == rate, 350 - t + 209.2 * rate == 2.092 * (t - 300)])
    assert found.complete and all(s.verified for s in found)
    assert sorted(s[t] for s in found) == pytest.approx([324.48, 350.0, 369.7], abs=0.05)


def test_three_volumes_of_van_der_waals_with_the_pole_in_the_box():
    v, a, b, rt, p = ggp.Variable("v", 0, 1), 0.364, 4.267e-5, 8.314 * 270, 4.5e6
    found = ggp.all_solutions([rt / (v - b) - a / v**2 == p])
    assert_exactly(found, [v], np.roots([p, -(p * b + rt), a, -a * b])[:, None])


@pytest.mark.parametrize("seed", range(8))
def test_planted_roots(seed):
    rng = np.random.default_rng(seed)
    n = 2 + seed % 2
    variables = [ggp.Variable(f"x{i}", -2, 2) for i in range(n)]
    turn, levels = np.linalg.qr(rng.normal(size=(n, n)))[0], rng.uniform(-2, 2, (n, 5 - n))
    forms = [sum(w * v for w, v in zip(row, variables, strict=True)) for row in turn.tolist()]
    rows = [math.prod(form - c for c in cs) for form, cs in zip(forms, levels.tolist(), strict=True)]
    found = ggp.all_solutions([rows[i] + 0.3 * rows[i - 1] == 0 for i in range(n)])
    roots = [turn.T @ choice for choice in itertools.product(*levels)]
    assert_exactly(found, variables, [root for root in roots if np.abs(root).max() <= 2])


@pytest.mark.parametrize(
    ("constraints", "roots"),
    [
        ([x**2 - 2.001 * x + 1.001 == 0], [1, 1.001]),
        ([x * (x**2 - 25) * (x - 2.5) == 0], [-5, 0, 2.5, 5]),
        ([ggp.sin(x) == 0, x >= 0], [0, math.pi]),
        ([abs(x - 1) == 2], [-1, 3]),
        ([ggp.maximum(x, x**2) == 0.25], [-0.5, 0.25]),
        ([ggp.sqrt(x) == x - 2], [4]),
        ([ggp.log(x) == 1], [math.e]),
        ([x**2 == 4, x <= 1], [-2]),
        ([x * ggp.Variable("fixed", 2, 2) == 3], [1.5]),
        ([x**2 + y**2 == 1, x + y == 1.4143], []),
        ([x**2 + y**2 <= 1, x * y >= 0.6], []),
        ([x + ggp.Variable("empty", 1, 0) == 0], []),
    ],
)
def test_known_roots(constraints, roots):
    assert_exactly(ggp.all_solutions(constraints), [x], [[root] for root in roots])


def test_a_root_between_each_two_of_many_poles():
    poles = np.linspace(-4, 4, 12)
    found = ggp.all_solutions([sum(1 / (x - pole) for pole in poles.tolist()) == 0])
    assert_exactly(found, [x], np.roots(np.polyder(np.poly(poles)))[:, None])


@pytest.mark.parametrize("checks", [8, 12, 20, 30])
def test_a_stop_within_a_batch_loses_no_root(checks, monkeypatch):
    answers = iter([None] * checks)
    monkeypatch.setattr(Limits, "expired", lambda _: next(answers, "time_limit"))
    found = ggp.all_solutions([ggp.sin(10 * x) == 0])
    assert found.status == "time_limit"
    for k in range(-15, 16):
        assert any(s.box[x][0] - 1e-15 <= k * math.pi / 10 <= s.box[x][1] + 1e-15 for s in found)


def test_a_foreign_variable_is_named():
    with pytest.raises(KeyError, match="y is not a variable"):
        ggp.all_solutions([x == 1])[0][x + y]


def test_a_root_that_may_be_just_outside_says_so():
    z = ggp.Variable("z", 0, math.sqrt(2))
    assert [s.on_boundary for s in ggp.all_solutions([z**2 == 2])] == [True]
    assert [s.on_boundary for s in ggp.all_solutions([x**2 == 2])] == [False, False]


def test_a_positive_variable_excludes_zero():
    z = ggp.Variable("z", upper=3, positive=True)
    assert_exactly(ggp.all_solutions([z * (z - 1) == 0]), [z], [[1]])


def test_constraints_can_supply_the_box():
    z, w = ggp.Variable("z"), ggp.Variable("w")
    found = ggp.all_solutions([z**2 == w, z >= -2, 1 - 2 * z >= -9, w == 4])
    assert_exactly(found, [z, w], [[-2, 4], [2, 4]])


def test_a_singular_root_is_one_unverified_box():
    double, simple = ggp.all_solutions([(x**2 - 2 * x + 1) * (x - 3) == 0])
    assert simple.verified and not double.verified
    assert 1 - 1e-6 < double.box[x][0] <= 1 <= double.box[x][1] < 1 + 1e-6


def test_a_continuum_is_covered_at_the_limit():
    found = ggp.all_solutions([x**2 + y**2 == 1], node_limit=2000)
    (circle,) = found
    assert (found.status, found.complete, found.nodes, circle.verified) == ("node_limit", False, 2000, False)
    for angle in np.linspace(0, 7, 100):
        point = np.array([math.cos(angle), math.sin(angle)])
        assert ((circle.parts[:, :, 0] <= point) & (point <= circle.parts[:, :, 1])).all(axis=1).any()
    assert np.ptp(circle.parts, axis=2).prod(axis=1).sum() < 0.2


def test_no_time_leaves_the_whole_box():
    found = ggp.all_solutions([x**2 == 2], time_limit=0)
    assert found.status == "time_limit" and found[0].box[x] == (-5, 5)


@pytest.mark.parametrize("seed", range(10))
def test_no_rule_loses_a_planted_solution(seed):
    rng = np.random.default_rng(seed)
    a, b = (rng.integers(-32, 32, 2) / 16).tolist()
    rows = [x**3 * y + x == a**3 * b + a, ggp.exp(x - a) * y - y**2 == b - b * b, x * y <= a * b]
    problem = ggp.Problem(subject_to=rows)
    system = System(problem, search_box(problem))
    below, above = rng.choice([0, 1e-15, 1e-6, 0.01, 1], (2, 300, 2))
    point = np.array([a, b])
    boxes = Interval(point - below, point + above)
    with np.errstate(all="ignore"):
        assert system.may_hold(boxes).all()
        narrowed = system.step(boxes).narrowed
    assert ((narrowed.lo <= point) & (point <= narrowed.hi)).all()


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ([ggp.Variable("free", 0) ** 2 == 1], "'free' both bounds"),
        ([ggp.Variable("n", 0, 3, integer=True) == 1], "integer"),
        ([x - 1], "not a constraint"),
        ([], "1 to 100 variables"),
        (x, "list of constraints"),
    ],
)
def test_bad_input(constraints, message):
    with pytest.raises(ggp.ModelError, match=message):
        ggp.all_solutions(constraints)


@pytest.mark.parametrize("option", [{"resolution": 0}, {"node_limit": 1.5}, {"time_limit": -1}])
def test_bad_options(option):
    with pytest.raises(ggp.OptionError, match=next(iter(option))):
        ggp.all_solutions([x == 1], **option)
