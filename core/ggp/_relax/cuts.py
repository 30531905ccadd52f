"""Cuts over any number of columns, for a back end and for the certificate."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ggp._kernel.pool import ROW
from ggp._subsolvers.protocols import Vector


class Cut(NamedTuple):
    """weights @ columns <= side, exactly as the numbers stand. `link` is the link that it relaxes."""

    columns: NDArray[np.intp]
    weights: Vector
    side: float
    link: int = 0


def scaled_rows(cuts: Sequence[Cut], width: int) -> tuple[Any, Vector, Vector]:
    """(sparse matrix, sides, sizes), where each cut has been divided by its size."""
    from scipy.sparse import csr_array

    sizes = np.array([np.sqrt(np.abs(cut.weights).max(initial=1e-12)) for cut in cuts])
    data = np.concatenate([[], *(cut.weights / size for cut, size in zip(cuts, sizes, strict=True))])
    columns = np.concatenate([np.zeros(0, np.intp), *(cut.columns for cut in cuts)])
    start = np.cumsum([0, *(len(cut.columns) for cut in cuts)])
    matrix = csr_array((data, columns, start), shape=(len(cuts), width))
    return matrix, np.array([cut.side for cut in cuts]) / sizes, sizes


def pieces(cuts: Sequence[Cut], multipliers: Vector) -> tuple[Any, Vector]:
    """(rows, multipliers) for the certificate, whose rows are short: a cut is the sum of its pieces."""
    lengths = [len(cut.columns) + 1 for cut in cuts]
    rows, first = np.zeros(sum(lengths), dtype=ROW), 0
    for cut, length in zip(cuts, lengths, strict=True):
        part, first = rows[first : first + length], first + length
        part["columns"][1:, 0], part["weights"][1:, 0] = cut.columns, cut.weights
        part["side"][0], part["link"] = cut.side, cut.link
    return rows, np.repeat(multipliers, lengths)
