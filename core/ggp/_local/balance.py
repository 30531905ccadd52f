"""A start in log space that does not depend on the variables' units."""

from __future__ import annotations

import math

import numpy as np

from ggp._form.form import Form, Op
from ggp._subsolvers.protocols import Vector

FIRM, LOOSE = 30.0, 0.3  # weights, beside that of an inequality
NOMINAL = math.log(1e9)  # a bound this far from the start says only that the variable is positive or finite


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
    firm, x = weights == FIRM, np.zeros(form.real)
    trust = np.where(~firm & (np.arange(len(sides)) >= len(sides) - len(bounded)), 1e-2, 1.0)
    for _ in range(6):
        scaled = sparse.diags_array(weights * trust) @ system
        normal = scaled.T @ scaled + 1e-9 * sparse.eye_array(form.real)
        x = x + splu(normal.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0).solve(
            scaled.T @ (weights * trust * (sides - system @ x))
        )
        # Cauchy's weights: a row that is far from tight, such as x >= 1e-30, loses its say.
        trust = np.where(firm, 1.0, 1 / np.sqrt(1 + ((sides - system @ x) / 3) ** 2))
    return np.clip(x[:count], lower, upper)
