"""Points for a path to start from."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ggp._subsolvers.protocols import LinearProgram, LinearSolver
from ggp._unboundedness.cone import SECONDS
from ggp._unboundedness.structure import Structure


def starts(structure: Structure, solver: LinearSolver) -> Iterator[list[float]]:
    """The point itself; in simple numbers, which may meet rows exactly; and well inside the linear rows."""
    yield structure.point
    simple = [
        float(f"{round(x, 6):.6g}") or x * v.positive
        for v, x in zip(structure.variables, structure.point, strict=True)
    ]
    if (simple := structure.within_bounds(simple)) != structure.point:
        yield simple
    if (inner := _inside(structure, solver)) is not None:
        yield structure.within_bounds(inner)


def _inside(structure: Structure, solver: LinearSolver) -> list[float] | None:
    """Each side that can have room gets some, so that mending the equations' rounding breaks no inequality.

    Integer variables, and those of nonlinear rows, stay where they are.
    """
    from scipy.sparse import csr_array

    count, rows = structure.count, structure.canonical.rows
    linear = [row for row in rows if structure.is_linear(row.terms)]
    fixed = {j for j, v in enumerate(structure.variables) if v.integer}
    fixed.update(*(structure.support(row.terms) for row in rows if not structure.is_linear(row.terms)))
    if not linear or len(fixed) == count:
        return None
    ranges = [
        ({m[0][0]: c for m, c in terms.items() if m}, lo - terms.get((), 0), hi - terms.get((), 0))
        for terms, lo, hi in linear
    ]
    ranges += [({j: 1.0}, *v.interval) for j, v in enumerate(structure.variables) if j not in fixed]
    entries, sides, width = [], [], count
    for row, lo, hi in ranges:
        if lo == hi:
            entries.append(row)
            sides.append((lo, hi))
            continue
        for sign, side in ((-1.0, (lo, math.inf)), (1.0, (-math.inf, hi))):
            if math.isfinite(side[sign > 0]):
                entries.append(row | {width: sign * max(map(abs, row.values()), default=1.0)})
                sides.append(side)
                width += 1
    values, columns = [c for row in entries for c in row.values()], [j for row in entries for j in row]
    structure.spend(len(values) // 4)
    matrix = csr_array((values, columns, np.cumsum([0, *map(len, entries)])), (len(entries), width))
    bounds = [
        (x, x) if j in fixed else structure.variables[j].interval for j, x in enumerate(structure.point)
    ]
    bounds += [(0.0, 1e-3)] * (width - count)
    cost = np.where(np.arange(width) < count, 0.0, -1.0)
    program = LinearProgram(
        cost, matrix.sorted_indices(), *np.array(sides).reshape(-1, 2).T.copy(), *np.array(bounds).T.copy()
    )
    point = solver.solve(program, SECONDS).point
    return None if point is None or not np.isfinite(point).all() else point[:count].tolist()
