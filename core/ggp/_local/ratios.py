"""Signomial rows as ratios of posynomials, read at y = log x."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ggp._form.canonical import Terms
from ggp._subsolvers.protocols import Vector


class Tangent(NamedTuple):
    """The logarithms of some posynomials at a point, their gradients, and the logarithm of each term's share.

    log P is convex in y, so log P(y + d) >= value + slope @ d. The right side is the logarithm of P's
    condensation: the monomial that touches P at y and is nowhere above it.
    """

    value: Vector
    slope: csr_array
    log_shares: Vector


class Posynomials:
    """Each has at least one term. `owner` says which one a term belongs to."""

    def __init__(self, sums: Sequence[Terms], size: int) -> None:
        monomials = [monomial for terms in sums for monomial in terms]
        self.counts = np.array([len(terms) for terms in sums], dtype=int)
        self.owner = np.repeat(np.arange(len(sums)), self.counts)
        self._ends = np.concatenate([[0], np.cumsum(self.counts)])
        self._logs = np.log([c for terms in sums for c in terms.values()])
        self.exponents = csr_array(
            (
                np.array([e for monomial in monomials for _, e in monomial], dtype=float),
                np.array([j for monomial in monomials for j, _ in monomial], dtype=int),
                np.cumsum([0, *map(len, monomials)]),
            ),
            shape=(len(monomials), size),
        )

    def values(self, y: Vector) -> Vector:
        return self._total(self.exponents @ y + self._logs)

    def tangent(self, y: Vector) -> Tangent:
        terms = self.exponents @ y + self._logs
        value = self._total(terms)
        log_shares = terms - value[self.owner]
        entries = np.exp(log_shares), np.arange(len(terms)), self._ends
        return Tangent(value, csr_array(entries, shape=(len(value), len(terms))) @ self.exponents, log_shares)

    def _total(self, terms: Vector) -> Vector:
        return np.logaddexp.reduceat(terms, self._ends[:-1]) if len(terms) else terms


@dataclass(frozen=True)
class Ratios:
    """The rows numerator / denominator <= 1. Those marked `equal` are ratios of monomials, and equal 1."""

    numerators: Posynomials
    denominators: Posynomials
    equal: NDArray[np.bool_]

    @classmethod
    def of(cls, rows: Sequence[Terms], equal: Sequence[bool], size: int) -> Ratios:
        """From signomials <= 0, each with terms of both signs."""
        sides = (
            Posynomials([{m: sign * c for m, c in terms.items() if sign * c > 0} for terms in rows], size)
            for sign in (1.0, -1.0)
        )
        return cls(next(sides), next(sides), np.array(equal, dtype=bool))

    def __len__(self) -> int:
        return len(self.equal)

    def excess(self, y: Vector) -> Vector:
        """The logarithm of the factor by which each row is violated; negative where it is slack."""
        ratio = self.numerators.values(y) - self.denominators.values(y)
        return np.where(self.equal, np.abs(ratio), ratio)

    def violation(self, y: Vector) -> float:
        return float(self.excess(y).max(initial=0.0))

    def projected(self, y: Vector, lower: Vector, upper: Vector) -> Vector:
        """Remove the violation that a subsolver's tolerance leaves, by least-norm Newton steps."""
        from scipy.sparse.linalg import lsqr

        best, least = y, math.inf
        held, free = self.equal.copy(), lower < upper
        for _ in range(8):
            excess = self.excess(y)
            worst = excess.max(initial=0.0)
            if worst < least:
                best, least = y, worst
            if not 1e-14 < worst < 1e-3 or not free.any():
                break
            held |= excess > 0.0
            rows, columns = np.flatnonzero(held), np.flatnonzero(free)
            top, bottom = self.numerators.tangent(y), self.denominators.tangent(y)
            matrix = (top.slope - bottom.slope)[rows][:, columns]
            moved = y.copy()
            moved[columns] -= lsqr(matrix, (top.value - bottom.value)[rows], atol=1e-10, btol=1e-10)[0]
            y = np.clip(moved, lower, upper)
            free &= y == moved
        return best
