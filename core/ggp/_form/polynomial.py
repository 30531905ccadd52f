"""Rows that are dense polynomials in a few variables, multiplied out into tensors of coefficients."""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from ggp._form.canonical import Canonical, Monomial, Terms, multiply
from ggp._subsolvers.protocols import Vector

DENSE_TERMS = 40  # with fewer, relaxing the terms one by one loses little
MOST_TERMS = 2000
MOST_ROWS = 4
MOST_ENTRIES = 30_000

# Each monomial's coefficient, and the total size of what was added up to make it.
Expanded: TypeAlias = dict[Monomial, tuple[float, float]]


class NotPolynomial(Exception):
    """A term is not a product of whole powers, or the expansion is too long."""


class Polynomials(NamedTuple):
    """tensor[0, i] holds polynomial i's coefficients and tensor[1, i] their sizes, by power of each variable.

    Axis k stands for variables[k] ** steps[k]. Polynomial i is zero at a feasible point if `equal[i]`, and
    otherwise at most zero.
    """

    variables: list[int]
    steps: list[int]
    tensor: Vector
    equal: list[bool]


def dense_polynomials(canonical: Canonical, lower: Vector, upper: Vector) -> Polynomials | None:
    """The first few dense rows, if together they fit in a small tensor over finite ranges."""
    if (
        sum(len(terms) for atom in canonical.atoms for terms in atom.args)
        + max((len(row.terms) for row in canonical.rows), default=0)
        < DENSE_TERMS
    ):
        return None
    found: list[tuple[Expanded, bool]] = []
    for terms, least, most in canonical.rows:
        try:
            body = _expand(canonical, terms, 0)
        except NotPolynomial:
            continue
        if len(body) < DENSE_TERMS or all(sum(e for _, e in m) <= 2 for m in body):
            continue
        for sign, side in [(1.0, most)] + [(-1.0, least)] * (least != most):
            if math.isfinite(side):
                constant, size = body.get((), (0.0, 0.0))
                moved = body | {(): (constant - side, size + abs(side))}
                found.append(({m: (sign * c, s) for m, (c, s) in moved.items()}, least == most))
    found = found[:MOST_ROWS]
    powers: dict[int, set[int]] = {}
    for atom, exponent in (factor for body, _ in found for monomial in body for factor in monomial):
        powers.setdefault(atom, set()).add(int(exponent))
    variables = sorted(powers)
    steps = [2 if math.gcd(*powers[j]) % 2 == 0 and lower[j] >= 0 else 1 for j in variables]
    shape = [max(powers[j]) // step + 1 for j, step in zip(variables, steps, strict=True)]
    if not found or math.prod(shape) > MOST_ENTRIES or not np.all((upper - lower)[variables] < 1e9):
        return None
    tensor = np.zeros([2, len(found), *shape])
    for i, (body, _) in enumerate(found):
        for monomial, pair in body.items():
            exponents = dict(monomial)
            place = (int(exponents.get(j, 0)) // step for j, step in zip(variables, steps, strict=True))
            index = (i, *place)
            tensor[0][index], tensor[1][index] = pair
    return Polynomials(variables, steps, tensor, [equal for _, equal in found])


def _expand(canonical: Canonical, terms: Terms, depth: int) -> Expanded:
    total: Expanded = {}
    for monomial, coefficient in terms.items():
        part: Expanded = {(): (coefficient, abs(coefficient))}
        for atom, exponent in monomial:
            kind, args = canonical.atoms[atom]
            if kind not in ("variable", "sum") or exponent not in range(1, 13) or depth > 3:
                raise NotPolynomial
            if kind == "variable":
                part = _product(part, {((atom, exponent),): (1.0, 1.0)})
                continue
            factor = _expand(canonical, args[0], depth + 1)
            for _ in range(int(exponent)):
                part = _product(part, factor)
        for key, pair in part.items():
            _add(total, key, *pair)
    return total


def _product(left: Expanded, right: Expanded) -> Expanded:
    if len(left) * len(right) > MOST_TERMS:
        raise NotPolynomial
    total: Expanded = {}
    for m, (a, s) in left.items():
        for n, (b, t) in right.items():
            _add(total, multiply(m, n), a * b, s * t)
    return total


def _add(total: Expanded, monomial: Monomial, coefficient: float, size: float) -> None:
    before, sizes = total.get(monomial, (0.0, 0.0))
    total[monomial] = before + coefficient, sizes + size
    if len(total) > MOST_TERMS:
        raise NotPolynomial
