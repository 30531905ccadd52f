"""Each function of the core, in models whose optimum is known or can be found on a grid."""

import math
import random

import numpy as np
import pytest

import ggp
from ggp._model.derivative import gradient
from ggp._model.evaluate import evaluate, node_values
from ggp._model.expression import call, postorder
from planted import Planted, above, assert_holds, exact, node_around

SMOOTH = [
    "tan",
    "asin",
    "acos",
    "atan",
    "sinh",
    "cosh",
    "tanh",
    "asinh",
    "acosh",
    "atanh",
    "erfc",
    "softplus",
    "xlogx",
]
TERMS = {
    **{name: lambda u, v, name=name: getattr(ggp, name)(u) for name in [*SMOOTH, "floor", "ceil"]},
    "tan": lambda u, v: ggp.tan(0.1 * u),
    "atanh": lambda u, v: ggp.atanh(0.9 * ggp.sin(u)),
    "logsumexp": lambda u, v: ggp.logsumexp([u, v, u * v, 0.5]),
    "branch": lambda u, v: ggp.if_else(u >= 0.3, ggp.log(u), v**2),
    "nested": lambda u, v: ggp.if_else(u <= v, ggp.if_else(v >= 1, ggp.acosh(v), 1), ggp.sqrt(u - v)),
    "rate": lambda u, v: abs(v) * ggp.log(1 + (1 + u**2) / abs(v)),
    "damped log": lambda u, v: v * abs(u) ** 0.7 * ggp.log(abs(u)),
    "squared log": lambda u, v: abs(u) * ggp.log(abs(u)) ** 2,
    "scaled entropy": lambda u, v: abs(v) * ggp.xlogx(u),
    "relative entropy": lambda u, v: ggp.xlogx(abs(u)) - abs(u) * ggp.log(0.1 + v**2),
}


def model(name, rng):
    x, y = (ggp.Variable(n, -rng.uniform(0.5, 2), rng.uniform(1.5, 2.5)) for n in "xy")
    inner = rng.choice([x, x - 0.5 * y, x * y])
    term = rng.choice([-2, 1]) * TERMS[name](inner, y)
    return x, y, term + rng.uniform(-1, 1) * x + rng.uniform(-1, 1) * y**2


@pytest.mark.parametrize("name", TERMS)
def test_no_point_of_a_grid_beats_the_bound(name):
    for seed in range(4):
        x, y, goal = model(name, random.Random(f"{name} {seed}"))
        result = ggp.solve(ggp.Problem(minimize=goal), node_limit=5000)
        nodes, grid = list(postorder([goal])), [np.linspace(*v.interval, 19).tolist() for v in (x, y)]
        values = [node_values(nodes, {x: a, y: b})[id(goal)] for a in grid[0] for b in grid[1]]
        assert result.status == "optimal", seed
        assert result.bound <= np.nanmin(values) + 1e-12
        assert result.objective == pytest.approx(float(exact(goal, result.values)), abs=1e-7)


@pytest.mark.parametrize("name", TERMS)
def test_propagation_keeps_a_planted_point(name):
    rng, kept = random.Random(name), 0
    while kept < 8:
        x, y, body = model(name, rng)
        point = {v: rng.uniform(*v.interval) for v in (x, y)}
        if math.isfinite(evaluate(body, point)):
            case = Planted(ggp.Problem(minimize=x, subject_to=[body <= above(exact(body, point))]), point)
            mixed = case.formulator().mixed()
            box = node_around(mixed, columns := case.columns(mixed), rng)
            assert box.propagate()
            assert_holds(box, mixed.form, columns)
            kept += 1


@pytest.mark.parametrize("name", [*SMOOTH, "logsumexp"])
def test_slopes_match_differences(name):
    x, at = ggp.Variable("x"), 1.3 if name == "acosh" else 0.3
    f = TERMS[name](x, 2 * x)
    slope = gradient(f, node_values(postorder([f]), {x: at}))[x]
    assert slope == pytest.approx((evaluate(f, {x: at + 1e-6}) - evaluate(f, {x: at - 1e-6})) / 2e-6)


