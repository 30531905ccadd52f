"""A start in log space that does not depend on the variables' units."""

from __future__ import annotations

import math

import numpy as np

from ggp._form.form import Form, Op
from ggp._subsolvers.protocols import Vector

FIRM, LOOSE = 30.0, 0.3  # weights, beside that of an inequality
FAR = 3.0  # a residual beyond which an equation begins to lose its say
ROUNDS = 6


def balanced(form: Form, lower: Vector, upper: Vector) -> Vector:
    """Where, by least squares, each row is tight and the terms of each sum are alike.

    Every equation is in logarithms of ratios, so other units shift the answer by just their logarithms.
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    matrix, offset, count = form.matrix, np.array(form.offset), form.variables
    links = [link for link in form.links if link.op is Op.SOFTPLUS]
    w, a = (np.array([link[k] for link in links], dtype=int) for k in (1, 2))
    rows = np.array(form.rows, dtype=int)
    least, most = form.lower[rows], form.upper[rows]
    ends = np.concatenate([lower, upper])
    bounded = np.flatnonzero(np.isfinite(ends))
    system = sparse.vstack(
        [matrix[w] - 0.5 * matrix[a], matrix[a], matrix[rows], matrix[bounded % count]], format="csr"
    )
    sides = np.concatenate(
        [
            math.log(2) + 0.5 * offset[a],
            -offset[a],
            np.where(most < np.inf, most, least) - offset[rows],
            ends[bounded],
        ]
    )
    weights = np.concatenate(
        [
            np.repeat([FIRM, LOOSE], len(links)),
            np.where(most - least < 1e-9, FIRM, 1.0),
            np.where(upper - lower < 1e-9, FIRM, 1.0)[bounded % count],
        ]
    )
    # Reweighted, since a row may be far from tight. A bound such as x >= 1e-30 must lose its say altogether.
    is_bound = np.arange(len(sides)) >= len(sides) - len(bounded)
    powers = np.where(weights == FIRM, 0.0, np.where(is_bound, 1.5, 0.5))
    x, trust = np.zeros(form.real), np.where(powers > 1, 1e-3, 1.0)
    for _ in range(ROUNDS):
        scaled = sparse.diags_array(weights * trust) @ system
        normal = scaled.T @ scaled
        normal += sparse.diags_array(1e-9 + 1e-13 * normal.diagonal())
        factors = splu(normal.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0)
        x += factors.solve(scaled.T @ (weights * trust * (sides - system @ x)))
        trust = (1 + ((sides - system @ x) / FAR) ** 2) ** -powers
    return np.clip(x[:count], lower, upper)
