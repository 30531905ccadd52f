"""Interval propagation as in `Box`, one end at a time, with each narrowing and its premises in a journal."""

from typing import Any

import cython
from cython.cimports.ggp._kernel import curves
from cython.cimports.ggp._kernel.box import Box, quotient
from cython.cimports.ggp._kernel.common import (
    ABS,
    EXP,
    INTEGER,
    LOG,
    MAXIMUM,
    NONZERO,
    POWER,
    PRODUCT,
    ROUNDING,
    SOFTPLUS,
    down,
    finite,
    times,
    up,
)
from cython.cimports.ggp._kernel.journal import BY_LINK, BY_SUM, Journal
from cython.cimports.libc.math import INFINITY, fabs

SWEEPS = cython.declare(cython.int, 16)
WORTH_A_STEP = cython.declare(cython.double, 1e-3)  # share of a range's width


class Deduction:
    """Each method that returns a truth value returns false to say that the box is proved empty."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self.box = self.journal.box
        self.graph = self.box.graph
        self.ends: Any = [0.0, 0.0, 0.0, 0.0, 0.0, 0.0]  # of a link's result and arguments

    def propagate(self) -> bool:
        count = self.graph.step_count
        for turn in range(SWEEPS * count):
            s = count - 1 - turn % count if (turn // count) & 1 else turn % count
            if not self.box.pending:
                break
            if not self.box.dirty[s]:
                continue
            step = self.graph.steps[s]
            if step < 0 and not (self.by_sum(~step, 1.0) and self.by_sum(~step, -1.0)):
                return False
            for place in range(3 if step >= 0 else 0):
                if not self.by_link(step, place):
                    return False
            self.box.dirty[s] = 0
            self.box.pending -= 1
        return True

    def by_sum(self, j: int, sign: float) -> bool:
        """In sign * (column j - its terms) >= 0, each term is at least minus the most of the others."""
        first, last, journal = self.graph.sums.start[j], self.graph.sums.start[j + 1], self.journal
        index, coefficient = self.graph.sums.index, self.graph.sums.coefficient
        lower, upper = self.box.lower, self.box.upper
        most, endless, widest = -sign * self.graph.sums.offset[j], 0, 0.0
        size = fabs(most)
        self.box.work += 20 + 8 * (last - first)
        for k in range(first, last + 1):
            i, weight = j if k == last else index[k], sign if k == last else -sign * coefficient[k]
            top = weight * (upper[i] if weight > 0.0 else lower[i])
            widest = max(widest, fabs(weight) * (upper[i] - lower[i]))
            if finite(top):
                most, size = most + top, size + fabs(top)
            else:
                endless += 1
        if endless > 1 or (not endless and most >= widest and finite(widest)):
            return True
        error, relied, nonempty = ROUNDING * (2.0 + 0.1 * (last - first)), False, True
        for k in range(first, last + 1):
            i, weight = j if k == last else index[k], sign if k == last else -sign * coefficient[k]
            top, slot = weight * (upper[i] if weight > 0.0 else lower[i]), 2 * i + (weight < 0.0)
            if endless and finite(top):
                continue
            value = down(-most - error * size if endless else top - most - error * size) / weight
            if not is_worthwhile(self.box, slot, value):
                continue
            for m in range(first, first if relied else last):
                journal.rely(2 * index[m] + (sign * coefficient[m] < 0.0), False)
            journal.rely(2 * j + (sign > 0.0), False)
            relied = True
            if not journal.narrow(slot, value):
                nonempty = False
                break
        journal.commit(BY_SUM, j, 1 if sign > 0.0 else -1)
        return nonempty

    def by_link(self, i: int, place: int) -> bool:
        """Narrow the result (0) or an argument (1, 2). An end is a premise unless its base would do."""
        link, journal = self.graph.links + i, self.journal
        binary = cython.declare(cython.bint, link.op == PRODUCT or link.op == MAXIMUM)
        invertible = cython.declare(cython.bint, link.op == POWER or link.op == ABS or link.op == SOFTPLUS)
        if place and not binary and (place == 2 or not (invertible or link.op == EXP or link.op == LOG)):
            return True
        columns = cython.declare(cython.int[3], [link.w, link.a, link.b])
        self.box.work += 100
        for side in range(2):
            for k in range(6):
                self.ends[k] = (self.box.upper if k & 1 else self.box.lower)[columns[k >> 1]]
            slot, value = 2 * columns[place] + side, self.implied(link, place, side)
            if not is_worthwhile(self.box, slot, value):
                continue
            for k in range(0 if place else 2, 6 if binary else 4):
                premise, present = 2 * columns[k >> 1] + (k & 1), self.ends[k]
                self.ends[k] = journal.base[premise]
                if self.ends[k] != present and self.implied(link, place, side) != value:
                    self.ends[k] = present
                journal.rely(premise, self.ends[k] == journal.base[premise])
            nonempty = journal.narrow(slot, value)
            journal.commit(BY_LINK, i, place)
            if not nonempty:
                return False
        return True

    def implied(self, link: Any, place: int, side: int) -> float:
        """The lower or upper end that `ends` give a column of the link. An empty range is (inf, -inf)."""
        wl, wu, own, other = self.ends[0], self.ends[1], self.ends + 2, self.ends + 4
        if place == 2:
            own, other = other, own
        least, most = INFINITY, -INFINITY
        if link.op == MAXIMUM and place:
            least, most = wl if other[1] < wl else -INFINITY, wu
        elif link.op == MAXIMUM:
            least, most = max(own[0], other[0]), max(own[1], other[1])
        elif link.op != PRODUCT and place:
            least, most = curves.preimage(link.op, link.p, own[0], own[1], wl, wu)
        elif link.op != PRODUCT:
            least, most = curves.image(link.op, link.p, own[0], own[1])
        elif not place:
            for k in range(4):
                corner = times(own[k & 1], other[k >> 1])
                least, most = min(least, down(corner)), max(most, up(corner))
        elif (
            wl <= 0.0 <= wu
            and other[0] <= 0.0 <= other[1]
            and not self.graph.flags[link.a if place == 2 else link.b] & NONZERO
        ):
            least, most = -INFINITY, INFINITY
        else:
            for k in range(2):
                near, far = -other[1] if k else other[0], -other[0] if k else other[1]
                if far > 0.0:
                    p, q = quotient(-wu if k else wl, -wl if k else wu, near, far)
                    if p <= own[1] and q >= own[0]:
                        least, most = min(least, p), max(most, q)
        if least > most:
            return -INFINITY if side else INFINITY
        return most if side else least


def is_worthwhile(box: Box, slot: int, value: float) -> bool:
    """Whether moving an end this far repays a step of the proof."""
    j = slot >> 1
    lower, upper = -box.upper[j] if slot & 1 else box.lower[j], -box.lower[j] if slot & 1 else box.upper[j]
    value = -value if slot & 1 else value
    if not value > lower:
        return False
    if value > upper or lower == -INFINITY or lower < 0.0 <= value or box.graph.flags[j] & INTEGER:
        return True
    return value - lower > WORTH_A_STEP * min(upper - lower, 10.0 * fabs(value))
