"""The one judge of a path. Whatever proposed it, nothing else is trusted.

A path is a proof if, for all large t that make the integer variables whole, x(t) meets every bound, domain
and row exactly, and the objective tends to minus infinity.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from ggp._form.canonical import Canonical
from ggp._unboundedness.anchor import anchor
from ggp._unboundedness.path import Path, Values
from ggp._unboundedness.series import (
    STILL,
    Series,
    falls,
    is_negative,
    is_nonnegative,
    is_positive,
    minus,
    monomial,
)


class Faults(NamedTuple):
    """What was not shown."""

    variables: set[int]  # outside their bounds, not whole, or not defined
    rows: dict[int, float]  # with the side that is missed
    other: bool  # a domain, or the objective's fall

    @property
    def none(self) -> bool:
        return not (self.variables or self.rows or self.other)


def verify(canonical: Canonical, path: Path, spend: Callable[[int], None]) -> Faults:
    given, met = anchor(canonical, path) if path.anchored else (path.given, set())
    values = Values(canonical, given, spend)
    for definition in path.definitions:
        try:
            values.define(definition, path.negative)
        except ArithmeticError:
            return Faults({definition.chain[-1]}, {}, False)
    targets = {id(definition.terms): definition.target for definition in path.definitions}
    variables, rows = set(), {}
    spend(len(canonical.problem.variables))
    try:
        for j, variable in enumerate(canonical.problem.variables):
            x = values.atom(j)
            inside = _missed(x, *variable.interval) is None and (not variable.integer or _is_whole(x))
            if not inside or not _in_domain(canonical, j, x):
                variables.add(j)
        for i, (terms, lower, upper) in enumerate(canonical.rows):
            if i not in met:
                body = targets[id(terms)] if id(terms) in targets else values.of(terms)
                if (side := _missed(body, lower, upper)) is not None:
                    rows[i] = side
        restricted = (a for a in canonical.nonnegative | canonical.nonzero if canonical.atoms[a].args)
        defined = not canonical.undefined and all(
            _in_domain(canonical, a, values.atom(a)) for a in restricted
        )
        return Faults(variables, rows, not (defined and falls(values.of(canonical.objective))))
    except ArithmeticError:
        return Faults(variables, rows, True)


def _missed(x: Series, lower: float, upper: float) -> float | None:
    if lower > -math.inf and not is_nonnegative(minus(x, monomial(lower))):
        return lower
    if upper < math.inf and not is_nonnegative(minus(monomial(upper), x)):
        return upper
    return None


def _in_domain(canonical: Canonical, atom: int, x: Series) -> bool:
    signed = atom not in canonical.nonnegative or is_nonnegative(x)
    return signed and (atom not in canonical.nonzero or is_positive(x) or is_negative(x))


def _is_whole(x: Series) -> bool:
    """A rational polynomial with a whole constant is whole at each multiple of its denominators."""
    return all(
        isinstance(c, Fraction) and r == q == p % 1 == 0 and (p > 0 or ((r, p, q) == STILL and c % 1 == 0))
        for (r, p, q), c in x
    )
