"""Sparse linear equations in exact arithmetic, within a budget of work."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Mapping

from gmpy2 import mpq

from ggp._kernel.watch import now

Entries = dict[int, mpq]

BUDGET = 150_000  # operations on short fractions
PIVOT_SHARE = 0.1  # of the best score, for a pivot that keeps the equations sparser


class TooCostly(Exception):
    """The fractions or the fill have grown past the budget, or the time is up."""


class Elimination:
    """Takes equations sum(entries[k] * x[k]) = side one at a time. Unknowns that are never pivots are zero.

    `preference(k, entry)` scores an unknown as a pivot, and `uses[k]` counts the equations that hold it.
    """

    def __init__(
        self,
        preference: Callable[[int, mpq], float],
        uses: Mapping[int, int],
        budget: float = BUDGET,
        deadline: float = math.inf,
    ) -> None:
        self._preference, self._uses, self.budget, self._deadline = preference, uses, budget, deadline
        self._pivots: list[tuple[int, Entries, mpq]] = []  # x[k] = side - sum(entries * x)
        self._places: dict[int, int] = {}

    def add(self, entries: Entries, side: mpq) -> mpq:
        """0 if the equation can be met. Otherwise it is left out, and this is what its side exceeds by."""
        entries, places = dict(entries), self._places
        due = sorted(places[k] for k in entries if k in places)
        while due:
            pivot, others, value = self._pivots[heapq.heappop(due)]
            if (factor := entries.pop(pivot, None)) is None:
                continue
            self._charge(factor, len(others) + 1)
            side -= factor * value
            for k, entry in others.items():
                if k not in entries and k in places:
                    heapq.heappush(due, places[k])
                if total := entries.get(k, 0) - factor * entry:
                    entries[k] = total
                else:
                    del entries[k]
        if not entries:
            return side
        scores = {k: self._preference(k, entry) for k, entry in entries.items()}
        enough = PIVOT_SHARE * max(scores.values())
        pivot = min((k for k in scores if scores[k] >= enough), key=lambda k: (self._uses[k], -scores[k]))
        lead = entries.pop(pivot)
        self._charge(lead, len(entries) + 1)
        places[pivot] = len(self._pivots)
        self._pivots.append((pivot, {k: entry / lead for k, entry in entries.items()}, side / lead))
        return mpq(0)

    def solution(self) -> Entries:
        x: Entries = {}
        for pivot, others, value in reversed(self._pivots):
            x[pivot] = value - sum(entry * x[k] for k, entry in others.items() if k in x)
            self._charge(x[pivot], len(others) + 1)
        return x

    def _charge(self, number: mpq, count: int) -> None:
        bits = number.numerator.bit_length() + number.denominator.bit_length()
        self.budget -= count * (1 + bits / 500) ** 2
        if self.budget < 0 or now() > self._deadline:
            raise TooCostly


def nearest_float(number: mpq) -> float:
    """By Python's division, which rounds correctly and raises on overflow."""
    return int(number.numerator) / int(number.denominator)


def magnitude(number: mpq) -> float:
    """About its absolute value, without overflow."""
    return 2.0 ** max(min(number.numerator.bit_length() - number.denominator.bit_length(), 400), -400)
