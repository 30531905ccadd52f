"""Links for convex and concave functions that a chain of products, powers and logarithms would hide."""

from __future__ import annotations

import math
from collections.abc import Set

from ggp._form.canonical import Monomial, Terms, accumulate
from ggp._form.form import LOG_MARGIN, Op
from ggp._form.lifting import Lifting

MOST_FACTORS = 12  # so that the exponents' rounding stays within what a MEAN link allows


def add_means(lifting: Lifting, nonnegative: Set[int]) -> None:
    """A monomial is concave if its exponents are positive and add up to at most 1: a chain of means.

    And w = |x| ** a / prod(y ** b) is convex if a >= 1 + sum(b), since |x| = (w * prod(y ** b)) ** (1 / a).
    The atoms of `nonnegative` are >= 0 at every feasible point.
    """
    builder, atoms = lifting.builder, lifting.atoms
    raised, lowered = _directions(lifting)
    for monomial in lifting.stated:
        rising = [(a, e) for a, e in monomial if e > 0]
        if not 1 < len(monomial) <= MOST_FACTORS or min(abs(e) for _, e in monomial) < 1e-3:
            continue
        column, signed = lifting.monomials[monomial], [a in nonnegative for a, _ in monomial]
        if len(rising) == len(monomial) and all(signed) and monomial in raised:
            _add_mean(lifting, column, [(atoms[a], e) for a, e in monomial])
        elif len(rising) == 1 and monomial in lowered:
            top, power = rising[0]
            below = [(a, -e) for a, e in monomial if e < 0]
            if all(a in nonnegative for a, _ in below):
                factors = [(column, 1 / power), *((atoms[a], e / power) for a, e in below)]
                if _is_concave(factors) and (top in nonnegative or power % 2 == 0):
                    size = atoms[top] if top in nonnegative else builder.apply(Op.ABS, atoms[top])
                    _add_mean(lifting, size, factors)


def add_dominating_powers(lifting: Lifting, unbounded: Set[int], sign: float) -> None:
    """|prod(x ** a)| is a mean of the highest powers X = x ** d, if those are >= 0 and sum(a / d) <= 1.

    The exponents have this `sign`, and such powers of the atoms in `unbounded` have no range. The tangents
    of the mean are then all that bounds the monomial.
    """
    builder, highest = lifting.builder, dict[int, float]()
    for (atom, exponent), *others in lifting.stated:
        if (
            not others
            and sign * exponent > 0
            and lifting.canonical.is_nonnegative({((atom, exponent),): 1.0})
        ):
            highest[atom] = max(highest.get(atom, 0.0), exponent, key=abs)
    for monomial in lifting.stated:
        if unbounded.isdisjoint(a for a, _ in monomial) or len(monomial) > MOST_FACTORS:
            continue
        if len(monomial) == 1 and monomial[0][1] == 1.0:
            continue
        if all(1e-3 < e / highest.get(a, math.inf) < 1 for a, e in monomial):
            factors = [(lifting.monomial(((a, highest[a]),)), e / highest[a]) for a, e in monomial]
            if _is_concave(factors):
                _add_mean(lifting, builder.apply(Op.ABS, lifting.monomials[monomial]), factors)


def add_norms(lifting: Lifting) -> None:
    """The root of a sum of squares is a chain of hypotenuses."""
    builder, atoms = lifting.builder, lifting.canonical.atoms
    for monomial, column in list(lifting.monomials.items()):
        if len(monomial) > 1 or monomial[0][1] != 0.5 or atoms[monomial[0][0]].kind != "sum":
            continue
        if len(legs := _legs(lifting, atoms[monomial[0][0]].args[0], 2)) == 2:
            builder.relate(column, Op.HYPOT, *legs)


