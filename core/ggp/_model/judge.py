"""The one definition of a feasible point."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

from ggp._model.evaluate import node_values
from ggp._model.expression import (
    Call,
    Constant,
    Expression,
    Power,
    Product,
    Sum,
    Variable,
    postorder,
)
from ggp._model.problem import Problem

# A row whose terms all vanish is judged against this share of its smallest typical term.
FLOOR_SHARE = 1e-2
# Terms that cancel inside a bracket count for this share of their size: their rounding cannot be avoided.
INNER_SHARE = 1e-5
# How much larger than usual the terms that cancel in an objective may be before violations weigh more.
CANCELLATION = 100.0
# How many times its constant the unusually large terms of a row may be before violations weigh more.
DROWNING = 1e4
# A violation must be this much smaller than a denominator, each relative to its own terms.
CLEARANCE = 100.0


def summands(expression: Expression) -> list[Expression]:
    """The terms that the user added or subtracted at the top level, without their signs."""
    found, stack, seen = [], [expression], set[int]()
    while stack:
        node = stack.pop()
        if id(node) in seen:
            continue
        seen.add(id(node))
        if not isinstance(node, Sum):
            found.append(node)
            continue
        for coefficient, arg in zip(node.coefficients, node.args, strict=True):
            if abs(coefficient) == 1.0:
                stack.append(arg)
            else:
                found.append(node if len(node.args) == 1 and not node.constant else coefficient * arg)
        if node.constant:
            found.append(Constant(node.constant))
    return found


class Judge:
    """Measures points against a problem exactly as the user wrote it.

    A row's violation is its excess over a side, divided by the size of its largest top-level term. That
    size has a floor, which scales with the row and is at most 1.

    Far out, that lets p - q >= 1 pass with p - q hugely negative. So where the objective is a small
    difference of unusually large terms, violations and rounding are magnified in proportion.
    They are also magnified where a tight row's terms have grown so large that its constant is lost in the
    tolerance, as in p ** 2 + 1 <= q ** 2 with q <= p.
    And x + y <= 1 could pass with 1 / (1 - x - y) hugely negative, so a point is refused if a violation or a
    rounding error might have carried it across a pole. So is a point whose objective is mostly rounding.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._rows = [(c.body, *c.interval, summands(c.body)) for c in problem.constraints]
        roots = [problem.objective]
        for body, _, _, terms in self._rows:
            roots += [body, *terms]
        self._nodes = list(postorder(roots))
        self._objective_nodes = self._nodes[: next(k for k, n in enumerate(self._nodes) if n is roots[0]) + 1]
        self._poles = _denominators(self._nodes)
        self._under_poles = list(postorder(self._poles))
        typical = node_values(self._nodes, {v: _typical_size(v, i) for i, v in enumerate(problem.variables)})
        sizes = [[abs(typical[id(term)]) for term in row[3]] for row in self._rows]
        self._floors = list(map(_floor, sizes))
        self._usual_sizes = [CANCELLATION * max([1.0, *filter(math.isfinite, row)]) for row in sizes]
        self._goals, terms = [problem.objective], summands(problem.objective)
        if len(terms) == 1 and isinstance(terms[0], Variable):  # the real objective stands in a row
            self._goals += [row[0] for row in self._rows if any(term is terms[0] for term in row[3])]
        self._sums = [node for node in postorder(self._goals) if isinstance(node, Sum)]
        usual = self._largest_objective_term(typical)
        self._usual = max(usual, 1.0) if math.isfinite(usual) else 1.0

    def _largest_objective_term(self, values: Mapping[int, float]) -> float:
        sizes: dict[int, float] = {}
        for node in self._sums:
            parts = zip(node.coefficients, map(id, node.args), strict=True)
            sizes[id(node)] = max(abs(c * sizes.get(arg, values[arg])) for c, arg in parts)
        return max(sizes.get(id(goal), 0.0) for goal in self._goals)

    def __call__(self, point: Sequence[float]) -> tuple[float, float]:
        """(objective, worst violation) at a point listed like `problem.variables`.

        The violation is infinite outside a bound, an integrality or a function's domain.
        """
        variables = self._problem.variables
        values = node_values(self._nodes, dict(zip(variables, point, strict=True)))
        objective = values[id(self._problem.objective)]
        if not math.isfinite(objective) or not all(map(_admits, variables, point)):
            return objective, math.inf
        worst, drowning, inner = 0.0, 0.0, dict[int, float]()
        rows = zip(self._rows, self._floors, self._usual_sizes, strict=True)
        for (body, lower, upper, terms), floor, usual in rows:
            value = values[id(body)]
            if not math.isfinite(value):
                return objective, math.inf
            excess, size = (
                max(lower - value, value - upper),
                max([floor, *(abs(values[id(t)]) for t in terms)]),
            )
            if size > usual and excess > -1e-4 * size:
                side = lower if lower - value == excess else upper
                constant = abs(_constant(body) - side)
                drowning = max(drowning, size / max(usual, DROWNING * constant) if constant else 0.0)
            if excess > 0.0:
                if excess > 1e-12 * size:  # below the least tolerance, the inner terms cannot matter
                    inner = inner or _inner_sizes(self._nodes, values)
                    size = max(size, INNER_SHARE * inner[id(body)])
                worst = max(worst, excess / size)
        sizes, doubt = _inner_sizes(self._under_poles, values), CLEARANCE * max(worst, 1e-16)
        if doubt < 1e-2 and any(abs(values[id(pole)]) < doubt * sizes[id(pole)] for pole in self._poles):
            return objective, math.inf
        scale = max(abs(objective), self._usual)
        if _rounding_error(self._objective_nodes, values) > 1e-5 * scale:
            return objective, math.inf
        excess = max(self._largest_objective_term(values) / (CANCELLATION * scale), drowning)
        return objective, max(worst, 1e-16) * excess if excess > 1.0 else worst


