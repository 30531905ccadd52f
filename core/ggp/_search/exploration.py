"""The search loop: one formulation's tree, worked slice by slice, alone or with a crew."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ggp._form.form import CURVED, INTEGER, NONZERO
from ggp._form.formulation import Formulation
from ggp._kernel.frontier import Frontier
from ggp._model.expression import Variable
from ggp._model.result import Status
from ggp._search import venues
from ggp._search.boxes import from_rows, level_below, to_rows
from ggp._search.checkpoint_file import FileTable
from ggp._search.crew import Crew
from ggp._search.ledger import Ended, Ledger
from ggp._search.memory import ROOMY, TIGHT, memory_limit
from ggp._search.task import Site
from ggp._search.worker import Backends, Worker
from ggp._subsolvers.protocols import Vector

SLICE = 2e7  # units of work between looks at the limits, the log and Ctrl-C
HARD = 6e7  # units of work
PATIENCE = 3000  # nodes spent on better points once a proof has become impossible
SLOW_PATIENCE = 100  # the same, where every node calls a back end
FAR = 1e9  # a derived range this wide is as good as none
FAR_LOG = math.log(1e20)
CHUNK = 500_000  # numbers that are converted at a time on the way to or from a checkpoint


class Remainder(NamedTuple):
    """What an earlier search left: `rows` cover each feasible point better than `cutoff` and `floor`."""

    rows: Vector | FileTable
    cutoff: float
    floor: float
    extra: Sequence[int] = ()
    root: tuple[Vector, Vector] | None = None


class Exploration:
    """`between` is called whenever points have been taken in. Like the ledger, it may raise `Ended`.

    `cutoff` is the lowest that nodes have been dropped against, in the problem's own terms.
    """

    def __init__(
        self,
        formulation: Formulation,
        ledger: Ledger,
        backends: Backends,
        between: Callable[[], None],
        remainder: Remainder | None = None,
    ) -> None:
        self.formulation, self._ledger, self._backends, self._between = formulation, ledger, backends, between
        root = None if remainder is None else remainder.root
        self.worker = Worker(formulation, ledger.options, backends, ledger.watch(), root)
        self._refusals = ledger.incumbent.refusals
        self._tree, self._frontier = self.worker.tree, self.worker.tree.frontier
        self._crew: Crew | None = None
        self._memory = memory_limit(ledger.options)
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
        return self._crew is None or self._crew.settled

    @property
    def inexact(self) -> bool:
        return self.worker.inexact or (self._crew is not None and self._crew.inexact)

    @property
    def is_hard(self) -> bool:
        """Whether enough work has gone in to be worth a look for a stronger form."""
        return self._crew is not None or self._tree.work() > HARD

    @property
    def work(self) -> float:
        """An estimate, with a crew: its nodes are taken to cost what the first ones did."""
        nodes = self._tree.nodes + (self._crew.nodes if self._crew else 0)
        return self._tree.work() * max(nodes, 1) / max(self._tree.nodes, 1)

    def descend(self, point: Vector) -> None:
        self.worker.descend(self.formulation.unknowns(point))
        self._take_points()

    def run(self) -> None:
        """Returns when no node is left, or when a proof has become impossible."""
        try:
            self._loop()
        finally:
            if self._crew is not None:
                self._crew.close()

    def release(self) -> None:
        """A worker refers to itself, so its nodes would otherwise stay until Python next collects cycles."""
        self._frontier.discard(-math.inf)

    def rows(self) -> Iterator[Vector]:
        """The open nodes, those on loan included, in tables of modest size."""
        lent = Frontier(self.worker.box)
        for loan in self._crew.loans.values() if self._crew else ():
            lent.put(loan.nodes)
        step = self._chunk()
        for frontier in (self._frontier, lent):
            for first in range(0, frontier.count, step):
                nodes = frontier.export(first, step)
                yield to_rows(self.formulation, nodes)[nodes[2] <= self._tree.cutoff]

    def lacking_bounds(self) -> list[Variable]:
        """The variables that would be split, and that neither the user nor the root has given a range.

        If there are none, those that had no range in the nodes given up.
        """
        variables, formulation = self._ledger.problem.variables, self.formulation
        count, (lower, upper) = len(variables), self._frontier.root()
        least, most = np.array([v.interval for v in variables]).reshape(-1, 2).T
        if formulation.logarithmic:
            lacking = ((least == 0) & (lower[:count] < -FAR_LOG)) | (
                np.isinf(most) & (upper[:count] > FAR_LOG)
            )
        else:
            lacking = np.isinf(most - least) & ((upper - lower)[:count] > FAR)
            flags = formulation.form.flags[:count]
            lacking |= (flags & NONZERO != 0) & (lower[:count] == 0)
            lacking &= flags & (CURVED | INTEGER) != 0
        if not lacking.any():
            lacking = (self._tree.unbounded_columns() > 0) | (self._crew.lacking if self._crew else False)
        return [v for v, lacks in zip(variables, lacking[:count], strict=True) if lacks]

    def _loop(self) -> None:
        ledger, tree, frontier = self._ledger, self._tree, self._frontier
        most = math.inf if ledger.options.node_limit is None else ledger.options.node_limit
        counted, limit = 0, math.inf
        self._take_points()
        while True:
            if frontier.count or (self._crew and self._crew.loans):
                ledger.check_limits()
                self._advance(min(limit, counted + most - ledger.nodes))
            crew, nodes, least, ledger.open = self._crew, tree.nodes, frontier.bound(), frontier.count
            if crew is not None:
                nodes, least = nodes + crew.nodes, min(least, crew.bound())
                ledger.open += crew.count
            ledger.nodes, counted = ledger.nodes + nodes - counted, nodes
            ledger.inexact |= self.inexact
            ledger.raise_bound(min(self.formulation.value(min(least, tree.floor)), self.cutoff))
            self._take_points()
            ledger.check_proof()
            self._check_memory()
            if tree.floor < math.inf and tree.floor <= min(least, tree.cutoff):
                limit = min(limit, 2 * nodes + (PATIENCE if tree.accelerated else SLOW_PATIENCE))
            if not ledger.open:
                return
            if nodes >= limit or ledger.nodes >= most:
                ledger.check_limits()
                return

    def _advance(self, limit: float) -> None:
        """One slice of work, by the crew if there is one and it has somewhere to run."""
        crew = self._crew = self._crew or self._hire()
        own_limit = limit if crew is None else limit - crew.nodes
        if crew is None or not crew.advance(own_limit - self._tree.nodes):
            self.worker.run(SLICE, own_limit)

    def _hire(self) -> Crew | None:
        """Two open nodes show that the root is done, so that others can start from its tightened box."""
        options, backends = self._ledger.options, self._backends
        if (options.client is None and options.threads == 1) or self._frontier.count < 2:
            return None
        if self._tree.work() < (venues.THREADS_AFTER if options.client is None else venues.CLUSTER_AFTER):
            return None
        site = Site(self.formulation, self._frontier.root(), options, venues.thread_safe(backends))
        if options.client is None:
            self._ledger.log.say(f"Searching on {options.threads} threads")
            return Crew(venues.Threads(site, int(options.threads)), self.worker, self._ledger)
        self._ledger.log.say("Searching on the Dask cluster, with the built-in subsolvers")
        return Crew(venues.Cluster(site, options.client), self.worker, self._ledger)

    def _take_points(self) -> None:
        ledger, worker, incumbent = self._ledger, self.worker, self._ledger.incumbent
        while worker.found:
            ledger.offer(self.formulation.point(worker.found.pop()))
        self.cutoff = min(self.cutoff, incumbent.cutoff)
        if incumbent.refusals > self._refusals:  # or the tree would offer the same point again and again
            self._refusals = incumbent.refusals
            worker.descent.tolerance = max(0.3 * worker.descent.tolerance, 1e-13)
        worker.aim(incumbent.cutoff, incumbent.target)
        best = incumbent.point if self._tree.nodes <= 1 else None
        worker.focus(None if best is None else self.formulation.unknowns(best))
        ledger.note_progress()
        self._between()

    def _check_memory(self) -> None:
        frontier, crew = self._frontier, self._crew
        lent = 0 if crew is None else crew.bytes
        frontier.tight = TIGHT * self._memory - lent
        if frontier.depth_first and self.cutoff < self._swept:
            frontier.discard(self._tree.cutoff)
            self._swept = self.cutoff
        if frontier.bytes + lent > self._memory or self._tree.out_of_memory or (crew and crew.out_of_memory):
            raise Ended(Status.MEMORY_LIMIT)

    def _reopen(self, remainder: Remainder) -> None:
        self.cutoff, self._tree.floor = remainder.cutoff, level_below(self.formulation, remainder.floor)
        step, columns = self._chunk(), self._frontier.kept_columns
        for first in range(0, len(remainder.rows), step):
            self._ledger.check_limits()
            rows = remainder.rows[first : first + step]
            lower, upper, bounds, depths = from_rows(self.formulation, rows, remainder.extra, columns)
            # Depth 0 tells the tree that a node is all there is.
            self._frontier.add(lower, upper, bounds, np.maximum(depths, len(remainder.rows) > 1))
            if self._frontier.bytes > self._memory:
                raise Ended(Status.MEMORY_LIMIT)
        self._ledger.open = self._frontier.count

    def _chunk(self) -> int:
        return CHUNK // (2 + 2 * len(self._frontier.kept_columns)) + 1
