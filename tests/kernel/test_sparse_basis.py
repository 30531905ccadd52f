"""The simplex gives the same answers from sparse factors as from the dense inverse, and as HiGHS."""

import random

import numpy as np
import pytest

import ggp
from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulator
from ggp._kernel import basis
from ggp._kernel.box import Box
from ggp._kernel.envelope import Envelope
from ggp._kernel.relaxation import LinearRelaxation
from ggp._relax.linear import linear_program
from ggp._subsolvers.highs import Highs
from planted import FAMILIES, assert_holds, node_around, planted


def network(seed, count=150):
    """Sparse rows with cycles and products among them, so that the factors fill in and are renewed."""
    rng = random.Random(seed)
    x = [ggp.Variable(f"x{j}", -rng.choice([0, 2]), rng.choice([1, 30])) for j in range(count)]
    rows = []
    for j in range(count):
        a, b, c, d = rng.sample(x, 4)
        body = rng.uniform(0.5, 2) * a - rng.uniform(0.5, 2) * b + rng.choice([0.01, 1.0]) * c * d
        rows.append(body == 0 if j % 3 == 0 else body <= rng.random())
    problem = ggp.Problem(minimize=sum(rng.gauss(0, 1) * v for v in x), subject_to=rows)
    mixed = Formulator(Canonical(problem, lambda: None)).mixed()
    box = Box(mixed.form.graph)
    box.reset(mixed.lower, mixed.upper)
    return mixed.form, box


def least_by_highs(form, box):
    envelope = Envelope(box)
    envelope.outline()
    program = linear_program(form, *box.ranges(), envelope.pool.take())
    return program.cost @ Highs().solve(program, 60).point + form.offset[form.objective]


@pytest.mark.parametrize("seed", range(5))
def test_cold_and_warm_bounds_are_those_of_highs(seed):
    form, box = network(seed)
    assert form.real > basis.DENSE_COLUMNS
    linear, rng = LinearRelaxation(box), np.random.default_rng(seed)
    for _ in range(4):
        assert linear.solve(1) == 0
        assert linear.bound == pytest.approx(least_by_highs(form, box), rel=1e-6)
        lower, upper = box.ranges()
        upper[rng.choice(form.variables, 10)] *= 0.5
        assert box.reset(lower, upper) and box.propagate()


def test_a_singular_start_is_mended():
    _, box = network(0)
    linear = LinearRelaxation(box)
    linear.solve(1)
    bound, rows = linear.bound, linear.active_rows()
    rows[::3] = rows[1::3][0]
    linear.start_from(rows)
    assert linear.solve(1) == 0
    assert linear.bound == pytest.approx(bound, rel=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_sparse_bounds_and_tightening_keep_the_planted_point(family, monkeypatch):
    monkeypatch.setattr(basis, "DENSE_COLUMNS", 0)
    for seed in range(15):
        case = planted(family, seed)
        mixed = case.formulator().mixed()
        columns = case.columns(mixed)
        box = node_around(mixed, columns, random.Random(seed))
        linear, level = LinearRelaxation(box), columns[mixed.form.objective]
        assert box.propagate()
        if linear.solve(5) == 0:
            linear.want_all()
            assert linear.tighten_by_optimising(np.inf)
        assert linear.bound <= level + 1e-9 * (1 + abs(level))
        assert_holds(box, mixed.form, columns)
