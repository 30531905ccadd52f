"""The search for a proof that no point reaches a given level. It looks for no points."""

from __future__ import annotations

import heapq
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

from ggp._certify.rounded import Rounded
from ggp._certify.tree import Node, ProofTree
from ggp._kernel.prover import Prover
from ggp._kernel.watch import Watch

PATIENCE = 1000  # nodes spent on the bound once the level is out of reach


class Part(NamedTuple):
    """A node to be worked on. `state` is None if its `records` have shown it to be empty."""

    node: Node
    records: bytes
    state: Any
    basis: bytes = b""
    depth: int = 0
    lesson: tuple[int, int, float, float, bool] | None = None  # what its first bound teaches the pseudocosts

    @property
    def bound(self) -> float:
        return math.inf if self.state is None else float(self.state[1])


class ProofSearch(ABC):
    """Dives from the open node of least bound, or from the latest once `room` bytes of them are waiting.

    `_node` is the node that is being worked on, and `_records` are its records that the journal has given up.
    """

    def __init__(self, rounded: Rounded, target: float, watch: Watch, room: float) -> None:
        self.rounded, self.tree, self._target, self._watch = rounded, ProofTree(rounded), target, watch
        form, self._level = rounded.form, max(rounded.level(target), -1e300)
        box = rounded.box(watch)
        lower, upper = box.ranges()
        upper[form.objective] = min(upper[form.objective], self._level)
        reachable = box.reset(lower, upper) and rounded.level(target) > -math.inf
        self._prover = Prover(box, not rounded.logarithmic)
        self._most_open = room / (32 * form.size + 56 * form.real + 1000)
        self._next = Part(self.tree.root, b"", self._prover.state()) if reachable else None
        self._heap: list[tuple[float, int, Part]] = []
        self._stack: list[Part] = []
        self._node, self._records = self.tree.root, list[bytes]()
        self._floor, self._last_node, self.nodes = math.inf, math.inf, 0

    @property
    @abstractmethod
    def work(self) -> float:
        """A repeatable count of effort, in the kernel's units."""

    @property
    def open(self) -> int:
        return len(self._heap) + len(self._stack) + (self._next is not None)

    @property
    def is_over(self) -> bool:
        return not self.open or self.nodes >= self._last_node

    @property
    def is_failed_trial(self) -> bool:
        """Whether the search had a budget, and has ended without a proof."""
        return False

    @property
    def is_proved(self) -> bool:
        return not self.open and self._floor == math.inf

    @property
    def bound(self) -> float:
        """What the tree proves of the problem's minimised objective."""
        parts = [*self._stack, *(entry[2] for entry in self._heap[:1]), *filter(None, [self._next])]
        least = min([self._floor, *(part.bound for part in parts)])
        return self._target if least == math.inf else min(self.rounded.value(least), self._target)

    def steps(self) -> Iterator[list[Any]]:
        """The lifting, and the proof of `bound`. The search cannot go on after this."""
        for part in [*self._stack, *(entry[2] for entry in self._heap), *filter(None, [self._next])]:
            part.node.reason = int(part.state[2])
            self.tree.store(part.node, part.records)
        return chain(self.rounded.script.steps, self.tree.steps(int(self._prover.journal.facts)))

    def advance(self) -> None:
        """Work on one node."""
        prover, part, self._next = self._prover, self._next, None
        if part is None:
            part = self._stack.pop() if self._stack else heapq.heappop(self._heap)[2]
            prover.set_state(part.state)
            self._resume(part)
        elif self.nodes:
            prover.set_state(part.state)
        self.nodes += 1
        self._node, self._records = part.node, [part.records]
        if self.nodes == 1 and not prover.propagate():
            children = self._closed()
        else:
            if self.nodes == 1:
                prover.journal.set_base(0.0)
            children = self._process(part)
        self._end_node(children)
        depth = part.depth + (len(children) > 1)
        waiting = sorted((c._replace(depth=depth) for c in children if c.state), key=lambda c: c.bound)
        diving = waiting and (part.depth % 8 < 7 or self._stack) and waiting[0].bound > -math.inf
        if diving or len(children) == 1:
            self._next = waiting.pop(0)
        for child in map(self._parked, waiting):
            if len(self._heap) < self._most_open:
                heapq.heappush(self._heap, (child.bound, child.node.entries[0], child))
            else:
                self._stack.append(child)
        self._watch.raise_error()

    @abstractmethod
    def _process(self, part: Part) -> list[Part]:
        """The node's two children, or one to go on without a split, or none if it is closed or given up."""

    def _parked(self, part: Part) -> Part:
        """The part with whatever `_resume` needs, when it is taken up after others."""
        return part

    def _resume(self, part: Part) -> None:
        return

    def _child(self, node: Node, nonempty: bool, parent: Any, basis: bytes = b"", lesson: Any = None) -> Part:
        """The part that the prover has just split off. The prover then returns to the state `parent`."""
        prover = self._prover
        node.reason = 0 if nonempty else int(prover.journal.closing)
        part = Part(node, prover.journal.take(), prover.state() if nonempty else None, basis, 0, lesson)
        prover.set_state(parent)
        return part

    def _end_node(self, children: list[Part]) -> None:
        self.tree.store(self._node, b"".join([*self._records, self._prover.journal.take()]))
        self._node.children = tuple(child.node for child in children)
        for child in children:
            if child.state is None:
                self.tree.store(child.node, child.records)

    def _closed(self) -> list[Part]:
        self._node.reason = int(self._prover.journal.closing)
        return []

    def _given_up(self) -> list[Part]:
        prover = self._prover
        self._node.reason, self._floor = int(prover.fact), min(self._floor, prover.bound)
        self._last_node = min(self._last_node, self.nodes + PATIENCE * (prover.bound > -math.inf))
        return []
