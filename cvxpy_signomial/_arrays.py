"""Arrays of core expressions.

A value is a dense or sparse array of numbers, or an object array of core expressions and numbers.
A complex value that holds expressions is a pair of those.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ggp import ModelError
from ggp.plugin import product, weighted_sum

Vector = NDArray[np.float64]

Value: TypeAlias = Any


class Unsupported(ModelError):
    """The model is sound, but the core has no way to state this part of it."""


class Complex(NamedTuple):
    real: Value
    imag: Value

    @property
    def size(self) -> int:
        return math.prod(self.real.shape)

    def reshape(self, shape: tuple[int, ...]) -> Complex:
        return Complex(*(dense(half).reshape(shape) for half in self))


def is_numeric(value: Value) -> bool:
    return not isinstance(value, Complex) and bool(value.dtype != object)


def is_complex(value: Value) -> bool:
    return isinstance(value, Complex) or value.dtype.kind == "c"


def parts(value: Value) -> Complex:
    if isinstance(value, Complex):
        return value
    return Complex(value.real, value.imag) if is_complex(value) else Complex(value, np.zeros(value.shape))


def real(value: Value) -> Value:
    if is_complex(value):
        raise Unsupported(
            "this needs a real value, and got a complex one: take cp.real, cp.imag or cp.abs of it"
        )
    return value


def dense(value: Value) -> Value:
    return value.toarray() if sparse.issparse(value) else value


def shaped(entries: list[Any], shape: tuple[int, ...]) -> Value:
    return np.fromiter(entries, object, len(entries)).reshape(shape)


def entries(value: Value) -> list[Any]:
    return dense(value).ravel().tolist()


def subscript(index: tuple[int, ...]) -> str:
    return f"[{', '.join(map(str, index))}]" if index else ""


def each(function: Callable[..., Any], *values: Value) -> Value:
    """`function` entry by entry, with broadcasting."""
    arrays = [dense(value) for value in values]
    if any(array.shape != arrays[0].shape for array in arrays):
        arrays = list(np.broadcast_arrays(*arrays))
    return shaped(list(map(function, *map(entries, arrays))), arrays[0].shape)


def along(function: Callable[[list[Any]], Any], value: Value, atom: Any) -> Value:
    """`function` of each slice that `atom` reduces, listed in CVXPY's column-major order."""
    array = dense(value)
    if atom.axis is None or not array.ndim:
        return shaped([function(array.ravel(order="F").tolist())], atom.shape)
    axes = np.atleast_1d(atom.axis)[::-1]
    slices = np.moveaxis(array, axes, range(-len(axes), 0)).reshape(atom.size, -1)
    return shaped([function(row) for row in slices.tolist()], atom.shape)


def accumulate(function: Callable[[Any, Any], Any], value: Value, axis: int | None) -> Value:
    array = dense(value).astype(object)
    if axis is None or not array.ndim:
        array, axis = array.ravel(), 0
    return np.frompyfunc(function, 2, 1).accumulate(array, axis=axis)


def rearranged(atom: Any, values: list[Value]) -> Value:
    """The value of an atom that only moves entries and pads with zeros: its `numeric` moves their places."""
    pool, places = [0.0], []
    for value in values:
        places.append(len(pool) + np.arange(math.prod(value.shape), dtype=float).reshape(value.shape))
        pool += entries(value)
    return shaped(pool, (-1,))[np.asarray(dense(atom.numeric(places))).astype(np.intp).ravel()]


def matmul_terms(left: Value, right: Value) -> int:
    """How many products `matmul` forms."""
    rows, inner = left.shape[-2] if left.ndim > 1 else 1, left.shape[-1]
    columns = right.shape[-1] if right.ndim > 1 else 1
    batches = math.prod(np.broadcast_shapes(left.shape[:-2], right.shape[:-2]))
    for factor, others in ((left, columns), (right, rows)):
        if is_numeric(factor) and factor.ndim <= 2:
            return batches * others * int(factor.nnz if sparse.issparse(factor) else np.count_nonzero(factor))
    return int(batches * rows * inner * columns)


def matmul(left: Value, right: Value) -> Value:
    """The entries of left @ right, in row-major order."""
    left = left.reshape(1, -1) if left.ndim == 1 else left
    right = right.reshape(-1, 1) if right.ndim == 1 else right
    if left.ndim > 2 or right.ndim > 2:
        batch = np.broadcast_shapes(left.shape[:-2], right.shape[:-2])
        left, right = (np.broadcast_to(dense(side), batch + side.shape[-2:]) for side in (left, right))
        return np.array([matmul(left[i], right[i]) for i in np.ndindex(batch)], dtype=object)
    if is_numeric(left):
        return _linear(left, right)
    if is_numeric(right):
        return _linear(right.T, left.T).T
    columns = right.T.tolist()
    sums = [weighted_sum(list(map(product, zip(r, c, strict=True)))) for r in left.tolist() for c in columns]
    return shaped(sums, (left.shape[0], len(columns)))


def _linear(weights: Value, terms: Value) -> Value:
    matrix = sparse.csr_array(weights)
    places, numbers, columns, sums = matrix.indices.tolist(), matrix.data.tolist(), terms.T.tolist(), []
    for first, last in pairwise(matrix.indptr.tolist()):
        used = [k for k in range(first, last) if numbers[k]]
        row = [numbers[k] for k in used]
        sums += [weighted_sum([column[places[k]] for k in used], row) for column in columns]
    return shaped(sums, (matrix.shape[0], len(columns)))
