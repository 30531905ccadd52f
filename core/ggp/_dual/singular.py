"""A proved lower bound on a sparse matrix's least singular value, and the factors that lead to it.

If B'B - s I = C C' + E for any matrix C, then every eigenvalue of B'B is at least s - |E| (Rump).
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

UNIT = 1.2e-16  # the relative error of one operation, and a little more


def shifted_factors(normal: Any, shift: float) -> Any | None:
    """L D L' of a symmetric matrix plus a multiple of the identity, as SuperLU holds it."""
    matrix = sparse.csc_array(normal + shift * sparse.eye_array(normal.shape[0]))
    try:
        return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:  # a pivot is exactly zero
        return None


def least_singular_value(matrix: Any, factors: Any) -> float:
    """No singular value of `matrix` is below this. `factors` are about those of its normal matrix."""
    x = np.random.default_rng(0).standard_normal(matrix.shape[1])
    for _ in range(4):
        x = factors.solve(x / np.linalg.norm(x))
    shift, normal = 0.2 / float(np.linalg.norm(x)), matrix.T @ matrix
    if not 0 < shift < math.inf or (lesser := shifted_factors(normal, -shift)) is None:
        return 0.0
    if not (pivots := lesser.U.diagonal()).min() > 0:
        return 0.0
    root = sparse.csr_array(sparse.csr_array(lesser.L * np.sqrt(pivots))[lesser.perm_c])
    ones = np.ones(len(pivots))
    error = abs(normal - shift * sparse.eye_array(len(ones)) - root @ root.T) @ ones + 4 * UNIT * shift
    for factor in (abs(sparse.csr_array(matrix.T)), abs(root)):
        error += (np.diff(factor.indptr) + 4) * UNIT * (factor @ (factor.T @ ones))
    return 0.999 * math.sqrt(max(shift - 1.001 * float(error.max()), 0.0))


def norm_bound(matrix: Any) -> float:
    """At least the 2-norm of a matrix whose entries are not negative."""
    return 1.001 * math.sqrt(matrix.sum(axis=0).max() * matrix.sum(axis=1).max())
