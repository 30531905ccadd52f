"""Linear cuts that hold for every point of a box that satisfies a link."""

from typing import Any

import cython
import numpy as np
from cython.cimports.ggp._kernel import cones, curves
from cython.cimports.ggp._kernel.box import Box
from cython.cimports.ggp._kernel.common import (
    ABS,
    EXP,
    HYPOT,
    MAXIMUM,
    MEAN,
    PRODUCT,
    RATE,
    ROUNDING,
    SOFTPLUS,
    clip,
    down,
    excess,
    finite,
)
from cython.cimports.ggp._kernel.memory import Memory, load
from cython.cimports.ggp._kernel.pool import Pool
from cython.cimports.libc.math import INFINITY, fabs, sqrt

NEAR = cython.declare(cython.double, 1e-3)  # how far the nearest tangents are from the focus, relatively


class Envelope:
    def __init__(self, box: Box) -> None:
        self.box = box
        self.graph = self.box.graph
        self.pool = Pool(24 * self.graph.link_count + self.graph.real + 64)
        self.memory = Memory()
        self.focus, self.focused = self.memory.doubles(self.graph.size), False
        self.work = 0.0
        self.row: Any

    def set_focus(self, unknowns: Any) -> None:
        """Have `outline` add tangents on both sides of this point, until it is set to None.

        If it is the optimum of a convex problem, those alone all but close the gap. A tangent at the point
        itself would not hold the relaxation in, since no point is quite stationary.
        """
        self.focused = unknowns is not None
        if self.focused:
            load(self.focus, self.graph.size, self.graph.values(unknowns))

    def outline(self) -> None:
        """Add the cuts that depend on the box alone."""
        lower, upper = self.box.lower, self.box.upper
        for i in range(self.graph.link_count):
            link = self.graph.links + i
            if link.op == PRODUCT:
                self.corner(i, 1.0, lower[link.a], lower[link.b])
                self.corner(i, 1.0, upper[link.a], upper[link.b])
                self.corner(i, -1.0, lower[link.a], upper[link.b])
                self.corner(i, -1.0, upper[link.a], lower[link.b])
            elif link.op == MAXIMUM:
                self.outline_maximum(i)
            elif link.op >= MEAN:
                self.outline_cone(i)
            else:
                self.outline_curve(i)
            if self.focused and link.op != PRODUCT and link.op != MAXIMUM and link.op != ABS:
                self.surround(i)
        self.work += 60 * self.graph.link_count

    def surround(self, i: int) -> None:
        link = self.graph.links + i
        a, b = self.focus[link.a], self.focus[link.b]
        lower, upper = self.box.lower[link.a], self.box.upper[link.a]
        shape = cython.declare(cython.int, 1)
        if link.op < MEAN:
            shape = curves.curvature(link.op, link.p, lower, upper)
        if shape == 0 or not finite(a + b):
            return
        size = fabs(a) + fabs(b) if link.op == HYPOT else fabs(a)
        if link.op == EXP or link.op == SOFTPLUS:
            size = 1.0
        size *= 0.5 + (0.618034 * i) % 1.0  # like steps for all links would make the relaxation degenerate
        for k in range(4):
            x = a + size * (NEAR if k < 2 else 30.0 * NEAR) * (1.0 if k & 1 else -1.0)
            if link.op >= MEAN:
                self.touch_cone(i, x, b)
            else:
                self.line(i, shape, x)

    def separate(self, value: Any) -> int:
        """Add a supporting line for each curve that the point misses, if it cuts; return how many."""
        added = 0
        for i in range(self.graph.link_count):
            link = self.graph.links + i
            if link.op == PRODUCT or link.op == MAXIMUM:
                continue
            self.work += 40
            x, w = clip(value[link.a], self.box.lower[link.a], self.box.upper[link.a]), value[link.w]
            least = 1e-9 * fabs(w) + 1e-10 * min(self.box.upper[link.w] - self.box.lower[link.w], 1.0)
            if link.op >= MEAN:
                made = cython.declare(cython.bint, self.touch_cone(i, x, value[link.b]))
            else:
                height = curves.value(link.op, link.p, x)
                made = fabs(height - w) > least and self.line(i, 1.0 if height > w else -1.0, x)
            if made:
                if excess(cython.address(self.row), value) > least:
                    added += 1
                else:
                    self.pool.count -= 1
        return added

    def separate_at(self, point: Any) -> int:
        view = cython.declare(cython.double[::1], np.array(point, dtype=float))
        return self.separate(cython.address(view[0]))

    def add_lines(self, links: Any, signs: Any, points: Any) -> None:
        """Add exactly one row for each link: its supporting line at the point, or else 0 <= 1."""
        for i, sign, x in zip(links, signs, points, strict=True):
            if not self.line(i, sign, x):
                self.plane(i, 0.0, 0.0, 0.0, -1.0)

    def plane(self, i: int, sign: float, s: float, t: float, c: float) -> bool:
        """Add sign * w >= s * a + t * b + c for link i, unless a number is infinite."""
        if not fabs(s) + fabs(t) + fabs(c) < 1e100:
            return False
        row, link = cython.address(self.row), self.graph.links + i
        row.j0, row.j1, row.j2, row.link = link.w, link.a, link.b, i
        row.a0, row.a1, row.a2, row.side = -sign, s, t, -c
        return self.pool.add(row)

    def line(self, i: int, sign: float, x: float) -> bool:
        link = self.graph.links + i
        s, c = curves.support(link.op, link.p, sign, self.box.lower[link.a], self.box.upper[link.a], x)
        self.work += 50 * curves.effort(link.op)
        return self.plane(i, sign, s, 0.0, c)

    def corner(self, i: int, sign: float, a: float, b: float) -> None:
        """McCormick: sign * (x - a) * (y - b) >= 0 at the box's corner (a, b), with w for x * y."""
        self.plane(i, sign, sign * b, sign * a, down(-sign * a * b))

    def outline_maximum(self, i: int) -> None:
        """w >= a and w >= b. Above, max is convex, so a plane that clears the four corners clears the box."""
        link = self.graph.links + i
        al, au = self.box.lower[link.a], self.box.upper[link.a]
        bl, bu = self.box.lower[link.b], self.box.upper[link.b]
        self.plane(i, 1.0, 1.0, 0.0, 0.0)
        self.plane(i, 1.0, 0.0, 1.0, 0.0)
        if not finite(au - al + bu - bl):
            self.plane(i, -1.0, -1.0, 0.0, down(min(0.0, al - bu)))  # w <= a + max(0, b - a)
            self.plane(i, -1.0, 0.0, -1.0, down(min(0.0, bl - au)))
            self.plane(i, -1.0, -1.0, -1.0, min(al, bl))  # w = a + b - min(a, b)
            return
        for k in range(2):
            a, b = al if k else au, bl if k else bu
            s = (max(au, b) - max(al, b)) / (au - al) if au > al else 0.0
            t = (max(a, bu) - max(a, bl)) / (bu - bl) if bu > bl else 0.0
            c = INFINITY
            for m in range(4):
                x, y = al if m & 1 else au, bl if m & 2 else bu
                c = min(c, s * x + t * y - max(x, y) - 2.0 * ROUNDING * (fabs(x) + fabs(y)))
            self.plane(i, -1.0, -s, -t, c)

    def touch_cone(self, i: int, a: float, b: float) -> bool:
        link = self.graph.links + i
        sign = 1.0 if link.op == HYPOT else -1.0
        if link.op != HYPOT:  # the tangents on the axes are vertical
            least = 1e-8 if link.op == RATE else 1e-4  # a logarithm steepens far more slowly
            a, b = max(a, least * self.typical(link.a)), max(b, least * self.typical(link.b))
        s, t = cones.support(link.op, link.p, a, b)
        self.work += 50
        return self.plane(i, sign, sign * s, sign * t, 0.0)

    def typical(self, j: int) -> float:
        return min(self.box.upper[j], 1.0 + self.box.lower[j])

    def outline_cone(self, i: int) -> None:
        """The tangents at the corners, with a half-line cut short."""
        link = self.graph.links + i
        for k in range(4):
            a = self.box.upper[link.a] if k & 1 else self.box.lower[link.a]
            b = self.box.upper[link.b] if k & 2 else self.box.lower[link.b]
            self.touch_cone(i, clip(a, -1e6, 1e6), clip(b, -1e6, 1e6))

    def outline_curve(self, i: int) -> None:
        """The chord on the concave side, and lines at the ends and the middle on any other."""
        link = self.graph.links + i
        lower, upper = self.box.lower[link.a], self.box.upper[link.a]
        shape = curves.curvature(link.op, link.p, lower, upper)
        # On a very wide range the far tangents would be too steep to compute with.
        centre = clip(0.0, lower, upper)
        reach = 1e6 * (1.0 + fabs(centre)) if finite(upper - lower) else 2.0 + fabs(centre)
        lower, upper = max(lower, centre - reach), min(upper, centre + reach)
        middle = sqrt(lower * upper) if lower > 0.0 else 0.5 * (lower + upper)
        for k in range(2):
            sign = 1.0 - 2.0 * k
            if sign * shape >= 0.0:
                self.line(i, sign, lower)
                self.line(i, sign, upper)
            if sign * shape < 0.0 or link.op != ABS:
                self.line(i, sign, middle)
