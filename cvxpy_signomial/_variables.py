"""A CVXPY variable as core variables, and their values as its value."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

import ggp
from cvxpy_signomial._arrays import Complex, Unsupported, Value, dense, subscript


class Block:
    """`array` holds the variable's entries. `scalars` maps the index of each free entry to its core variable.

    The core knows only strictly positive variables, so under `neg=True` a scalar is minus its entry.
    """

    def __init__(self, variable: Any, evaluate: Callable[[Any], Value]) -> None:
        attributes, name = variable.attributes, variable.name()
        self.variable, self.sign = variable, -1.0 if attributes["neg"] else 1.0
        lower, upper, integer = _ranges(variable, evaluate)
        if attributes["neg"]:
            lower, upper, name = -upper, -lower, f"-{name}"
        self.array = np.full(variable.shape, 0.0, dtype=object)
        self.scalars: dict[tuple[int, ...], ggp.Variable] = {}
        for index in _free_entries(variable):
            scalar = self.scalars[index] = ggp.Variable(
                name + subscript(index),
                float(lower[index]),
                float(upper[index]),
                integer=integer[index],
                positive=attributes["pos"] or attributes["neg"],
            )
            self.array[index] = -scalar if attributes["neg"] else scalar
            if _is_symmetric(variable):
                self.array[_mirror(index)] = self.array[index]

    def start(self) -> dict[ggp.Variable, float]:
        """The variable's current value, where it has a finite one."""
        variable = self.variable
        if variable.sparse_idx is None:
            value = variable.value
        else:
            value = None if variable._value is None else variable.value_sparse  # `.value` would warn
        if value is None:
            return {}
        array = self.sign * np.asarray(dense(value), dtype=float).reshape(variable.shape)
        return {s: float(array[i]) for i, s in self.scalars.items() if math.isfinite(array[i])}

    def gather(self, numbers: Mapping[ggp.Variable, float]) -> Any:
        """The numbers of the scalars, in the variable's shape and sign."""
        array = np.zeros(self.variable.shape)
        for index, scalar in self.scalars.items():
            array[index] = self.sign * numbers.get(scalar, 0.0)
            if _is_symmetric(self.variable):
                array[_mirror(index)] = array[index]
        return array

    def value(self, numbers: Mapping[ggp.Variable, float]) -> Any:
        array = self.gather(numbers)
        return sparse.diags_array(array.diagonal()).tocsc() if self.variable.attributes["diag"] else array


class ComplexBlock:
    """The same for a complex variable. An index in `scalars` starts with 0 for a real part, else with 1."""

    sign = 1.0

    def __init__(self, variable: Any) -> None:
        attributes = variable.attributes
        plain = ("complex", "imag", "hermitian")
        if other := next(
            (k for k, v in attributes.items() if k not in plain and v is not None and v is not False), None
        ):
            raise Unsupported(
                f"variable {variable.name()} is complex and has the attribute {other}: "
                "state that in constraints, or make it of two real variables"
            )
        self.variable, self._hermitian = variable, attributes["hermitian"]
        self.array = Complex(*np.full((2, *variable.shape), 0.0, dtype=object)[:, None]).reshape(
            variable.shape
        )
        self.scalars: dict[tuple[int, ...], ggp.Variable] = {}
        for half, *rest in np.ndindex(2, *variable.shape):
            index = tuple(rest)
            if (attributes["imag"] and not half) or (self._hermitian and index[-2] + half > index[-1]):
                continue
            scalar = ggp.Variable(f"{Complex._fields[half]}({variable.name()}{subscript(index)})")
            self.scalars[half, *index] = self.array[half][index] = scalar
            if self._hermitian:
                self.array[half][_mirror(index)] = -scalar if half else scalar

    def start(self) -> dict[ggp.Variable, float]:
        if self.variable.value is None:
            return {}
        value = np.asarray(dense(self.variable.value), dtype=complex).reshape(self.variable.shape)
        halves = np.array([value.real, value.imag])
        return {s: float(halves[i]) for i, s in self.scalars.items() if math.isfinite(halves[i])}

    def gather(self, numbers: Mapping[ggp.Variable, float]) -> Any:
        array = np.zeros(self.variable.shape, dtype=complex)
        for (half, *index), scalar in self.scalars.items():
            array[tuple(index)] += 1j**half * numbers.get(scalar, 0.0)
        return array + np.triu(array, 1).conj().mT if self._hermitian else array

    value = gather


def admissible(scalar: ggp.Variable, wish: float) -> float | None:
    """A value near `wish` for a scalar that no row mentions, or `None` if its attributes leave it none."""
    lower, upper = scalar.interval
    value = min(max(1.0 if scalar.positive and wish <= 0 else wish, lower), upper)
    options = (round(value), math.ceil(value), math.floor(value)) if scalar.integer else (value,)
    return next((float(v) for v in options if lower <= v <= upper and (v > 0 or not scalar.positive)), None)


def _ranges(variable: Any, evaluate: Callable[[Any], Value]) -> tuple[Any, Any, Any]:
    attributes, shape = variable.attributes, variable.shape
    lower, upper, integer = np.full(shape, -np.inf), np.full(shape, np.inf), np.zeros(shape, dtype=bool)
    if variable.bounds is not None:
        for side, bound in zip((lower, upper), variable.bounds, strict=True):
            side[...] = dense(evaluate(bound) if isinstance(bound, cp.Expression) else bound)
    if attributes["nonneg"]:
        lower = np.maximum(lower, 0.0)
    if attributes["nonpos"]:
        upper = np.minimum(upper, 0.0)
    if attributes["integer"] is not False:
        integer = _marked(variable.integer_idx, shape)
    if attributes["boolean"] is not False:
        binary = _marked(variable.boolean_idx, shape)
        lower = np.where(binary, np.maximum(lower, 0.0), lower)
        upper = np.where(binary, np.minimum(upper, 1.0), upper)
        integer = integer | binary
    if _is_symmetric(variable):
        lower, upper, integer = np.maximum(lower, lower.mT), np.minimum(upper, upper.mT), integer | integer.mT
    return lower, upper, integer


def _marked(indices: Any, shape: tuple[int, ...]) -> Any:
    mask = np.zeros(shape or (1,), dtype=bool)
    if len(indices):
        mask[tuple(indices)] = True
    return mask.reshape(shape)


def _free_entries(variable: Any) -> Iterator[tuple[int, ...]]:
    if variable.sparse_idx is not None:
        return zip(*(axis.tolist() for axis in variable.sparse_idx), strict=True)
    indices = np.ndindex(variable.shape)
    if variable.attributes["diag"]:
        return (index for index in indices if index[-2] == index[-1])
    if _is_symmetric(variable):
        return (index for index in indices if index[-2] <= index[-1])
    return indices


def _is_symmetric(variable: Any) -> bool:
    return any(map(variable.attributes.get, ("symmetric", "PSD", "NSD")))


def _mirror(index: tuple[int, ...]) -> tuple[int, ...]:
    return (*index[:-2], index[-1], index[-2])
