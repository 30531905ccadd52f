"""Lends the nodes of one frontier to tasks, and takes back what they leave open."""

from __future__ import annotations

import math
import queue
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from ggp._kernel.tree import now
from ggp._search.ledger import Ledger
from ggp._search.task import Outcome, Task
from ggp._search.venues import Venue
from ggp._search.worker import Worker

WAIT = 0.1  # seconds between looks at the limits while no task ends
SUPPLY = 8  # an open node stands for about this many nodes of work, when slices are sized


class Loan(NamedTuple):
    nodes: bytes
    size: int
    bound: float
    node_limit: float


class Crew:
    """Every open node is in the worker's frontier or in `loans`, whatever becomes of the tasks.

    The tasks' points and floors go to that worker as if it had found them. `settled` is false while nodes
    change hands, which only an exception such as a second Ctrl-C can leave so.
    """

    def __init__(self, venue: Venue, worker: Worker, ledger: Ledger) -> None:
        self._venue, self._worker, self._ledger = venue, worker, ledger
        self._frontier = worker.tree.frontier
        self._ended = queue.SimpleQueue[Future[Outcome]]()
        self._rate = 0.0  # nodes a second, in one task
        self.loans: dict[Future[Outcome], Loan] = {}
        self.lacking = np.zeros(worker.formulation.form.size, dtype=bool)
        self.nodes, self.inexact, self.out_of_memory, self.settled = 0, False, False, True

    @property
    def count(self) -> int:
        return sum(loan.size for loan in self.loans.values())

    @property
    def bytes(self) -> int:
        return sum(len(loan.nodes) for loan in self.loans.values())

    def bound(self) -> float:
        return min((loan.bound for loan in self.loans.values()), default=math.inf)

    def advance(self, node_limit: float) -> bool:
        """Start tasks for at most `node_limit` more nodes, and take in those that end soon.

        False, with every node back in the frontier, if there is nowhere to run a task.
        """
        capacity = self._venue.capacity()
        if not capacity:
            self._recall()
            return False
        self._lend(capacity, node_limit)
        try:
            self._collect(self._ended.get(timeout=WAIT if self.loans else 0))
            for _ in range(self._ended.qsize()):
                self._collect(self._ended.get_nowait())
        except queue.Empty:
            pass
        return True

    def close(self) -> None:
        """The nodes on loan come back as they were lent."""
        try:
            self._recall()
        finally:
            self._venue.close()

    def _lend(self, capacity: int, node_limit: float) -> None:
        frontier, venue, incumbent = self._frontier, self._venue, self._ledger.incumbent
        if frontier.bound() > self._worker.tree.cutoff:
            frontier.discard(self._worker.tree.cutoff)
        if not frontier.count:
            return
        total, time_left = frontier.count + self.count, self._ledger.deadline - now()
        haste = min(0.2 * venue.seconds, max(time_left, 0.0))
        # A task may keep its nodes only until the others could run dry, and must end before the limit.
        supply = SUPPLY * total / (capacity * self._rate) if self._rate else 0.0
        seconds = max(haste, min(venue.seconds, supply, 0.4 * time_left))
        fitting = venue.parcel * frontier.count / frontier.bytes
        batch = math.ceil(min(total / capacity, 0.5 * self._rate * seconds + 1, fitting))
        free = node_limit
        if node_limit < math.inf:
            free -= sum(loan.node_limit for loan in self.loans.values())
        spare = 0.0 if frontier.depth_first else (frontier.tight - frontier.bytes) / capacity
        slots = capacity - len(self.loans)
        if slots <= 0 or free <= 0:
            return
        self.settled = False
        hands = self._deal(slots, batch)
        while hands and free > 0:
            share = min(free, node_limit // capacity + 1) if node_limit < math.inf else math.inf
            free -= share if node_limit < math.inf else 0
            loan = hands[-1]._replace(node_limit=share)
            task = Task(
                nodes=loan.nodes,
                cutoff=incumbent.cutoff,
                target=incumbent.target,
                seconds=seconds,
                haste=haste,
                time_limit=time_left,
                node_limit=share,
                roomy=frontier.roomy / min(capacity, 8),
                tight=spare and spare + len(loan.nodes),
                full_bytes=2 * venue.parcel,
            )
            try:
                future = venue.submit(task)
            except Exception:
                self._put_back(hands)
                raise
            self.loans[future] = loan
            hands.pop()
            future.add_done_callback(self._ended.put)
        self._put_back(hands)

    def _deal(self, slots: int, batch: int) -> list[Loan]:
        """Deal the best nodes round like cards, since neighbours in the order have subtrees of like size."""
        frontier = self._frontier
        cards = [frontier.take(1, math.inf) for _ in range(min(frontier.count, slots * batch))]
        hands = (cards[k::slots] for k in reversed(range(min(slots, len(cards)))))
        return [Loan(b"".join(c[0] for c in hand), len(hand), min(c[2] for c in hand), 0) for hand in hands]

    def _put_back(self, hands: list[Loan]) -> None:
        for hand in hands:
            self._frontier.put(hand.nodes)
        self.settled = True

    def _collect(self, future: Future[Outcome]) -> None:
        if future not in self.loans:
            return
        outcome, tree = self._venue.outcome(future), self._worker.tree
        self.settled = False
        self._frontier.put(self.loans[future].nodes if outcome is None else outcome.nodes)
        if outcome is not None:
            self._worker.found += outcome.points
            tree.floor = min(tree.floor, outcome.floor)
            self.nodes += outcome.done
            self.lacking |= outcome.lacking
            self.inexact |= outcome.inexact
            self.out_of_memory |= outcome.out_of_memory
            self._rate += 0.3 * (outcome.done / max(outcome.seconds, 1e-6) - self._rate)
        del self.loans[future]
        self.settled = True

    def _recall(self) -> None:
        settled, self.settled = self.settled, False
        for future in list(self.loans):
            self._frontier.put(self.loans[future].nodes)
            del self.loans[future]
        self.settled = settled
