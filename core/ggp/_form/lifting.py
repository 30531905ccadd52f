"""Give each power, product and function of a canonical problem a column."""

from __future__ import annotations

import math
from collections.abc import Set

from ggp._form.canonical import Canonical, Monomial, Row, Terms, scaled
from ggp._form.form import INTEGER, LOG_MARGIN, LOGGED, NONZERO, OPS, ROUNDING, Builder, Form, Op
from ggp._form.signs import denominator_signs


class Lifting:
    """A monomial is a chain of products of powers, or exp(a . log x) if all its atoms are in `exponential`.

    `monomials` maps each monomial that has a column to it, and `stated` lists those the problem itself uses.
    With a `log_sign`, the objective is one monomial of positive atoms, and its logarithm is optimised.
    """

    def __init__(
        self, canonical: Canonical, exponential: Set[int] = frozenset(), *, log_sign: float = 0.0
    ) -> None:
        self.canonical = canonical
        self.exponential = exponential
        variables = canonical.problem.variables
        self.builder = builder = Builder(len(variables))
        self.monomials: dict[Monomial, int] = {}
        self.stated: dict[Monomial, None] = {}
        self.atoms = list(range(len(variables)))
        for j, variable in enumerate(variables):
            builder.limit(j, *variable.interval)
            builder.flags[j] |= INTEGER * variable.integer
        self._binary = {j for j, v in enumerate(variables) if v.integer and v.interval == (0, 1)}
        for kind, args in canonical.atoms[len(variables) :]:
            self.atoms.append(self._function(kind, args))
        for atom in sorted(canonical.nonnegative):
            builder.limit(self.atoms[atom], 0.0, math.inf)
        for atom in canonical.nonzero:
            builder.flags[self.atoms[atom]] |= NONZERO
        for atom, side in denominator_signs(canonical).items():
            builder.limit(self.atoms[atom], *side, stated=False)
        # Short monomials first, so that longer ones can be built on them.
        bodies = [{} if log_sign else canonical.objective, *(row.terms for row in canonical.rows)]
        for monomial in sorted({m: None for terms in bodies for m in terms if m}, key=len):
            canonical.check()
            self.monomial(monomial)
        for row in canonical.rows:
            self._add_row(row)
        if log_sign:
            ((monomial, coefficient),) = canonical.objective.items()
            offset = log_sign * math.log(abs(coefficient)) - LOG_MARGIN
            self.objective = builder.sum([(self.log_of(monomial), log_sign)], offset, own=True)
        else:
            self.objective = builder.sum(*self.affine(canonical.objective), own=True)
        builder.mark_curved()

    def freeze(self) -> Form:
        return self.builder.freeze(self.objective)

    def _add_row(self, row: Row) -> None:
        self.canonical.check()
        entries, offset = self.affine(row.terms)
        if len(entries) == 1:
            ((column, weight),) = entries
            lower, upper = (
                _moved(side, offset, weight, way) for side, way in ((row.lower, -1), (row.upper, 1))
            )
            self.builder.limit(column, *((lower, upper) if weight > 0 else (upper, lower)))
        elif row.lower > -math.inf or row.upper < math.inf:
            self.builder.limit(self.builder.sum(entries, offset), row.lower, row.upper)

    def affine(self, terms: Terms) -> tuple[list[tuple[int, float]], float]:
        self.stated.update(dict.fromkeys(filter(None, terms)))
        return [(self.monomial(m), c) for m, c in terms.items() if m], terms.get((), 0.0)

    def monomial(self, monomial: Monomial) -> int:
        if monomial not in self.monomials:
            self.monomials[monomial] = self._new_monomial(monomial)
        return self.monomials[monomial]

    def log_of(self, monomial: Monomial) -> int:
        """The column a . log x, for a monomial whose atoms are positive."""
        for atom, _ in monomial:
            self.builder.flags[self.atoms[atom]] |= LOGGED
        return self.builder.sum((self.builder.apply(Op.LOG, self.atoms[a]), e) for a, e in monomial)

    def _new_monomial(self, monomial: Monomial) -> int:
        (atom, exponent), builder = monomial[0], self.builder
        if len(monomial) == 1 and (exponent == 1.0 or (exponent > 0 and atom in self._binary)):
            return self.atoms[atom]
        if all(a in self.exponential for a, _ in monomial):
            return builder.apply(Op.EXP, self.log_of(monomial))
        if len(monomial) == 1:
            return builder.apply(Op.POWER, self.atoms[atom], p=exponent)
        if len(monomial) > 32:  # in halves, so that neither the depth nor the work is quadratic
            left, right = monomial[: len(monomial) // 2], monomial[len(monomial) // 2 :]
        else:
            splits = [(monomial[:k] + monomial[k + 1 :], monomial[k : k + 1]) for k in range(len(monomial))]
            left, right = next((s for s in reversed(splits) if s[0] in self.monomials), splits[-1])
        a, b = self.monomial(left), self.monomial(right)
        return builder.apply(Op.POWER, a, p=2.0) if a == b else builder.apply(Op.PRODUCT, a, b)

    def _function(self, kind: str, args: tuple[Terms, ...]) -> int:
        builder = self.builder
        if kind == "min":
            return builder.sum([(self._function("max", tuple(scaled(terms, -1.0) for terms in args)), -1.0)])
        column, *rest = (builder.sum(*self.affine(terms)) for terms in args)
        for other in rest:
            column = builder.apply(Op.MAXIMUM, column, other)
        return builder.apply(OPS[kind], column) if kind in OPS else column


def _moved(side: float, offset: float, weight: float, outward: int) -> float:
    """(side - offset) / weight, with `side` first moved outward if that arithmetic rounds."""
    if math.isfinite(side) and ((offset and side) or abs(weight) != 1.0):
        return (side - offset + outward * ROUNDING * (abs(side) + abs(offset))) / weight
    return (side - offset) / weight