def span(lower, upper, **more):
    return ggp.Variable("x", lower, upper, **more)


@pytest.mark.parametrize(
    ("x", "goal", "best"),
    [
        (span(0, 900), lambda x: -ggp.softplus(x), -900),
        (span(-1e7, 0), ggp.asinh, math.asinh(-1e7)),
        (span(-1e4, 1e4), lambda x: 1e-4 * x - ggp.tanh(x), -0.99942),
        (span(-1000, -800), lambda x: -ggp.logsumexp([x, x]), 800 - math.log(2)),
        (span(None, None), lambda x: ggp.logsumexp([x - 900, 900 - x]), math.log(2)),
        (span(None, None), ggp.asin, -math.pi / 2),
        (span(None, None), lambda x: x + ggp.acosh(x), 1),
        (span(None, None), lambda x: x + 0 * ggp.asin(x), -1),
        (span(-1, 0), lambda x: 1 + ggp.xlogx(x), 1),
        (span(0, 1), lambda x: x**0.5 * ggp.log(x), -2 / math.e),
        (span(0, 1), lambda x: x ** (x * x), math.exp(-0.5 / math.e)),
        (span(0, 1), lambda x: x**x, math.exp(-1 / math.e)),
        (span(0, 1), lambda x: 1 + x ** (1 + x), 1),
        (span(0, 1), lambda x: 1 + x * ggp.log(1 + 2 / x), 1),
        (span(0, 1), lambda x: 1 + ggp.if_else(x <= 0, 0, -x * ggp.log(x) + x), 1),
        (span(1, 3), lambda x: ggp.if_else(x >= 1, x, -5), 1),
        (span(0, 3), lambda x: ggp.if_else(x >= 1, 5, 2 - x), 1),
        (span(0, 3), lambda x: ggp.if_else(x == 2, -1, x), -1),
        (span(0, 900), lambda x: -ggp.if_else(x <= 1, ggp.exp(x), 1), -math.e),
        (span(0, 9, integer=True), lambda x: ggp.if_else(x >= 3, 5, 3 - x), 1),
        (span(0, 99, integer=True), lambda x: 50 * ggp.floor(x / 49) - x, -48),
        (span(0.5, 9), lambda x: 3 * ggp.ceil(x) - x, 2),
    ],
)
def test_an_optimum_at_an_edge(x, goal, best):
    result = ggp.solve(ggp.Problem(minimize=goal(x)), node_limit=2000)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=2e-4)


@pytest.mark.parametrize(
    "goal", [ggp.asinh, ggp.floor, lambda x: -ggp.softplus(x), lambda x: x + ggp.atan(x)]
)
def test_a_function_without_a_floor_is_unbounded(goal):
    assert ggp.solve(ggp.Problem(minimize=goal(span(None, None))), node_limit=2000).status == "unbounded"


def test_a_bounded_function_is_not_unbounded():
    assert ggp.solve(ggp.Problem(minimize=ggp.atan(span(None, None)))).bound == pytest.approx(
        -math.pi / 2, 1e-3
    )


def test_a_jump_is_not_taken_for_a_root():
    x = span(-2, 2)
    found = ggp.all_solutions([ggp.if_else(x >= 0, x + 1, x - 1) * (x - 1.5) == 0], node_limit=2000)
    assert [solution[x] for solution in found if solution.verified] == pytest.approx([1.5])


def test_bad_calls_name_the_cause():
    x = span(0, 1)
    for make, message in [
        (lambda: call("gamma", x), "no function 'gamma'"),
        (lambda: call("tanh", x, x), "one argument"),
        (lambda: ggp.asin(2), "no finite real value"),
        (lambda: ggp.indicator(x), "comparison"),
        (lambda: ggp.stability_margin([1, 1 + ggp.floor(x)], {x: (0.5, 1, 1)}), "jumps"),
    ]:
        with pytest.raises(ggp.ModelError, match=message):
            make()
