"""Piecewise linear functions, and the best way to share a total between two of them."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ggp._intervals.arithmetic import EPS, Array
from ggp._studies.limits import Stopped

MAX_CANDIDATES = 2_000_000
CHUNK = 500_000


class Polyline:
    """The continuous function that starts at `start` and has exactly `slopes` between `knots`.

    Knots are multiples of one power of two, so their sums and differences are exact. `error` bounds the
    distance from the function that this one stands for, with the rounding of `values`.
    """

    def __init__(self, knots: Array, slopes: Array, start: float) -> None:
        wide = np.diff(knots) > 0
        knots, slopes = np.append(knots[:-1][wide], knots[-1]), slopes[wide]
        bends = np.append(True, slopes[1:] != slopes[:-1])
        self.knots, self.slopes = np.append(knots[:-1][bends], knots[-1]), slopes[bends]
        self.values = np.cumsum(np.append(start, self.slopes * np.diff(self.knots)))
        self.rounding = (2 * len(self.knots) + 16) * EPS * float(np.abs(self.values).max())
        self.error = self.rounding

    def __call__(self, y: Array) -> Array:
        return np.interp(y, self.knots, self.values)


class Sharing(NamedTuple):
    """For totals between `knots`, one share stays at `held`: the second if `second_held`, else the first."""

    knots: Array
    held: Array
    second_held: Array

    def second_share(self, total: Array) -> Array:
        k = np.clip(np.searchsorted(self.knots, total, side="right") - 1, 0, len(self.held) - 1)
        return np.where(self.second_held[k], self.held[k], total - self.held[k])


class Segments(NamedTuple):
    left: Array
    right: Array
    start: Array
    slope: Array
    held: Array

    def at(self, index: Array, y: Array) -> Array:
        return self.start[index] + self.slope[index] * (y - self.left[index])


def convolve(a: Polyline, b: Polyline, grid: float, check: Callable[[], None]) -> tuple[Polyline, Sharing]:
    """min a(u) + b(v) subject to u + v = total, for every total. `check` may raise `Stopped`.

    Some optimum has one share at a knot. The other's slope h then lies between that knot's left and right
    slopes, or trading between the two would gain. An end has an infinite slope on its outer side. These are
    the optimality conditions: equal h inside the bounds, and an inequality on h at a bound.
    """
    first, second = _candidates(a, b), _candidates(b, a)
    segments = Segments(*map(np.concatenate, zip(first, second, strict=True)))
    noise = 32 * EPS * float(np.abs(a.values).max() + np.abs(b.values).max())
    knots, winner, excess = _lowest(segments, grid, noise, check)
    result = Polyline(knots, segments.slope[winner], float(a.values[0] + b.values[0]))
    drift = max(np.abs(result(y) - segments.at(winner, y)).max() for y in (knots[:-1], knots[1:]))
    result.error += a.error + b.error + excess + float(drift) + result.rounding + 2 * noise
    return result, Sharing(knots, segments.held[winner], winner >= len(first.left))


def ragged(starts: Array, stops: Array) -> tuple[Array, Array]:
    """Every (i, k) with starts[i] <= k < stops[i]."""
    counts = np.maximum(stops - starts, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (starts - np.cumsum(counts) + counts)[owner]


def _candidates(held: Polyline, moving: Polyline) -> Segments:
    order = np.argsort(moving.slopes)
    starts = np.searchsorted(moving.slopes[order], np.append(-np.inf, held.slopes), side="left")
    stops = np.searchsorted(moving.slopes[order], np.append(held.slopes, np.inf), side="right")
    if np.maximum(stops - starts, 0).sum() > MAX_CANDIDATES:
        raise Stopped("memory_limit")
    knot, rank = ragged(starts, stops)
    k, y = order[rank], held.knots[knot]
    start = held.values[knot] + moving.values[k]
    return Segments(y + moving.knots[k], y + moving.knots[k + 1], start, moving.slopes[k], y)


def _lowest(
    segments: Segments, grid: float, noise: float, check: Callable[[], None]
) -> tuple[Array, Array, float]:
    """Knots, the lowest segment between each two, and by how much at most any other is lower.

    Between ends of segments their minimum is concave, so a line that is lowest at both ends of a piece is
    lowest on all of it. Any other piece is cut where the two lines that are lowest at its ends cross.
    """
    knots = np.unique(np.concatenate([segments.left, segments.right]))
    starts, stops = np.searchsorted(knots, segments.left), np.searchsorted(knots, segments.right)
    depth = np.cumsum(np.bincount(starts, minlength=len(knots)) - np.bincount(stops, minlength=len(knots)))
    cuts = np.unique([0, *(1 + np.flatnonzero(np.diff(np.cumsum(depth) // CHUNK))), len(knots) - 1])
    lefts, winners, excess = [], [], 0.0
    for begin, end in pairwise(cuts):
        check()
        line, piece = ragged(np.maximum(starts, begin) - begin, np.minimum(stops, end) - begin)
        left, right = knots[begin:end], knots[begin + 1 : end + 1]
        while len(left):
            at_left, at_right = segments.at(line, left[piece]), segments.at(line, right[piece])
            low_left, first = _least(at_left, piece, line, len(left))
            low_right, last = _least(at_right, piece, line, len(left))
            miss_right, miss_left = segments.at(first, right) - low_right, segments.at(last, left) - low_left
            miss = np.minimum(miss_left, miss_right)
            done = (miss <= noise) | (right - left <= grid)
            lefts.append(left[done])
            winners.append(np.where(miss_right <= miss_left, first, last)[done])
            excess = max(excess, float(miss[done].max(initial=0.0)))
            cross = left + (right - left) * miss_left / np.where(done, 1.0, miss_left + miss_right)
            cross = np.clip(np.round(cross / grid) * grid, left + grid, right - grid)[~done]
            line, piece = line[~done[piece]], (np.cumsum(~done) - 1)[piece[~done[piece]]]
            line, piece = np.tile(line, 2), np.concatenate([piece, piece + len(cross)])
            left, right = np.concatenate([left[~done], cross]), np.concatenate([cross, right[~done]])
    left, winner = np.concatenate(lefts), np.concatenate(winners)
    order = np.argsort(left)
    order = order[np.append(True, np.diff(winner[order]) != 0)]
    return np.append(left[order], knots[-1]), winner[order], excess


def _least(values: Array, piece: Array, line: Array, count: int) -> tuple[Array, Array]:
    least, owner = np.full(count, np.inf), np.full(count, -1)
    np.minimum.at(least, piece, values)
    lowest = values == least[piece]
    owner[piece[lowest]] = line[lowest]
    assert (owner >= 0).all(), "every total has an optimum, so some candidate covers it"
    return least, owner
