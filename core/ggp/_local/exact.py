"""The objective and the dualised equalities as they are, with no condensation, read at y = log x."""

from __future__ import annotations

import numpy as np

from ggp._form.canonical import Canonical, accumulate
from ggp._form.lifting import Lifting
from ggp._local.program import Program
from ggp._subsolvers.protocols import Vector


class Exact:
    """Function 0 is the minimised objective less its constant. The others are the equalities' residuals."""

    def __init__(self, canonical: Canonical, program: Program) -> None:
        lifting = Lifting(canonical)
        rows = [canonical.rows[i] for i in program.equalities]
        bodies = [{m: c for m, c in canonical.objective.items() if m}]
        bodies += [accumulate(dict(row.terms), {(): row.upper}, -1.0) for row in rows]
        columns = [lifting.builder.sum(*lifting.affine(terms), own=True) for terms in bodies]
        lifting.builder.stated = dict.fromkeys(columns)
        form = lifting.freeze()
        self._columns = [form.position[column] for column in columns]
        self._tape, self._program = form.new_tape(), program

    def values(self, y: Vector) -> Vector:
        return self._tape.values(self._program.point(y))[self._columns]

    def read(self, y: Vector) -> tuple[Vector, np.ndarray, np.ndarray, Vector]:
        """The values, and the Jacobian in y as (function, unknown, entry) triples."""
        x = self._program.point(y)
        values = self._tape.values(x)[self._columns]
        entries, unknowns, ends = self._tape.gradients(self._columns)
        return values, np.repeat(np.arange(len(values)), np.diff(ends)), unknowns, entries * x[unknowns]

    def lagrangian(self, y: Vector, multipliers: Vector, penalties: Vector) -> tuple[float, Vector]:
        """f + multipliers @ h + penalties @ h**2, and its gradient."""
        values, functions, unknowns, entries = self.read(y)
        h = values[1:]
        weights = np.concatenate([[1.0], multipliers + 2 * penalties * h])
        gradient = np.bincount(unknowns, weights[functions] * entries, minlength=len(y))
        return float(values[0] + (multipliers + penalties * h) @ h), gradient.astype(float)

    def sizes(self, y: Vector) -> Vector:
        """How much each function changes when the variables change by their own size."""
        values, functions, _, entries = self.read(y)
        slopes = np.sqrt(np.bincount(functions, entries**2, minlength=len(values)))
        return np.nan_to_num(np.maximum(slopes, np.abs(values)), nan=0.0, posinf=0.0)
