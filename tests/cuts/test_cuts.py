"""No root cut loses a feasible point."""

import math
import random
from itertools import product

import numpy as np
import pytest

import ggp
from ggp._cuts import root
from ggp._cuts.switches import Switches
from ggp._kernel.watch import Watch
from ggp._search import tree_search
from planted import Planted, assert_holds, planted


def fixed_charges(seed):
    """A production plan with set-ups, whole batches and curved costs, and many of its feasible points."""
    rng = random.Random(seed)
    unit = rng.choice([1.0, 1.0, 2.0**-10, 2.0**12])
    demands, most = [rng.randint(1, 9) * unit for _ in range(4)], rng.choice([12, 20, 64]) * unit
    made = [ggp.Variable(f"made{t}", 0) for t in range(4)]
    stock = [ggp.Variable(f"stock{t}", -2 * unit, 40 * unit) for t in range(4)]
    on = [ggp.Variable(f"on{t}", 0, 1, integer=True) for t in range(4)]
    trucks = ggp.Variable("trucks", -1, 9, integer=True)
    rows = [made[t] <= most * on[t] for t in range(4)]
    rows += [(stock[t - 1] if t else 0) + made[t] - stock[t] == demands[t] for t in range(4)]
    rows.append(made[0] + made[2] <= 7 * unit * (trucks + 1))
    curve = rng.choice([lambda x: x**2, lambda x: -ggp.log(1 + x), lambda x: ggp.sqrt(x), lambda x: x**3 / 9])
    costs = [rng.uniform(5, 30) * on[t] + curve(made[t] / unit) + stock[t] / unit for t in range(4)]
    problem, cases = ggp.Problem(minimize=sum(costs) + 6 * trucks, subject_to=rows), []
    for switches, _ in product(product([0, 1], repeat=4), range(6)):
        point, level = {}, 0.0
        for t, switch in enumerate(switches):
            exact = sum(demands[t : rng.randint(t, 4)]) - level - rng.choice([0, 2 * unit])
            amount = switch * min(max(rng.choice([exact, exact, most, 7 * unit]), 0.0), most)
            level += amount - demands[t]
            point |= {made[t]: amount, stock[t]: level, on[t]: switch}
        point[trucks] = math.ceil((point[made[0]] + point[made[2]]) / (7 * unit)) - 1
        if all(v.interval[0] <= x <= v.interval[1] for v, x in point.items()):
            cases.append(Planted(problem, point))
    return cases


@pytest.mark.parametrize("seed", range(12))
def test_rounds_of_cuts_raise_the_bound_and_keep_every_plan(seed):
    cases = fixed_charges(seed)
    mixed = cases[0].formulator().mixed()
    stronger, before, after = root.with_cuts(mixed, lambda: None, Watch())
    assert stronger.form.size > mixed.form.size
    assert before < after <= min(case.value for case in cases) + 1e-9
    for case in cases:
        columns = case.columns(stronger)
        assert np.all((stronger.lower - 1e-9 <= columns) & (columns <= stronger.upper + 1e-9))
        assert np.all(columns[mixed.form.size :] <= stronger.form.upper[mixed.form.size :])


def test_cuts_at_any_point_keep_the_planted_points():
    groups = [fixed_charges(seed) for seed in range(10)]
    groups += [[planted("integer", seed, bounded=seed % 3 > 0)] for seed in range(100)]
    rng, count = np.random.default_rng(0), 0
    for cases in groups:
        mixed = cases[0].formulator().mixed()
        form, points = mixed.form, np.array([case.columns(mixed) for case in cases])
        switches = Switches(form, mixed.lower, mixed.upper, lambda: None)
        ranges = np.clip([switches.lower, switches.upper], -50, 50)[:, : form.real]
        for _ in range(3):
            shares = rng.choice([0, 1, *rng.random(3)], form.real)
            point = form.matrix @ (ranges[0] + shares * (ranges[1] - ranges[0])) + form.offset
            cuts = root.separate(form, switches, point)
            count += len(cuts.sides)
            assert np.all(cuts.matrix @ points[:, : form.real].T <= cuts.sides[:, None] + 1e-12)
        assert_holds(root._box(form, switches, cuts.take(np.zeros(0, int)), Watch()), form, points[0])
    assert count > 200


@pytest.mark.parametrize("seed", range(6))
def test_a_restart_with_cuts_reaches_the_same_optimum_and_resumes(seed, monkeypatch, tmp_path, capsys):
    problem = fixed_charges(seed)[0].problem
    plain = ggp.solve(problem, rel_gap=1e-6)
    monkeypatch.setattr(tree_search, "HARD", -1.0)
    options = dict(rel_gap=1e-6, checkpoint=tmp_path / "plan.ggp", verbose=True)
    ggp.solve(problem, node_limit=1, **options)
    assert "cuts" in capsys.readouterr().out
    resumed = ggp.solve(problem, **options)
    assert "The form has changed" not in capsys.readouterr().out
    assert (resumed.status, resumed.rigorous) == ("optimal", True)
    assert resumed.objective == pytest.approx(plain.objective, rel=2e-6)
