"""For a long sum in a few variables: sample the box on the tape, and descend from the best samples."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ggp._context import Context
from ggp._form.form import INTEGER
from ggp._form.formulation import Formulation
from ggp._kernel.plane import Plane
from ggp._local.data_sums import descended, is_data_sum
from ggp._state.search_state import Ended
from ggp._subsolvers.protocols import Vector

SAMPLES = 40  # for each variable
STEPS = 60
DESCENTS = 3
DECADES = 4.0  # either way from 1, where a variable has no range


def sample_and_descend(context: Context) -> Iterator[Vector]:
    """The judge is slow on such a model, so only a clearly better point is put to it."""
    plain, state = context.formulator.plain, context.state
    if not is_data_sum(plain):
        return
    plane, ranked = Plane(plain.form.new_tape(), plain.lower, plain.upper), []
    try:
        for x in [plain.centre(), *_samples(plain)]:
            ranked.append((plane.value(x), x))
            if not len(ranked) % SAMPLES:
                state.check_time()
        ranked.sort(key=lambda pair: pair[0])
        ranked[0] = _stepped(plain, plane, *ranked[0])
        for start in [*context.starts, *(x for _, x in ranked[:DESCENTS])]:
            value, x = descended(plain, plane, start, state.check_time)
            if value < state.incumbent.target or value == state.incumbent.value == math.inf:
                yield x
    except Ended:
        if state.incumbent.point is None:
            yield min(ranked, key=lambda pair: pair[0])[1]
        raise


def _stepped(plain: Formulation, plane: Plane, value: float, x: Vector) -> tuple[float, Vector]:
    """Random steps that grow after a gain, so that a limit during the first descent leaves a fair point."""
    rng, radius, count = np.random.default_rng(0), 0.3, len(x)
    free = plain.form.flags[:count] & INTEGER == 0
    for _ in range(STEPS):
        step = radius * free * np.abs(x) * rng.normal(size=count)
        trial = np.clip(x + step, plain.lower[:count], plain.upper[:count])
        if (found := plane.value(trial)) < value:
            value, x, radius = found, trial, 1.6 * radius
        radius *= 0.9
    return value, x


def _samples(plain: Formulation) -> Vector:
    """Half of them are uniform in a finite range. The others are spread over the orders of magnitude."""
    count, rng = plain.form.variables, np.random.default_rng(0)
    lower, upper, shape = plain.lower[:count], plain.upper[:count], (SAMPLES * count, count)
    bounded, origin = upper - lower < 1e20, np.clip(0.0, lower, upper)
    width = np.where(bounded, upper - lower, 10.0**DECADES)
    decades = rng.uniform(0, 1, shape) * np.where(bounded & (width < 10**DECADES), 1, 2) * DECADES
    ways = np.where(origin == lower, 1.0, np.where(origin == upper, -1.0, rng.choice([-1.0, 1.0], shape)))
    points = origin + ways * width * 10.0**-decades
    uniform = np.where(bounded, lower, 0.0) + width * rng.uniform(0, 1, shape)
    points[::2] = np.where(bounded, uniform, points)[::2]
    points = np.clip(points, lower, upper)
    return np.where(plain.form.flags[:count] & INTEGER != 0, np.round(points), points)
