"""Bernstein coefficients: on a box, a vector of polynomials takes its values in their convex hull.

The coefficients, or control points, are indexed by box, polynomial and place. Call these functions under
`np.errstate(all="ignore")`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from ggp._intervals.arithmetic import TINY, Array, Interval

GROWTH_WEIGHT = 0.05  # the hull holds zero when the directions spread, so turning matters more than growing


def control_points(tensor: Array, boxes: Interval) -> tuple[Array, Array]:
    """The control points, and for each the total size of its terms, which bounds its rounding error.

    tensor[0, i] holds polynomial i's coefficients and tensor[1, i] their sizes, by power of each variable.
    `boxes` has a row for each box, and a column for each variable.
    """
    count, (_, rows, *lengths) = len(boxes.lo), tensor.shape
    both = tensor[:, None].repeat(count, axis=1)
    for k, length in reversed(list(enumerate(lengths))):
        lo, hi = (np.array([end[:, k], np.abs(end[:, k])]) for end in (boxes.lo, boxes.hi))
        # Transforming the last axis moves it to the front, so a full round restores the order.
        both = _conversion(length - 1, lo, hi)[:, :, None] @ both.reshape(2, count, rows, -1, length).mT
    points, sizes = both.reshape(2, count, rows, -1)
    return points, sizes


def directions(points: Array) -> tuple[Array, Array]:
    """The control points as unit vectors, once each polynomial is divided by its scale; and the scales."""
    scale = np.abs(points).mean(axis=2, keepdims=True)
    scale = np.where(scale > 0, scale, 1.0)
    scaled = points / scale
    return scaled / (np.sqrt((scaled * scaled).sum(axis=1, keepdims=True)) + TINY), scale


def turning(points: Array, unit: Array, scale: Array, lengths: Sequence[int]) -> Array:
    """By box and variable, how far the directions turn along it. The most is the best to split."""
    blend = (unit + GROWTH_WEIGHT * points / scale).reshape(*points.shape[:2], *lengths)
    turns = np.zeros((len(points), len(lengths)))
    for k, length in enumerate(lengths):
        turns[:, k] = (length - 1) * np.abs(np.diff(blend, axis=k + 2)).mean(axis=tuple(range(1, blend.ndim)))
    return turns


def _conversion(degree: int, lo: Array, hi: Array) -> Array:
    """Matrices whose entry (i, j) is the i-th Bernstein coefficient of x^j on [lo, hi]."""
    powers = np.arange(degree + 1)
    rest = np.maximum(powers[:, None] - powers, 0)
    products = (lo[..., None] ** powers)[..., rest] * (hi[..., None] ** powers)[..., None, :]
    return np.einsum("ijk,...jk->...ij", _weights(degree), products)


@cache
def _weights(degree: int) -> Array:
    """Entry (i, j, k) weighs hi^k lo^(j - k) in the i-th coefficient of x^j."""
    weights = np.zeros((degree + 1,) * 3)
    for i, j, k in np.ndindex(weights.shape):
        if k <= j:
            weights[i, j, k] = math.comb(i, k) * math.comb(degree - i, j - k) / math.comb(degree, j)
    return weights
