"""Linear equations on which exact elimination would swell: iterative refinement in whole numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction

import numpy as np

GAIN = 40  # bits in each correction


def solve_dense(
    rows: list[dict[int, int]], rank: Mapping[int, int], spend: Callable[[int], None]
) -> dict[int, dict[int, Fraction]]:
    """A solution for each right side, which is a column with a negative index.

    It is exact unless the rows are nearly dependent, and floats cannot tell them apart.
    """
    from scipy.linalg import qr

    rows = [row for row in rows if any(j >= 0 for j in row)]
    columns = sorted({j for row in rows for j in row if j >= 0})
    spend(len(rows) * len(columns) * (100 + len(rows)) // 20_000)
    scales = np.array([max(abs(c) for j, c in row.items() if j >= 0) for row in rows], object)
    matrix = np.array([[row.get(j, 0) / s for j in columns] for row, s in zip(rows, scales, strict=True)])
    triangle, order = qr(matrix * [0.1 ** rank[j] for j in columns], mode="r", pivoting=True)
    basis = order[: np.count_nonzero(np.abs(triangle.diagonal()) > 1e-13 * abs(triangle[0, 0]))]
    chosen = qr(matrix[:, basis].T, mode="r", pivoting=True)[1][: len(basis)]
    inverse, scales = np.linalg.pinv(matrix[np.ix_(chosen, basis)]), scales[chosen]
    rows, columns = [rows[i] for i in chosen], [columns[k] for k in basis]
    square = [[(k, row[j]) for k, j in enumerate(columns) if j in row] for row in rows]
    # By Cramer's rule the denominators divide the determinant, which Hadamard's inequality bounds.
    bits = sum(sum(c * c for _, c in row).bit_length() + 1 for row in square) // 2
    solutions = {}
    for side in {j for row in rows for j in row if j < 0}:
        residual, digits, places = [row.get(side, 0) for row in rows], [0] * len(rows), 0
        while any(residual):  # the solution is (digits + inverse @ residual) / 2 ** places
            spend(1 + sum(map(len, square)) // 80)
            step = inverse @ (np.array(residual, object) / scales).astype(float)
            size = math.frexp(np.abs(step).max())[1]
            if places - size > 2 * bits + 4:
                break
            shift = max(GAIN - size, 0)
            whole = [int(x) for x in np.ldexp(step, shift).tolist()]
            residual = [
                (r << shift) - sum(c * whole[k] for k, c in row)
                for r, row in zip(residual, square, strict=True)
            ]
            digits, places = [(d << shift) + x for d, x in zip(digits, whole, strict=True)], places + shift
        solutions[side] = dict(zip(columns, _fractions(digits, places, bits, spend), strict=True))
    return solutions


def _fractions(digits: list[int], places: int, bits: int, spend: Callable[[int], None]) -> list[Fraction]:
    """The fractions nearest to digits / 2 ** places that have a common denominator of at most 2 ** bits."""
    found, common = [], 1
    for d in digits:
        spend(1 + bits**2 // 2_000_000)
        multiple = Fraction(d * common, 1 << places).limit_denominator(max((1 << bits) // common, 1))
        found.append(multiple / common)
        common *= multiple.denominator
    return found
