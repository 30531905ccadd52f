"""The walk over CVXPY's expression trees."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.index import index, special_index
from cvxpy.atoms.atom import Atom
from scipy import sparse

from cvxpy_signomial._arrays import Value, dense, each, is_complex, is_numeric, real
from cvxpy_signomial._complex import complex_value
from cvxpy_signomial._matrices import semidefinite
from cvxpy_signomial._rules import rule_for
from cvxpy_signomial._scope import Scope
from cvxpy_signomial._variables import Block, ComplexBlock
from ggp import ModelError


class MissingValue(ModelError, cp.error.ParameterError):
    """Caught by code that expects either library's error."""


class Reader:
    """Turns expressions into values, each shared subtree once, with the Parameters' present values."""

    def __init__(self, scope: Scope) -> None:
        self.blocks: dict[int, Block | ComplexBlock] = {}
        self.scope = scope
        self._values: dict[int, Value] = {}
        self._alive: list[Any] = []  # an id stands for its node only while the node lives

    def __call__(self, expression: Any) -> Value:
        return real(self.real_or_complex(expression))

    def real_or_complex(self, expression: Any) -> Value:
        for node in _unread([expression], self._values.__contains__):
            self._values[id(node)] = self._read(node)
            self._alive.append(node)
        return self._values[id(expression)]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy's nodes have other ids."""
        self.__dict__.update(state)
        self._values = dict(zip(map(id, self._alive), self._values.values(), strict=True))

    def _declare(self, variable: Any) -> None:
        scope = self.scope
        scope.charge(variable.size)
        if variable.is_complex():
            scope.leave_to_conic("complex numbers")
        block = self.blocks[variable.id] = self._block(variable)
        if variable.attributes["PSD"] or variable.attributes["NSD"]:
            matrix = block.array if variable.attributes["PSD"] else each(lambda x: -x, block.array)
            semidefinite(scope, matrix, f"the definiteness of {variable.name()}")

    def _block(self, variable: Any) -> Block | ComplexBlock:
        return ComplexBlock(variable) if variable.is_complex() else Block(variable, self)

    def known(self, node: Any) -> Value | None:
        """What `node` was when it was read, if it was."""
        return self._values.get(id(node))

    def _read(self, node: Any) -> Value:
        if isinstance(node, cp.Variable):
            if node.id not in self.blocks:
                self._declare(node)
            return self.blocks[node.id].array
        if isinstance(node, cp.Constant | cp.Parameter):
            return data_of(node)
        if not isinstance(node, Atom):
            rule_for(node)
        if not node.size:
            return np.zeros(node.shape)
        values = [self._values[id(arg)] for arg in node.args]
        if all(map(is_numeric, values)):
            return _folded(node, values)
        rule = rule_for(node)
        read = (
            () if isinstance(node, index | special_index) else (v.size for v in values if not is_numeric(v))
        )
        self.scope.charge(max(node.size, sum(read)))
        if any(map(is_complex, values)):
            return complex_value(self.scope, node, values).reshape(node.shape)
        return rule(self.scope, node, *values).reshape(node.shape)


def nodes(*parts: Any) -> Iterator[Any]:
    """Every expression in some objectives and constraints, once."""
    seen = set[int]()
    for node in _unread((arg for part in parts for arg in part.args), seen.__contains__):
        seen.add(id(node))
        yield node


def _unread(roots: Iterable[Any], known: Callable[[int], bool]) -> Iterator[Any]:
    """Nodes after their arguments. The caller makes each one known before asking for the next."""
    stack = [(root, False) for root in roots]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif not known(id(node)):
            stack.append((node, True))
            if isinstance(node, Atom):
                # Power's exponent, gmatmul's matrix and huber's width are data, not arguments.
                data = [item for item in node.get_data() or () if isinstance(item, cp.Expression)]
                stack += [(child, False) for child in reversed([*node.args, *data])]


def data_of(leaf: Any) -> Value:
    if leaf.sparse_idx is not None:
        value = None if leaf._value is None else leaf.value_sparse  # `.value` would warn
    else:
        value = leaf.value
    if value is None:
        raise MissingValue(f"parameter {leaf.name()} must have a .value before solving")
    return _checked(value, f"parameter {leaf.name()}" if isinstance(leaf, cp.Parameter) else "a constant")


def _folded(atom: Any, values: list[Value]) -> Value:
    if not _handles_sparse(atom, values):
        values = list(map(dense, values))
    with np.errstate(all="ignore"):
        value = _checked(_numeric(atom, values), f"{type(atom).__name__} of constants")
    return (value if atom.ndim == 2 else dense(value)).reshape(atom.shape)


def _numeric(atom: Any, values: list[Value]) -> Any:
    if isinstance(atom, index) and atom.ndim == 1 and sparse.issparse(values[0]):
        # SciPy 1.13 cannot index a sparse array down to one dimension, so both are kept.
        rows, columns = (np.arange(part.start, part.stop, part.step) for part in atom.key)
        return values[0][rows][:, columns]
    return atom.numeric(values)


def _handles_sparse(atom: Any, values: list[Value]) -> bool:
    """Whether `numeric` is right on sparse matrices. Most atoms take one for a single opaque entry."""
    name = type(atom).__name__
    if name in ("AddExpression", "multiply", "DivExpression"):
        return all(value.shape == atom.shape for value in values)
    plain = name in ("NegExpression", "MulExpression", "transpose", "index", "Sum") or name.endswith("_wrap")
    return plain and all(value.ndim in (1, 2) for value in values)


def _checked(value: Any, what: str) -> Value:
    array = (
        sparse.csr_array(value) if sparse.issparse(value) and value.ndim == 2 else np.asarray(dense(value))
    )
    if array.dtype.kind not in "fc":
        array = array.astype(float)
    if np.isnan(array.data if sparse.issparse(array) else array).any():
        raise ModelError(f"{what} holds NaN: use finite numbers")
    return array
