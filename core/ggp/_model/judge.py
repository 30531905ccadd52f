"""The one definition of a feasible point. docs/modelling.md states it for users."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from ggp._model.derivative import gradient
from ggp._model.evaluate import node_values
from ggp._model.expression import Call, Constant, Expression, Power, Product, Sum, Variable, postorder
from ggp._model.problem import Problem
from ggp._model.reading import Reading, read, rounding

CLEARANCE = 100.0  # times what a violation or rounding could shift a denominator or a row's constant
ACCURACY = 1e-4  # to which the objective must be known, relative to its value or to its typical terms


class Miss(NamedTuple):
    """The row is not met up to rounding. `change` would put it right, and `share` is its violation."""

    row: int
    change: float
    share: float


class Verdict(NamedTuple):
    """`violation` is infinite outside a bound, an integrality or a domain, and next to a pole."""

    objective: float
    violation: float
    misses: list[Miss]
    readings: dict[int, Reading]


class Judge:
    """Measures points against a problem exactly as the user wrote it.

    A row's violation is its excess beyond rounding, divided by its reach, or by its constant if that is less.
    The constant takes in the terms of the resting variables. Neither depends on units, and neither grows with
    a big M or an offset.

    Far out, p ** 2 + 1 <= q ** 2 and q <= p could both pass. So where the point's violation or rounding is
    not small beside an inequality's constant, that row must hold by a clear margin. Likewise x + y <= 1 could
    pass with 1 / (1 - x - y) hugely negative, so the point must be clear of every pole.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._nodes = list(postorder([problem.objective, *(c.body for c in problem.constraints)]))
        constants = _constants(self._nodes)
        self._rows = [(id(c.body), *c.interval, constants.get(id(c.body), 0.0)) for c in problem.constraints]
        self._poles = _denominators(self._nodes)
        self._constant_slopes: dict[int, dict[Expression, float]] = {}

    def __call__(self, point: Sequence[float]) -> Verdict:
        """The point is listed like `problem.variables`."""
        variables = self.problem.variables
        if not all(map(_admits, variables, point)):
            return Verdict(math.nan, math.inf, [], {})
        readings = read(self._nodes, dict(zip(variables, point, strict=True)))
        objective, misses, tight = sum(readings[id(self.problem.objective)][:2]), [], []
        for index, (key, lower, upper, own) in enumerate(self._rows):
            resting, moving, reach, noise = readings[key]
            if not math.isfinite(resting + moving + noise):
                return Verdict(objective, math.inf, [], readings)
            for side, way in ((lower, -1.0), (upper, 1.0)):
                constant = resting - side
                excess = way * (constant + moving)
                if excess < -1e-4 * reach - CLEARANCE * noise:
                    continue
                allowed = noise + rounding(side)
                if excess > allowed:
                    scale = min(reach, abs(constant)) if abs(constant) > allowed else reach
                    misses.append(
                        Miss(index, -way * excess, (excess - allowed) / scale if scale else math.inf)
                    )
                if lower < upper and abs(own - side) > 4 * rounding(side):
                    tight.append((index, way, excess, abs(own - side), reach, noise))
        worst = max((miss.share for miss in misses), default=0.0)
        leaning = worst if CLEARANCE * worst < 1e-2 else 0.0
        for index, way, excess, constant, reach, noise in tight:
            blur = CLEARANCE * (noise + leaning * reach)
            if reach and blur > max(constant, -excess):
                worst = math.inf
                if CLEARANCE * noise > max(constant, -excess):
                    misses.append(Miss(index, -way * (excess + 2 * CLEARANCE * noise), math.inf))
        if not math.isfinite(objective) or (CLEARANCE * worst < 1e-2 and self._is_at_pole(readings, worst)):
            worst = math.inf
        return Verdict(objective, worst, misses, readings)

    def slopes(self, row: int, values: Mapping[int, float]) -> dict[Expression, float]:
        """A row's gradient, given the values of all nodes by id."""
        body = self.problem.constraints[row].body
        found = self._constant_slopes.get(row) or gradient(body, values)
        if id(body) not in self._curved:
            self._constant_slopes[row] = found
        return found

    @cached_property
    def _curved(self) -> set[int]:
        curved = set[int]()
        for node in self._nodes:
            if node.args and not (isinstance(node, Sum) and curved.isdisjoint(map(id, node.args))):
                curved.add(id(node))
        return curved

    def _is_at_pole(self, readings: dict[int, Reading], violation: float) -> bool:
        poles = (readings[id(pole)] for pole in self._poles)
        return any(abs(a + b) < CLEARANCE * violation * reach + 10 * noise for a, b, reach, noise in poles)

    def is_accurate(self, point: Sequence[float], verdict: Verdict) -> bool:
        """False where the objective is mostly rounding, as a small difference of unusually large terms is."""
        error, size = 0.0, max(abs(verdict.objective), 1.0)
        for key, lower, upper, _ in map(self._rows.__getitem__, self._epigraph):
            value = sum(verdict.readings[key][:2])
            error = max(error, lower - value, value - upper)
        if error + max(verdict.readings[id(goal)][3] for goal in self.goals) <= ACCURACY * size:
            return True
        return error + self.noise(point, [0.0] * len(point)) <= ACCURACY * max(size, self._typical)

    def noise(self, point: Sequence[float], play: Sequence[float]) -> float:
        """The error of the objective, or of a row that it stands in, if each variable is off by `play`."""
        values, errors = (dict(zip(self.problem.variables, part, strict=True)) for part in (point, play))
        readings = read(postorder(self.goals), values, errors)
        return max(readings[id(goal)][3] for goal in self.goals)

    @cached_property
    def goals(self) -> list[Expression]:
        return [self.problem.objective, *(self.problem.constraints[i].body for i in self._epigraph)]

    @cached_property
    def _epigraph(self) -> set[int]:
        terms = list(_summands(self.problem.objective))
        if len(terms) != 1 or not isinstance(terms[0], Variable):
            return set()
        rows = enumerate(self.problem.constraints)
        return {i for i, row in rows if any(term is terms[0] for term in _summands(row.body))}

    @cached_property
    def _typical(self) -> float:
        """The objective's largest term, with the variables at about their largest bounds."""
        sizes = {v: _typical_size(v, i) for i, v in enumerate(self.problem.variables)}
        values = node_values(postorder(self.goals), sizes)
        terms = (abs(values[id(term)]) for goal in self.goals for term in _summands(goal))
        return max(filter(math.isfinite, terms), default=0.0)


