"""The papers' problems solve, as published and in other units and orders."""

import random

import pytest

import ggp
from ggp.testing import papers

CASES = list(papers())


def disguised(case):
    rng = random.Random(case.name)
    variables = {}
    for name, ends in rng.sample(list(case.bounds.items()), len(case.bounds)):
        unit = 10 ** rng.uniform(-3, 3)
        variables[name] = ggp.Variable(name, *(None if end is None else end / unit for end in ends)), unit
    objective, rows = case.formulas(ggp, **{name: unit * x for name, (x, unit) in variables.items()})
    scaled = []
    for row in rng.sample(rows, len(rows)):
        weight = 10 ** rng.uniform(-4, 4)
        scaled.append(ggp.Constraint(weight * row.body, *(weight * side for side in row.interval)))
    # Variables are numbered by first appearance, so a term of weight zero shuffles them.
    order = 0 * sum(x for x, _ in variables.values())
    return ggp.Problem(minimize=order + objective, subject_to=scaled)


@pytest.mark.parametrize("build", [lambda case: case.core(), disguised], ids=["published", "disguised"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_solves(case, build):
    result = ggp.solve(build(case), node_limit=200_000)
    if case.optimum is None:
        assert result.status == "infeasible"
        return
    assert result.status == "optimal"
    assert result.objective == pytest.approx(case.optimum, rel=2e-4, abs=2e-6)
    assert result.bound <= case.optimum + 1e-6 * abs(case.optimum) + 1e-9
