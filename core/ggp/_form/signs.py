"""The signs of denominators, in exact arithmetic.

For x <= 1, outward rounding gives 1 - x >= -1e-15, and 1 / (1 - x) then has no lower bound. So the range of
each atom that must not be zero is worked out in fractions: from its parts' ranges, and from any row whose
terms are a multiple of its own. Each range holds at every feasible point.
"""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction
from typing import TypeAlias

from ggp._form.canonical import Canonical, Monomial, Row, Terms
from ggp._form.form import OPS, Op
from ggp._kernel import curves

End: TypeAlias = Fraction | float  # a float is infinite
Range: TypeAlias = tuple[End, End]

EVERYTHING = -math.inf, math.inf
MOST_PARTS = 200  # functions and sums in one denominator. A sum over data is left to the kernel's intervals


def denominator_signs(canonical: Canonical) -> dict[int, tuple[float, float]]:
    """A half-line for each atom of `nonzero`, or under a step, that is shown to stay on one side of zero."""
    stepped = {a for kind, args in canonical.atoms if kind == "step" for m in args[0] for a, _ in m}
    wanted = [atom for atom in [*canonical.nonzero, *stepped] if not _is_plain(canonical, atom)]
    wanted = [atom for atom in wanted if _parts(canonical, atom) <= MOST_PARTS]
    if not wanted:
        return {}
    needed = set(wanted)
    for atom in range(max(wanted), -1, -1):
        if atom in needed:
            needed.update(a for terms in canonical.atoms[atom].args for m in terms for a, _ in m)
    ranges = _Ranges(canonical)
    for atom in sorted(needed):
        canonical.check()
        ranges.add(atom)
    ends = {atom: ranges.atoms[atom] for atom in wanted}
    return {
        atom: (0.0 if lower >= 0 else -math.inf, 0.0 if upper <= 0 else math.inf)
        for atom, (lower, upper) in ends.items()
        if lower >= 0 or upper <= 0
    }


def _is_plain(canonical: Canonical, atom: int) -> bool:
    """Nothing cancels in a variable or in a sum of positive terms, so rounding keeps its sign."""
    kind, args = canonical.atoms[atom]
    return kind == "variable" or (kind == "sum" and canonical.is_nonnegative(args[0]))


def _parts(canonical: Canonical, atom: int) -> int:
    count = len(canonical.problem.variables)
    return sum(a >= count for terms in canonical.atoms[atom].args for m in terms for a, _ in m)


class _Ranges:
    def __init__(self, canonical: Canonical) -> None:
        self._canonical = canonical
        self.atoms: dict[int, tuple[float, float]] = {}
        self._rows: dict[frozenset[Monomial], list[Row]] = defaultdict(list)
        for row in canonical.rows:
            self._rows[frozenset(filter(None, row.terms))].append(row)

    def add(self, atom: int) -> None:
        kind, args = self._canonical.atoms[atom]
        parts = [_rounded(self._of(terms)) for terms in args]
        if kind == "variable":
            stated = _exact(*self._canonical.problem.variables[atom].interval)
            lower, upper = _rounded(self._within_rows({((atom, 1.0),): 1.0}, stated))
        elif kind in ("sum", "max", "min"):
            lower, upper = map(max if kind == "max" else min, zip(*parts, strict=True))
        elif kind == "logsumexp":
            lower, upper = max(least for least, _ in parts), math.inf
        else:
            lower, upper = _image(OPS[kind], 0.0, *parts[0])
        self.atoms[atom] = max(lower, 0.0) if self._canonical.is_signed(atom) else lower, upper

    def _of(self, terms: Terms) -> Range:
        total = _exact(0.0, 0.0)
        for monomial, coefficient in terms.items():
            term = _exact(1.0, 1.0)
            for atom, exponent in monomial:
                term = _product(term, _power(*self.atoms[atom], exponent))
                term = _exact(*_rounded(term))
            term = self._within_rows({monomial: 1.0}, term)
            total = _sum(total, _product(term, _exact(coefficient, coefficient)))
        return self._within_rows(terms, total)

    def _within_rows(self, terms: Terms, known: Range) -> Range:
        """If terms - constant = r * (row - its constant), the row's sides bound the terms."""
        (lower, upper), monomials = known, frozenset(filter(None, terms))
        for row in self._rows.get(monomials, ()):
            ratios = {Fraction(terms[m]) / Fraction(row.terms[m]) for m in monomials}
            if len(ratios) == 1:
                ratio, own, other = ratios.pop(), terms.get((), 0.0), -row.terms.get((), 0.0)
                shifted = _sum(_exact(row.lower, row.upper), _exact(other, other))
                least, most = _sum(_product(shifted, (ratio, ratio)), _exact(own, own))
                lower, upper = max(lower, least), min(upper, most)
        return lower, upper


def _exact(lower: float, upper: float) -> Range:
    if not lower <= upper:
        return EVERYTHING
    return (
        Fraction(min(lower, 1e50)) if lower > -1e50 else -math.inf,
        Fraction(max(upper, -1e50)) if upper < 1e50 else math.inf,
    )


def _rounded(ends: Range) -> tuple[float, float]:
    return _below(ends[0]), -_below(-ends[1])


def _below(end: End) -> float:
    near = float(min(end, 1e50)) if end > -1e50 else -math.inf
    return near if near <= end else math.nextafter(near, -math.inf)


def _sum(left: Range, right: Range) -> Range:
    return (
        -math.inf if -math.inf in (left[0], right[0]) else left[0] + right[0],
        math.inf if math.inf in (left[1], right[1]) else left[1] + right[1],
    )


def _product(left: Range, right: Range) -> Range:
    corners = [_times(a, b) for a in left for b in right]
    return min(corners), max(corners)


def _times(a: End, b: End) -> End:
    if isinstance(a, Fraction) and isinstance(b, Fraction):
        return a * b
    return Fraction(0) if not (a and b) else math.inf if (a > 0) == (b > 0) else -math.inf


def _power(lower: float, upper: float, exponent: float) -> Range:
    if exponent == 1.0:
        return _exact(lower, upper)
    least, most = _exact(*_image(Op.POWER, exponent, lower, upper))
    # Away from zero a whole power is monotone, so its extremes lie at the ends, or at zero.
    if exponent.is_integer() and abs(exponent) <= 12 and upper - lower < 1e20:
        points = [lower, upper, 0.0] if lower <= 0 <= upper else [lower, upper]
        if exponent > 0 or len(points) == 2:
            values = [Fraction(x) ** int(exponent) for x in points]
            return min(values), max(values)
    return least, most


def _image(op: Op, exponent: float, lower: float, upper: float) -> tuple[float, float]:
    """The kernel's interval, but exact where a monotone function is known to pass through a point."""
    if not lower <= upper:
        return EVERYTHING
    least, most = curves.image(op, exponent, lower, upper)
    if op is Op.SIN and lower >= -3.14 and upper <= 3.14:
        x, y, rising = 0.0, 0.0, True  # not monotone, but of the same sign as x
    elif op is Op.POWER and lower >= 0:
        x, y, rising = 1.0, 1.0, exponent > 0
    elif op in (Op.EXP, Op.LOG):
        x, y, rising = float(op is Op.LOG), float(op is Op.EXP), True
    else:
        return least, most
    above, below = (lower >= x, upper <= x) if rising else (upper <= x, lower >= x)
    return max(least, y) if above else least, min(most, y) if below else most
