"""What a solve knows so far, and whether that or a limit ends it."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import accumulate
from types import MappingProxyType
from typing import TypeVar

import numpy as np

from ggp._kernel.watch import Watch, now
from ggp._limits import GRACE, Deadline, OutOfTime
from ggp._model.expression import Variable, postorder
from ggp._model.options import Options
from ggp._model.problem import Problem
from ggp._model.result import Progress, Result, Status
from ggp._model.snapshot import Snapshot
from ggp._state.claim import Claim
from ggp._state.incumbent import Incumbent
from ggp._state.log import Log
from ggp._subsolvers.protocols import Vector

T = TypeVar("T")

SMALL = 2000  # operands in a problem, up to which its forms are built within the grace after a limit


class Ended(Exception):
    def __init__(self, status: Status) -> None:
        self.status = status


class SearchState:
    """`bound` is a lower bound on the minimised objective, sign * objective, at all times.

    `lacking` has the variables whose missing bounds hold the bound back, and their sides. `inexact` says that
    the bound rests on a subsolver's word, which waits in `claim` until it is taken. `remark` is for the
    result's reason.
    """

    def __init__(self, problem: Problem, options: Options, stop: threading.Event, log: Log) -> None:
        self._started, self._stop = now(), stop
        self.deadline = self._started + (math.inf if options.time_limit is None else options.time_limit)
        self._watched = options.time_limit is not None and not is_small(problem)
        self._clock = Deadline(options.time_limit if self._watched else None)
        self.problem, self.options = problem, options
        self.log = log
        late = self.deadline + GRACE  # a point that has been found is worth a little time past the limit
        self.incumbent = Incumbent(problem, options, lambda: now() > late)
        self.incumbent.strict = options.feasibility_tolerance <= Options.feasibility_tolerance
        self.history: list[Progress] = []
        self.lacking: dict[Variable, str] = {}
        self.bound, self.nodes, self.open, self.inexact = -math.inf, 0, 0, False
        self.stopped_by_callback, self.remark = False, ""
        self.claim: Claim | None = None
        self._values: Mapping[Variable, float] | None = None

    def offer(self, point: Vector, allowance: float = 0.0, *, exactly: bool = False) -> None:
        """Every candidate point comes in here."""
        before = self.incumbent.value
        if self.incumbent.offer(point, allowance, exactly=exactly):
            self._values = None
            if self.incumbent.value < before:
                self._call_back(improved=True)

    def relent(self) -> None:
        """Allow the whole gap and the whole tolerance: the search is hard without them, or has ended."""
        incumbent = self.incumbent
        reserve, incumbent.reserve, incumbent.strict = incumbent.reserve, None, False
        incumbent.widen_gap()
        if reserve is not None:
            self.offer(reserve)

    def take_claim(self) -> None:
        if self.claim is not None:
            claim = self.claim = self.claim.checked(self.incumbent)
            self.nodes = max(self.nodes, claim.nodes)
            self.inexact |= claim.bound > self.bound
            self.raise_bound(claim.bound)

    def note_lacking(self, variables: dict[Variable, str]) -> None:
        self.lacking |= variables

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def check_proof(self) -> None:
        if self.incumbent.point is None:
            if self.bound == math.inf:
                raise Ended(Status.INFEASIBLE)
        elif self.bound >= self.incumbent.short_of(0.99):
            raise Ended(Status.OPTIMAL)

    def check_time(self) -> None:
        if self._stop.is_set():
            raise Ended(Status.INTERRUPTED)
        if now() >= self.deadline:
            raise Ended(Status.TIME_LIMIT)

    def check_limits(self) -> None:
        self.check_time()
        if self.options.node_limit is not None and self.nodes >= self.options.node_limit:
            raise Ended(Status.NODE_LIMIT)

    def remaining_options(
        self, nodes: int, callback: Callable[[Snapshot], object], *, alone: bool
    ) -> Options:
        """For solving a part of the problem, in at most `nodes` nodes and within what the limits leave.

        If `alone`, without the cluster.
        """
        options = self.options
        return replace(
            options,
            checkpoint=None,
            client=None if alone else options.client,
            callback=callback,
            node_limit=nodes if options.node_limit is None else min(nodes, options.node_limit - self.nodes),
            time_limit=None if options.time_limit is None else max(self.deadline - now(), 0.0),
        )

    def count_in(self, result: Result) -> None:
        """Such a solve's nodes count as ours, and so does its trust in a subsolver."""
        self.nodes += result.nodes
        self.inexact |= not result.rigorous

    def extend(self, seconds: float) -> None:
        """Move the time limit to this long from now."""
        self.deadline, self._clock = now() + seconds, Deadline(seconds if self._watched else None)

    def watch(self) -> Watch:
        """The limits, for compiled loops."""
        return Watch(self.deadline, self._stop.is_set)

    def in_time(self, work: Callable[[], T]) -> T:
        """`work()`, which is cut short at the time limit and by Ctrl-C, and so must change nothing."""
        try:
            return self._clock.enforce(work)
        except OutOfTime:
            raise Ended(Status.TIME_LIMIT) from None

    def progress(self) -> Progress:
        sign, incumbent = self.problem.sign, self.incumbent
        objective = None if incumbent.point is None else sign * incumbent.value + 0.0
        return Progress(
            now() - self._started, self.nodes, objective, sign * min(self.bound, incumbent.value) + 0.0
        )

    def note_progress(self) -> None:
        progress, history = self.progress(), self.history
        if progress.objective is None and not self.nodes:
            return
        if (
            not history
            or progress.objective != history[-1].objective
            or progress.seconds > 1.01 * history[-1].seconds
        ):
            history.append(progress)
        self.log.progress(progress, self.open)
        self._call_back(improved=False)

    def _call_back(self, *, improved: bool) -> None:
        callback, point = self.options.callback, self.incumbent.point
        if callback is None:
            return
        if self._values is None:
            pairs = () if point is None else zip(self.problem.variables, point.tolist(), strict=True)
            self._values = MappingProxyType(dict(pairs))
        at = self.progress()
        answer = callback(
            Snapshot(at.seconds, at.nodes, self.open, at.objective, at.bound, at.gap, improved, self._values)
        )
        # Not any true value: a callback that ends with file.write(...) does not mean to stop.
        if isinstance(answer, bool | np.bool_) and answer:
            self.stopped_by_callback = True
            self._stop.set()


def is_small(problem: Problem) -> bool:
    """A thread to watch the clock would cost such a solve a tenth of its time."""
    if len(problem.variables) + len(problem.constraints) > SMALL // 4:
        return False
    nodes = postorder([problem.objective, *(row.body for row in problem.constraints)])
    return all(count <= SMALL for count in accumulate(len(node.args) for node in nodes))
