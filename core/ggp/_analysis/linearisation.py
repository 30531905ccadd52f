"""A problem's first-order conditions at one point."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from ggp._analysis.stationarity import Equations
from ggp._model.derivative import gradient
from ggp._model.evaluate import node_values
from ggp._model.expression import Call, Constraint, Expression, Sum, Variable, postorder
from ggp._model.result import Result
from ggp._subsolvers.protocols import Vector

Gradient = dict[Expression, float]


class Active(NamedTuple):
    """An active row or bound, or with no `owner`, one of the pieces that meet at a kink."""

    owner: Constraint | Variable | None
    slopes: Gradient
    at_lower: bool
    at_upper: bool


class Fit(NamedTuple):
    """Multipliers of the minimised objective. `residual` is each variable's unexplained slope.

    `rates` are its derivatives by the parameters. Other multipliers that fit would change the `ambiguous`.
    """

    multipliers: dict[Constraint | Variable, float]
    unique: bool
    residual: Vector
    magnitude: Vector
    rates: dict[Variable, float]
    ambiguous: frozenset[Variable]


class Linearisation:
    """`parameters` are variables that are given, not chosen. `intervals` replace some variables' own."""

    def __init__(
        self,
        result: Result,
        parameters: Collection[Variable] = (),
        intervals: Mapping[Variable, tuple[float, float]] | None = None,
    ) -> None:
        self.problem = problem = result.problem
        self.variables = [v for v in problem.variables if v not in parameters]
        self._parameters = [v for v in problem.variables if v in parameters]
        self._intervals = intervals or {}
        self._nodes = list(postorder([problem.objective, *(c.body for c in problem.constraints)]))
        self.values = node_values(self._nodes, result.values)
        self._rows = {c: gradient(c.body, self.values) for c in problem.constraints}

    def sides(self, body: Expression) -> tuple[float, float]:
        """The total of the terms that `body` adds, and of those it subtracts."""
        totals, stack, seen = [0.0, 0.0], [(1.0, body)], set[int]()
        while stack:
            weight, node = stack.pop()
            if isinstance(node, Sum) and id(node) not in seen:
                seen.add(id(node))
                stack += [(weight * c, arg) for c, arg in zip(node.coefficients, node.args, strict=True)]
                term = weight * node.constant
            else:
                term = weight * self.values[id(node)]
            totals[term < 0.0] += abs(term)
        return totals[0], totals[1]

    def fit(self, sizes: Vector, weights: Vector, tolerance: float, kinks: bool) -> Fit:
        """A side is active if moving each variable by `tolerance` of its size could reach it.

        The pieces at a kink share its slope only if the kink holds the point, as a minimised maximum does.
        At any other kink, and at all without `kinks`, one piece is followed, and another would fit as well.
        """
        followed = set() if kinks else {id(node) for node in self._nodes}
        for _ in range(3):
            fit, loose = self._fit(sizes, weights, tolerance, followed)
            if not loose:
                return fit._replace(unique=False, ambiguous=frozenset(fit.rates)) if followed else fit
            followed |= loose
        return self.fit(sizes, weights, tolerance, False)

    def _fit(
        self, sizes: Vector, weights: Vector, tolerance: float, followed: set[int]
    ) -> tuple[Fit, set[int]]:
        """Also the ids of the kinks whose pieces cannot share their slope."""
        variables = self.variables
        size: Gradient = dict(zip(variables, sizes.tolist(), strict=True))
        size.update((p, abs(self.values[id(p)])) for p in self._parameters)

        def reach(slopes: Gradient, value: float) -> float:
            moves = (abs(slope) * size[v] for v, slope in slopes.items())
            return tolerance * max(abs(value), sum(move for move in moves if move < math.inf))

        ties: dict[Call, tuple[list[tuple[float, Expression]], float]] = {}
        for node in self._nodes:
            if isinstance(node, Call) and node.function in ("abs", "max", "min") and id(node) not in followed:
                value = self.values[id(node)]
                pieces = [(1.0, a) for a in node.args] + [(-1.0, node.args[0])] * (node.function == "abs")
                own = reach(gradient(node, self.values), value)
                near = [(s, a, max(own, reach(gradient(a, self.values), value))) for s, a in pieces]
                tied = [(s, a) for s, a, room in near if abs(s * self.values[id(a)] - value) <= room]
                if len(tied) > 1:
                    ties[node] = tied, max(room for _, _, room in near) / tolerance or 1.0
        opaque = {id(node) for node in ties}

        active = []
        for row, slopes in self._rows.items():
            value = self.values[id(row.body)]
            ends = _ends(value, *row.interval, reach(slopes, value))
            if any(ends):
                active.append(Active(row, gradient(row.body, self.values, opaque) if ties else slopes, *ends))
        for v in variables:
            ends = _ends(self.values[id(v)], *self._intervals.get(v, v.interval), tolerance * size[v])
            if v.integer or any(ends):
                active.append(Active(v, {v: 1.0}, *((True, True) if v.integer else ends)))
        # A kink becomes a variable t, with the rows piece - t <= 0 for a maximum and >= 0 for a minimum.
        for kink, (tied, _) in ties.items():
            for sign, arg in tied:
                slopes = {key: sign * s for key, s in gradient(arg, self.values, opaque).items()}
                active.append(
                    Active(None, slopes | {kink: -1.0}, kink.function == "min", kink.function != "min")
                )
        goal = gradient(self.problem.objective, self.values, opaque)
        weights = np.concatenate([weights, [scale for _, scale in ties.values()]])
        fit, count = self._solve([*variables, *ties], goal, active, weights), len(variables)
        noise = 1e-9 * (fit.magnitude * weights).max(initial=0.0) / weights[count:]
        loose = fit.residual[count:] > 1e-2 * fit.magnitude[count:] + noise
        fit = fit._replace(residual=fit.residual[:count], magnitude=fit.magnitude[:count])
        return fit, {id(kink) for kink, is_loose in zip(ties, loose, strict=True) if is_loose}

    def _solve(self, keys: list[Expression], goal: Gradient, active: list[Active], weights: Vector) -> Fit:
        place = {id(key): j for j, key in enumerate([*keys, *self._parameters])}
        target = np.zeros(len(place))
        target[[place[id(key)] for key in goal]] = [self.problem.sign * slope for slope in goal.values()]
        rows = np.array([place[id(key)] for a in active for key in a.slopes], dtype=np.intp)
        columns = np.repeat(np.arange(len(active)), np.array([len(a.slopes) for a in active], dtype=np.intp))
        entries = np.array([slope for a in active for slope in a.slopes.values()])
        # A parameter has no equation: what its slope leaves over is its rate.
        given = rows >= len(keys)
        direct, which, where, slopes = (
            target[len(keys) :],
            rows[given] - len(keys),
            columns[given],
            entries[given],
        )
        target, rows, columns, entries = target[: len(keys)], rows[~given], columns[~given], entries[~given]
        # A variable with an infinite slope, as of a root at zero, has no equation.
        steep = ~np.isfinite(target)
        steep[rows[~np.isfinite(entries)]] = True
        bounds = {i: place[id(a.owner)] for i, a in enumerate(active) if isinstance(a.owner, Variable)}
        stuck = {i: j for i, j in bounds.items() if steep[j]}
        equations = Equations(
            rows,
            columns,
            np.where(steep[rows], 0.0, entries),
            np.where(steep, 0.0, target),
            np.array([-np.inf if a.at_upper else 0.0 for a in active]),
            np.array([np.inf if a.at_lower else 0.0 for a in active]),
            np.array([a.owner is not None and i not in stuck for i, a in enumerate(active)], dtype=bool),
            (which, where, np.where(np.isfinite(slopes), slopes, 1.0)),
        )
        found, unique, varying = equations.solve(weights)
        parts = equations.entries * found[columns]
        residual = np.abs(equations.target - np.bincount(rows, parts, len(keys)))
        magnitude = np.abs(equations.target) + np.bincount(rows, np.abs(parts), len(keys))
        if stuck:
            found[list(stuck)] = 0.0
            with np.errstate(invalid="ignore"):
                pulls = np.where(found[columns] == 0.0, 0.0, entries * found[columns])
                found[list(stuck)] = (target - np.bincount(rows, pulls, len(keys)))[list(stuck.values())]
        is_regular = int(steep.sum()) == len(stuck) and not np.isnan(found).any()
        with np.errstate(invalid="ignore"):
            pulls = np.where(found[where] == 0.0, 0.0, slopes * found[where])
            rates = (direct - np.bincount(which, pulls, len(direct))).tolist()
        ambiguous = frozenset(p for k, p in enumerate(self._parameters) if k in varying or not is_regular)
        owned = {a.owner: y for a, y in zip(active, found.tolist(), strict=True) if a.owner is not None}
        by_parameter = dict(zip(self._parameters, rates, strict=True))
        return Fit(
            owned, bool(unique and is_regular), residual, magnitude.astype(float), by_parameter, ambiguous
        )


def _ends(value: float, lower: float, upper: float, room: float) -> tuple[bool, bool]:
    return lower == upper or value - lower <= room, lower == upper or upper - value <= room
