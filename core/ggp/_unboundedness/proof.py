"""The search for a path that proves a problem unbounded. Proposals are guesses: only `verify` decides."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ggp._form.canonical import Canonical
from ggp._subsolvers.protocols import LinearSolver, Vector
from ggp._unboundedness.hints import starts
from ggp._unboundedness.powers import balanced_powers, decades
from ggp._unboundedness.rays import curved_rays, level_rays
from ggp._unboundedness.repair import Proposal, Repair
from ggp._unboundedness.series import monomial
from ggp._unboundedness.structure import Exhausted, Structure

SINGLES = 24  # variables, and atoms, that are tried alone


def is_unbounded(canonical: Canonical, point: Vector, solver: LinearSolver) -> bool:
    """True if proved. `point` is only a hint, and serves best if it is nearly feasible."""
    if not len(point) or not np.isfinite(point).all():
        return False
    # Numbers beyond the range of floats end the attempt, as too much work does.
    with suppress(Exhausted, OverflowError), np.errstate(all="ignore"):
        structure = Structure(canonical, point.tolist())
        return any(map(Repair(structure, starts(structure, solver)).proves, _proposals(structure, solver)))
    return False


def _proposals(structure: Structure, solver: LinearSolver) -> Iterator[Proposal]:
    canonical = structure.canonical
    yield from level_rays(structure, solver)
    if not all(map(structure.is_linear, [canonical.objective, *(row.terms for row in canonical.rows)])):
        yield from balanced_powers(structure, solver)
        yield from _poles(structure)
        yield from curved_rays(structure, solver)
        yield from decades(structure)
    yield from _singles(structure)


def _poles(structure: Structure) -> Iterator[Proposal]:
    """A denominator or the argument of a logarithm nears zero, those of the objective first."""
    canonical = structure.canonical
    aims = structure.atoms(canonical.objective)
    for atom in sorted(canonical.nonzero, key=lambda a: (a not in aims, abs(structure.values[a])))[:SINGLES]:
        args = canonical.atoms[atom].args
        lower, upper = (-math.inf, math.inf) if args else structure.variables[atom].interval
        for sign in (1, -1):
            if (lower <= 0 < upper) if sign > 0 else (lower < 0 <= upper and not canonical.is_signed(atom)):
                target = monomial(sign, -1)
                yield (
                    Proposal({}, driver=(structure.as_terms(atom), target))
                    if args
                    else Proposal({atom: target})
                )


def _singles(structure: Structure) -> Iterator[Proposal]:
    """One variable, or one exponential or logarithm, runs away."""
    canonical = structure.canonical
    aims = structure.atoms(canonical.objective)
    ways = [
        (j, sign)
        for j, v in enumerate(structure.variables)
        for sign in (1, -1)
        if math.isinf(v.interval[sign > 0])
    ]
    for j, sign in sorted(ways, key=lambda way: (way[0] not in aims, -way[1] * structure.point[way[0]]))[
        :SINGLES
    ]:
        yield Proposal({j: monomial(sign, 1)}, shifted=True)
    for atom in [a for a in sorted(aims) if canonical.atoms[a].kind in ("exp", "log")][:SINGLES]:
        yield Proposal({}, driver=(structure.as_terms(atom), monomial(1, 1)))
