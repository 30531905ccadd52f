"""The search loop: one formulation's tree, worked slice by slice, alone or with a scheduler."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ggp._form.form import CURVED, INTEGER, NONZERO
from ggp._form.formulation import Formulation
from ggp._kernel.frontier import Frontier
from ggp._model.expression import Variable
from ggp._model.result import Status
from ggp._parallel import executors
from ggp._parallel.scheduler import Scheduler
from ggp._parallel.task import WorkerPool
from ggp._search.boxes import from_rows, level_below, to_rows
from ggp._state.memory import ROOMY, TIGHT, memory_limit
from ggp._state.search_state import Ended, SearchState
from ggp._subsolvers.protocols import Vector
from ggp._worker import Backends, Worker

SLICE = 2e7  # units of work between looks at the limits, the log and Ctrl-C
HARD = 6e7  # units of work
PATIENCE = 3000  # nodes spent on better points once a proof has become impossible
SLOW_PATIENCE = 100  # the same, where every node calls a back end
FAR = 1e9  # a derived range this wide is as good as none
SIDES = "lower, above 0", "upper"
FAR_LOG = math.log(1e20)
CHUNK = 500_000  # numbers that are converted at a time on the way to or from a checkpoint


class Table(Protocol):
    """Rows of numbers, which may stay in a file until they are asked for."""

    def __len__(self) -> int: ...

    def __getitem__(self, rows: slice, /) -> Vector: ...


class Remainder(NamedTuple):
    """What an earlier search left: `rows` cover each feasible point better than `cutoff` and `floor`."""

    rows: Table
    cutoff: float
    floor: float
    extra: Sequence[int] = ()
    root: tuple[Vector, Vector] | None = None


class TreeSearch:
    """`between` is called whenever points have been taken in. Like the search state, it may raise `Ended`.

    `cutoff` is the lowest that nodes have been dropped against, in the problem's own terms.
    """

    def __init__(
        self,
        formulation: Formulation,
        state: SearchState,
        backends: Backends,
        between: Callable[[], None],
        remainder: Remainder | None = None,
    ) -> None:
        self.formulation, self._state, self._backends, self._between = formulation, state, backends, between
        root = None if remainder is None else remainder.root
        self.worker = Worker(formulation, state.options, backends, state.watch(), root)
        self._refusals = state.incumbent.refusals
        self._tree, self._frontier = self.worker.tree, self.worker.tree.frontier
        self._scheduler: Scheduler | None = None
        self._memory = memory_limit(state.options)
        self._frontier.roomy = min(self._frontier.roomy, ROOMY * self._memory)
        self._frontier.tight = TIGHT * self._memory
        self.cutoff = self._swept = math.inf
        if remainder is None:
            self.worker.open_root()
        else:
            self._reopen(remainder)

    @property
    def floor(self) -> float:
        """The least bound of the nodes given up, in the problem's own terms."""
        return self.formulation.value(self._tree.floor)

    @property
    def settled(self) -> bool:
        """Whether `rows` would give every open node."""
        return self._scheduler is None or self._scheduler.settled

    @property
    def inexact(self) -> bool:
        return self.worker.inexact or (self._scheduler is not None and self._scheduler.inexact)

    @property
    def is_hard(self) -> bool:
        """Whether enough work has gone in to be worth a look for a stronger form."""
        return self._scheduler is not None or self._tree.work() > HARD

    @property
    def relaxed_point(self) -> Vector | None:
        """The variables' values in the latest relaxation that was solved outside the kernel."""
        return None if self.worker.relaxed is None else self.formulation.point(self.worker.relaxed)

    @property
    def work(self) -> float:
        return self._tree.work() + (self._scheduler.work if self._scheduler else 0.0)

    def root(self) -> tuple[Vector, Vector]:
        """Ranges of all columns, which hold at every point that beats the cutoff."""
        return self._frontier.root()

    def descend(self, start: Vector, steps: int = 80) -> list[Vector]:
        """The point, if any, that a descent finds to be better than the incumbent."""
        self._aim()
        self.worker.descend(self.formulation.unknowns(start), steps)
        found, self.worker.found = self.worker.found, []
        return [self.formulation.point(unknowns) for unknowns in found]

    def run(self) -> None:
        """Returns when no node is left, or when a proof has become impossible."""
        try:
            self._loop()
        finally:
            if self._scheduler is not None:
                self._scheduler.close()

    def release(self) -> None:
        """A worker refers to itself, so its nodes would otherwise stay until Python next collects cycles."""
        self._frontier.discard(-math.inf)

    def rows(self) -> Iterator[Vector]:
        """The open nodes, those on loan included, in tables of modest size."""
        lent = Frontier(self.worker.box)
        for loan in self._scheduler.loans.values() if self._scheduler else ():
            lent.put(loan.nodes)
        step = self._chunk()
        for frontier in (self._frontier, lent):
            for first in range(0, frontier.count, step):
                nodes = frontier.export(first, step)
                yield to_rows(self.formulation, nodes)[nodes[2] <= self._tree.cutoff]

    def lacking_bounds(self) -> dict[Variable, str]:
        """The variables that hold the bound back for want of a range, each with its side if that is known.

        Unless the relaxation can tell, they are those that would be split, and that neither the user nor the
        root has given a range. If there are none, those that had no range in the nodes given up.
        """
        formulation = self.formulation
        variables = [self._state.problem.variables[j] for j in formulation.kept]
        count, (lower, upper) = len(variables), self._frontier.root()
        least, most = np.array([v.interval for v in variables]).reshape(-1, 2).T
        needed, level = self.worker.needed_bounds(), formulation.level(self._state.bound)
        bounded = level > -math.inf
        if needed and level <= formulation.useless_level(self._tree.cutoff):
            ends = {j: {end for k, end in needed if k == j} for j, _ in needed}
            return {variables[j]: " and ".join(SIDES[end] for end in sorted(ends[j])) for j in ends}
        if formulation.logarithmic and bounded:
            lacking = np.zeros(count, dtype=bool)
        elif formulation.logarithmic:
            lacking = ((least == 0) & (lower[:count] < -FAR_LOG)) | (
                np.isinf(most) & (upper[:count] > FAR_LOG)
            )
        else:
            lacking = np.isinf(most - least) & ((upper - lower)[:count] > FAR)
            flags = formulation.form.flags[:count]
            lacking |= (flags & NONZERO != 0) & (lower[:count] == 0)
            lacking &= flags & (CURVED | INTEGER) != 0
        if not lacking.any():
            lacking = (self._tree.unbounded_columns() > 0) | (
                self._scheduler.lacking if self._scheduler else False
            )
        return {v: "" for v, lacks in zip(variables, lacking[:count], strict=True) if lacks}

    def _loop(self) -> None:
        state, tree, frontier = self._state, self._tree, self._frontier
        most = math.inf if state.options.node_limit is None else state.options.node_limit
        counted, limit = 0, math.inf
        self._take_points()
        while True:
            if frontier.count or (self._scheduler and self._scheduler.loans):
                state.check_limits()
                self._advance(min(limit, counted + most - state.nodes))
            scheduler, nodes, least, state.open = (
                self._scheduler,
                tree.nodes,
                frontier.bound(),
                frontier.count,
            )
            if scheduler is not None:
                nodes, least = nodes + scheduler.nodes, min(least, scheduler.bound())
                state.open += scheduler.count
            state.nodes, counted = state.nodes + nodes - counted, nodes
            state.inexact |= self.inexact
            state.raise_bound(min(self.formulation.value(min(least, tree.floor)), self.cutoff))
            self._take_points()
            state.check_proof()
            self._check_memory()
            if tree.floor < math.inf and tree.floor <= min(least, tree.cutoff):
                limit = min(limit, 2 * nodes + (PATIENCE if tree.accelerated else SLOW_PATIENCE))
            if not state.open:
                return
            if nodes >= limit or state.nodes >= most:
                state.check_limits()
                return

    def _advance(self, limit: float) -> None:
        """One slice of work, by the scheduler if there is one and it has somewhere to run."""
        scheduler = self._scheduler = self._scheduler or self._hire()
        own_limit = limit if scheduler is None else limit - scheduler.nodes
        if scheduler is None or not scheduler.advance(own_limit - self._tree.nodes):
            self.worker.run(SLICE, own_limit)

    def _hire(self) -> Scheduler | None:
        """Two open nodes show that the root is done, so that others can start from its tightened box."""
        options, backends = self._state.options, self._backends
        if (options.client is None and options.threads == 1) or self._frontier.count < 2:
            return None
        if self._tree.work() < (
            executors.THREADS_AFTER if options.client is None else executors.CLUSTER_AFTER
        ):
            return None
        pool = WorkerPool(self.formulation, self._frontier.root(), options, executors.thread_safe(backends))
        if options.client is None:
            self._state.log.say(f"Searching on {options.threads} threads")
            return Scheduler(executors.Threads(pool, int(options.threads)), self.worker, self._state)
        self._state.log.say("Searching on the Dask cluster, with the built-in subsolvers")
        return Scheduler(executors.Cluster(pool, options.client), self.worker, self._state)

    def _take_points(self) -> None:
        while self.worker.found:
            self._state.offer(self.formulation.point(self.worker.found.pop()))
        self._aim()
        self._state.note_progress()
        self._between()

    def _aim(self) -> None:
        worker, incumbent = self.worker, self._state.incumbent
        self.cutoff = min(self.cutoff, incumbent.cutoff)
        if incumbent.refusals > self._refusals:  # or the tree would offer the same point again and again
            self._refusals = incumbent.refusals
            worker.descent.tolerance = max(0.3 * worker.descent.tolerance, 1e-13)
        worker.aim(incumbent.cutoff, incumbent.target)
        if incumbent.point is not None:
            worker.focus(self.formulation.unknowns(incumbent.point), at_root=self._tree.nodes <= 1)

    def _check_memory(self) -> None:
        frontier, scheduler = self._frontier, self._scheduler
        lent = 0 if scheduler is None else scheduler.bytes
        frontier.tight = TIGHT * self._memory - lent
        if frontier.depth_first and self.cutoff < self._swept:
            frontier.discard(self._tree.cutoff)
            self._swept = self.cutoff
        if (
            frontier.bytes + lent > self._memory
            or self._tree.out_of_memory
            or (scheduler and scheduler.out_of_memory)
        ):
            raise Ended(Status.MEMORY_LIMIT)

    def _reopen(self, remainder: Remainder) -> None:
        self.cutoff, self._tree.floor = remainder.cutoff, level_below(self.formulation, remainder.floor)
        step, columns = self._chunk(), self._frontier.kept_columns
        for first in range(0, len(remainder.rows), step):
            self._state.check_limits()
            rows = remainder.rows[first : first + step]
            lower, upper, bounds, depths = from_rows(self.formulation, rows, remainder.extra, columns)
            # Depth 0 tells the tree that a node is all there is.
            self._frontier.add(lower, upper, bounds, np.maximum(depths, len(remainder.rows) > 1))
            if self._frontier.bytes > self._memory:
                raise Ended(Status.MEMORY_LIMIT)
        self._state.open = self._frontier.count

    def _chunk(self) -> int:
        return CHUNK // (2 + 2 * len(self._frontier.kept_columns)) + 1
