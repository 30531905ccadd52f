"""A CVXPY problem as a core problem, with what is needed to carry answers back."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.constraints import (
    PSD,
    SOC,
    Equality,
    ExpCone,
    FiniteSet,
    Inequality,
    NonNeg,
    NonPos,
    PowCone3D,
    PowConeND,
    Zero,
)
from cvxpy.constraints.power import PowCone3DApprox

import ggp
from cvxpy_signomial._arrays import Unsupported, Value, dense, entries, is_complex, parts, shaped, subscript
from cvxpy_signomial._expressions import Reader, data_of, nodes
from cvxpy_signomial._matrices import semidefinite
from cvxpy_signomial._refusals import refused_constraint
from cvxpy_signomial._rules import norm, relative_entropy
from cvxpy_signomial._scope import Scope
from cvxpy_signomial._variables import admissible
from ggp.plugin import Constant, Operand, as_expression, postorder, product, weighted_sum

COMPARISONS = (Inequality, Equality, NonNeg, NonPos, Zero)
CONES = (ExpCone, PowCone3D, PowCone3DApprox, PowConeND)
CONSTRAINTS = (*COMPARISONS, *CONES, SOC, PSD, FiniteSet)


class Row(NamedTuple):
    """One entry of left <= right or left == right. `direction` is -1 if the core's side is `left`, else 1."""

    constraint: ggp.Constraint
    direction: float
    right: ggp.Expression


class Translation:
    """`rows` holds, by constraint id, the entries of each comparison in row-major order.

    `owners` gives the CVXPY constraint, or the objective, that a core constraint came from. A `reader`
    brings its own scope. `idle` has values for the variables that nothing mentions.
    """

    def __init__(
        self,
        source: Any,
        *,
        geometric: bool,
        bounds_hold: bool = True,
        conic_first: bool = False,
        reader: Reader | None = None,
    ) -> None:
        self.constraints = list({c.id: c for c in source.constraints}.values())
        self.rows: dict[int, list[Row]] = {}
        self.owners: dict[ggp.Constraint, Any] = {}
        self._holders: list[Any] = []  # the objective or constraint of each of the scope's partial nodes
        self.source, self.reader = source, reader or Reader(Scope(geometric, bounds_hold, conic_first))
        read, scope = self.reader, self.reader.scope
        for place, part in parts_of(source):
            scope.place, first = place, len(scope.rows)
            with _located(place, part):
                if part is source.objective:
                    (objective,) = entries(read(part.expr))
                elif part.id not in self.rows:
                    self.rows[part.id] = _rows(scope, read, part)
            self.owners.update(dict.fromkeys(scope.rows[first:], part))
            self._holders += [part] * (len(scope.partial) - len(self._holders))
        self.blocks = read.blocks
        self.start = {scalar: x for block in self.blocks.values() for scalar, x in block.start().items()}

        goal = {"maximize" if isinstance(source.objective, cp.Maximize) else "minimize": objective}
        self.problem = ggp.Problem(**goal, subject_to=scope.rows)
        if left_out := self._left_out(scope):
            self.problem = ggp.Problem(**goal, subject_to=[*scope.rows, *left_out])
        self.start = {v: self.start[v] for v in self.problem.variables if v in self.start}

    def values(self, point: Mapping[ggp.Variable, float]) -> dict[int, Any]:
        """The value of each CVXPY variable, by id."""
        numbers = {**self.idle, **point}
        return {key: block.value(numbers) for key, block in self.blocks.items()}

    def _left_out(self, scope: Scope) -> list[ggp.Constraint]:
        """Rows for the domains and the empty ranges that the problem does not reach."""
        problem, rows = self.problem, []
        if scope.partial:
            roots = [problem.objective, *(row.body for row in problem.constraints)]
            reached = set(map(id, postorder(roots)))
            for (node, place), part in zip(scope.partial, self._holders, strict=True):
                if id(node) not in reached:
                    rows.append(ggp.Constraint(node, name=f"the domain of {node!r} in {place}"))
                    self.owners[rows[-1]] = part
        used, self.idle = set(problem.variables), {}
        for scalar in (s for block in self.blocks.values() for s in block.scalars.values() if s not in used):
            value = admissible(scalar, self.start.get(scalar, 0.0))
            if value is None:
                rows.append(ggp.Constraint(scalar, name=f"the range of {scalar.name}"))
            else:
                self.idle[scalar] = value
        return rows


def check_data(source: Any) -> None:
    """Refuse NaN and missing values as a translation would, in a problem that cannot be translated."""
    for place, part in parts_of(source):
        with _located(place, part):
            for node in nodes(part):
                if isinstance(node, cp.Constant | cp.Parameter):
                    data_of(node)


