"""One stage, seen as its cost f against y = log|g|. The slope of that curve is h = f' g / g'."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ggp._intervals.arithmetic import EPS, WHOLE, Array, Interval, where
from ggp._intervals.extension import Extension
from ggp._model.display import printable
from ggp._model.errors import ModelError
from ggp._model.expression import Expression, Variable, as_expression, postorder
from ggp._model.problem import Problem
from ggp._studies.sequential.polyline import Polyline, ragged

MAX_DOUBTFUL = 20_000  # cells on which the assumptions are still to be proved
CRITICAL_WIDTH = 1e-6  # of the variable's range


class Shape(NamedTuple):
    f: Interval
    g: Interval
    y: Interval
    rate: Interval  # dy/dx
    h: Interval
    bend: Interval  # dh/dy
    defined: Array


class Stage:
    """`knots` cuts the variable's range into cells, in order of rising y."""

    def __init__(self, pair: Any, index: int) -> None:
        self._name = f"stages[{index}]"
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise ModelError(f"{self._name} must be a pair (f, g) of expressions in one variable")
        f, g = map(as_expression, pair)
        variables = Problem(subject_to=[(e >= 0).named(self._name) for e in (f, g)]).variables
        if len(variables) != 1:
            raise ModelError(f"{self._name} must depend on exactly one variable, but has {list(variables)}")
        self.variable: Variable = variables[0]
        lower, upper = self.variable.interval
        if self.variable.integer or not -math.inf < lower <= upper < math.inf:
            raise ModelError(
                f"variable {self.variable.name!r} must be continuous, with finite bounds in order"
            )
        if self.variable.positive and lower == 0:
            raise ModelError(
                f"variable {self.variable.name!r} needs a closed range: give a lower bound above 0"
            )
        self.formula = (lower, upper, _formula(f), _formula(g))  # equal for interchangeable stages
        self.fixed = lower == upper
        self._enclose = Extension([f, g], variables)
        self.knots = np.array([lower, upper]) if self.fixed else np.unique(np.linspace(lower, upper, 17))
        self._check_assumptions()
        self.critical = np.empty((0, 2)) if self.fixed else self._critical_points()
        if not self.fixed:
            self.knots = np.union1d(self.knots, self.critical)
            if self.shape(self.knots[:1]).rate.hi[0] < 0:
                self.knots = self.knots[::-1]
        self.ends = self.shape(self.knots[[0, -1]])
        self._measure()

    def shape(self, a: Array, b: Array | None = None) -> Shape:
        """Enclosures at the points `a`, or on the cells between `a` and `b`."""
        b = a if b is None else b
        ranges = self._enclose(Interval(np.minimum(a, b), np.maximum(a, b))[:, None], order=2)
        f, g = ranges.value[:, 0], ranges.value[:, 1]
        df, ddf, ddg = ranges.first[:, 0, 0], ranges.second[:, 0, 0], ranges.second[:, 1, 0]
        rate = ranges.first[:, 1, 0] / g
        h = df / rate
        bend = (ddf - h * ddg / g) / rate.power(2) + h
        return Shape(f, g, g.abs().log(), rate, h, where(rate.holds_zero, WHOLE, bend), ranges.defined)

    def bound(self, sign: int, grid: float) -> Polyline:
        """A polyline below the curve (sign 1) or above it (sign -1), to within its `error`.

        On a cell the curve lies above the line from its left end with the least h, and above the line to its
        right end with the greatest. Where h falls the curve is concave, and its chord is the better bound.
        """
        y, f = self._snapped(grid), self._points.f.scaled(sign)
        h, width = self._slopes.scaled(sign), np.diff(y)
        chord = np.clip(np.nan_to_num(np.diff(f.middle) / width), h.lo, h.hi)
        concave = self._bend.scaled(sign).hi <= 0
        first, second = np.where(concave, chord, h.lo), np.where(concave, chord, h.hi)
        fraction = np.clip(np.nan_to_num((second - chord) / (second - first)), 0, 1)
        apex = y[:-1] + np.round(fraction * width / grid) * grid
        knots = np.append(np.column_stack([y[:-1], apex]), y[-1])
        line = Polyline(knots, sign * np.column_stack([first, second]).ravel(), sign * f.middle[0])
        drift = (f - Interval.point(sign * line(y))).size.max()
        line.error += float(drift) + line.rounding + 4 * self.steepest * self.misplacement(grid)
        return line

    def level(self, sign: int, grid: float) -> Polyline:
        """The same as a constant, which is crude but takes no time to combine with other stages."""
        line = self.bound(sign, grid)
        level = Polyline(line.knots[[0, -1]], np.zeros(1), sign * (sign * line.values).min())
        level.error += line.error
        return level

    def misplacement(self, grid: float) -> float:
        """How far at most a knot of the polylines is from its true y."""
        return float((self._points.y - Interval.point(self._snapped(grid))).size.max())

    def refine(self, y: Array, excess: Array, grid: float) -> bool:
        """Split the cells that hold `y`, where the bounds are `excess` times too far apart, if any can be."""
        cells = np.clip(np.searchsorted(self._snapped(grid), y) - 1, 0, len(self.knots) - 2)
        worst = np.zeros(len(self.knots) - 1)
        np.maximum.at(worst, cells, excess)
        # The gap of a cell falls with the square of its width.
        parts = np.where(worst > 1, np.clip(np.ceil(1.2 * np.sqrt(worst)), 2, 16), 1).astype(int)
        parts[np.diff(self._snapped(grid)) < 1e3 * grid] = 1
        if (parts == 1).all():
            return False
        cell, k = ragged(np.zeros_like(parts), parts)
        self.knots = np.append(self.knots[cell] + np.diff(self.knots)[cell] * k / parts[cell], self.knots[-1])
        self._measure()
        return True

    def position(self, y: Array) -> Array:
        """The x at which log|g| = y, by Newton's method kept within a shrinking bracket."""
        known = self._points.y.middle
        cell = np.clip(np.searchsorted(known, y) - 1, 0, len(known) - 2)
        a, b, x = self.knots[cell], self.knots[cell + 1], np.interp(y, known, self.knots)
        noise = 8 * (self._points.y.width.max() + EPS * np.abs(known).max())
        for end in (0, -1):
            x = np.where(np.abs(y - known[end]) <= 8 * noise, self.knots[end], x)
        settled = (x == self.knots[0]) | (x == self.knots[-1])
        for _ in range(60):
            shape = self.shape(x)
            miss = shape.y.middle - y
            settled |= np.abs(miss) <= noise
            if settled.all():
                break
            a, b = np.where(miss < 0, x, a), np.where(miss < 0, b, x)
            step = x - miss / shape.rate.middle
            x = np.where(settled, x, np.where((step - a) * (step - b) <= 0, step, 0.5 * (a + b)))
        return x

    def _snapped(self, grid: float) -> Array:
        y = np.maximum.accumulate(np.round(self._points.y.middle / grid) * grid)
        y[-1] = max(y[-1], y[0] + grid)
        return y

    def _measure(self) -> None:
        n = len(self.knots)
        both = self.shape(np.append(self.knots, self.knots[:-1]), np.append(self.knots, self.knots[1:]))
        self._points = Shape(*(part[:n] for part in both))  # type: ignore[arg-type]
        self._bend, h = both.bend[n:], both.h[n:]
        # Between critical points h is monotone, so its range is that of the cell's ends.
        monotone = (self._bend.lo >= 0) | (self._bend.hi <= 0)
        self._slopes = where(monotone, h & (both.h[: n - 1] | both.h[1:n]), h)
        if self.fixed:
            self._slopes = self._bend = Interval.point([0.0])
        self.steepest = float(self._slopes.size.max())

    def _check_assumptions(self) -> None:
        """Halve cells until f and g are differentiable on each, and neither g nor g' can vanish."""
        a, b = self.knots[:-1], self.knots[1:]
        for _ in range(200):
            shape = self.shape(a, b)
            faults = {
                "f or g is undefined or infinite": ~(shape.defined & shape.f.finite & shape.g.finite),
                "g vanishes": shape.g.holds_zero,
                "g is not strictly monotone, or its slope is 0": shape.rate.holds_zero & (not self.fixed),
                "f or g has an infinite slope": ~(shape.h.finite & shape.rate.finite) & (not self.fixed),
            }
            bad = np.logical_or.reduce(list(faults.values()))
            if not bad.any():
                return
            fault, place = next((text, a[mask][0]) for text, mask in faults.items() if mask.any())
            a, b = a[bad], b[bad]
            middle = 0.5 * a + 0.5 * b
            if len(a) > MAX_DOUBTFUL or ((middle == a) | (middle == b)).any():
                break
            self.knots = np.union1d(self.knots, middle)
            a, b = np.append(a, middle), np.append(middle, b)
        raise ModelError(
            f"in {self._name}, {fault} at or near {printable(self.variable.name)} = {place:.6g}: "
            "narrow the bounds to leave that point out, or use ggp.solve for each value of C"
        )

    def _critical_points(self) -> Array:
        """Disjoint intervals of x, one a row, outside which h is strictly monotone."""
        a, b = self.knots[:-1], self.knots[1:]
        smallest = CRITICAL_WIDTH * (b[-1] - a[0])
        while True:
            doubtful = self.shape(a, b).bend.holds_zero
            a, b = a[doubtful], b[doubtful]
            if not len(a):
                return np.empty((0, 2))
            if len(a) > 1000 or (b - a).max() <= max(smallest, 64 * EPS * np.abs(b).max()):
                apart = a[1:] > b[:-1]
                return np.column_stack([a[np.append(True, apart)], b[np.append(apart, True)]])
            edges = np.linspace(a, b, 9, axis=1)
            a, b = edges[:, :-1].ravel(), edges[:, 1:].ravel()


def _formula(expression: Expression) -> tuple[Any, ...]:
    """An expression in one variable, without the variable's identity."""
    nodes = list(postorder([expression]))
    place = {id(node): k for k, node in enumerate(nodes)}
    data = ("value", "coefficients", "constant", "exponent", "function")
    return tuple(
        (*(getattr(node, name, None) for name in data), *(place[id(arg)] for arg in node.args))
        for node in nodes
    )
