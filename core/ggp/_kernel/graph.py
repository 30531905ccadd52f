"""A factorable form as C arrays. `ggp._form.form.Form` says what the arrays mean."""

from typing import Any

import cython
import numpy as np
from cython.cimports.ggp._kernel import common, cones, curves
from cython.cimports.ggp._kernel.common import MAXIMUM, MEAN, PRODUCT, clip, finite
from cython.cimports.ggp._kernel.memory import Memory
from cython.cimports.libc.math import fabs

CODES = {
    "PRODUCT": common.PRODUCT,
    "MAXIMUM": common.MAXIMUM,
    "POWER": common.POWER,
    "EXP": common.EXP,
    "LOG": common.LOG,
    "ABS": common.ABS,
    "SOFTPLUS": common.SOFTPLUS,
    "XLOGX": common.XLOGX,
    "SIN": common.SIN,
    "COS": common.COS,
    "TANH": common.TANH,
    "ATAN": common.ATAN,
    "ASINH": common.ASINH,
    "ASIN": common.ASIN,
    "ACOSH": common.ACOSH,
    "ERFC": common.ERFC,
    "STEP": common.STEP,
    "FLOOR": common.FLOOR,
    "MEAN": common.MEAN,
    "HYPOT": common.HYPOT,
    "RATE": common.RATE,
    "INTEGER": common.INTEGER,
    "NONZERO": common.NONZERO,
    "BRANCHABLE": common.BRANCHABLE,
    "LOGGED": common.LOGGED,
    "CURVED": common.CURVED,
}


class Sums:
    """Columns `real` to `size` - 1, each an affine function of the first `real` columns.

    `start` and `offset` are indexed by column, and are empty and zero for the real ones.
    """

    def __init__(self, real: int, start: Any, index: Any, coefficient: Any, offset: Any) -> None:
        self.memory = Memory()
        self.real, self.size = real, len(offset)
        self.start = self.memory.copy_ints(start)
        self.index = self.memory.copy_ints(index)
        self.coefficient = self.memory.copy_doubles(coefficient)
        self.offset = self.memory.copy_doubles(offset)
        self.origin, self.shifted = self.memory.doubles(real), False

    def at(self, j: int, value: Any) -> float:
        total = self.offset[j]
        for k in range(self.start[j], self.start[j + 1]):
            total += self.coefficient[k] * value[self.index[k]]
        return total

    def magnitude(self, j: int, value: Any) -> float:
        """The sum of the sizes of column j's terms, which its rounding error is proportional to."""
        if j < self.real:
            return fabs(value[j])
        total = fabs(self.offset[j])
        for k in range(self.start[j], self.start[j + 1]):
            total += fabs(self.coefficient[k] * value[self.index[k]])
        return total

    def extent(self, j: int, value: Any) -> float:
        """`magnitude` with each column measured from its `origin`, and enough more to cover rounding."""
        whole = self.magnitude(j, value)
        if not self.shifted:
            return whole
        total = fabs(value[j] - self.origin[j]) if j < self.real else 0.0
        for k in range(self.start[j], self.start[j + 1]):
            total += fabs(self.coefficient[k] * (value[self.index[k]] - self.origin[self.index[k]]))
        return total + 2e-5 * whole

    def fill(self, value: Any) -> None:
        for j in range(self.real, self.size):
            value[j] = self.at(j, value)


class Graph:
    """Never changed once built, so any number of searches can share one."""

    def __init__(self, form: Any) -> None:
        self.memory = Memory()
        self.sums = Sums(form.real, form.start, form.index, form.coefficient, form.offset)
        self.variables, self.real, self.size = form.variables, form.real, form.size
        self.link_count, self.step_count, self.objective = len(form.links), len(form.steps), form.objective
        self.links = self.memory.links(self.link_count)
        for i in range(self.link_count):
            link = self.links + i
            link.op, link.w, link.a, link.b, link.p = form.links[i]
        self.definer = self.memory.copy_ints(form.definer)
        self.flags = self.memory.copy_ints(form.flags)
        self.steps = self.memory.copy_ints(form.steps)
        self.lower = self.memory.copy_doubles(form.lower)
        self.upper = self.memory.copy_doubles(form.upper)
        self.index_users()
        for j in range(self.variables):  # a range far from zero, as that of a date
            near, width = clip(0.0, self.lower[j], self.upper[j]), self.upper[j] - self.lower[j]
            if fabs(near) > 1e4 * (width if finite(width) else 1.0) and width > 0.0:
                self.sums.origin[j], self.sums.shifted = near, True

    def values(self, unknowns: Any) -> Any:
        """Every column at a point."""
        found = np.zeros(self.size)
        found[: self.variables] = unknowns
        value = cython.declare(cython.double[::1], found)
        for s in range(self.step_count):
            step = cython.declare(cython.int, self.steps[s])
            if step < 0:
                value[~step] = self.sums.at(~step, cython.address(value[0]))
            elif self.definer[self.links[step].w] == step:
                value[self.links[step].w] = link_value(self.links + step, cython.address(value[0]))
        return found

    def index_users(self) -> int:
        """For each column, list the steps that mention it."""
        uses: list[list[int]] = [[] for _ in range(self.size)]
        for s in range(self.step_count):
            step = cython.declare(cython.int, self.steps[s])
            if step >= 0:
                for column in {self.links[step].w, self.links[step].a, self.links[step].b}:
                    uses[column].append(s)
            else:
                uses[~step].append(s)
                for k in range(self.sums.start[~step], self.sums.start[~step + 1]):
                    uses[self.sums.index[k]].append(s)
        self.user_start = self.memory.ints(self.size + 1)
        for j in range(self.size):
            self.user_start[j + 1] = self.user_start[j] + len(uses[j])
        self.users = self.memory.copy_ints([user for users in uses for user in users])
        return 0


def link_value(link: Any, value: Any) -> float:
    if link.op == PRODUCT:
        return value[link.a] * value[link.b]
    if link.op == MAXIMUM:
        return max(value[link.a], value[link.b])
    if link.op >= MEAN:
        return cones.value(link.op, link.p, value[link.a], value[link.b])
    return curves.value(link.op, link.p, value[link.a])
