"""Change a linear program's units by powers of two, which loses no digits."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ggp._subsolvers.protocols import LinearProgram, Vector

SMALL, LARGE = 1e-4, 1e6  # HiGHS calls costs and bounds outside this range excessive
OUTLIER = 8.0  # powers of two from 1, beyond which a number has less and less say in the units


class Scaled(NamedTuple):
    """`program` has each row times `rows`, the cost times `cost`, and the variables x / `columns`."""

    program: LinearProgram
    rows: Vector
    columns: Vector
    cost: float


def entry_rows(program: LinearProgram) -> NDArray[np.intp]:
    return np.repeat(np.arange(len(program.row_lower)), np.diff(program.matrix.indptr))


def magnitudes(lower: Vector, upper: Vector) -> Vector:
    """The larger finite end of each range, or zero."""
    ends = np.abs([lower, upper])
    return np.where(np.isfinite(ends), ends, 0.0).max(axis=0)


def greatest(groups: NDArray[np.integer], values: Vector, count: int) -> Vector:
    found = np.zeros(count)
    np.maximum.at(found, groups, values)
    return found


def in_range(sizes: Vector, noise: float = 1e-300) -> bool:
    """Sizes up to `noise` count as zero."""
    return bool(((sizes <= noise) | ((sizes >= SMALL) & (sizes <= LARGE))).all())


def has_plain_units(program: LinearProgram) -> bool:
    """Whether the leading numbers of each row and column are in range. Cuts have stray small ones."""
    sizes, (height, width) = np.abs(program.matrix.data), program.matrix.shape
    sides = magnitudes(program.row_lower, program.row_upper)
    leading = [
        greatest(entry_rows(program), sizes, height),
        greatest(program.matrix.indices, sizes, width),
        magnitudes(program.lower, program.upper),
        sides.max(initial=0.0, keepdims=True),
    ]
    return in_range(np.concatenate(leading))


def with_scaled_cost(program: LinearProgram) -> Scaled:
    return _scaled(program, np.ones(len(program.row_lower)), np.ones(len(program.cost)))


def balanced(program: LinearProgram, integer: NDArray[np.bool_] | None = None) -> Scaled:
    """Bring coefficients, sides and bounds near 1, by least squares on their logarithms (Curtis and Reid).

    The unknowns are the exponents of the rows, those of the columns' reciprocals, and a last one that stays
    zero. Each number ties two of them. Reweighting keeps loose bounds and rounding noise from having a say.
    """
    height, width = program.matrix.shape
    rows, columns, unit = np.arange(height), height + np.arange(width), height + width
    sides, ends = magnitudes(program.row_lower, program.row_upper), magnitudes(program.lower, program.upper)
    sizes = np.concatenate([np.abs(program.matrix.data), sides, ends])
    first = np.concatenate([entry_rows(program), rows, columns])
    second = np.concatenate([height + program.matrix.indices, np.full(unit, unit)])
    say = np.concatenate([np.ones(len(sizes) - width), np.full(width, 0.25)])
    kept = (sizes > 1e-100) & (sizes < 1e100)
    first, second, say, logs = first[kept], second[kept], say[kept], np.log2(sizes[kept])
    free = np.ones(unit + 1, bool)
    free[unit] = False
    if integer is not None:
        free[columns[integer]] = False
    exponents, weights = np.zeros(unit + 1), say
    for _ in range(4):
        exponents += _fit(first, second, logs + exponents[first] - exponents[second], weights, free)
        misses = np.abs(logs + exponents[first] - exponents[second])
        if misses.max(initial=0.0) <= OUTLIER:
            break
        weights = say / np.maximum(misses / OUTLIER, 1.0) ** 2
    factors = np.exp2(np.clip(np.round(exponents), -400, 400))
    return _scaled(program, factors[rows], 1.0 / factors[columns])


def _fit(
    first: NDArray[np.intp], second: NDArray[np.intp], logs: Vector, weights: Vector, free: NDArray[np.bool_]
) -> Vector:
    """The e that roughly minimises weights @ (logs + e[first] - e[second])**2, by conjugate gradients."""
    count = len(free)

    def gather(values: Vector) -> Vector:
        return np.subtract(np.bincount(first, values, count), np.bincount(second, values, count), dtype=float)

    diagonal = np.bincount(first, weights, count) + np.bincount(second, weights, count)
    inverse = free / np.maximum(diagonal, 1e-12)
    found, residual = np.zeros(count), -gather(weights * logs)
    direction, previous = np.zeros(count), 1.0
    for _ in range(30):
        step = inverse * residual
        if np.abs(step).max() < 0.05:
            break
        size = float(residual @ step)
        direction, previous = step + size / previous * direction, size
        image = gather(weights * (direction[first] - direction[second]))
        length = size / float(direction @ image)
        found += length * direction
        residual -= length * image
    return found


def _scaled(program: LinearProgram, rows: Vector, columns: Vector) -> Scaled:
    """The least cost is raised to 1, as far as the greatest allows."""
    matrix = program.matrix.astype(float)
    with np.errstate(over="ignore", under="ignore"):
        matrix.data *= rows[entry_rows(program)] * columns[matrix.indices]
        cost, factor = program.cost * columns, 1.0
        sizes = np.abs(cost[np.isfinite(cost) & (cost != 0)])
        if len(sizes):
            least, most = math.log2(sizes.min()), math.log2(sizes.max())
            wanted = max(-least, 0.0) if most - least < 20 else max(10.0 - most, 0.0)
            factor = 2.0 ** math.floor(min(wanted, math.log2(LARGE) - most, 1000.0))
        sides = program.row_lower * rows, program.row_upper * rows
        scaled = LinearProgram(
            cost * factor, matrix, *sides, program.lower / columns, program.upper / columns
        )
    return Scaled(scaled, rows, columns, factor)
