"""What the rounding margins assume of the compiler, the C library and NumPy. A wheel's build runs this."""

import math
import random
import sys

import mpmath
import numpy as np
import pytest

from ggp._form.form import ROUNDING, Builder, Op
from ggp._intervals.arithmetic import LIBRARY
from ggp._kernel import curves

mp = mpmath.mp.clone()
mp.dps = 40


def wide(rng):
    return 10 ** rng.uniform(-1, 1) if rng.random() < 0.5 else 10 ** rng.uniform(-90, 90)


def signed(rng):
    return rng.choice([-1, 1]) * wide(rng)


def modest(rng):
    return rng.choice([-1, 1]) * 10 ** rng.uniform(-8, 1.4)


# (link, exponent, exact function, NumPy's, a random argument)
FUNCTIONS = [
    (Op.EXP, 0, mp.exp, np.exp, lambda rng: 25 * modest(rng)),
    (Op.LOG, 0, mp.log, np.log, lambda rng: rng.choice([wide(rng), 1 + 0.01 * modest(rng)])),
    (Op.SIN, 0, mp.sin, np.sin, lambda rng: rng.choice([4e4 * modest(rng), rng.randint(1, 999) * math.pi])),
    (
        Op.COS,
        0,
        mp.cos,
        np.cos,
        lambda rng: rng.choice([4e4 * modest(rng), rng.randint(1, 999) * math.pi / 2]),
    ),
    (Op.POWER, 0.37, lambda x: x**0.37, lambda x: x**0.37, wide),
    (Op.POWER, -2.9, lambda x: x**-2.9, lambda x: x**-2.9, wide),
    (Op.TANH, 0, mp.tanh, np.tanh, modest),
    (Op.ATAN, 0, mp.atan, np.arctan, signed),
    (Op.ASINH, 0, mp.asinh, np.arcsinh, signed),
    (Op.ASIN, 0, mp.asin, np.arcsin, lambda rng: math.sin(modest(rng))),
    (Op.ACOSH, 0, mp.acosh, np.arccosh, lambda rng: 1 + rng.choice([wide(rng), abs(modest(rng))])),
    (Op.ERFC, 0, mp.erfc, np.vectorize(math.erfc), modest),
    (
        Op.SOFTPLUS,
        0,
        lambda x: mp.log1p(mp.exp(x)),
        lambda x: np.logaddexp(x, 0),
        lambda rng: 9 * modest(rng),
    ),
]


@pytest.mark.parametrize(
    ("op", "p", "exact", "vector", "draw"), FUNCTIONS, ids=[f[0].name for f in FUNCTIONS]
)
def test_a_library_function_is_well_within_the_margin(op, p, exact, vector, draw):
    rng = random.Random(0)
    points = [draw(rng) for _ in range(300)]
    for x, from_numpy in zip(points, vector(np.array(points)).tolist(), strict=True):
        true = exact(mp.mpf(x))
        assert abs(curves.value(op, p, x) - true) <= 0.5 * ROUNDING * abs(true), x
        assert abs(from_numpy - true) <= 0.75 * LIBRARY * abs(true), x


def test_a_product_is_rounded_before_it_is_added():
    """A fused multiply-add, or a wider register, would keep the last bits of the square."""
    x = 1 + 2.0**-30
    builder = Builder(1)
    form = builder.freeze(builder.sum([(0, x)], -(1 + 2.0**-29)))
    assert form.graph.values([x])[form.objective] == 0


def test_each_operation_rounds_as_pythons_does():
    rng = random.Random(0)
    for x in (rng.uniform(0, 3) for _ in range(500)):
        assert curves.slope(Op.ATAN, 0, x) == 1 / (1 + x * x)
        assert curves.value(Op.POWER, 3, x) == x * x * x


def test_infinities_and_subnormal_numbers_survive():
    """Fast-math assumes the first away, and makes the whole process flush the second to zero."""
    assert curves.image(Op.LOG, 0, 0.0, math.inf) == (-math.inf, math.inf)
    assert curves.support(Op.EXP, 0, -1, 0.0, math.inf, 1.0)[1] == -math.inf
    assert curves.value(Op.POWER, 2, 1e-160).hex() != "0x0.0p+0"
    assert (sys.float_info.min / 4).hex() == "0x0.4000000000000p-1022"
