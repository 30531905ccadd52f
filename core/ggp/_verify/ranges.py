"""The columns' ranges in one part of the domain, and the steps that narrow them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from ggp._verify import curves
from ggp._verify.algebra import Refusal
from ggp._verify.exact import INF, ONE, ZERO, Number, Range, down, hull, meet, product, scaled
from ggp._verify.repair import Inequality, repaired

Cut: TypeAlias = tuple[int, Number, Number, Number, Number]  # link, sign, two slopes, multiplier


class Empty(Exception):
    """This part of the domain holds no feasible point that reaches the bound."""


class Link(NamedTuple):
    """Column w = name(a, b). For a function of one column b == a, and p is a power's exponent."""

    name: str
    w: int
    a: int
    b: int
    p: Number


class Ranges:
    """`sums` has each sum's weights on the other columns, and its offset. `trail` undoes the narrowing."""

    def __init__(self) -> None:
        self.lower: list[Number] = []
        self.upper: list[Number] = []
        self.integer: list[bool] = []
        self.nonzero: list[bool] = []
        self.sums: dict[int, tuple[dict[int, Number], Number]] = {}
        self.links: list[Link] = []
        self.trail: list[tuple[int, Number, Number]] = []

    def __getitem__(self, j: int) -> Range:
        return self.lower[j], self.upper[j]

    def shifted(self, j: int, origin: Number) -> Range:
        return self.lower[j] - origin, self.upper[j] - origin

    def narrow(self, j: int, lower: Number, upper: Number) -> None:
        least, most = self.lower[j], self.upper[j]
        if lower > most or upper < least or lower == INF or upper == -INF:
            raise Empty
        self.trail.append((j, least, most))
        if lower > least:
            least = self.lower[j] = max(least, down(-(-lower // 1) * ONE if self.integer[j] else lower))
        if upper < most:
            most = self.upper[j] = min(most, -down(-(upper // 1) * ONE if self.integer[j] else -upper))
        if least > most or lower > upper or (self.nonzero[j] and not least and not most):
            raise Empty

    def undo(self, length: int) -> None:
        while len(self.trail) > length:
            j, lower, upper = self.trail.pop()
            self.lower[j], self.upper[j] = lower, upper

    def flat(self, entries: Iterable[tuple[int, Number]]) -> tuple[dict[int, Number], Number]:
        """sum(weight * column), as weights on columns that are not sums, and an offset."""
        weights, offset = defaultdict[int, Number](int), ZERO
        for j, weight in entries:
            if j not in self.sums:
                weights[j] += weight
            elif weight:
                offset += weight * self.sums[j][1]
                for i, c in self.sums[j][0].items():
                    weights[i] += weight * c
        return {j: weight for j, weight in weights.items() if weight}, offset

    def by_sum(self, j: int, sign: Number, targets: Iterable[int]) -> None:
        weights, offset = self.sums[j]
        self._conclude({j: sign} | {i: -sign * c for i, c in weights.items()}, sign * offset, targets)

    def by_link(self, i: int, place: int) -> None:
        """Narrow the link's result (0), its first argument (1) or its second (2)."""
        name, w, a, b, p = self.links[i]
        target, other = (b, a) if place == 2 else (a, b)
        if not place and name == "product":
            found = product(self[a], self[b])
        elif not place and name == "max":
            found = max(self.lower[a], self.lower[b]), max(self.upper[a], self.upper[b])
        elif not place:
            found = curves.span(name, p, ZERO, *self[a])
        elif name == "max":
            found = self.lower[w] if self.upper[other] < self.lower[w] else -INF, self.upper[w]
        elif name != "product":
            found = curves.preimage(name, p, self[a], *self[w])
        elif self.lower[w] <= 0 <= self.upper[w] and self.may_vanish(other):
            return
        else:
            lower, upper = self[other]
            sides = [_quotient(self[w], lower, upper), _quotient(scaled(-ONE, *self[w]), -upper, -lower)]
            found = hull([meet(side, self[target]) for side in sides])
        self.narrow(target if place else w, *found)

    def by_multipliers(
        self, cuts: list[Cut], sums: list[tuple[int, Number]], cleared: list[int], targets: list[int]
    ) -> None:
        """Add up cuts, with multipliers >= 0, and the equations that define sums, with any.

        The cuts on one side of a softplus are replaced by the cut with their mean slope, which is stronger.
        """
        rows = [Inequality(*self._plane(*cut[:4]), cut[4], None) for cut in cuts]
        for j, y in sums:
            weights = {j: ONE} | {i: -c for i, c in self.sums[j][0].items()}
            rows.append(Inequality(weights, self.sums[j][1], y, self.upper[j] - self.lower[j]))
        rows = repaired(rows, cleared, self.__getitem__) if cleared else rows
        total, side = defaultdict[int, Number](int), ZERO
        for weights, constant, y, _ in rows:
            side += y * constant
            for j, weight in weights.items():
                total[j] += y * weight
        pools: dict[tuple[int, Number], tuple[Number, Number]] = {}
        for (i, sign, s, t, _), (_, _, y, _) in zip(cuts, rows, strict=False):
            if y < 0:
                raise Refusal("a cut has a negative multiplier")
            if y and self.links[i].name == "softplus":
                mass, moment = pools.get((i, sign), (ZERO, ZERO))
                pools[i, sign] = mass + y, moment + y * (s + t)
            elif y:
                side += y * self._least(i, sign, s, t)
        side += sum(y * self._least(i, sign, moment / y, ZERO) for (i, sign), (y, moment) in pools.items())
        self._conclude(total, side, targets)

    def may_vanish(self, j: int) -> bool:
        return self.lower[j] <= 0 <= self.upper[j] and not self.nonzero[j]

    def _plane(self, i: int, sign: Number, s: Number, t: Number) -> tuple[dict[int, Number], Number]:
        """The weights and the side of sign * w - s * a - t * b >= 0."""
        _, w, a, b, _ = self.links[i]
        weights, offset = self.flat([(w, sign), (a, -s), (b, -t)])
        return weights, -offset

    def _least(self, i: int, sign: Number, s: Number, t: Number) -> Number:
        """Of sign * w - s * a - t * b, on the link and within the arguments' ranges."""
        name, _, a, b, p = self.links[i]
        if name == "product":  # sign * (a - sign * t) * (b - sign * s) - sign * s * t
            corners = product(self.shifted(a, sign * t), self.shifted(b, sign * s))
            least = scaled(sign, *corners)[0] - sign * s * t
        elif name == "max":  # the maximum is one of its arguments, and at least either
            pairs = (sign - s, -t), (-s, sign - t)
            each = [scaled(c, *self[a])[0] + scaled(d, *self[b])[0] for c, d in pairs]
            least = max(each) if sign > 0 else min(each)
        else:
            least = scaled(sign, *curves.span(name, p, sign * (s + t), *self[a]))[0]
        if least == INF:
            raise Empty
        return least

    def _conclude(self, weights: dict[int, Number], side: Number, targets: Iterable[int]) -> None:
        """From sum(weight * column) >= side: each term is at least the side less the most of the others."""
        tops = {j: c * (self.upper[j] if c > 0 else self.lower[j]) for j, c in weights.items() if c}
        endless = {j for j, top in tops.items() if top == INF}
        if side == -INF or len(endless) > 1:
            return
        side -= sum(top for j, top in tops.items() if j not in endless)
        if side > 0 and not endless:
            raise Empty
        for j in targets:
            if j in tops and endless <= {j}:
                self.narrow(j, *scaled(1 / weights[j], side if endless else side + tops[j], INF))


def _quotient(top: Range, near: Number, far: Number) -> Range:
    """`top` divided by the positive part of [near, far]."""
    if far <= 0:
        return INF, -INF
    return product(top, (1 / far if far < INF else ZERO, 1 / near if near > 0 else INF))
