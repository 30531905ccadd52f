"""A problem as Yan's methods need it: signomial rows in positive unknowns, within a box in y = log x."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

import numpy as np

from ggp._form.canonical import Canonical, Row, Terms, accumulate, multiply, scaled
from ggp._local.ratios import Ratios
from ggp._local.run import Halt
from ggp._model.errors import ModelError
from ggp._model.expression import Variable
from ggp._subsolvers.protocols import Vector

MOST_TERMS = 100_000  # in one product of sums, multiplied out
REACH = math.log(1e30)  # how far an unknown may go from its start towards zero or infinity


class NotSignomial(Exception):
    """Its argument says what was met."""


class Program:
    """The unknowns are the variables, and then stand-ins for the sums that cannot be multiplied out.

    A term is monotone in each positive factor. So a factor S may give way to a new unknown t >= S where the
    row grows with it, and by another, t <= S, where the row falls. The feasible variables stay the same.

    With `dualise`, the equalities are left out of `rows` and listed in `equalities` by their place in the
    problem. Without it, they must be equations between monomials.
    """

    def __init__(
        self, canonical: Canonical, start: Mapping[Variable, float], *, dualise: bool, objective: bool
    ) -> None:
        self._canonical, problem = canonical, canonical.problem
        self.variables = len(problem.variables)
        self._least, self._most, rest = _bounds(canonical, dualise)
        ranges = zip(problem.variables, self._least, self._most, strict=True)
        self._start = [_starting_value(start.get(v), least, most) for v, least, most in ranges]
        self._rows: list[tuple[Terms, bool]] = []
        self._stand_ins: dict[tuple[int, bool], int] = {}
        self.equalities = [i for i in rest if dualise and is_equality(canonical.rows[i])]
        for i in sorted(set(rest) - set(self.equalities)):
            label = f"constraint {problem.constraint_name(i)!r}"
            with _explained(label, "a local solve needs signomial inequalities, so solve globally"):
                self._add_row(canonical.rows[i], label)
        self.objective: Terms = {}
        if objective:
            with _explained("the objective", 'the method "cutting_plane" takes any objective'):
                self.objective = self._signomial(canonical.objective)
                self.objective.pop((), None)
        for atom in sorted(canonical.nonnegative):
            if canonical.atoms[atom].kind == "sum":
                with suppress(NotSignomial):  # the points returned are judged on every domain in any case
                    self._add(self._expanded(scaled(canonical.atoms[atom].args[0], -1.0)), "a domain")

        self.start = np.log(self._start)
        self.rows = Ratios.of([row for row, _ in self._rows], [e for _, e in self._rows], len(self.start))
        self.lower, self.upper = self.start - REACH, self.start + REACH
        for j, (least, most) in enumerate(zip(self._least, self._most, strict=True)):
            if least > 0:
                self.lower[j] = math.log(least)
            if most < math.inf:
                self.upper[j] = math.log(most) if most > 0 else self.start[j]
            if most == 0:
                self.lower[j] = self.start[j]

    def point(self, y: Vector) -> Vector:
        """The variables' values."""
        return np.clip(np.exp(y[: self.variables]), self._least, self._most)

    def snapped(self, y: Vector) -> Vector:
        """The same, with values next to a bound put on it: zero has no logarithm to converge to."""
        x, n = self.point(y), self.variables
        vanishing = (self._least == 0) & (y[:n] < self.start[:n] + math.log(1e-7))
        x = np.where(self.upper[:n] - y[:n] < 1e-7, np.where(self._most < math.inf, self._most, x), x)
        return np.where(vanishing | (y[:n] - self.lower[:n] < 1e-7), self._least, x)

    def runaway(self, y: Vector) -> list[Variable]:
        """The variables that only `REACH` has stopped."""
        far = (y > self.upper - 1.0)[: self.variables] & (self._most == math.inf)
        return [self._canonical.problem.variables[j] for j in np.flatnonzero(far)]

    def vanishing(self, y: Vector) -> np.ndarray:
        """Which variables only `REACH` has stopped on their way to zero."""
        return (y < self.lower + 1.0)[: self.variables] & (self._least == 0) & (self._most > 0)

    def _add_row(self, row: Row, label: str) -> None:
        if is_equality(row):
            if not is_monomial_equation(self._canonical, row):
                raise ModelError(f'{label} is an equality of more than two monomials: use "multipliers"')
            self._add(self._expanded(_moved(row, 1.0)), label, equal=True)
            return
        for sign, side in ((1.0, row.upper), (-1.0, row.lower)):
            if math.isfinite(side):
                self._add(self._signomial(_moved(row, sign)), label)

    def _add(self, terms: Terms, label: str, *, equal: bool = False) -> None:
        signs = {c > 0 for c in terms.values()}
        if len(signs) == 2:
            self._rows.append((terms, equal))
        elif True in signs or (signs and equal):
            raise Halt(f"No point with positive variables satisfies {label}.")

    def _signomial(self, terms: Terms) -> Terms:
        """A signomial in the unknowns, whose least value over its stand-ins is the value of `terms`."""
        total: Terms = {}
        for monomial, c in self._expanded(terms, keep=True).items():
            factors = [(a if a < self.variables else self._stand_in(a, c * e > 0), e) for a, e in monomial]
            accumulate(total, {tuple(sorted(factors)): c}, 1.0)
        return total

    def _expanded(self, terms: Terms, *, keep: bool = False) -> Terms:
        """Whole powers of sums multiplied out. Other atoms are refused, or with `keep` left as they are."""
        total: Terms = {}
        for monomial, coefficient in terms.items():
            # Variables sort first. Taking them at once keeps a long product linear in its length.
            plain = tuple(factor for factor in monomial if factor[0] < self.variables)
            part: Terms = {} if any(self._most[a] == 0 for a, _ in plain) else {plain: coefficient}
            for atom, exponent in monomial[len(plain) :]:
                kind, args = self._canonical.atoms[atom]
                if kind == "sum" and exponent > 0 and exponent.is_integer():
                    inner = self._expanded(args[0], keep=keep)
                    if _product_size(len(part), len(inner), exponent) <= MOST_TERMS:
                        for _ in range(int(exponent)):
                            part = _product(part, inner)
                        continue
                    if not (keep and self._canonical.is_nonnegative(args[0])):
                        raise NotSignomial(f"a product of sums with more than {MOST_TERMS} terms")
                if not keep:
                    raise NotSignomial(kind)
                part = _product(part, {((atom, exponent),): 1.0})
            accumulate(total, part, 1.0)
        if not all(map(math.isfinite, total.values())):
            raise NotSignomial("a product of sums whose coefficients overflow")
        return total

    def _stand_in(self, atom: int, above: bool) -> int:
        if (atom, above) in self._stand_ins:
            return self._stand_ins[atom, above]
        canonical = self._canonical
        kind, args = canonical.atoms[atom]
        if kind not in ("sum", "max" if above else "min", "abs" if above else "sum"):
            raise NotSignomial(f"{kind}(...)" + " on its nonconvex side" * (kind in ("max", "min", "abs")))
        if atom not in canonical.nonnegative and not canonical.is_nonnegative({((atom, 1.0),): 1.0}):
            raise NotSignomial(f"a {'denominator' if kind == 'sum' else kind} that may be negative")
        sign = 1.0 if above else -1.0
        pieces = [args[0], scaled(args[0], -1.0)] if kind == "abs" else args
        rows = [self._signomial(scaled(terms, sign)) for terms in pieces]
        with np.errstate(all="ignore"):
            sums = [
                [c * np.prod([np.float64(self._start[j]) ** e for j, e in m]) for m, c in r.items()]
                for r in rows
            ]
            value = sign * max(float(np.sum(terms)) for terms in sums)
        unknown = self._stand_ins[atom, above] = len(self._start)
        self._start.append(value if 0 < value < math.inf else 1.0)
        for terms in rows:
            self._add(accumulate(terms, {((unknown, 1.0),): 1.0}, -sign), "a domain")
        return unknown


