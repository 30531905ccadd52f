"""The factorable form: columns with ranges, tied together by sums and by links."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ggp._form.canonical import CANCELLED, PLAIN
from ggp._kernel.box import Box
from ggp._kernel.graph import CODES, Graph
from ggp._kernel.tape import Tape
from ggp._subsolvers.protocols import Vector

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ROUNDING = 2e-15
LOG_MARGIN = 1e-12  # covers the rounding of a logarithm, which is below 700 in size, and of its inverse

INTEGER = CODES["INTEGER"]  # takes whole values
NONZERO = CODES["NONZERO"]  # a point where this column is zero is infeasible
BRANCHABLE = CODES["BRANCHABLE"]
LOGGED = CODES["LOGGED"]  # is relaxed in log space too, so is best split at a geometric mean
CURVED = CODES["CURVED"]  # enters a link, so its range decides how tight the relaxation is


class Op(IntEnum):
    PRODUCT = CODES["PRODUCT"]
    MAXIMUM = CODES["MAXIMUM"]
    POWER = CODES["POWER"]
    EXP = CODES["EXP"]
    LOG = CODES["LOG"]
    ABS = CODES["ABS"]
    SOFTPLUS = CODES["SOFTPLUS"]  # log(1 + exp(a))
    XLOGX = CODES["XLOGX"]
    SIN = CODES["SIN"]
    COS = CODES["COS"]
    TANH = CODES["TANH"]
    ATAN = CODES["ATAN"]
    ASINH = CODES["ASINH"]
    ASIN = CODES["ASIN"]
    ACOSH = CODES["ACOSH"]
    ERFC = CODES["ERFC"]
    STEP = CODES["STEP"]  # 1 if a >= 0, else 0
    FLOOR = CODES["FLOOR"]
    MEAN = CODES["MEAN"]  # a ** p * b ** (1 - p)
    HYPOT = CODES["HYPOT"]
    RATE = CODES["RATE"]  # a * log(b / a)


OPS = {op.name.lower(): op for op in Op if Op.POWER < op < Op.MEAN}  # by the name of an atom's kind


class Link(NamedTuple):
    """Column w = op(column a, column b). For a function of one column b == a; p is a power's exponent."""

    op: Op
    w: int
    a: int
    b: int
    p: float


@dataclass(frozen=True, eq=False)
class Form:
    """Minimise column `objective` within the ranges `lower` and `upper`, subject to the sums and the links.

    Columns below `variables` are the unknowns. Each other column below `real` is defined by the link
    `definer[j]`; further links are true but redundant, and tighten the relaxation. The remaining columns are
    sums: `offset[j]` plus the real columns listed in the CSR arrays. A linear row is just a sum with a range.

    `steps` lists every link (as its index) and sum (as ~column) with definitions before uses. `rows` are the
    columns whose range the problem states, and `tape` is what they and the objective are computed from.
    """

    variables: int
    real: int
    objective: int
    start: list[int]
    index: list[int]
    coefficient: list[float]
    offset: list[float]
    links: list[Link]
    definer: list[int]
    steps: list[int]
    rows: list[int]
    tape: list[int]
    lower: Vector
    upper: Vector
    flags: NDArray[np.intc]
    position: list[int]  # of each of the builder's columns
    rounded: frozenset[int] = frozenset()  # sums whose range holds only up to their coefficients' rounding

    @property
    def size(self) -> int:
        return len(self.offset)

    @cached_property
    def graph(self) -> Graph:
        return Graph(self)

    @cached_property
    def matrix(self) -> csr_array:
        """All columns = matrix @ real columns + offset."""
        return self._assembled(np.array(self.coefficient))

    @cached_property
    def sizes(self) -> csr_array:
        """What `matrix` would be if its terms were all positive, so that none cancelled."""
        return self._assembled(np.abs(self.coefficient))

    def _assembled(self, coefficients: Vector) -> csr_array:
        from scipy.sparse import csr_array

        data = np.concatenate([np.ones(self.real), coefficients])
        index = np.concatenate([np.arange(self.real), np.array(self.index, dtype=int)])
        start = np.concatenate([np.arange(self.real), np.array(self.start[self.real :]) + self.real])
        matrix = csr_array((data, index, start), shape=(self.size, self.real))
        matrix.sum_duplicates()
        return matrix

    def new_tape(self) -> Tape:
        return Tape(self.graph, self.tape, self.rows)

    def propagated(self) -> Box | None:
        """The stated ranges after propagation, or None if that proves them infeasible."""
        box = Box(self.graph)
        return box if box.reset(self.lower, self.upper) and box.propagate() and box.propagate() else None

    def entries(self, column: int) -> Iterable[tuple[int, float]]:
        """A sum's (real column, coefficient) pairs."""
        first, last = self.start[column], self.start[column + 1]
        return zip(self.index[first:last], self.coefficient[first:last], strict=True)


