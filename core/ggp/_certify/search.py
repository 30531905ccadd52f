"""The search for a proof that no point reaches a given level. It looks for no points."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ggp._certify.rounded import Rounded
from ggp._certify.tree import Node, ProofTree
from ggp._dual.bound import repaired_bound
from ggp._kernel.prover import Prover
from ggp._kernel.watch import Watch
from ggp._subsolvers.protocols import Vector

NODE_WORK = 3e4  # for the Python around one solve, in the kernel's units
PROBING_SHARE = 0.4  # of all work
UNBOUNDED_NODES = 4000  # nodes without any bound to split before giving up
PATIENCE = 1000  # nodes spent on the bound once the level is out of reach
FAR = 1e7  # a base range this wide is replaced by any narrower one at the root


class Effort(NamedTuple):
    """How one node's effort is traded against more nodes. No proof rests on these numbers."""

    rounds: int  # of narrowing at a node
    stalled: float  # a round that takes no larger share of any range is the last
    candidates: int  # columns that a round minimises and maximises
    root_tightening: float  # work
    tightening_share: float  # of all work
    tangents: int  # rounds of them in a solve below the root
    probes: int  # splits that a node tries out
    reliable: int  # probes of a column before its pseudocosts are believed


MIXED = Effort(30, 0.08, 4, 3e8, 0.25, 3, 3, 2)
LOGARITHMIC = Effort(12, 0.02, 8, 3e10, 0.1, 12, 6, 4)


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


