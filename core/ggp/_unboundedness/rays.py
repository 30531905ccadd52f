"""Proposals along a straight line, x + t * d."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction

import numpy as np

from ggp._form.canonical import Terms
from ggp._subsolvers.protocols import LinearSolver
from ggp._unboundedness.cone import Cone
from ggp._unboundedness.elimination import Linear
from ggp._unboundedness.repair import Proposal
from ggp._unboundedness.series import monomial
from ggp._unboundedness.structure import Structure, linear_part

DENSE = 300  # variables in a quadratic, for its eigenvectors
EXPANDED = 2500  # terms in a product of two brackets


class Split:
    """terms = constant + linear @ x + x @ hessian @ x / 2 + (a function of the atoms in `others`)"""

    def __init__(self, structure: Structure, terms: Terms) -> None:
        self.linear = defaultdict[int, Fraction](Fraction)
        self.hessian = defaultdict[int, Linear](lambda: defaultdict(Fraction))
        self.others = set[int]()
        structure.spend(len(terms) // 4)
        for m, c in terms.items():
            if len(m) == 1 and m[0][1] == 1 and m[0][0] < structure.count:
                self.linear[m[0][0]] = self.linear.get(m[0][0], 0) + Fraction(c)
                continue
            factors = [_affine(structure, a) for a, e in m if e in (1, 2) for _ in range(int(e))]
            if (
                len(factors) == 2
                and all(e in (1, 2) for _, e in m)
                and 0 < math.prod(map(len, factors)) <= EXPANDED
            ):
                structure.spend(math.prod(map(len, factors)) // 2)
                for first, second in (factors, factors[::-1]):
                    for i, a in linear_part(first).items():
                        self.linear[i] += Fraction(c) * a * Fraction(second.get((), 0.0))
                        for j, b in linear_part(second).items():
                            self.hessian[i][j] += Fraction(c) * a * b
            else:
                self.others.update(a for a, _ in m)


def level_rays(structure: Structure, solver: LinearSolver) -> Iterator[Proposal]:
    """Rays along which the rows and the objective are linear: hessian @ d = 0, and other atoms rest."""
    canonical, cone, still = structure.canonical, _cone(structure), set[int]()
    objective = Split(structure, canonical.objective)
    pending = [(objective, False, False)]
    pending += [
        (Split(structure, terms), lower > -math.inf, upper < math.inf)
        for terms, lower, upper in canonical.rows
    ]
    while pending:
        split, floor, ceiling = pending.pop()
        cone.require(split.linear, floor, ceiling)
        for row in split.hessian.values():
            cone.require(row)
        for atom in split.others - still:
            still.add(atom)
            if atom < structure.count:
                cone.require({atom: Fraction(1)})
            pending += [(Split(structure, arg), True, True) for arg in canonical.atoms[atom].args]
    return map(_proposal, cone.descents(objective.linear, solver, likely=True))


def curved_rays(structure: Structure, solver: LinearSolver) -> Iterator[Proposal]:
    """Rays of the linear rows alone, along which the objective's linear or quadratic part may fall."""
    cone, objective = _cone(structure), Split(structure, structure.canonical.objective)
    for terms, lower, upper in structure.canonical.rows:
        if structure.is_linear(terms):
            cone.require(linear_part(terms), lower > -math.inf, upper < math.inf)
    costs: list[Mapping[int, Fraction | float]] = [objective.linear]
    if 0 < len(columns := list(objective.hessian)) <= DENSE:
        hessian = np.array([[float(objective.hessian[i].get(j, 0)) for j in columns] for i in columns])
        values, vectors = np.linalg.eigh(hessian)
        if values[0] < 0:
            for d in (vectors[:, 0], -vectors[:, 0]):
                yield _proposal(dict(zip(columns, map(Fraction, d.round(12).tolist()), strict=True)))
            for d in (np.array(structure.point)[columns], vectors[:, 0], -vectors[:, 0]):
                costs.append(
                    dict(zip(columns, (hessian @ (d / (np.abs(d).max() or 1))).tolist(), strict=True))
                )
    for cost in costs:
        yield from map(_proposal, cone.descents(cost, solver))


def _cone(structure: Structure) -> Cone:
    lower = [-float(v.interval[0] == -math.inf) for v in structure.variables]
    return Cone(structure, lower, [float(v.interval[1] == math.inf) for v in structure.variables])


def _affine(structure: Structure, atom: int) -> Terms:
    """The atom as linear terms, or no terms if it is not linear."""
    terms = structure.as_terms(atom)
    return terms if structure.is_linear(terms) else {}


def _proposal(d: Linear) -> Proposal:
    return Proposal({j: monomial(x, 1) for j, x in d.items() if x}, shifted=True)
