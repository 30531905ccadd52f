"""Each CVXPY atom in the core's terms. A rule takes the scope, the atom and the values of its arguments."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

import ggp
from cvxpy_signomial import _arrays as arrays
from cvxpy_signomial._arrays import Value, along, dense, each, entries, shaped, subscript
from cvxpy_signomial._matrices import semidefinite
from cvxpy_signomial._refusals import refused_atom
from cvxpy_signomial._scope import POSITIVE, UNKNOWN, Scope
from ggp import cos, exp, maximum, minimum, sin
from ggp.plugin import Constant, Operand, as_expression, call, power, product, weighted_sum

Rule: TypeAlias = Callable[..., Value]


def rule_for(atom: Any) -> Rule:
    """Classes match exactly, because a subclass may compute something else, as log1p does under log."""
    kind = type(atom)
    rule = RULES.get(kind.__name__) if kind.__module__.startswith(("cvxpy.", "cvxpy_signomial.")) else None
    if rule is None:
        raise refused_atom(kind.__name__)
    return rule


def norm(scope: Scope, values: list[Operand], p: float) -> Operand:
    if p < 0:
        values = [scope.positive(v, "a p-norm with p < 0") for v in values]
    elif p < 1:
        values = [scope.nonnegative(v, "pnorm") for v in values]
    elif p == math.inf or p % 2:
        values = [_abs(scope, v) for v in values]
    if p == math.inf:
        return maximum(*values)
    return power(weighted_sum([power(v, p) for v in values]), 1 / p)


def _abs(scope: Scope, x: Operand) -> Operand:
    return call("abs", x) if scope.sign(x) == UNKNOWN else x


def _log(scope: Scope, x: Operand) -> ggp.Expression:
    if scope.geometric:
        scope.require(ggp.Constraint(x, lower=1.0), "the log-log domain of log")
    return scope.log(x)


def _power(scope: Scope, x: Operand, p: float) -> Operand:
    if p == 0:
        return 1.0
    # inv_pos(x) and x**-1 are one node in CVXPY, and both have the domain x > 0.
    return scope.power(x if p > 0 or p % 1 else scope.nonnegative(x, "a negative power"), p)


def _monomial(scope: Scope, values: list[Operand], places: Any, powers: Any) -> ggp.Expression:
    return product(scope.power(values[j], p) for j, p in zip(places.tolist(), powers.tolist(), strict=True))


def _signomial(scope: Scope, atom: Any, x: Value, coefficients: Value) -> Value:
    scope.charge(atom.exponents.nnz)
    values = entries(x)
    monomials = [_monomial(scope, values, *term) for term in atom.terms()]
    terms = list(map(product, zip(entries(coefficients), monomials, strict=True)))
    return shaped([weighted_sum(terms)], ())


def _geo_mean(scope: Scope, atom: Any, x: Value) -> Value:
    weights = np.array(atom.p, dtype=float)  # `.w` is rounded to fractions
    places, powers = np.flatnonzero(atom._keep), weights / weights.sum()

    def mean(values: list[Operand]) -> Operand:
        for j in places:
            scope.nonnegative(values[j], "geo_mean")
        return _monomial(scope, values, places, powers)

    return along(mean, x, atom)


def _gmatmul(scope: Scope, atom: Any, x: Value) -> Value:
    matrix = sparse.csr_array(atom.A.value.reshape(-1, x.shape[0]))
    columns = x.reshape(x.shape[0], -1).T.tolist()
    scope.charge(matrix.nnz * len(columns))
    for value in entries(x):
        scope.nonnegative(value, "gmatmul")
    rows = zip(*(np.split(part, matrix.indptr[1:-1]) for part in (matrix.indices, matrix.data)), strict=True)
    return shaped([_monomial(scope, column, *row) for row in rows for column in columns], atom.shape)


def _matmul(scope: Scope, atom: Any, left: Value, right: Value) -> Value:
    if not left.ndim or not right.ndim:
        return each(_times, left, right)
    scope.charge(arrays.matmul_terms(left, right))
    return arrays.matmul(left, right)


def _quad_form(scope: Scope, atom: Any, x: Value, weights: Value) -> Value:
    values = entries(x)
    if not arrays.is_numeric(weights):
        return _matmul(scope, atom, x.ravel(), _matmul(scope, atom, weights.reshape(x.size, -1), x.ravel()))
    matrix = sparse.coo_array(weights.reshape(x.size, -1))
    scope.charge(matrix.nnz)
    pairs = zip(matrix.row.tolist(), matrix.col.tolist(), strict=True)
    terms = [power(values[i], 2) if i == j else _times(values[i], values[j]) for i, j in pairs]
    return shaped([weighted_sum(terms, matrix.data.tolist())], ())


def _quad_over_lin(scope: Scope, atom: Any, x: Value, y: Value) -> Value:
    scale = scope.power(scope.nonnegative(entries(y)[0], "quad_over_lin"), -1)
    return along(lambda values: _times(weighted_sum([power(v, 2) for v in values]), scale), x, atom)


def _kron(scope: Scope, atom: Any, left: Value, right: Value) -> Value:
    left, right = np.atleast_2d(dense(left), dense(right))
    return each(_times, left[:, None, :, None], right[None, :, None, :])


def _convolve(scope: Scope, atom: Any, kernel: Value, x: Value) -> Value:
    first, second = entries(kernel), entries(x)
    scope.charge(len(first) * len(second))
    sums: list[list[Operand]] = [[] for _ in range(atom.size)]
    for i, a in enumerate(first):
        for j, b in enumerate(second):
            sums[i + j].append(_times(a, b))
    return shaped(list(map(weighted_sum, sums)), atom.shape)


def _trace(scope: Scope, atom: Any, x: Value) -> Value:
    diagonals = np.diagonal(x, axis1=-2, axis2=-1).reshape(atom.size, -1)
    return shaped(list(map(weighted_sum, diagonals.tolist())), atom.shape)


def huber(scope: Scope, x: Operand, width: Operand) -> Operand:
    size = _abs(scope, x)
    inner = minimum(size, width)
    return inner * (2 * size - inner)


def relative_entropy(scope: Scope, x: Operand, y: Operand) -> ggp.Expression:
    """x * log(x / y), and 0 where x is 0. If y can be 0 too, it is y * xlogx(r) for an r with x = r * y."""
    what = "entr, rel_entr or kl_div"
    if scope.sign(x) == POSITIVE:
        return x * (ggp.log(x) - scope.log(y))
    if isinstance(zero := as_expression(x), Constant) and zero.value == 0:
        return 0 * as_expression(scope.nonnegative(y, what))
    if scope.sign(y) == POSITIVE:
        return ggp.xlogx(scope.nonnegative(x, what)) - x * ggp.log(y)
    scope.leave_to_conic(what)
    ratio = scope.unknown("the ratio of rel_entr", lower=0)
    scope.require(ratio * scope.nonnegative(y, what) == x, what)
    return y * ggp.xlogx(ratio)


def _largest(scope: Scope, values: list[Operand], count: int) -> list[Operand]:
    """The `count` largest, in falling order: each pass of a bubble sort carries the next one out."""
    scope.leave_to_conic("sorting")
    scope.charge(2 * count * len(values))
    found = []
    for _ in range(min(count, len(values))):
        (top, *others), values = values, []
        for other in others:
            top, rest = maximum(top, other), minimum(top, other)
            values.append(rest)
        found.append(top)
    return found


def _sum_largest(scope: Scope, atom: Any, x: Value) -> Value:
    def total(values: list[Operand]) -> Operand:
        tops = _largest(scope, values, math.ceil(atom.k))
        return weighted_sum(tops, [min(atom.k - i, 1.0) for i in range(len(tops))])

    return along(total, x, atom)


def _dotsort(scope: Scope, atom: Any, x: Value, weights: Value) -> Value:
    """Zeros pad the weights, so positive ones meet the largest entries and negative ones the least."""
    ordered, values = sorted(entries(weights), reverse=True), entries(x)
    high, low = [w for w in ordered if w > 0], [-w for w in ordered[::-1] if w < 0]
    tops = _largest(scope, values, len(high)) + _largest(scope, [-as_expression(v) for v in values], len(low))
    return shaped([weighted_sum(tops, high + low)], ())


def _log_det(scope: Scope, atom: Any, x: Value) -> Value:
    return shaped([2 * weighted_sum(list(map(ggp.log, semidefinite(scope, x, "log_det", strict=True))))], ())


def _dist_ratio(scope: Scope, atom: Any, x: Value, *points: Value) -> Value:
    near, far = (norm(scope, entries(each(operator.sub, x, point)), 2) for point in points)
    return shaped([near * scope.power(far, -1)], ())


def _logic(function: Callable[..., Operand]) -> Rule:
    """Of booleans, which CVXPY's own rules turn into linear rows."""

    def rule(scope: Scope, atom: Any, *values: Value) -> Value:
        scope.leave_to_conic("logic")
        return each(function, *values)

    return rule


