"""A form as a nonlinear program, for the nonlinear back end."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ggp._form.form import Form
from ggp._kernel.derivatives import Derivatives
from ggp._subsolvers.protocols import NonlinearProgram, Vector

WIDEST = 64  # unknowns under one link, beyond which a stand-in is cheaper than a dense block of the Hessian
SAME = 1e-11  # a range this narrow, beside its ends, is one value


class Smooth:
    """The stated rows of a form, within a box. Unknowns that the box fixes are constants.

    A program's own unknowns are steps from its start, so that the solver's guesses at scale see no offset:
    first those of the free unknowns, then of the stand-ins, and then any slacks.
    """

    def __init__(self, form: Form, lower: Vector, upper: Vector) -> None:
        self.form, self.lower, self.upper = form, lower, upper
        fixed = is_one_value(lower, upper, 0.0)
        self._free = np.flatnonzero(~fixed)
        self._fixed = 0.5 * np.where(fixed, lower, 0.0) + 0.5 * np.where(fixed, upper, 0.0)
        self._tape = tape = Derivatives(form.graph, form.tape, self._free, self._fixed, WIDEST)
        rows = np.array(form.rows, dtype=int)
        self.rows = rows[np.unique(tape.jacobian_pattern(rows)[0])]
        self._columns = np.concatenate([self.rows, np.array(tape.stood_for, dtype=int)])
        self._goal = tape.jacobian_pattern([form.objective])[1:]
        self._jacobian, (first, second) = tape.jacobian_pattern(self._columns), tape.hessian_pattern()
        missing = np.setdiff1d(np.arange(len(self._free)), first[first == second])
        self._curved, self._hessian = len(first), (np.append(first, missing), np.append(second, missing))
        self._diagonal = np.flatnonzero(
            (self._hessian[0] == self._hessian[1]) & (self._hessian[0] < len(self._free))
        )
        self._at, self._values, self._slopes = b"", np.zeros(0), np.zeros(0)

    @property
    def size(self) -> int:
        """The entries of the matrix that a Newton step factorises."""
        return len(self._free) + len(self._columns) + len(self._jacobian[0]) + len(self._hessian[0])

    @property
    def work(self) -> float:
        """Of the evaluations so far."""
        return float(self._tape.work)

    def values(self, unknowns: Vector) -> Vector:
        """Every column."""
        self._at = b""
        return self._tape.values(unknowns[self._free])

    def excess(self, values: Vector) -> Vector:
        """By how much each of `rows` is violated."""
        rows = self.rows
        return np.maximum(
            np.maximum(self.form.lower[rows] - values[rows], values[rows] - self.form.upper[rows]), 0
        )

    def flatten(self, columns: Sequence[int], unknowns: Vector) -> None:
        """From now on, these curves and no others are read as their tangents at `unknowns`."""
        self._tape.flatten([])
        self.values(unknowns)
        self._tape.flatten(columns)

    def program(
        self,
        start: Vector,
        proceed: Callable[[], bool],
        *,
        reach: float = np.inf,
        elastic: np.ndarray | None = None,
        penalty: float = 0.0,
        pull: float = 0.0,
    ) -> tuple[NonlinearProgram, Callable[[Vector], Vector]]:
        """The program, and the way from its point back to the form's unknowns.

        No unknown moves further than `reach`. The rows marked `elastic` may be violated, at `penalty` a unit.
        The objective gains pull * |step| ** 2 / 2.
        """
        form, tape, free, columns = self.form, self._tape, self._free, self._columns
        start = np.clip(start, self.lower, self.upper)
        values, count, stated = self.values(start), tape.unknowns, len(self.rows)
        origin, ties = np.concatenate([start[free], values[form.size :]]), np.arange(count - len(free))
        least, most = (np.pad(end[self.rows], (0, len(ties))) for end in (form.lower, form.upper))
        equal = is_one_value(least, most, 1.0)
        least[equal] = most[equal] = 0.5 * (least[equal] + most[equal])
        soft = np.flatnonzero(() if elastic is None else elastic)
        below, above = soft[np.isfinite(least[soft])], soft[np.isfinite(most[soft])]
        soft, signs = np.concatenate([below, above]), np.repeat([1.0, -1.0], [len(below), len(above)])
        slacks = np.maximum(
            np.concatenate([least[below], most[above]]) * signs - values[columns[soft]] * signs, 0
        )
        (owners, unknowns, places), pulled = self._jacobian, slice(len(free))
        constant, open_ended = np.concatenate([-np.ones(len(ties)), signs]), np.full(len(ties), np.inf)

        def rows(x: Vector) -> Vector:
            at = self._read(origin + x[:count])
            body = at[columns] + np.bincount(soft, signs * x[count:], len(columns))
            body[stated:] -= at[form.size :]
            return body

        def objective(x: Vector) -> float:
            added = penalty * x[count:].sum() + 0.5 * pull * (x[pulled] @ x[pulled])
            return float(self._read(origin + x[:count])[form.objective] + added)

        def gradient(x: Vector) -> Vector:
            slopes = np.zeros(len(x))
            slopes[self._goal[0]], slopes[count:] = self._slope(origin + x[:count])[self._goal[1]], penalty
            slopes[pulled] += pull * x[pulled]
            return slopes

        def hessian(x: Vector, weight: float, multipliers: Vector) -> Vector:
            self._slope(origin + x[:count])
            weights = np.bincount(
                np.append(columns, form.objective), np.append(multipliers, weight), len(values)
            )
            entries = np.append(tape.hessian(weights), np.zeros(len(self._hessian[0]) - self._curved))
            entries[self._diagonal] += weight * pull
            return entries

        def back(x: Vector) -> Vector:
            point = self._fixed.copy()
            point[free] = (origin + x[:count])[: len(free)]
            return np.clip(point, self.lower, self.upper)

        program = NonlinearProgram(
            start=np.concatenate([np.zeros(count), slacks]),
            lower=np.concatenate([np.maximum((self.lower - start)[free], -reach), -open_ended, 0 * signs]),
            upper=np.concatenate([np.minimum((self.upper - start)[free], reach), open_ended, np.inf + signs]),
            row_lower=least,
            row_upper=most,
            objective=objective,
            gradient=gradient,
            rows=rows,
            jacobian=lambda x: np.concatenate([self._slope(origin + x[:count])[places], constant]),
            jacobian_pattern=(
                np.concatenate([owners, stated + ties, soft]),
                np.concatenate([unknowns, np.arange(len(free), count + len(soft))]),
            ),
            hessian=hessian,
            hessian_pattern=self._hessian,
            proceed=proceed,
        )
        return program, back

    def _read(self, unknowns: Vector) -> Vector:
        if (key := unknowns.tobytes()) != self._at:
            self._at, self._values, self._slopes = key, self._tape.values(unknowns), np.zeros(0)
        return self._values

    def _slope(self, unknowns: Vector) -> Vector:
        self._read(unknowns)
        if not len(self._slopes):
            self._slopes = self._tape.gradients()
        return self._slopes


def is_one_value(lower: Vector, upper: Vector, least_size: float) -> np.ndarray:
    width = upper - lower
    return np.isfinite(width) & (width <= SAME * np.maximum(np.abs(lower), least_size))
