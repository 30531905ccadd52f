"""The entry point."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from ggp._model.errors import ModelError
from ggp._model.expression import Variable
from ggp._model.options import Options
from ggp._model.problem import Problem
from ggp._model.result import Result
from ggp._search.interrupt import deferred_interrupt
from ggp._search.search import Search
from ggp._search.worker import Backends
from ggp._subsolvers.clarabel import Clarabel
from ggp._subsolvers.highs import Highs
from ggp._subsolvers.protocols import ConvexSolver, LinearSolver


def solve(
    problem: Problem,
    *,
    start: Mapping[Variable, float] | None = None,
    linear_solver: LinearSolver | None = None,
    convex_solver: ConvexSolver | None = None,
    **options: Any,
) -> Result:
    """Find a global optimum and prove it.

    `start` suggests values for some or all variables. The options are `rel_gap`, `abs_gap`,
    `feasibility_tolerance`, `time_limit`, `node_limit`, `threads`, `relaxation`, `verbose` and the others that
    docs/options.md lists. Ctrl-C returns the best point so far.
    """
    parsed = Options.parse(options)
    if not isinstance(problem, Problem):
        raise ModelError(f"solve needs a ggp.Problem, got {type(problem).__name__}")
    values = checked_start(problem, start)
    backends = Backends(linear_solver or Highs(), convex_solver or Clarabel())
    with deferred_interrupt() as stop:
        return Search(problem, parsed, backends, stop).run(values)


def checked_start(problem: Problem, start: Mapping[Variable, float] | None) -> dict[Variable, float]:
    known, values = set(problem.variables), {}
    for variable, value in (start or {}).items():
        if variable not in known:
            raise ModelError(f"start names {variable!r}, which is not a variable of the problem")
        values[variable] = float(value)
        if not math.isfinite(values[variable]):
            raise ModelError(f"the start value of {variable.name!r} is {value}: give a finite number")
    return values
