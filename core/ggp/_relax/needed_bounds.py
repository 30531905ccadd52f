"""Which few variables need a bound, and on which side, before a log form's relaxation says anything.

This is advice. The ranges that are tried here never enter a proof.
"""

from __future__ import annotations

import math

import numpy as np

from ggp._form.formulation import Formulation
from ggp._relax.log_program import LogProgram
from ggp._subsolvers.protocols import Vector

REACH = math.log(10.0)  # of a trial bound from the best point


def needed_bounds(
    program: LogProgram, formulation: Formulation, centre: Vector, useless: float, deadline: float
) -> list[tuple[int, int]]:
    """(unknown, 0 for its lower end or 1 for its upper). Empty if the time ran out, or no bounds would do.

    While the program's value is at most `useless`, the unknowns that move furthest from `centre`, which has
    all columns, are stopped. Then the bounds that can be spared are lifted. `program` is spoilt by this.
    """
    form, chosen = formulation.form, list[tuple[int, int]]()
    stated = np.array([form.lower, form.upper])[:, : form.variables]
    ends = stated.copy()

    def set_end(j: int, end: int, value: float) -> None:
        ends[end, j] = value
        program.confine(j, *ends[:, j].tolist())

    def trial(j: int, end: int) -> float:
        return float(np.clip(centre[j], *stated[:, j]) + (2 * end - 1) * REACH)

    def lift(sides: list[tuple[int, int]]) -> list[tuple[int, int]]:
        """Lift what can be spared of these bounds, and return the others."""
        for j, end in sides:
            set_end(j, end, stated[end, j])
        if program.solve(deadline).level > useless:
            return []
        for side in sides:
            set_end(*side, trial(*side))
        half = len(sides) // 2
        return lift(sides[:half]) + lift(sides[half:]) if half else sides

    while (found := program.solve(deadline)).level <= useless:
        if found.point is None or (found.level == -math.inf and found.solution.ray is None):
            return []
        ray = (found.point - centre if found.solution.ray is None else found.solution.ray)[: form.variables]
        furthest = np.flatnonzero(np.abs(ray) >= 0.9 * np.abs(ray).max()).tolist()
        if not (sides := [side for j in furthest if (side := (j, int(ray[j] > 0))) not in chosen]):
            return []
        chosen += sides
        for side in sides:
            set_end(*side, trial(*side))
    return lift(chosen)
