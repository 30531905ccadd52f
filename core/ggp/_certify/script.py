"""The lifting as a certificate states it. Each step is also taken on the checker's own `Lifting`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from ggp._model.problem import Problem
from ggp._verify.algebra import Key, Terms, key
from ggp._verify.exact import ONE, ZERO, Number
from ggp._verify.lifting import Lifting

Entries: TypeAlias = list[tuple[int, Number]]


def written(value: Number) -> int | float | str:
    """A rational as the file holds it, exactly."""
    top, bottom = value.numerator, value.denominator
    if top.bit_length() <= 53 and bottom.bit_length() < 1000 and bottom.bit_count() == 1:
        return int(top) if bottom == 1 else int(top) / int(bottom)
    return str(value)


class Script:
    """`known` has the first column of each meaning. `rows` are the columns that the problem gives a range.

    Any method may raise `Empty`: the steps so far then prove that the problem is infeasible.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.lifting = problem, Lifting(problem)
        self.algebra, self.ranges = self.lifting.algebra, self.lifting.ranges
        self.steps: list[list[Any]] = []
        self.rows: dict[int, None] = {}
        self.known: dict[Key, int] = {
            atom.key: j for j, atom in enumerate(self.algebra.atoms[: len(problem.variables)])
        }
        self._links: dict[object, int] = {}

    def forget(self) -> None:
        """Have later steps make columns of their own."""
        self.known, self._links, self.rows = {}, {}, {}

    def sum(self, entries: Iterable[tuple[int, Number]], offset: Number = ZERO, *, own: bool = False) -> int:
        """The column offset + sum(weight * column). With `own`, a new one that nothing else shares."""
        entries, column = list(entries), len(self.lifting.meanings)
        terms = self.lifting.summed(entries, offset)
        if not own and (known := self.known.setdefault(key(terms), column)) < column:
            return known
        self._add_sum(entries, offset, terms)
        return column

    def _add_sum(self, entries: Entries, offset: Number, terms: Terms) -> None:
        self.steps.append(["sum", [[j, written(c)] for j, c in entries], written(offset)])
        self.lifting.add_sum(entries, offset, terms)

    def link(self, name: str, a: int, b: int | None = None, p: Number = ZERO) -> int:
        """The column name(a, b), which is made if there is none with that meaning."""
        return self._link(name, a, a if b is None else b, p, may_add=True)

    def relate(self, name: str, a: int, b: int | None = None, p: Number = ZERO) -> bool:
        """Add a link whose result has a column already. False if it has none, or the link is there."""
        count = len(self.steps)
        self._link(name, a, a if b is None else b, p, may_add=False)
        return len(self.steps) > count

    def _link(self, name: str, a: int, b: int, p: Number, *, may_add: bool) -> int:
        a, b = sorted((a, b)) if name in ("product", "max") else (a, b)
        if (w := self._links.get((name, a, b, p))) is None:
            own = key(terms := self.lifting.meaning(name, a, b, p))
            if not (may_add or own in self.known):
                return -1
            w = self._links[name, a, b, p] = self.known.setdefault(own, len(self.lifting.meanings))
            if w != a and (w != b or name == "softplus"):
                self.steps.append(["link", name, w, a, b, written(p)])
                self.lifting.add_link(name, w, a, b, p, terms)
        return w

    def row(self, row: int, column: int) -> None:
        self.steps.append(["row", row, column])
        self.rows[column] = None
        self.lifting.apply_row(row, column)

    def logs(self, row: int, column: int, shift: Number) -> None:
        self.steps.append(["logs", row, column, written(shift)])
        self.rows[column] = None
        self.lifting.apply_logs(row, column, shift)

    def identity(self, entries: Entries, offset: Number = ZERO, factor: int | None = None) -> None:
        """Add the row offset + sum(weight * column) = 0, if multiplying out shows it."""
        algebra, meanings = self.algebra, self.lifting.meanings
        terms, column = self.lifting.summed(entries, offset), len(meanings)
        if self.ranges.flat(entries)[0] and not algebra.expanded(
            terms, {(): ONE} if factor is None else meanings[factor]
        ):
            self._add_sum(entries, offset, terms)
            self.steps.append(["identity", column, factor])
            self.rows[column] = None
            self.ranges.narrow(column, ZERO, ZERO)

    def factors(self, a: int, s: Number, b: int, t: Number, lift: Callable[[Terms], int]) -> None:
        """Add the row that the ranges of a and b give (a - s) * (b - t). `lift` makes a column of terms."""
        terms = self.lifting.factored(a, s, b, t)
        if self.lifting.meanings[column := lift(terms)] == terms:
            self.steps.append(["factors", column, a, written(s), b, written(t)])
            self.rows[column] = None
            self.lifting.apply_factors(column, a, s, b, t, terms)

    def narrow(self, step: list[Any]) -> None:
        """Take a step of propagation."""
        self.steps.append(step)
        if step[0] == "by_sum":
            self.ranges.by_sum(step[1], step[2] * ONE, step[3])
        else:
            self.ranges.by_link(*step[1:])

    def is_positive(self, column: int) -> bool:
        return bool(self.ranges.lower[column] >= 0 and not self.ranges.may_vanish(column))
