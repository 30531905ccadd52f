"""Proposals along a curve x_j * t ** d_j, which is a ray in the logarithms."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from ggp._form.canonical import Monomial, Terms
from ggp._subsolvers.protocols import LinearSolver
from ggp._unboundedness.cone import Cone
from ggp._unboundedness.elimination import Linear
from ggp._unboundedness.repair import Proposal
from ggp._unboundedness.series import monomial
from ggp._unboundedness.structure import Structure


def decades(structure: Structure) -> Iterator[Proposal]:
    """The way that the point has been going."""
    sizes, seen = np.log10([abs(x) or 1.0 for x in structure.point]), set()
    for rates in (sizes, np.maximum(sizes, 0.0)):
        for steps in (1, 2, 3, 4, 6, 12) if np.abs(rates).max() > 2 else ():
            powers = np.round(steps * rates / np.abs(rates).max()).astype(int)
            if (key := tuple((powers // np.gcd.reduce(powers)).tolist())) not in seen:
                seen.add(key)
                yield _proposal(structure, dict(enumerate(map(Fraction, key))))


def balanced_powers(structure: Structure, solver: LinearSolver) -> Iterator[Proposal]:
    """No term of a row outgrows the largest one of the other sign, as suits a geometric program."""
    canonical = structure.canonical
    lower, upper = [], []
    for v, x in zip(structure.variables, structure.point, strict=True):
        lower.append(-float(x != 0 and not v.integer and v.interval[0] <= 0 <= v.interval[1]))
        upper.append(float(x != 0 and math.isinf(v.interval[x > 0])))
    growth = _Growth(structure, Cone(structure, lower, upper))
    for terms, least, most in canonical.rows:
        for side, sign in ((least, -1.0), (most, 1.0)):
            if math.isfinite(side):
                excess = {m: sign * c for m, c in terms.items()} | {(): sign * (terms.get((), 0.0) - side)}
                growth.cone.require(growth.balance(excess)[1], floor=False)
    lead, logarithms = growth.balance(canonical.objective)
    for cost in (_combination([(-1.0, lead)]), logarithms):
        for d in growth.cone.descents(cost, solver):
            yield _proposal(structure, d)


class _Growth:
    """The power of t in each atom, which is linear in d while the atom's largest term stays so."""

    def __init__(self, structure: Structure, cone: Cone) -> None:
        self._structure, self.cone = structure, cone
        self._rates: list[Linear] = [{j: Fraction(1)} for j in range(structure.count)]
        for kind, args in structure.canonical.atoms[structure.count :]:
            if kind in ("max", "min", "logsumexp"):
                args = ((min if kind == "min" else max)(args, key=structure.value),)
            sizes = {m: abs(c * structure.product(m)) for m, c in args[0].items()}
            algebraic = kind in ("sum", "abs", "max", "min", "logsumexp", "softplus", "floor")
            lead = self._rate(max(sizes, key=sizes.__getitem__, default=()) if algebraic else ())
            if kind not in ("log", "asinh", "tanh", "atan", "erfc", "step"):
                self._cap(sizes, lead)
            self._rates.append(lead)

    def balance(self, terms: Terms) -> tuple[Linear, Linear]:
        """Cap the positive terms by the largest negative one. Its rate, and the factor of log(t)."""
        atoms, values, logarithms = self._structure.canonical.atoms, {}, []
        for m, c in terms.items():
            if len(m) == 1 and m[0][1] == 1 and atoms[m[0][0]].kind == "log":
                logarithms += [(c, self._rate(inner)) for inner in atoms[m[0][0]].args[0]]
            else:
                values[m] = c * self._structure.product(m)
        lead = self._rate(min((m for m in values if values[m] < 0), key=values.__getitem__, default=()))
        self._cap((m for m in values if values[m] > 0), lead)
        return lead, _combination(logarithms)

    def _rate(self, monomial: Monomial) -> Linear:
        self._structure.spend(sum(len(self._rates[a]) for a, _ in monomial) // 2)
        return _combination((e, self._rates[a]) for a, e in monomial)

    def _cap(self, monomials: Iterable[Monomial], lead: Linear) -> None:
        for m in monomials:
            self.cone.require(_combination([(1.0, self._rate(m)), (-1.0, lead)]), floor=False)


def _combination(parts: Iterable[tuple[float, Linear]]) -> Linear:
    combined = defaultdict[int, Fraction](Fraction)
    for weight, linear in parts:
        for j, c in linear.items():
            combined[j] += Fraction(weight) * c
    return combined


def _proposal(structure: Structure, d: Linear) -> Proposal:
    """Scaled to make the powers of integer variables whole."""
    scale = math.lcm(*(p.denominator for j, p in d.items() if structure.variables[j].integer))
    return Proposal({j: monomial(structure.point[j], scale * p) for j, p in d.items() if p})
