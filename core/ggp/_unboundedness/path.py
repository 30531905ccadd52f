"""A path x(t), and the value of any part of the problem along it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from ggp._form.canonical import Atom, Canonical, Terms
from ggp._unboundedness import series
from ggp._unboundedness.coefficient import Unknown
from ggp._unboundedness.series import Series, Term, is_nonnegative, minus

POWER = 10  # the work of a power, in linear terms


class Definition(NamedTuple):
    """A variable takes the value that makes `terms` equal `target`."""

    terms: Terms
    target: Series
    chain: tuple[int, ...]  # atoms, each an argument of the one before, from `terms` down to the variable


class Path(NamedTuple):
    """Each variable is either given or defined, and a definition uses only the ones before it."""

    given: Mapping[int, Series]
    definitions: Sequence[Definition] = ()
    negative: frozenset[int] = frozenset()  # atoms that take the negative root, where there are two
    anchored: frozenset[int] = frozenset()  # variables whose given coefficient is only near the true one


class Values:
    """Series of the atoms, each worked out when first needed. `spend` is told of the work."""

    def __init__(
        self, canonical: Canonical, given: Mapping[int, Series], spend: Callable[[int], None]
    ) -> None:
        self._atoms, self._known, self._spend = canonical.atoms, dict(given), spend

    def atom(self, atom: int) -> Series:
        pending = [atom]
        while atom not in self._known:
            kind, args = self._atoms[pending[-1]]
            if pending[-1] in self._known:
                pending.pop()
            elif kind == "variable":
                raise Unknown
            elif missing := {a for terms in args for m in terms for a, _ in m if a not in self._known}:
                pending += missing
            elif kind in ("sin", "cos") and any(self._moves(a) for m in args[0] for a, _ in m):
                raise Unknown
            else:
                self._known[pending.pop()] = _function(kind, [self.of(terms) for terms in args])
        return self._known[atom]

    def _moves(self, atom: int) -> bool:
        return any(order > series.STILL for order, _ in self._known[atom])

    def of(self, terms: Terms) -> Series:
        self._spend(1 + sum(1 if e == 1 else POWER for m in terms for _, e in m))
        return series.total(self._parts(terms))

    def define(self, definition: Definition, negative: frozenset[int]) -> None:
        """Undo one operation after another. All else must be known, and so is free of the variable."""
        terms, target, chain = definition
        if chain[-1] in self._known or self._atoms[chain[-1]].kind != "variable":
            raise Unknown
        found, (kind, args) = {}, Atom("sum", (terms,))
        for atom in chain:
            holders = [arg for arg in args if any(a == atom for m in arg for a, _ in m)]
            if len(holders) != 1:
                raise Unknown
            target = _argument(kind, target, [self.of(arg) for arg in args if arg is not holders[0]])
            if kind == "abs" and atom in negative:
                target = minus((), target)
            target = found[atom] = self._solved(holders[0], atom, target, atom in negative)
            kind, args = self._atoms[atom]
        self._known.update(found)

    def _solved(self, terms: Terms, atom: int, target: Series, negative: bool) -> Series:
        """The atom's value in factor * atom ** e + rest = target."""
        exponents = {e for m in terms for a, e in m if a == atom}
        if len(exponents) != 1:
            raise Unknown
        e = exponents.pop()
        self._spend(POWER)
        factor = {tuple(f for f in m if f[0] != atom): c for m, c in terms.items() if (atom, e) in m}
        rest = {m: c for m, c in terms.items() if (atom, e) not in m}
        value = series.times(minus(target, self.of(rest)), series.power(self.of(factor), -series.UNIT))
        if e == 1:
            return value
        if is_nonnegative(value):
            root = series.power(value, 1 / Fraction(e))
            return minus((), root) if negative and e % 2 == 0 else root
        if e % 2 == 1 and series.is_negative(value):
            return minus((), series.power(minus((), value), 1 / Fraction(e)))
        raise Unknown

    def _parts(self, terms: Terms) -> Iterator[Term]:
        for monomial, coefficient in terms.items():
            factors = [
                self.atom(a) if e == 1 else series.power(self.atom(a), Fraction(e)) for a, e in monomial
            ]
            for order, c in reduce(series.times, factors) if factors else series.ONE:
                yield order, c if coefficient == 1 else c * Fraction(coefficient)


def _function(kind: str, args: list[Series]) -> Series:
    first = args[0]
    if kind == "max":
        return reduce(series.maximum, args)
    if kind == "min":
        return minus((), reduce(series.maximum, (minus((), arg) for arg in args)))
    if kind in ("sin", "cos"):
        return series.wave(first, kind)
    if kind == "xlogx":
        return first and series.times(first, series.log(first))
    if kind in ("softplus", "logsumexp"):
        return series.log_sum_exp([(), first] if kind == "softplus" else args)
    if kind in ("abs", "exp", "log"):
        return {"abs": series.absolute, "exp": series.exp, "log": series.log}[kind](first)
    return first if kind == "sum" else series.monotone(first, kind)


def _argument(kind: str, value: Series, others: list[Series]) -> Series:
    """An argument at which the function has this value, given its other arguments."""
    if kind in ("exp", "log"):
        return series.log(value) if kind == "exp" else series.exp(value)
    if (
        kind == "sum"
        or (kind == "abs" and is_nonnegative(value))
        or (kind == "max" and all(is_nonnegative(minus(value, other)) for other in others))
        or (kind == "min" and all(is_nonnegative(minus(other, value)) for other in others))
    ):
        return value
    raise Unknown
