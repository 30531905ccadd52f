"""Adjust rounded multipliers so that they leave exactly no weight on some columns.

A column without a range needs that. No proof rests on this file: any multipliers are checked alike.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Container
from heapq import heappop, heappush
from typing import NamedTuple

from ggp._verify.exact import ZERO, Number, Range

ROUNDS = 10  # of leaving out cuts whose multipliers turn negative, or of putting other columns first
FAR = 10**7  # an end beyond this cannot absorb a rounding error


class Inequality(NamedTuple):
    """sum(weight * column) >= side. For the equation of a sum, `width` is that of the sum's range."""

    weights: dict[int, Number]
    side: Number
    multiplier: Number
    width: Number | None


def repaired(rows: list[Inequality], cleared: list[int], box: Callable[[int], Range]) -> list[Inequality]:
    """Where not all of `cleared` can be rid of their weight, one may keep a little against a near end."""
    ranks = {j: ROUNDS * (box(j)[0] < -FAR and box(j)[1] > FAR) for j in cleared}
    largest = max((abs(row.multiplier) for row in rows), default=ZERO)

    def room(row: Inequality) -> Number:
        """How far its multiplier may move. An equality's may change sign, unless that loads a far end."""
        free = row.width is not None and row.width < 1e-9
        free = free and all(j in ranks or max(map(abs, box(j))) <= FAR for j in row.weights)
        return largest if free else abs(row.multiplier)

    places = list(range(len(rows)))
    for turn in range(1, ROUNDS):
        used = [rows[k] for k in places]
        y = dict(zip(places, _solved(used, ranks, list(map(room, used))), strict=True))
        moved = [row._replace(multiplier=y.get(k, ZERO)) for k, row in enumerate(rows)]
        kept = [k for k, value in y.items() if value >= 0 or rows[k].width is not None]
        astray = [j for j, weight in _slight(moved, ranks).items() if abs(box(j)[int(weight > 0)]) > FAR]
        if len(kept) == len(places) and not astray:
            return moved
        places, ranks = kept, ranks | {j: ranks.get(j, 0) + turn for j in astray}
    return rows


def _slight(rows: list[Inequality], cleared: Container[int]) -> dict[int, Number]:
    """The weights left on cleared columns, and those so small that a repair may have turned their sign."""
    total, size = defaultdict[int, Number](int), defaultdict[int, Number](int)
    for row in rows:
        for j, weight in row.weights.items():
            total[j] += (term := row.multiplier * weight)
            size[j] += abs(term)
    return {j: left for j, left in total.items() if left and (j in cleared or 10**8 * abs(left) <= size[j])}


def _solved(rows: list[Inequality], ranks: dict[int, int], room: list[Number]) -> list[Number]:
    """Sparse elimination, with an equation for each column. A nearly dependent one is skipped."""
    y = [row.multiplier for row in rows]
    equations: dict[int, dict[int, Number]] = {j: {} for j in ranks}
    holders, sizes = defaultdict[int, set[int]](set), defaultdict[int, Number](int)
    for k, row in enumerate(rows):
        for j in row.weights.keys() & equations.keys():
            equations[j][k] = row.weights[j]
            sizes[j] += abs(row.weights[j] * y[k])
            holders[k].add(j)
    pivots, queue = [], sorted((-ranks[j], len(equations[j]), j) for j in equations)
    while queue:
        _, length, column = heappop(queue)
        if column not in equations or length != len(equations[column]):
            continue
        entries = equations.pop(column)
        scores = {k: abs(entry) * room[k] for k, entry in entries.items()}
        if (best := max(scores.values(), default=ZERO)) * 10**11 <= sizes[column]:
            continue
        pivot = min((k for k in scores if 1000 * scores[k] >= best), key=lambda k: len(holders[k]))
        lead = entries.pop(pivot)
        pivots.append((pivot, lead, entries))
        for j in holders.pop(pivot) & equations.keys():
            other = equations[j]
            factor = other.pop(pivot, ZERO) / lead
            for k, entry in entries.items() if factor else ():
                if value := other.pop(k, ZERO) - factor * entry:
                    other[k] = value
                    holders[k].add(j)
            heappush(queue, (-ranks[j], len(other), j))
    for pivot, lead, entries in reversed(pivots):
        y[pivot] = -sum((entry * y[k] for k, entry in entries.items()), ZERO) / lead
    return y
