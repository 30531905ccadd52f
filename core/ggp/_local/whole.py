"""Local search for a model whose variables are whole, apart from slacks that one row each determines."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from ggp._form.form import INTEGER
from ggp._form.formulation import Formulation
from ggp._kernel.annealing import Annealing
from ggp._kernel.walk import Walk
from ggp._kernel.watch import Watch
from ggp._subsolvers.protocols import Vector

SLACK = 1e-10  # of a row's largest coefficient and side: this much is rounding


class WholeSearch:
    """`applies` is false if some continuous variable is not such a slack."""

    def __init__(self, plain: Formulation, watch: Watch) -> None:
        form = self._form = plain.form
        count, self._tape = form.variables, form.new_tape()
        self._lower, self._upper = plain.lower[:count].copy(), plain.upper[:count].copy()
        readers = self._readers()
        free = (form.flags[:count] & INTEGER == 0) & (self._lower < self._upper)
        ranges = np.array([np.full(form.size, -np.inf), np.full(form.size, np.inf)])
        prices = np.array([np.zeros(form.size), *ranges])
        ranges[:, form.rows], prices[0, form.objective] = (form.lower[form.rows], form.upper[form.rows]), 1.0
        self._slacks: dict[
            int, tuple[int, float, float]
        ] = {}  # for a row: its variable, coefficient and cost
        self.applies = all(
            self._take_slack(j, readers, ranges, prices) for j in np.flatnonzero(free).tolist()
        )
        if not self.applies:
            return
        self._lower[free] = self._upper[free] = 0.0
        sizes = form.sizes.max(axis=1).toarray().ravel()
        ranges += SLACK * (sizes + np.abs(np.nan_to_num(ranges, posinf=0.0, neginf=0.0))) * [[-1.0], [1.0]]
        walk = Walk(form.new_tape(), readers, ranges, prices)
        self._annealing = Annealing(walk, self._members(), self._lower, self._upper, watch)

    @property
    def work(self) -> float:
        return float(self._annealing.work())

    def run(self, start: Vector, budget: float) -> Vector | None:
        point = self._annealing.run(np.clip(np.round(start), self._lower, self._upper), budget)
        if point is None or not self._slacks:
            return point
        form, values = self._form, self._tape.values(point)
        for row, (j, coefficient, cost) in self._slacks.items():
            ends = sorted((side[row] - values[row]) / coefficient for side in (form.lower, form.upper))
            least, most = max(ends[0], form.lower[j]), min(ends[1], form.upper[j])
            point[j] = least if cost > 0 else most if cost < 0 else min(max(0.0, least), most)
        return point

    def _take_slack(self, j: int, readers: csr_array, ranges: Vector, prices: Vector) -> bool:
        """With t = coefficient * x[j], the rest r of its row needs lower - t <= r <= upper - t for some t."""
        form, span = self._form, slice(readers.indptr[j], readers.indptr[j + 1])
        uses = dict(zip(readers.indices[span].tolist(), readers.data[span].tolist(), strict=True))
        cost = uses.pop(form.objective, 0.0)
        if len(uses) != 1:
            return False
        ((row, coefficient),) = uses.items()
        if row < form.real or row in self._slacks or readers.indptr[row] < readers.indptr[row + 1]:
            return False
        least, most = sorted((coefficient * form.lower[j], coefficient * form.upper[j]))
        lower, upper = ranges[:, row]
        if cost * coefficient > 0 and lower > -np.inf:
            prices[:, row] = -cost / coefficient, -np.inf, lower - least
        elif cost * coefficient < 0 and upper < np.inf:
            prices[:, row] = -cost / coefficient, upper - most, np.inf
        ranges[:, row], self._slacks[row] = (lower - most, upper - least), (j, coefficient, cost)
        return True

    def _readers(self) -> csr_array:
        form, tape = self._form, np.array(self._form.tape)
        sums = tape[tape >= form.real]
        terms = form.matrix[sums].tocoo()
        links = [form.links[form.definer[j]] for j in tape[tape < form.real].tolist()]
        pairs = np.array([(j, link.w) for link in links for j in {link.a, link.b}], dtype=int).reshape(-1, 2)
        places = np.r_[pairs[:, 0], terms.col], np.r_[pairs[:, 1], sums[terms.row]]
        return csr_array((np.r_[np.ones(len(pairs)), terms.data], places), shape=(form.size, form.size))

    def _members(self) -> csr_array:
        form, rows = self._form, np.array(sorted(self._form.rows), dtype=int)
        self._tape.values(np.clip(1.0, self._lower, self._upper))
        slopes, variables, start = self._tape.gradients(rows.tolist())
        curved = form.sizes[rows][:, form.variables :].sum(axis=1) > 0
        lengths = np.zeros(form.size, dtype=int)
        lengths[rows] = np.diff(start)
        entries = (
            np.where(np.repeat(curved, lengths[rows]), 0.0, slopes),
            variables,
            np.r_[0, lengths.cumsum()],
        )
        return csr_array(entries, shape=(form.size, form.variables))
