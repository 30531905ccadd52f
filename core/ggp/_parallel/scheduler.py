"""Lends the nodes of one frontier to tasks, and takes back what they leave open."""

from __future__ import annotations

import itertools
import math
import queue
from concurrent.futures import Future
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ggp._kernel.watch import now
from ggp._parallel.executors import Executor
from ggp._parallel.task import News, Outcome, Task
from ggp._state.search_state import SearchState
from ggp._worker import Worker

WAIT = 0.1  # seconds between looks at the limits while no task ends
LOAD = 8  # parcels of open nodes at which a task comes back
AGE = 0.5  # a slice lasts at most this share of the solve so far, since early work is soon outdated
HASTE = 0.05  # the share of a full slice that every task may use, so that it is worth its round trip


class Loan(NamedTuple):
    nodes: bytes
    size: int
    bound: float
    node_limit: float = 0
    number: int = 0


class Scheduler:
    """Every open node is in the worker's frontier or in `loans`, whatever becomes of the tasks.

    The tasks' points, floors and pseudocosts go to that worker as if it had found them. They drop nodes
    against its cutoff, which the bound allows for, and never the incumbent's, which may have moved on since.
    `settled` is false while nodes change hands, which only an exception such as a second Ctrl-C can leave so.
    """

    def __init__(self, executor: Executor, worker: Worker, state: SearchState) -> None:
        self._executor, self._worker, self._state = executor, worker, state
        self._frontier = worker.tree.frontier
        self._ended = queue.SimpleQueue[Future[Outcome]]()
        self._rate = worker.tree.nodes / max(state.progress().seconds, 1e-6)  # nodes a second, in one task
        self._numbers = itertools.count()
        self._told, self._told_at = News(worker.cutoff), -math.inf
        self.loans: dict[Future[Outcome], Loan] = {}
        self.lacking = np.zeros(worker.formulation.form.size, dtype=bool)
        self.nodes, self.work = 0, 0.0
        self.inexact, self.out_of_memory, self.settled = False, False, True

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

        False if no task can run and none has ended. The frontier then has nodes for the caller.
        """
        if capacity := self._executor.capacity():
            self._lend(capacity, node_limit)
            self._tell(0 if self._frontier.count else capacity - len(self.loans))
        lent = len(self.loans)
        with suppress(queue.Empty):
            self._collect(self._ended.get(timeout=WAIT if capacity and self.loans else 0))
            for _ in range(self._ended.qsize()):
                self._collect(self._ended.get_nowait())
        if capacity or len(self.loans) < lent:
            return True
        # The tasks that are out may yet return, but they have been promised the rest of a node limit.
        if not self._frontier.count or node_limit < math.inf:
            self._recall()
        return False

    def close(self) -> None:
        """The nodes on loan come back as they were lent."""
        try:
            self._recall()
        finally:
            self._executor.close()

    def _lend(self, capacity: int, node_limit: float) -> None:
        frontier, slots, free = self._frontier, capacity - len(self.loans), node_limit
        if frontier.bound() > self._worker.tree.cutoff:
            frontier.discard(self._worker.tree.cutoff)
        if node_limit < math.inf:
            free -= sum(loan.node_limit for loan in self.loans.values())
        if not frontier.count or slots <= 0 or free <= 0:
            return
        terms = self._terms(capacity)
        fair = (frontier.count + self.count) / capacity
        fitting = self._executor.parcel * frontier.count / frontier.bytes
        self.settled = False
        hands = self._deal(slots, math.ceil(min(fair, fitting, 0.5 * self._rate * terms.seconds + 1)))
        while hands and free > 0:
            share = min(free, node_limit // capacity + 1) if node_limit < math.inf else math.inf
            free -= share if node_limit < math.inf else 0
            loan = hands[-1]._replace(node_limit=share, number=next(self._numbers))
            tight = terms.tight and terms.tight + len(loan.nodes)
            task = terms._replace(number=loan.number, nodes=loan.nodes, node_limit=share, tight=tight)
            try:
                future = self._executor.submit(task)
            except Exception:
                self._put_back(hands)
                raise
            self.loans[future] = loan
            hands.pop()
            future.add_done_callback(self._ended.put)
        self._put_back(hands)

    def _terms(self, capacity: int) -> Task:
        """What the tasks that start now have in common."""
        worker, frontier, executor = self._worker, self._frontier, self._executor
        time_left = self._state.deadline - now()
        haste = min(HASTE * executor.seconds, max(time_left, 0.0))
        # A lean node is far slower to take up. So while there is room here, a task comes back before its
        # nodes are too many to send whole.
        room, load = max(frontier.roomy - frontier.bytes, 0.0), LOAD * executor.parcel
        return Task(
            pseudocosts=worker.tree.branching.pseudocosts.copy(),
            cutoff=worker.cutoff,
            target=worker.target,
            seconds=max(haste, min(executor.seconds, AGE * self._state.progress().seconds, 0.4 * time_left)),
            haste=haste,
            time_limit=time_left,
            roomy=frontier.roomy / min(capacity, 8),
            tight=0.0 if frontier.depth_first else (frontier.tight - frontier.bytes) / capacity,
            full_bytes=room,
            load=load if room > load else math.inf,
        )

    def _tell(self, idle: int) -> None:
        """Ask the oldest tasks for nodes, one for each idle place, and let all know of a better point."""
        worker, told = self._worker, self._told
        oldest = itertools.islice(self.loans.items(), max(idle, 0))
        asked = {future: loan.number for future, loan in oldest if loan.number > told.wanted}
        news = News(worker.cutoff, worker.target, max(asked.values(), default=told.wanted))
        if news.cutoff < told.cutoff and now() > self._told_at + HASTE * self._executor.seconds:
            self._told, self._told_at = news, now()
            self._executor.tell(news, self.loans)
        elif asked:
            self._told = told._replace(wanted=news.wanted)
            self._executor.tell(news, asked)

    def _deal(self, slots: int, batch: int) -> list[Loan]:
        """Deal the best nodes round like cards, since neighbours in the order have subtrees of like size."""
        frontier = self._frontier
        cards = [frontier.take(1, math.inf) for _ in range(min(frontier.count, slots * batch))]
        hands = (cards[k::slots] for k in reversed(range(min(slots, len(cards)))))
        return [Loan(b"".join(c[0] for c in hand), len(hand), min(c[2] for c in hand)) for hand in hands]

    def _put_back(self, hands: list[Loan]) -> None:
        for hand in hands:
            self._frontier.put(hand.nodes)
        self.settled = True

    def _collect(self, future: Future[Outcome]) -> None:
        if future not in self.loans:
            return
        outcome, tree = self._executor.outcome(future), self._worker.tree
        self.settled = False
        self._frontier.put(self.loans[future].nodes if outcome is None else outcome.nodes)
        if outcome is not None:
            self._worker.found += outcome.points
            tree.floor = min(tree.floor, outcome.floor)
            self.nodes, self.work = self.nodes + outcome.done, self.work + outcome.work
            tree.branching.age(tree.nodes + self.nodes)
            tree.branching.pseudocosts[:] += outcome.pseudocosts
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
