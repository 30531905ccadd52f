"""From a proposal to a path: rows that fail are held at their sides, by variables solved from them."""

from __future__ import annotations

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Set
from typing import NamedTuple, TypeAlias

from ggp._form.canonical import Terms
from ggp._unboundedness.elimination import eliminate
from ggp._unboundedness.path import Definition, Path, Values
from ggp._unboundedness.series import STILL, Series, falls, minus, monomial, total
from ggp._unboundedness.structure import Structure, linear_part
from ggp._unboundedness.verify import verify

Equation: TypeAlias = tuple[Terms, Series]

ROUNDS = 10
ANCHORED = 200  # variables at most
DRIVER = -1  # the key of a proposal's own equation, among those of rows


class Proposal(NamedTuple):
    """How the variables that move might go. The others start at rest."""

    moves: Mapping[int, Series]
    shifted: bool = False  # whether the moves are added to the point
    driver: Equation | None = None


class Repair:
    def __init__(self, structure: Structure, starts: Iterator[list[float]]) -> None:
        self._structure, self._canonical = structure, structure.canonical
        rows, self._aims = self._canonical.rows, structure.support(self._canonical.objective)
        self._equalities = {
            i: (row.terms, monomial(row.lower)) for i, row in enumerate(rows) if row.lower == row.upper
        }
        # An objective that is a variable falls only if the row that it rests on is followed.
        self._followed = {}
        for i, (terms, lower, upper) in enumerate(rows):
            if not structure.is_linear(terms) and self._aims & structure.chains(terms).keys():
                value = structure.value(terms)
                side = lower if upper == math.inf or value - lower < upper - value else upper
                if math.isfinite(side):
                    self._followed[i] = terms, monomial(side)
        # So must the floor of a valley: a bracket that the objective squares.
        for m, c in self._canonical.objective.items():
            if c > 0 and len(m) == 1 and m[0][1] % 2 == 0 and self._canonical.atoms[m[0][0]].kind == "sum":
                self._followed[DRIVER - m[0][0]] = structure.as_terms(m[0][0]), ()
        self._negative = frozenset(
            a
            for a, x in enumerate(structure.values)
            if x < 0 or (a < structure.count and structure.variables[a].interval[1] <= 0)
        )
        self._anchorings = 3
        self._starts: Iterator[dict[int, Series]] = (
            dict(enumerate(map(monomial, point))) for point in starts
        )

    def proves(self, proposal: Proposal) -> bool:
        structure = self._structure
        held = {} if proposal.driver is None else {DRIVER: proposal.driver}
        self._starts, points = itertools.tee(self._starts)
        for point in points:
            structure.spend(1 + structure.count // 50)
            start = point | {
                j: total((*x, *point[j])) if proposal.shifted else x for j, x in proposal.moves.items()
            }
            if self._is_promising(start, held):
                if self._mended(start, dict(held), proposal):
                    return True
            else:
                moved = structure.support(proposal.driver[0]) if proposal.driver else proposal.moves.keys()
                rows = {
                    i: row
                    for i, row in (self._followed | self._equalities).items()
                    if not structure.support(row[0]).isdisjoint(moved)
                }
                return bool(rows) and self._mended(
                    start, held | self._equalities | rows, proposal, following=True
                )
        return False

    def _is_promising(self, start: dict[int, Series], held: dict[int, Equation]) -> bool:
        """Whether the objective falls before any row is mended."""
        path = self._planned(start, held, set(), set(), False)
        values = Values(self._canonical, path.given, self._structure.spend)
        try:
            for definition in path.definitions:
                values.define(definition, path.negative)
        except ArithmeticError:
            return True  # another variable may serve
        try:
            return falls(values.of(self._canonical.objective))
        except ArithmeticError:
            return False

    def _mended(
        self, start: dict[int, Series], held: dict[int, Equation], proposal: Proposal, following: bool = False
    ) -> bool:
        structure, rows = self._structure, self._canonical.rows
        barred = set(proposal.moves) if len(proposal.moves) == 1 else set()
        moving = {j for j, x in proposal.moves.items() if x and x[0][0] != STILL}
        for _ in range(ROUNDS):
            path = self._planned(start, held, barred, moving, following)
            faults = verify(self._canonical, path, structure.spend)
            if faults.none:
                return True
            fresh = {i: (rows[i].terms, monomial(side)) for i, side in faults.rows.items() if i not in held}
            if faults.variables - barred:
                barred |= faults.variables
            elif faults.variables or (following and faults.other):
                return False
            elif fresh:
                held |= fresh | self._equalities
            elif not faults.other and self._anchored(path, start, set(faults.rows), held, barred, moving):
                return True
            elif chosen := [
                d.chain[-1] for d in path.definitions if len(structure.chains(d.terms).keys() - barred) > 1
            ]:
                barred.add(chosen[-1])
            else:
                return False
        return False

    def _anchored(
        self,
        path: Path,
        start: dict[int, Series],
        failed: set[int],
        held: dict[int, Equation],
        barred: set[int],
        moving: set[int],
    ) -> bool:
        """Leave the rows that still fail, and those tied to them, to the existence test."""
        structure, rows = self._structure, self._canonical.rows
        if not self._anchorings:
            return False
        self._anchorings -= 1
        anchored = set[int]().union(*(structure.support(rows[i].terms) for i in failed))
        others = {i: equation for i, equation in held.items() if i not in failed}
        while len(anchored) <= ANCHORED:
            tied = [
                i
                for i, (terms, _) in others.items()
                if i >= 0
                and (support := structure.support(terms)) & anchored
                and not (support - anchored) & moving
            ]
            if not tied:
                path = self._planned(start, others, barred | anchored, moving, False, anchored)
                return verify(self._canonical, path, structure.spend).none
            anchored.update(*(structure.support(others.pop(i)[0]) for i in tied))
        return False

    def _planned(
        self,
        start: dict[int, Series],
        held: dict[int, Equation],
        barred: set[int],
        moving: set[int],
        following: bool,
        anchored: Set[int] = frozenset(),
    ) -> Path:
        """An equation can be solved last if one of its variables is in no other. Linear ones that remain are
        solved together."""
        structure, left = self._structure, dict(held)
        users = defaultdict[int, set[int]](set)
        for i, (terms, _) in held.items():
            structure.spend(1 + len(terms) // 8)
            for j in structure.support(terms):
                users[j].add(i)
        rank = {j: self._rank(j, j in moving, following) for j in users if j not in barred}
        curved = {
            i
            for i, (terms, _) in held.items()
            if not structure.is_linear(terms) or structure.support(terms) & anchored
        }
        definitions, queue = [], sorted((rank[j], j) for j in rank if len(users[j]) == 1)
        while queue and curved:
            j = heapq.heappop(queue)[1]
            if users[j] and j in structure.chains(left[i := min(users[j])][0]):
                terms, target = left.pop(i)
                curved.discard(i)
                definitions.append(Definition(terms, target, structure.chains(terms)[j]))
                for k in structure.support(terms):
                    users[k].discard(i)
                    if len(users[k]) == 1 and k in rank:
                        heapq.heappush(queue, (rank[k], k))
        given = dict(start)
        if linear := [equation for i, equation in left.items() if i not in curved]:
            values = Values(self._canonical, start, structure.spend)
            residuals = [(linear_part(terms), minus(target, values.of(terms))) for terms, target in linear]
            if any(residual for _, residual in residuals):
                for j, change in eliminate(residuals, rank, structure.spend).items():
                    given[j] = total((*given[j], *change))
        for definition in definitions:
            del given[definition.chain[-1]]
        return Path(given, definitions[::-1], self._negative, frozenset(anchored))

    def _rank(self, j: int, moving: bool, following: bool) -> int:
        """Variables with the most room are solved for first."""
        variable, x = self._structure.variables[j], self._structure.point[j]
        lower, upper = variable.interval
        if variable.integer or lower == upper:
            return 8
        if following and j in self._aims and upper - lower == math.inf:
            return 0
        cramped = not moving and min(x - lower, upper - x) <= 1e-9 * (1 + abs(x))
        return 1 + (j in self._aims and not moving) + 2 * (upper - lower < math.inf) + 3 * cramped
