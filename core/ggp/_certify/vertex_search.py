"""The proof's search on the mixed form, with the kernel's simplex: narrow by optimising, probe, split."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ggp._certify.rounded import Rounded
from ggp._certify.search import Part, ProofSearch
from ggp._certify.tree import Node
from ggp._dual.bound import repaired_bound
from ggp._kernel.prover import Prover
from ggp._kernel.watch import Watch
from ggp._subsolvers.protocols import Vector

NODE_WORK = 3e4  # for the Python around one solve, in the kernel's units
ROUNDS = 30  # of narrowing at a node
STALLED = 0.08  # a round that takes no larger share of any range is the last
CANDIDATES = 4  # columns that a round minimises and maximises
ROOT_WORK, FRACTIONAL_ROOT_WORK = 3e8, 3e7  # for those rounds
TIGHTENING_SHARE, PROBING_SHARE = 0.25, 0.4  # of all work
PROBES = 3, 6  # splits that a node tries out: in a young tree, and after `YOUNG` nodes
YOUNG = 200
RELIABLE = 2, 0.3  # probes of a column before its pseudocosts are believed: a + b * sqrt(nodes)
UNBOUNDED_NODES = 4000  # nodes without any bound to split before giving up
FAR = 1e7  # a base range this wide is replaced by any narrower one at the root


class VertexSearch(ProofSearch):
    """With a `budget` of work, the search is only a trial."""

    def __init__(
        self, rounded: Rounded, target: float, point: Vector | None, watch: Watch, room: float, budget: float
    ) -> None:
        super().__init__(rounded, target, watch, room)
        linear = self._prover.linear
        linear.repair.exact = self._repair
        if point is not None:
            linear.envelope.set_focus(rounded.unknowns(point))
        if abs(target) < 1e-5 and not rounded.log_sign:
            linear.precision = max(1e-2 * abs(target), 1e-14)
        self._probes, self._budget = np.zeros(rounded.form.size, dtype=int), budget
        self._unbounded = self._solves = 0
        self._tightening = self._probing = 0.0

    @property
    def work(self) -> float:
        return float(self._prover.work()) + NODE_WORK * self._solves

    @property
    def is_failed_trial(self) -> bool:
        return self._budget < math.inf and not self.is_proved and (self.is_over or self.work > self._budget)

    def _parked(self, part: Part) -> Part:
        return part._replace(basis=part.basis or self._prover.basis())

    def _resume(self, part: Part) -> None:
        self._prover.set_basis(part.basis)

    def _process(self, part: Part) -> list[Part]:
        prover, depth = self._prover, part.depth
        if part.lesson:
            prover.touch(part.lesson[0])
        prover.branching.age(self.nodes)
        for turn in range(ROUNDS + 1):
            nonempty = self._relax(3 if depth else 60)
            if part.lesson and not turn and not part.basis:
                self._learn(part.lesson, prover.bound if nonempty else math.inf)
            if not nonempty:
                return self._closed()
            prover.read_vertex()
            shrinkage = prover.shrinkage()
            candidates = prover.rank(not prover.solved or prover.bound == -math.inf)
            if turn < ROUNDS and self._is_worth_optimising(depth, turn):
                before = self.work
                nonempty = prover.optimise(candidates[:CANDIDATES] if prover.solved else None)
                self._tightening += self.work - before
                if not nonempty:
                    return self._closed()
                if not depth:
                    prover.journal.set_base(FAR)
                if prover.shrinkage() > STALLED:
                    continue
                prover.linear.solve(1)  # back to the objective's basis
            elif shrinkage > 0.5 and turn < 2:
                continue
            break
        if not prover.propagate():
            return self._closed()
        if not depth:
            prover.measure_root()
            prover.linear.envelope.set_focus(None)
        self._unbounded += prover.bound == -math.inf
        solved = prover.solved
        candidates = prover.rank(not solved or prover.bound == -math.inf)
        if candidates and self._unbounded <= UNBOUNDED_NODES:
            return self._split(candidates, solved)
        # Narrowing may have shrunk the box to a point since it was last solved.
        return self._given_up() if self._relax(10) else self._closed()

    def _relax(self, rounds: int) -> bool:
        self._solves += 1
        return bool(self._prover.relax(rounds))

    def _is_worth_optimising(self, depth: int, turn: int) -> bool:
        prover, spent = self._prover, self._tightening
        if self.work > self._budget:
            return False
        if not depth:
            return spent < FRACTIONAL_ROOT_WORK if prover.is_fractional() else turn < 2 or spent < ROOT_WORK
        return not turn and prover.solved and not depth % 2 and spent < TIGHTENING_SHARE * self.work

    def _split(self, candidates: list[int], solved: bool) -> list[Part]:
        """Try the best candidates out, and keep the pair of children that gains most."""
        prover, before = self._prover, self.work
        self._records.append(prover.journal.take())
        state, relative = prover.state(), not prover.is_fractional()
        affordable = before < self._budget and (self.nodes <= 10 or self._probing < PROBING_SHARE * before)
        most = PROBES[self.nodes > YOUNG] * (solved and affordable)
        reliable = RELIABLE[0] + RELIABLE[1] * math.sqrt(self.nodes)
        best, idle, saved = (-1.0, 0, list[Part]()), 0, False
        for j in candidates if most else candidates[:1]:
            probing = most > 0 and self._probes[j] < reliable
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
        self._node.split = j, prover.cut(j)[0]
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
            children.append(self._child(node, nonempty, state, basis, lesson))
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
        self.prover.set_multipliers(multipliers)
        return float(self.prover.linear.certificate.prove_repaired(column, sign, rows, multipliers, *rest))
