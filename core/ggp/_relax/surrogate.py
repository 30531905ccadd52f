"""A large signomial program whose nonconvex rows lie in a small part of it, relaxed to that part.

For positive terms u and weights d >= 0 with sum D, Duffin's inequality is

    D log sum(u) >= sum(d (log u - log(d / D))).

Apply it to the objective's terms outside the part, and to each row `posynomial <= monomial` that reaches
outside, and add up. At every feasible point, those terms together are then at least one monomial. With the
weights of a local optimum, the variables outside all but cancel from it, and their ranges cover the rest.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ggp._form.canonical import Canonical, Monomial, Terms, accumulate
from ggp._model.expression import Constant, Constraint, Expression, Power, Product, Sum
from ggp._model.problem import Problem
from ggp._subsolvers.protocols import LinearProgram, LinearSolver, Vector

Mask = NDArray[np.bool_]

ROUNDING = 4e-15  # for each number that is summed, of the sum of their sizes
FAINT = 1e-9  # an exponent below this is covered by its variable's range too
WIDEST = 200.0  # of any logarithm that is relied on


class Surrogate:
    """Row k reads sum 2k <= sum 2k + 1, both posynomials. The last sum is the objective."""

    def __init__(self, canonical: Canonical, rows: list[tuple[int, Terms]]) -> None:
        from scipy.sparse import csr_array

        self._problem, self._objective = canonical.problem, list(canonical.objective.items())
        self._origins = np.array([origin for origin, _ in rows], dtype=np.intp)
        sums = [[(m, s * c) for m, c in terms.items() if s * c > 0] for _, terms in rows for s in (1, -1)]
        sums.append(self._objective)
        monomials, coefficients = zip(*chain(*sums), strict=True)
        sizes = np.array([len(terms) for terms in sums])
        self._sum_of, self._logs = np.repeat(np.arange(len(sums)), sizes), np.log(coefficients)
        columns, exponents = np.array(list(chain(*monomials))).reshape(-1, 2).T
        self._exponents = csr_array(
            (exponents, columns.astype(np.intp), np.cumsum([0, *map(len, monomials)])),
            shape=(len(monomials), len(self._problem.variables)),
        )
        self._members = csr_array((np.ones(len(monomials)), (self._sum_of, np.arange(len(monomials)))))
        used = self._members @ abs(self._exponents)
        self._uses, self._is_convex = used[0:-1:2] + used[1::2], sizes[1::2] == 1

    @classmethod
    def of(cls, canonical: Canonical) -> Surrogate | None:
        """None unless a posynomial is minimised subject to signomial rows."""
        if len(canonical.atoms) > len(canonical.problem.variables) or not canonical.objective:
            return None
        rows = [
            (i, accumulate({(): -sign * side} if side else {}, terms, sign))
            for i, (terms, lower, upper) in enumerate(canonical.rows)
            for sign, side in ((1.0, upper), (-1.0, lower))
            if math.isfinite(side)
        ]
        rows = [(i, terms) for i, terms in rows if any(c > 0 for c in terms.values())]
        if not rows or min(canonical.objective.values()) <= 0 or any(min(t.values()) > 0 for _, t in rows):
            return None
        return cls(canonical, rows)

    def parts(self, most: int) -> Iterator[Mask]:
        """The variables within 2, 4, 8, ... rows of a nonconvex one, while they are no more than `most`."""
        near, distance = self._uses.T @ ~self._is_convex > 0, 0
        while True:
            wider, distance = self._uses.T @ (self._uses @ near > 0) > 0, distance + 1
            if not near.sum() < wider.sum() <= most:
                return
            near = wider
            if distance > 1 and distance.bit_count() == 1:
                yield near

    def weights(
        self, point: Vector, ranges: tuple[Vector, Vector], solver: LinearSolver, time_limit: float
    ) -> Vector | None:
        """For each term, its share of its sum at `point`, times its row's multiplier there."""
        logs, sum_of = self._exponents @ np.log(point) + self._logs, self._sum_of
        levels = np.logaddexp.reduceat(logs, np.flatnonzero(np.diff(sum_of, prepend=-1)))
        shares = np.exp(logs - levels[sum_of])
        slopes = (self._members * shares).tocsr() @ self._exponents
        slack, scale = np.maximum(levels[1::2] - levels[0:-1:2], 0.0), float(len(self._objective))
        # Steps are kept short, since the program is nearly flat and HiGHS fails on it otherwise.
        lower, upper = (np.clip(end - np.log(point), -1.0, 1.0) for end in ranges)
        cost, rows = scale * slopes[[-1]].toarray()[0], slopes[0:-1:2] - slopes[1::2]
        program = LinearProgram(
            cost, rows, np.full(len(slack), -np.inf), slack, np.minimum(lower, 0.0), np.maximum(upper, 0.0)
        )
        multipliers = solver.solve(program, time_limit).multipliers
        if multipliers is None or not np.isfinite(multipliers).all():
            return None
        weights: Vector = shares * np.r_[np.repeat(np.maximum(multipliers, 0.0) / scale, 2), 1.0][sum_of]
        return weights

    def relaxed(self, near: Mask, weights: Vector, ranges: tuple[Vector, Vector]) -> Problem | None:
        """A problem in the variables `near`, which keeps each feasible point within `ranges` at no more cost.

        That holds for any weights that are not negative. The ranges are of the variables' logarithms.
        """
        kept_rows, kept_terms = self._uses @ ~near == 0, abs(self._exponents) @ ~near == 0
        first = len(weights) - len(self._objective)
        is_condensed = np.r_[np.column_stack([self._is_convex & ~kept_rows, 0 * kept_rows]).ravel(), 1]
        weights = weights * is_condensed[self._sum_of]
        weights[first:] *= ~kept_terms[first:]
        weights[weights < 1e-200] = 0.0
        if (rest := self._monomial(near, weights, ranges)) is None:
            return None
        terms = [*(self._objective[t] for t in np.flatnonzero(kept_terms[first:])), rest]
        variables, constraints = self._problem.variables, self._problem.constraints

        def product(monomial: Monomial) -> Expression:
            return Product([Power(variables[j], e) for j, e in monomial]) if monomial else Constant(1.0)

        rows = [constraints[i] for i in np.unique(self._origins[kept_rows])]
        for j in np.flatnonzero(near):
            least, most = (math.exp(end[j]) if abs(end[j]) < WIDEST else None for end in ranges)
            rows.append(Constraint(variables[j], least or 0.0, most))
        return Problem(
            minimize=Sum((product(m) for m, _ in terms), (c for _, c in terms), 0.0), subject_to=rows
        )

    def _monomial(
        self, near: Mask, weights: Vector, ranges: tuple[Vector, Vector]
    ) -> tuple[Monomial, float] | None:
        """At most the sum of the objective's terms that have a weight."""
        totals, used = self._members @ weights, weights > 0
        if not totals[-1] > 1e-100:
            return None
        spread = np.zeros(len(weights))
        spread[used] = -np.log(weights[used] / totals[self._sum_of[used]])
        # The monomial on the right of a row carries the weights of all the terms on its left.
        signed = np.where(self._sum_of % 2 == 1, -totals[self._sum_of - 1], weights) / totals[-1]
        exponents, touched = self._exponents.T @ signed, abs(self._exponents.T) @ (signed != 0) > 0
        lower, upper = np.where(touched, ranges, 0.0)
        if not max(-lower.min(), upper.max()) < WIDEST:
            return None
        stays = near & (np.abs(exponents) > FAINT)
        level = (
            signed @ (self._logs + spread) + np.minimum(exponents * lower, exponents * upper)[~stays].sum()
        )
        sizes = 1.0 + np.abs(self._logs) + spread + abs(self._exponents) @ np.maximum(-lower, upper)
        level -= ROUNDING * (len(weights) + len(near)) * (np.abs(signed) @ sizes)
        if not abs(level) < WIDEST:
            return None
        return tuple((j, float(exponents[j])) for j in np.flatnonzero(stays).tolist()), math.exp(level)
