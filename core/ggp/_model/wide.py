"""Products and powers whose factors, such as x ** -36 and y ** 39, may each be beyond a float's range."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from ggp._model.expression import Call, Expression, Power, Product, Sum

TINY, HUGE = 1e-250, 1e250  # between these a float has all its digits, and room for its slope and its error
MOST_EXPONENT = 1e6
UNIT = 2.5e-16  # the rounding of one operation


def flushed(partial: float) -> float:
    """A partial product that has lost digits becomes zero, so that `Wides` works the whole one out again."""
    return 0.0 if -1e-305 < partial < 1e-305 else partial


class Wide(NamedTuple):
    """mantissa * 2 ** twos. `reach` and `noise` are those of a `Reading`, but relative to the value."""

    mantissa: float
    twos: int
    reach: float = 0.0
    noise: float = 0.0

    @classmethod
    def of(cls, value: float, reach: float = 0.0, noise: float = 0.0) -> Wide:
        size = abs(value) or 1.0
        return cls(*math.frexp(value), reach / size, noise / size)

    @property
    def value(self) -> float:
        """The nearest float, or NaN if it is too large for one."""
        return math.ldexp(self.mantissa, self.twos) if self.twos <= 1024 else math.nan

    @property
    def log(self) -> float:
        """Of its size."""
        return math.log(abs(self.mantissa)) + self.twos * math.log(2.0)

    def times(self, other: Wide) -> Wide:
        mantissa, twos = math.frexp(self.mantissa * other.mantissa)
        noise = self.noise + other.noise + self.noise * other.noise + UNIT
        return Wide(mantissa, self.twos + other.twos + twos, self.reach + other.reach, noise)

    def raised(self, p: float) -> Wide:
        """Raises `ValueError` outside the power's domain, and `OverflowError` past `MOST_EXPONENT`."""
        if abs(p) > MOST_EXPONENT or abs(self.twos) > 1e9:
            raise OverflowError
        if abs(p) > 1000:  # the mantissa's power might not be a float
            half = self._replace(mantissa=abs(self.mantissa)).raised(p / 2)
            return half.times(
                half._replace(mantissa=half.mantissa * math.pow(math.copysign(1, self.mantissa), p))
            )
        whole, part = divmod(self.twos * Fraction(p), 1)
        mantissa, twos = math.frexp(math.pow(self.mantissa, p) * 2.0 ** float(part))
        return Wide(mantissa, whole + twos, abs(p) * self.reach, abs(p) * self.noise + 3 * UNIT)


class Wides(dict[int, Wide]):
    """By id, the products, powers and multiples that a float cannot hold, or that have such a factor.

    `plain` gives any other node.
    """

    def __init__(self, plain: Callable[[Expression], Wide]) -> None:
        self._plain = plain

    def reaches(self, node: Expression) -> bool:
        return any(id(arg) in self for arg in node.args)

    def note(self, node: Expression, value: float) -> Wide | None:
        """The node's true value, unless that is `value`, which floats gave."""
        multiple = isinstance(node, Sum) and len(node.args) == 1 and not node.constant
        if not (multiple or isinstance(node, Product | Power)):
            return None
        if TINY < abs(value) < HUGE and not self.reaches(node):
            return None
        factors = [Wide.of(node.coefficients[0])] if isinstance(node, Sum) else []
        for arg in node.args:
            factors.append(self.get(id(arg)) or self._plain(arg))
            if not (0.0 < abs(factors[-1].mantissa) < 1.0 and factors[0].mantissa and factors[-1].noise < 1):
                return None
        try:
            found = (
                factors[0].raised(node.exponent) if isinstance(node, Power) else reduce(Wide.times, factors)
            )
        except (ValueError, OverflowError):
            return None
        self[id(node)] = found
        return found

    def logged(self, node: Expression) -> Wide | None:
        """The argument, if the node is the logarithm of a positive one of these."""
        wide = self.get(id(node.args[0])) if isinstance(node, Call) and node.function == "log" else None
        return wide if wide and wide.mantissa > 0 else None

    def term(self, coefficient: float, arg: Expression) -> Wide:
        return Wide.of(coefficient).times(self[id(arg)]) if coefficient else Wide(0.0, 0)
