"""The entry point for a sequential process, and the curve it returns."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import reduce
from operator import mul
from typing import Any, NoReturn

import numpy as np

from ggp._intervals.arithmetic import Array
from ggp._model.errors import ModelError
from ggp._model.expression import Operand, Variable
from ggp._studies.limits import Limits, Stopped, checked_option, running
from ggp._studies.sequential.envelope import envelopes
from ggp._studies.sequential.plot import plot_curve
from ggp._studies.sequential.stage import Stage

END_TOLERANCE = 1e-7  # a C this close outside the range, relatively, is read as its end


class OptimumCurve:
    """The optimum v(C), between two proved envelopes that are at most `gap` apart on all of `range`.

    `critical_points` maps each variable to intervals outside which its h is strictly monotone.
    """

    def __init__(self, stages: list[Stage], tolerance: float, limits: Limits) -> None:
        self._stages = stages
        self.variables = tuple(stage.variable for stage in stages)
        self.critical_points = {s.variable: [(a, b) for a, b in s.critical.tolist()] for s in stages}
        ends = reduce(mul, (stage.ends.g for stage in stages))
        if not (ends.abs().lo.min() > 1e-290 and ends.size.max() < 1e290):
            raise ModelError("the product of the g leaves the range from 1e-290 to 1e290: rescale them")
        self.range = (float(ends.lo.min()), float(ends.hi.max()))
        self._lower, self._upper, self.gap, self.status = envelopes(stages, tolerance, limits)
        self.reason = (
            "" if self.status == "optimal" else f"the envelopes hold, but are up to {self.gap:.3g} apart"
        )
        if self.status == "unproven":
            self.reason += ", which rounding error does not let shrink: raise the tolerance"
        self.seconds = limits.seconds

    def at(self, c: Any) -> tuple[Any, Any]:
        """(lower, upper) around the optimum, for a number or an array of them."""
        total = self._total(c)
        return _like(c, self._lower(total)), _like(c, self._upper(total))

    def x(self, c: Any) -> dict[Variable, Any]:
        """A point whose product is `c` and whose cost lies between the envelopes. `c` may be an array."""
        with np.errstate(all="ignore"):
            total = self._total(c)
            points = self._polished(self._positions(total), total)
        return {variable: _like(c, x) for variable, x in zip(self.variables, points, strict=True)}

    def jumps(self, size: float = 0.05) -> list[float]:
        """The values of C at which some variable of `x` leaps by more than `size` of its range.

        They are located by sampling and are not proved: near one, both branches lie between the envelopes.
        """
        size = checked_option("size", size, 1e-3, 1.0)
        widths = np.array([[np.ptp(stage.knots) or 1.0] for stage in self._stages])

        def leap(a: Array, b: Array) -> Array:
            return (np.abs(a - b) / widths).max(axis=0, initial=0.0)

        def solve(total: Array) -> Array:
            return self._polished(self._positions(total), total)

        with np.errstate(all="ignore"):
            totals = np.linspace(self._upper.line.knots[0], self._upper.line.knots[-1], 2049)
            points = self._positions(totals)
            k = np.flatnonzero(leap(points[:, :-1], points[:, 1:]) > size)
            a, b, at_a, at_b = totals[k], totals[k + 1], points[:, k], points[:, k + 1]
            for _ in range(16):
                middle = 0.5 * (a + b)
                at_middle = self._positions(middle)
                left = leap(at_a, at_middle) > leap(at_middle, at_b)
                a, at_a = np.where(left, a, middle), np.where(left, at_a, at_middle)
                b, at_b = np.where(left, middle, b), np.where(left, at_middle, at_b)
            found = np.sign(self.range[0]) * np.exp(a[leap(solve(a), solve(b)) > size])
        return sorted(found.tolist())

    def plot(self) -> Any:
        """A matplotlib figure of the envelopes and of each variable against C."""
        c = np.geomspace(*self.range, 1500)
        lower, upper = self.at(c)
        return plot_curve(c, lower, upper, self.x(c), self.jumps(), self.gap)

    def __repr__(self) -> str:
        low, high = self.range
        return f"<OptimumCurve: {self.status}, C from {low:.9g} to {high:.9g}, gap {self.gap:.3g}>"

    def _total(self, c: Any) -> Array:
        try:
            values = np.asarray(c, dtype=float).ravel()
        except (TypeError, ValueError):
            raise ModelError(f"C must be a number or an array of numbers, got {c!r}") from None
        low, high = self.range
        inside = (values >= low - END_TOLERANCE * abs(low)) & (values <= high + END_TOLERANCE * abs(high))
        if not inside.all():
            raise ModelError(
                f"no point has C = {values[~inside][0]:.12g}: C runs from {low:.12g} to {high:.12g}"
            )
        return np.clip(np.log(np.abs(values)), *self._upper.line.knots[[0, -1]])

    def _positions(self, total: Array) -> Array:
        shares = np.array(self._upper.shares(total))
        # Equal stages tie in any order. A fixed one keeps them from trading places at random as C moves.
        for formula in {stage.formula for stage in self._stages}:
            twins = [j for j, stage in enumerate(self._stages) if stage.formula == formula]
            shares[twins] = np.sort(shares[twins], axis=0)[::-1]
        return np.array([stage.position(y) for stage, y in zip(self._stages, shares, strict=True)])

    def _polished(self, start: Array, total: Array) -> Array:
        """Newton's method on equal h among the variables inside their bounds, kept where it costs less."""
        lower, upper = np.array([variable.interval for variable in self.variables]).T[:, :, None]
        x, best, least = start, start, None
        for _ in range(7):
            shapes = [stage.shape(row) for stage, row in zip(self._stages, x, strict=True)]
            f, y, rate, h, bend = (
                np.array([getattr(shape, name).middle for shape in shapes])
                for name in ("f", "y", "rate", "h", "bend")
            )
            cost, miss = f.sum(axis=0), total - y.sum(axis=0)
            least = cost if least is None else least
            better = (np.abs(miss) <= 1e-13 * (1 + np.abs(total))) & (cost <= least + 1e-13 * np.abs(least))
            best, least = np.where(better, x, best), np.where(better, cost, least)
            free = (x > lower) & (x < upper)
            give, h = np.where(free, 1 / bend, 0.0), np.where(free, h, 0.0)
            common = (miss + (give * h).sum(axis=0)) / give.sum(axis=0)
            x = np.clip(x + np.nan_to_num(give * (common - h) / rate), lower, upper)
        return best


