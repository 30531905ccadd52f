"""A solved problem read again with a variable for each entry of a Parameter, for the optimum's rates."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

import ggp
from cvxpy_signomial._arrays import Unsupported, Value, dense, each, entries, is_numeric, shaped, subscript
from cvxpy_signomial._expressions import Reader
from cvxpy_signomial._rules import huber
from cvxpy_signomial._scope import Scope
from cvxpy_signomial._translation import Translation, parts_of
from ggp.plugin import Constant, Operand, as_expression, parameter, parametric_power, product, with_parameters

MOST_ENTRIES = 100_000  # of all Parameters together


class Rescope(Scope):
    """Hands out the auxiliary variables of the first reading again."""

    def __init__(self, geometric: bool, unknowns: list[ggp.Variable]) -> None:
        super().__init__(geometric, bounds_hold=True, conic_first=False)
        self._left = defaultdict[str, deque[ggp.Variable]](deque)
        for variable in unknowns:
            self._left[variable.name].append(variable)

    def unknown(self, name: str, **attributes: Any) -> ggp.Variable:
        if not (left := self._left[f"{name} in {self.place}"]):
            raise Unsupported(f"the solve had no {name}")
        return left.popleft()


class Rereader(Reader):
    """`symbols` has the entries of each Parameter by id. Those whose ids are in `opaque` stay numbers."""

    def __init__(self, first: Reader, symbols: dict[int, Value], opaque: set[int]) -> None:
        super().__init__(Rescope(first.scope.geometric, first.scope.unknowns))
        self._first, self._symbols, self._opaque = first, symbols, set(opaque)
        self._blocks = {block.variable.id: block for block in first.blocks.values()}  # a copy has new ids
        self.lost: set[int] = set()  # Parameters that some atom took only as numbers

    def _block(self, variable: Any) -> Any:
        return self._blocks[variable.id]

    def _read(self, node: Any) -> Value:
        known = self._first.known(node)
        if isinstance(node, cp.Parameter):
            return known if node.id in self._opaque else self._symbols[node.id]
        if not (isinstance(known, np.ndarray) or sparse.issparse(known)) or not is_numeric(known):
            return self._atom(node)
        scope, self.scope = self.scope, Rescope(False, [])  # numbers need no rows for their domains
        try:
            return self._atom(node)
        except ggp.ModelError:
            self.lost.update(p.id for p in node.parameters())
            return known
        finally:
            self.scope = scope

    def _atom(self, node: Any) -> Value:
        """Exponents and widths are an atom's data, and not its arguments."""
        data = [
            d
            for d in (node.args and node.get_data()) or ()
            if isinstance(d, cp.Expression) and d.parameters()
        ]
        if not data:
            return super()._read(node)
        x, name, given = dense(self(node.args[0])), type(node).__name__, dense(self(data[0]))
        if name in ("Power", "PowerApprox"):
            return each(self._power, x, given).reshape(node.shape)
        if name == "huber":
            return each(lambda value, width: huber(self.scope, value, width), x, given).reshape(node.shape)
        if name == "gmatmul":
            columns = x.reshape(x.shape[0], -1).T.tolist()
            rows = given.reshape(-1, x.shape[0]).tolist()
            return shaped(
                [product(map(self._power, column, row)) for row in rows for column in columns], node.shape
            )
        self.lost.update(p.id for d in data for p in d.parameters())
        return super()._read(node)

    def _power(self, base: Operand, exponent: Operand) -> ggp.Expression:
        return parametric_power(base, as_expression(exponent))


def with_rates(translation: Translation, report: ggp.Sensitivities) -> tuple[ggp.Sensitivities, list[Any]]:
    """The report with its parameters, and its three columns on them by Parameter, each in its shape."""
    first = translation.reader
    params = [p for p in translation.source.parameters() if first.known(p) is not None]
    for block in translation.blocks.values():
        params += [p for end in _ends(block) if end is not None for p in end.parameters()]
    params = list({p.id: p for p in params}.values())
    symbols, room = dict[int, Value](), MOST_ENTRIES
    for p in sorted(params, key=lambda p: p.size):
        if not p.is_complex() and (room := room - p.size) >= 0:
            symbols[p.id] = _symbols(p, first.known(p))
    opaque = {p.id for p in params} - set(symbols)
    if symbols:
        report = _restated(translation, report, symbols, opaque)
    if names := [p.name() for p in params if p.id not in symbols]:
        note = f" No rates for complex Parameters, or past {MOST_ENTRIES:,} entries: {', '.join(names)}."
        report = replace(report, note=report.note + note)

    def column(by_entry: Any, idle: Any, missing: Any) -> dict[Any, Any]:
        return {
            p: np.reshape([by_entry.get(s, idle) for s in entries(symbols[p.id])], p.shape)[()]
            if p.id in symbols
            else np.full(p.shape, missing)[()]
            for p in params
        }

    rates = [
        column(by_entry, 0.0, math.nan) for by_entry in (report.parameters, report.parameter_elasticities)
    ]
    return report, [*rates, column(report.parameter_unique, True, False)]


def _symbols(param: Any, value: Value) -> Value:
    """An infinite entry stays a number."""
    numbers = zip(np.ndindex(param.shape), entries(value), strict=True)
    found = [parameter(param.name() + subscript(i), x) if math.isfinite(x) else x for i, x in numbers]
    return shaped(found, param.shape)


def _restated(
    translation: Translation, report: ggp.Sensitivities, symbols: dict[int, Value], opaque: set[int]
) -> ggp.Sensitivities:
    """A part that cannot be stated with variables, such as a FiniteSet, keeps its Parameters as numbers."""
    while True:
        reader = Rereader(translation.reader, symbols, opaque)
        try:
            second = Translation(translation.source, geometric=reader.scope.geometric, reader=reader)
            break
        except ggp.ModelError:
            parts = (part for place, part in parts_of(translation.source) if place == reader.scope.place)
            held = {p.id for part in parts for p in part.parameters()}
            if set(symbols) <= opaque:
                raise
            opaque = opaque | (held - opaque or set(symbols))
    bounds = _bounds(translation, reader)
    given = {
        key: [s for s in entries(value) if isinstance(s, ggp.Variable)] for key, value in symbols.items()
    }
    undefined = {s for key in opaque | reader.lost for s in given.get(key, ())}
    everything = [s for group in given.values() for s in group]
    return with_parameters(report, second.problem, everything, bounds, translation.idle, undefined)


def _ends(block: Any) -> list[Any]:
    """A variable's lower and upper bound if they are expressions, else None."""
    return [end if isinstance(end, cp.Expression) else None for end in block.variable.bounds or ()]


def _bounds(translation: Translation, read: Callable[[Any], Value]) -> dict[ggp.Variable, Any]:
    found: dict[ggp.Variable, Any] = defaultdict(lambda: [None, None])
    for block in translation.blocks.values():
        for k, end in enumerate(_ends(block)):
            if end is None:
                continue
            side, shape = k if block.sign > 0 else 1 - k, block.variable.shape
            old, new = (np.broadcast_to(dense(r(end)), shape) for r in (translation.reader, read))
            for index, scalar in block.scalars.items():
                bound = block.sign * as_expression(new[index])
                if not isinstance(bound, Constant) and block.sign * old[index] == scalar.interval[side]:
                    found[scalar][side] = bound
    return found