def _one_minus_pos(scope: Scope, x: Operand) -> Operand:
    if not scope.geometric:
        scope.require(ggp.Constraint(x, upper=1.0), "the domain of one_minus_pos")
        return 1 - x
    rest = scope.unknown("one_minus_pos", positive=True)  # which keeps the problem a geometric program
    scope.require(rest + x <= 1, "one_minus_pos")
    return rest


def _pf_eigenvalue(scope: Scope, atom: Any, x: Value) -> Value:
    """For X > 0 and v > 0, X v <= r v gives r >= the spectral radius, and X v == r v gives equality."""
    radius = scope.unknown("pf_eigenvalue", positive=True)
    rest = [scope.unknown(f"eigenvector[{i}]", positive=True) for i in range(1, len(x))]
    vector = shaped([1.0, *rest], (-1,))
    _define(scope, atom, _matmul(scope, atom, x, vector).ravel(), each(partial(_times, radius), vector), x)
    return shaped([radius], ())


def _eye_minus_inv(scope: Scope, atom: Any, x: Value) -> Value:
    """For X > 0 and Y > 0, I + Y X <= Y gives Y >= I + X + X^2 + ..., which is the inverse of I - X."""
    unknowns = [scope.unknown(f"eye_minus_inv{subscript(i)}", positive=True) for i in np.ndindex(x.shape)]
    inverse = shaped(unknowns, x.shape)
    _define(scope, atom, each(operator.add, _matmul(scope, atom, inverse, x), np.eye(len(x))), inverse, x)
    return inverse


