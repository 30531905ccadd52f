"""Repair multipliers in rational arithmetic. This copes with any rank and scaling, but not with any size."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from ggp._dual.combination import Combination, Repaired
from ggp._dual.rational import BUDGET, Elimination, Entries, TooCostly, magnitude, nearest_float
from ggp._form.form import Form
from ggp._subsolvers.protocols import Vector

ROUNDS = 8  # of dropping rows whose multiplier turns negative, or clearing further columns


def repaired_exactly(combination: Combination, multipliers: Vector) -> Repaired | None:
    """Change a few multipliers, so that each column's weight is zero or pushes against a finite end."""
    try:
        return _repaired(combination, multipliers)
    except (TooCostly, OverflowError):
        return None


def _repaired(combination: Combination, multipliers: Vector) -> Repaired | None:
    lower, upper, signless = combination.lower, combination.upper, combination.signless
    used = np.flatnonzero((multipliers != 0) | signless).tolist()
    if len(used) > BUDGET / 20:
        return None
    far = set(combination.far.tolist())
    cost, doubtful = _cost(combination)
    y, columns = Entries(), defaultdict[int, Entries](dict)
    for k in used:
        entries, rounded = _row(combination, k)
        if any(upper[j] - lower[j] == math.inf for j in rounded):
            continue
        y[k] = mpq(float(multipliers[k]))
        doubtful |= rounded
        for j in far.intersection(entries):
            columns[j][k] = entries[j]
    weights = np.where(signless, 1e6 * np.abs(multipliers).max(initial=1e-100), multipliers).tolist()
    reached = sorted((far.intersection(cost) | set(columns)) - doubtful)
    first, budget = {j for j in reached if upper[j] == -lower[j] == math.inf}, float(BUDGET)

    def weight(j: int, y: Entries) -> mpq:
        return cost.get(j, mpq(0)) + sum(y[k] * entry for k, entry in columns[j].items() if k in y)

    def end(j: int, weight: mpq) -> float:
        return float(lower[j] if weight > 0 else upper[j]) if weight else 0.0

    def is_firm(j: int) -> bool:
        """Whether the weight is a true reduced cost, which no small change will turn round."""
        terms = [cost.get(j, mpq(0)), *(y[k] * entry for k, entry in columns[j].items() if k in y)]
        return abs(total := weight(j, y)) * 10**6 > max(map(abs, terms)) and math.isfinite(end(j, total))

    wanted = [j for j in reached if j in first or not is_firm(j)]
    for _ in range(ROUNDS):
        uses = Counter(k for j in wanted for k in columns[j])
        system = Elimination(
            lambda k, entry: weights[k] * magnitude(entry), uses, budget, combination.deadline
        )
        for j in sorted(
            wanted, key=lambda j: (j not in first, upper[j] - lower[j] < math.inf, len(columns[j]))
        ):
            if (
                system.add({k: entry for k, entry in columns[j].items() if k in y}, -weight(j, y))
                and j in first
            ):
                return None
        moved = y | {k: y[k] + change for k, change in system.solution().items()}
        budget = system.budget
        if negative := [k for k, value in moved.items() if value < 0 and not signless[k]]:
            for k in negative:
                del y[k]
            continue
        left = {j: weight(j, moved) for j in reached}
        if astray := [j for j in reached if math.isinf(end(j, left[j]))]:
            first.update(astray)
            wanted = sorted({*wanted, *astray})
            continue
        cleared = [j for j in reached if j in wanted or not left[j]]
        constant = nearest_float(sum((left[j] * mpq(end(j, left[j])) for j in cleared), mpq(0)))
        cleared += far.difference(doubtful, reached)  # their entries cancel, which floats would not show
        return _rounded(moved, len(multipliers), cleared, constant)
    return None


def _row(combination: Combination, k: int) -> tuple[Entries, set[int]]:
    """Row k over the real columns, and those of them whose entries are not known exactly."""
    columns, weights = combination.rows["columns"][k].tolist(), combination.rows["weights"][k].tolist()
    return _expanded(combination.form, zip(columns, weights, strict=True))


def _cost(combination: Combination) -> tuple[Entries, set[int]]:
    return _expanded(combination.form, [(combination.column, combination.sign)] * (combination.column >= 0))


def _expanded(form: Form, terms: Iterable[tuple[int, float]]) -> tuple[Entries, set[int]]:
    entries, rounded = Entries(), set[int]()
    for column, weight in terms:
        if not weight:
            continue
        factor = mpq(weight)
        for j, c in form.entries(column) if column >= form.real else [(column, 1.0)]:
            term = factor if c == 1.0 else factor * mpq(c)
            entries[j] = entries[j] + term if j in entries else term
            if column in form.rounded:
                rounded.add(j)
    return {j: entry for j, entry in entries.items() if entry}, rounded


def _rounded(y: Entries, count: int, cleared: list[int], constant: float) -> Repaired:
    multipliers = np.zeros(count)
    multipliers[list(y)] = [nearest_float(value) for value in y.values()]
    radii = 2e-16 * np.abs(multipliers)
    radii[[k for k, value in y.items() if value]] += 1e-300
    return Repaired(multipliers, radii, np.array(cleared, dtype=np.intp), constant)


def are_combinations(
    combination: Combination, used: NDArray[np.intp], candidates: dict[int, list[int]]
) -> bool:
    """Whether, in the cost and the rows `used`, each key is exactly a combination of the columns it lists.

    Its weight is then zero whenever theirs are.
    """
    involved = {j for key, others in candidates.items() for j in (key, *others)}
    columns = defaultdict[int, Entries](dict)
    for k in [-1, *used.tolist()]:
        entries, rounded = _row(combination, k) if k >= 0 else _cost(combination)
        if rounded & involved:
            return False
        for j in involved.intersection(entries):
            columns[j][k] = entries[j]
    budget = float(BUDGET)
    try:
        for key, others in candidates.items():
            equations = defaultdict[int, Entries](dict, {k: {} for k in columns[key]})
            for j in others:
                for k, entry in columns[j].items():
                    equations[k][j] = entry
            uses = {j: len(columns[j]) for j in others}
            system = Elimination(lambda *_: 1.0, uses, budget, combination.deadline)
            for k in sorted(equations, key=lambda k: len(equations[k])):
                if system.add(equations[k], columns[key].get(k, mpq(0))):
                    return False
            budget = system.budget
    except TooCostly:
        return False
    return True
