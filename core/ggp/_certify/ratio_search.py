"""The proof's search on the log form, by the method of `_relax/log_ratios.py`.

A slice that is removed becomes a split, one of whose parts is closed at once.
"""

from __future__ import annotations

import math
import time
from functools import partial
from typing import Any

import numpy as np

from ggp._certify.rounded import Rounded
from ggp._certify.search import Part, ProofSearch
from ggp._certify.tree import Node
from ggp._dual.combination import range_rows
from ggp._form.form import BRANCHABLE, Form
from ggp._form.formulation import Formulation
from ggp._kernel.box import Box
from ggp._kernel.certificate import Certificate
from ggp._kernel.watch import Watch, now
from ggp._limits import stop_event
from ggp._relax.log_program import LogProgram, Relaxation
from ggp._relax.slices import WIDEST_GAP, Slices
from ggp._subsolvers.protocols import Vector
from ggp._subsolvers.supervision import supervised

ROOT_PASSES, PASSES = 100, 8  # at one node, before it is split
UNBOUNDED_NODES = 160  # nodes without any bound to split before giving up
SHORT = 0.01  # of what is left of a slice: how far a split stays behind the part that is shown to be empty


class RatioSearch(ProofSearch):
    def __init__(
        self, rounded: Rounded, target: float, point: Vector | None, watch: Watch, room: float
    ) -> None:
        super().__init__(rounded, target, watch, room)
        form = rounded.form
        nonconvex = [i for i, link in enumerate(form.links) if form.flags[link.a] & BRANCHABLE]
        formulation = Formulation(form, form.lower, form.upper, nonconvex, True, rounded.log_sign)
        self._program, self._slices = LogProgram(formulation, partial(_Witness, form)), Slices(form)
        if point is not None:
            self._slices.focus = form.graph.values(rounded.unknowns(point))
            self._program.touch(np.nan_to_num(self._program.arguments(self._slices.focus)))
        self._passes = self._unbounded = 0

    @property
    def work(self) -> float:
        return float(self._prover.work()) + self._program.work

    def _process(self, part: Part) -> list[Part]:
        self._deadline, self._stop = time.perf_counter() + self._watch.deadline - now(), stop_event()

        def work() -> list[Part]:
            with np.errstate(all="ignore"):
                return self._pass(part)

        children = supervised(work, self._program.halt, self._deadline)
        self._passes = self._passes + 1 if len(children) == 1 else 0
        return children

    def _pass(self, part: Part) -> list[Part]:
        """Solve, try each slice that promises something, and solve again."""
        prover, program, slices = self._prover, self._program, self._slices
        for ratio in program.ratios.tolist() if part.depth and not self._passes else ():
            prover.touch(ratio)
        if (found := self._solved(prover.bound)) is None:
            return self._closed()
        slices.plan(program, found, self._level)
        if slices.queue and found.level <= self._level:
            if not self._narrow(found) or (found := self._solved(found.level)) is None:
                return self._closed()
        else:
            slices.before = part.bound
        if program.certified(found) > -math.inf and not prover.combine(*program.certificate.arguments):
            return self._closed()
        is_young = self._passes < (PASSES if part.depth else ROOT_PASSES)
        gained = found.level < math.inf and is_young and slices.has_gained(found.level, self._level)
        if gained or self._is_late():
            return [Part(Node(), b"", prover.state())]
        return self._split(found)

    def _solved(self, level: float) -> Relaxation | None:
        """The relaxation of the box, whose bound is about `level`. None if propagation empties the box."""
        if not self._enter(sliced=False):
            return None
        found = self._slices.refined(self._program, self._level - level, self._deadline)
        if found.point is not None:
            self._prover.set_vertex(found.point)
        return found

    def _enter(self, *, sliced: bool) -> bool:
        if not self._prover.propagate():
            return False
        self._program.follow(*self._prover.box.ranges(), sliced=sliced)
        return True

    def _narrow(self, found: Relaxation) -> bool:
        program, queue, points = self._program, self._slices.queue, list[Vector]()
        basis = program.basis()
        while queue and not self._is_late():
            if not self._slice(*queue.popleft(), found, points):
                return False
            program.set_basis(basis)
        if points:
            program.add_tangents(points, 1e-3 * min(self._level - found.level, WIDEST_GAP))
        return True

    def _slice(self, k: int, end: int, found: Relaxation, points: list[Vector]) -> bool:
        """Try to remove a slice at ratio k's lower (0) or upper (1) end. False if nothing is left."""
        prover, journal, column = self._prover, self._prover.journal, int(self._program.ratios[k])
        ends = [side[column] for side in prover.box.ranges()]
        if (cut := self._slices.cut(k, end, column, ends[0], ends[1], found)) is None:
            return True
        self._records.append(journal.take())
        state, node = prover.state(), Node(journal.facts)
        reached = self._emptied(node, k, end, cut, ends[end], points)
        closed = self._child(node, False, state)
        self._slices.learn(k, end, removed=reached == cut)
        if reached is None:
            return True
        parts = [closed, Part(rest := Node(journal.facts), b"", state)]
        self._node.split = column, reached
        self._end_node(parts[::-1] if end else parts)
        self._node, self._records = rest, []
        return bool(prover.split(column, 1 - end, reached) and prover.propagate())

    def _emptied(
        self, node: Node, k: int, end: int, cut: float, start: float, points: list[Vector]
    ) -> float | None:
        """How far from `start` towards `cut` the journal's new records show the range to be empty.

        What holds on the whole slice holds on a part of it, so the split can be moved afterwards.
        """
        prover, program, column = self._prover, self._program, int(self._program.ratios[k])
        if not (prover.split(column, end, cut) and self._enter(sliced=True)):
            return cut
        relaxed = program.solve(self._deadline)
        if relaxed.point is not None and -math.inf < relaxed.level <= self._level:
            points.append(relaxed.point)
        bound = program.certified(relaxed) if program.could_narrow(relaxed, k) else -math.inf
        if bound == math.inf:
            return None if prover.combine(*program.certificate.arguments) else cut
        reached = float(program.box.ranges()[end][column])
        reached += SHORT * (reached - cut) + (1e-7 if end else -1e-7)
        if not (reached < start if end else reached > start):
            return None
        node.entries.append(int(prover.journal.facts))
        nonempty = prover.split(column, end, reached)
        if nonempty and bound > -math.inf:
            nonempty = prover.combine(*program.certificate.arguments)
        return None if nonempty else reached

    def _split(self, found: Relaxation) -> list[Part]:
        prover, journal, program = self._prover, self._prover.journal, self._program
        self._unbounded += prover.bound == -math.inf
        candidates = prover.rank(True)
        if found.point is not None and len(program.ratios):
            worst = int(program.ratios[self._slices.scores(program, found, self._level).argmax()])
            candidates = [worst] if prover.is_splittable(worst) else candidates
        if not candidates or self._unbounded > UNBOUNDED_NODES:
            return self._given_up()
        self._records.append(journal.take())
        state, children = prover.state(), []
        self._node.split = column, value = candidates[0], prover.cut(candidates[0])[0]
        for side in (0, 1):
            node, nonempty = Node(journal.facts), prover.split(column, side, value)
            children.append(self._child(node, nonempty, state))
        return children

    def _is_late(self) -> bool:
        return self._stop.is_set() or time.perf_counter() > self._deadline


class _Witness:
    """Stands in for the kernel's `Certificate`. `arguments` are those of its last bound."""

    def __init__(self, form: Form, box: Box) -> None:
        self._form, self._certificate = form, Certificate(box)
        self.tighten = self._certificate.tighten
        self.arguments: tuple[Any, ...] = ()

    def prove(self, column: int, sides: Vector, cuts: Any, weights: Vector) -> float:
        ranges, range_weights = range_rows(self._form, sides)
        rows, multipliers = np.concatenate([cuts, ranges]), np.concatenate([weights, range_weights])
        return self.prove_repaired(column, 1.0, rows, multipliers, np.zeros(len(rows)), (), 0.0)

    def prove_repaired(self, *arguments: Any) -> float:
        self.arguments = arguments
        return float(self._certificate.prove_repaired(*arguments))
