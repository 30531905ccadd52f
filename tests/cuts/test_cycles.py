"""Odd-cycle cuts and the chords of whole squares lose no point, and close gaps that McCormick's leave."""

import random
from itertools import combinations, product

import numpy as np
import pytest

import ggp
from ggp._cuts import root
from ggp._cuts.cycles import odd_cycles
from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulator
from ggp._kernel.watch import Watch


def mixed_form(problem):
    return Formulator(Canonical(problem, lambda: None)).mixed()


def maximum_cut(count, edges, integer=True):
    x = [ggp.Variable(f"x{j}", 0, 1, integer=integer) for j in range(count)]
    return ggp.Problem(minimize=sum(w * (2 * x[a] * x[b] - x[a] - x[b]) for a, b, w in edges))


def test_cuts_cut_off_the_point_and_keep_every_corner_and_inner_point():
    found = 0
    for seed in range(30):
        rng, random_points = random.Random(seed), np.random.default_rng(seed)
        edges = [(a, b, 1) for a, b in combinations(range(7), 2) if rng.random() < 0.5 or b == a + 1]
        mixed = mixed_form(maximum_cut(7, edges, integer=seed % 2 == 0))
        form = mixed.form
        point = random_points.choice([0.0, 0.1, 0.45], form.size)
        point[:7] = random_points.uniform(0.45, 0.55, 7)
        cuts = odd_cycles(form, mixed.lower, mixed.upper, point)
        assert np.all(cuts.matrix @ point[: form.real] > cuts.sides - 0.3)
        for x in [*product([0.0, 1.0], repeat=7), *random_points.random((20, 7))]:
            assert np.all(cuts.matrix @ form.graph.values(x)[: form.real] <= cuts.sides + 1e-14)
        found += len(cuts.sides)
    assert found > 20


def test_cycles_close_the_gap_of_an_odd_ring():
    mixed = mixed_form(maximum_cut(9, [(j, (j + 1) % 9, 1) for j in range(9)]))
    _, before, after = root.with_cuts(mixed, lambda: None, Watch())
    assert (before, after) == pytest.approx((-9, -8))


@pytest.mark.parametrize("ends", [(-1, 1), (-7, 3), (2, 6), (0, 2)])
def test_the_chords_of_a_whole_square_keep_every_value(ends):
    x = ggp.Variable("x", *ends, integer=True)
    form = mixed_form(ggp.Problem(minimize=x**2 - 0.3 * x)).form
    assert np.isfinite(form.lower[form.real :]).sum() == ends[1] - ends[0]
    for value in range(ends[0], ends[1] + 1):
        columns = form.graph.values([value])
        assert np.all((form.lower <= columns) & (columns <= form.upper))


def test_a_ball_that_holds_one_whole_point_is_proved_at_the_root():
    x = [ggp.Variable(f"x{j}", -1, 1, integer=True) for j in range(25)]
    result = ggp.solve(ggp.Problem(maximize=sum(x), subject_to=[sum(v**2 - 0.98 * v for v in x) <= 0]))
    assert (result.status, result.objective) == ("optimal", 0)
    assert result.nodes <= 1
