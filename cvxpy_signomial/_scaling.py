"""Units for the rows, columns and objective of a standard form, in which its data lie near 1."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from cvxpy_signomial._arrays import Vector
from cvxpy_signomial._cones import Cones, diagonal_matrix
from cvxpy_signomial._standard import Data

ROUNDS = 6
CROWD = 5  # entries of ordinary size, among which a tiny one is taken for noise


class Scaling(NamedTuple):
    """The rows and the objective are multiplied by these, and x is `columns` times the scaled x."""

    rows: Vector
    columns: Vector
    objective: float

    def apply(self, data: Data) -> Data:
        rows, columns, objective = diagonal_matrix(self.rows), diagonal_matrix(self.columns), self.objective
        P, c = objective * (columns @ data.P @ columns), objective * self.columns * data.c
        return Data(P, c, rows @ data.A @ columns, self.rows * data.b)


def equilibrate(data: Data, cones: Cones) -> Scaling:
    """Curtis and Reid's scaling, which fits the logarithms of the entries, and so is the same in any units.

    The fit is reweighted so that a few entries far from the rest, such as big Ms, do not pull it.
    """
    A, (count, size) = data.A.tocoo(), data.A.shape
    kept, sides = ~is_noise(A), np.flatnonzero(significant(data.b))
    costs, curvature = np.flatnonzero(data.c), data.P.diagonal()
    curved = np.flatnonzero(curvature)
    unknowns = diagonal_matrix(np.ones(count + size + 1))
    row, column, goal = cones.freedom @ unknowns[:count], unknowns[count:-1], unknowns[[count + size]]
    design = sparse.vstack(
        [
            row[A.row[kept]] + column[A.col[kept]],
            row[sides],
            column[costs] + goal[0 * costs],
            2 * column[curved] + goal[0 * curved],
        ],
        format="csr",
    )
    logs = np.log(np.abs(np.concatenate([A.data[kept], data.b[sides], data.c[costs], curvature[curved]])))
    trust = np.ones(len(logs))
    is_bound = (np.diff(data.A.indptr)[sides] == 1) & (sides >= cones.dims.zero)
    is_bound &= sides < cones.dims.zero + cones.dims.nonneg
    trust[kept.sum() + np.flatnonzero(is_bound)] = 0.1  # bounds are often far from where the answer lies
    fit, weights = np.zeros(count + size + 1), trust
    for _ in range(ROUNDS):
        weighted = design.T @ diagonal_matrix(weights)
        normal = weighted @ design + 1e-9 * unknowns
        jacobi = diagonal_matrix(1 / normal.diagonal())
        fit = cg(normal, -(weighted @ logs), fit, rtol=1e-8, maxiter=300, M=jacobi)[0]
        misfit = np.abs(design @ fit + logs)
        weights, earlier = trust / np.maximum(misfit, 1.0), weights
        if np.abs(weights - earlier).sum() <= 0.01 * earlier.sum():
            break
    fit = np.round(fit / np.log(2)).clip(-300, 300)  # powers of 2 add no rounding
    return Scaling(np.exp2(row @ fit), np.exp2(column @ fit), float(np.exp2(fit[-1])))


def is_noise(matrix: Any) -> Any:
    """The entries of a COO matrix that are tiny in both their row and column, one of which is crowded."""
    sizes, tiny, crowded = np.abs(matrix.data), np.ones(matrix.nnz, bool), np.zeros(matrix.nnz, bool)
    for lines, count in zip((matrix.row, matrix.col), matrix.shape, strict=True):
        largest = np.zeros(count)
        np.maximum.at(largest, lines, sizes)
        ordinary = sizes >= 1e-2 * largest[lines]
        tiny &= ~ordinary
        crowded |= np.bincount(lines, ordinary, count)[lines] >= CROWD
    return tiny & crowded


def significant(sides: Vector) -> Any:
    """Which sides are neither zero nor what rounding leaves of a zero among many others, as in sin(pi)."""
    sizes = np.abs(sides)
    ordinary = sizes[(sizes > 1e-2) & (sizes < 1e2)]
    return sizes > (1e-14 if len(ordinary) >= CROWD else 0.0)
