"""A relaxation as plain inequalities over the real columns."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from ggp._form.form import Form
from ggp._subsolvers.protocols import Vector

MARGIN = 1e-13  # relative to a row's terms over the box; covers the rounding of a sum of a few hundred
LONGEST = 400  # entries in a row, so that the margin holds
WIDEST = 1e9  # a row with a column beyond this size is left out


class Inequalities(NamedTuple):
    """matrix @ real columns <= sides at every feasible point, exactly as the numbers stand."""

    matrix: csr_array
    sides: Vector

    def take(self, wanted: Any) -> Inequalities:
        return Inequalities(self.matrix[wanted], self.sides[wanted])


def joined(*parts: Inequalities) -> Inequalities:
    matrix = vstack([part.matrix for part in parts], format="csr")
    return Inequalities(matrix, np.concatenate([part.sides for part in parts]))


def inequalities(form: Form, lower: Vector, upper: Vector, cuts: Any) -> Inequalities:
    """Each stated side of a sum, and each of `cuts`, which come from a pool."""
    sums = np.arange(form.real, form.size)
    above, below = sums[np.isfinite(form.upper[sums])], sums[np.isfinite(form.lower[sums])]
    count = len(above) + len(below)
    weights = csr_array(
        (
            np.concatenate([np.ones(len(above)), -np.ones(len(below)), cuts["weights"].ravel()]),
            np.concatenate([above, below, cuts["columns"].ravel()]),
            np.concatenate([np.arange(count), count + 3 * np.arange(len(cuts) + 1)]),
        ),
        shape=(count + len(cuts), form.size),
    )
    sides = np.concatenate([form.upper[above], -form.lower[below], cuts["side"]])
    reach = np.maximum(-lower, upper)[: form.real]
    wide, offset = reach > WIDEST, np.array(form.offset)
    reach = np.where(wide, np.nan, reach)
    # Not form.matrix: there, like terms have already cancelled.
    owners = np.repeat(np.arange(form.size), np.diff(form.start))
    sizes = np.bincount(owners, np.abs(form.coefficient) * reach[form.index], form.size) + np.abs(offset)
    sizes[: form.real] = reach
    sides = sides - weights @ offset + MARGIN * (abs(weights) @ sizes + np.abs(sides))
    matrix = weights @ form.matrix
    lengths = np.diff(matrix.indptr)
    return Inequalities(matrix, sides).take(np.isfinite(sides) & (lengths > 1) & (lengths <= LONGEST))
