"""Links for terms with a finite limit at zero, which factor by factor have no bound there."""

from __future__ import annotations

from collections.abc import Set

from ggp._form.canonical import Terms, multiply
from ggp._form.form import Op
from ggp._form.lifting import Lifting

MOST_TERMS = 12  # of an argument that is multiplied by the scale


def add_rates(lifting: Lifting, nonnegative: Set[int]) -> None:
    """Tie each of these to the concave rate(a, b) = a * log(b / a). The scale a is an atom of `nonnegative`.

    a * log(S) = rate(a, a * S), where S divides by a        a * log(b) - xlogx(a) = rate(a, b)
    a * S = rate(a, a * exp(S)), where S divides by a        a * xlogx(r) = -rate(a * r, a)
    """
    atoms, builder = lifting.canonical.atoms, lifting.builder
    entropies = {frozenset(args[0].items()): i for i, (kind, args) in enumerate(atoms) if kind == "xlogx"}
    for monomial in [m for m in lifting.monomials if len(m) == 2 and m[0][1] == m[1][1] == 1.0]:
        for (scale, _), (atom, _) in (monomial, monomial[::-1]):
            kind, args = atoms[atom]
            if scale not in nonnegative or kind not in ("log", "exp", "xlogx"):
                continue
            column, a, inner = lifting.monomials[monomial], lifting.atoms[scale], _opened(lifting, args[0])
            powers = {dict(m).get(scale, 0.0) for m in inner}
            if len(inner) <= MOST_TERMS and powers <= {0.0, -1.0} and (kind == "xlogx" or -1.0 in powers):
                whole = builder.sum(
                    *lifting.affine({multiply(m, ((scale, 1.0),)): c for m, c in inner.items()})
                )
                if kind == "log":
                    builder.relate(column, Op.RATE, a, whole)
                elif kind == "exp":
                    builder.relate(whole, Op.RATE, a, column)
                else:
                    builder.relate(builder.sum([(column, -1.0)]), Op.RATE, whole, a)
                continue
            entropy = entropies.get(frozenset(_opened(lifting, {((scale, 1.0),): 1.0}).items()))
            entropy = entropies.get(frozenset({(((scale, 1.0),), 1.0)}), entropy)
            if kind == "log" and entropy is not None:
                rate = builder.apply(Op.RATE, a, builder.sum(*lifting.affine(args[0])))
                entries = [(column, 1.0), (lifting.atoms[entropy], -1.0), (rate, -1.0)]
                builder.implied_row(entries, [], 0.0, 0.0, exact=True)


def add_damped_logs(lifting: Lifting, at_zero: Set[int]) -> None:
    """m * x ** p * log(x) ** k = m * (xlogx(x ** q) / q) ** k, where q = p / k > 0 and x is in `at_zero`."""
    atoms, builder = lifting.canonical.atoms, lifting.builder
    for monomial in [m for m in lifting.stated if 1 < len(m) <= MOST_TERMS]:
        exponents = dict(monomial)
        for atom, k in monomial:
            base = next(iter(atoms[atom].args[0]))[0][0] if atoms[atom].kind == "log" else -1
            if (
                base not in at_zero
                or k not in (1.0, 2.0, 4.0)
                or not (q := exponents.get(base, 0.0) / k) > 1e-3
            ):
                continue
            column = builder.apply(Op.XLOGX, lifting.monomial(((base, q),)))
            column = column if k == 1 else builder.apply(Op.POWER, column, p=k)
            if rest := tuple(factor for factor in monomial if factor[0] not in (atom, base)):
                column = builder.apply(Op.PRODUCT, column, lifting.monomial(rest))
            builder.implied_row(
                [(lifting.monomials[monomial], q**k), (column, -1.0)], [], 0.0, 0.0, exact=k == 1
            )


def _opened(lifting: Lifting, terms: Terms) -> Terms:
    """The terms of a named sum, if `terms` is just its name."""
    if len(terms) == 1:
        ((monomial, coefficient),) = terms.items()
        if coefficient == 1.0 and len(monomial) == 1 and monomial[0][1] == 1.0:
            kind, args = lifting.canonical.atoms[monomial[0][0]]
            return args[0] if kind == "sum" else terms
    return terms
