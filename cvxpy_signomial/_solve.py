"""The method that `Problem.solve` calls."""

from __future__ import annotations

import dataclasses
import inspect
import math
import time
import warnings
from collections.abc import Mapping
from typing import Any

import cvxpy as cp
from cvxpy.problems.problem import SolverStats

import ggp
from cvxpy_signomial._arrays import Unsupported
from cvxpy_signomial._backend import CvxpySolver
from cvxpy_signomial._reduction import Signomial2Ggp, statistics
from cvxpy_signomial._stock import PATIENCE, Convex
from ggp import Status
from ggp._model.options import Options
from ggp._search.log import Log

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
    started = time.perf_counter()
    options["verbose"] = verbose
    parsed = Options.parse({name: value for name, value in options.items() if name not in CORE_ARGUMENTS})
    if requires_grad:
        raise ggp.OptionError("requires_grad is not supported: use the constraints' dual values")
    if "start" in options:
        raise ggp.OptionError("start is not an option here: set the variables' .value")
    if enforce_dpp and not problem.is_dpp("dgp" if gp else "dcp"):
        raise cp.error.DPPError("The problem is not DPP. This method does not need it: drop enforce_dpp.")
    backend = CvxpySolver(solver, solver_options, canon_backend)
    backend.check()
    deadline = started + (math.inf if parsed.time_limit is None else parsed.time_limit)

    def remaining() -> float:
        return max(deadline - time.perf_counter(), 0.0)

    if gp:
        _require_positive(problem)
    reduction = Signomial2Ggp(gp=gp, duals=duals)
    try:
        core, translation = reduction.apply(problem)
        convex = Convex.of(problem, gp)
    except Unsupported:
        translation, convex = None, Convex.of(problem, gp)
        if convex is None:
            raise
    setup_time = time.perf_counter() - started

    result, steered = None, parsed.node_limit is not None or options.get("local")
    if translation is not None and (convex is None or steered or convex.suits_core()):
        convex = None if steered or (convex and convex.discrete) else convex
        options.setdefault("convex_solver", backend)
        if convex is not None:
            options["node_limit"] = PATIENCE
        if parsed.time_limit is not None:
            options["time_limit"] = remaining()
        result = ggp.solve(core, start=translation.start if warm_start else None, **options)

    if convex is not None and (result is None or _unsettled(result, gp)):
        solution, handed = convex.solve(backend, parsed, remaining(), optional=result is not None)
        if result is None or _settles(handed, result):
            if result is not None:
                handed = dataclasses.replace(
                    handed, nodes=result.nodes, seconds=result.seconds + handed.seconds
                )
            Log(verbose).verdict(handed)
            solution.attr = statistics(handed)
            _publish(problem, solution, setup_time)
            convex.convert_duals()
            return _answer(problem, handed)
        if result.status is Status.NODE_LIMIT:  # that limit was ours, not the user's
            options.update(node_limit=None, time_limit=None if deadline == math.inf else remaining())
            result = ggp.solve(core, start=result.values, **options)
    assert result is not None and translation is not None
    _publish(problem, reduction.invert(result, translation), setup_time)
    return _answer(problem, result)


def _require_positive(problem: Any) -> None:
    """Log space exists only for positive variables. CVXPY words the refusal, as it would by itself."""
    if culprit := next((v.name() for v in problem.variables() if not v.is_pos()), None):
        try:
            cp.Problem(problem.objective, problem.constraints).get_problem_data(cp.CLARABEL, gp=True)
        except cp.error.DGPError as error:
            raise cp.error.DGPError(
                f"gp=True needs positive variables: declare {culprit} pos=True, or drop gp=True. {error}"
            ) from None


def _unsettled(result: ggp.Result, gp: bool) -> bool:
    """Under `gp=True` an infimum of 0 counts as unbounded, and to the core it is just a tiny optimum."""
    if gp and result.status is Status.OPTIMAL and result.problem.sign > 0:
        return result.bound <= 0 or result.gap > 0.5
    return result.status in (Status.UNPROVEN, Status.NODE_LIMIT)


def _settles(handed: ggp.Result, earlier: ggp.Result) -> bool:
    """Whether CVXPY reached a verdict, and one that the core's point and bound do not refute."""
    sign = earlier.problem.sign
    if earlier.objective is not None and sign * handed.bound > sign * earlier.objective:
        return False
    if handed.status is Status.UNBOUNDED:
        return sign * earlier.bound <= sign * handed.bound
    return handed.status in (Status.OPTIMAL, Status.INFEASIBLE)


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


def _answer(problem: Any, result: ggp.Result) -> float | None:
    if problem.status == cp.USER_LIMIT:
        found = "with no feasible point" if result.objective is None else "at a point not proved optimal"
        message = f"{METHOD} ended {result.status} {found}; the bound is {result.bound:g}. {result.reason}"
        warnings.warn(message.strip(), stacklevel=4)
    return problem.value
