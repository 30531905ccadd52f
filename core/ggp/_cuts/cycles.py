"""Odd-cycle cuts on products of columns in [0, 1]. Triangle cuts are the shortest of them.

Give a product w = x * y the length z = x + y - 2 w. At a corner of the box z says whether x and y differ,
and they do so an even number of times round any cycle C of products. So for an odd subset F:

    sum(1 - z over F) + sum(z over C less F) >= 1.

That is multilinear, so it holds inside the box as well.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ggp._cuts.rows import Inequalities
from ggp._form.form import Form, Op
from ggp._subsolvers.protocols import Vector

MOST_STEPS = 3e6  # sources times edges, in one search for shortest paths
HOP = 1e-4  # added to every length, so that short cycles come first
DEPTH = 0.05  # of violation, that a cut must have


def odd_cycles(form: Form, lower: Vector, upper: Vector, point: Vector) -> Inequalities:
    """Violated cuts, with whole coefficients. A shortest path between a vertex's two copies finds each."""
    real, unit = form.real, (lower >= 0) & (upper <= 1) & (np.arange(form.size) < form.real)
    products = {(a, b): w for op, w, a, b, _ in form.links if op is Op.PRODUCT and unit[[w, a, b]].all()}
    products = {pair: w for pair, w in products.items() if pair[0] != pair[1]}
    cuts: dict[tuple[tuple[int, int], ...], int] = {}
    if len(products) >= 3:
        vertices, ends = np.unique(list(products), return_inverse=True)
        count, x = len(vertices), point[vertices]
        a, b = ends.reshape(-1, 2).T
        z = np.clip(x[a] + x[b] - 2 * point[list(products.values())], 0.0, 1.0)
        tails, heads = np.r_[a, a + count, a, a + count], np.r_[b, b + count, b + count, b]
        graph = csr_array((np.r_[z, z, 1 - z, 1 - z] + HOP, (tails, heads)), shape=(2 * count, 2 * count))
        sources = np.argsort(np.abs(x - 0.5), kind="stable")[: int(MOST_STEPS / len(z)) + 1]
        sources = sources[: max(np.count_nonzero(x * (1 - x) > 1e-3), 1)]  # products of the others are exact
        lengths, before = dijkstra(graph, False, sources, return_predecessors=True, limit=1 - DEPTH)
        for k in np.flatnonzero(np.isfinite(lengths[np.arange(len(sources)), sources + count])).tolist():
            path = [int(sources[k]) + count]
            while path[-1] != sources[k]:
                path.append(int(before[k, path[-1]]))
            weights, side = dict[int, int](), -1
            for u, v in pairwise(_simple(path, count)):
                sign = 1 if (u < count) != (v < count) else -1
                i, j = sorted((int(vertices[u % count]), int(vertices[v % count])))
                for column, weight in ((i, sign), (j, sign), (products[i, j], -2 * sign)):
                    weights[column] = weights.get(column, 0) + weight
                side += sign > 0
            cuts[tuple(sorted(entry for entry in weights.items() if entry[1]))] = side
    entries = np.array([entry for cut in cuts for entry in cut], dtype=np.intc).reshape(-1, 2)
    start = np.cumsum([0, *map(len, cuts)])
    matrix = csr_array((entries[:, 1].astype(float), entries[:, 0], start), shape=(len(cuts), real))
    return Inequalities(matrix, np.array(list(cuts.values()), dtype=float))


def _simple(path: list[int], count: int) -> list[int]:
    """The first stretch of a shortest path that joins the two copies of some vertex."""
    places: dict[int, int] = {}
    for place, copy in enumerate(path):
        if places.setdefault(copy % count, place) != place:
            return path[places[copy % count] : place + 1]
    return path
