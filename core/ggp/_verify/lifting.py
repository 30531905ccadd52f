"""The columns that a certificate defines, their meanings, and what the problem says of their ranges."""

from __future__ import annotations

from ggp._model.problem import Problem
from ggp._verify import curves
from ggp._verify.algebra import Algebra, Refusal, Terms, constant, key, short
from ggp._verify.exact import INF, ONE, ZERO, Number, product, scaled
from ggp._verify.ranges import Link, Ranges


class Lifting:
    """At every feasible point, column j has the value `meanings[j]`. The first columns are the variables.

    Only points whose minimised objective is at most `cutoff` count. The methods are for the root alone.
    Only the writer passes `terms`, to save working them out twice.
    """

    def __init__(self, problem: Problem, cutoff: Number = INF) -> None:
        self.algebra, self.ranges = Algebra(problem), Ranges()
        self.algebra.rows[0] = self.algebra.rows[0][0], -INF, cutoff
        self.meanings: list[Terms] = []
        self._integers = [v.integer for v in problem.variables]

    def add_variables(self) -> None:
        for j, integer in enumerate(self._integers):
            self.ranges.narrow(self._column(self.algebra.single(j), integer), *self.algebra.box[j])

    def summed(self, entries: list[tuple[int, Number]], offset: Number) -> Terms:
        return self.algebra.add([(c, self.meanings[j]) for j, c in entries], constant(offset))

    def add_sum(self, entries: list[tuple[int, Number]], offset: Number, terms: Terms | None = None) -> None:
        ranges, terms = self.ranges, self.summed(entries, offset) if terms is None else terms
        weights, shift = ranges.flat(entries)
        lower = upper = offset = short(offset + shift)
        whole = offset.denominator == 1
        for j, c in weights.items():
            least, most = scaled(short(c), ranges.lower[j], ranges.upper[j])
            lower, upper = lower + least, upper + most
            whole = whole and ranges.integer[j] and c.denominator == 1
        ranges.sums[column := self._column(terms, whole)] = weights, offset
        ranges.narrow(column, lower, upper)

    def meaning(self, name: str, a: int, b: int, p: Number) -> Terms:
        """Of name(a, b), which must be defined at every feasible point.

        For softplus(a) = log(exp(b) + exp(b + a)) - b, column b only chooses the way to write it.
        """
        algebra, first, second = self.algebra, self.meanings[a], self.meanings[b]
        logged = name in ("log", "xlogx")
        if (logged or (name == "power" and p.denominator > 1)) and self.ranges.lower[a] < 0:
            raise Refusal(f"column {a} is not known to be nonnegative")
        if (logged or (name == "power" and p < 0)) and self.ranges.may_vanish(a):
            raise Refusal(f"column {a} is not known to differ from zero")
        if name == "product":
            return algebra.product([first, second])
        if name == "power" and p:
            return algebra.power(first, p)
        if name == "xlogx":
            return algebra.product([first, algebra.call("log", first)])
        if name == "softplus":
            logs = second, algebra.add([(ONE, first), (ONE, second)])
            total = algebra.add((ONE, algebra.call("exp", log)) for log in logs)
            return algebra.add([(ONE, algebra.call("log", total)), (-ONE, second)])
        if name in ("max", "exp", "log", "abs", "sin", "cos"):
            return algebra.call(name, *([first, second] if name == "max" else [first]))
        raise Refusal("there is no such link")

    def add_link(self, name: str, w: int, a: int, b: int, p: Number, terms: Terms | None = None) -> None:
        """w is the next column, or one that has this meaning already."""
        ranges, terms = self.ranges, self.meaning(name, a, b, p) if terms is None else terms
        b = b if name in ("product", "max") else a
        if w == len(self.meanings):
            whole = name in ("product", "max", "abs") or (name == "power" and p > 0 and p.denominator == 1)
            self._column(terms, whole and ranges.integer[a] and ranges.integer[b])
        elif terms != self.meanings[w]:
            raise Refusal(f"column {w} is not the result of this link")
        ranges.links.append(Link(name, w, a, b, p if name == "power" else ZERO))
        ranges.by_link(len(ranges.links) - 1, 0)

    def apply_row(self, row: int, column: int) -> None:
        terms, lower, upper = self.algebra.rows[row]
        if terms != self.meanings[column]:
            raise Refusal(f"column {column} is not row {row} of the problem")
        self.ranges.narrow(column, lower, upper)

    def apply_logs(self, row: int, column: int, shift: Number) -> None:
        """With row - shift = P - Q for positive P and Q, the column is log P - log Q. One may be missing."""
        algebra = self.algebra
        terms, lower, upper = algebra.rows[row]
        terms, lower, upper = algebra.add([(ONE, terms)], constant(-shift)), lower - shift, upper - shift
        sides = {
            way: part
            for way in (ONE, -ONE)
            if (part := {m: way * c for m, c in terms.items() if way * c > 0})
        }
        if not sides or not all(algebra.is_nonnegative(s) and algebra.is_nonzero(s) for s in sides.values()):
            raise Refusal(f"row {row} is not a difference of positive sums")
        if algebra.add((way, algebra.call("log", s)) for way, s in sides.items()) != self.meanings[column]:
            raise Refusal(f"column {column} is not the logarithmic form of row {row} of the problem")
        if len(sides) == 2:
            self.ranges.narrow(column, ZERO if lower >= 0 else -INF, ZERO if upper <= 0 else INF)
        else:
            (way,) = sides
            self.ranges.narrow(
                column, *scaled(way, *curves.span("log", ZERO, ZERO, *scaled(way, lower, upper)))
            )

    def apply_identity(self, column: int, factor: int | None) -> None:
        """The column is zero if it multiplies out to nothing, alone or times a column that is not zero."""
        if factor is not None and self.ranges.may_vanish(factor):
            raise Refusal(f"column {factor} is not known to differ from zero")
        if self.algebra.expanded(
            self.meanings[column], {(): ONE} if factor is None else self.meanings[factor]
        ):
            raise Refusal(f"column {column} is not identically zero")
        self.ranges.narrow(column, ZERO, ZERO)

    def factored(self, a: int, s: Number, b: int, t: Number) -> Terms:
        """(a - s) * (b - t), multiplied out term by term."""
        add, pairs = self.algebra.add, ((a, s), (b, t))
        return self.algebra.spread(*(add([(ONE, self.meanings[j])], constant(-c)) for j, c in pairs))

    def apply_factors(self, w: int, a: int, s: Number, b: int, t: Number, terms: Terms | None = None) -> None:
        if (self.factored(a, s, b, t) if terms is None else terms) != self.meanings[w]:
            raise Refusal(f"column {w} is not the product of these factors")
        self.ranges.narrow(w, *product(self.ranges.shifted(a, s), self.ranges.shifted(b, t)))

    def _column(self, terms: Terms, integer: bool) -> int:
        algebra, ranges, own = self.algebra, self.ranges, key(terms)
        self.meanings.append(terms)
        ranges.lower.append(ZERO if own in algebra.nonnegative or algebra.is_nonnegative(terms) else -INF)
        ranges.upper.append(INF)
        ranges.integer.append(integer)
        ranges.nonzero.append(own in algebra.nonzero or algebra.is_nonzero(terms))
        return len(self.meanings) - 1
