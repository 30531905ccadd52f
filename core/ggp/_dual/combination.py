"""A cost and some rows, whose weighted sum should leave nothing on the columns that have no range."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ggp._form.form import Form
from ggp._kernel.pool import ROW
from ggp._subsolvers.protocols import Vector

WIDE = 1e7  # beyond this, a finite range does little to absorb a rounding error
BOUND, ANCHOR = (
    -1,
    -3,
)  # the `link` of a row that is an end of a column's range, and of one that is no constraint


class Repaired(NamedTuple):
    """Some multipliers within `radii` of `multipliers`, with valid signs, put no weight on `cleared`.

    Or they put a weight there that is least at a finite end, and those columns then add at least `constant`.
    """

    multipliers: Vector
    radii: Vector
    cleared: NDArray[np.intp]
    constant: float = 0.0


@dataclass(frozen=True, eq=False)
class Combination:
    """sign * `column` (nothing if that is -1) plus multiples of `rows`, within `lower` and `upper`."""

    form: Form
    lower: Vector
    upper: Vector
    column: int
    sign: float
    rows: Any
    wide: float = WIDE
    deadline: float = np.inf

    @cached_property
    def far(self) -> NDArray[np.intp]:
        """The real columns that reach beyond `wide`. They are cleared, unless their weight is firm."""
        return np.flatnonzero(np.maximum(-self.lower, self.upper)[: self.form.real] > self.wide)

    @cached_property
    def signless(self) -> NDArray[np.bool_]:
        """The rows whose multiplier may take either sign at next to no cost: the equalities."""
        lower, upper = (side[self.rows["columns"][:, 0]] for side in (self.lower, self.upper))
        narrow = upper - lower <= 1e-9 * np.minimum(np.abs(upper), 1e100) + 1e-11
        return (self.rows["link"] < 0) & narrow

    def matrices(self) -> tuple[Any, Any]:
        """The rows and then the cost over the real columns, and the sizes of the terms in each entry."""
        from scipy.sparse import csr_array

        count, cost = len(self.rows), self.sign if self.column >= 0 else 0.0
        weights = np.append(self.rows["weights"].ravel(), cost)
        columns = np.append(self.rows["columns"].ravel(), max(self.column, 0))
        starts, shape = np.append(3 * np.arange(count + 1), 3 * count + 1), (count + 1, self.form.size)
        signed, sizes = (csr_array((w, columns, starts), shape=shape) for w in (weights, np.abs(weights)))
        return signed @ self.form.matrix, sizes @ self.form.sizes


def range_rows(form: Form, sides: Vector) -> tuple[Any, Vector]:
    """(rows, multipliers) for the sums' ranges. `sides` is positive at an upper end, negative at a lower."""
    columns = np.arange(form.real, form.size)
    rows = np.zeros(len(columns), dtype=ROW)
    rows["columns"], rows["link"] = columns[:, None], BOUND
    rows["weights"][:, 0] = np.where(sides[columns] < 0, -1.0, 1.0)
    return rows, np.abs(sides[columns])
