"""Take a certificate's steps in order, and see that they leave no part of the domain open."""

from __future__ import annotations

from typing import Any

from ggp._verify.algebra import Refusal
from ggp._verify.exact import INF, ONE, Number
from ggp._verify.file import index, number
from ggp._verify.lifting import Lifting
from ggp._verify.ranges import Empty


class Replay:
    """The tree comes depth first. `_waiting` has, for each split above, what its upper part starts from.

    Exact ranges are often narrower than the solver's, so a part may be found empty before its last step.
    """

    def __init__(self, lifting: Lifting) -> None:
        self._lifting, self._ranges = lifting, lifting.ranges
        self._waiting: list[tuple[int, int, Number] | None] = []
        self._empty = self._was_split = self.finished = False
        self.leaves = 0
        self._attempt(lifting.add_variables)

    def take(self, step: Any) -> None:
        if self.finished:
            raise Refusal("the tree has ended already")
        match step:
            case ["leaf"]:
                self._leave()
            case ["split", _, _] if self._empty:
                self._waiting.append(None)
            case ["split", column, value]:
                j, cut = self._column(column), number(value)
                start = cut // 1 + ONE if self._ranges.integer[j] else cut
                self._waiting.append((len(self._ranges.trail), j, start))
                self._was_split = True
                self._attempt(self._ranges.narrow, j, -INF, cut)
            case _ if not self._empty:
                self._attempt(self._derive, step)

    def _attempt(self, action: Any, *arguments: Any) -> None:
        try:
            action(*arguments)
        except Empty:
            self._empty = True

    def _leave(self) -> None:
        self.leaves += 1
        if not self._empty:
            raise Refusal(f"the steps of leaf {self.leaves} do not show that it holds no better point")
        self.finished = not self._waiting
        if self._waiting and (part := self._waiting.pop()):
            length, j, start = part
            self._ranges.undo(length)
            self._empty = False
            self._attempt(self._ranges.narrow, j, start, INF)

    def _derive(self, step: Any) -> None:
        ranges, lifting, column, links = self._ranges, self._lifting, self._column, len(self._ranges.links)
        match step:
            case ["by_link", link, place]:
                ranges.by_link(index(link, links), index(place, 3))
            case ["by_sum", j, sign, [*targets]]:
                ranges.by_sum(self._sum(j), _sign(sign), list(map(column, targets)))
            case ["by_multipliers", [*cuts], [*sums], [*cleared], [*targets]]:
                ranges.by_multipliers(
                    [
                        (index(i, links), _sign(sign), number(s), number(t), number(y))
                        for i, sign, s, t, y in _tuples(cuts, 5)
                    ],
                    [(self._sum(j), number(y)) for j, y in _tuples(sums, 2)],
                    list(map(column, cleared)),
                    list(map(column, targets)),
                )
            case _ if self._was_split:
                raise Refusal("the step is malformed, or belongs before the first split")
            case ["sum", [*entries], offset]:
                lifting.add_sum([(column(j), number(c)) for j, c in _tuples(entries, 2)], number(offset))
            case ["link", str(name), w, a, b, p]:
                lifting.add_link(name, index(w, len(ranges.lower) + 1), column(a), column(b), number(p))
            case ["row", row, j]:
                lifting.apply_row(index(row, len(lifting.algebra.rows)), column(j))
            case ["logs", row, j, shift]:
                lifting.apply_logs(index(row, len(lifting.algebra.rows)), column(j), number(shift))
            case ["identity", j, factor]:
                lifting.apply_identity(column(j), None if factor is None else column(factor))
            case ["factors", j, a, s, b, t]:
                lifting.apply_factors(column(j), column(a), number(s), column(b), number(t))
            case _:
                raise Refusal("the step is malformed")

    def _column(self, value: Any) -> int:
        return index(value, len(self._ranges.lower))

    def _sum(self, value: Any) -> int:
        if self._column(value) not in self._ranges.sums:
            raise Refusal(f"column {value} is not a sum")
        return int(value)


def _sign(value: Any) -> Number:
    if value not in (1, -1):
        raise Refusal("a sign is neither 1 nor -1")
    return number(value)


def _tuples(values: list[Any], length: int) -> list[Any]:
    if not all(type(value) is list and len(value) == length for value in values):
        raise Refusal("the step is malformed")
    return values
