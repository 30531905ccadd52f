"""A form's exponential, logarithm and softplus links as a `ConeProgram`, and its answers mapped back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ggp._dual.asymptotes import clearance
from ggp._form.form import Op
from ggp._form.formulation import Formulation
from ggp._kernel.pool import ROW
from ggp._subsolvers.protocols import ConeMultipliers, ConeProgram, ConeSolution, Vector

FAR = 50.0  # a log-ratio beyond this makes the lesser term vanish in the greater


class ConeLayout:
    """The program's unknowns are the real columns, scaled, and one share u for each softplus link:

        w = exp(a), or a = log(w):   exp(a) <= w
        w = softplus(a):             exp(a - w) <= u  and  exp(-w) <= 1 - u

    The ranges of the `moving` columns and one chord for each of `chords` vary; other ranges are the stated
    ones.
    """

    OPS = (Op.EXP, Op.LOG, Op.SOFTPLUS)

    def __init__(self, formulation: Formulation, moving: NDArray[np.intp], chords: Sequence[int]) -> None:
        form = self._form = formulation.form
        self._logarithmic = formulation.logarithmic
        links = np.array([link[:4] for link in form.links], dtype=np.intp).reshape(-1, 4)
        op, w, a, b = links.T
        self._moving, self._chord_w, self._chord_a = moving, w[list(chords)], a[list(chords)]
        self._plain = np.flatnonzero((op == Op.EXP) | (op == Op.LOG))
        self._soft = np.flatnonzero(op == Op.SOFTPLUS)
        self._is_log = op[self._plain] == Op.LOG
        power, cap = (np.where(self._is_log, x[self._plain], y[self._plain]) for x, y in ((w, a), (a, w)))

        # Exponentials span many decades, and an interior-point method needs them near 1.
        self._offset, self._scale = np.array(form.offset), np.ones(form.size)
        least, most = formulation.lower[cap], formulation.upper[cap]
        with np.errstate(invalid="ignore"):
            typical = np.sqrt(np.maximum(least, 1e-12 * most) * most)
        self._scale[cap] = np.where((typical > 1e-50) & (typical < 1e50), typical, 1.0)
        matrix = form.matrix
        self._data = matrix.data * self._scale[matrix.indices]
        sums = np.ones(form.size, dtype=bool)
        sums[: form.real] = sums[cap] = False
        largest = np.zeros(form.size)
        np.maximum.at(largest, np.repeat(np.arange(form.size), np.diff(matrix.indptr)), np.abs(self._data))
        self._scale[sums] = np.where(largest[sums] > 0, largest[sums], 1.0)
        self._cap_scale, self.cost_scale = self._scale[cap], float(self._scale[form.objective])
        self._width = form.real + len(self._soft)

        lower, upper = form.lower.copy(), form.upper.copy()
        lower[moving], upper[moving] = -np.inf, np.inf
        with np.errstate(invalid="ignore"):
            equal = np.isfinite(lower) & (np.abs(upper - lower) <= 1e-11 * self._scale)
        self._equal = np.flatnonzero(equal)
        below, above = (
            np.flatnonzero(np.isfinite(upper) & ~equal),
            np.flatnonzero(np.isfinite(lower) & ~equal),
        )
        self._sided = np.concatenate([below, above])
        self._signs = np.concatenate([np.ones(len(below)), -np.ones(len(above))]) / self._scale[self._sided]
        ends = np.concatenate([upper[below], lower[above]])

        largest_of = np.flatnonzero(op == Op.MAXIMUM)  # w >= a and w >= b
        self._planes = np.zeros(2 * len(largest_of), dtype=ROW)
        tops, parts = np.tile(w[largest_of], 2), np.concatenate([a[largest_of], b[largest_of]])
        self._planes["columns"], self._planes["weights"] = (
            np.column_stack([tops, parts, parts]),
            (-1.0, 1.0, 0.0),
        )

        soft_w, soft_a, offset = w[self._soft], a[self._soft], self._offset
        self._lines = np.zeros(2 * (len(power) + len(soft_w)), dtype=ROW)
        self._lines["columns"][:, 0] = np.concatenate([power, cap, soft_w, soft_w])
        self._lines["weights"][:, 0] = np.repeat([1.0, -1.0], [len(power), len(self._lines) - len(power)])
        rising = self._lines[2 * len(power) :][: len(soft_w)]
        rising["columns"][:, 1], rising["weights"][:, 1] = soft_a, 1.0
        shares, zeros, ones = -1 - np.arange(len(soft_w)), np.zeros(len(soft_w)), np.ones(len(soft_w))
        join = np.concatenate
        self.program = ConeProgram(
            cost=self._rows((np.array([form.objective]), 1.0 / self.cost_scale)).toarray()[0],
            equality=self._rows((self._equal, 1.0 / self._scale[self._equal])),
            equality_side=(0.5 * (lower[equal] + upper[equal]) - offset[equal]) / self._scale[equal],
            inequality=self._rows(
                (join([self._sided, parts]), join([self._signs, np.ones(len(parts))])),
                (join([self._sided, tops]), join([0 * self._signs, -np.ones(len(tops))])),
            ),
            inequality_side=join([self._signs * (ends - offset[self._sided]), offset[tops] - offset[parts]]),
            exponent=self._rows(
                (join([power, soft_a, soft_a]), join([np.ones(len(power)), ones, zeros])),
                (join([power, soft_w, soft_w]), join([np.zeros(len(power)), -ones, -ones])),
            ),
            exponent_offset=join([offset[power] - np.log(self._cap_scale), offset[soft_a], zeros]),
            cap=self._rows((join([cap, shares, shares]), join([1.0 / self._cap_scale, ones, -ones]))),
            cap_offset=join([offset[cap] / self._cap_scale, zeros, ones]),
            first=self._rows((join([moving, moving, self._chord_w]), 1.0)),
            second=self._rows(
                (join([moving, moving, self._chord_a]), np.repeat([0.0, 1.0], [2 * len(moving), len(chords)]))
            ),
        )

    def _rows(self, *terms: tuple[NDArray[np.intp], Vector | float]) -> Any:
        """Row k is the sum over `terms` of weight[k] * column[k]. Column -1 - i is the i-th share."""
        from scipy.sparse import csr_array

        form, count = self._form, len(terms[0][0])
        matrix, rows, columns, data = form.matrix, [], [], []
        for wanted, weight in terms:
            weights = np.broadcast_to(weight, count)
            share, used = np.flatnonzero(wanted < 0), np.flatnonzero((wanted >= 0) & (weights != 0))
            first = matrix.indptr[wanted[used]]
            lengths = matrix.indptr[wanted[used] + 1] - first
            places = np.repeat(first - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())
            owner = np.repeat(used, lengths)
            rows += [owner, share]
            columns += [matrix.indices[places], form.real - 1 - wanted[share]]
            data += [self._data[places] * weights[owner], weights[share]]
        entries = np.concatenate(data), (np.concatenate(rows), np.concatenate(columns))
        return csr_array(entries, shape=(count, self._width))

    def varying(self, lower: Vector, upper: Vector, weights: Vector, sides: Vector) -> tuple[Vector, ...]:
        """(a, b, limit, size of each row) for these ranges and for chords with these weights and sides."""
        moving, scale, offset = self._moving, self._scale, self._offset
        ends = np.concatenate([upper[moving] - offset[moving], offset[moving] - lower[moving]])
        if self._logarithmic:  # weaken ends that are out of all proportion, or the solver loses accuracy
            ends = np.where(
                ends > 20 * FAR, np.inf, np.maximum(ends, -FAR - np.abs(np.tile(offset[moving], 2)))
            )
        signs, sizes = np.repeat([1.0, -1.0], len(moving)), np.tile(scale[moving], 2)
        chord_sizes = (
            np.abs(weights[:, 0]) * scale[self._chord_w] + np.abs(weights[:, 1]) * scale[self._chord_a]
        )
        sizes = np.concatenate([sizes, np.where(chord_sizes > 0, chord_sizes, 1.0)])
        shift = weights[:, 0] * offset[self._chord_w] + weights[:, 1] * offset[self._chord_a]
        limit = np.concatenate([ends, sides - shift]) / sizes
        used = np.abs(limit) < 1e9
        a = np.concatenate([signs, weights[:, 0]]) / sizes * used
        b = np.concatenate([0 * signs, weights[:, 1]]) / sizes * used
        return a, b, np.where(used, limit, 1.0), sizes

    def point(self, solution: ConeSolution) -> Vector | None:
        """Every column's value."""
        if solution.outcome != "solved" or solution.point is None or not np.isfinite(solution.point).all():
            return None
        real = self._form.real
        return self._form.matrix @ (solution.point[:real] * self._scale[:real]) + self._offset

    def linear_multipliers(
        self, multipliers: ConeMultipliers, sizes: Vector
    ) -> tuple[Vector, Vector, Any, Vector]:
        """(multipliers of the ranges, of the chords, the planes under maxima, and their multipliers)."""
        count, varying = len(self._moving), multipliers.varying / sizes
        sides = np.zeros(self._form.size)
        sides[self._equal] = multipliers.equality / self._scale[self._equal]
        np.add.at(sides, self._sided, self._signs * multipliers.inequality[: len(self._sided)])
        sides[self._moving] += varying[:count] - varying[count : 2 * count]
        planes = multipliers.inequality[len(self._sided) :]
        return (
            self.cost_scale * sides,
            self.cost_scale * varying[2 * count :],
            self._planes,
            self.cost_scale * planes,
        )

    def tangents(self, multipliers: ConeMultipliers) -> tuple[list[int], list[float], list[float], Vector]:
        """(links, sides, points, multipliers) of the tangents that the cones' multipliers amount to."""
        plain, soft = len(self._plain), len(self._soft)
        exponent = np.maximum(multipliers.exponent, 1e-100)
        cap = np.maximum(multipliers.cap[:plain], 1e-100) / self._cap_scale
        slope, rising, falling = (
            exponent[:plain] / cap,
            exponent[plain : plain + soft],
            exponent[plain + soft :],
        )
        points = np.concatenate([np.where(self._is_log, slope, np.log(slope)), np.log(rising / falling)])
        weights = np.concatenate([np.where(self._is_log, exponent[:plain], cap), rising + falling])
        signs = np.concatenate([np.where(self._is_log, -1.0, 1.0), np.ones(soft)])
        return (
            [*self._plain.tolist(), *self._soft.tolist()],
            signs.tolist(),
            points.tolist(),
            self.cost_scale * weights,
        )

    def asymptotes(self, multipliers: ConeMultipliers) -> tuple[Any, Vector]:
        """(rows, multipliers): t and -c for each exp(t) <= c, then a - w and -w for each w = softplus(a)."""
        plain = len(self._plain)
        caps = multipliers.cap[:plain] / self._cap_scale
        weights = np.concatenate([multipliers.exponent[:plain], caps, multipliers.exponent[plain:]])
        return self._lines, self.cost_scale * weights

    def clearance(self, least: Vector, most: Vector) -> float:
        """How far below zero the sum of the `asymptotes` stays, for any multipliers between these."""
        return clearance(len(self._plain), len(self._soft), least, most)
