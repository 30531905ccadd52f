"""A range for every column, and interval propagation, which shrinks the ranges and loses no point."""

from typing import Any

import cython
from cython.cimports.ggp._kernel import cones, curves
from cython.cimports.ggp._kernel.common import (
    INTEGER,
    LARGEST,
    MAXIMUM,
    MEAN,
    NONZERO,
    PRODUCT,
    ROUNDING,
    SMALLEST,
    down,
    finite,
    times,
    up,
)
from cython.cimports.ggp._kernel.graph import Graph
from cython.cimports.ggp._kernel.memory import Memory, dump, load
from cython.cimports.ggp._kernel.watch import Watch
from cython.cimports.libc.math import INFINITY, ceil, fabs, floor

SWEEPS = cython.declare(cython.int, 16)
WORTH_PASSING_ON = cython.declare(cython.double, 0.01)  # share of a range's width


class Box:
    """Each method that returns a truth value returns false to say that the box is proved empty.

    All the work on a box keeps to its `watch`.
    """

    def __init__(self, graph: Graph, watch: Watch | None = None) -> None:
        self.memory = Memory()
        self.graph, self.watch = graph, watch or Watch()
        self.lower = self.memory.doubles(self.graph.size)
        self.upper = self.memory.doubles(self.graph.size)
        self.dirty = self.memory.ints(self.graph.step_count)
        self.pending, self.work = 0, 0.0
        self.shrinkage = 0.0  # the largest share of a range cut off since this was last zeroed

    def reset(self, lower: Any, upper: Any) -> bool:
        """Start again from these ranges for all columns."""
        load(self.lower, self.graph.size, lower)
        load(self.upper, self.graph.size, upper)
        self.mark_all(True)
        nonempty = True
        for j in range(self.graph.size):
            least, most = self.lower[j], self.upper[j]
            self.lower[j], self.upper[j] = -INFINITY, INFINITY
            nonempty &= least <= most and self.narrow(j, least, most)
        return nonempty

    def ranges(self) -> tuple[Any, Any]:
        return dump(self.lower, self.graph.size), dump(self.upper, self.graph.size)

    def narrow(self, j: int, lower: float, upper: float) -> bool:
        """Intersect column j's range with [lower, upper]. A NaN says nothing."""
        least, most = self.lower[j], self.upper[j]
        if not (lower > least or upper < most):
            return True
        if lower > most or upper < least or lower > upper:
            return False
        if self.graph.flags[j] & INTEGER:
            lower, upper = ceil(lower - 1e-9), floor(upper + 1e-9)
        if lower > least and lower >= -LARGEST:
            self.lower[j] = outward(lower)
        if upper < most and upper <= LARGEST:
            self.upper[j] = 0.0 - outward(-upper)
        lower, upper = self.lower[j], self.upper[j]
        if lower > upper or (lower == 0.0 and upper == 0.0 and self.graph.flags[j] & NONZERO):
            return False
        if finite(most - least):
            cut = (lower - least) + (most - upper)
            share = cut / (most - least) if cut > 1e-11 * max(-least, most) else 0.0
            if least > 0.0 and lower > 1.5 * least:  # small in x, but not in log x
                share = max(share, 2.0 * WORTH_PASSING_ON)
        else:
            share = 0.5 if lower - least > WORTH_PASSING_ON * fabs(lower) else 0.0
            share = 0.5 if most - upper > WORTH_PASSING_ON * fabs(upper) else share
        if share > WORTH_PASSING_ON:
            self.shrinkage = max(self.shrinkage, share)
            self.touch(j)
        return True

    def touch(self, j: int) -> None:
        for k in range(self.graph.user_start[j], self.graph.user_start[j + 1]):
            step = self.graph.users[k]
            self.pending += 1 - self.dirty[step]
            self.dirty[step] = 1

    def mark_all(self, dirty: bool) -> None:
        for s in range(self.graph.step_count):
            self.dirty[s] = dirty
        self.pending = self.graph.step_count if dirty else 0

    def propagate(self) -> bool:
        """Revise the steps whose columns changed, forward and backward in turn, to a near fixed point."""
        count = self.graph.step_count
        for sweep in range(SWEEPS):
            if self.pending == 0:
                break
            self.work += count
            for position in range(count):
                s = count - 1 - position if sweep & 1 else position
                if not self.dirty[s]:
                    continue
                step = self.graph.steps[s]
                if not (self.revise_link(self.graph.links + step) if step >= 0 else self.revise_sum(~step)):
                    return False
                self.dirty[s] = 0
                self.pending -= 1
        return True

    def revise_sum(self, j: int) -> bool:
        """For s = sum(t_k): s lies in the sum of the terms' ranges, and t_k in s less the other terms."""
        first, last = self.graph.sums.start[j], self.graph.sums.start[j + 1]
        index, coefficient = self.graph.sums.index, self.graph.sums.coefficient
        least = most = self.graph.sums.offset[j]
        least_size = most_size = fabs(least)
        open_below = open_above = 0
        widest = 0.0
        self.work += 20 + 8 * (last - first)
        for k in range(first, last):
            a = coefficient[k]
            low, high = a * self.lower[index[k]], a * self.upper[index[k]]
            if a < 0.0:
                low, high = high, low
            widest = max(widest, high - low)
            if finite(low):
                least += low
                least_size += fabs(low)
            else:
                open_below += 1
            if finite(high):
                most += high
                most_size += fabs(high)
            else:
                open_above += 1
        error = ROUNDING * (2.0 + 0.1 * (last - first))
        least -= error * least_size
        most += error * most_size
        if not self.narrow(j, -INFINITY if open_below else least, INFINITY if open_above else most):
            return False
        # How far the terms together can rise above their least values, and fall below their greatest.
        rise = self.upper[j] - least + error * fabs(self.upper[j]) if open_below < 2 else INFINITY
        fall = most - self.lower[j] + error * fabs(self.lower[j]) if open_above < 2 else INFINITY
        if rise >= widest and fall >= widest:
            return True
        for k in range(first, last):
            a, i = coefficient[k], index[k]
            low, high = a * self.lower[i], a * self.upper[i]
            if a < 0.0:
                low, high = high, low
            top = rise if not finite(low) else INFINITY if open_below else low + rise
            bottom = -fall if not finite(high) else -INFINITY if open_above else high - fall
            if top < high or bottom > low:
                low, high = (bottom / a, top / a) if a > 0.0 else (top / a, bottom / a)
                if not self.narrow(i, down(low), up(high)):
                    return False
        return True

    def revise_link(self, link: Any) -> bool:
        w, a, b = link.w, link.a, link.b
        al, au, bl, bu = self.lower[a], self.upper[a], self.lower[b], self.upper[b]
        self.work += 60
        if link.op == PRODUCT:
            p, q, r, s = times(al, bl), times(al, bu), times(au, bl), times(au, bu)
            least, most = down(min(p, q, r, s)), up(max(p, q, r, s))
            if not self.narrow(w, least, most):
                return False
            if self.lower[w] <= least and self.upper[w] >= most:
                return True
            return self.divide(a, w, b) and self.divide(b, w, a)
        if link.op == MAXIMUM:
            if not self.narrow(w, max(al, bl), max(au, bu)):
                return False
            least, most = self.lower[w], self.upper[w]
            if not self.narrow(a, least if bu < least else -INFINITY, most):
                return False
            return self.narrow(b, least if au < least else -INFINITY, most)
        if link.op >= MEAN:
            least, most = cones.image(link.op, link.p, al, au, bl, bu)
            return self.narrow(w, least, most)
        least, most = curves.image(link.op, link.p, al, au)
        if least > most or not self.narrow(w, least, most):
            return False
        if self.lower[w] <= least and self.upper[w] >= most:
            return True
        self.work += 60 * curves.effort(link.op)
        least, most = curves.preimage(link.op, link.p, al, au, self.lower[w], self.upper[w])
        return least <= most and self.narrow(a, least, most)

    def divide(self, target: int, w: int, divisor: int) -> bool:
        """target * divisor = w, so target lies in w / divisor, taken apart for each sign of the divisor."""
        least, most, lower, upper = self.lower[w], self.upper[w], self.lower[divisor], self.upper[divisor]
        if least <= 0.0 <= most and lower <= 0.0 <= upper and not self.graph.flags[divisor] & NONZERO:
            return True
        low, high = INFINITY, -INFINITY
        if upper > 0.0:
            p, q = quotient(least, most, lower, upper)
            if p <= self.upper[target] and q >= self.lower[target]:
                low, high = p, q
        if lower < 0.0:
            p, q = quotient(-most, -least, -upper, -lower)
            if p <= self.upper[target] and q >= self.lower[target]:
                low, high = min(low, p), max(high, q)
        return low <= high and self.narrow(target, low, high)


def outward(lower: float) -> float:
    """A lower bound, weakened if need be to a size that is safe to multiply."""
    if fabs(lower) < SMALLEST:
        return 0.0 if lower >= 0.0 else -SMALLEST
    return min(lower, LARGEST)


def quotient(least: float, most: float, near: float, far: float) -> tuple[float, float]:
    """[least, most] divided by the positive part of [near, far]."""
    low = least / far if least >= 0.0 else least / near if near > 0.0 else -INFINITY
    high = most / far if most <= 0.0 else most / near if near > 0.0 else INFINITY
    return down(low), up(high)
