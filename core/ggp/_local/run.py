"""What the local methods share: the clock, the log, the best point and the result."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ggp._limits import Deadline, OutOfTime
from ggp._model.expression import Constraint
from ggp._model.judge import Judge
from ggp._model.options import Options
from ggp._model.problem import Problem
from ggp._model.result import Progress, Result, Status
from ggp._state.incumbent import Incumbent
from ggp._state.log import Log
from ggp._subsolvers.protocols import Vector


@dataclass(frozen=True, eq=False, repr=False)
class LocalResult(Result):
    """A `Result` that proves nothing. `converged` says that the method met its stopping test at this point.

    `iterations` counts Newton steps, condensations, or for the method of multipliers its subproblems, and
    `residuals` holds the Euclidean norm of the equalities after each of those. `multipliers` maps each
    equality to its weight in objective + sum(weight * (body - side)), which is stationary on the other
    constraints.
    """

    method: str = ""
    converged: bool = False
    iterations: int = 0
    residuals: tuple[float, ...] = ()
    multipliers: Mapping[Constraint, float] = field(default_factory=dict)


class Halt(Exception):
    """The method ends before it has converged."""

    def __init__(self, reason: str, status: Status = Status.UNPROVEN) -> None:
        self.reason, self.status = reason, status


INTERRUPTED = "The local solve was interrupted.", Status.INTERRUPTED
OUT_OF_TIME = "The local solve ran out of time.", Status.TIME_LIMIT


class Run:
    def __init__(self, problem: Problem, options: Options, limit: int, stop: threading.Event) -> None:
        self._deadline = Deadline(options.time_limit)
        self.problem, self._options, self.limit, self._stop = problem, options, limit, stop
        self._incumbent = Incumbent(problem, options)
        self._history: list[Progress] = []
        self.log = Log(options.verbose)
        self.iterations = 0
        self.residuals: list[float] = []
        self.multipliers: dict[Constraint, float] = {}

    @cached_property
    def _judge(self) -> Judge:
        return Judge(self.problem)

    def attempt(self, work: Callable[[], None]) -> Halt | None:
        """Why `work` ended early, if it did. It may be cut short anywhere: the best point is kept here."""
        try:
            self._deadline.enforce(work)
        except Halt as halt:
            return halt
        except OutOfTime:
            return Halt(*OUT_OF_TIME)
        except KeyboardInterrupt:
            return Halt(*INTERRUPTED)
        return None

    def check_interrupt(self) -> None:
        if self._stop.is_set():
            raise Halt(*INTERRUPTED)

    @property
    def point(self) -> Vector:
        assert self._incumbent.point is not None
        return self._incumbent.point

    @property
    def seconds_left(self) -> float:
        return 0.0 if self._stop.is_set() else self._deadline.remaining

    def remaining(self) -> float:
        """The seconds left. Raises `Halt` if there are none, or after Ctrl-C."""
        self.check_interrupt()
        if not (left := self._deadline.remaining):
            raise Halt(*OUT_OF_TIME)
        return left

    def begin_iteration(self) -> None:
        self.remaining()
        if self.iterations >= self.limit:
            raise Halt(f"The local solve did not converge in {self.limit} iterations: raise iteration_limit.")
        self.iterations += 1

    def feasible(self, point: Vector) -> bool:
        return self._judge(point.tolist()).violation <= self._options.feasibility_tolerance

    def offer(self, point: Vector, *, final: bool = False) -> bool:
        """A `final` point displaces one that is better only by leaning on the feasibility tolerance."""
        value = self._incumbent.value
        allowance = 1e-5 * abs(value) + 1e-9 if final and value < math.inf else 0.0
        taken = self._incumbent.offer(point, allowance)
        if taken:
            self._history.append(self._progress())
        return taken

    def report(self, point: Vector, note: str = "") -> None:
        """Offer an iterate, and log it."""
        self.offer(point)
        if self.log.enabled:
            objective, violation, *_ = self._judge(point.tolist())
            seconds = self._deadline.elapsed
            line = f"{self.iterations:>9} {objective:>16.9g} {violation:>10.2e} {seconds:>7.2f}s  {note}"
            self.log.say(line.rstrip())

    def announce(self, method: str) -> None:
        size = f"{len(self.problem.variables)} variables, {len(self.problem.constraints)} constraints"
        self.log.say(f"ggp: local solve by {method}; {size}")
        self.log.say(f"{'iteration':>9} {'objective':>16} {'violation':>10} {'time':>8}")

    def conclude(self, method: str, halt: Halt | None) -> LocalResult:
        progress, point = self._progress(), self._incumbent.point
        result = LocalResult(
            problem=self.problem,
            status=halt.status if halt else Status.UNPROVEN,
            objective=progress.objective,
            bound=progress.bound,
            values={} if point is None else dict(zip(self.problem.variables, point.tolist(), strict=True)),
            seconds=progress.seconds,
            reason=halt.reason if halt else "The local solve converged. A better point may lie elsewhere.",
            history=(*self._history, progress),
            method=method,
            converged=halt is None,
            iterations=self.iterations,
            residuals=tuple(self.residuals),
            multipliers={} if halt else self.multipliers,
        )
        self.log.verdict(result)
        return result

    def _progress(self) -> Progress:
        sign, best = self.problem.sign, self._incumbent
        objective = None if best.point is None else sign * best.value
        return Progress(self._deadline.elapsed, 0, objective, -sign * math.inf)