def parts_of(source: Any) -> Iterator[tuple[str, Any]]:
    yield "the objective", source.objective
    for i, constraint in enumerate(source.constraints):
        yield constraint.label or f"constraints[{i}]", constraint


@contextmanager
def _located(place: str, part: Any) -> Iterator[None]:
    try:
        yield
    except ggp.ModelError as error:
        text = " ".join(str(part).removeprefix(f"{place}: ").split())
        text = text if len(text) <= 120 else f"{text[:117]}..."
        raise type(error)(f"in {place} ({text}): {error}") from None


def _rows(scope: Scope, read: Reader, constraint: Any) -> list[Row]:
    """Add a constraint's rows to the scope, and return those that carry its dual value."""
    kind = type(constraint)
    if kind not in CONSTRAINTS:
        raise refused_constraint(kind.__name__)
    sides = list(map(read.real_or_complex if kind in (Equality, Zero, PSD) else read, constraint.args))
    scope.charge(max(arg.size for arg in constraint.args))
    if kind is PSD:
        semidefinite(scope, parts(sides[0]) if is_complex(sides[0]) else sides[0], "the matrix inequality")
        return []
    if any(map(is_complex, sides)):
        scope.leave_to_conic("complex numbers")
        for left, right in zip(
            parts(sides[0]), parts(sides[1] if kind is Equality else np.zeros(())), strict=True
        ):
            _compare(scope, dense(left), dense(right), equal=True)
        return []
    sides = list(map(dense, sides))
    if kind in CONES:
        _cone(scope, constraint, sides, read)
        return []
    if kind is FiniteSet:
        _choose(scope, *sides)
        return []
    if kind is SOC:
        limits, vectors = sides[0].ravel(), sides[1].T if constraint.axis == 0 else sides[1]
        lengths = [norm(scope, vector, 2) for vector in vectors.reshape(limits.size, -1).tolist()]
        _compare(scope, shaped(lengths, (-1,)), limits, equal=False)
        return []
    if len(sides) == 1:
        sides.insert(0 if kind is NonNeg else 1, np.zeros(()))
    return _compare(scope, *sides, equal=kind in (Equality, Zero))


def _cone(scope: Scope, cone: Any, sides: list[Value], read: Reader) -> None:
    """x <= y * log(z / y) for the exponential cone, and abs(z) <= prod(w ** alpha) for a power cone."""
    name = type(cone).__name__
    scope.leave_to_conic(name)
    if isinstance(cone, ExpCone):
        for x, y, z in zip(*map(entries, sides), strict=True):
            scope.require(x + relative_entropy(scope, y, z) <= 0, name)
        return
    alpha = dense(read(cone.alpha))
    if isinstance(cone, PowConeND):
        bases, powers = ((m.T if cone.axis == 0 else m).reshape(sides[1].size, -1) for m in (sides[0], alpha))
    else:
        alpha = np.broadcast_to(alpha.ravel(), sides[0].size)
        bases, powers = (
            np.column_stack([entries(sides[0]), entries(sides[1])]),
            np.column_stack([alpha, 1 - alpha]),
        )
    for w, weights, z in zip(bases.tolist(), powers.tolist(), entries(sides[-1]), strict=True):
        scope.require(abs(z) <= product(map(scope.power, w, weights)), name)


def _compare(scope: Scope, left: Value, right: Value, *, equal: bool) -> list[Row]:
    if left.shape != right.shape:
        left, right = np.broadcast_arrays(left, right)
    names = (scope.place + subscript(index) for index in np.ndindex(left.shape))
    rows = [_row(*parts, equal) for parts in zip(entries(left), entries(right), names, strict=True)]
    scope.rows += [row.constraint for row in rows]
    return rows


def _row(first: Operand, second: Operand, name: str, equal: bool) -> Row:
    left, right = as_expression(first), as_expression(second)
    if isinstance(left, Constant) and not isinstance(right, Constant):
        return Row(ggp.Constraint(right, left.value, left.value if equal else None, name), -1.0, right)
    body, side = (left, right.value) if isinstance(right, Constant) else (left - right, 0.0)
    return Row(ggp.Constraint(body, side if equal else None, side, name), 1.0, right)


def _choose(scope: Scope, values: Value, choices: Value) -> None:
    if choices.dtype == object:
        raise Unsupported("a FiniteSet must hold numbers or Parameters, not variables")
    options = np.unique(choices).tolist()
    scope.charge(values.size * len(options))
    for index, value in zip(np.ndindex(values.shape), entries(values), strict=True):
        name = f"FiniteSet{subscript(index)}"
        picks = [scope.unknown(f"{name} == {x:g}", lower=0, upper=1, integer=True) for x in options]
        scope.require(weighted_sum(picks) == 1, f"one choice for {name}")
        scope.require(weighted_sum(picks, options) == value, name)