def add_cones(lifting: Lifting, nonnegative: Set[int]) -> None:
    """For s, t >= 0, the row  sum(c * x ** 2) <= d * s * t  is convex: norm <= sqrt(d) * mean(s, t)."""
    builder, atoms = lifting.builder, lifting.atoms
    for terms, lower, upper in lifting.canonical.rows:
        for sign, side in ((1.0, upper), (-1.0, lower)):
            if not math.isfinite(side) or (side and terms.get(())):
                continue
            body = accumulate({(): -sign * side} if side else {}, terms, sign)
            right = [m for m, c in body.items() if c < 0]
            if len(right) != 1 or [e for _, e in right[0]] not in ([2.0], [1.0, 1.0]):
                continue
            (first, *others), weight = [atoms[a] for a, _ in right[0]], math.sqrt(-body.pop(right[0]))
            if all(a in nonnegative for a, _ in right[0]) and (legs := _legs(lifting, body, 1)):
                mean = builder.apply(Op.MEAN, first, others[0], 0.5) if others else first
                for way in (1.0, -1.0) if len(body) == 1 else (1.0,):
                    entries = [(mean, weight * (1 + 1e-14)), (legs[0], -way)]
                    builder.implied_row(entries, [], 0.0, math.inf, exact=True)


def _legs(lifting: Lifting, terms: Terms, most: int) -> list[int]:
    """At most `most` columns whose squares add up to `terms`; none unless that is a sum of squares."""
    builder = lifting.builder
    if not all(c > 0 and [e for _, e in m] in ([], [2.0]) for m, c in terms.items()):
        return []
    legs = [
        builder.sum([(lifting.atoms[m[0][0]], math.sqrt(c))]) if m else builder.sum([], math.sqrt(c))
        for m, c in terms.items()
    ]
    while len(legs) > most:
        pairs = range(0, len(legs) - 1, 2)
        legs = [builder.apply(Op.HYPOT, legs[k], legs[k + 1]) for k in pairs] + legs[2 * len(pairs) :]
    return legs


def add_log_sum_exps(lifting: Lifting) -> None:
    """log(e ** s + e ** t) = s + softplus(t - s), for the logarithm of any positive sum of exponentials."""
    builder, atoms = lifting.builder, lifting.canonical.atoms
    for atom, (kind, args) in enumerate(atoms):
        inner = atoms[next(iter(args[0]))[0][0]] if kind == "log" else None
        if inner is None or inner.kind != "sum" or len(terms := inner.args[0]) < 2:
            continue
        if not all(c > 1e-100 and all(atoms[a].kind == "exp" for a, _ in m) for m, c in terms.items()):
            continue
        logs = []
        for monomial, coefficient in sorted(terms.items()):
            powers = [(builder.sum(*lifting.affine(atoms[a].args[0])), e) for a, e in monomial]
            logs.append(builder.sum(powers, math.log(coefficient)))
        while len(logs) > 1:
            first, second, *logs = logs
            rise = builder.apply(Op.SOFTPLUS, builder.sum([(second, 1.0), (first, -1.0)]))
            logs.append(builder.sum([(first, 1.0), (rise, 1.0)]))
        builder.implied_row(
            [(lifting.atoms[atom], 1.0), (logs[0], -1.0)], [], -LOG_MARGIN, LOG_MARGIN, exact=True
        )


def _is_concave(factors: list[tuple[int, float]]) -> bool:
    return math.fsum(e for _, e in factors) <= 1 + 1e-15


def _add_mean(lifting: Lifting, result: int, factors: list[tuple[int, float]]) -> None:
    if not _is_concave(factors):
        return
    builder, rest = lifting.builder, 1 - math.fsum(e for _, e in factors)
    (mean, weight), *others = factors + ([(builder.sum([], 1.0), rest)] if rest > 1e-15 else [])
    for column, exponent in others[:-1]:
        mean, weight = builder.apply(Op.MEAN, mean, column, weight / (weight + exponent)), weight + exponent
    builder.relate(result, Op.MEAN, mean, others[-1][0], weight)


def _directions(lifting: Lifting) -> tuple[set[Monomial], set[Monomial]]:
    """The monomials that the objective or a row may push up, and those it may push down."""
    canonical, raised, lowered = lifting.canonical, set[Monomial](), set[Monomial]()
    pushes: list[tuple[Terms, float]] = [(canonical.objective, 1.0)]
    for terms, lower, upper in canonical.rows:
        pushes += [(terms, sign) for sign, side in ((1.0, upper), (-1.0, lower)) if math.isfinite(side)]
    pushes += [(terms, sign) for atom in canonical.atoms for terms in atom.args for sign in (1.0, -1.0)]
    for terms, sign in pushes:
        for monomial, coefficient in terms.items():
            (lowered if sign * coefficient > 0 else raised).add(monomial)
    return raised, lowered
