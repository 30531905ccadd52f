"""Which column to split and where. No choice here can make a bound wrong, only a search slow."""

from typing import Any

import cython
import numpy as np
from cython.cimports.ggp._kernel import curves
from cython.cimports.ggp._kernel.box import Box
from cython.cimports.ggp._kernel.common import (
    ABS,
    BRANCHABLE,
    CURVED,
    FLOOR,
    HYPOT,
    INTEGER,
    LOGGED,
    MEAN,
    NONZERO,
    POWER,
    SOFTPLUS,
    STEP,
    clip,
    finite,
    is_curve,
)
from cython.cimports.ggp._kernel.graph import link_value
from cython.cimports.ggp._kernel.memory import Memory
from cython.cimports.libc.math import atan, ceil, exp, fabs, floor, log, pow, sqrt, tan

CANDIDATES = cython.declare(cython.int, 12)
TOWARDS_MIDDLE = cython.declare(cython.double, 0.7)  # of the way from the relaxed point, for a split
FIRST_FADE = cython.declare(cython.double, 50)  # nodes
REMEMBERED = cython.declare(cython.double, 0.1)  # the weight that past splits keep when they fade
FARTHEST = cython.declare(cython.double, 1e20)  # a half-line that starts beyond this is not split again


class Branching:
    """Ranks columns by the violation they are to blame for, weighted by what past splits gained.

    `pseudocosts` holds all that has been learnt, as sums, so what two trees add to a copy each can be added
    up.
    """

    def __init__(self, box: Box) -> None:
        self.memory = Memory()
        self.box = box
        self.graph = self.box.graph
        size = self.graph.size
        self.root_width, self.blame = self.memory.doubles(size), self.memory.doubles(size)
        self.price = self.memory.doubles(self.graph.link_count)
        self.miss = self.memory.doubles(self.graph.link_count)
        self.pseudocosts, self.next_fade = np.zeros(5 * size + 4), FIRST_FADE
        view = cython.declare(cython.double[::1], self.pseudocosts)
        self.gain, self.trials = cython.address(view[0]), cython.address(view[2 * size])
        # Of continuous, then of integer columns.
        self.mean_gain, self.mean_trials = cython.address(view[4 * size]), cython.address(view[4 * size + 2])
        self.probes = cython.address(view[4 * size + 4])
        self.kinked, self.ratio = self.memory.ints(size), self.memory.ints(size)
        self.candidates, self.score = self.memory.ints(CANDIDATES), self.memory.doubles(CANDIDATES)
        self.count, self.fractional = 0, False
        for i in range(self.graph.link_count):
            link = self.graph.links + i
            if link.op == ABS or (link.op == POWER and (link.p < 0.0 or curves.is_odd(link.p))):
                self.kinked[link.a] = 1
            if link.op == SOFTPLUS:
                self.ratio[link.a] = 1
        for i in range(self.graph.link_count):
            link = self.graph.links + i
            if link.op != SOFTPLUS:
                self.ratio[link.a] = self.ratio[link.b] = 0

    def measure_root(self) -> None:
        for j in range(self.graph.size):
            self.root_width[j] = self.spread(j)

    def spread(self, j: int) -> float:
        lower, upper = self.box.lower[j], self.box.upper[j]
        if self.ratio[j]:
            return angle(upper) - angle(lower)
        return log(upper / lower) if self.graph.flags[j] & LOGGED and lower > 0.0 else upper - lower

    def openness(self, j: int) -> float:
        """The share of the root's range that is left: at most 1, or 2 if the range is infinite."""
        spread = self.spread(j)
        if not finite(spread):
            return 2.0
        if self.root_width[j] < 1e20:
            return min(spread / self.root_width[j], 1.0) if spread > 0.0 else 0.0
        return spread / (spread + 1.0 + max(self.box.lower[j], -self.box.upper[j], 0.0))

    def share(self, j: int) -> float:
        """The weight of a factor in its product's blame: its relative width."""
        lower, upper = self.box.lower[j], self.box.upper[j]
        return (upper - lower) / (max(-lower, upper) + 1e-200) + 1e-30 if finite(upper - lower) else 2.0

    def splittable(self, j: int) -> bool:
        lower, upper = self.box.lower[j], self.box.upper[j]
        if not self.graph.flags[j] & BRANCHABLE or max(lower, -upper) > FARTHEST:
            return False
        if self.ratio[j]:
            return self.spread(j) > 1e-7
        if self.graph.flags[j] & INTEGER and max(lower, -upper) < 1e15:
            return upper > lower
        return not finite(upper - lower) or upper - lower > 1e-11 * max(-lower, upper) + 1e-30

    def rank(self, value: Any) -> None:
        """List the best candidates for the relaxed point, given `price`. Fractional integers come first."""
        self.count, self.fractional = 0, True
        for j in range(self.graph.variables):
            x = value[j]
            if self.graph.flags[j] & INTEGER and fabs(x - floor(x + 0.5)) > 1e-6 and self.splittable(j):
                self.nominate(j, self.estimate(j, 0, value) * self.estimate(j, 1, value))
        if self.count:
            return
        self.fractional = False
        self.blame_links(value)
        self.pass_down()
        for j in range(self.graph.size):
            if self.blame[j] > 0.0 and self.splittable(j):
                self.nominate(j, self.estimate(j, 0, value) * self.estimate(j, 1, value))
        if not self.count:
            self.rank_blind()

    def rank_blind(self) -> None:
        """With no violation to go by: the most open range, and among half-lines the nearest."""
        self.count, self.fractional = 0, False
        for j in range(self.graph.size):
            self.blame[j] = 0.0
            if self.splittable(j) and self.graph.flags[j] & (CURVED | INTEGER):
                lower, upper = self.box.lower[j], self.box.upper[j]
                score = self.openness(j)
                if self.kinked[j] and lower < 0.0 < upper:
                    score += 2.0
                if not finite(self.spread(j)):
                    score += 1.0 / (1.0 + log(1.0 + max(lower, -upper, 0.0)))
                self.nominate(j, score if j < self.graph.variables else 0.5 * score)

    def blame_links(self, value: Any) -> None:
        """A link's blame is its violation times its price, and a little for its violation alone."""
        priced = plain = 0.0
        for j in range(self.graph.size):
            self.blame[j] = 0.0
        for i in range(self.graph.link_count):
            link = self.graph.links + i
            w, width = value[link.w], self.box.upper[link.w] - self.box.lower[link.w]
            error = link_value(link, value) - w
            if link.op == SOFTPLUS and not self.graph.flags[link.a] & BRANCHABLE:
                error = 0.0  # used on its convex side only, where slack does no harm
            elif not fabs(error) < 1e30:
                error = 1e30
            elif link.op >= MEAN:  # only its tangents are used
                error = 0.01 * max(error if link.op == HYPOT else -error, 0.0)
            elif is_curve(link.op):
                shape = curves.curvature(link.op, link.p, self.box.lower[link.a], self.box.upper[link.a])
                if shape * error > 0.0:
                    error *= 0.01  # a tangent cures this side
            self.miss[i] = fabs(error) if fabs(error) > 1e-10 * (fabs(w) + min(width, 1.0)) else 0.0
            self.price[i] *= self.miss[i]
            if self.miss[i] > 0.0:
                root = self.root_width[link.w]
                self.miss[i] /= self.miss[i] + min(root, fabs(w) + min(0.1 * root, 1.0))
            priced += self.price[i]
            plain += self.miss[i]
        # Prices that explain little of the gap count for little: a link with no cut yet has no price at all.
        level = value[self.graph.objective]
        priced += 0.5 * min(self.box.upper[self.graph.objective] - level, 1.0 + fabs(level))
        for i in range(self.graph.link_count):
            link = self.graph.links + i
            if self.miss[i] > 0.0:
                blame = 0.1 * self.miss[i] / plain + (self.price[i] / priced if priced > 0.0 else 0.0)
                if (
                    self.ratio[link.a]
                    and not finite(self.box.lower[link.a])
                    and not finite(self.box.upper[link.a])
                ):
                    blame += self.miss[i]  # with no chord, its row binds nothing
                if (link.op == STEP or link.op == FLOOR) and self.splittable(link.w):
                    self.blame[link.w] += blame  # no split of the argument parts the two sides of a jump
                    continue
                a, b = self.share(link.a), self.share(link.b)
                self.blame[link.a] += blame * a / (a + b)
                self.blame[link.b] += blame * b / (a + b)

    def pass_down(self) -> None:
        """Hand each auxiliary column's blame on to its parts, in proportion to their width."""
        sums_start, index = self.graph.sums.start, self.graph.sums.index
        for s in range(self.graph.step_count - 1, -1, -1):
            step = self.graph.steps[s]
            if step >= 0:
                link = self.graph.links + step
                if (link.op == STEP or link.op == FLOOR) and self.splittable(link.w):
                    continue
                if self.graph.definer[link.w] == step and self.blame[link.w] > 0.0:
                    a, b = self.share(link.a), self.share(link.b)
                    self.blame[link.a] += self.blame[link.w] * a / (a + b)
                    self.blame[link.b] += self.blame[link.w] * b / (a + b)
            elif self.blame[~step] > 0.0:
                total = 1e-200
                for sharing in range(2):
                    for k in range(sums_start[~step], sums_start[~step + 1]):
                        width = self.box.upper[index[k]] - self.box.lower[index[k]]
                        part = min(fabs(self.graph.sums.coefficient[k]) * width, 1e50)
                        if sharing:
                            self.blame[index[k]] += self.blame[~step] * part / total
                        else:
                            total += part

    def nominate(self, j: int, score: float) -> None:
        place = self.count
        self.count = min(self.count + 1, CANDIDATES)
        while place > 0 and score > self.score[place - 1]:
            if place < CANDIDATES:
                self.candidates[place], self.score[place] = self.candidates[place - 1], self.score[place - 1]
            place -= 1
        if place < CANDIDATES:
            self.candidates[place], self.score[place] = j, score

    def unit(self, j: int, side: int, value: Any) -> float:
        """What a split's gain is taken to be proportional to."""
        if self.fractional:
            return ceil(value[j]) - value[j] if side else value[j] - floor(value[j])
        return self.blame[j]

    def estimate(self, j: int, side: int, value: Any) -> float:
        prior = (self.mean_gain[self.fractional] + 1e-6) / (self.mean_trials[self.fractional] + 1e-6)
        rate = (self.gain[2 * j + side] + 0.1 * prior) / (self.trials[2 * j + side] + 0.1)
        return rate * self.unit(j, side, value) + 1e-100

    def learn(self, j: int, side: int, unit: float, gain: float) -> None:
        """Record that a split gained this much of the bound."""
        if unit > 0.0 and finite(gain):
            kind = 1 if self.graph.flags[j] & INTEGER else 0
            self.gain[2 * j + side] += gain
            self.trials[2 * j + side] += unit
            self.mean_gain[kind] += gain
            self.mean_trials[kind] += unit

    def age(self, nodes: float) -> None:
        """Each time the tree doubles, past splits fade: they were made in other parts of it."""
        if nodes < self.next_fade:
            return
        self.next_fade = 2.0 * nodes
        for k in range(2 * self.graph.size):
            self.gain[k] *= REMEMBERED
            self.trials[k] *= REMEMBERED
        for kind in range(2):
            self.mean_gain[kind] *= REMEMBERED
            self.mean_trials[kind] *= REMEMBERED

    def middle(self, j: int) -> float:
        """The relaxed point for which `split` bisects."""
        lower, upper = self.box.lower[j], self.box.upper[j]
        return sqrt(lower * upper) if lower > 0.0 and self.graph.flags[j] & LOGGED else 0.5 * (lower + upper)

    def split(self, j: int, x: float) -> tuple[float, float]:
        """(upper end of the left child, lower end of the right one). Together they cover the range."""
        lower, upper = self.box.lower[j], self.box.upper[j]
        x = clip(x if finite(x) else 0.0, max(lower, -FARTHEST), min(upper, FARTHEST))
        size = max(fabs(x), 1.0)
        if self.graph.flags[j] & INTEGER and self.fractional and floor(x) < upper:
            point = x
        elif self.ratio[j]:
            point = 2.0 * log(tan(0.25 * (angle(lower) + angle(upper)) + 0.5 * angle(x)))
            point = clip(point, lower, upper)
        elif lower < 0.0 < upper and (self.kinked[j] or not finite(upper - lower)):
            point = 0.0
        elif upper - x > 1e6 * size:
            point = x + size * max(2.0, 0.01 * sqrt(size))
        elif x - lower > 1e6 * size:
            point = x - size * max(2.0, 0.01 * sqrt(size))
        elif lower == 0.0 and self.graph.flags[j] & NONZERO and x < 0.01 * upper:
            point = 0.05 * upper
        elif lower > 0.0 and self.graph.flags[j] & LOGGED:
            point = x * pow(sqrt(lower * upper) / x, TOWARDS_MIDDLE)
        else:
            point = TOWARDS_MIDDLE * 0.5 * (lower + upper) + (1.0 - TOWARDS_MIDDLE) * x
        if self.graph.flags[j] & INTEGER and fabs(point) < 1e15:
            point = min(floor(point), upper - 1.0)
            return point, point + 1.0
        return point, point


def angle(ratio: float) -> float:
    """A log-ratio on a finite scale, on which equal steps give softplus chords of about equal error."""
    return atan(exp(0.5 * ratio))
