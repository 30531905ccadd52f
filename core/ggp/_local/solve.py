"""The entry point of a local solve."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields
from numbers import Integral
from typing import Any

import numpy as np

from ggp._form.canonical import Canonical
from ggp._limits import deferred_interrupt
from ggp._local.interior_point import solve_by_interior_point
from ggp._local.run import LocalResult, Run
from ggp._model.errors import ModelError, OptionError
from ggp._model.expression import Variable
from ggp._model.options import LOCAL_METHODS, Options
from ggp._model.problem import Problem
from ggp._model.start import checked_start
from ggp._subsolvers.clarabel import Clarabel
from ggp._subsolvers.pounce import Pounce
from ggp._subsolvers.protocols import ConvexSolver, NonlinearSolver

# A local solve uses one thread and no nodes, so it keeps any limit on those.
HONOURED = ("feasibility_tolerance", "time_limit", "verbose", "threads", "node_limit")


def solve_local(
    problem: Problem,
    start: Mapping[Variable, float] | None = None,
    method: str | None = None,
    *,
    convex_solver: ConvexSolver | None = None,
    nonlinear_solver: NonlinearSolver | None = None,
    iteration_limit: int = 1000,
    scheme: str | None = None,
    penalty: float | None = None,
    growth: float | None = None,
    scaling: bool | None = None,
    **options: Any,
) -> LocalResult:
    """Look for a local optimum near `start`, over continuous variables. Nothing is proved.

    `method` is "interior_point", "condensation", "cutting_plane" or "multipliers", and by default suits the
    problem. `scheme`, `penalty`, `growth` and `scaling` steer the method of multipliers. The options are
    `time_limit`, `feasibility_tolerance` and `verbose`. Ctrl-C returns the best point so far. See
    docs/local.md.
    """
    parsed, defaults = Options.parse(options), Options()
    for option in fields(parsed):
        if option.name not in HONOURED and getattr(parsed, option.name) != getattr(defaults, option.name):
            raise OptionError(f"{option.name} has no meaning within a local solve: leave it out")
    if method not in (None, *LOCAL_METHODS):
        raise OptionError(f"method must be one of {LOCAL_METHODS}, got {method!r}")
    if isinstance(iteration_limit, bool) or not isinstance(iteration_limit, Integral) or iteration_limit < 0:
        raise OptionError(f"iteration_limit must be a whole number of at least 0, got {iteration_limit!r}")
    if convex_solver is not None and not hasattr(convex_solver, "prepare"):
        raise OptionError(f"convex_solver must be a ggp.backends.ConvexSolver, got {convex_solver!r}")
    if nonlinear_solver is not None and not hasattr(nonlinear_solver, "solve"):
        raise OptionError(
            f"nonlinear_solver must be a ggp.backends.NonlinearSolver, got {nonlinear_solver!r}"
        )
    steering: dict[str, Any] = {"name": scheme, "penalty": penalty, "growth": growth, "scaling": scaling}
    steering = {name: value for name, value in steering.items() if value is not None}
    if steering and method not in (None, "multipliers"):
        raise OptionError(
            f'scheme, penalty, growth and scaling belong to method "multipliers", not {method!r}'
        )
    if not isinstance(problem, Problem):
        raise ModelError(f"solve_local needs a ggp.Problem, got {type(problem).__name__}")

    with deferred_interrupt() as stop, np.errstate(all="ignore"):
        from ggp._local import methods, multipliers  # these load SciPy

        updating, values = multipliers.Scheme(**steering), checked_start(problem, start)
        run = Run(problem, parsed, iteration_limit, stop)
        method = method or ("multipliers" if steering else "")

        def work() -> None:
            nonlocal method
            if len(values) == len(problem.variables):  # so that a limit during the set-up leaves a point
                run.offer(np.array([values[variable] for variable in problem.variables]))
            canonical = Canonical(problem, run.check_interrupt)
            method = method or methods.choose(canonical)
            if method == "interior_point":
                solve_by_interior_point(canonical, values, run, nonlinear_solver or Pounce())
            else:
                methods.run_method(method, canonical, values, run, convex_solver or Clarabel(), updating)

        halt = run.attempt(work)
        return run.conclude(method, halt)
