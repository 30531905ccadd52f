"""POUNCE, a port of Ipopt's interior-point method, called directly."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextvars import copy_context
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from ggp._limits import GRACE, stop_event
from ggp._subsolvers.protocols import NonlinearProgram, NonlinearSolution, Outcome
from ggp._subsolvers.supervision import POLL

BRIEF = 1000  # unknowns and rows, up to which even a dense factorisation is over before anyone could wait
OUTCOMES: dict[int, Outcome] = {0: "solved", 1: "solved", 2: "infeasible", 4: "unbounded", 6: "solved"}

OPTIONS: dict[str, str | float] = {
    "print_level": 0,
    "max_iter": 100_000,  # `proceed` decides
    "feral_min_par_flops": 1e18,  # one thread
    "bound_relax_factor": 0.0,
    # After a failure it would solve again with other settings. Another start is a better use of the time.
    "mu_strategy_fallback": "no",
    "dual_divergence_retry": "no",
    "feral_increase_quality_retry": "no",
    "feral_infeasibility_scaling_retry": "no",
    "infeasibility_mu_strategy_retry": "no",
    "infeasibility_perturbed_start_retry": "no",
}
WARM = dict.fromkeys(("mu_init", "bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac"), 1e-5)

_loading = threading.Lock()


class Pounce:
    def solve(self, program: NonlinearProgram, time_limit: float) -> NonlinearSolution:
        """A factorisation cannot be cut short, and with much fill takes many seconds. So a large program gets
        a thread, which at a limit is left to end by itself once that factorisation has.
        """
        stop, deadline = stop_event(), time.perf_counter() + time_limit
        if stop.is_set() or time_limit <= 0:
            return NonlinearSolution("failed")
        call = _Call(program, time_limit)
        if len(program.start) + len(program.row_lower) <= BRIEF:
            return call.run()
        pool = ThreadPoolExecutor(1, "ggp subsolver")
        try:
            answer = pool.submit(copy_context().run, call.run)
            while not (stop.is_set() or time.perf_counter() > deadline or answer.done()):
                wait([answer], POLL)
            return answer.result() if wait([answer], GRACE).done else NonlinearSolution("failed")
        finally:
            call.abandon()
            pool.shutdown(wait=call.ended)


class _Call:
    def __init__(self, program: NonlinearProgram, time_limit: float) -> None:
        self._program, self._time_limit, self._library = program, time_limit, _library()
        self._raised: list[BaseException] = []
        self._evaluating, self.ended = threading.Lock(), False

    def abandon(self) -> None:
        """From now on the program's functions are not called."""
        with self._evaluating:
            self._raised.append(CancelledError())

    def run(self) -> NonlinearSolution:
        try:
            with np.errstate(all="ignore"):
                return self._solve()
        finally:
            self.ended = True

    def _solve(self) -> NonlinearSolution:
        program, raised, stop = self._program, self._raised, stop_event()
        size = len(program.start)
        # It refuses more equalities than unknowns, though they may be redundant. Idle unknowns make up for
        # it.
        idle = np.zeros(max(int(np.sum(program.row_lower == program.row_upper)) - size, 0))

        def guarded(function: Callable[..., Any], shape: int | tuple[()]) -> Callable[..., Any]:
            """It would log an exception and carry on."""

            def call(x: Any, *rest: Any) -> Any:
                try:
                    with self._evaluating:
                        if not raised:
                            return function(x[:size], *rest)
                except BaseException as error:
                    raised.append(error)
                return np.full(shape, np.nan)

            return call

        proceed = guarded(lambda _: not stop.is_set() and program.proceed(), ())
        callbacks = SimpleNamespace(
            objective=guarded(program.objective, ()),
            gradient=guarded(lambda x: np.append(program.gradient(x), idle), size + len(idle)),
            constraints=guarded(program.rows, len(program.row_lower)),
            jacobian=guarded(program.jacobian, len(program.jacobian_pattern[0])),
            hessian=guarded(lambda x, m, w: program.hessian(x, w, m), len(program.hessian_pattern[0])),
            jacobianstructure=lambda: program.jacobian_pattern,
            hessianstructure=lambda: program.hessian_pattern,
            intermediate=lambda **_: bool(proceed(idle)) and not raised,
        )
        problem = self._library.Problem(
            n=size + len(idle),
            m=len(program.row_lower),
            problem_obj=callbacks,
            lb=np.append(program.lower, idle - 1),
            ub=np.append(program.upper, idle + 1),
            cl=program.row_lower,
            cu=program.row_upper,
        )
        limits = {
            "tol": program.tolerance,
            "constr_viol_tol": 1e-3 * program.tolerance,
            "max_wall_time": min(self._time_limit, 1e19),
        }
        for name, value in (OPTIONS | limits | (WARM if program.warm else {})).items():
            problem.add_option(name, value)
        try:
            point, report = problem.solve(np.append(program.start, idle))
        except BaseException as error:
            if not (isinstance(error, Exception) or type(error).__name__ == "PanicException"):
                raise
            point = None
        if raised:
            raise raised[0]
        if point is None or not np.isfinite(point).all():
            return NonlinearSolution("failed")
        return NonlinearSolution(OUTCOMES.get(report["status"], "failed"), point[:size])


@cache
def _library() -> Any:
    """It logs to stderr whatever its print level, unless RUST_LOG says otherwise when it is imported."""
    with _loading:
        unset = "RUST_LOG" not in os.environ
        os.environ.setdefault("RUST_LOG", "off")
        try:
            import pounce
        finally:
            if unset:
                del os.environ["RUST_LOG"]
    return pounce
