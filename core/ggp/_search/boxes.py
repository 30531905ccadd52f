"""Open nodes as rows in the user's variables, and back. Every conversion rounds outward.

A row is a bound on the minimised objective, a depth, the lower ends, and the upper ends.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ggp._form.formulation import Formulation
from ggp._subsolvers.protocols import Vector

Nodes = tuple[Vector, Vector, Vector, Vector]  # lower, upper, bounds and depths, as a frontier deals in them
ROUNDING = 1e-15  # covers one call of exp or log


def to_rows(formulation: Formulation, nodes: Nodes) -> Vector:
    lower, upper, bounds, depths = nodes
    if formulation.logarithmic:
        count = formulation.form.variables
        low, high = lower[:, :count], upper[:, :count]
        lower, upper = lower.copy(), upper.copy()
        lower[:, :count] = np.where(low < -700, 0.0, np.exp(np.clip(low, -700, 700)) * (1 - ROUNDING))
        upper[:, :count] = np.where(high > 700, np.inf, np.exp(np.clip(high, -700, 700)) * (1 + ROUNDING))
    if formulation.reduction is not None:  # a variable that presolve has solved for gets no range
        count, total = formulation.form.variables, formulation.reduction.variables
        ends = np.zeros((len(lower), total)), np.full((len(lower), total), np.inf)
        for whole, part in zip(ends, (lower, upper), strict=True):
            whole[:, formulation.reduction.kept] = part[:, :count]
        lower, upper = np.hstack([ends[0], lower[:, count:]]), np.hstack([ends[1], upper[:, count:]])
    if formulation.log_sign:
        bounds = np.array([formulation.value(bound) for bound in bounds.tolist()])
    return np.column_stack([bounds, depths, lower, upper])


def from_rows(
    formulation: Formulation, rows: Vector, extra: Sequence[int], columns: NDArray[np.int_]
) -> Nodes:
    """Nodes with ranges for `columns`, from rows that have them for the variables and the `extra` columns."""
    lower, upper = (np.tile(side[columns], (len(rows), 1)) for side in (formulation.lower, formulation.upper))
    low, high = np.hsplit(rows[:, 2:].copy(), 2)
    count = formulation.form.variables
    if formulation.reduction is not None:
        kept = [*formulation.reduction.kept, *range(formulation.reduction.variables, low.shape[1])]
        low, high = low[:, kept], high[:, kept]
    if formulation.logarithmic:
        low[:, :count] = np.where(low[:, :count] < 1e-300, -np.inf, _log(low[:, :count], -1.0))
        high[:, :count] = _log(high[:, :count], 1.0)
    _, wanted, given = np.intersect1d(columns, [*range(count), *extra], return_indices=True)
    lower[:, wanted] = np.maximum(lower[:, wanted], low[:, given])
    upper[:, wanted] = np.minimum(upper[:, wanted], high[:, given])
    bounds = np.array([level_below(formulation, bound) for bound in rows[:, 0].tolist()])
    return lower, upper, bounds, np.clip(rows[:, 1], 0, 1e9).astype(int)


def level_below(formulation: Formulation, value: float) -> float:
    """A bound on the form's objective, from one on the problem's."""
    if not formulation.log_sign or value == math.inf:
        return value
    level = min(formulation.level(value), 700.0)
    return level - ROUNDING * (1 + abs(level))


def without_overlaps(rows: Vector, integer: NDArray[np.bool_], pause: Callable[[], None]) -> Vector:
    """Rows of boxes that cover the given ones and share no volume, so that no part is searched twice.

    Nodes that differ in the range of a sum overlap in the variables. So the boxes are parted by planes that
    cut none of them, for as long as there is such a plane, and each group that remains becomes its hull.
    """
    count = len(integer)
    lower, upper = rows[:, 2 : 2 + count], rows[:, 2 + count :]
    group, crowded = np.zeros(len(rows), dtype=int), np.arange(len(rows))
    axis, idle, groups = 0, 0, 1
    while idle < count and len(crowded):
        pause()
        low, high = lower[crowded, axis], upper[crowded, axis]
        if not integer[axis]:
            low, high = _inner(low, high)
        order = np.lexsort((low, group[crowded]))
        crowded, low, high = crowded[order], low[order], high[order]
        new_group = np.diff(group[crowded], prepend=-1) != 0
        # Complex numbers compare by their real part first, so the running maximum restarts with each group.
        keyed = group[crowded].astype(complex)
        keyed.imag = high
        starts = new_group | (low > np.roll(np.maximum.accumulate(keyed).imag, 1))
        part = np.cumsum(starts) - 1
        idle = 0 if starts.sum() > new_group.sum() else idle + 1
        group[crowded], groups = groups + part, groups + part[-1] + 1
        crowded, axis = crowded[np.bincount(part)[part] > 1], (axis + 1) % count
    order = np.argsort(group, kind="stable")
    firsts = np.flatnonzero(np.diff(group[order], prepend=-1))
    least = np.minimum.reduceat(rows[order, : 2 + count], firsts)
    return np.hstack([least, np.maximum.reduceat(upper[order], firsts)])


def _inner(low: Vector, high: Vector) -> tuple[Vector, Vector]:
    """Slightly less than each range, so that neighbours which touch, or were rounded outward, are apart."""
    near, far = np.clip(low, -1e300, 1e300), np.clip(high, -1e300, 1e300)
    scale = 1.0 + np.minimum(np.abs(near), np.abs(far))
    margin = np.clip(1e-3 * (far - near), 0.0, 1e-9 * scale)
    return near + margin, far - margin


def _log(values: Vector, direction: float) -> Vector:
    logs = np.log(np.maximum(values, 1e-300))
    return logs + direction * ROUNDING * (1 + np.minimum(np.abs(logs), 1e3))
