"""When HiGHS's word on a mixed-integer program may be taken. Its tolerances are absolute."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ggp._subsolvers.protocols import LinearProgram, Vector
from ggp._subsolvers.scaling import (
    LARGE,
    SMALL,
    Scaled,
    balanced,
    entry_rows,
    greatest,
    in_range,
    magnitudes,
    with_scaled_cost,
)

TOLERANCE = 1e-8  # on integrality and on rows
BIG_M = 0.02 / TOLERANCE  # so an integer's slack moves a row by at most 2% of its finest term
OFFSET = 1e8  # so rounding moves a row by about TOLERANCE times its finest term
NOISE = 1e-13  # a side that stays this small among numbers near 1 is a rounded zero

OUT_OF_RANGE = (
    "The model's {} span too many orders of magnitude for HiGHS: no change of units brings them all "
    "between 1e-4 and 1e6."
)


def vetted(program: LinearProgram, integer: NDArray[np.bool_]) -> tuple[Scaled, str]:
    """The program in the units to solve it in, and why HiGHS's word on it cannot be taken, or "".

    Large bounds are not judged here, since `without_far_bounds` can often do without them.
    """
    with np.errstate(all="ignore"):
        program = _without_idle_sides(program)
        plain = with_scaled_cost(program)
        far = magnitudes(program.lower, program.upper)[~integer] > LARGE
        usable = not _doubt(plain.program, integer, 1e-300)
        if usable and not far.any():  # the model's own units keep whole coefficients whole
            return plain, ""
        scaled = balanced(program, integer)
        doubt = _doubt(scaled.program, integer, NOISE)
        return (plain, "") if doubt and usable else (scaled, doubt)


def without_far_bounds(program: LinearProgram) -> LinearProgram:
    """A relaxation with no bound beyond the range, or `program` itself if it has none."""
    if not (magnitudes(program.lower, program.upper) > LARGE).any():
        return program
    lower = np.where(program.lower < -LARGE, -np.inf, np.minimum(program.lower, LARGE))
    upper = np.where(program.upper > LARGE, np.inf, np.maximum(program.upper, -LARGE))
    return replace(program, lower=lower, upper=upper)


def _without_idle_sides(program: LinearProgram) -> LinearProgram:
    """Drop the sides that the bounds imply, and the rows that are left with none. That only relaxes."""
    matrix = program.matrix.copy()
    matrix.eliminate_zeros()
    rows, height = entry_rows(replace(program, matrix=matrix)), matrix.shape[0]
    terms = matrix.data * np.array([program.lower, program.upper])[:, matrix.indices]
    least, most = (np.bincount(rows, ends, height) for ends in (terms.min(axis=0), terms.max(axis=0)))
    lower = np.where(least >= program.row_lower, -np.inf, program.row_lower)
    upper = np.where(most <= program.row_upper, np.inf, program.row_upper)
    kept = np.flatnonzero((lower > -np.inf) | (upper < np.inf))
    return replace(program, matrix=matrix[kept], row_lower=lower[kept], row_upper=upper[kept])


def _doubt(program: LinearProgram, integer: NDArray[np.bool_], noise: float) -> str:
    sides = np.abs([program.row_lower, program.row_upper])
    sides[np.isinf(sides) | (sides <= noise)] = 0.0
    if doubt := _swamped(program, integer, sides):
        return doubt
    width = (program.upper - program.lower)[~integer]
    ends = np.abs(np.concatenate([program.lower[~integer], program.upper[~integer]]))
    checks = {
        "coefficients": in_range(np.abs(program.matrix.data), 0.0),
        "costs": in_range(np.abs(program.cost), 0.0),
        "right-hand sides": in_range(sides),
        "bounds": in_range(np.minimum(width, SMALL), noise) and in_range(np.minimum(ends, SMALL), noise),
    }
    return next((OUT_OF_RANGE.format(name) for name, passed in checks.items() if not passed), "")


def _swamped(program: LinearProgram, integer: NDArray[np.bool_], sides: Vector) -> str:
    """Compare each row's large numbers with its finest term, which does not depend on the units.

    An integer moves in steps of 1. A continuous variable's step is the least that its range, or any side or
    integer's coefficient in one of its rows, asks of it.
    """
    (height, width), rows, columns = program.matrix.shape, entry_rows(program), program.matrix.indices
    sizes, spans = np.abs(program.matrix.data), program.upper - program.lower
    moving = spans > NOISE * magnitudes(program.lower, program.upper)
    whole = (integer & moving)[columns]
    asked = np.minimum(_least(rows[whole], sizes[whole], height), np.where(sides, sides, np.inf).min(axis=0))
    steps = np.where(integer, 1.0, np.minimum(spans, _least(columns, asked[rows] / sizes, width)))
    finest = _least(rows, sizes * np.where(moving, steps, np.inf)[columns], height)
    if (greatest(rows[whole], sizes[whole], height) > BIG_M * finest).any():
        return (
            "An integer variable has a coefficient (a big M) over a million times the other terms that it "
            "meets, so HiGHS's integrality tolerance could decide the answer."
        )
    offsets = sizes * np.abs(np.clip(0.0, program.lower, program.upper))[columns]
    if (np.maximum(greatest(rows, offsets, height), sides.max(axis=0)) > OFFSET * finest).any():
        return (
            "A constraint has a constant or an offset over 1e8 times its smallest term, so HiGHS's "
            "feasibility tolerance could decide the answer."
        )
    return ""


def _least(groups: NDArray[np.integer], values: Vector, count: int) -> Vector:
    found = np.full(count, np.inf)
    np.minimum.at(found, groups, values)
    return found
