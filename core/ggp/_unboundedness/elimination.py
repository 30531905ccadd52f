"""Sparse linear equations, solved exactly."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import TypeAlias

from ggp._unboundedness.dense import solve_dense
from ggp._unboundedness.series import Order, Series, total

Linear: TypeAlias = dict[int, Fraction]  # coefficients by variable

SWOLLEN = 20_000  # bits in a pivot row
DENSE = 1000  # equations at most, for `solve_dense`


def eliminate(
    equations: Iterable[tuple[Linear, Series]], rank: Mapping[int, int], spend: Callable[[int], None]
) -> dict[int, Series]:
    """Values that solve them, the variables left out being zero. One that contradicts others is skipped.

    Only variables that have a `rank` are used, the lowest first. The right sides must be exact.
    """
    orders: dict[Order, int] = {}  # each is a column of the right side, with a negative index
    rows: dict[int, dict[int, int]] = {}
    users = defaultdict[int, set[int]](set)
    for i, (linear, side) in enumerate(equations):
        entries = {j: c for j, c in linear.items() if c and j in rank}
        entries |= {orders.setdefault(o, ~len(orders)): c for o, c in side if isinstance(c, Fraction)}
        scale = math.lcm(*(c.denominator for c in entries.values()))
        rows[i] = {j: c.numerator * (scale // c.denominator) for j, c in entries.items()}
        for j in entries:
            users[j].add(i)
    original = list(rows.values())
    pivots, queue = [], sorted((len(row), i) for i, row in rows.items())
    while queue:
        length, i = heapq.heappop(queue)
        if i not in rows or length != len(rows[i]):
            continue
        row = rows.pop(i)
        for j in row:
            users[j].discard(i)
        if not (sizes := {j: c.bit_length() for j, c in row.items() if j >= 0}):
            continue
        if sum(sizes.values()) > SWOLLEN and len(rows) > 10 + len(original) // 8 and len(original) <= DENSE:
            found = solve_dense(original, rank, spend)
            columns = {j for values in found.values() for j in values}
            return {j: total((o, found[k][j]) for o, k in orders.items() if k in found) for j in columns}
        # A small pivot would turn a rounding error into a long step.
        bits = max(sizes.values())
        pivot = min(sizes, key=lambda j: (sizes[j] < bits - 24, rank[j], sizes[j] < bits - 4, len(users[j])))
        pivots.append((pivot, row))
        for k in list(users[pivot]):
            old = rows[k]
            spend(1 + (len(row) + len(old)) * (400 + bits + bits**2 // 2000) // 20_000)
            rows[k] = _combined(old, row, pivot)
            for j in row:
                (users[j].add if j in rows[k] else users[j].discard)(k)
            heapq.heappush(queue, (len(rows[k]), k))
    solution: dict[int, Series] = {}
    for pivot, row in reversed(pivots):
        spend(1 + len(row) // 4)
        terms = [(o, c * Fraction(-a)) for j, a in row.items() for o, c in solution.get(j, ())]
        terms += [(o, Fraction(row[j])) for o, j in orders.items() if j in row]
        solution[pivot] = tuple((o, c * Fraction(1, row[pivot])) for o, c in total(terms))
    return solution


def _combined(old: dict[int, int], row: dict[int, int], pivot: int) -> dict[int, int]:
    """`old` less the multiple of `row` that clears the pivot, in lowest whole terms."""
    common = math.gcd(row[pivot], old[pivot])
    a, b = row[pivot] // common, old[pivot] // common
    new = {j: a * c for j, c in old.items()}
    for j, c in row.items():
        new[j] = new.get(j, 0) - b * c
    common = math.gcd(*new.values())
    return {j: c // common for j, c in new.items() if c}