class ProofSearch:
    """Dives from the open node of least bound, or from the latest once `room` bytes of them are waiting.

    With a `budget` of work, the search is only a trial.
    """

    def __init__(
        self, rounded: Rounded, target: float, point: Vector | None, watch: Watch, room: float, budget: float
    ) -> None:
        self.rounded, self.tree, self._target, self._watch = rounded, ProofTree(rounded), target, watch
        form, self._level = rounded.form, max(rounded.level(target), -1e300)
        box = rounded.box(watch)
        lower, upper = box.ranges()
        upper[form.objective] = min(upper[form.objective], self._level)
        reachable = box.reset(lower, upper) and rounded.level(target) > -math.inf
        prover = self._prover = Prover(box)
        prover.linear.repair.exact, prover.past_cutoff = self._repair, rounded.logarithmic
        if point is not None:
            prover.linear.envelope.set_focus(rounded.unknowns(point))
        if abs(target) < 1e-3 and not rounded.log_sign:
            prover.linear.precision = max(1e-2 * abs(target), 1e-14) if abs(target) < 1e-5 else 1e-7
        self._most_open = room / (32 * form.size + 56 * form.real + 1000)
        self._next = Part(self.tree.root, b"", prover.state()) if reachable else None
        self._heap: list[tuple[float, int, Part]] = []
        self._stack: list[Part] = []
        self._probes = np.zeros(form.size, dtype=int)
        self._floor, self._last_node = math.inf, math.inf
        self.nodes = self._unbounded = self._solves = 0
        self._tightening = self._probing = 0.0
        self._effort, self._budget = LOGARITHMIC if rounded.logarithmic else MIXED, budget

    @property
    def work(self) -> float:
        return float(self._prover.work()) + NODE_WORK * self._solves

    @property
    def open(self) -> int:
        return len(self._heap) + len(self._stack) + (self._next is not None)

    @property
    def is_over(self) -> bool:
        return not self.open or self.nodes >= self._last_node

    @property
    def is_failed_trial(self) -> bool:
        return self._budget < math.inf and not self.is_proved and (self.is_over or self.work > self._budget)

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
            prover.set_basis(part.basis)
        elif part.depth:
            prover.set_state(part.state)
        if part.lesson:
            prover.touch(part.lesson[0])
        self.nodes += 1
        prover.branching.age(self.nodes)
        self._records = [part.records]
        children = self._process(part)
        self.tree.store(part.node, b"".join([*self._records, prover.journal.take()]))
        part.node.children = tuple(child.node for child in children)
        for child in children:
            if child.state is None:
                self.tree.store(child.node, child.records)
        waiting = sorted(
            (c._replace(depth=part.depth + 1) for c in children if c.state), key=lambda c: c.bound
        )
        if waiting and (part.depth % 8 < 7 or self._stack) and waiting[0].bound > -math.inf:
            self._next = waiting.pop(0)
        for child in waiting:
            child = child._replace(basis=child.basis or prover.basis())
            if len(self._heap) < self._most_open:
                heapq.heappush(self._heap, (child.bound, child.node.entry, child))
            else:
                self._stack.append(child)
        self._watch.raise_error()

    def _process(self, part: Part) -> list[Part]:
        """The node's two children, or none if it is closed or cannot be split."""
        prover, journal, depth, effort = self._prover, self._prover.journal, part.depth, self._effort
        if not depth:
            if not prover.deduction.propagate():
                return self._closed(part.node)
            journal.set_base(0.0)
        for turn in range(effort.rounds + 1):
            nonempty = self._relax(effort.tangents if depth else 60)
            if part.lesson and not turn and not part.basis:
                self._learn(part.lesson, prover.bound if nonempty else math.inf)
            if not nonempty:
                return self._closed(part.node)
            prover.read_vertex()
            shrinkage = prover.shrinkage()
            candidates = prover.rank(not prover.solved or prover.bound == -math.inf)
            if turn < effort.rounds and self._is_worth_optimising(depth, turn):
                before = self.work
                nonempty = prover.optimise(self._worth_optimising(candidates))
                self._tightening += self.work - before
                if not nonempty:
                    return self._closed(part.node)
                if not depth:
                    journal.set_base(FAR)
                if prover.shrinkage() > effort.stalled:
                    continue
                prover.linear.solve(1)  # back to the objective's basis
            elif shrinkage > 0.5 and turn < 2:
                continue
            break
        if not prover.deduction.propagate():
            return self._closed(part.node)
        if not depth:
            prover.measure_root()
        if not depth and not self.rounded.logarithmic:
            prover.linear.envelope.set_focus(None)
        self._unbounded += prover.bound == -math.inf
        solved = prover.solved
        candidates = prover.rank(not solved or prover.bound == -math.inf)
        if candidates and self._unbounded <= UNBOUNDED_NODES:
            return self._split(part.node, candidates, solved)
        if not self._relax(10):  # narrowing may have shrunk the box to a point since it was last solved
            return self._closed(part.node)
        part.node.reason, self._floor = int(prover.fact), min(self._floor, prover.bound)
        self._last_node = min(self._last_node, self.nodes + PATIENCE * (prover.bound > -math.inf))
        return []

    def _relax(self, rounds: int) -> bool:
        self._solves += 1
        return bool(self._prover.relax(rounds))

    def _closed(self, node: Node) -> list[Part]:
        node.reason = int(self._prover.journal.closing)
        return []

    def _is_worth_optimising(self, depth: int, turn: int) -> bool:
        prover, effort, spent = self._prover, self._effort, self._tightening
        if self.work > self._budget:
            return False
        if not depth:
            return spent < 3e7 if prover.is_fractional() else turn < 2 or spent < effort.root_tightening
        return not turn and prover.solved and not depth % 2 and spent < effort.tightening_share * self.work

    def _worth_optimising(self, candidates: list[int]) -> list[int] | None:
        """None stands for every column that may gain."""
        informed = self._prover.solved or self.rounded.logarithmic
        return candidates[: self._effort.candidates] if informed else None

    def _split(self, node: Node, candidates: list[int], solved: bool) -> list[Part]:
        """Try the best candidates out, and keep the pair of children that gains most."""
        prover, before = self._prover, self.work
        self._records.append(prover.journal.take())
        state, relative = prover.state(), not prover.is_fractional()
        affordable = before < self._budget and (self.nodes <= 10 or self._probing < PROBING_SHARE * before)
        most = self._effort.probes * (solved and affordable)
        best, idle, saved = (-1.0, 0, list[Part]()), 0, False
        for j in candidates if most else candidates[:1]:
            probing = most > 0 and self._probes[j] < self._effort.reliable
            costs = [prover.pseudocost(j, side) for side in (0, 1)]
            children, score = [], costs[0][1] * costs[1][1]
            if probing:
                if not saved:
                    prover.save_vertex()
                saved, most, self._probes[j] = True, most - 1, self._probes[j] + 1
                children, score = self._children(j, state, relative, probe=True), 1.0
                for child, (_, estimate) in zip(children, costs, strict=True):
                    score *= (
                        self._learn(child.lesson, child.bound) + 0.01 * estimate
                        if child.basis or not child.state
                        else 1
                    )
                if not all(child.state for child in children):
                    score, idle = math.inf, 4
            idle += 1
            if score > best[0] or best[0] < 0:
                best, idle = (score, j, children), idle * (score == math.inf)
            if idle >= 4:
                break
        self._probing += self.work - before
        _, j, children = best
        node.split = j, prover.cut(j)[0]
        return children or self._children(j, state, relative, probe=False)

    def _children(self, j: int, state: Any, relative: bool, *, probe: bool) -> list[Part]:
        prover, journal, children = self._prover, self._prover.journal, list[Part]()
        for side, value in enumerate(prover.cut(j)):
            lesson = j, side, prover.pseudocost(j, side)[0], state[1], relative
            node, basis = Node(journal.facts), b""
            nonempty = prover.split(j, side, value)
            if nonempty and probe and all(child.state for child in children):
                nonempty, basis = self._relax(2), prover.basis()
                prover.restore_vertex()
            node.reason = 0 if nonempty else int(journal.closing)
            children.append(
                Part(node, journal.take(), prover.state() if nonempty else None, basis, 0, lesson)
            )
            prover.set_state(state)
        return children

    def _learn(self, lesson: Any, bound: float) -> float:
        """Credit a split with its gain: a share of the gap, unless it rounded a fractional value."""
        j, side, unit, before, relative = lesson
        if before == -math.inf:
            gain = float(bound > before)
        else:
            room = self._level - before if self._level < math.inf else 0.1 * abs(before) + 1e-3
            gain = min(max(bound - before, 0.0), room) / (room + 1e-200 if relative else 1.0)
        self._prover.learn(j, side, unit, gain)
        return gain

    def _repair(self, column: int, sign: float, rows: Any, multipliers: Vector) -> float:
        prover = self._prover
        listener: Any = _Listener(prover)
        return repaired_bound(self.rounded.form, prover.box, listener, column, sign, rows, multipliers)


class _Listener(NamedTuple):
    """Stands in for the kernel's `Certificate` during a repair, to learn its final multipliers."""

    prover: Prover

    def prove_repaired(self, column: int, sign: float, rows: Any, multipliers: Vector, *rest: Any) -> float:
        self.prover.combination.set_multipliers(multipliers)
        return float(self.prover.linear.certificate.prove_repaired(column, sign, rows, multipliers, *rest))
