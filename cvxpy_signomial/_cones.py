"""The cones of a standard form: which scalings keep them, and whether a vector lies in them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from cvxpy_signomial._arrays import Vector
from cvxpy_signomial._standard import Data

ROUNDING = 1e-13


class Cones:
    """All but the zero, exponential and semidefinite cones read prod(heads ** weights) >= norm(tail).

    CVXPY writes u v >= |w|^2 as the second-order cone (u + v, u - v, 2 w), where the smaller of u and v is
    lost in the larger. `turn` takes the rows of such cones to u and v, and `turn_back` is its inverse.
    Both are symmetric. Everything else here is about the turned rows.

    Scaling the rows by exp(freedom @ y) keeps the cones, for any y.
    """

    def __init__(self, dims: Any, data: Data) -> None:
        self.dims, count = dims, len(data.b)
        linear = dims.zero + dims.nonneg
        self._weights, self._block = np.zeros(count), np.arange(count)
        self._weights[dims.zero : linear] = 1.0
        self._tail = np.zeros(count, dtype=bool)
        self._links: list[tuple[Any, Any, Any]] = [(np.arange(linear), np.arange(linear), 1.0)]
        firsts = linear + np.cumsum([0, *dims.soc], dtype=int)
        turned = _are_rotated(data, firsts[:-1], np.array(dims.soc, dtype=int))
        for first, size, is_turned in zip(firsts, dims.soc, turned, strict=False):
            self._add_mean(first, size, [0.5, 0.5] if is_turned else [1.0])
        row, self._squares = int(firsts[-1]), []
        for order in dims.psd:
            j, i = np.tril_indices(order)
            rows, diagonal = row + np.arange(len(i)), row + np.flatnonzero(i == j)
            self._links += [(rows, diagonal[i], 0.5), (rows, diagonal[j], 0.5)]
            self._squares.append((rows, i, j))
            row += len(i)
        self._exp = row + 3 * np.arange(dims.exp)
        self._links += [(self._exp + k, self._exp, 1.0) for k in range(3)]
        row += 3 * dims.exp
        for weights in [*([a, 1 - a] for a in dims.p3d), *dims.pnd]:
            self._add_mean(row, len(weights) + 1, weights)
            row += len(weights) + 1
        rows, columns, shares = map(
            np.concatenate, zip(*(np.broadcast_arrays(*k) for k in self._links), strict=True)
        )
        self.freedom = sparse.csr_array((shares, (rows, columns)), shape=(count, count))
        self.nonnegative = self._weights > 0
        self.nonnegative[self._exp + 1] = self.nonnegative[self._exp + 2] = True
        self.curved = np.arange(count) >= linear
        for rows, i, j in self._squares:
            self.nonnegative[rows[i == j]], self.curved[rows] = True, False

        u, signs, halves = firsts[:-1][turned], np.ones(count), np.ones(count)
        signs[u + 1], halves[u], halves[u + 1] = -1.0, 0.5, 0.5
        swap = sparse.csr_array((np.ones(len(u)), (u, u + 1)), shape=(count, count))
        self.turn = sparse.csr_array(diagonal_matrix(signs) + swap + swap.T)
        self.turn_back = diagonal_matrix(halves) @ self.turn

    def _add_mean(self, first: int, size: int, weights: Any) -> None:
        heads, tail = first + np.arange(len(weights)), np.arange(first + len(weights), first + size)
        self._weights[heads], self._tail[tail], self._block[first : first + size] = weights, True, first
        self._links += [(heads, heads, 1.0), *((tail, h, w) for h, w in zip(heads, weights, strict=True))]

    def hold(self, s: Vector, slack: Vector, *, dual: bool = False) -> bool:
        """Whether moving no entry by more than its `slack` brings s into the cones, or into their duals."""
        zero, heads, count = self.dims.zero, self._weights > 0, len(s)
        if not np.isfinite(s).all() or (not dual and (np.abs(s[:zero]) > slack[:zero]).any()):
            return False
        raised, weights = s + slack, self._weights[heads]
        if (raised[heads] < 0).any():
            return False
        logs = weights * np.log(raised[heads] / (weights if dual else 1.0))
        means = np.exp(np.bincount(self._block[heads], logs, count))
        tails = np.maximum(np.abs(s) - slack, 0.0)[self._tail]
        if (np.sqrt(np.bincount(self._block[self._tail], tails**2, count)) > means * (1 + ROUNDING)).any():
            return False
        return self._exponentials_hold(s, slack, dual) and all(
            _is_semidefinite(s[rows], slack[rows], i, j) for rows, i, j in self._squares
        )

    def _exponentials_hold(self, s: Vector, slack: Vector, dual: bool) -> bool:
        """y exp(x / y) <= z. The dual cone is its image under (x, y) -> (-y, -x - y)."""
        (x, y, z), (dx, dy, dz) = ([v[self._exp + k] for k in range(3)] for v in (s, slack))
        if dual:
            x, y, dx, dy = x - y, -x, dy, dx
        z, held = z + dz, np.zeros(len(x), dtype=bool)
        for middle in (np.maximum(y - dy, 0.0), y + dy):
            most = np.where(middle > 0, middle * (np.log(z) - np.log(middle) + ROUNDING), 0.0)
            held |= x - dx <= most
        return bool((held & (y + dy >= 0) & (z >= 0)).all())


def diagonal_matrix(entries: Vector) -> Any:
    places = np.arange(len(entries))
    return sparse.csr_array((entries, (places, places)), shape=(len(entries), len(entries)))


def _are_rotated(data: Data, firsts: Any, sizes: Any) -> Any:
    """Whether the sum and difference of a cone's first two rows have fewer entries than those rows."""
    rows = sparse.hstack([data.A, sparse.csr_array(data.b[:, None])], format="csr")
    first, second = rows[firsts], rows[firsts + (sizes > 1)]
    before, after = (
        sum(np.diff((part != 0).indptr) for part in pair)
        for pair in ((first, second), (first + second, first - second))
    )
    return (after < before) & (sizes > 2)


def _is_semidefinite(entries: Vector, slack: Vector, i: Any, j: Any) -> bool:
    """The matrix is given a unit diagonal first, so that a small block is not judged against a large one."""
    diagonal = (entries + slack)[i == j]
    if (diagonal < 0).any():
        return False
    roots = np.sqrt(diagonal)
    sizes, off = math.sqrt(2) * roots[i] * roots[j], i != j
    if (np.abs(entries) > sizes * (1 + ROUNDING) + slack)[off].any():
        return False
    matrix, used = np.eye(len(roots)), off & (np.abs(entries) > slack) & (sizes > 0)
    matrix[j[used], i[used]] = entries[used] / sizes[used]
    give = np.minimum(slack[used] / sizes[used], 1e-8).max(initial=0.0)
    return bool(np.linalg.eigvalsh(matrix)[0] >= -len(roots) * (ROUNDING + give))
