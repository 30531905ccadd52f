"""Give each power, product and function of a canonical problem a column."""

from __future__ import annotations

import math
from collections.abc import Set
from functools import reduce

from ggp._form.canonical import LEAST, PLAIN, WIDEST, Canonical, Monomial, Row, Terms, scaled
from ggp._form.form import INTEGER, LOG_MARGIN, LOGGED, NONZERO, OPS, ROUNDING, Builder, Form, Op
from ggp._form.signs import denominator_signs
from ggp._model.elementary import DOMAINS
from ggp._model.errors import ModelError
from ggp._model.wide import MOST_EXPONENT, Wide

STEEP = 10.0  # factors with a larger exponent soon leave the kernel's range, though their product does not


class Lifting:
    """A monomial is a chain of products of powers, or exp(a . log x) if all its atoms are in `exponential`.

    `monomials` maps each monomial that has a column to it, and `stated` lists those the problem itself uses.
    A term whose coefficient or factors are far from its own size gets a column of about that size instead.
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
        plain = {m: None for terms in bodies for m, c in terms.items() if m and not self._is_wide(m, c)}
        for monomial in sorted(plain, key=len):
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
        return [self._term(m, c) for m, c in terms.items() if m], terms.get((), 0.0)

    def _term(self, monomial: Monomial, coefficient: float) -> tuple[int, float]:
        if self._is_wide(monomial, coefficient):
            rest, wide = self.canonical.split(monomial, Wide.of(coefficient))
            if term := self._wide_term(rest, wide):
                return term
            if rest is not monomial or abs(coefficient) > PLAIN:
                raise ModelError("a term is too large or too small to be computed with: rescale the model")
        self.stated[monomial] = None
        return self.monomial(monomial), coefficient

    def _is_wide(self, monomial: Monomial, coefficient: float) -> bool:
        size = abs(coefficient)
        if self.canonical.two is not None and any(atom == self.canonical.two for atom, _ in monomial):
            return True
        if size and not 1e-40 < size < 1e40:
            degree = sum(abs(e) for _, e in monomial)
            return size > PLAIN or (degree > 2 and math.log10(size) > -50 * degree)
        for _, exponent in monomial:
            if abs(exponent) > STEEP:
                positive = all(self.canonical.is_positive(atom) for atom, _ in monomial)
                return positive and (len(monomial) > 1 or not 1e-10 < size < 1e10)
        return False

    def _wide_term(self, monomial: Monomial, coefficient: Wide) -> tuple[int, float] | None:
        """c * prod(x ** a) * prod(y ** b) = d * exp(k + a . log x) * prod((s * y) ** b), for positive x.

        Each s is a power of two and k is whole, so only d = c / (e ** k * prod(s ** b)) is rounded, as any
        folded constant is. It is near 1, and if it cannot be made ordinary there is no such column.
        """
        builder, variables, factors = self.builder, self.canonical.problem.variables, []
        positive = tuple((a, e) for a, e in monomial if self.canonical.is_positive(a))
        others = [(a, e) for a, e in monomial if not self.canonical.is_positive(a)]
        for k, (atom, exponent) in enumerate(others):
            # A variable's bound tells its size. What is left of c is shared out among the remaining atoms.
            remaining = [*others[k:], *positive]
            log = math.copysign(1, exponent) * coefficient.log / sum(abs(e) for _, e in remaining)
            end = max(map(abs, variables[atom].interval)) if atom < len(variables) else math.inf
            log = -math.log(end) if 0 < end < math.inf and len(remaining) > 1 else log
            twos = round(min(max(log / math.log(2), -330), 330)) if abs(exponent) <= MOST_EXPONENT else 0
            coefficient = coefficient.times(Wide.of(2.0**twos).raised(-exponent)) if twos else coefficient
            base = builder.sum([(self.atoms[atom], 2.0**twos)])
            builder.flags[base] |= NONZERO * (exponent < 0)
            factors.append(base if exponent == 1.0 else builder.apply(Op.POWER, base, p=exponent))
        if positive and abs(coefficient.log) < 2 * WIDEST:
            whole = 8 * round(coefficient.log / 8)  # coarse, so that like terms share a column
            many, rest = divmod(whole, 512)
            coefficient = coefficient.times(Wide.of(math.exp(-512)).raised(many)).times(
                Wide.of(math.exp(-rest))
            )
            factors.append(builder.apply(Op.EXP, builder.sum([(self.log_of(positive), 1.0)], float(whole))))
        if not LEAST < abs(coefficient.value) < PLAIN:
            return None
        return reduce(lambda a, b: builder.apply(Op.PRODUCT, a, b), factors), coefficient.value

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
        if kind == "logsumexp":
            return self._log_sum_exp([column, *rest])
        for other in rest:
            column = builder.apply(Op.MAXIMUM, column, other)
        if kind == "softplus":
            return self._softplus([(column, 1.0)])
        if kind in DOMAINS and kind != "log":
            builder.limit(column, *DOMAINS[kind], stated=False)
        return builder.apply(OPS[kind], column) if kind in OPS else column

    def _softplus(self, entries: list[tuple[int, float]]) -> int:
        """The search splits the argument of a softplus in its own way, so that gets a column to itself."""
        return self.builder.apply(Op.SOFTPLUS, self.builder.sum(entries, own=True))

    def _log_sum_exp(self, columns: list[int]) -> int:
        """log(e ** s + e ** t) = s + softplus(t - s), pair by pair.

        The whole is at least the largest term M and at most M + log(n). Taking the maximum with M changes no
        value, and lets ranges pass between the whole and each term.
        """
        builder, tops, count = self.builder, list(columns), len(columns)
        while len(columns) > 1:
            first, second, *columns = columns
            columns.append(builder.sum([(first, 1.0), (self._softplus([(second, 1.0), (first, -1.0)]), 1.0)]))
            tops = [*tops[2:], builder.apply(Op.MAXIMUM, *tops[:2])]
        whole = builder.apply(Op.MAXIMUM, columns[0], tops[0])
        builder.implied_row([(whole, 1.0), (columns[0], -1.0)], [], -math.inf, LOG_MARGIN, exact=True)
        builder.implied_row([(whole, 1.0), (tops[0], -1.0)], [-math.log(count)], -math.inf, 0.0, exact=True)
        return whole


def _moved(side: float, offset: float, weight: float, outward: int) -> float:
    """(side - offset) / weight, with `side` first moved outward if that arithmetic rounds."""
    if math.isfinite(side) and ((offset and side) or abs(weight) != 1.0):
        return (side - offset + outward * ROUNDING * (abs(side) + abs(offset))) / weight
    return (side - offset) / weight
