"""One plane in the variables that lies below the objective on a box, from one pass each way over the tape.

From the objective down, each column is replaced by its sum, or by a facet of its link's envelope on the side
that its weight asks for. No linear program is solved, and the loss shrinks with the square of the box.
"""

from typing import Any

import cython
from cython.cimports.ggp._kernel import curves
from cython.cimports.ggp._kernel.box import Box
from cython.cimports.ggp._kernel.common import MAXIMUM, MEAN, PRODUCT, ROUNDING, SMALLEST, finite, times, up
from cython.cimports.ggp._kernel.memory import Memory, dump, load
from cython.cimports.ggp._kernel.tape import Tape
from cython.cimports.libc.math import INFINITY, fabs


class Plane:
    """`lower` and `upper` are ranges of all columns, which every box lies within.

    While it works,  objective >= constant - error + sum(weight * column)  at each feasible point of the box.
    """

    def __init__(self, tape: Tape, lower: Any, upper: Any) -> None:
        self.memory = Memory()
        self.tape = tape
        self.graph = self.tape.graph
        self.box = Box(self.graph)
        self.lower, self.upper = self.memory.copy_doubles(lower), self.memory.copy_doubles(upper)
        self.weight = self.memory.doubles(self.graph.size)
        self.influence = self.memory.doubles(self.graph.size)
        self.constant = self.error = 0.0

    def enclose(self, lower: Any, upper: Any) -> float:
        """Move to these ranges of the variables. Returns the objective's least value by intervals."""
        load(self.weight, self.graph.variables, lower)
        load(self.influence, self.graph.variables, upper)
        for j in range(self.graph.size):
            self.box.lower[j], self.box.upper[j] = self.lower[j], self.upper[j]
        for j in range(self.graph.variables):
            if not self.box.narrow(j, self.weight[j], self.influence[j]):
                return INFINITY
        return self.box.lower[self.graph.objective] if self.sweep() else INFINITY

    def sweep(self) -> bool:
        for s in range(self.tape.length):
            j = self.tape.order[s]
            if j >= self.graph.real:
                if not self.box.revise_sum(j):
                    return False
            elif not self.box.revise_link(self.graph.links + self.graph.definer[j]):
                return False
        return True

    def value(self, x: Any) -> float:
        """The objective at x, or infinity if x is not feasible. The planes will be highest about there."""
        load(self.tape.value, self.graph.variables, x)
        feasible = self.tape.evaluate(self.tape.value) and self.tape.violation() < 1e-6
        return self.tape.value[self.graph.objective] if feasible else INFINITY

    def below(self, prices: Any) -> tuple[float, Any, Any]:
        """(c, g, influence), with objective >= c + g . x. The last is g with nothing cancelling.

        `prices` pairs rows with multipliers: m * (row - side) <= 0 is added, at the side that m's sign asks
        for.
        """
        for j in range(self.graph.size):
            self.weight[j] = self.influence[j] = 0.0
        self.constant = self.error = 0.0
        self.weight[self.graph.objective] = self.influence[self.graph.objective] = 1.0
        for row, price in prices:
            column, m = cython.cast(cython.int, row), cython.cast(cython.double, price)
            self.push(column, m, fabs(m))
            self.add(-times(m, self.graph.upper[column] if m > 0.0 else self.graph.lower[column]))
        self.substitute()
        least = self.constant - self.error - SMALLEST
        count = self.graph.variables
        return least if finite(least) else -INFINITY, dump(self.weight, count), dump(self.influence, count)

    def substitute(self) -> None:
        start, index, coefficient = self.graph.sums.start, self.graph.sums.index, self.graph.sums.coefficient
        for s in range(self.tape.length - 1, -1, -1):
            j = self.tape.order[s]
            weight, influence = self.weight[j], self.influence[j]
            if influence == 0.0:
                continue
            if j >= self.graph.real:
                self.add(weight * self.graph.sums.offset[j])
                for k in range(start[j], start[j + 1]):
                    self.push(index[k], weight * coefficient[k], influence * fabs(coefficient[k]))
                continue
            link = self.graph.links + self.graph.definer[j]
            p, q, c = self.facet(link, 1.0 if weight >= 0.0 else -1.0)
            if finite(p + q + c):
                self.add(fabs(weight) * c)
                self.push(link.a, fabs(weight) * p, influence * fabs(p))
                self.push(link.b, fabs(weight) * q, influence * fabs(q))
            else:
                self.add(times(weight, self.box.lower[j] if weight > 0.0 else self.box.upper[j]))

    def add(self, term: float) -> None:
        self.constant += term
        self.error += ROUNDING * (fabs(term) + fabs(self.constant))

    def push(self, j: int, weight: float, influence: float) -> None:
        if influence != 0.0:
            self.weight[j] += weight
            self.influence[j] += influence
            reach = max(-self.box.lower[j], self.box.upper[j])
            self.error += times(ROUNDING * (fabs(weight) + fabs(self.weight[j])), reach)

    def facet(self, link: Any, sign: float) -> tuple[float, float, float]:
        """(p, q, c) with sign * w >= p * a + q * b + c on the box. There is none unless all are finite."""
        al, au = self.box.lower[link.a], self.box.upper[link.a]
        bl, bu = self.box.lower[link.b], self.box.upper[link.b]
        if link.op >= MEAN or not finite(au - al + bu - bl):
            return 0.0, 0.0, -INFINITY
        if link.op == PRODUCT:  # |(a - m) * (b - n)| is at most the product of the radii
            m, n = 0.5 * (al + au), 0.5 * (bl + bu)
            radii = up(max(m - al, au - m) * max(n - bl, bu - n))
            return sign * n, sign * m, -sign * m * n - radii - ROUNDING * (fabs(m * n) + radii)
        if link.op != MAXIMUM:
            p, c = curves.support(link.op, link.p, sign, al, au, self.tape.value[link.a])
            return p, 0.0, c
        if al >= bu or (sign > 0.0 and self.tape.value[link.a] >= self.tape.value[link.b]):
            return sign, 0.0, 0.0
        if bl >= au or sign > 0.0:
            return 0.0, sign, 0.0
        # For p + q = 1, max(a, b) - p * a - q * b is q * (a - b) or p * (b - a).
        q = 1.0 - (au - bl) / ((au - bl) + (bu - al))
        p = 1.0 - q
        return -p, -q, -up(max(q * (au - bl), p * (bu - al)))
