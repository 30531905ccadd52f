"""The tree's invariant: each feasible point below the cutoff lies in an open node with a bound below it."""

import math

import numpy as np
import pytest

import ggp
from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulator
from ggp._kernel.watch import Watch
from ggp._model.options import Options
from ggp._worker import Backends, Worker


def rugged(seed, x, sin):
    """(objective, body of a row that must be at most zero), for expressions and for arrays alike."""
    a, b, c = np.random.default_rng(seed).uniform(-1, 1, (3, 4)).tolist()
    waves = sum(a[i] * sin(2 * b[i] * x[i] ** 2 + c[i] * x[i - 1]) for i in range(4))
    objective = waves + 0.3 * sum(c[i] * x[i] * x[i - 1] ** 2 / x[i - 2] for i in range(4))
    return objective, sum(b[i] * x[i] ** 1.5 * x[i - 1] - abs(b[i]) for i in range(4))


@pytest.mark.parametrize("seed", range(30))
def test_open_nodes_cover_every_point_that_beats_the_cutoff(seed):
    whole = seed % 3 == 0
    x = [ggp.Variable(f"x{i}", 1, 4, integer=whole and i < 2) for i in range(4)]
    objective, body = rugged(seed, x, ggp.sin)
    points = np.random.default_rng(seed).uniform(1, 4, (4, 20000))
    points[:2] = points[:2].round() if whole else points[:2]
    values, bodies = rugged(seed, points, np.sin)
    side = float(np.median(bodies))
    cutoff = float(np.quantile(values[bodies < side], 0.05))
    wanted = (bodies < side) & (values < cutoff)

    problem = ggp.Problem(minimize=objective, subject_to=[body <= side])
    points = points[[int(v.name[1]) for v in problem.variables]].T[wanted]
    formulation = Formulator(Canonical(problem)).mixed()
    worker = Worker(formulation, Options(), Backends(), Watch())
    worker.open_root()
    worker.aim(cutoff, -math.inf)
    for nodes in (1, 3, 10, 40):
        worker.run(math.inf, nodes)
        lower, upper, bounds, _ = worker.tree.frontier.export(0, worker.tree.frontier.count)
        inside = ((lower[:, :4] <= points[:, None]) & (points[:, None] <= upper[:, :4])).all(axis=2)
        best = np.where(inside, bounds, math.inf).min(axis=1, initial=worker.tree.floor)
        assert (best <= values[wanted]).all()
