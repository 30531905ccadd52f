"""The exact signs of denominators hold at every feasible point."""

import random
from itertools import product

import pytest

import ggp
from ggp._form.canonical import Canonical
from ggp._form.signs import denominator_signs
from planted import above, below, exact

TERMS = [
    lambda x, y: x,
    lambda x, y: x * y,
    lambda x, y: x**2,
    lambda x, y: y**3,
    lambda x, y: abs(x) ** 0.7,
    lambda x, y: 1 / (5 + y),
    lambda x, y: ggp.exp(x),
    lambda x, y: ggp.log(4 + y),
    lambda x, y: ggp.sin(x),
    lambda x, y: ggp.maximum(x, y),
    lambda x, y: ggp.minimum(x, y),
]


@pytest.mark.parametrize("seed", range(5))
def test_a_sign_holds_at_the_corners_and_inside(seed):
    rng, shown = random.Random(seed), 0
    for _ in range(60):
        ends = [sorted(rng.sample([-3, -1, -0.1, 0, 0.3, 1, 2], 2)) for _ in "xy"]
        x, y = (ggp.Variable(name, *pair) for name, pair in zip("xy", ends, strict=True))
        body = sum(rng.choice([1, -1, 0.5, -2]) * term(x, y) for term in rng.sample(TERMS, rng.randint(1, 2)))
        grid = [{x: a, y: b} for a, b in product(*([*pair, sum(pair) / 2] for pair in ends))]
        values = sorted(exact(body, point) for point in grid)
        # The pole lies a rounding error to either side of the least or the greatest feasible value.
        rows = [2 * body <= 2 * above(values[4])] * rng.randint(0, 1)
        feasible = [value for value in values if not rows or value <= above(values[4])]
        pole = rng.choice([below, above])(rng.choice([feasible[0], feasible[-1]]))
        canonical = Canonical(ggp.Problem(minimize=x + y + 1 / (body - pole), subject_to=rows))
        last = len(canonical.atoms) - 1
        if pole and (side := denominator_signs(canonical).get(last)):
            shown += 1
            assert all(side[0] <= value - pole <= side[1] for value in feasible)
    assert shown >= 10
