"""The log form goes first only where it leaves far less to branch on than the variables themselves."""

import math
import random

import pytest

import ggp
from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulator


def interfering_links(count):
    """The best product of rates. Each of the few variables has a wide range, and is in many ratios."""
    rng, power = random.Random(0), [ggp.Variable(f"p{i}", 1e-4, 1) for i in range(count)]
    noise = [1e-3 + sum(rng.uniform(0.01, 0.1) * q for q in power if q is not p) for p in power]
    signal = [rng.uniform(0.4, 0.6) * p for p in power]
    pairs = list(zip(signal, noise, strict=True))
    return ggp.Problem(
        maximize=math.prod((n + s) / n for s, n in pairs), subject_to=[s / n >= 0.1 for s, n in pairs]
    )


def growth(periods):
    """Spend or invest. Nearly every row has a sum on its larger side, and capital has no upper bound."""
    capital = [ggp.Variable(f"k{t}", 1) for t in range(periods + 1)]
    spent = [ggp.Variable(f"c{t}", 1) for t in range(periods)]
    rows = [capital[t + 1] == capital[t] + 0.3 * capital[t] ** 0.75 - spent[t] for t in range(periods)]
    utility = sum(0.97**t * c**0.1 for t, c in enumerate(spent))
    return ggp.Problem(maximize=utility, subject_to=[capital[0] <= 15, capital[-1] >= 30, *rows])


@pytest.mark.parametrize("problem", [interfering_links(4), growth(20)], ids=["links", "growth"])
def test_a_model_with_about_as_many_ratios_as_variables_is_searched_in_its_variables(problem):
    assert not Formulator(Canonical(problem)).is_nearly_convex
    assert ggp.solve(problem, node_limit=3000).status == "optimal"
