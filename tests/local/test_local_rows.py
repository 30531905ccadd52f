"""Condensation and cuts lie on the right sides of the rows."""

import numpy as np
import pytest

import ggp
from ggp._form.canonical import Canonical
from ggp._local.program import Program
from ggp._local.ratios import Posynomials
from ggp._model.evaluate import evaluate


@pytest.mark.parametrize("seed", range(10))
def test_a_tangent_touches_and_is_nowhere_above(seed):
    """For a numerator this makes a cut valid. For a denominator it keeps condensed points feasible."""
    rng = np.random.default_rng(seed)
    sums = [{tuple(enumerate(rng.normal(size=3))): rng.lognormal() for _ in range(k)} for k in (1, 2, 6)]
    posynomials, y = Posynomials(sums, 3), rng.normal(size=3)
    tangent = posynomials.tangent(y)
    direct = [sum(c * np.exp(sum(e * y[j] for j, e in m)) for m, c in terms.items()) for terms in sums]
    assert np.exp(tangent.value) == pytest.approx(direct)
    for step in rng.normal(size=(100, 3)) * np.logspace(-4, 2, 100)[:, None]:
        assert (posynomials.values(y + step) >= tangent.value + tangent.slope @ step - 1e-11).all()


@pytest.mark.parametrize("seed", range(20))
def test_the_ratios_hold_exactly_where_the_row_does(seed):
    x, y = ggp.Variable("x", 0), ggp.Variable("y", 0)
    body = (x - y + 1) ** 3 * (x + 2) - ggp.sqrt(x + y) + x / (x + y) + ggp.maximum(x, y) + abs(x - 2)
    point = dict(zip((x, y), np.random.default_rng(seed).lognormal(size=2), strict=True))
    for margin in (1e-3, -1e-3):
        problem = ggp.Problem(subject_to=[body <= evaluate(body, point) + margin])
        program = Program(Canonical(problem), point, dualise=False, objective=False)
        assert (program.rows.violation(program.start) < 1e-12) == (margin > 0)
