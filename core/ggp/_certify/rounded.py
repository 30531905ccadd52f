"""A script's columns as a form in doubles, for the kernel, and the way back to the script's numbering."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ggp._certify.script import Script
from ggp._form.form import BRANCHABLE, CURVED, INTEGER, LOGGED, NONZERO, Builder, Op
from ggp._kernel.box import Box
from ggp._kernel.transcript import Transcript
from ggp._subsolvers.protocols import Vector
from ggp._verify.algebra import Refusal
from ggp._verify.exact import Number

LARGEST = 1e150  # of a coefficient that the kernel can multiply by
LOG_MARGIN = 1e-12  # covers the rounding of a logarithm and of its inverse
OPS = {
    "product": Op.PRODUCT,
    "max": Op.MAXIMUM,
    "power": Op.POWER,
    "exp": Op.EXP,
    "log": Op.LOG,
    "abs": Op.ABS,
    "softplus": Op.SOFTPLUS,
    "xlogx": Op.XLOGX,
    "sin": Op.SIN,
    "cos": Op.COS,
}


class Rounded:
    """The form has the `unknowns`, the links from `first_link` on, and the sums that those and the rows need.

    A column that is a number, such as log 3, is folded into the sums. With `ratios`, the unknowns are
    logarithms, and only those columns are split. With a `log_sign`, the objective is log_sign *
    log(log_sign * f) for the problem's f.
    """

    def __init__(
        self,
        script: Script,
        objective: int,
        unknowns: Sequence[int],
        first_link: int = 0,
        ratios: Collection[int] | None = None,
        log_sign: float = 0.0,
    ) -> None:
        self.script, self.log_sign, self.logarithmic = script, log_sign, ratios is not None
        ranges = self._ranges = script.ranges
        self._numbers = _numbers(script)
        links = [(i, link) for i, link in enumerate(ranges.links) if i >= first_link]
        links = [(i, link) for i, link in links if link.w not in self._numbers]
        used = [*(j for _, link in links for j in (link.a, link.b)), *script.rows]
        self._fixed = [j for j in dict.fromkeys(used) if j in self._numbers and j not in ranges.sums]
        self._places = {j: place for place, j in enumerate([*unknowns, *self._fixed])}
        builder = self._builder = Builder(len(self._places))
        self._links = []
        for i, (name, w, a, b, p) in links:
            op, first, second, exponent = OPS[name], self._column(a), self._column(b), _float(p)
            count = len(builder.links)
            if w in self._places or w in ranges.sums:
                builder.relate(self._column(w), op, first, second, exponent)
            else:
                while len(builder.links) == count:  # the builder shares links that doubles cannot tell apart
                    self._places[w] = builder.apply(op, first, second, exponent)
                    exponent = math.nextafter(exponent, math.inf)
            self._links += [(i, first > second)] * (len(builder.links) - count)
            builder.flags[first] |= LOGGED * (name == "log")
        for j in [*script.rows, objective]:
            self._column(j)
        for j, place in self._places.items():
            builder.limit(place, _below(ranges.lower[j]), -_below(-ranges.upper[j]), stated=j in script.rows)
            builder.flags[place] &= LOGGED
            builder.flags[place] |= INTEGER * ranges.integer[j] | NONZERO * ranges.nonzero[j]
        if ratios is None:
            builder.mark_curved()
        for j in self._places.keys() & (ratios or ()):
            builder.flags[self._places[j]] |= BRANCHABLE | CURVED
        self.form = builder.freeze(self._places[objective])
        self.positions = {j: self.form.position[place] for j, place in self._places.items()}
        self._columns = sorted(self.positions, key=self.positions.__getitem__)

    def _column(self, j: int) -> int:
        if j not in self._places:
            weights, offset = self._ranges.sums[j]
            offset += sum(c * self._ranges.lower[i] for i, c in weights.items() if i in self._numbers)
            entries = [(self._places[i], _float(c)) for i, c in weights.items() if i not in self._numbers]
            self._places[j] = self._builder.sum(entries, _float(offset), own=True)
        return self._places[j]

    def column(self, position: int) -> int:
        """The script's number for a column of the form."""
        return self._columns[position]

    def transcript(self, facts: int) -> Transcript:
        """For a journal on this form that has so many facts."""
        return Transcript(facts, self._columns, self._links)

    def box(self, *watch: Any) -> Box:
        box = Box(self.form.graph, *watch)
        box.reset(self.form.lower, self.form.upper)
        return box

    def unknowns(self, point: Vector) -> Vector:
        values = np.log(np.maximum(point, 1e-300)) if self.logarithmic else point
        return np.concatenate([values, [float(self._ranges.lower[j]) for j in self._fixed]])

    def level(self, value: float) -> float:
        """At least what the form's objective is where the problem's minimised objective is `value`."""
        sign = self.log_sign
        if not sign:
            return value
        return sign * math.log(sign * value) + LOG_MARGIN if sign * value > 0 else -sign * math.inf

    def value(self, level: float) -> float:
        """A minimised objective that is below those at `level`."""
        sign = self.log_sign
        if not sign:
            return level - 1e-12 * abs(level) - 1e-90
        if sign * level > 690:
            return 1e299 if sign > 0 else -math.inf
        return sign * math.exp(sign * (level - LOG_MARGIN))


def _numbers(script: Script) -> set[int]:
    """The columns that depend on no variable, and whose value is known."""
    ranges, found = script.ranges, set[int]()
    arguments = {link.w: (link.a, link.b) for link in reversed(ranges.links)}
    for j in range(len(script.problem.variables), len(ranges.lower)):
        parts = ranges.sums[j][0] if j in ranges.sums else arguments[j]
        if found.issuperset(parts) and ranges.upper[j] - ranges.lower[j] <= 1e-20 * min(
            abs(ranges.lower[j]), 1e300
        ):
            found.add(j)
    return found


def _float(value: Number) -> float:
    if value and not 1e-290 < abs(value) < LARGEST:
        raise Refusal("a coefficient is too large or too small for a certificate's search: rescale the model")
    return float(value)


def _below(end: Number) -> float:
    near = float(min(end, LARGEST)) if end > -LARGEST else -math.inf
    return near if near <= end else math.nextafter(near, -math.inf)