class _Undecided(OptimumCurve):
    """What is known at a limit that strikes before there are envelopes."""

    def __init__(self, status: str, seconds: float) -> None:
        self.variables, self.critical_points, self.range = (), {}, (-math.inf, math.inf)
        self.gap, self.status, self.seconds = math.inf, status, seconds
        self.reason = "nothing is decided: the stages were still being examined"

    def at(self, c: Any) -> tuple[Any, Any]:
        far = np.full(np.size(c), math.inf)
        return _like(c, -far), _like(c, far)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise ModelError(f"the study ended {self.status} before it had a curve: give it more time")

    x = jumps = plot = _refuse


def sequential_optimum(
    stages: Iterable[tuple[Operand, Operand]], *, tolerance: float = 1e-2, time_limit: float | None = None
) -> OptimumCurve:
    """Minimise sum f_j(x_j) subject to prod g_j(x_j) = C, for every C at once.

    Each stage is a pair (f, g) in a bounded variable of its own, on whose range neither g nor g' vanishes.
    `tolerance` is the absolute distance allowed between the envelopes.
    """
    tolerance = checked_option("tolerance", tolerance, 1e-12, 1e300)
    with running(time_limit) as limits:
        try:
            return OptimumCurve(limits.enforce(lambda: _parsed(stages)), tolerance, limits)
        except Stopped as stop:
            return _Undecided(str(stop), limits.seconds)


def _parsed(stages: Iterable[tuple[Operand, Operand]]) -> list[Stage]:
    parsed = [Stage(pair, j) for j, pair in enumerate(stages)] if isinstance(stages, Iterable) else []
    if not parsed:
        raise ModelError("sequential_optimum needs a list of stages, each a pair (f, g)")
    seen = set[Variable]()
    for stage in parsed:
        if stage.variable in seen:
            raise ModelError(f"two stages share variable {stage.variable.name!r}: merge them into one")
        seen.add(stage.variable)
    return parsed


def _like(given: Any, values: Array) -> Any:
    return values.reshape(np.shape(given)) if np.ndim(given) else float(values[0])
