"""Monotonicity analysis (Hansen, Jaumard and Lu, as Maranas and Floudas use it).

Suppose that moving a positive, continuous x one way never worsens the objective. If no row can stop that,
x may be fixed at its bound. If just one row can, and the bound is known to be out of reach, that row may be
made an equality. Either step loses feasible points, but for each one it keeps another that is as good.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ggp._form.canonical import Canonical, Monomial
from ggp._presolve.multipliers import sides_of
from ggp._subsolvers.protocols import Vector

Side = Sequence[tuple[Monomial, float]]  # the terms of a sum that is <= 0


class Findings(NamedTuple):
    fixed: dict[int, float]
    active: list[Side]


def analyse(canonical: Canonical, lower: Vector, upper: Vector) -> Findings:
    """`lower` and `upper` are ranges of the variables that hold at every feasible point."""
    variables, findings = canonical.problem.variables, Findings({}, [])
    nested = {a for atom in canonical.atoms for terms in atom.args for m in terms for a, _ in m}
    signed = {j for j in range(len(variables)) if lower[j] >= 0}
    sides: list[Side] = []
    users, equalities = defaultdict(list), set()
    for row in canonical.rows:
        for side in sides_of(row):
            for atom in {a for m, _ in side for a, _ in m}:
                users[atom].append(len(sides))
            if row.lower == row.upper:
                equalities.add(len(sides))
            sides.append(side)
    objective = list(canonical.objective.items())
    for j, variable in enumerate(variables):
        if variable.integer or j in nested or lower[j] < 1e-30 or equalities.intersection(users[j]):
            continue
        for way, bound, reach in zip((-1.0, 1.0), variable.interval, (lower[j], upper[j]), strict=True):
            if not _never_rises(objective, j, way, signed):
                continue
            stops = [k for k in users[j] if not _stays_satisfied(sides[k], j, way, signed)]
            if not stops and 0 < bound < math.inf:
                findings.fixed[j] = bound
                break
            if len(stops) == 1 and way * reach < way * bound:
                findings.active.append(sides[stops[0]])
                # From here on the row stops every move, as any other equality does.
                equalities.add(stops[0])
                break
    return findings


def _never_rises(terms: Side, j: int, way: float, signed: set[int]) -> bool:
    """Whether no term grows as x[j] moves this way."""
    return all(way * c * e < 0 and all(b in signed for b, _ in m) for m, c in terms for a, e in m if a == j)


def _stays_satisfied(side: Side, j: int, way: float, signed: set[int]) -> bool:
    """It is enough that no term grows once the row is multiplied by some power of x[j]."""
    if _never_rises(side, j, way, signed):
        return True
    if not all(a in signed for m, _ in side for a, _ in m):
        return False
    positive = [way * dict(m).get(j, 0.0) for m, c in side if c > 0]
    negative = [way * dict(m).get(j, 0.0) for m, c in side if c < 0]
    return max(positive, default=-math.inf) <= min(negative, default=math.inf)
