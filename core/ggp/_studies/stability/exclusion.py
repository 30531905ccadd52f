"""Zero exclusion by Bernstein coefficients.

On a box, a pair of polynomials (R, I) takes its values in the convex hull of its pairs of Bernstein
coefficients. So it has no zero there if some direction (c, s) has c R_k + s I_k > 0 for every pair k.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ggp._intervals.arithmetic import EPS, TINY, Array, Interval
from ggp._intervals.bernstein import control_points, directions, turning
from ggp._model.errors import ModelError
from ggp._studies.stability.family import Polynomial, to_float

MAX_ENTRIES = 1_000_000


class Pair:
    """Two polynomials in the symbols and in one more variable, the last, each given by its powers of that."""

    def __init__(self, real: Sequence[Polynomial], imaginary: Sequence[Polynomial], symbols: int) -> None:
        terms = [
            (part, Counter(monomial + (symbols,) * power), factor)
            for part, polynomials in enumerate((real, imaginary))
            for power, polynomial in enumerate(polynomials)
            for monomial, factor in polynomial.items()
        ]
        self.axes = sorted({axis for _, powers, _ in terms for axis in powers})
        self._degrees = [max(powers[axis] for _, powers, _ in terms) for axis in self.axes]
        self.entries = math.prod(degree + 1 for degree in self._degrees)
        if self.entries > MAX_ENTRIES:
            raise ModelError(
                f"the Bernstein form has {self.entries} coefficients, and the limit is {MAX_ENTRIES}: "
                "fix some parameters (minus = plus = 0), or merge those that only appear together"
            )
        self._tensor = np.zeros([2, *(degree + 1 for degree in self._degrees)])
        for part, powers, factor in terms:
            self._tensor[(part, *(powers[axis] for axis in self.axes))] = to_float(factor)

    def control_points(self, boxes: Interval) -> tuple[Array, Array]:
        """Bernstein coefficients by box, part and index, and a bound on the rounding error of each.

        The error of a sum of products is at most (operations on one path) * EPS * (the sum of their sizes).
        """
        points, sizes = control_points(np.stack([self._tensor, np.abs(self._tensor)]), boxes[:, self.axes])
        underflow = np.full(len(points), TINY * self.entries * max(1.0, np.abs(self._tensor).max()))
        for axis, degree in zip(self.axes, self._degrees, strict=True):
            underflow *= np.maximum(boxes[:, axis].size, 1.0) ** degree
        return points, sizes * (EPS * (8 + sum(4 * d + 8 for d in self._degrees))) + underflow[:, None, None]

    def examine(self, boxes: Interval) -> tuple[Array, Array]:
        """Which boxes provably hold no zero; and, for the others, how much each variable is to blame."""
        points, errors = self.control_points(boxes)
        unit, scale = directions(points)
        # If a half-plane holds all the points, it holds their mean too, and angles from it do not wrap.
        x, y = unit.mean(axis=2, keepdims=True).transpose(1, 0, 2)
        angles = np.arctan2(unit[:, 1] * x - unit[:, 0] * y, unit[:, 0] * x + unit[:, 1] * y)
        best = np.arctan2(y, x)[:, 0] + 0.5 * (angles.min(axis=1) + angles.max(axis=1))
        direction = np.stack([np.cos(best), np.sin(best)], axis=1)[:, None] / scale.mT
        excluded = (direction @ points > np.abs(direction) @ errors + TINY).all(axis=(1, 2))
        blame, left = np.zeros(boxes.lo.shape), np.flatnonzero(~excluded)
        blame[left[:, None], self.axes] = turning(
            points[left], unit[left], scale[left], self._tensor.shape[1:]
        )
        return excluded, blame


def crossing_pairs(coefficients: Sequence[Polynomial], symbols: int, frequency: Fraction) -> list[Pair]:
    """Four pairs, one of which vanishes wherever the polynomial has an imaginary root or loses degree.

    They are the constant coefficient, the leading one, and (R, I) with p(jw) = R + jw I, both as polynomials
    in u = (w / frequency)^2 and in 1/u. With the last variable in [0, 1], that covers every w.
    """
    rising = [
        {monomial: factor * (-(frequency**2)) ** (k // 2) for monomial, factor in polynomial.items()}
        for k, polynomial in enumerate(coefficients[::-1])
    ]
    even, odd = rising[0::2], rising[1::2]
    parts = [(rising[:1], []), (rising[-1:], []), (even, odd), (even[::-1], odd[::-1])]
    return [Pair(real, imaginary, symbols) for real, imaginary in parts]
