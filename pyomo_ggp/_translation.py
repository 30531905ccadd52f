"""A Pyomo model as a core problem, with the way back to the model's components."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

from pyomo.common.errors import PyomoException
from pyomo.core.base import Block, Constraint, Objective, Suffix, maximize
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr.numeric_expr import SumExpression

import ggp
from ggp._model.judge import FLOOR_SHARE
from ggp._model.options import Options
from pyomo_ggp._dag import Term, expressions
from pyomo_ggp._deadline import Deadline, OutOfTime
from pyomo_ggp._reader import Reader, Unreadable, evaluated

_GDP = "apply TransformationFactory('gdp.bigm') or 'gdp.hull' first, or use ggp as GDPopt's subsolver"
_REMEDIES = {
    "Disjunct": _GDP,
    "Disjunction": _GDP,
    "LogicalConstraint": "apply TransformationFactory('core.logical_to_linear') first",
    "Complementarity": "apply TransformationFactory('mpec.simple_nonlinear') first",
    "Arc": "apply TransformationFactory('network.expand_arcs') first",
    "SOSConstraint": "state it with binary variables (for a Piecewise, pw_repn='INC')",
}


class Translation:
    """Reads the active part of `model` as it stands now, and leaves it untouched.

    `variables` and `constraints` pair each Pyomo component with the core's. `idle` lists the active
    constraints that restrict nothing: those without sides, and those that fixed variables already satisfy.
    `roots` holds the node of `graph` for the objective, then for each of `constraints`.

    If the deadline passes first, `complete` is false, and `problem` has only the objective's sense.
    """

    def __init__(
        self,
        model: Any,
        tolerance: float = Options.feasibility_tolerance,
        deadline: Deadline | None = None,
        *,
        with_objective: bool = True,
    ) -> None:
        objectives, rows, self.imports = _components(model)
        self.model, self._tolerance = model, tolerance
        self.objective = _only(objectives) if with_objective else None
        try:
            self._read(self.objective, rows, deadline or Deadline())
            self.complete = True
        except OutOfTime:
            self._read(None, [], Deadline())
            self.complete = False

    def _read(self, objective: Any, rows: list[Any], deadline: Deadline) -> None:
        self.idle: list[Any] = []
        reader, kept, component = Reader(deadline), [], objective
        try:
            self.roots = [reader.dag.node(0.0 if objective is None else reader.read(objective))]
            for component in deadline.each(rows):
                lower, body, upper = _sides(reader, component)
                term = None if lower == -math.inf and upper == math.inf else reader.read(body)
                if term is None or self._already_holds(reader, body, term, lower, upper):
                    self.idle.append(component)
                else:
                    kept.append((component, lower, upper))
                    self.roots.append(reader.dag.node(term))
        except Unreadable as error:
            kind = "objective" if component is objective else "constraint"
            raise ggp.ModelError(f"{kind} {component.name!r} {error}") from None

        self.graph, self.variables = reader.dag.graph, reader.variables
        self.expressions = expressions(node for _, node in deadline.each(self.graph.nodes(data=True)))
        goal, *bodies = (self.expressions[root] for root in self.roots)
        self.constraints = [
            (row, ggp.Constraint(body, lower, upper, row.name))
            for (row, lower, upper), body in zip(deadline.each(kept), bodies, strict=True)
        ]
        sense = "maximize" if self.objective is not None and self.objective.sense == maximize else "minimize"
        self.problem = ggp.Problem(**{sense: goal}, subject_to=[row for _, row in self.constraints])
        deadline.check()

    def start(self) -> dict[ggp.Variable, float]:
        """The variables' current values."""
        values = ((variable, var.value) for var, variable in self.variables)
        return {variable: x for variable, x in values if x is not None and math.isfinite(x)}

    def _already_holds(self, reader: Reader, body: Any, term: Term, lower: float, upper: float) -> bool:
        """Folding hides the terms' size from the core, which would take rounding for a violation."""
        if not isinstance(term, float) or not math.isfinite(term):
            return False
        parts = [reader.read(arg) for arg in body.args] if isinstance(body, SumExpression) else []
        size = max(FLOOR_SHARE, abs(term), *(abs(part) for part in parts if isinstance(part, float)))
        return lower - self._tolerance * size <= term <= upper + self._tolerance * size


def _sides(reader: Reader, row: Any) -> tuple[float, Any, float]:
    try:
        lower, body, upper = row.to_bounded_expression()
    except AttributeError:  # the rows of a MatrixConstraint inherit that method without its data
        lower, body, upper = row.lower, row.body, row.upper
    except (ValueError, PyomoException) as error:
        raise Unreadable(f"cannot be read ({error}): write it as two constraints") from None
    return _side(reader, lower, -math.inf), body, _side(reader, upper, math.inf)


def _side(reader: Reader, side: Any, missing: float) -> float:
    if side is None:
        return missing
    if type(side) is float:
        return side
    if evaluated(side) == missing:
        return missing
    term = reader.read(side)
    if not isinstance(term, float):
        raise Unreadable("is a range with a variable side: write it as two constraints")
    return term


def _components(model: Any) -> tuple[list[Any], list[Any], set[str]]:
    """The active objectives and constraints, and the names of the import suffixes."""
    if not isinstance(model, BlockData):
        raise ggp.ModelError(f"ggp solves a pyomo.environ model or block, not a {type(model).__name__}")
    if not model.parent_component().is_constructed():
        raise ggp.ModelError(f"model {model.name!r} is abstract: solve model.create_instance(data)")
    blocks, imports, seen = deque([model]), set(), {id(model)}
    found: dict[type, Any] = {Objective: [], Constraint: [], Block: blocks}
    while blocks:
        for component in blocks.popleft().component_map().values():
            if not isinstance(component, ActiveComponent) or not component.active:
                continue
            ctype = component.ctype
            if ctype is Suffix:
                if component.import_enabled():
                    imports.add(component.local_name)
                continue
            for data in component.values() if component.is_indexed() or ctype in found else [component]:
                if not data.active or id(data) in seen:  # a Reference shows a component twice
                    continue
                if ctype not in found:
                    remedy = _REMEDIES.get(ctype.__name__, "transform it into constraints, or deactivate it")
                    raise ggp.ModelError(f"ggp does not take the {ctype.__name__} {data.name!r}: {remedy}")
                seen.add(id(data))
                found[ctype].append(data)
    return found[Objective], found[Constraint], imports


def _only(objectives: list[Any]) -> Any:
    if len(objectives) > 1:
        names = ", ".join(repr(objective.name) for objective in objectives[:5])
        raise ggp.ModelError(f"the model has {len(objectives)} active objectives ({names}): keep one active")
    return objectives[0] if objectives else None
