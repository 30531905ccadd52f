"""Redundant links and rows. Each holds at every feasible point, and tightens the relaxation."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Set
from fractions import Fraction
from itertools import pairwise

from ggp._form.canonical import Monomial, Terms, multiply
from ggp._form.form import INTEGER, ROUNDING, Op
from ggp._form.lifting import Lifting

EXPANSION_LIMIT = 12  # the most terms that a product with a sum is multiplied out to
FEW_VALUES = 10  # of an integer: with more, its square's tangents are nearly as good as its chords


def add_log_space(lifting: Lifting, positive: Set[int]) -> None:
    """prod(x ** a) = exp(a . log x) where every atom x is positive.

    A lone power gains by it only beside log x: n * log(x) + 1 / x has no bound term by term, but is convex in
    log x.
    """
    logged = {next(iter(args[0]))[0][0] for kind, args in lifting.canonical.atoms if kind == "log"}
    for monomial in lifting.stated:
        gains = len(monomial) > 1 or (monomial[0][0] in logged and monomial[0][1] != 1.0)
        if gains and all(atom in positive for atom, _ in monomial):
            lifting.builder.relate(lifting.monomials[monomial], Op.EXP, lifting.log_of(monomial))


def add_other_factorings(lifting: Lifting, most: int = 4) -> None:
    """w = u * x ** e wherever all three monomials already have columns."""
    known, builder = lifting.monomials, lifting.builder
    exponents: dict[int, list[float]] = defaultdict(list)
    for monomial in known:
        if len(monomial) == 1:
            exponents[monomial[0][0]].append(monomial[0][1])
    for monomial, column in list(known.items()):
        added = 0
        for atom, exponent in monomial[:8]:
            for e in dict.fromkeys([1.0, *exponents[atom][:8]]):
                if (exponent + e) - e != exponent or added >= most:
                    continue
                factor = lifting.monomial(((atom, e),))
                whole = known.get(multiply(monomial, ((atom, e),))) if exponent * e < 0 else None
                part = known.get(multiply(monomial, ((atom, -e),))) if exponent * e > 0 else None
                if whole is not None and len({whole, column, factor}) == 3:
                    added += builder.relate(whole, Op.PRODUCT, column, factor)
                if part is not None and len({part, column, factor}) == 3:
                    added += builder.relate(column, Op.PRODUCT, part, factor)


def add_growth_rates(lifting: Lifting, unbounded: Set[int]) -> None:
    """Say which term grows fastest, where no range does.

    x ** q = (x ** p) ** (q / p) for even p and q, or for x >= 0. And x ** 2 + y ** 2 >= 2 |x * y|.
    """
    known, builder = lifting.monomials, lifting.builder
    exponents: dict[int, list[float]] = defaultdict(list)
    for monomial, column in list(known.items()):
        atom, exponent = monomial[0]
        if unbounded.isdisjoint(a for a, _ in monomial):
            continue
        if len(monomial) == 1 and exponent > 1 and lifting.canonical.is_nonnegative({monomial: 1.0}):
            exponents[atom].append(exponent)
        elif len(monomial) > 1:
            for split in range(1, min(len(monomial), 4)):
                squares = [multiply(half, half) for half in (monomial[:split], monomial[split:])]
                if all(square in known for square in squares):
                    for sign in (2.0, -2.0):
                        entries = [(known[squares[0]], 1.0), (known[squares[1]], 1.0), (column, sign)]
                        builder.implied_row(entries, [], 0.0, math.inf, exact=True)
    for atom, found in exponents.items():
        for p, q in pairwise(sorted(found)):
            if Fraction(q / p) * Fraction(p) == q:  # a rounded exponent would be a different function
                builder.relate(known[((atom, q),)], Op.POWER, known[((atom, p),)], p=q / p)


def add_expansions(lifting: Lifting) -> None:
    """m * S = sum(c * m * t) for a named sum S = sum(c * t), where that needs few new columns."""
    atoms, count = lifting.canonical.atoms, lifting.builder.variables
    for monomial in list(lifting.stated):
        for k, (atom, exponent) in enumerate(monomial):
            if exponent != 1.0 or atoms[atom].kind != "sum" or len(atoms[atom].args[0]) > EXPANSION_LIMIT:
                continue
            terms = _times(atoms[atom].args[0], monomial[:k] + monomial[k + 1 :])
            bilinear = all(sum(abs(e) for _, e in m) <= 2 and all(a < count for a, _ in m) for m in terms)
            if _missing(lifting, terms) <= (4 if bilinear else 1):
                entries = [(lifting.monomial(m), c) for m, c in [*terms.items(), (monomial, -1.0)] if m]
                lifting.builder.implied_row(entries, [terms.get((), 0.0)], 0.0, 0.0, exact=True)


def add_contractions(lifting: Lifting) -> None:
    """sum(c * t * g) = S * g for a named sum S = sum(c * t), where some t * g is stated and g holds S.

    So x / (1 + x) = 1 - 1 / (1 + x), and x * log(1 + x) = (1 + x) log(1 + x) - log(1 + x): each side of
    those is known to be convex or concave, which the product is not.
    """
    atoms, builder, done = lifting.canonical.atoms, lifting.builder, set[tuple[int, Monomial]]()
    for monomial in [m for m in lifting.stated if 1 < len(m) <= 4]:
        for atom, exponent in monomial:
            logged = atoms[atom].kind == "log" and exponent == 1.0
            name = next(iter(atoms[atom].args[0]))[0][0] if logged else atom
            if atoms[name].kind != "sum" or not (logged or (exponent < 0 and (2 * exponent).is_integer())):
                continue
            terms = atoms[name].args[0]
            for term in filter(None, terms) if len(terms) <= EXPANSION_LIMIT else ():
                rest = tuple(factor for factor in monomial if factor not in term)
                if (
                    len(rest) + len(term) != len(monomial)
                    or (name, rest) in done
                    or (logged and len(rest) > 1)
                ):
                    continue
                done.add((name, rest))
                parts, whole = _times(terms, rest), () if logged else multiply(rest, ((name, 1.0),))
                if _missing(lifting, parts) > 1 or not all(_adds_exactly(m, rest) for m in terms):
                    continue
                entries = [(lifting.monomial(m), c) for m, c in [*parts.items(), (whole, -1.0)] if m]
                if logged:
                    entries.append((builder.apply(Op.XLOGX, lifting.atoms[name]), -1.0))
                constants = [parts.get((), 0.0), -float(not logged and not whole)]
                builder.implied_row(entries, constants, 0.0, 0.0, exact=True)


def add_row_products(lifting: Lifting, lower: list[float], upper: list[float]) -> None:
    """A row times a variable, where the products already have columns; for an equality, half of them.

    g = 0 gives x * g = 0. And g >= 0 gives (x - lower) * g >= 0 and (upper - x) * g >= 0, with `lower` and
    `upper` the variables' ranges.
    """
    partners: dict[Monomial, list[int]] = defaultdict(list)
    for monomial in lifting.monomials:
        for atom, exponent in monomial if len(monomial) < 5 else ():
            if atom < len(lower) and exponent >= 1 and monomial != ((atom, 1.0),):
                partners[multiply(monomial, ((atom, -1.0),))].append(atom)
    budget = 20 + 2 * len(lifting.monomials)
    for row in sorted(lifting.canonical.rows, key=lambda row: row.lower != row.upper):
        used = [m for m in row.terms if m]
        counts: dict[int, int] = defaultdict(int)
        for monomial in used:
            for atom in partners.get(monomial, ()):
                counts[atom] += 1
        equality = row.lower == row.upper
        for atom, count in counts.items():
            if count < 2 or len(used) - count > (min(count, 6) if equality else 0) or budget <= 0:
                continue
            budget -= 1
            if equality:
                _add_product(lifting, row.terms, row.lower, atom, 0.0, 0.0, 0.0)
                continue
            for side, way in ((row.lower, 1.0), (row.upper, -1.0)):
                for end, direction in ((lower[atom], 1.0), (upper[atom], -1.0)):
                    if abs(side) < 1e20 and abs(end) < 1e20:
                        sides = (0.0, math.inf) if way * direction > 0 else (-math.inf, 0.0)
                        _add_product(lifting, row.terms, side, atom, end, *sides)


def _add_product(
    lifting: Lifting, terms: Terms, side: float, atom: int, end: float, lower: float, upper: float
) -> None:
    """lower <= (x - end) * (terms - side) <= upper"""
    body = terms | {(): terms.get((), 0.0) - side}
    product = _times(body, ((atom, 1.0),))
    entries = [(lifting.monomial(m), c) for m, c in product.items() if m and c]
    entries += [(lifting.monomial(m), -end * c) for m, c in body.items() if m and end]
    exact = abs(end) in (0.0, 1.0) and not (side and terms.get(()))
    lifting.builder.implied_row(entries, [product.get((), 0.0), -end * body[()]], lower, upper, exact=exact)


def add_whole_squares(lifting: Lifting, lower: list[float], upper: list[float]) -> None:
    """(x - k) * (x - k - 1) >= 0 for whole x and k. `lower` and `upper` are the variables' ranges."""
    for j, (least, most) in enumerate(zip(lower, upper, strict=True)):
        square = lifting.monomials.get(((j, 2.0),))
        short = most - least <= FEW_VALUES and abs(least) < 1e6
        if square is not None and square != j and short and lifting.builder.flags[j] & INTEGER:
            for k in range(int(least), int(most)):
                entries = [(square, 1.0), (j, -2.0 * k - 1)]
                lifting.builder.implied_row(entries, [k * (k + 1.0)], 0.0, math.inf, exact=True)


