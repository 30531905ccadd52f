"""A bound from repaired multipliers."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ggp._dual.combination import ANCHOR, WIDE, Combination, Repaired
from ggp._form.form import Form
from ggp._kernel.box import Box
from ggp._kernel.certificate import Certificate
from ggp._kernel.watch import now
from ggp._subsolvers.protocols import Vector

FEW_ROWS = 400  # up to here fractions are quicker than sparse factors


def repaired_bound(
    form: Form,
    box: Box,
    certificate: Certificate,
    column: int,
    sign: float,
    rows: Any,
    multipliers: Vector,
    constant: Callable[[Vector, Vector], float] = lambda *_: 0.0,
    wanted: float = -math.inf,
    wide: float = WIDE,
) -> float:
    """A lower bound on sign * column in the box, or on zero if `column` is -1. `certificate` is left with it.

    For multipliers between two vectors, the weighted sum of the rows must be at most -`constant` of those.
    A second method is tried unless the first gives more than `wanted`.
    """
    lower, upper = box.ranges()
    # The kernel applies a real column's range by itself, and a sum's range has only its finite ends.
    first, ranged = rows["columns"][:, 0], rows["link"] < 0
    ends = np.where(rows["weights"][:, 0] * np.where(multipliers < 0, -1, 1) > 0, upper[first], lower[first])
    valid = np.where(ranged, (first >= form.real) & np.isfinite(ends), True) & (rows["link"] != ANCHOR)
    combination = Combination(form, lower, upper, column, sign, rows[valid], wide, box.watch.deadline)
    if not len(combination.far):
        return -math.inf
    given = np.where(combination.signless, multipliers[valid], np.maximum(multipliers[valid], 0.0))

    def proved(repaired: Repaired) -> float:
        y, radii = np.zeros((2, len(rows)))
        y[valid], radii[valid] = repaired.multipliers, repaired.radii
        parts = constant(np.maximum(y - radii, 0.0), y + radii), repaired.constant
        total = sum(parts) - 1e-15 * sum(map(abs, parts))
        return float(certificate.prove_repaired(column, sign, rows, y, radii, repaired.cleared, total))

    methods = [_by_elimination, _by_projection]
    best, bound = None, -math.inf
    for method in methods if np.count_nonzero(given) <= FEW_ROWS else reversed(methods):
        if (repaired := method(combination, given)) is not None and (value := proved(repaired)) > bound:
            best, bound = repaired, value
            if bound > wanted:
                return bound
        if now() > combination.deadline:
            break
    return -math.inf if best is None else proved(best)


def _by_elimination(combination: Combination, multipliers: Vector) -> Repaired | None:
    from ggp._dual.exact import repaired_exactly  # this loads GMP

    return repaired_exactly(combination, multipliers)


def _by_projection(combination: Combination, multipliers: Vector) -> Repaired | None:
    from ggp._dual.projection import repaired_by_projection  # this loads SciPy

    return repaired_by_projection(combination, multipliers)