def _summands(expression: Expression) -> Iterator[Expression]:
    """The terms that are added or subtracted at the top level, each once."""
    stack, seen = [expression], set[int]()
    while stack:
        if id(node := stack.pop()) in seen:
            continue
        seen.add(id(node))
        if isinstance(node, Sum) and all(abs(c) == 1.0 for c in node.coefficients):
            stack += node.args
        else:
            yield node


def _constants(nodes: list[Expression]) -> dict[int, float]:
    """What is left of each sum when the nested sums are opened and every other term is left out."""
    constants: dict[int, float] = {}
    for node in nodes:
        if isinstance(node, Sum):
            terms = [
                c * constants.get(id(arg), 0.0) for c, arg in zip(node.coefficients, node.args, strict=True)
            ]
            total = node.constant + sum(terms)
            constants[id(node)] = total if abs(total) > 1e-15 * max(map(abs, terms)) else 0.0
        elif isinstance(node, Constant):
            constants[id(node)] = node.value
    return constants


def _denominators(nodes: list[Expression]) -> list[Expression]:
    """The sums that are factors of a denominator, or of a logarithm's argument. `nodes` are in postorder."""
    factors = set[int]()
    for node in reversed(nodes):
        if (
            (isinstance(node, Power) and node.exponent < 0)
            or (isinstance(node, Call) and node.function == "log")
            or (id(node) in factors and isinstance(node, Product | Power))
            or (id(node) in factors and isinstance(node, Sum) and len(node.args) == 1 and not node.constant)
        ):
            factors.update(map(id, node.args))
    return [node for node in nodes if id(node) in factors and isinstance(node, Sum)]


def _admits(variable: Variable, value: float) -> bool:
    lower, upper = variable.interval
    if not (math.isfinite(value) and lower <= value <= upper) or (variable.positive and value == 0.0):
        return False
    return not variable.integer or value == round(value)


def _typical_size(variable: Variable, index: int) -> float:
    size = max((abs(side) for side in variable.interval if math.isfinite(side)), default=0.0) or 1.0
    return size * (1.0 - 0.3 * (index * 0.618034 % 1.0))  # unequal, so that x - y does not vanish
