"""Semidefinite matrices, stated through their Cholesky factors."""

from __future__ import annotations

import numpy as np

from cvxpy_signomial._arrays import Complex, Value, dense, each
from cvxpy_signomial._scope import Scope
from ggp.plugin import Operand, as_expression, product, weighted_sum


def semidefinite(scope: Scope, matrices: Value, what: str, *, strict: bool = False) -> list[Operand]:
    """Require the symmetric part of each matrix to be L L' for a triangular L, and return the diagonals of L.

    A complex matrix A + iB is semidefinite if the real [[A, -B], [B, A]] is. `strict` means definite.
    """
    scope.leave_to_conic(what)
    if isinstance(matrices, Complex):
        a, b = map(dense, matrices)
        matrices = np.block([[a, each(lambda x: -as_expression(x), b)], [b, a]])
    order, diagonals = matrices.shape[-1], list[Operand]()
    scope.charge(matrices.size * order // 6)
    for matrix in dense(matrices).reshape(-1, order, order).tolist():
        factor: list[list[Operand]] = []
        for i in range(order):
            factor.append([scope.unknown(f"factor[{i}, {j}] of {what}") for j in range(i)])
            factor[i].append(scope.unknown(f"factor[{i}, {i}] of {what}", lower=0, positive=strict))
            for j in range(i + 1):
                entry = weighted_sum([matrix[i][j], matrix[j][i]], [0.5, 0.5]) if j < i else matrix[i][i]
                scope.require(
                    weighted_sum(list(map(product, zip(factor[i], factor[j], strict=False)))) == entry, what
                )
        diagonals += [row[-1] for row in factor]
    return diagonals