Entries = tuple[tuple[int, float], ...]


class Builder:
    """Collects columns, one for each distinct sum or link, and numbers them in the order they are made."""

    def __init__(self, variables: int) -> None:
        self.variables = variables
        self.lower, self.upper = [-math.inf] * variables, [math.inf] * variables
        self.flags = [0] * variables
        self.sums: dict[int, tuple[Entries, float]] = {}
        self.links: list[Link] = []
        self.definer: dict[int, int] = {}
        self.stated: dict[int, None] = {}
        self._rounded: list[int] = []
        self._steps: list[int] = []
        self._known: dict[object, int] = {}

    def sum(self, entries: Iterable[tuple[int, float]], offset: float = 0.0, *, own: bool = False) -> int:
        """The column offset + sum(coefficient * column). With `own`, a new one that nothing else shares."""
        entries = list(entries)
        if not own and not offset and len(entries) == 1 and entries[0][1] == 1.0:
            return entries[0][0]
        merged: dict[int, float] = {}
        for column, weight in entries:
            inner, shift = self.sums.get(column) or (((column, 1.0),), 0.0)
            offset += weight * shift
            for j, coefficient in inner:
                total = merged.get(j, 0.0) + weight * coefficient
                merged[j] = total if abs(total) > CANCELLED * abs(weight * coefficient) else 0.0
        key = tuple(sorted(item for item in merged.items() if item[1])), offset
        if not own and key in self._known:
            return self._known[key]
        whole = offset.is_integer() and all(self.flags[j] & INTEGER and c.is_integer() for j, c in key[0])
        column = self._new(INTEGER if whole else 0)
        self.sums[column] = key
        self._steps.append(~column)
        if not own:
            self._known[key] = column
        return column

    def apply(self, op: Op, a: int, b: int | None = None, p: float = 0.0) -> int:
        """The column op(a, b)."""
        key = _key(op, a, b, p)
        if key not in self._known:
            whole = op in (Op.PRODUCT, Op.MAXIMUM, Op.ABS) or (op is Op.POWER and p > 0 and p.is_integer())
            column = self._known[key] = self._new(self.flags[key[1]] & self.flags[key[2]] & INTEGER * whole)
            if op in (Op.STEP, Op.FLOOR):
                self.flags[column] = INTEGER | BRANCHABLE | CURVED
            self.definer[column] = len(self.links)
            self._link(column, key)
        return self._known[key]

    def relate(self, w: int, op: Op, a: int, b: int | None = None, p: float = 0.0) -> bool:
        """Add the redundant link w = op(a, b) between existing columns, unless it is there."""
        key = _key(op, a, b, p)
        if key in self._known:
            return False
        self._known[key] = w
        self._link(w, key)
        return True

    def limit(self, column: int, lower: float, upper: float, *, stated: bool = True) -> None:
        """Narrow a column's range. A limit that is not `stated` must follow from the others."""
        self.lower[column], self.upper[column] = (
            max(self.lower[column], lower),
            min(self.upper[column], upper),
        )
        if stated and column >= self.variables:
            self.stated[column] = None

    def implied_row(
        self,
        entries: Iterable[tuple[int, float]],
        constants: list[float],
        lower: float,
        upper: float,
        *,
        exact: bool = False,
    ) -> None:
        """Add a row that follows from the others, and whose numbers each carry a rounding error or two.

        The kernel allows for that much. Cancellation would magnify it, so like terms stay apart. If `exact`,
        the row holds with its coefficients as they stand.
        """
        flat, constants = [], list(constants)
        for column, weight in entries:
            inner, shift = self.sums.get(column) or (((column, 1.0),), 0.0)
            constants.append(weight * shift)
            flat += [(j, weight * coefficient) for j, coefficient in inner]
            exact = exact and all(1.0 in (abs(weight), abs(coefficient)) for _, coefficient in inner)
        if not all(abs(c) <= PLAIN**1.5 for _, c in flat) or not math.isfinite(sum(map(abs, constants))):
            return  # the kernel could not multiply by it
        column, margin = self._new(0), ROUNDING * math.fsum(map(abs, constants))
        self._rounded += [] if exact else [column]
        self.sums[column] = tuple(flat), math.fsum(constants)
        self._steps.append(~column)
        self.limit(column, lower - margin, upper + margin, stated=False)

    def freeze(self, objective: int) -> Form:
        size = len(self.flags)
        order = [j for j in range(size) if j not in self.sums] + list(self.sums)
        position = [0] * size
        for place, j in enumerate(order):
            position[j] = place
        real = size - len(self.sums)
        start, index, coefficient, offset = [0] * (real + 1), list[int](), list[float](), [0.0] * real
        for entries, shift in self.sums.values():
            index += [position[j] for j, _ in entries]
            coefficient += [c for _, c in entries]
            start.append(len(index))
            offset.append(shift)
        needed = self._ancestry([objective, *self.stated])
        return Form(
            variables=self.variables,
            real=real,
            objective=position[objective],
            start=start,
            index=index,
            coefficient=coefficient,
            offset=offset,
            links=[Link(op, position[w], position[a], position[b], p) for op, w, a, b, p in self.links],
            definer=[self.definer.get(j, -1) for j in order],
            steps=[step if step >= 0 else ~position[~step] for step in self._steps],
            rows=[position[j] for j in self.stated],
            tape=[position[j] for j in range(self.variables, size) if needed[j]],
            lower=np.array(self.lower)[order],
            upper=np.array(self.upper)[order],
            flags=np.array(self.flags, dtype=np.intc)[order],
            position=position,
            rounded=frozenset(position[j] for j in self._rounded),
        )

    def parts(self, column: int) -> list[int]:
        """The columns that a column is computed from."""
        if column in self.sums:
            return [j for j, _ in self.sums[column][0]]
        return list(self.links[self.definer[column]][2:4]) if column in self.definer else []

    def _ancestry(self, columns: Iterable[int]) -> list[bool]:
        found = [False] * len(self.flags)
        for j in columns:
            found[j] = True
        for j in range(len(found) - 1, self.variables - 1, -1):
            if found[j]:
                for part in self.parts(j):
                    found[part] = True
        return found

    def mark_curved(self) -> None:
        """Branch on integers, on variables under a link, and on the sums and poles that links act on."""
        under = self._ancestry(j for link in self.links for j in (link.a, link.b))
        for j in range(self.variables):
            self.flags[j] |= CURVED | BRANCHABLE if under[j] else BRANCHABLE * bool(self.flags[j] & INTEGER)
        for link in self.links:
            for j in (link.a, link.b):
                if (j in self.sums and self.sums[j][0]) or self.flags[j] & NONZERO:
                    self.flags[j] |= CURVED | BRANCHABLE

    def _new(self, flags: int) -> int:
        self.lower.append(-math.inf)
        self.upper.append(math.inf)
        self.flags.append(flags)
        return len(self.flags) - 1

    def _link(self, w: int, key: tuple[Op, int, int, float]) -> None:
        self._steps.append(len(self.links))
        self.links.append(Link(key[0], w, *key[1:]))


def _key(op: Op, a: int, b: int | None, p: float) -> tuple[Op, int, int, float]:
    b = a if b is None else b
    return (op, a, b, p) if op in (Op.MEAN, Op.RATE) else (op, min(a, b), max(a, b), p)
