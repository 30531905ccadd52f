"""Models with a few variables and a term for each of many data points. The tape alone serves them."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ggp._form.formulation import Formulation
from ggp._kernel.plane import Plane
from ggp._local.slsqp import minimised
from ggp._subsolvers.protocols import Vector

FEW_VARIABLES = 8
LINKS_EACH = 100  # for each variable: from here a linear program costs far more than it gains at a node
MOST_ROUNDS = 6


def is_data_sum(plain: Formulation) -> bool:
    form = plain.form
    return 0 < form.variables <= FEW_VARIABLES and len(form.links) >= LINKS_EACH * form.variables


@np.errstate(all="ignore")  # a sample may be where the terms overflow
def descended(plain: Formulation, plane: Plane, x: Vector, check: Callable[[], None]) -> tuple[float, Vector]:
    """(objective, point) after local solves from x. The objective is infinite if a row is not met."""
    value = plane.value(x)
    for _ in range(MOST_ROUNDS):
        if (moved := minimised(plain, x, check)) is None:
            break
        before, after = value, plane.value(moved)
        if after <= before:
            value, x = after, moved
        if before < math.inf and not before - after > 1e-7 * abs(before):
            break
    return value, x


@np.errstate(all="ignore")
def prices(plain: Formulation, x: Vector) -> list[tuple[int, float]]:
    """Multipliers of the rows that are active at x, fitted to stationarity by least squares."""
    form, tape, count = plain.form, plain.form.new_tape(), len(x)
    values, rows = tape.values(x), np.array(form.rows, dtype=int)
    room = np.minimum(values[rows] - form.lower[rows], form.upper[rows] - values[rows])
    rows = rows[np.argsort(room / (np.abs(values[rows]) + 1e-300))[: 4 * count]]
    data, indices, ends = tape.gradients([form.objective, *rows.tolist()])
    slopes = np.zeros((1 + len(rows), count))
    slopes[np.repeat(np.arange(len(slopes)), np.diff(ends)), indices] = data
    slopes *= np.minimum(np.abs(x), np.minimum(x - form.lower[:count], form.upper[:count] - x))
    if not (np.abs(slopes) < 1e100).all():
        return []
    near = 1e-5 * np.abs(slopes[1:]).sum(axis=1)
    at_lower, at_upper = values[rows] - form.lower[rows] < near, form.upper[rows] - values[rows] < near
    active = at_lower | at_upper
    fitted = np.zeros(len(rows))
    fitted[active] = np.linalg.lstsq(slopes[1:][active].T, -slopes[0], rcond=None)[0]
    kept = (at_upper & (fitted > 0)) | (at_lower & (fitted < 0))
    return list(zip(rows[kept].tolist(), fitted[kept].tolist(), strict=True))
