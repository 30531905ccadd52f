"""The entry point."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from ggp._driver.driver import Driver
from ggp._limits import deferred_interrupt
from ggp._local.solve import solve_local
from ggp._model.display import printable
from ggp._model.errors import ModelError, OptionError
from ggp._model.expression import Variable
from ggp._model.options import Options
from ggp._model.problem import Problem
from ggp._model.result import Result
from ggp._model.start import checked_start
from ggp._state.log import Log
from ggp._subsolvers.clarabel import Clarabel
from ggp._subsolvers.highs import Highs
from ggp._subsolvers.pounce import Pounce
from ggp._subsolvers.protocols import ConvexSolver, LinearSolver, NonlinearSolver
from ggp._worker import Backends


def solve(
    problem: Problem,
    *,
    start: Mapping[Variable, float] | None = None,
    linear_solver: LinearSolver | None = None,
    convex_solver: ConvexSolver | None = None,
    nonlinear_solver: NonlinearSolver | None = None,
    **options: Any,
) -> Result:
    """Find a global optimum and prove it.

    `start` suggests values for some or all variables. The options are `rel_gap`, `abs_gap`,
    `feasibility_tolerance`, `time_limit`, `node_limit`, `threads`, `relaxation`, `verbose` and the others
    that docs/options.md lists. Ctrl-C returns the best point so far. A verdict or a bound that is not our own
    proof comes with a `UserWarning`.
    """
    result = solve_quietly(
        problem,
        start=start,
        linear_solver=linear_solver,
        convex_solver=convex_solver,
        nonlinear_solver=nonlinear_solver,
        **options,
    )
    if not result.rigorous:
        warnings.warn(f"ggp ended {result.status}. {printable(result.reason)}", stacklevel=2)
    return result


def solve_quietly(
    problem: Problem,
    *,
    start: Mapping[Variable, float] | None = None,
    linear_solver: LinearSolver | None = None,
    convex_solver: ConvexSolver | None = None,
    nonlinear_solver: NonlinearSolver | None = None,
    **options: Any,
) -> Result:
    """`solve` without its warning, for a caller that warns in its own library's way."""
    parsed = Options.parse(options)
    for name, solver, method_name in (
        ("linear", linear_solver, "solve"),
        ("convex", convex_solver, "prepare"),
        ("nonlinear", nonlinear_solver, "solve"),
    ):
        if solver is not None and not callable(getattr(solver, method_name, None)):
            raise OptionError(
                f"{name}_solver must be an object with a method {method_name}, as ggp.backends describes; "
                f"got {solver!r}"
            )
    if local := options.pop("local", None):
        method = local if isinstance(local, str) else None
        return solve_local(
            problem, start, method, convex_solver=convex_solver, nonlinear_solver=nonlinear_solver, **options
        )
    if not isinstance(problem, Problem):
        raise ModelError(f"solve needs a ggp.Problem, got {type(problem).__name__}")
    values = checked_start(problem, start)
    backends = Backends(linear_solver or Highs(), convex_solver or Clarabel(), nonlinear_solver or Pounce())
    with deferred_interrupt() as stop:
        if parsed.certificate is None:
            return Driver(problem, parsed, backends, stop, Log(parsed.verbose)).run(values)
        from ggp._certify.writer import Writer  # this loads the libraries for exact arithmetic

        writer = Writer(problem, parsed)
        return Driver(problem, writer.options, backends, stop, Log(parsed.verbose)).run(values, writer.finish)
