"""A Pyomo model as a core problem, with the way back to the model's components."""

from __future__ import annotations

import functools
import math
from collections import deque
from typing import Any, cast

from pyomo.common.errors import PyomoException
from pyomo.core.base import Block, Constraint, Objective, SOSConstraint, Suffix, Var, maximize
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.expression import NamedExpressionData
from pyomo.core.expr.numeric_expr import NegationExpression, ProductExpression, SumExpression

import ggp
from ggp.plugin import Deadline, Options, OutOfTime, implied_ranges, printable, sos_rows, stop_event
from pyomo_ggp._dag import Term, expressions
from pyomo_ggp._reader import Reader, Unreadable, evaluated

ROUNDING = 4 * math.ulp(1.0)

_GDP = "apply TransformationFactory('gdp.bigm') or 'gdp.hull' first, or use ggp as GDPopt's subsolver"
_REMEDIES = {
    "Disjunct": _GDP,
    "Disjunction": _GDP,
    "LogicalConstraint": "apply TransformationFactory('core.logical_to_linear') first",
    "Complementarity": "apply TransformationFactory('mpec.simple_nonlinear') first",
    "Arc": "apply TransformationFactory('network.expand_arcs') first",
    "IntervalVar": "state its start, end and presence as integer variables",
    "SequenceVar": "state the order of each pair of tasks with a binary variable",
}


class Translation:
    """Reads the active part of `model` as it stands now, and leaves it untouched.

    `variables` and `constraints` pair each Pyomo component with the core's. `idle` lists the active
    constraints that restrict nothing: those without sides, and those that fixed variables already satisfy.
    `roots` holds the node of `graph` for the objective, then for each of `constraints`. `sos` gives the
    SOSConstraint behind each of the problem's further rows. `sources` has Pyomo's (lower, body, upper) for
    each of `constraints`, as `reader` met them. Without `bounds_hold` those lean on no range,
    and so keep their meaning when a row or a bound is dropped.

    If the deadline or a deferred Ctrl-C comes first, `stopped` is that status, and `problem` has only the
    objective's sense.
    """

    def __init__(
        self,
        model: Any,
        tolerance: float = Options.feasibility_tolerance,
        deadline: Deadline | None = None,
        *,
        with_objective: bool = True,
        bounds_hold: bool = True,
    ) -> None:
        objectives, rows, sets, self.imports = _components(model)
        self.model, self._tolerance, self._bounds_hold = model, tolerance, bounds_hold
        self.objective = _only(objectives) if with_objective else None
        self.stopped = ggp.Status.INTERRUPTED if stop_event().is_set() else None
        try:
            if self.complete:
                (deadline or Deadline()).enforce(lambda: self._read(self.objective, rows, sets))
        except OutOfTime:
            self.stopped = ggp.Status.TIME_LIMIT
        except KeyboardInterrupt:
            if not stop_event().is_set():
                raise
            self.stopped = ggp.Status.INTERRUPTED
        if not self.complete:
            self._read(None, [], [])

    @property
    def complete(self) -> bool:
        return self.stopped is None

    def _read(self, objective: Any, rows: list[Any], sets: list[Any]) -> None:
        self.idle: list[Any] = []
        self.sources: list[tuple[Any, Any, Any]] = []
        reader = self.reader = Reader(functools.cache(lambda: bool(sets) or _has_integers(self.model)))
        kept, members, component = [], [], objective
        try:
            self.roots = [reader.dag.node(0.0 if objective is None else reader.read(_untemplated(objective)))]
            for component in rows:
                least, body, most = source = _bounded(_untemplated(component))
                lower, upper = _side(reader, least, -math.inf), _side(reader, most, math.inf)
                term = None if lower == -math.inf and upper == math.inf else reader.read(body)
                if term is None or self._already_holds(reader, body, term, lower, upper):
                    self.idle.append(component)
                else:
                    if isinstance(term, float) and math.isfinite(term):
                        # Stated as its miss, so that the core cannot excuse it for the size of the side.
                        term, lower, upper = max(lower - term, term - upper), -math.inf, 0.0
                    kept.append((component, lower, upper))
                    self.sources.append(source)
                    self.roots.append(reader.dag.node(term))
            for component in sets:
                ordered = sorted(component.get_items(), key=lambda item: item[1])
                members.append([reader.dag.node(reader.read(var)) for var, _ in ordered])
        except Unreadable as error:
            kind = "objective" if component is objective else "constraint"
            raise ggp.ModelError(f"{kind} {component.name!r} {printable(str(error))}") from None

        self.graph, self.variables = reader.dag.graph, reader.variables
        self.expressions = expressions(node for _, node in self.graph.nodes(data=True))
        goal, *bodies = (self.expressions[root] for root in self.roots)
        self.constraints = [
            (row, ggp.Constraint(body, lower, upper, row.name))
            for (row, lower, upper), body in zip(kept, bodies, strict=True)
        ]
        stated = [row for _, row in self.constraints]
        ranges = {}
        if sets and self._bounds_hold:
            mentions = [ggp.Constraint(self.expressions[node]) for nodes in members for node in nodes]
            ranges = implied_ranges(ggp.Problem(subject_to=[*stated, *mentions]))
        self.sos = {
            row: component
            for component, nodes in zip(sets, members, strict=True)
            for row in sos_rows(
                component.name, component.level, [self.expressions[node] for node in nodes], ranges
            )
        }
        sense = "maximize" if self.objective is not None and self.objective.sense == maximize else "minimize"
        self.problem = ggp.Problem(**{sense: goal}, subject_to=[*stated, *self.sos])

    def start(self) -> dict[ggp.Variable, float]:
        """The variables' current values."""
        values = ((variable, var.value) for var, variable in self.variables)
        return {variable: x for variable, x in values if x is not None and math.isfinite(x)}

    def _already_holds(self, reader: Reader, body: Any, term: Term, lower: float, upper: float) -> bool:
        """A row of fixed variables may miss by rounding, plus the tolerance times its smallest term or side.

        It is judged here, because folding hides its terms from the core.
        """
        if not isinstance(term, float) or not math.isfinite(term):
            return False
        if (miss := max(lower - term, term - upper)) <= 0:
            return True
        sizes = _term_sizes(reader, body)
        smallest = min(size for size in (*sizes, abs(lower), abs(upper), math.inf) if size)
        return miss <= ROUNDING * sum(sizes) + self._tolerance * smallest < math.inf


