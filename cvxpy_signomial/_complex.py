"""Atoms with a complex argument, from their rules for real ones."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np

import ggp
from cvxpy_signomial._arrays import Complex, Unsupported, Value, dense, each, is_numeric, parts, shaped
from cvxpy_signomial._matrices import semidefinite
from cvxpy_signomial._rules import RULES, rule_for
from cvxpy_signomial._scope import Scope
from ggp.plugin import Operand, as_expression, weighted_sum

LINEAR = (
    *("index", "special_index", "transpose", "reshape", "Hstack", "Vstack", "Concatenate", "diag_vec"),
    *("diag_mat", "upper_tri", "Promote", "broadcast_to", "AddExpression", "NegExpression", "Sum", "cumsum"),
    *("Trace", "psd_wrap", "nsd_wrap", "hermitian_wrap"),
)
BILINEAR = ("multiply", "MulExpression", "kron", "conv", "convolve")
OF_MODULI = ("abs", "Pnorm", "PnormApprox", "norm1", "norm_inf", "quad_over_lin")


def complex_value(scope: Scope, atom: Any, values: list[Value]) -> Value:
    scope.leave_to_conic("complex numbers")
    name, rule, x = type(atom).__name__, rule_for(atom), parts(values[0])
    if name in ("real", "imag"):
        return _objects(getattr(x, name))
    if name == "conj":
        return _conjugate(x)
    if name in LINEAR:
        halves = zip(*map(parts, values), strict=True)
        return Complex(*(rule(scope, atom, *map(_objects, half)) for half in halves))
    if name in BILINEAR:
        return _times(scope, atom, name, *values)
    if name in OF_MODULI:
        return rule(scope, atom, each(lambda a, b: ggp.sqrt(_square(a, b)), *x), *values[1:])
    if name == "DivExpression":
        y = parts(values[1])
        top, size = _times(scope, atom, "multiply", x, _conjugate(y)), each(_square, *y)
        return Complex(*(rule(scope, atom, half, size) for half in top))
    if name == "QuadForm":
        x, weights = x.reshape((-1,)), parts(values[1]).reshape((x.size, x.size))
        moved = _times(scope, atom, "MulExpression", weights, x).reshape((-1,))
        return _times(scope, atom, "MulExpression", _conjugate(x), moved).real
    if name == "log_det":  # the real matrix that stands for a complex one has the square of its determinant
        return shaped([weighted_sum(list(map(ggp.log, semidefinite(scope, x, name, strict=True))))], ())
    raise Unsupported(
        f"{name} of a complex argument is not supported: state it by cp.real, cp.imag and cp.abs"
    )


def _times(scope: Scope, atom: Any, name: str, left: Value, right: Value) -> Complex:
    (a, b), (c, d) = parts(left), parts(right)
    ac, bd, ad, bc = (
        RULES[name](scope, atom, p, _objects(q) if is_numeric(p) else q)
        for p, q in ((a, c), (b, d), (a, d), (b, c))
    )
    return Complex(each(operator.sub, ac, bd), each(operator.add, ad, bc))


def _conjugate(x: Complex) -> Complex:
    return Complex(x.real, each(lambda v: -as_expression(v), x.imag))


def _square(a: Operand, b: Operand) -> ggp.Expression:
    return weighted_sum([as_expression(a) ** 2, as_expression(b) ** 2])


def _objects(value: Value) -> Value:
    return np.asarray(dense(value), dtype=object)
