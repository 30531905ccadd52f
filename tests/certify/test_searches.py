"""Asked to rule out a level that a known point reaches, a proof's search keeps that point."""

import math
import random

import numpy as np
import pytest

from designs import design
from ggp._certify.logarithmic import log_form
from ggp._certify.mixed import Mixed
from ggp._certify.ratio_search import RatioSearch
from ggp._certify.script import Script
from ggp._certify.strengthen import strengthen
from ggp._certify.vertex_search import VertexSearch
from ggp._kernel.watch import Watch
from ggp._verify.exact import exact, precise
from ggp._verify.lifting import Lifting
from ggp._verify.replay import Replay


def started(case, logarithmic, rng):
    """The focus is elsewhere, so that slices and splits pass over the known point."""
    script = Script(case.problem)
    script.lifting.add_variables()
    focus = case.point * np.exp([rng.gauss(0, 1) for _ in case.point])
    arguments = case.value * rng.choice([1 + 1e-7, 1.001, 1.3]), focus, Watch(), 1e8
    if logarithmic:
        return RatioSearch(log_form(script, lambda: None), *arguments)
    strengthen(mixed := Mixed(script, lambda: None))
    return VertexSearch(mixed.rounded(), *arguments, math.inf)


@pytest.mark.parametrize("logarithmic", [True, False])
def test_the_bound_stays_below_the_point_and_its_steps_pass(logarithmic):
    bounded = split = 0
    for seed in range(25):
        with precise():
            search = started(case := design(seed), logarithmic, random.Random(seed))
            while not search.is_over and search.nodes < 12:
                search.advance()
            assert not search.is_proved and search.bound <= case.value * (1 + 1e-9)
            if search.bound > 0:
                replay = Replay(Lifting(case.problem, exact(search.bound)))
                for step in search.steps():
                    replay.take(step)
                assert replay.finished
                bounded, split = bounded + 1, split + (replay.leaves > 1)
            search.tree.close()
    assert bounded > 20 and split > 10
