"""A solved model read again with a variable for each mutable Param, for the optimum's rates by them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, cast

from pyomo.common.collections import ComponentMap
from pyomo.core.base.param import ParamData
from pyomo.core.expr.numeric_expr import PowExpression
from pyomo.core.expr.visitor import identify_mutable_parameters
from pyomo.core.pyomoobject import PyomoObject

import ggp
from ggp.plugin import Constant, parameter, parametric_power, postorder, with_parameters
from pyomo_ggp._dag import Dag, Term, expressions
from pyomo_ggp._reader import Reader
from pyomo_ggp._translation import Translation


class ByParam(ComponentMap):
    """A mutable Param that the solved model does not hold has no effect on it."""

    def __init__(
        self, params: Mapping[Any, ggp.Variable], column: Mapping[ggp.Variable, Any], idle: Any
    ) -> None:
        super().__init__((param, column[p]) for param, p in params.items())
        self._idle = idle

    def __getitem__(self, param: Any) -> Any:
        return self._idle if _is_mutable(param) and param not in self else super().__getitem__(param)


class Rereader(Reader):
    """Reads the model as it was at the solve. `opaque` holds the parameters of external functions."""

    def __init__(self, translation: Translation) -> None:
        super().__init__(translation.reader.dag.is_discrete)
        self.params: Any = ComponentMap()
        self.opaque: set[ggp.Variable] = set()
        self._first, self._built = translation.reader, list[ggp.Expression]()
        self._unknowns = {id(var): variable for var, variable in translation.variables}
        self._given: set[ggp.Variable] = set()

    def expression(self, source: Any) -> ggp.Expression:
        return self._expression(self.read(source))

    def _expression(self, term: Term) -> ggp.Expression:
        node, nodes = self.dag.node(term), self.dag.graph.nodes
        return expressions([nodes[k] for k in range(len(self._built), node + 1)], self._built)[node]

    def _rule(self, kind: type) -> Any:
        return self._power if issubclass(kind, PowExpression) else super()._rule(kind)

    def _power(self, dag: Dag, node: Any, args: list[Term]) -> Term:
        if not isinstance(args[1], float):
            base, exponent = map(self._expression, args)
            if all(v in self._given for v in postorder([exponent]) if isinstance(v, ggp.Variable)):
                return dag.variable(parametric_power(base, exponent))  # type: ignore[arg-type]
            if isinstance(self._first.known(node.args[0]), float):  # a positive one, or it was refused
                return dag.call("exp", dag.multiply(args[1], dag.call("log", args[0])))
        rule: Any = super()._rule(PowExpression)
        return rule(dag, node, args)

    def _arguments(self, node: Any) -> Sequence[Any]:
        return self._first.chosen.get(id(node), node.args)

    def _leaf(self, leaf: Any) -> Term:
        if id(leaf) in self._unknowns:
            return self.dag.variable(self._unknowns[id(leaf)])
        if _is_mutable(leaf):
            return self.dag.variable(self._parameter(leaf))
        if isinstance(leaf, PyomoObject) and leaf.is_expression_type():
            self.opaque.update(
                self._parameter(p) for p in identify_mutable_parameters(leaf) if _is_mutable(p)
            )
        return self._number(leaf)

    def _number(self, leaf: Any) -> float:
        number = self._first.known(leaf)
        return cast(float, super()._leaf(leaf) if number is None else number)

    def _parameter(self, param: Any) -> ggp.Variable:
        if param not in self.params:
            self.params[param] = parameter(param.name, self._number(param))
            self._given.add(self.params[param])
        return self.params[param]


def with_params(translation: Translation, report: ggp.Sensitivities) -> tuple[ggp.Sensitivities, Any]:
    """The report with its parameters, and the core's variable for each Param."""
    reader = Rereader(translation)

    def moving(source: Any) -> ggp.Expression | None:
        """`None` for a side that is only a number."""
        side = reader.expression(source) if isinstance(source, PyomoObject) else None
        return None if isinstance(side, Constant) else side

    goal = reader.expression(0.0 if translation.objective is None else translation.objective)
    rows = list(translation.sos)
    for (_, row), (least, source, most) in zip(translation.constraints, translation.sources, strict=True):
        body = reader.expression(source)
        lower, upper = (None if x is None else moving(s) for x, s in ((row.lower, least), (row.upper, most)))
        if lower is not None and lower is upper:
            rows.append(body == lower)
            continue
        rows.append(
            ggp.Constraint(body, row.lower if lower is None else None, row.upper if upper is None else None)
        )
        rows += ([] if lower is None else [body >= lower]) + ([] if upper is None else [body <= upper])
    bounds = {v: (moving(lower), moving(upper)) for v, (lower, upper) in translation.reader.bounds.items()}
    if reader.params:
        problem = ggp.Problem(
            **{"minimize" if translation.problem.sign > 0 else "maximize": goal}, subject_to=rows
        )
        report = with_parameters(report, problem, reader.params.values(), bounds, undefined=reader.opaque)
    return report, reader.params


def _is_mutable(leaf: Any) -> bool:
    return isinstance(leaf, ParamData) and leaf.parent_component().mutable
