"""Signed multipliers y that solve the stationarity equations `matrix @ y == target` as nearly as possible."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ggp._subsolvers.highs import Highs
from ggp._subsolvers.protocols import LinearProgram, Vector

DENSE_ENTRIES = 40_000
# A multiplier's range is cut here, in scaled units, so that an endless range shows as a long one.
REACH = 1e3


@dataclass(frozen=True)
class Equations:
    """The matrix in triplets. `lower` and `upper` are 0 or infinite; only `shown` multipliers matter.

    `readings` is a second matrix in triplets, whose products with the multipliers matter too.
    """

    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    entries: Vector
    target: Vector
    lower: Vector
    upper: Vector
    shown: NDArray[np.bool_]
    readings: tuple[NDArray[np.intp], NDArray[np.intp], Vector]

    def solve(self, weights: Vector) -> tuple[Vector, bool, set[int]]:
        """The multipliers that leave the least residual under `weights`, and whether no others do.

        Also the rows of `readings` that other such multipliers would change.
        """
        entries, target = self.entries * weights[self.rows], self.target * weights
        norms = np.zeros(len(self.lower))
        np.maximum.at(norms, self.columns, np.abs(entries))
        norms[norms == 0.0] = 1.0
        size = np.abs(target).max(initial=0.0) or 1.0
        rows, columns, slopes = self.readings
        readings = rows, columns, slopes / norms[columns]
        scaled = replace(self, entries=entries / norms[self.columns], target=target / size, readings=readings)
        found, unique, varying = scaled._independent() or scaled._general()
        return np.clip(found, self.lower, self.upper) * size / norms, unique, varying

    def _independent(self) -> tuple[Vector, bool, set[int]] | None:
        shape = len(self.target), len(self.lower)
        if not shape[1]:
            return np.zeros(0), True, set()
        if shape[1] > shape[0] or shape[0] * shape[1] > DENSE_ENTRIES:
            return None
        matrix = np.zeros(shape)
        matrix[self.rows, self.columns] = self.entries
        found, _, rank, _ = np.linalg.lstsq(matrix, self.target, rcond=1e-7)
        signed = (found >= self.lower - 1e-11).all() and (found <= self.upper + 1e-11).all()
        return (found.astype(float), True, set()) if rank == shape[1] and signed else None

    def _general(self) -> tuple[Vector, bool, set[int]]:
        from scipy.sparse import csr_array, eye_array, hstack

        height, width = len(self.target), len(self.lower)
        matrix = csr_array((self.entries, (self.rows, self.columns)), shape=(height, width))
        # Each equation is brought to unit size, so that HiGHS's absolute tolerance swallows none.
        sizes = np.abs(self.target)
        np.maximum.at(sizes, self.rows, np.abs(self.entries))
        sizes = np.maximum(sizes, 1e-6)
        matrix.data /= np.repeat(sizes, np.diff(matrix.indptr))
        target = self.target / sizes
        elastic = LinearProgram(
            np.concatenate([np.zeros(width), sizes, sizes]),
            hstack([matrix, eye_array(height), -eye_array(height)], format="csr"),
            target,
            target,
            np.concatenate([self.lower, np.zeros(2 * height)]),
            np.concatenate([self.upper, np.full(2 * height, np.inf)]),
        )
        point = Highs().solve(elastic, math.inf).point
        if point is None:
            return np.zeros(width), False, set(self.readings[0].tolist())
        found, random = point[:width], np.random.default_rng(0)
        side, box = (
            matrix @ found,
            (np.maximum(self.lower, found - REACH), np.minimum(self.upper, found + REACH)),
        )

        def moved(readings: csr_array) -> NDArray[np.bool_]:
            """A generic mix of readings is constant over the set of solutions only if each of them is."""
            direction = random.uniform(1.0, 2.0, readings.shape[0]) @ readings
            for cost in (direction, -direction):
                other = Highs().solve(LinearProgram(cost, matrix, side, side, *box), math.inf).point
                if other is None:
                    return np.ones(readings.shape[0], dtype=bool)
                changed = np.abs(readings @ (other - found)) > 1e-6 * (1.0 + abs(readings) @ np.abs(found))
                if changed.any():
                    break
            return changed

        unique = not moved(eye_array(width, format="csr")[np.flatnonzero(self.shown)]).any()
        rows, columns, slopes = self.readings
        largest = np.zeros(rows.max(initial=-1) + 1)
        np.maximum.at(largest, rows, np.abs(slopes))
        largest[largest == 0.0] = 1.0
        readings = csr_array((slopes / largest[rows], (rows, columns)), shape=(len(largest), width))
        steady = np.unique(rows)
        while len(steady) and (changed := moved(readings[steady])).any():
            steady = steady[~changed]
        return found, unique, set(rows.tolist()) - set(steady.tolist())
