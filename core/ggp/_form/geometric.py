"""The problem in z = log x, where each row reads log P(z) <= log Q(z) with P and Q posynomials.

A log-sum-exp is a chain of softplus links, since log(e**s + e**t) = s + softplus(t - s). On the side of P
these are convex. On the side of Q they are not, but each depends on one log-ratio, and only those are
branched on. No variable needs a bound.

A variable that may be zero has no logarithm there. It is allowed when every Q is positive at every feasible
point: a point with zeros is then a limit of positive points that satisfy the rows, which are relaxed by
`LOG_MARGIN`, and the objective is continuous at it. So the bound holds for it too.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ggp._form.canonical import Canonical, Monomial, Terms, accumulate, scaled
from ggp._form.form import BRANCHABLE, CURVED, LOG_MARGIN, Builder, Form, Op
from ggp._form.reduction import Reduction, Term

SUBSTITUTED_MARGIN = 1e-10  # as `LOG_MARGIN`, for logarithms that are sums of many others
USUAL_LOG = 700.0  # the margins grow with any logarithm beyond this


class Affine(NamedTuple):
    """offset + sum(coefficient * column). It is monotone in each link of `rising` and of `falling`.

    Those lists follow the log-sum-exps as nested, not the entries: s + softplus(t - s) rises with s.
    """

    entries: tuple[tuple[int, float], ...] = ()
    offset: float = 0.0
    rising: tuple[int, ...] = ()
    falling: tuple[int, ...] = ()

    def plus(self, other: Affine, factor: float = 1.0) -> Affine:
        rising, falling = (other.rising, other.falling) if factor > 0 else (other.falling, other.rising)
        entries = self.entries + tuple((j, factor * c) for j, c in other.entries)
        return Affine(
            entries, self.offset + factor * other.offset, self.rising + rising, self.falling + falling
        )


class NotGeometric(Exception):
    """The problem has a variable or a term that is not positive."""


def count_terms(canonical: Canonical) -> tuple[int, int]:
    """(terms beyond the first in the rows' sums Q, all terms): a quick guess at how nonconvex the form is."""
    wrong, total = 0, len(canonical.objective) + sum(len(t) for atom in canonical.atoms for t in atom.args)
    for terms, lower, upper in canonical.rows:
        total += len(terms)
        for sign, side in ((1.0, upper), (-1.0, lower)):
            if len(terms) > 1 and math.isfinite(side):
                right = sum(sign * c < 0 for m, c in terms.items() if m) + (
                    sign * (terms.get((), 0.0) - side) < 0
                )
                wrong += max(right - 1, 0)
    return wrong, total


class Geometric:
    """The form minimises sign * log(sign * objective), or the objective itself if `sign` is 0.

    `nonconvex` lists the links that the objective or a row would push above their curve.
    """

    def __init__(
        self, canonical: Canonical, lower: list[float], upper: list[float], reduction: Reduction | None = None
    ) -> None:
        """`lower` and `upper` are ranges of the variables that hold at every feasible point."""
        self.canonical = canonical
        variables = canonical.problem.variables
        if any(v.integer for v in variables) or not all(
            x >= 0 < y for x, y in zip(lower, upper, strict=True)
        ):
            raise NotGeometric
        kept, solved, dropped, _, token = reduction or (range(len(variables)), {}, set(), [], 0.0)
        self.builder = builder = Builder(len(kept))
        self._usual_margin = self._margin = SUBSTITUTED_MARGIN if solved else LOG_MARGIN
        self._positive = canonical.nonzero | {j for j, x in enumerate(lower) if x > 0}
        self._pushed_up: set[int] = set()
        places = {j: place for place, j in enumerate(kept)}
        terms_of = (solved.get(j) or Term(0.0, {j: 1.0}) for j in range(len(variables)))
        self._logs = [
            Affine(tuple((places[k], e) for k, e in t.exponents.items()), t.offset) for t in terms_of
        ]
        for log, (least, most) in zip(self._logs, (v.interval for v in variables), strict=True):
            if least > token or 0 < least < token or most < math.inf:
                self._limit(log, 0.0 if least == token else least, most)
        for atom in range(len(variables), len(canonical.atoms)):
            self._logs.append(self._log_of_atom(atom))
        for i, (terms, least, most) in enumerate(canonical.rows):
            canonical.check()
            least = -math.inf if (i, -1.0) in dropped else least
            most = math.inf if (i, 1.0) in dropped else most
            if least > -math.inf:
                self._add_row(accumulate({(): least} if least else {}, terms, -1.0), least == most)
            if least < most < math.inf or least > most:
                self._add_row(accumulate({(): -most} if most else {}, terms, 1.0), False)
        signs = {math.copysign(1.0, c) for c in canonical.objective.values()}
        self.sign = signs.pop() if len(signs) == 1 else 0.0
        if self.sign:
            log = self._log(scaled(canonical.objective, self.sign))
            goal = Affine(offset=-self._margin).plus(log, self.sign)
        else:
            goal = self._value(canonical.objective)
        self.objective = builder.sum(goal.entries, goal.offset, own=True)
        self._pushed_up.update(goal.falling)
        self.nonconvex = sorted(builder.definer[j] for j in self._pushed_up)
        for i in self.nonconvex:
            for j in builder.links[i][2:4]:
                builder.flags[j] |= BRANCHABLE | CURVED

    def freeze(self) -> Form:
        return self.builder.freeze(self.objective)

    def _add_row(self, terms: Terms, equality: bool) -> None:
        """terms <= 0, or terms == 0"""
        left = {m: c for m, c in terms.items() if c > 0}
        right = {m: -c for m, c in terms.items() if c < 0}
        if not left and not (equality and right):
            return
        if not (left and right and (self._is_positive(right) or self._is_positive(left))):
            raise NotGeometric
        self._limit(self._log(left).plus(self._log(right), -1.0), float(equality), 1.0)

    def _limit(self, log: Affine, lower: float, upper: float) -> None:
        """lower <= exp(log) <= upper"""
        least = math.log(lower) - log.offset - self._margin if lower > 0 else -math.inf
        most = math.log(upper) - log.offset + self._margin
        self._pushed_up.update(log.falling, log.rising if lower > 0 else ())
        if len(log.entries) == 1 and log.entries[0][1] == -1.0:
            self.builder.limit(log.entries[0][0], -most, -least)
        else:
            self.builder.limit(self.builder.sum(log.entries), least, most)

    def _is_positive(self, terms: Terms) -> bool:
        return any(all(atom in self._positive for atom, _ in monomial) for monomial in terms)

    def _log_of_atom(self, atom: int) -> Affine:
        kind, args = self.canonical.atoms[atom]
        if kind == "exp":
            self._positive.add(atom)
            return self._value(args[0])
        if kind not in ("sum", "max", "min"):
            raise NotGeometric
        if (all if kind == "min" else any)(map(self._is_positive, args)):
            self._positive.add(atom)
        sign = -1.0 if kind == "min" else 1.0
        log, *rest = (Affine().plus(self._log(terms), sign) for terms in args)
        for other in rest:
            log = self._rising(
                self.builder.apply(Op.MAXIMUM, self._column(log), self._column(other)), log, other
            )
        return Affine().plus(log, sign)

    def _log_of_term(self, monomial: Monomial, coefficient: float) -> Affine:
        if coefficient <= 0:
            raise NotGeometric
        logs = [Affine().plus(self._logs[atom], exponent) for atom, exponent in monomial]
        size = sum((abs(log.offset) for log in logs), abs(math.log(coefficient)))
        self._margin = max(self._margin, self._usual_margin * size / USUAL_LOG)
        return Affine(
            tuple(entry for log in logs for entry in log.entries),
            sum((log.offset for log in logs), math.log(coefficient)),
            tuple(j for log in logs for j in log.rising),
            tuple(j for log in logs for j in log.falling),
        )

    def _log(self, terms: Terms) -> Affine:
        """The logarithm of a posynomial. Pairing terms off keeps every link's argument short."""
        logs = [self._log_of_term(m, c) for m, c in sorted(terms.items())]
        if not logs:
            raise NotGeometric
        while len(logs) > 1:
            paired = [self._log_of_sum(*logs[k : k + 2]) for k in range(0, len(logs) - 1, 2)]
            logs = paired + logs[2 * len(paired) :]
        return logs[0]

    def _log_of_sum(self, first: Affine, second: Affine) -> Affine:
        link = self.builder.apply(Op.SOFTPLUS, self._column(second.plus(first, -1.0)))
        return self._rising(link, first, second)._replace(
            entries=(*first.entries, (link, 1.0)), offset=first.offset
        )

    def _value(self, terms: Terms) -> Affine:
        """A signomial itself, not its logarithm."""
        total = Affine(offset=terms.get((), 0.0))
        for monomial, coefficient in terms.items():
            if monomial:
                log = self._log_of_term(monomial, abs(coefficient))
                term = self._rising(self.builder.apply(Op.EXP, self._column(log)), log)
                total = total.plus(term, math.copysign(1.0, coefficient))
        return total

    def _column(self, value: Affine) -> int:
        return self.builder.sum(value.entries, value.offset)

    @staticmethod
    def _rising(link: int, *args: Affine) -> Affine:
        """A link's column, as a function that rises with each of `args`."""
        rising = {link, *(j for arg in args for j in arg.rising)}
        return Affine(((link, 1.0),), 0.0, tuple(rising), tuple({j for arg in args for j in arg.falling}))
