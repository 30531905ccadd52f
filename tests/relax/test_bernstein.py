"""The Bernstein test never discards a box with a feasible point, and does discard others."""

import itertools
import math

import numpy as np
import pytest

import ggp
from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulator
from ggp._kernel.box import Box
from ggp._relax.bernstein import BernsteinTest


def planted(seed):
    """Dense polynomial rows that hold exactly at a point: all numbers are small dyadic fractions."""
    rng = np.random.default_rng(seed)
    point = rng.integers([1, -8, -8, 0], 9) / 4
    x = [ggp.Variable(f"x{i}", lower, 3) for i, lower in enumerate([0, -3, -3, -1])]
    rows = []
    for _ in range(rng.integers(1, 4)):
        powers = list(itertools.product([0, 2, 4], range(3), range(2), range(3)))
        weights = rng.integers(1, 9, len(powers)) * rng.choice([-1, 1], len(powers))

        def polynomial(at, weights=weights, powers=powers):
            terms = (int(c) * math.prod(map(pow, at, p)) for c, p in zip(weights, powers, strict=True))
            return (at[2] + 4) * sum(terms)

        level = float(polynomial(point))
        rows.append(
            ggp.Constraint(polynomial(x), *[(level, level), (level, None), (None, level)][rng.integers(3)])
        )
    problem = ggp.Problem(minimize=sum(x), subject_to=rows)
    return Formulator(Canonical(problem)).mixed(), point, rng


def discards(formulation, low, high):
    lower, upper = formulation.lower.copy(), formulation.upper.copy()
    lower[:4], upper[:4] = np.maximum(low, lower[:4]), np.minimum(high, upper[:4])
    box = Box(formulation.form.graph)
    box.reset(lower, upper)
    return BernsteinTest(formulation.polynomials, box).solve(0, math.inf).bound == math.inf


@pytest.mark.parametrize("seed", range(25))
def test_a_box_round_a_feasible_point_is_kept(seed):
    formulation, point, rng = planted(seed)
    for width in (0.0, 1e-14, 1e-9, 1e-4, 0.1, 2.0):
        for _ in range(4):  # with the point inside, on faces and at corners
            below, above = width * rng.random((2, 4)) * rng.integers(0, 2, (2, 4))
            assert not discards(formulation, point - below, point + above)


def test_most_small_boxes_elsewhere_are_discarded():
    verdicts = []
    for seed in range(10):
        formulation, _, rng = planted(seed)
        corners = rng.uniform(formulation.lower[:4], formulation.upper[:4] - 0.01, (5, 4))
        verdicts += [discards(formulation, corner, corner + 0.01) for corner in corners]
    assert sum(verdicts) > len(verdicts) / 2
