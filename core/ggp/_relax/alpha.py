"""Diagonal shifts: alpha >= 0 with H + 2 diag(alpha) positive semidefinite for each H of an interval matrix.

`widths` are the positive widths of the box. The underestimator lies at most sum(alpha * widths ** 2) / 4
below the function.
"""

from __future__ import annotations

import numpy as np

from ggp._intervals.arithmetic import Interval
from ggp._subsolvers.protocols import Vector


def gerschgorin(hessian: Interval, widths: Vector) -> Vector:
    """The scaled Gerschgorin theorem: 2 alpha_i >= sum over j != i of |H_ij| d_j / d_i, less H_ii."""
    sizes = hessian.size
    np.fill_diagonal(sizes, 0.0)
    radii = (Interval.point(sizes) * widths).sum(1) * Interval.point(1.0 / widths).widened(1e-15)
    return np.maximum(((radii - hessian.lo.diagonal()) * 0.5).hi, 0.0)


def semidefinite(hessian: Interval, widths: Vector) -> Vector:
    """The shift of least separation, from a semidefinite program whose answer is only a hint.

    For any matrix B, a shift that serves H - B B' serves H too. So the program's slack is factored as B B',
    and Gerschgorin's theorem, in interval arithmetic, settles what is left.
    """
    plain = gerschgorin(hessian, widths)
    factor = _slack_factor(hessian, widths) if len(widths) > 1 and plain.any() else None
    if factor is None:
        return plain
    refined = gerschgorin(hessian - (Interval.point(factor)[:, None, :] * factor).sum(2), widths)
    return refined if refined @ widths**2 < plain @ widths**2 else plain


def _slack_factor(hessian: Interval, widths: Vector) -> Vector | None:
    """Minimise trace(S) over diagonal S >= 0 with L + S semidefinite; L is the lower bounding Hessian."""
    import clarabel
    from scipy.sparse import csc_array

    count, scales = len(widths), np.outer(widths, widths)
    least = hessian.middle * scales
    least -= np.diag((0.5 * (hessian.hi - hessian.lo) * scales).sum(1))
    size = np.abs(least).max()
    if not 1e-200 < size < 1e200:
        return None
    least /= size
    rows, columns = np.tril_indices(count)
    side = np.concatenate([np.zeros(count), least[rows, columns] * np.where(rows == columns, 1, np.sqrt(2))])
    matrix = np.vstack([np.eye(count), np.eye(count)[rows] * (rows == columns)[:, None]])
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    cones = [clarabel.NonnegativeConeT(count), clarabel.PSDTriangleConeT(count)]
    solver = clarabel.DefaultSolver(
        csc_array((count, count)), np.ones(count), csc_array(-matrix), side, cones, settings
    )
    shift = np.array(solver.solve().x)
    if not np.isfinite(shift).all():
        return None
    values, vectors = np.linalg.eigh(least + np.diag(shift))
    return vectors * np.sqrt(np.maximum(values, 0.0) * size) / widths[:, None]


METHODS = {"gerschgorin": gerschgorin, "sdp": semidefinite}