def add_tightened_switches(lifting: Lifting, lower: list[float], upper: list[float]) -> None:
    """Shrink big-M coefficients. `lower` and `upper` are ranges of the builder's columns.

    In  r + M * y <= side  with y binary and r <= R: if R < side, the row binds only at y = 1, so
    r + (M - d) * y <= side - d  holds with d = side - R. If M < 0 and R + M < side, it binds only at y = 0,
    and M can rise to side - R.
    """
    builder = lifting.builder
    for column in [j for j in builder.stated if j in builder.sums]:
        entries, offset = builder.sums[column]
        binaries = [
            (j, c) for j, c in entries if builder.flags[j] & INTEGER and (lower[j], upper[j]) == (0, 1)
        ]
        for sign, side in ((1.0, builder.upper[column]), (-1.0, builder.lower[column])) if binaries else ():
            tops = [max(sign * c * lower[j], sign * c * upper[j]) for j, c in entries]
            size = math.fsum(map(abs, [*tops, offset, side]))
            if not size < 1e20:
                continue
            # By how much the row can be exceeded: no coefficient of a binary need be larger than that.
            excess = math.fsum([*tops, sign * offset, -sign * side]) + 4 * ROUNDING * size
            loose = {j: sign * c for j, c in binaries if abs(c) > 1.01 * excess > 0}
            if loose:
                row = [(j, math.copysign(excess, loose[j]) if j in loose else sign * c) for j, c in entries]
                shifts = [part for c in loose.values() if c > 0 for part in (c, -excess)]
                builder.implied_row(row, [sign * offset, -sign * side, *shifts], -math.inf, 0.0)


def _times(terms: Terms, factor: Monomial) -> Terms:
    return {multiply(monomial, factor): c for monomial, c in terms.items()}


def _adds_exactly(left: Monomial, right: Monomial) -> bool:
    exponents = dict(left)
    return all(Fraction(exponents[a]) + Fraction(e) == exponents[a] + e for a, e in right if a in exponents)


def _missing(lifting: Lifting, terms: Terms) -> int:
    return sum(m not in lifting.monomials and (len(m) > 1 or m[0][1] != 1.0) for m in terms if m)
