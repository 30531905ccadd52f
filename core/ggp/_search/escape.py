"""Evidence that a problem is unbounded: a path that stays feasible while the objective falls without limit.

Along x_i(t) = x_i + d_i * t or x_i * t ** d_i, every algebraic term has an expansion in powers of t. The
leading powers decide what each row and the objective do as t grows.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ggp._form.canonical import Canonical, Terms
from ggp._form.form import CURVED, Form
from ggp._kernel.pool import ROW
from ggp._model.expression import FUNCTIONS, Variable
from ggp._relax.linear import linear_program
from ggp._subsolvers.protocols import LinearSolver, Vector

LONGEST = 12  # terms kept in an expansion
NUDGE = 1e-3  # more than a tolerance of 1e-7 lets a variable stray, even under a square


class Unknown(Exception):
    """The expansion does not show how a term behaves."""


class Series(NamedTuple):
    """sum(coefficient * t ** power) + o(t ** order) as t grows."""

    terms: dict[float, float]
    order: float = -math.inf

    def leading(self) -> tuple[float, float]:
        """(power, coefficient); (-inf, 0) for zero."""
        if not self.terms and self.order > -math.inf:
            raise Unknown
        return max(self.terms.items(), default=(-math.inf, 0.0))


def is_unbounded(
    canonical: Canonical, form: Form, point: Vector, tolerance: float, solver: LinearSolver
) -> bool:
    """Whether a path from the feasible `point` shows it. `form` is the problem's plain form."""
    paths = _paths(form, point, solver)
    return any(_escapes(canonical, path, tolerance) and _is_steady(canonical, path) for path in paths)


def _is_steady(canonical: Canonical, path: list[Series]) -> bool:
    """Whether what grows along the path keeps about its rate when the resting variables are nudged.

    The point is feasible only within a tolerance. If the rows force z = 0 and it has z = 1e-8, then z * t
    grows only thanks to that tolerance.
    """
    bodies = [canonical.objective, *({m: c} for row in canonical.rows for m, c in row.terms.items())]

    def growth(path: list[Series]) -> list[tuple[float, float]]:
        atoms = _atoms(canonical, path)
        return [_expand(terms, atoms).leading() for terms in bodies]

    shares = np.random.default_rng(0).uniform(-NUDGE, NUDGE, len(path))
    shares += np.copysign(NUDGE, shares)
    try:
        rates = growth(path)
        for way in (shares, -shares):
            moved = growth(list(map(_nudged, canonical.problem.variables, path, way)))
            for (power, rate), (new_power, new_rate) in zip(rates, moved, strict=True):
                if power > 0 and not (power == new_power and 0.5 < new_rate / rate < 2):
                    return False
    except (Unknown, OverflowError, ValueError, ZeroDivisionError):
        return False
    return True


def _nudged(variable: Variable, series: Series, share: float) -> Series:
    x, (lower, upper) = series.terms.get(0.0, 0.0), variable.interval
    if variable.integer or set(series.terms) != {0.0}:
        return series
    return _series([(0.0, min(max(x + share * max(abs(x), min(upper - lower, 1.0)), lower), upper))])


def _atoms(canonical: Canonical, path: list[Series]) -> list[Series]:
    atoms = list(path)
    for kind, args in canonical.atoms[len(path) :]:
        atoms.append(_function(kind, [_expand_surely(terms, atoms) for terms in args]))
    return atoms


def _paths(form: Form, point: Vector, solver: LinearSolver) -> Iterator[list[Series]]:
    count = form.variables
    # A ray of the linear rows, with everything that enters a link held still.
    lower, upper = (np.where(np.isfinite(side), 0.0, side) for side in (form.lower, form.upper))
    lower[: form.real], upper[: form.real] = (
        np.maximum(lower[: form.real], -1),
        np.minimum(upper[: form.real], 1),
    )
    still = (form.flags[: form.real] & CURVED != 0) | (np.arange(form.real) >= count)
    lower[: form.real][still] = upper[: form.real][still] = 0.0
    ray = solver.solve(
        linear_program(form, lower + form.offset, upper + form.offset, np.zeros(0, ROW)), 5.0
    ).point
    if ray is not None:
        yield [
            _series([(0.0, x), (1.0, d * (abs(d) > 1e-11))]) for x, d in zip(point, ray[:count], strict=True)
        ]
    # The way that the incumbent has been going.
    decades = np.log10(np.abs(np.where(point == 0, 1.0, point)))
    for rates in (decades, np.maximum(decades, 0.0)):
        for steps in (1, 2, 3, 4, 6, 12) if rates.any() else ():
            powers = np.round(steps * rates / np.abs(rates).max())
            yield [_series([(float(p), x)]) for p, x in zip(powers, point, strict=True)]
    for j in np.argsort(-np.abs(decades))[:20]:
        for power in (1.0, -1.0):
            yield [_series([(power * (i == j), x)]) for i, x in enumerate(point)]


