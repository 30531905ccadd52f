"""Presolve in z = log x, and the way back.

An equality of two monomials is linear there, so it is solved for one variable, which then goes. Every other
step only leaves out a side of a row. That keeps every feasible point, so no bound can suffer. It loses
nothing where some variable can be moved until the row holds, and neither the objective nor any other row
minds the move.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from ggp._form.canonical import CANCELLED, Canonical, Terms, accumulate
from ggp._subsolvers.protocols import Vector

FILL = 60  # entries that one substitution may add
GROWTH = 100.0  # of an exponent by one substitution
TOKEN_BOUND = (
    1e-6  # a lower bound below this, on most of the variables alike, only says that they are positive
)


class Term(NamedTuple):
    """The logarithm of a monomial: offset + sum(exponent * z[atom])."""

    offset: float
    exponents: dict[int, float]

    def at(self, z: Vector) -> float:
        return self.offset + sum(e * z[j] for j, e in self.exponents.items())


Side: TypeAlias = tuple[int, float]  # a row, and 1 for its upper side or -1 for its lower


class Inequality(NamedTuple):
    """sum(exp(left)) <= sum(exp(right))"""

    left: list[Term]
    right: list[Term]


class Move(NamedTuple):
    """`variable` goes in `direction` until the inequality holds."""

    inequality: Inequality
    variable: int
    direction: float


class Reduction(NamedTuple):
    """`kept` are the variables that stay, and `solved` gives each of the others in terms of those.

    `dropped` are the sides left out. So is `token`, wherever it is a lower bound.
    """

    kept: list[int]
    solved: dict[int, Term]
    dropped: set[Side]
    moves: list[Move]
    token: float

    @property
    def variables(self) -> int:
        return len(self.kept) + len(self.solved)

    def logs(self, unknowns: Vector) -> Vector:
        """Of all the variables."""
        z = np.zeros(self.variables)
        z[self.kept] = unknowns
        for move in reversed(self.moves):
            _make(move, z)
        z[list(self.solved)] = [term.at(z) for term in self.solved.values()]
        return z


def reduced(canonical: Canonical) -> Reduction | None:
    """None unless all the variables are strictly positive, and something is gained."""
    variables = canonical.problem.variables
    if not all((v.positive or v.interval[0] > 0) and not v.integer for v in variables):
        return None
    (least, count), *_ = Counter(v.interval[0] for v in variables).most_common(1)
    token = least if least < TOKEN_BOUND and 2 * count > len(variables) > 4 else 0.0
    sides = {
        (i, way): _inequality(accumulate({(): -way * side} if side else {}, row.terms, way))
        for i, row in enumerate(canonical.rows)
        for way, side in ((1.0, row.upper), (-1.0, row.lower))
        if math.isfinite(side)
    }
    equalities = [i for i, row in enumerate(canonical.rows) if row.lower == row.upper]
    linear = [i for i in equalities if _is_linear(sides[i, 1.0], len(variables))]
    uses = Counter(j for side in sides.values() for term in (*side.left, *side.right) for j in term.exponents)
    solved, spent = _eliminated({i: sides[i, 1.0] for i in linear}, uses, canonical)
    dropped = {(i, way) for i in spent for way in (1.0, -1.0)}

    def substituted(inequality: Inequality) -> Inequality:
        return Inequality(*([_substituted(term, solved) for term in terms] for terms in inequality))

    live = {side: substituted(inequality) for side, inequality in sides.items() if side not in dropped}
    fixed = [_inequality(canonical.objective)]
    for j, (lower, upper) in enumerate(v.interval for v in variables):
        fixed += [Inequality([], [Term(0.0, {j: 1.0})])] * (lower > 0 and lower != token)
        fixed += [Inequality([Term(0.0, {j: 1.0})], [])] * (upper < math.inf)
    inside = [term for atom in canonical.atoms for terms in atom.args for term in _logs(terms.items())]
    moves = _relaxed(live, list(map(substituted, [*fixed, Inequality(inside, inside)])), len(variables))
    if not solved and not moves and not token:
        return None
    kept = [j for j in range(len(variables)) if j not in solved]
    return Reduction(kept, solved, dropped | set(moves), list(moves.values()), token)


def _logs(terms: Iterable[tuple[tuple[tuple[int, float], ...], float]]) -> list[Term]:
    return [Term(math.log(abs(c)), dict(monomial)) for monomial, c in terms]


def _inequality(terms: Terms) -> Inequality:
    """terms <= 0"""
    return Inequality(*(_logs(item for item in terms.items() if way * item[1] > 0) for way in (1, -1)))


def _is_signomial(inequality: Inequality, variables: int) -> bool:
    return all(j < variables for terms in inequality for term in terms for j in term.exponents)


def _is_linear(inequality: Inequality, variables: int) -> bool:
    return len(inequality.left) == 1 == len(inequality.right) and _is_signomial(inequality, variables)


def _combined(parts: Iterable[tuple[Term, float]]) -> Term:
    offset, exponents = 0.0, dict[int, float]()
    for term, weight in parts:
        offset += weight * term.offset
        for j, e in term.exponents.items():
            total = exponents.get(j, 0.0) + weight * e
            exponents[j] = total if abs(total) > CANCELLED * abs(weight * e) else 0.0
    return Term(offset, {j: e for j, e in exponents.items() if e})


def _substituted(term: Term, solved: dict[int, Term]) -> Term:
    if solved.keys().isdisjoint(term.exponents):
        return term
    rest = Term(term.offset, {j: e for j, e in term.exponents.items() if j not in solved})
    return _combined([(rest, 1.0), *((solved[j], e) for j, e in term.exponents.items() if j in solved)])


def _eliminated(
    equations: dict[int, Inequality], uses: Counter[int], canonical: Canonical
) -> tuple[dict[int, Term], list[int]]:
    """Gauss-Jordan elimination, short rows first. Returns the variables solved for, and the rows used up."""
    solved, holders, spent = dict[int, Term](), defaultdict[int, set[int]](set), []
    differences = {i: _combined([(left, 1.0), (right, -1.0)]) for i, ((left,), (right,)) in equations.items()}
    for i in sorted(differences, key=lambda i: len(differences[i].exponents)):
        canonical.check()
        offset, exponents = _substituted(differences[i], solved)
        largest = max(map(abs, exponents.values()), default=0.0)
        if not (usable := [j for j, e in exponents.items() if GROWTH * abs(e) >= largest]):
            continue
        # Dividing by a power of two rounds nothing.
        j = min(usable, key=lambda j: (math.frexp(abs(exponents[j]))[0] != 0.5, uses[j]))
        if uses[j] * (len(exponents) - 2) > FILL:
            continue
        pivot = exponents[j]
        term = Term(-offset / pivot, {k: -e / pivot for k, e in exponents.items() if k != j})
        if len(holders[j]) * len(term.exponents) > 10 * FILL:
            continue
        for holder in holders.pop(j):
            solved[holder] = _substituted(solved[holder], {j: term})
            for k in term.exponents:
                holders[k].add(holder)
        solved[j] = term
        spent.append(i)
        for k in term.exponents:
            holders[k].add(j)
            uses[k] += uses[j]
    return solved, spent


def _harms(inequality: Inequality) -> set[tuple[int, float]]:
    """The (variable, direction) that may raise log(left) - log(right).

    That is so unless the variable's greatest exponent on the left is at most its least on the right.
    """
    found, sides = set(), [terms or [Term(0.0, {})] for terms in inequality]
    spans = []
    for terms in sides:
        exponents = defaultdict[int, list[float]](list)
        for term in terms:
            for j, e in term.exponents.items():
                exponents[j].append(e)
        padded = {j: es + [0.0] * (len(es) < len(terms)) for j, es in exponents.items()}
        spans.append({j: (min(es), max(es)) for j, es in padded.items()})
    for j in spans[0].keys() | spans[1].keys():
        left, right = (span.get(j, (0.0, 0.0)) for span in spans)
        found |= {(j, 1.0)} if left[1] > right[0] else set()
        found |= {(j, -1.0)} if left[0] < right[1] else set()
    return found


def _relaxed(live: dict[Side, Inequality], fixed: list[Inequality], variables: int) -> dict[Side, Move]:
    """The sides that can be left out, in order, each with the move that puts it right again."""
    harms = {side: _harms(inequality) for side, inequality in live.items()}
    objectors = defaultdict[tuple[int, float], set[Side | None]](set)
    for side, ways in harms.items():
        for way in ways:
            objectors[way].add(side)
    for inequality in fixed:
        terms = [(term, way) for terms, way in zip(inequality, (1, -1), strict=True) for term in terms]
        for key in (
            (j, math.copysign(1.0, way * e)) for term, way in terms for j, e in term.exponents.items()
        ):
            objectors[key].add(None)
    moves, pending = dict[Side, Move](), list(live)
    while pending:
        if (side := pending.pop()) in moves:
            continue
        inequality, opposite = live[side], (side[0], -side[1])
        two_sided = opposite in live and opposite not in moves
        if two_sided and len(inequality.right) == 1:
            continue  # the convex side of an equality costs little, and helps to narrow the ranges
        if not _is_signomial(inequality, variables):
            continue  # a move has only the variables' values to go by
        for j, harmful in sorted(harms[side]):
            if objectors[j, -harmful] <= {opposite} and (two_sided or _vanishes(inequality, j, -harmful)):
                moves[side] = Move(inequality, j, -harmful)
                for k, sign in harms[side]:
                    objectors[k, sign].discard(side)
                    if len(objectors[k, sign]) <= 1:
                        pending += [other for other in objectors[k, -sign] if other is not None]
                break
    return moves


def _vanishes(inequality: Inequality, variable: int, direction: float) -> bool:
    """Whether the left side becomes negligible as the variable goes on in this direction."""
    left, right = (
        max((direction * t.exponents.get(variable, 0.0) for t in terms), default=-math.inf)
        for terms in inequality
    )
    return left < right


def _make(move: Move, z: Vector) -> None:
    """Newton steps in one variable. Whoever takes the point judges it."""
    for step in range(30):
        excess = slope = 0.0
        for terms, way in zip(move.inequality, (1.0, -1.0), strict=True):
            logs = [term.at(z) for term in terms] or [-math.inf]
            top = max(logs)
            if not math.isfinite(top):
                return
            shares = [math.exp(value - top) for value in logs]
            excess += way * (top + math.log(sum(shares)))
            slope += (
                way
                * sum(s * t.exponents.get(move.variable, 0.0) for s, t in zip(shares, terms, strict=True))
                / sum(shares)
            )
        if not slope or abs(excess) < 1e-15 or (step == 0 and excess < 0):
            return
        z[move.variable] -= max(min(excess / slope, 50.0), -50.0)
