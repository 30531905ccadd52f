"""Relaxing a model to its nonconvex part keeps every feasible point, at no more cost."""

import math
import random

import numpy as np

import ggp
from ggp._form.canonical import Canonical
from ggp._model.judge import Judge
from ggp._relax.surrogate import Surrogate
from ggp._subsolvers.highs import Highs


def chain(seed, count=14):
    """(problem, a feasible point): rows that tie neighbours, two of them with a sum on the wrong side."""
    rng = random.Random(seed)
    xs = [ggp.Variable(f"x{j}", positive=True) for j in range(count)]
    at = {x: math.exp(rng.uniform(-2, 2)) for x in xs}

    def posynomial(j, terms, value):
        shares = [rng.uniform(0.1, 1) for _ in range(terms)]
        powers = [[(x, rng.uniform(-2, 2)) for x in xs[j : j + 2]] for _ in shares]
        return sum(
            value * share / sum(shares) / math.prod(at[x] ** e for x, e in p) * math.prod(x**e for x, e in p)
            for share, p in zip(shares, powers, strict=True)
        )

    rows = []
    for j in range(count - 1):
        if j < 2:
            rows.append(posynomial(j, 1, 1) <= posynomial(j, 2, 1))
        elif rng.random() < 0.2:
            rows.append(posynomial(j, 1, 2) == posynomial(j, 1, 2))
        else:
            rows.append(posynomial(j, rng.randint(1, 3), 3) <= rng.choice([3, 4, posynomial(j, 1, 3)]))
    cost = rng.choice([0, 5]) + sum(posynomial(j, 2, rng.uniform(1, 3)) for j in range(count - 1))
    problem = ggp.Problem(minimize=cost, subject_to=rows)
    return problem, np.array([at[v] for v in problem.variables])


def test_any_weights_keep_a_feasible_point_at_no_more_cost():
    close = 0
    for seed in range(60):
        (problem, point), rng = chain(seed), np.random.default_rng(seed)
        surrogate, at = Surrogate.of(Canonical(problem)), dict(zip(problem.variables, point, strict=True))
        ranges = tuple(
            np.log(point) + sign * rng.choice([1e-9, 1e-6 if seed % 2 else 2], len(point)) for sign in (-1, 1)
        )
        shares = surrogate.weights(point, ranges, Highs(), 60.0)
        value = Judge(problem)(point.tolist()).objective
        some = rng.random(len(point)) < 0.7
        for weights in (shares, shares * rng.random(len(shares)), rng.random(len(shares))):
            for near in (*surrogate.parts(len(point) - 1), some):
                if (part := surrogate.relaxed(near, weights, ranges)) is None:
                    continue
                verdict = Judge(part)([at[v] for v in part.variables])
                assert verdict.violation < 1e-9 and verdict.objective <= value
                close += verdict.objective > 0.9999 * value
    assert close > 50


def ring(stages):
    """Convex but for one stage, which may buy what it would otherwise make. That is a second valley."""
    size, load = (
        [ggp.Variable(f"{name}{i}", positive=True) for i in range(stages)] for name in ("size", "load")
    )
    bought = ggp.Variable("bought", positive=True)
    rows = [1 + 0.01 * (i % 7) + 0.2 * size[i - 1] ** 0.5 <= load[i] for i in range(stages)]
    rows += [load[i] <= size[i] ** 0.8 for i in range(1, stages)]
    rows += [30 * load[0] <= size[0] ** 0.8 + bought]
    cost = sum(x**0.6 for x in size) + 3 * bought**0.4 + 0.01 / bought
    return ggp.Problem(minimize=cost, subject_to=rows)


def test_a_long_ring_is_proved_from_its_nonconvex_part(capsys, monkeypatch):
    problem = ring(110)
    result = ggp.solve(problem, verbose=True)
    log = capsys.readouterr().out
    assert "variables around the nonconvex rows" in log and "Form:" not in log
    assert result.status == "optimal" and result.rigorous
    monkeypatch.setattr("ggp._strengtheners.nonconvex_part.MANY", math.inf)
    whole = ggp.solve(problem)
    assert whole.status == "optimal" and result.bound <= whole.objective and whole.bound <= result.objective
