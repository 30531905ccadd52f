"""A polynomial in s whose coefficients depend on parameters, expanded exactly."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from numbers import Real
from operator import mul
from typing import Any, TypeAlias

import numpy as np

from ggp._intervals.arithmetic import EPS, WHOLE, Array, Interval, where
from ggp._intervals.extension import Extension
from ggp._intervals.monotone import VALUES
from ggp._model.elementary import JUMPS
from ggp._model.errors import ModelError
from ggp._model.expression import Call, Constant, Expression, Power, Product, Sum, Variable, postorder

# A monomial is the sorted tuple of its symbols, with repeats.
Polynomial: TypeAlias = dict[tuple[int, ...], Fraction]

MAX_DEGREE = 40  # in any one parameter
MAX_PRODUCTS = 200_000  # pairs of terms in one multiplication
QUICK = 2000  # terms; work on fewer is done whatever the time limit

FUNCTIONS: dict[str, Any] = {
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    **{name: value for name, value in VALUES.items() if name not in JUMPS},
    "logsumexp": lambda *args: reduce(np.logaddexp, args),
    "abs": np.abs,
    "max": lambda *args: reduce(np.maximum, args),
    "min": lambda *args: reduce(np.minimum, args),
}


class Family:
    """The coefficients, highest power of s first, as polynomials with rational coefficients in symbols.

    The symbols are the parameters, then the atoms: subexpressions, such as 1/m, that are not polynomial.
    Only `box`, `least_scale`, `along` and `values` work before `expand`.
    """

    def __init__(self, coefficients: Sequence[Expression], parameters: Mapping[Variable, Any]) -> None:
        if not isinstance(parameters, Mapping) or not parameters:
            raise ModelError(
                "give the parameters as a dict {variable: (nominal, minus, plus)}, with at least one"
            )
        self.parameters = tuple(parameters)
        table: Array = np.array([_range(*item) for item in parameters.items()])
        self.nominal, self.minus, self.plus = table[:, 0], table[:, 1], table[:, 2]
        self._expressions, self._nodes = list(coefficients), list(postorder(coefficients))
        for node in self._nodes:
            if isinstance(node, Variable) and node not in parameters:
                raise ModelError(f"variable {node.name!r} has no range: add its (nominal, minus, plus)")
            if isinstance(node, Call) and node.function in JUMPS:
                raise ModelError(f"{node!r} jumps, and a margin needs continuous coefficients")
        self._atoms: list[Expression] = []
        self._matrix: Array | None = None

    def expand(self, check: Callable[[], None]) -> None:
        """Multiply out, and drop the leading coefficients that are identically zero. `check` may raise."""
        self.coefficients = self._expanded(check)
        while self.coefficients and not self.coefficients[0]:
            del self.coefficients[0], self._expressions[0]
        self.degree = len(self.coefficients) - 1
        self._enclose = Extension(self._atoms, self.parameters)
        # Which parameters each symbol depends on.
        inside = [set(map(id, postorder([symbol]))) for symbol in (*self.parameters, *self._atoms)]
        self.depends = np.array([[id(q) in nodes for q in self.parameters] for nodes in inside])
        self.large = sum(map(len, self.coefficients)) > QUICK
        if not self.large and not self._atoms:  # then one matrix product is quicker than the expressions
            self._monomials = sorted({m for c in self.coefficients for m in c})
            rows = [[to_float(c.get(m, Fraction(0))) for m in self._monomials] for c in self.coefficients]
            self._matrix = np.array(rows)

    def box(self, scale: float) -> Interval:
        """The parameters' box at a scale, rounded outward."""
        below, above = (scale * side * (1 + 4 * EPS) for side in (self.minus, self.plus))
        lo = np.where(below > 0, np.nextafter(self.nominal - below, -np.inf), self.nominal)
        return Interval(lo, np.where(above > 0, np.nextafter(self.nominal + above, np.inf), self.nominal))

    def least_scale(self, boxes: Interval) -> Array:
        """For each box, a scale below which the parameters' box does not reach it."""
        above = np.where(boxes.lo > self.nominal, (boxes.lo - self.nominal) / self.plus, 0.0)
        below = np.where(boxes.hi < self.nominal, (self.nominal - boxes.hi) / self.minus, 0.0)
        return np.maximum(above, below).max(axis=-1) * (1 - 4 * EPS)

    def along(self, directions: Array, scales: Any) -> Array:
        """Points at `scales` along directions in [-1, 1], where -1 is `minus` and 1 is `plus`."""
        return self.nominal + scales * directions * np.where(directions < 0, self.minus, self.plus)

    def symbols(self, boxes: Interval) -> Interval:
        """The range of every symbol. Atoms get the whole line unless they are defined on all of the box."""
        if not self._atoms:
            return boxes
        atoms = self._enclose(boxes)
        ranges = where(atoms.defined[:, None], atoms.value, WHOLE)
        return Interval(np.hstack([boxes.lo, ranges.lo]), np.hstack([boxes.hi, ranges.hi]))

    def values(self, points: Array) -> Array:
        """The coefficients in floating point, one column for each row of `points`."""
        columns = np.ascontiguousarray(points.T)
        if self._matrix is not None:
            terms = np.ones((len(self._monomials), len(points)))
            for term, monomial in zip(terms, self._monomials, strict=True):
                for symbol in monomial:
                    term *= columns[symbol]
            return self._matrix @ terms
        done: dict[int, Any] = dict(zip(map(id, self.parameters), columns, strict=True))
        for node in self._nodes:
            args = [done[id(arg)] for arg in node.args]
            if isinstance(node, Constant):
                done[id(node)] = np.float64(node.value)
            elif isinstance(node, Sum):
                done[id(node)] = sum(map(mul, node.coefficients, args), node.constant)
            elif isinstance(node, Product):
                done[id(node)] = reduce(mul, args)
            elif isinstance(node, Power):
                done[id(node)] = args[0] ** node.exponent
            elif isinstance(node, Call):
                done[id(node)] = FUNCTIONS[node.function](*args)
        return np.array([np.broadcast_to(done[id(root)], len(points)) for root in self._expressions])

    def exact_values(self, point: Array) -> list[tuple[Fraction, Fraction]] | None:
        """Rational bounds on each coefficient, equal unless it holds an atom. None if one is undefined."""
        symbols = self.symbols(Interval.point(point[None]))[0]
        if not symbols.finite.all():
            return None
        centre = [Fraction(x) for x in symbols.lo]
        reach = [abs(c) + Fraction(x) - c for c, x in zip(centre, symbols.hi, strict=True)]
        bounds = []
        for polynomial in self.coefficients:
            value = error = Fraction(0)
            for monomial, factor in polynomial.items():
                term = factor * math.prod(centre[k] for k in monomial)
                value += term
                if self._atoms:
                    error += abs(factor) * math.prod(reach[k] for k in monomial) - abs(term)
            bounds.append((value - error, value + error))
        return bounds

    def _expanded(self, check: Callable[[], None]) -> list[Polynomial]:
        column = {id(q): j for j, q in enumerate(self.parameters)}
        done: dict[int, Polynomial] = {}
        known: dict[Any, int] = {}
        result: Polynomial
        multiply = partial(_multiply, check)
        for node in self._nodes:
            args = [done[id(arg)] for arg in node.args]
            if isinstance(node, Variable):
                j = column[id(node)]
                varies = self.minus[j] or self.plus[j]
                result = {(j,): Fraction(1)} if varies else {(): Fraction(self.nominal[j])}
            elif isinstance(node, Constant):
                result = {(): Fraction(node.value)}
            elif isinstance(node, Sum):
                result = defaultdict(Fraction)
                result[()] = Fraction(node.constant)
                for weight, arg in zip(map(Fraction, node.coefficients), args, strict=True):
                    for monomial, factor in arg.items():
                        result[monomial] += weight * factor
            elif isinstance(node, Product):
                result = reduce(multiply, args)
            elif isinstance(node, Power) and node.exponent in range(MAX_DEGREE + 1):
                result = reduce(multiply, [{(): Fraction(1)}, *args * int(node.exponent)])
            else:
                # Equal atoms share a symbol, however often the user spelled them out.
                operation = node.exponent if isinstance(node, Power) else getattr(node, "function", None)
                key = (operation, *(frozenset(arg.items()) for arg in args))
                if key not in known:
                    known[key] = len(self.parameters) + len(self._atoms)
                    self._atoms.append(node)
                result = {(known[key],): Fraction(1)}
            done[id(node)] = {monomial: factor for monomial, factor in result.items() if factor}
            if len(result) > QUICK:
                check()
        return [done[id(root)] for root in self._expressions]