def _escapes(canonical: Canonical, path: list[Series], tolerance: float) -> bool:
    try:
        for variable, series in zip(canonical.problem.variables, path, strict=True):
            if not _within(series, *variable.interval, 0.0) or (variable.integer and not _is_whole(series)):
                return False
        atoms = _atoms(canonical, path)
        if not all(_within(atoms[a], 0.0, math.inf, 0.0) for a in canonical.nonnegative):
            return False
        if not all(atoms[a].leading()[1] for a in canonical.nonzero):
            return False
        power, coefficient = _expand_surely(canonical.objective, atoms).leading()
        if not (power > 0 and coefficient < 0):
            return False
        for terms, lower, upper in canonical.rows:
            parts = [_expand({m: c}, atoms) for m, c in terms.items()]
            slack = tolerance * max((abs(part.terms.get(0.0, 0.0)) for part in parts), default=0.0)
            if not _within(_expand(terms, atoms), lower, upper, slack):
                return False
    except (Unknown, OverflowError, ValueError, ZeroDivisionError):
        return False
    return True


def _is_whole(series: Series) -> bool:
    """Whole for infinitely many t: any float is a fraction, so some multiple of a rate is whole."""
    return all(power >= 0 for power in series.terms)


def _within(series: Series, lower: float, upper: float, slack: float) -> bool:
    """Whether the series ends up between the sides, a constant one being allowed to miss by `slack`."""
    for side, sign in ((lower, -1.0), (upper, 1.0)):
        if math.isfinite(side):
            power, coefficient = _series([*series.terms.items(), (0.0, -side)], series.order).leading()
            if sign * coefficient > (slack if power == 0 else 0.0):
                return False
    return True


def _series(terms: list[tuple[float, float]], order: float = -math.inf) -> Series:
    groups: dict[float, list[float]] = {}
    for power, coefficient in terms:
        groups.setdefault(round(power, 12) + 0.0, []).append(float(coefficient))
    kept = sorted(((p, math.fsum(c)) for p, c in groups.items() if p >= order), reverse=True)
    kept = [(p, c) for p, c in kept if abs(c) > 4e-15 * max(map(abs, groups[p]))]
    if not all(math.isfinite(c) for _, c in kept):
        raise Unknown
    return Series(dict(kept[:LONGEST]), kept[LONGEST - 1][0] if len(kept) > LONGEST else order)


def _multiply(left: Series, right: Series) -> Series:
    order = max(left.order + right.leading()[0], right.order + left.leading()[0])
    return _series([(p + q, a * b) for p, a in left.terms.items() for q, b in right.terms.items()], order)


def _raise(base: Series, exponent: float) -> Series:
    if exponent.is_integer() and 0 < exponent <= 8:
        return base if exponent == 1 else _multiply(base, _raise(base, exponent - 1))
    power, coefficient = base.leading()
    if not coefficient:
        return _series([(0.0, math.pow(0.0, exponent))])
    exact = len(base.terms) == 1 and base.order == -math.inf
    lead = round(power * exponent, 12)
    return _series([(lead, math.pow(coefficient, exponent))], -math.inf if exact else lead)


def _expand(terms: Terms, atoms: list[Series]) -> Series:
    parts, order = list[tuple[float, float]](), -math.inf
    for monomial, coefficient in terms.items():
        part = Series({0.0: coefficient})
        for atom, exponent in monomial:
            part = _multiply(part, _raise(atoms[atom], exponent))
        parts += part.terms.items()
        order = max(order, part.order)
    return _series(parts, order)


def _expand_surely(terms: Terms, atoms: list[Series]) -> Series:
    """What is dropped as rounding may be the square of a small number, and would outgrow the rest."""
    total = _expand(terms, atoms)
    for monomial in terms:
        linear = [e for _, e in monomial] in ([], [1.0])
        if not linear and _expand({monomial: 1.0}, atoms).leading()[0] > max(total.leading()[0], 0.0):
            raise Unknown
    return total


def _function(kind: str, args: list[Series]) -> Series:
    first = args[0]
    if kind == "sum":
        return first
    if kind == "abs":
        return _multiply(first, Series({0.0: math.copysign(1.0, first.leading()[1])}))
    if kind in ("max", "min"):
        for other in args[1:]:
            negated = [(p, -c) for p, c in first.terms.items()]
            rise = _series([*other.terms.items(), *negated], max(first.order, other.order)).leading()[1]
            first = other if (rise > 0) == (kind == "max") else first
        return first
    if set(first.terms) - {0.0} or first.order > -math.inf:
        raise Unknown
    x = first.terms.get(0.0, 0.0)
    return _series([(0.0, x * math.log(x) if kind == "xlogx" else FUNCTIONS[kind](x))])