def _rounding_error(nodes: list[Expression], values: Mapping[int, float]) -> float:
    """About how far cancellation may have moved the last of `nodes`, which are in postorder."""
    errors: dict[int, float] = {}
    for node in nodes:
        size, error = abs(values[id(node)]), 0.0
        if isinstance(node, Sum):
            parts = zip(node.coefficients, map(id, node.args), strict=True)
            error = sum(abs(c) * (errors[arg] + 1e-16 * abs(values[arg])) for c, arg in parts)
        elif isinstance(node, Product):
            error = math.prod(abs(values[id(arg)]) + errors[id(arg)] for arg in node.args) - size
        elif isinstance(node, Power) and node.exponent > 1 and values[id(node.args[0])]:
            share = errors[id(node.args[0])] / abs(values[id(node.args[0])])
            error = size * math.expm1(min(node.exponent * math.log1p(share), 700.0))
        errors[id(node)] = error
    return errors[id(nodes[-1])]


def _constant(expression: Expression) -> float:
    """What is left when the nested sums are opened and every other term is left out."""
    constants: dict[int, float] = {}
    for node in postorder([expression]):
        if isinstance(node, Sum):
            parts = zip(node.coefficients, node.args, strict=True)
            constants[id(node)] = node.constant + sum(c * constants.get(id(arg), 0.0) for c, arg in parts)
        elif isinstance(node, Constant):
            constants[id(node)] = node.value
    return constants.get(id(expression), 0.0)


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


def _inner_sizes(nodes: Iterable[Expression], values: Mapping[int, float]) -> dict[int, float]:
    """How large each node would be if nothing cancelled in its sums and their products."""
    sizes: dict[int, float] = {}
    for node in nodes:
        if isinstance(node, Sum):
            parts = zip(node.coefficients, node.args, strict=True)
            size = abs(node.constant) + sum(abs(c) * sizes[id(arg)] for c, arg in parts)
        elif isinstance(node, Product):
            size = math.prod(sizes[id(arg)] for arg in node.args)
        else:
            size = abs(values[id(node)])
        sizes[id(node)] = size if math.isfinite(size) else 0.0
    return sizes


def _admits(variable: Variable, value: float) -> bool:
    lower, upper = variable.interval
    if not (math.isfinite(value) and lower <= value <= upper) or (variable.positive and value == 0.0):
        return False
    return not variable.integer or value == round(value)


def _typical_size(variable: Variable, index: int) -> float:
    size = max((abs(side) for side in variable.interval if math.isfinite(side)), default=0.0) or 1.0
    return size * (1.0 - 0.3 * (index * 0.618034 % 1.0))  # unequal, so that x - y does not vanish


def _floor(sizes: list[float]) -> float:
    return min(1.0, FLOOR_SHARE * min((size for size in sizes if 0.0 < size < math.inf), default=1.0))
