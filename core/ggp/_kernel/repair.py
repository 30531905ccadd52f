"""Bounds from a vertex's multipliers where a column has no range to absorb their rounding error.

Let r be the weights that the multipliers y leave on such columns, A the rows that y uses, and R the matching
part of the basis's inverse. If I - R A has a norm below 1, then (R A)' x = -r has an exact solution with a
known bound, and y + R' x leaves exactly no weight there. The certificate then allows for any multipliers that
close to y. None of them may change its sign.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.ggp._kernel.basis import Basis
from cython.cimports.ggp._kernel.certificate import Certificate
from cython.cimports.ggp._kernel.common import ANCHOR, FIXED, Row, finite
from cython.cimports.ggp._kernel.memory import Memory, dump
from cython.cimports.libc.math import INFINITY, fabs

from ggp._kernel.pool import ROW

NOISE = cython.declare(
    cython.double, 1e-11
)  # of the terms that cancel in it: a larger weight is a true slope
FAR = cython.declare(cython.double, 1e7)  # a column that reaches further is worth clearing too
CALL = cython.declare(cython.double, 1e6)  # units of work
PATIENCE = cython.declare(cython.double, 30)  # failed calls, beyond one for each that succeeds


class Repair:
    """Bounds sign * `column`, plus the row `first` if that is set, by `multipliers` on the basis's rows.

    `exact`, if set, is tried where A has too few rows for R to exist. It is called as
    exact(column, sign, rows, multipliers), and returns what the same certificate then proves.
    """

    def __init__(self, basis: Basis, certificate: Certificate) -> None:
        self.memory = Memory()
        self.basis, self.certificate = basis, certificate
        self.box, self.sums = self.certificate.box, self.certificate.sums
        self.n = self.sums.real
        self.multipliers, self.radius = self.memory.doubles(self.n), self.memory.doubles(self.n)
        self.scale, self.excess = self.memory.doubles(self.n), self.memory.doubles(self.n)
        self.entry, self.entry_size = self.memory.doubles(self.n), self.memory.doubles(self.n)
        self.open, self.used = self.memory.ints(self.n), self.memory.ints(self.n)
        self.column, self.sign, self.first = -1, 1.0, cython.NULL
        self.count, self.residual, self.credit, self.work = 0, 0.0, PATIENCE, 0.0
        self.exact: Any = None

    def assemble(self) -> None:
        self.certificate.begin(self.column, self.sign)
        if self.first != cython.NULL:
            self.certificate.add(self.first, 1.0)
        for k in range(self.n):
            if self.multipliers[k] != 0.0:
                self.certificate.add(self.basis.rows + k, self.multipliers[k])

    def bound(self, wanted: float, last: bool) -> float:
        """The best of the attempts, which end at one above `wanted`. The certificate is left holding it."""
        self.assemble()
        plain = self.certificate.bound(True)
        if plain > wanted or not self.find_open():
            return plain
        if self.enclose():
            self.assemble()
            for k in range(self.n):
                if self.radius[k] > 0.0:
                    self.certificate.add_doubt(self.basis.rows + k, self.radius[k])
            for s in range(self.count):
                self.certificate.cleared[self.open[s]] = 1
            repaired = self.certificate.bound(False)
            if repaired > plain:
                return repaired
        if last and plain == -INFINITY and self.exact is not None and self.credit > 0.0:
            self.work += CALL
            repaired = self.call_exact()
            self.credit += 1.0 if repaired > -INFINITY else -1.0
            return repaired
        self.assemble()
        return self.certificate.bound(True)

    def find_open(self) -> bool:
        """List the columns to clear. False, with the certificate as it was, if that cannot help."""
        if not self.has_far_column():
            return False
        self.assemble()
        self.certificate.bound(False)
        self.count, self.residual = 0, 0.0
        for j in range(self.n):
            weight, size = self.certificate.weight[j], self.certificate.size[j]
            if size > 0.0 and fabs(weight) <= NOISE * size:
                if max(-self.box.lower[j], self.box.upper[j]) > FAR:
                    self.open[self.count], self.scale[j] = j, size
                    self.residual = max(self.residual, fabs(weight) / size + self.certificate.error)
                    self.count += 1
            elif size > 0.0 and not finite(self.box.lower[j] if weight > 0.0 else self.box.upper[j]):
                self.count = 0
                break
        if not self.count:
            self.assemble()
            self.certificate.bound(True)
        return self.count > 0

    def has_far_column(self) -> bool:
        for j in range(self.n):
            if self.certificate.size[j] > 0.0 and max(-self.box.lower[j], self.box.upper[j]) > FAR:
                return True
        return False

    def enclose(self) -> bool:
        """Set `radius` to a bound on |R' x|. The norm is weighted by each column's `scale`."""
        rows, used, error = self.basis.rows, 0, self.certificate.error
        for k in range(self.n):
            self.radius[k] = self.excess[k] = 0.0
            if rows[k].link == ANCHOR or (rows[k].link < 0 and rows[k].j0 < self.n):
                continue
            if self.multipliers[k] != 0.0 or rows[k].link == FIXED:
                self.used[used] = k
                used += 1
        error += 2.3e-16 * used
        for s in range(self.count):
            j = self.open[s]
            line = self.basis.line(j)
            for t in range(self.count):
                self.entry[self.open[t]] = self.entry_size[self.open[t]] = 0.0
            self.entry[j] = -1.0
            for t in range(used):
                k = self.used[t]
                if line[k] != 0.0:
                    self.radius[k] += fabs(line[k]) * self.scale[j]
                    self.accumulate(rows[k].j0, line[k] * rows[k].a0)
                    self.accumulate(rows[k].j1, line[k] * rows[k].a1)
                    self.accumulate(rows[k].j2, line[k] * rows[k].a2)
            for t in range(self.count):
                i = self.open[t]
                self.excess[i] += (fabs(self.entry[i]) + error * self.entry_size[i]) * self.scale[j]
            self.work += used + 4 * self.count
        for s in range(self.count):
            if not self.excess[self.open[s]] < 0.49 * self.scale[self.open[s]]:
                return False
        for t in range(used):
            k = self.used[t]
            self.radius[k] *= 2.0 * self.residual
            width = self.box.upper[rows[k].j0] - self.box.lower[rows[k].j0]
            if not ((rows[k].link < 0 and finite(width)) or self.radius[k] <= self.multipliers[k]):
                return False
        return True

    def accumulate(self, j: int, weight: float) -> None:
        if weight == 0.0:
            return
        if j < self.n:
            self.entry[j] += weight
            self.entry_size[j] += fabs(weight)
            return
        for k in range(self.sums.start[j], self.sums.start[j + 1]):
            self.accumulate(self.sums.index[k], weight * self.sums.coefficient[k])
        self.work += 3 * (self.sums.start[j + 1] - self.sums.start[j])

    def call_exact(self) -> float:
        size = cython.sizeof(Row)
        raw, multipliers = (
            cython.cast(cython.p_char, self.basis.rows)[: self.n * size],
            dump(self.multipliers, self.n),
        )
        if self.first != cython.NULL:
            raw, multipliers = (
                raw + cython.cast(cython.p_char, self.first)[:size],
                np.append(multipliers, 1.0),
            )
        arguments = self.column, self.sign, np.frombuffer(raw, dtype=ROW), multipliers
        return self.box.watch.guarded(self.exact, arguments, -INFINITY)
