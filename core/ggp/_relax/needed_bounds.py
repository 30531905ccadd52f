"""Which few variables need a bound, and on which side, before a log form's relaxation is bounded.

This is advice. The ranges that are tried here never enter a proof.
"""

from __future__ import annotations

import math

import numpy as np

from ggp._form.formulation import Formulation
from ggp._relax.log_program import LogProgram
from ggp._subsolvers.protocols import Vector

REACH = math.log(10.0)  # of a trial bound from the best point
MOST_TRIALS = 200


def needed_bounds(
    program: LogProgram, formulation: Formulation, centre: Vector, deadline: float
) -> list[tuple[int, int]]:
    """(unknown, 0 for its lower end or 1 for its upper). Empty if the time ran out, or no bounds would do.

    Each ray of `program` is stopped at the unknown that moves furthest. Then each of those bounds is lifted
    again, and stays lifted if no ray comes back. `program` is of no use afterwards.
    """
    form, chosen = formulation.form, list[tuple[int, int]]()
    stated = np.array([form.lower, form.upper])[:, : form.variables]
    ends = stated.copy()

    def set_end(j: int, end: int, value: float) -> None:
        ends[end, j] = value
        program.confine(j, *ends[:, j].tolist())

    def trial(j: int, end: int) -> float:
        return float(np.clip(centre[j], *stated[:, j]) + (2 * end - 1) * REACH)

    while (found := program.solve(deadline)).level == -math.inf:
        if found.solution.ray is None or len(chosen) == MOST_TRIALS:
            return []
        ray = found.solution.ray[: form.variables]
        j = int(np.abs(ray).argmax())
        if (side := (j, int(ray[j] > 0))) in chosen:
            return []
        chosen.append(side)
        set_end(*side, trial(*side))
    for j, end in list(chosen):
        set_end(j, end, stated[end, j])
        if program.solve(deadline).level > -math.inf:
            chosen.remove((j, end))
        else:
            set_end(j, end, trial(j, end))
    return chosen