def _define(scope: Scope, atom: Any, small: Value, large: Value, matrix: Value) -> None:
    name = type(atom).__name__
    for entry in () if scope.geometric else entries(matrix):
        scope.positive(entry, name)
    for left, right in zip(entries(small), entries(large), strict=True):
        scope.require(left <= right if scope.geometric else left == right, name)


def _times(left: Operand, right: Operand) -> ggp.Expression:
    return product((left, right))


def _elementwise(function: Callable[..., Operand]) -> Rule:
    return lambda scope, atom, *values: each(partial(function, scope), *values)


def _reducing(function: Callable[[Scope, list[Operand]], Operand]) -> Rule:
    return lambda scope, atom, x: along(partial(function, scope), x, atom)


def _running(function: Callable[[Operand, Operand], Operand]) -> Rule:
    return lambda scope, atom, x: arrays.accumulate(function, x, atom.axis)


def _named(names: str, rule: Rule) -> dict[str, Rule]:
    return dict.fromkeys(names.split(), rule)


RULES: dict[str, Rule] = {
    **_named("index special_index", lambda s, atom, x: np.asarray(atom.numeric([x]), dtype=object)),
    **_named(
        "transpose reshape Hstack Vstack Concatenate diag_vec diag_mat upper_tri",
        lambda s, atom, *values: arrays.rearranged(atom, list(values)),
    ),
    **_named(
        "real conj nonneg_wrap nonpos_wrap psd_wrap nsd_wrap "
        "symmetric_wrap hermitian_wrap skew_symmetric_wrap",
        lambda s, atom, x: x,
    ),
    **_named("Power PowerApprox", lambda s, atom, x: each(partial(_power, s, p=float(atom.p.value)), x)),
    **_named("Pnorm PnormApprox", lambda s, a, x: along(partial(norm, s, p=float(a.original_p)), x, a)),
    **_named("GeoMean GeoMeanApprox", _geo_mean),
    **_named("conv convolve", _convolve),
    "Promote": lambda s, atom, x: np.broadcast_to(x.reshape(()), atom.shape),
    "broadcast_to": lambda s, atom, x: np.broadcast_to(x, atom.shape),
    "AddExpression": _elementwise(lambda s, *terms: weighted_sum(terms)),
    "NegExpression": _elementwise(lambda s, x: -as_expression(x)),
    "multiply": _elementwise(lambda s, x, y: _times(x, y)),
    "DivExpression": _elementwise(lambda s, x, y: _times(x, s.power(y, -1))),
    "abs": _elementwise(_abs),
    "maximum": _elementwise(lambda s, *values: maximum(*values)),
    "minimum": _elementwise(lambda s, *values: minimum(*values)),
    "exp": _elementwise(lambda s, x: exp(x)),
    "xexp": _elementwise(lambda s, x: s.nonnegative(x, "xexp") * exp(x)),
    "log": _elementwise(_log),
    "log1p": _elementwise(lambda s, x: s.log(1 + x)),
    "logistic": _elementwise(lambda s, x: ggp.softplus(x)),
    "entr": _elementwise(lambda s, x: -relative_entropy(s, x, 1.0)),
    "rel_entr": _elementwise(relative_entropy),
    "kl_div": _elementwise(lambda s, x, y: relative_entropy(s, x, y) - x + y),
    "sin": _elementwise(lambda s, x: sin(x)),
    "cos": _elementwise(lambda s, x: cos(x)),
    "tan": _elementwise(lambda s, x: ggp.tan(x)),
    "sinh": _elementwise(lambda s, x: ggp.sinh(x)),
    "tanh": _elementwise(lambda s, x: ggp.tanh(x)),
    "asinh": _elementwise(lambda s, x: ggp.asinh(x)),
    "normcdf": _elementwise(lambda s, x: 0.5 * ggp.erfc(-math.sqrt(0.5) * x)),
    "atanh": _elementwise(lambda s, x: 0.5 * (s.log(1 + x) - s.log(1 - x))),
    "one_minus_pos": _elementwise(_one_minus_pos),
    "huber": lambda s, atom, x: each(partial(huber, s, width=float(atom.M.value)), x),
    "Sum": _reducing(lambda s, values: weighted_sum(values)),
    "Prod": _reducing(lambda s, values: product(values)),
    "max": _reducing(lambda s, values: maximum(*values)),
    "min": _reducing(lambda s, values: minimum(*values)),
    "norm1": _reducing(partial(norm, p=1)),
    "norm_inf": _reducing(partial(norm, p=math.inf)),
    "log_sum_exp": _reducing(lambda s, values: ggp.logsumexp(values)),
    "imag": _elementwise(lambda s, x: 0.0),
    "Not": _logic(lambda x: 1 - x),
    "And": _logic(minimum),
    "Or": _logic(maximum),
    "Xor": _logic(lambda *values: reduce(lambda a, b: a + b - 2 * a * b, values)),
    "sum_largest": _sum_largest,
    "dotsort": _dotsort,
    "dist_ratio": _dist_ratio,
    "log_det": _log_det,
    "cumsum": _running(operator.add),
    "cumprod": _running(_times),
    "cummax": _running(maximum),
    "MulExpression": _matmul,
    "QuadForm": _quad_form,
    "quad_over_lin": _quad_over_lin,
    "kron": _kron,
    "Trace": _trace,
    "gmatmul": _gmatmul,
    "pf_eigenvalue": _pf_eigenvalue,
    "eye_minus_inv": _eye_minus_inv,
    "signomial": _signomial,
}
