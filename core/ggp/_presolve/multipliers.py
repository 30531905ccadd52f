"""Maranas and Floudas's transformation of inequalities: g(x) <= 0 gives x ** d * g(x) <= 0 for positive x.

All such rows have the same solutions, but their chords differ. Two are added beside each stated one: that
with the fewest variables in negative terms, and that whose widest negative term is narrowest.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

from ggp._form.canonical import Monomial, Row, multiply
from ggp._form.lifting import Lifting

MOST_TERMS = 30  # in a row that is given further forms


def sides_of(row: Row) -> Iterator[list[tuple[Monomial, float]]]:
    """Each finite side as the terms of a sum that is <= 0. Constants stay apart, so nothing is rounded."""
    for sign, end in ((1.0, row.upper), (-1.0, row.lower)):
        if math.isfinite(end):
            yield [(m, sign * c) for m, c in [*row.terms.items(), ((), -end)] if c]


def add_multiplied_rows(lifting: Lifting, widths: Mapping[int, float]) -> None:
    """`widths` has the width of log x for each positive atom."""
    for row in lifting.canonical.rows:
        if not 1 < len(row.terms) <= MOST_TERMS or any(a not in widths for m in row.terms for a, _ in m):
            continue
        for terms in sides_of(row):
            for factor in _factors([m for m, c in terms if c < 0], widths):
                if all(_is_exact(m, factor) for m, _ in terms):
                    products = [(multiply(m, factor), c) for m, c in terms]
                    entries = [(lifting.monomial(m), c) for m, c in products if m]
                    lifting.builder.implied_row(entries, [c for m, c in products if not m], -math.inf, 0.0)


def _factors(negative: list[Monomial], widths: Mapping[int, float]) -> list[Monomial]:
    """The candidates make one negative term constant, or centre each exponent over the negative terms."""
    if not negative:
        return []

    def widest(factor: Monomial) -> float:
        return max(sum(abs(e) * widths[a] for a, e in multiply(m, factor)) for m in negative)

    def branched(factor: Monomial) -> tuple[int, float]:
        return len({a for m in negative for a, _ in multiply(m, factor)}), widest(factor)

    exponents = {
        a: [dict(m).get(a, 0.0) for m in negative] for a in sorted({a for m in negative for a, _ in m})
    }
    centred = tuple((a, -0.5 * (min(e) + max(e))) for a, e in exponents.items() if min(e) + max(e))
    candidates = [(), *(tuple((a, -e) for a, e in m) for m in negative), centred]
    return [f for f in dict.fromkeys([min(candidates, key=branched), min(candidates, key=widest)]) if f]


def _is_exact(monomial: Monomial, factor: Monomial) -> bool:
    """A rounded exponent would make the new row a different inequality."""
    own, product = dict(monomial), dict(multiply(monomial, factor))
    return all(Fraction(own.get(a, 0.0)) + Fraction(e) == product.get(a, 0.0) for a, e in factor)
