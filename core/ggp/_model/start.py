"""The values that a user suggests."""

from __future__ import annotations

import math
from collections.abc import Mapping

from ggp._model.errors import ModelError
from ggp._model.expression import Variable
from ggp._model.problem import Problem


def checked_start(problem: Problem, start: Mapping[Variable, float] | None) -> dict[Variable, float]:
    known, values = set(problem.variables), {}
    for variable, value in (problem.start if start is None else start).items():
        if variable not in known:
            raise ModelError(f"start names {variable!r}, which is not a variable of the problem")
        values[variable] = float(value)
        if not math.isfinite(values[variable]):
            raise ModelError(f"the start value of {variable.name!r} is {value}: give a finite number")
    return values
