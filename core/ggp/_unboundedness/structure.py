"""What proposals need to know: the atoms' values at the point, and what a row can be solved for."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from fractions import Fraction
from typing import TypeAlias

from ggp._form.canonical import Canonical, Monomial, Terms
from ggp._model.elementary import FUNCTIONS
from ggp._unboundedness.elimination import Linear

Chains: TypeAlias = dict[int, tuple[int, ...]]  # by variable, as in a `Definition`

DEEPEST = 8  # atoms in a chain
EFFORT = 20_000  # terms evaluated, plus
PASSES = 16  # times the terms of the problem
RESERVE = 600_000


class Exhausted(Exception):
    """The attempt has had its share of work."""


class Structure:
    def __init__(self, canonical: Canonical, point: list[float]) -> None:
        self.canonical, self.variables = canonical, canonical.problem.variables
        self.count = len(self.variables)
        bodies = [canonical.objective, *(row.terms for row in canonical.rows)]
        bodies += [terms for atom in canonical.atoms for terms in atom.args]
        self._reserve = RESERVE
        self._left = EFFORT + PASSES * (self.count + sum(len(terms) + 1 for terms in bodies))
        self.point = self.within_bounds(point)
        self.values = list(self.point)  # of all atoms; NaN where undefined
        for kind, args in canonical.atoms[self.count :]:
            canonical.check()
            self.values.append(_function(kind, [self.value(terms) for terms in args]))
        self._supports: dict[int, tuple[Terms, frozenset[int]]] = {}
        self._chains: dict[tuple[int, int], tuple[Terms, Chains]] = {}

    def spend(self, work: int) -> None:
        self.canonical.check()
        self._left -= work
        if self._left < 0:
            raise Exhausted

    def extend(self) -> None:
        """Allow for the exact solution of many equations, once a proof is in sight."""
        self._left, self._reserve = self._left + self._reserve, 0

    def within_bounds(self, point: list[float]) -> list[float]:
        inside = (
            min(max(x, v.interval[0]), v.interval[1]) for v, x in zip(self.variables, point, strict=True)
        )
        return [float(round(x)) if v.integer else x for v, x in zip(self.variables, inside, strict=True)]

    def value(self, terms: Terms) -> float:
        return sum(c * self.product(m) for m, c in terms.items())

    def product(self, monomial: Monomial) -> float:
        try:
            return math.prod(math.pow(self.values[a], e) for a, e in monomial)
        except (ValueError, OverflowError):
            return math.nan

    def is_linear(self, terms: Terms) -> bool:
        return all(len(m) == 1 and m[0][1] == 1 and m[0][0] < self.count for m in terms if m)

    def as_terms(self, atom: int) -> Terms:
        """A linear bracket is opened, so that it can be solved together with linear rows."""
        kind, args = self.canonical.atoms[atom]
        return args[0] if kind == "sum" and self.is_linear(args[0]) else {((atom, 1.0),): 1.0}

    def atoms(self, terms: Terms) -> set[int]:
        """All that `terms` depends on, at any depth."""
        seen, pending = set[int](), [terms]
        while pending:
            fresh = {a for m in pending.pop() for a, _ in m} - seen
            seen |= fresh
            pending += [arg for a in fresh for arg in self.canonical.atoms[a].args]
        self.spend(len(seen) // 16)
        return seen

    def support(self, terms: Terms) -> frozenset[int]:
        """The variables that `terms` depends on."""
        if id(terms) not in self._supports:  # an entry keeps its terms alive, and so their id their own
            self._supports[id(terms)] = terms, frozenset(a for a in self.atoms(terms) if a < self.count)
        return self._supports[id(terms)][1]

    def chains(self, terms: Terms, depth: int = DEEPEST) -> Chains:
        """The variables that enter through one power of one atom, at every level."""
        if (id(terms), depth) not in self._chains:
            exponents, uses, found = defaultdict[int, set[float]](set), Counter[int](), {}
            for atom, e in (factor for m in terms for factor in m):
                exponents[atom].add(e)
            for atom, powers in exponents.items():
                kind, args = self.canonical.atoms[atom]
                uses.update([j for arg in args for j in self.support(arg)] if args else [atom])
                if len(powers) == 1 and not args:
                    found[atom] = (atom,)
                elif len(powers) == 1 and depth > 1 and kind in ("sum", "exp", "log", "abs", "max", "min"):
                    for arg in args:
                        found |= {j: (atom, *chain) for j, chain in self.chains(arg, depth - 1).items()}  # type: ignore[misc]
            self._chains[id(terms), depth] = terms, {j: chain for j, chain in found.items() if uses[j] == 1}
        return self._chains[id(terms), depth][1]


def linear_part(terms: Terms) -> Linear:
    """The coefficients of terms that are linear."""
    return {m[0][0]: Fraction(c) for m, c in terms.items() if m}


def _function(kind: str, args: list[float]) -> float:
    try:
        return args[0] if kind == "sum" else FUNCTIONS[kind](*args)
    except (ValueError, OverflowError):
        return math.nan
