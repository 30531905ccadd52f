"""Read a file and solve it, both under one time limit."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ggp._driver.solve import solve_quietly
from ggp._files.nl import Model, read_model
from ggp._limits import Deadline, OutOfTime, deferred_interrupt
from ggp._model.options import Options
from ggp._model.problem import Problem
from ggp._model.result import Result, Status


def solved(path: Path, objective: int | None, options: Mapping[str, Any]) -> tuple[Model | None, Result]:
    """There is no model, and the bound is NaN, if the limit or Ctrl-C stops the reading."""
    deadline = Deadline(Options.parse(options).time_limit)
    with deferred_interrupt():
        try:
            model = deadline.enforce(lambda: read_model(path, objective))
        except (OutOfTime, KeyboardInterrupt) as stop:
            status = Status.TIME_LIMIT if isinstance(stop, OutOfTime) else Status.INTERRUPTED
            reason = "The file was still being read."
            return None, Result(Problem(), status, None, math.nan, seconds=deadline.elapsed, reason=reason)
        return model, solve_quietly(model.problem, **{**options, "time_limit": deadline.remaining})
