"""Which dive or neighbourhood a solve tries next, in its look for good values of the integers."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ggp._form.form import CURVED, INTEGER
from ggp._form.formulation import Formulation
from ggp._kernel.box import Box
from ggp._kernel.diving import RULES, Diving
from ggp._kernel.watch import now
from ggp._local.restriction import Restriction, cover
from ggp._state.search_state import SearchState
from ggp._subsolvers.protocols import Vector

DIVES = "upward", "nearest", "random", "guided", "random"  # in turn
DIVE_WORK, ROOTS_PER_DIVE = 3e8, 10.0  # a dive may take the greater of the two
GAIN = 1e-3  # of the objective's size, or else of the gap: what a new point must gain
NEAR = 0.1  # of its range or its size: how far a curved variable may move in a narrow neighbourhood
FIRST_NODES, NODES = 300, 100  # of HiGHS's, for a first point and for a better one
HELD = 0.3, 0.75, 0.95  # least, first and most: the share of the integers that a neighbourhood fixes


class IntegerSearch:
    """Proposes unknowns with whole integers, whose continuous part is left to a local solve."""

    def __init__(self, formulation: Formulation, state: SearchState) -> None:
        self.formulation, self._state, form = formulation, state, formulation.form
        self._watch = state.watch()
        self._box = Box(form.graph, self._watch)
        self._diving, self._restriction = Diving(self._box), Restriction(form, self._box)
        self._integers = np.flatnonzero(form.flags[: form.variables] & INTEGER)
        self._random, self._held = np.random.default_rng(0), HELD[1]
        self._relaxed: Vector | None = None
        self._proposed: Vector | None = None
        self._best: Vector | None = None
        self._cover: list[int] = []
        self._dives = self._restrictions = 0
        self._dive_work = 0.0

    @property
    def work(self) -> float:
        return float(self._diving.work()) + self._restriction.work

    def dive(self, root: tuple[Vector, Vector]) -> Vector | None:
        """`root` holds the ranges of all columns. Every other dive keeps to a neighbourhood."""
        turn, self._dives, best = self._dives, self._dives + 1, self._incumbent()
        if not self._relax(root):
            return None
        assert self._relaxed is not None
        if best is not None and turn % 2 and len(self._integers):
            self._hold_integers(best, agreeing=turn % 4 == 1)
            if self._diving.begin(*self._box.ranges(), False) is None:
                return None
        guide = (self._relaxed if best is None else best)[: self.formulation.form.variables]
        point = self._diving.dive(RULES[DIVES[turn % len(DIVES)]], guide, self._dive_work)
        self._watch.raise_error()
        return self._propose(point)

    def restrict(self, root: tuple[Vector, Vector]) -> Vector | None:
        turn, self._restrictions, best = self._restrictions, self._restrictions + 1, self._incumbent()
        if self._relaxed is None and self._relax(root) and self._relaxed is not None:
            self._restriction.touch(self._relaxed)
        if not (self._box.reset(*self._improving(root)) and self._box.propagate()):
            return None
        cost = None
        if not len(self._integers):
            if (around := self._relaxed if best is None else best) is not None:
                # The relaxed flows may fit no real mixture, but a network can often stand idle.
                self._hold_cover(np.zeros_like(around) if best is None and turn % 2 else around)
            limits = 1, 1
        elif best is None:
            around = self._relaxed if self._proposed is None or turn % 2 else self._proposed
            if turn % 3 == 2 and around is not None:
                self._hold_cover(around)
            elif turn:
                cost = self._towards_corners(turn % 3 == 0)
            limits = FIRST_NODES, 2
        else:
            kind = turn % 4
            if kind != 1 or not self.has_products:
                self._hold_integers(best, agreeing=kind == 0)
            if kind == 1:
                self._hold_cover(best)
            elif kind == 3:
                self._hold_near(best)
            limits = NODES, 3
        self._watch.raise_error()
        before, time_left = self.work, self._state.deadline - now()
        point = self._restriction.solve(time_left, *limits, cost)
        if best is not None:
            change = 0.05 if self.work - before > self._dive_work else -0.05 if point is None else 0.0
            self._held = min(max(self._held + change, HELD[0]), HELD[2])
        if point is not None:
            self._restriction.touch(point)
        return self._propose(point)

    @cached_property
    def has_products(self) -> bool:
        form, lower, upper = self.formulation.form, self.formulation.lower, self.formulation.upper
        return bool(cover(form, lower, upper, list(range(form.size))))

    def _propose(self, point: Vector | None) -> Vector | None:
        if point is None:
            return None
        self._proposed = point
        return point[: self.formulation.form.variables]

    def _incumbent(self) -> Vector | None:
        """A value for every column."""
        formulation, point = self.formulation, self._state.incumbent.point
        if point is None:
            return None
        values = formulation.form.graph.values(formulation.unknowns(point))
        if point is not self._best:
            self._best = point
            self._restriction.touch(values)
        return values

    def _improving(self, root: tuple[Vector, Vector]) -> tuple[Vector, Vector]:
        state, upper, objective = self._state, root[1].copy(), self.formulation.form.objective
        if (value := state.incumbent.value) < math.inf:
            cutoff = min(state.incumbent.cutoff, value - GAIN * min(abs(value), value - state.bound))
            upper[objective] = min(upper[objective], self.formulation.level(cutoff))
        return root[0], upper

    def _relax(self, root: tuple[Vector, Vector]) -> bool:
        before, point = self.work, self._diving.begin(*self._improving(root), True)
        self._watch.raise_error()
        self._dive_work = max(self._dive_work, DIVE_WORK, ROOTS_PER_DIVE * (self.work - before))
        self._relaxed = self._relaxed if point is None else point
        return point is not None

    def _hold_integers(self, best: Vector, *, agreeing: bool) -> None:
        """Fix most of them: first those on which the relaxation agrees, or all but a connected group."""
        integers, form = self._integers, self.formulation.form
        distance = self._random.random(len(integers))
        if agreeing and self._relaxed is not None:
            distance -= np.abs(best - self._relaxed)[integers] > 1e-6
        elif len(integers):
            near, rows = np.zeros(form.real), form.sizes[form.rows].sign()
            near[self._random.choice(integers, 2)] = 1.0
            lengths = rows.sum(axis=1) + 1.0
            for _ in range(4):
                near = near + rows.T @ (rows @ near / lengths**2)
            distance = 1e-9 * distance - near[integers]
        held = integers[np.argsort(-distance)][: round(self._held * len(integers))]
        self._diving.fix(held.tolist(), best[held].tolist())

    def _towards_corners(self, any_way: bool) -> Vector:
        """A random cost that pushes the curved variables to their bounds, where the relaxation is exact."""
        form, (lower, upper) = self.formulation.form, self._box.ranges()
        count, cost = form.variables, np.zeros(form.real)
        width = (upper - lower)[:count]
        pushed = np.flatnonzero((form.flags[:count] & (CURVED | INTEGER) != 0) & (width > 0) & (width < 1e9))
        cost[pushed] = self._random.uniform(-1.0 if any_way else 0.1, 1.0, len(pushed)) / width[pushed]
        return cost

    def _hold_cover(self, point: Vector) -> None:
        """What the last cover fixed is free in this one, so that the two sides of the products alternate."""
        form = self.formulation.form
        order = [
            *self._random.permutation(self._cover).tolist(),
            *self._random.permutation(form.size).tolist(),
        ]
        columns = self._cover = cover(form, *self._box.ranges(), order)
        self._diving.fix(columns, np.nan_to_num(point[columns]).tolist())

    def _hold_near(self, point: Vector) -> None:
        """On short ranges the relaxation is nearly exact. A variable at zero may be off, so it stays free."""
        form, (lower, upper) = self.formulation.form, self._box.ranges()
        curved = (form.flags & (CURVED | INTEGER) == CURVED) & (np.arange(form.size) < form.variables)
        curved &= (point != 0) & (lower <= point) & (point <= upper)
        reach = np.where(curved, NEAR * np.minimum(upper - lower, 3 * np.abs(point)), np.inf)
        centre = np.where(curved, point, 0.0)
        narrow = np.maximum(lower, centre - reach), np.minimum(upper, centre + reach)
        if not (self._box.reset(*narrow) and self._box.propagate()):
            self._box.reset(lower, upper)
