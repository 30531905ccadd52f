import mpmath
import numpy as np
import pytest

import ggp
from ggp._intervals.arithmetic import Interval
from ggp._intervals.extension import Extension

# Each takes a variable and the module, ggp or mpmath, that supplies its functions.
FUNCTIONS = [
    lambda x, m: x**3 - 0.1 * x**2 + x**-2,
    lambda x, m: 1 / (x - 0.25) - x**-3,
    lambda x, m: m.sin(3 * x) * m.cos(x * x),
    lambda x, m: m.exp(-x) * x - 7,
    lambda x, m: m.log(x) + m.sqrt(x) * x**0.286 - x**-1.7,
    lambda x, m: abs(x - 0.5) * x,
    *(lambda x, m, name=name: getattr(m, name)(x) for name in ("tanh", "atan", "asin", "asinh", "erfc")),
    lambda x, m: m.acosh(x + 1.25),
    lambda x, m: m.floor(x + 0.3) * x,
    lambda x, m: ggp.xlogx(x) if m is ggp else x * m.log(x),
    lambda x, m: ggp.softplus(x) if m is ggp else m.log(1 + m.exp(x)),
    lambda x, m: ggp.logsumexp([x, 1, -x * x]) if m is ggp else m.log(m.exp(x) + m.e + m.exp(-x * x)),
    lambda x, m: ggp.maximum(x, x * x) - ggp.minimum(x, 1) if m is ggp else max(x, x * x) - min(x, 1),
]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_enclosures_hold_exact_values_and_derivatives(function):
    rng, x = np.random.default_rng(0), ggp.Variable("x")
    lo = rng.normal(0, 1, 120) * 10.0 ** rng.integers(-2, 2, 120)
    hi = lo + rng.choice([0, 1e-9, 0.1, 3], 120)
    with np.errstate(all="ignore"):
        ranges = Extension([function(x, ggp)], [x])(Interval(lo, hi)[:, None], order=2)
    checked = 0
    with mpmath.workdps(60):
        for i, t in enumerate(np.clip(lo + (hi - lo) * rng.uniform(-0.5, 1.5, 120), lo, hi).tolist()):
            exact = list(mpmath.diffs(lambda u: function(u, mpmath), mpmath.mpf(t), 2))
            if isinstance(exact[0], mpmath.mpc):
                assert not ranges.defined[i]
                continue
            assert not ranges.undefined[i]
            for value, enclosure in zip(exact[: 3 if ranges.defined[i] else 1], ranges, strict=False):
                assert enclosure.lo[i].item() <= value + 1e-40 and value - 1e-40 <= enclosure.hi[i].item()
                checked += 1
    assert checked > 100


def test_zero_times_infinity_overflow_and_underflow():
    with np.errstate(all="ignore"):
        zero = Interval.point(0.0) * Interval(-np.inf, np.inf)
        small, large = (Interval.point(v) * Interval.point(v) for v in (1e-200, 1e200))
    assert (zero.lo, zero.hi) == (0, 0)
    assert small.lo == 0 < small.hi
    assert large.lo < large.hi == np.inf
