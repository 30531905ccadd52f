"""Narrowing log-ratios keeps every point below the cutoff, and closes the gap of models without bounds."""

import random
import re

import numpy as np
import pytest

import ggp
from designs import design
from ggp._dual.asymptotes import clearance
from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulator
from ggp._kernel.box import Box
from ggp._relax.log_ratios import RatioRelaxation


@pytest.mark.parametrize("threads", [1, 3])
def test_narrowing_keeps_a_point_below_the_cutoff(threads):
    narrowed = finite = 0
    for seed in range(40):
        case, rng = design(seed), random.Random(seed)
        formulation = case.formulator().presolved
        if not formulation.nonconvex:
            continue
        form, unknowns = formulation.form, formulation.unknowns(case.point)
        columns, box, upper = form.graph.values(unknowns), Box(form.graph), formulation.upper.copy()
        upper[form.objective] = columns[form.objective] + rng.choice([1e-8, 1e-3, 0.3])
        assert box.reset(formulation.lower, upper) and box.propagate()
        before, relaxation = np.array(box.ranges()), RatioRelaxation(formulation, box, threads)
        # The best point is elsewhere, so that slices pass over this one.
        relaxation.set_focus(unknowns + np.array([rng.gauss(0, 1) for _ in unknowns]))
        for depth in (0, 0, 0, 1):
            bound = relaxation.solve(depth, 60.0).bound
            lower, upper = box.ranges()
            assert bound <= columns[form.objective] + 1e-9
            assert (lower - 1e-9 <= columns).all() and (columns <= upper + 1e-9).all()
        finite += bound > -np.inf
        narrowed += (np.array(box.ranges()) != before).any()
    assert min(narrowed, finite) > 20


def test_the_asymptotes_clearance_holds_for_every_multiplier_in_its_range():
    rng = np.random.default_rng(0)
    for _ in range(300):
        least = rng.random(4) * rng.choice([0.0, 1e-9, 1.0, 50.0], 4)
        most = least + rng.random(4) * rng.choice([0.0, 0.1])
        p, q, rising, falling = least + rng.random(4) * (most - least)
        t, a = rng.normal(0, 4, 2)
        total = p * t - q * np.exp(t) + rising * a - (rising + falling) * np.logaddexp(0, a)
        assert total <= -clearance(1, 1, least, most) + 1e-12


def test_design_models_are_proved_and_never_bounded_past_their_point():
    proved = 0
    for seed in range(25):
        case = design(seed)
        result = ggp.solve(case.problem, node_limit=300)
        assert result.rigorous and result.bound <= case.value * (1 + 1e-9)
        proved += result.status == "optimal"
    assert proved >= 23


def test_an_unbounded_relaxation_names_few_bounds_and_their_sides():
    core, fan, speed = (ggp.Variable(name, positive=True) for name in ("core", "fan", "speed"))
    problem = ggp.Problem(minimize=core * fan * (speed + 1 / speed), subject_to=[core + fan >= 1])
    result = ggp.solve(problem, node_limit=3, abs_gap=0.0)
    assert result.status == "node_limit" and "speed" not in result.reason
    assert "core (lower, above 0)" in result.reason and "fan (lower, above 0)" in result.reason


def test_a_bound_that_rests_on_a_token_range_names_that_range():
    core, fan, speed = (ggp.Variable(name, positive=True) for name in ("core", "fan", "speed"))
    rows = [core + fan >= 1, core * fan >= 1e-30 * speed]
    problem = ggp.Problem(minimize=core * fan * (speed + 1 / speed), subject_to=rows)
    formulation = Formulator(Canonical(problem)).geometric
    box, upper = Box(formulation.form.graph), formulation.upper.copy()
    upper[formulation.form.objective] = 0.0
    assert box.reset(formulation.lower, upper) and box.propagate()
    relaxation = RatioRelaxation(formulation, box)
    relaxation.set_focus(np.zeros(3))
    bounds = [relaxation.solve(0, 60.0).bound for _ in range(3)]
    assert -80 < max(bounds) < -60
    assert {(problem.variables[j].name, end) for j, end in relaxation.needed} == {("core", 0), ("fan", 0)}


def test_a_result_at_a_limit_says_how_much_better_a_point_can_be():
    stopped = (ggp.solve(design(seed).problem, node_limit=1, rel_gap=1e-9) for seed in range(40))
    result = next(r for r in stopped if r.status == "node_limit" and r.objective and r.bound > 0)
    stated = float(re.search(r"no other is better by more than (\S+)%", result.reason)[1]) / 100
    assert 1 <= stated / (1 - result.bound / result.objective) <= 1.02
    assert "bounds on" not in result.reason
