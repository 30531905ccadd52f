"""The search loop: one formulation's tree, worked slice by slice."""

from __future__ import annotations

import math
from collections.abc import Callable

from ggp._form.form import CURVED
from ggp._form.formulation import Formulation
from ggp._model.expression import Variable
from ggp._model.result import Status
from ggp._search.ledger import Ended, Ledger
from ggp._search.worker import Backends, Worker
from ggp._subsolvers.protocols import Vector

SLICE = 2e7  # units of work between looks at the limits, the log and Ctrl-C
PATIENCE = 3000  # nodes spent on better points once a proof has become impossible


class Exploration:
    """`between` is called whenever points have been taken in. Like the ledger, it may raise `Ended`."""

    def __init__(
        self, formulation: Formulation, ledger: Ledger, backends: Backends, between: Callable[[], None]
    ) -> None:
        self._formulation, self._ledger, self._between = formulation, ledger, between
        self.worker = Worker(formulation, ledger.options, backends, ledger.deadline)
        self.worker.open_root()

    def descend(self, point: Vector) -> None:
        self.worker.descend(self._formulation.unknowns(point))
        self._take_points()

    def run(self) -> None:
        """Returns when no node is left, or when a proof has become impossible."""
        ledger, worker, tree = self._ledger, self.worker, self.worker.tree
        earlier, most = ledger.nodes, ledger.options.node_limit
        limit = math.inf if most is None else most - earlier
        self._take_points()
        while tree.frontier.count and tree.nodes <= limit:
            ledger.check_limits()
            worker.run(SLICE, limit)
            ledger.nodes, ledger.open = earlier + tree.nodes, tree.frontier.count
            ledger.inexact |= worker.inexact
            least = min(tree.frontier.bound(), tree.floor)
            ledger.raise_bound(min(self._formulation.value(least), ledger.incumbent.cutoff))
            self._take_points()
            ledger.check_proof()
            if tree.out_of_memory:
                raise Ended(Status.MEMORY_LIMIT)
            if tree.stuck and tree.floor <= min(tree.frontier.bound(), tree.cutoff):
                limit = min(limit, 2 * tree.nodes + PATIENCE)
            if tree.nodes >= limit:
                break
        if tree.frontier.count:
            ledger.check_limits()

    def lacking_bounds(self) -> list[Variable]:
        """The variables that were unbounded in the nodes given up; the nonlinear ones, if there are any."""
        variables = self._ledger.problem.variables
        lacking = self.worker.tree.unbounded_columns()[: len(variables)] > 0
        curved = lacking & (self._formulation.form.flags[: len(variables)] & CURVED != 0)
        return [v for v, lacks in zip(variables, curved if curved.any() else lacking, strict=True) if lacks]

    def _take_points(self) -> None:
        ledger, worker = self._ledger, self.worker
        while worker.found:
            ledger.offer(self._formulation.point(worker.found.pop()))
        worker.aim(ledger.incumbent.cutoff, ledger.incumbent.short_of(0.05))
        ledger.note_progress()
        self._between()