def to_float(value: Fraction) -> float:
    if value and not 1e-250 < abs(value) < 1e250:
        raise ModelError("a coefficient is beyond 1e250 or below 1e-250 in size: rescale s or the parameters")
    return float(value)


def _multiply(check: Callable[[], None], left: Polynomial, right: Polynomial) -> Polynomial:
    if len(left) * len(right) > MAX_PRODUCTS:
        raise ModelError(
            f"a coefficient expands to over {MAX_PRODUCTS} terms: use fewer uncertain parameters"
        )
    result: Polynomial = defaultdict(Fraction)
    for a, x in left.items():
        if len(left) * len(right) > QUICK:
            check()
        for b, y in right.items():
            result[tuple(sorted(a + b))] += x * y
    if any(len(m) > MAX_DEGREE and max(Counter(m).values()) > MAX_DEGREE for m in result):
        raise ModelError(f"a coefficient has a degree over {MAX_DEGREE} in one parameter: simplify it")
    return result


def _range(parameter: Any, given: Any) -> tuple[float, ...]:
    if not isinstance(parameter, Variable):
        raise ModelError(f"a parameter must be a ggp.Variable, got {parameter!r}")
    name = f"parameter {parameter.name!r}"
    numbers = list(np.atleast_1d(given)) if isinstance(given, np.ndarray) else given
    three = isinstance(numbers, Sequence) and len(numbers) == 3
    if not (three and all(isinstance(x, Real) and math.isfinite(x) for x in numbers)):
        raise ModelError(f"{name} needs three finite numbers (nominal, minus, plus), got {given!r}")
    if min(numbers[1:]) < 0:
        raise ModelError(f"minus and plus of {name} are distances from the nominal value: give them as >= 0")
    if parameter.integer:
        raise ModelError(f"{name} is an integer, and a margin needs continuous ones: drop integer=True")
    return tuple(map(float, numbers))
