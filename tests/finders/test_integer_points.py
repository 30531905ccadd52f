"""Each way to integer points, alone, on a model that it is meant for."""

import math
import random
import threading
from itertools import combinations, permutations

import numpy as np
import pytest

import ggp
from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulator
from ggp._kernel.watch import Watch
from ggp._local.integers import IntegerSearch
from ggp._local.restriction import cover
from ggp._local.whole import WholeSearch
from ggp._model.judge import Judge
from ggp._model.options import Options
from ggp._state.log import Log
from ggp._state.search_state import SearchState


def formulator(problem):
    return Formulator(Canonical(problem, lambda: None))


def quadratic_assignment(count, seed):
    """With the objective in a variable of its own, as model libraries have it."""
    rng, places = random.Random(seed), range(count)
    flow, distance = ([[rng.randint(0, 9) for _ in places] for _ in places] for _ in range(2))
    x = [[ggp.Variable(f"x{i}_{k}", 0, 1, integer=True) for k in places] for i in places]
    pairs, cost = list(combinations(places, 2)), ggp.Variable("cost")
    total = sum(
        flow[i][j] * distance[k][m] * x[i][k] * x[j][m] for i, j in pairs for k, m in permutations(places, 2)
    )
    rows = [sum(line) == 1 for line in [*x, *zip(*x, strict=True)]] + [2 * cost >= 2 * total]
    least = min(sum(flow[i][j] * distance[p[i]][p[j]] for i, j in pairs) for p in permutations(places))
    return ggp.Problem(minimize=cost, subject_to=rows), least


def plants(count, seed):
    """Each demand is met by the few plants that are open, at a yield that falls with the load."""
    rng = random.Random(seed)
    built = [ggp.Variable(f"built{j}", 0, 1, integer=True) for j in range(count)]
    load = [ggp.Variable(f"load{j}", 0, 10) for j in range(count)]
    share = [ggp.Variable(f"share{j}", 0.2, 1) for j in range(count)]
    rows = [r for b, x, s in zip(built, load, share, strict=True) for r in (x <= 10 * b, s + 0.05 * x <= 1)]
    for _ in range(count // 2):
        near = rng.sample(range(count), 4)
        rows += [sum(load[j] * share[j] for j in near) >= 4, sum(built[j] for j in near) <= 3]
    cost = sum(rng.uniform(5, 15) * b + x for b, x in zip(built, load, strict=True))
    return ggp.Problem(minimize=cost, subject_to=rows)


@pytest.mark.parametrize("seed", range(3))
def test_annealing_finds_the_best_assignment(seed):
    problem, least = quadratic_assignment(6, seed)
    plain = formulator(problem).plain
    point = WholeSearch(plain, Watch()).run(np.zeros(plain.form.variables), 5e7)
    verdict = Judge(problem)(point.tolist())
    assert (verdict.violation, verdict.objective) == (0, least)


def test_annealing_gives_no_point_where_there_is_none():
    x, y = (ggp.Variable(name, 0, 9, integer=True) for name in "xy")
    plain = formulator(ggp.Problem(minimize=x * y, subject_to=[x * x + y * y == 21, x + y >= 2])).plain
    assert WholeSearch(plain, Watch()).run(np.zeros(2), 1e6) is None


def test_annealing_leaves_a_continuous_model_alone():
    assert not WholeSearch(formulator(plants(8, 0)).plain, Watch()).applies


@pytest.mark.parametrize("propose", [IntegerSearch.dive, IntegerSearch.restrict])
def test_a_proposal_has_whole_integers_and_meets_the_linear_rows(propose):
    problem = plants(40, 1)
    mixed = formulator(problem).mixed()
    search = IntegerSearch(mixed, SearchState(problem, Options(), threading.Event(), Log(None)))
    point = propose(search, (mixed.lower, mixed.upper))
    whole = point[[v.integer for v in problem.variables]]
    assert whole == pytest.approx(np.round(whole), abs=1e-6)
    form, values = mixed.form, mixed.form.graph.values(point)
    linear = [j for j in form.rows if all(k < form.variables for k, _ in form.entries(j))]
    assert len(linear) > 80
    assert np.all(values[linear] <= form.upper[linear] + 1e-6)


def test_a_cover_leaves_no_product_and_the_next_takes_the_other_side():
    mixed = formulator(plants(12, 0)).mixed()
    form, everything = mixed.form, list(range(mixed.form.size))
    first = cover(form, mixed.lower, mixed.upper, everything)
    second = cover(form, mixed.lower, mixed.upper, first + everything)
    assert first and not set(first) & set(second)
    for chosen in (first, second):
        assert all(link.a in chosen or link.b in chosen for link in form.links if link.w in form.tape)


def pooling(pools, seed, sources=6, markets=8):
    draw = random.Random(seed).uniform
    quality, cost = [draw(1, 5) for _ in range(sources)], [draw(1, 9) for _ in range(sources)]
    share = [[ggp.Variable(f"q{p}_{s}", 0, 1) for s in range(sources)] for p in range(pools)]
    flow = [[ggp.Variable(f"y{p}_{m}", 0, 10) for m in range(markets)] for p in range(pools)]
    rows, profit = [sum(mixture) == 1 for mixture in share], 0
    for m in range(markets):
        price, wanted = draw(8, 14), draw(2, 4)
        paths = [(s, share[p][s] * flow[p][m]) for p in range(pools) for s in range(sources)]
        rows.append(sum((quality[s] - wanted) * path for s, path in paths) == 0)
        profit += sum((price - cost[s]) * path for s, path in paths)
    return ggp.Problem(maximize=profit, subject_to=rows)


@pytest.mark.parametrize("seed", range(4))
def test_two_restrictions_give_a_pooling_network_a_point(seed):
    problem = pooling(3, seed)
    mixed = formulator(problem).mixed()
    search = IntegerSearch(mixed, SearchState(problem, Options(), threading.Event(), Log(None)))
    points = [search.restrict((mixed.lower, mixed.upper)) for _ in range(2)]
    assert any(point is not None for point in points)


def test_a_large_model_has_a_point_after_its_first_node_and_repeats():
    first, second = (ggp.solve(plants(80, 2), node_limit=1) for _ in range(2))
    assert first.objective is not None and math.isfinite(first.bound)
    assert (first.objective, first.bound) == (second.objective, second.bound)
