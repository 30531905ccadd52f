"""Means, hypotenuses and rates: their intervals and tangents hold, and convex models then need no tree."""

import math
import random

import pytest

import ggp
from ggp._form.form import Link, Op
from ggp._kernel import cones
from planted import Planted, above, assert_holds, exact, link_value, node_around


@pytest.mark.parametrize("op", [Op.MEAN, Op.HYPOT])
def test_intervals_and_tangents_hold_at_every_scale(op):
    rng = random.Random(0)

    def number():
        size = rng.choice([0.0, 1.0, rng.random(), 10 ** rng.uniform(-90, 90)])
        return size if op is Op.MEAN else rng.choice([-1, 1]) * size

    for _ in range(2000):
        p, a, b = rng.choice([0.5, 1e-3, 0.999, rng.random()]), number(), number()
        w = link_value(Link(op, 2, 0, 1, p), [a, b])
        ends = [sorted([x, rng.choice([x, number(), math.inf])]) for x in (a, b)]
        least, most = cones.image(op, p, *ends[0], *ends[1])
        assert least <= w * (1 - 1e-11) and w * (1 + 1e-11) <= most
        s, t = cones.support(op, p, *rng.choice([(a, b), (number(), number())]))
        assert w * (1 + 1e-11) <= s * a + t * b if op is Op.MEAN else w * (1 - 1e-11) >= s * a + t * b


def test_a_rates_intervals_and_tangents_hold_at_every_scale():
    rng = random.Random(0)

    def number():
        return rng.choice([0.0, 1.0, rng.random(), 10 ** rng.uniform(-90, 90)])

    for _ in range(2000):
        a = number()
        b = rng.choice([number(), a, a * math.e]) or a
        w = link_value(Link(Op.RATE, 2, 0, 1, 0.0), [a, b])
        ends = [sorted([x, rng.choice([x, number(), math.inf])]) for x in (a, b)]
        least, most = cones.image(Op.RATE, 0.0, *ends[0], *ends[1])
        assert least <= w - 1e-11 * a and w + 1e-11 * a <= most
        s, t = cones.support(Op.RATE, 0.0, *rng.choice([(a, b), (number(), number())]))
        assert w + 1e-11 * a <= s * a + t * b


x = [ggp.Variable(f"x{i}", 0, 9) for i in range(8)]
y = [ggp.Variable(f"y{i}", -9, 9) for i in range(8)]


@pytest.mark.parametrize("seed", range(30))
def test_a_cone_keeps_a_point_on_its_surface(seed):
    rng = random.Random(seed)
    s, t = x[0], rng.choice(x[:2])
    point = {v: rng.uniform(0, 9) for v in x[:2]} | {v: rng.uniform(-9, 9) for v in y}
    squares = sum(rng.uniform(0.1, 5) * rng.choice([v, v - 1]) ** 2 for v in y[: rng.randint(1, 5)])
    squares += rng.choice([0, 2])
    right = above(exact(squares / (s * t), point)) * s * t
    case = Planted(
        ggp.Problem(minimize=s, subject_to=[rng.choice([squares <= right, right >= squares])]), point
    )
    formulator = case.formulator()
    before, mixed = len(formulator.plain.form.steps), formulator.mixed()
    assert len(mixed.form.steps) > before
    box = node_around(mixed, columns := case.columns(mixed), rng)
    assert box.propagate()
    assert_holds(box, mixed.form, columns)


CONVEX = {
    "means": (4, dict(maximize=sum((x[i] * x[i + 4]) ** 0.5 for i in range(4)), subject_to=[sum(x) <= 8])),
    "square over linear": (
        8,
        dict(
            minimize=sum(b**2 / a for a, b in zip(x, y, strict=True)), subject_to=[sum(x) <= 8, sum(y) <= -8]
        ),
    ),
    "norms": (2 * 8**0.5, dict(minimize=sum(ggp.norm([b - c for b in y]) for c in (-1, 1)))),
    "squared cone": (
        1,
        dict(minimize=3 * x[0] + sum(y), subject_to=[sum(b**2 for b in y) + 1 <= x[0] ** 2]),
    ),
    "rotated cones": (
        8,
        dict(
            minimize=sum(x[:4]),
            subject_to=[*(y[i] ** 2 <= x[i] * x[i + 4] for i in range(4)), sum(x[4:]) <= 8, sum(y[:4]) <= -8],
        ),
    ),
    "rates": (
        8 * math.log(4.5),
        dict(maximize=sum(a * ggp.log(1 + k / a) for k, a in enumerate(x) if k), subject_to=[sum(x) <= 8]),
    ),
    "powers for a rate": (
        4 * (math.e - 1),
        dict(minimize=sum(a * (ggp.exp(1 / a) - 1) for a in x[:4]), subject_to=[sum(x) <= 4]),
    ),
    "relative entropy": (
        -4 * math.log(2),
        dict(
            minimize=sum(ggp.xlogx(x[i]) - x[i] * ggp.log(x[i + 4]) for i in range(4)),
            subject_to=[sum(x[:4]) == 4, sum(x[4:]) <= 8],
        ),
    ),
    "stable log-sum-exp": (math.log(8), dict(minimize=ggp.logsumexp(y) - sum(y) / 8)),
    "log-sum-exp": (math.log(8), dict(minimize=ggp.log(sum(map(ggp.exp, y))) - sum(y) / 8)),
}


@pytest.mark.parametrize("name", CONVEX)
def test_a_convex_model_is_proved_in_a_few_nodes(name):
    value, parts = CONVEX[name]
    result = ggp.solve(ggp.Problem(**parts), node_limit=30)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(value, rel=1e-4)
