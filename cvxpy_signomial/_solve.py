"""The method that `Problem.solve` calls."""

from __future__ import annotations

import dataclasses
import inspect
import math
import warnings
from collections.abc import Mapping
from typing import Any

import cvxpy as cp
from cvxpy.problems.problem import SolverStats

import ggp
from cvxpy_signomial._backend import CvxpySolver
from cvxpy_signomial._reduction import pointless
from cvxpy_signomial._routing import Route, attempt, halt, stand_in
from cvxpy_signomial._stock import sign_of
from ggp.plugin import Deadline, Options, deferred_interrupt, log_verdict, printable

METHOD = "signomial_bb"
CORE_ARGUMENTS = frozenset(inspect.signature(ggp.solve).parameters) - {"problem", "options"}


def solve(
    problem: Any,
    solver: Any = None,
    warm_start: bool = True,
    verbose: Any = False,
    *,
    gp: bool = False,
    duals: bool = True,
    solver_options: Mapping[str, Any] | None = None,
    canon_backend: str | None = None,
    enforce_dpp: bool = False,
    ignore_dpp: bool = False,
    requires_grad: bool = False,
    qcp: bool = False,
    nlp: bool = False,
    bibtex: bool = False,
    **options: Any,
) -> float | None:
    """Solve to global optimality. `options` go to `ggp.solve`; docs/cvxpy.md describes the rest.

    `ignore_dpp`, `qcp`, `nlp` and `bibtex` are CVXPY's own, and change nothing here.
    """
    options["verbose"] = verbose
    parsed = Options.parse({name: value for name, value in options.items() if name not in CORE_ARGUMENTS})
    if requires_grad:
        raise ggp.OptionError("requires_grad is not supported: use the constraints' dual values")
    if "start" in options:
        raise ggp.OptionError("start is not an option here: set the variables' .value")
    backend = CvxpySolver(solver, solver_options, canon_backend)
    backend.check()
    deadline = Deadline(parsed.time_limit)

    def read() -> Route:
        if enforce_dpp and not problem.is_dpp("dgp" if gp else "dcp"):
            raise cp.error.DPPError("The problem is not DPP. This method does not need it: drop enforce_dpp.")
        if gp:
            _require_positive(problem)
        return Route(problem, gp, parsed, backend, deadline)

    with deferred_interrupt():
        route = attempt(deadline, read)
        setup_time = deadline.elapsed
        if route is None:
            reason = "The model was still being translated."
            result = ggp.Result(stand_in(problem), halt(), None, -sign_of(problem) * math.inf, reason=reason)
            result = dataclasses.replace(result, seconds=setup_time)
            solution = pointless((v.id for v in problem.variables()), result, gp)
            log_verdict(result, verbose)
        else:
            result = route.solve(options, warm_start)
            solution = route.solution(result, duals)
        _publish(problem, solution, setup_time)
    _warn(problem, result)
    return problem.value


def _require_positive(problem: Any) -> None:
    """Log space exists only for positive variables. CVXPY words the refusal, as it would by itself."""
    if culprit := next((v.name() for v in problem.variables() if not v.is_pos()), None):
        try:
            cp.Problem(problem.objective, problem.constraints).get_problem_data(cp.CLARABEL, gp=True)
        except cp.error.DGPError as error:
            raise cp.error.DGPError(
                f"gp=True needs positive variables: declare {culprit} pos=True, or drop gp=True. {error}"
            ) from None


def _publish(problem: Any, solution: Any, setup_time: float) -> None:
    for constraint in problem.constraints:
        for dual in constraint.dual_variables:
            dual.save_value(None)
    problem.unpack(solution)
    if solution.opt_val is None:
        problem._value = None  # a constant objective evaluates even without a point
    problem._solver_stats = SolverStats.from_dict(solution.attr, METHOD)
    problem._solver_stats.setup_time = problem._compilation_time = setup_time
    problem._solve_time = problem._solver_stats.solve_time


def _warn(problem: Any, result: ggp.Result) -> None:
    message = f"{METHOD} ended {result.status}"
    if problem.status == cp.USER_LIMIT:
        found = "with no feasible point" if result.objective is None else "at a point not proved optimal"
        message += f" {found}; the bound is {result.bound:g}"
    elif result.rigorous:
        return
    warnings.warn(printable(f"{message}. {result.reason}".strip()), stacklevel=4)