def is_equality(row: Row) -> bool:
    return row.lower == row.upper


def is_monomial_equation(canonical: Canonical, row: Row) -> bool:
    """Whether an equality is linear in log x."""
    terms = _moved(row, 1.0)
    return len(terms) <= 2 and all(canonical.atoms[a].kind == "variable" for m in terms for a, _ in m)


def _moved(row: Row, sign: float) -> Terms:
    """The upper side (sign 1) or the lower side (sign -1) of a row, as terms <= 0."""
    return accumulate(scaled(row.terms, sign), {(): row.upper if sign > 0 else row.lower}, -sign)


def _product_size(terms: int, inner: int, power: float) -> float:
    """A bound on the work of multiplying `terms` terms by a power of a sum."""
    return terms * power * math.comb(inner + int(power) - 1, int(power)) if power <= 100 else math.inf


def _product(left: Terms, right: Terms) -> Terms:
    total: Terms = {}
    for monomial, coefficient in right.items():
        accumulate(total, {multiply(m, monomial): c for m, c in left.items()}, coefficient)
    return total


@contextmanager
def _explained(label: str, advice: str) -> Iterator[None]:
    try:
        yield
    except NotSignomial as error:
        raise ModelError(f"{label} cannot be condensed, because it holds {error}: {advice}") from None


def _bounds(canonical: Canonical, dualise: bool) -> tuple[Vector, Vector, list[int]]:
    """The variables' ranges, narrowed by the rows that are just bounds, and the places of the other rows."""
    variables, rest = canonical.problem.variables, []
    least, most = np.array([v.interval for v in variables], dtype=float).reshape(-1, 2).T
    least[[j for j in canonical.nonnegative if j < len(variables) and least[j] < 0]] = 0.0
    for i, row in enumerate(canonical.rows):
        monomials = [m for m in row.terms if m]
        if len(monomials) == 1 and len(monomials[0]) == 1:
            ((j, exponent),) = monomials[0]
            if exponent == 1.0 and j < len(variables):
                offset, weight = row.terms.get((), 0.0), row.terms[monomials[0]]
                low, high = sorted(((row.lower - offset) / weight, (row.upper - offset) / weight))
                if not (dualise and low == high > 0):  # that one has a multiplier to find
                    least[j], most[j] = max(least[j], low), min(most[j], high)
                    continue
        rest.append(i)
    for variable, low, high in zip(variables, least, most, strict=True):
        if variable.integer:
            raise ModelError(
                f"variable {variable.name!r} is integer, and a local solve is continuous: solve globally"
            )
        if low < 0:
            raise ModelError(
                f"variable {variable.name!r} may be negative, and a local solve works on logarithms: "
                "give it a lower bound of 0 or more, shift it, or solve globally"
            )
        if low > high * (1 + 1e-14):
            raise Halt(f"The bounds on {variable.name} contradict each other.")
    return np.minimum(least, most), most, rest


def _starting_value(given: float | None, least: float, most: float) -> float:
    if most == math.inf:
        typical = max(1.0, 2 * least)
    else:
        typical = math.sqrt(least) * math.sqrt(most) or min(most / 2, max(1.0, math.sqrt(most))) or 1.0
    return typical if given is None else min(max(given, least), most) or 1e-2 * typical