def _term_sizes(reader: Reader, body: Any) -> list[float]:
    """The sizes of the terms of a constant expression, with its brackets and their multiples opened."""
    sizes, pending, opened = [], [(1.0, body)], set[int]()
    while pending:
        factor, node = pending.pop()
        if isinstance(node, SumExpression | NegationExpression | NamedExpressionData):
            parts = [(factor, arg) for arg in node.args]
        elif isinstance(node, ProductExpression):
            multiple, inner = sorted(node.args, key=lambda arg: isinstance(arg, SumExpression))
            parts = [(factor * cast(float, reader.read(multiple)), inner)]
        else:
            parts = []
        if parts and id(node) not in opened:  # opening a shared one again could take exponential time
            opened.add(id(node))
            pending += parts
        else:
            sizes.append(abs(factor * cast(float, reader.read(node))))
    return sizes


def _untemplated(component: Any) -> Any:
    """Under Pyomo's TEMPLATIZE switches, an entry shows its own expression only once it is asked for."""
    if hasattr(component, "template_expr"):
        _ = component.expr
    return component


def _has_integers(model: Any) -> bool:
    return any(var.is_integer() and not var.fixed for var in model.model().component_data_objects(Var))


def _bounded(row: Any) -> tuple[Any, Any, Any]:
    try:
        return row.to_bounded_expression()
    except AttributeError:  # the rows of a MatrixConstraint inherit that method without its data
        return row.lower, row.body, row.upper
    except (ValueError, PyomoException) as error:
        raise Unreadable(f"cannot be read ({error}): write it as two constraints") from None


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


def _components(model: Any) -> tuple[list[Any], list[Any], list[Any], set[str]]:
    """The active objectives, constraints and special ordered sets, and the names of the import suffixes."""
    if not isinstance(model, BlockData):
        raise ggp.ModelError(f"ggp solves a pyomo.environ model or block, not a {type(model).__name__}")
    if not model.parent_component().is_constructed():
        raise ggp.ModelError(f"model {model.name!r} is abstract: solve model.create_instance(data)")
    blocks, imports, seen = deque([model]), set(), {id(model)}
    found: dict[type, Any] = {Objective: [], Constraint: [], SOSConstraint: [], Block: blocks}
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
    return found[Objective], found[Constraint], found[SOSConstraint], imports


def _only(objectives: list[Any]) -> Any:
    if len(objectives) > 1:
        names = ", ".join(repr(objective.name) for objective in objectives[:5])
        raise ggp.ModelError(f"the model has {len(objectives)} active objectives ({names}): keep one active")
    return objectives[0] if objectives else None
