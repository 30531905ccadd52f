"""Linear integer programs near a problem, for HiGHS to propose points from. Nothing here is a proof."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ggp._form.form import CURVED, INTEGER, Form, Op
from ggp._kernel.box import Box
from ggp._kernel.envelope import Envelope
from ggp._kernel.pool import ROW
from ggp._relax.linear import linear_program
from ggp._subsolvers.highs import Highs
from ggp._subsolvers.protocols import Vector

SETTINGS = {
    "mip_rel_gap": 1e-3,
    "mip_feasibility_tolerance": 1e-6,
    "mip_pscost_minreliable": 0,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
POINTS = 6  # the latest, at which the curves get tangents
DUST = 1e-10
WIDEST = 1e7  # between a cut's coefficients
CALL_WORK, ENTRY_WORK, PIVOT_WORK, ROW_WORK = 2e7, 3e3, 3e4, 15.0  # in the tree's units


class Restriction:
    """The relaxation of a box, with the integers kept whole. `work` adds up an estimate of the effort."""

    def __init__(self, form: Form, box: Box) -> None:
        self._form, self._box, self._envelope = form, box, Envelope(box)
        self._integer = np.arange(form.real) < form.variables
        self._integer &= form.flags[: form.real] & INTEGER != 0
        curves = [i for i, link in enumerate(form.links) if link.a == link.b]
        self._curves, self._arguments = curves, np.array([form.links[i].a for i in curves], dtype=np.intp)
        self._points: list[Vector] = []
        self.work = 0.0

    def touch(self, point: Vector) -> None:
        """Later programs get tangents at this point, which has a value for every column."""
        self._points = [*self._points[1 - POINTS :], np.nan_to_num(point[self._arguments])]

    def solve(
        self, time_limit: float, nodes: int, solutions: int, cost: Vector | None = None
    ) -> Vector | None:
        """A value for every column, from at most so many nodes and ever better solutions.

        `cost`, for the real columns, takes the objective's place.
        """
        form, (lower, upper) = self._form, self._box.ranges()
        cutoff, bounded = upper[form.objective], lower[form.objective] > -math.inf
        cuts = self._cuts(lower, upper)
        # A derived range adds nothing to a row, and one that only rounding has widened would upset HiGHS.
        derived = (np.arange(form.size) >= form.real) & (form.flags & CURVED == 0)
        lower[derived], upper[derived] = form.lower[derived], form.upper[derived]
        lower, upper = (np.where(np.abs(end) < DUST, 0.0, end) for end in (lower, upper))
        program = linear_program(form, lower, upper, cuts)
        if bounded and cutoff < math.inf:
            program.row_upper[form.objective - form.real] = cutoff - form.offset[form.objective]
        program = program if cost is None else replace(program, cost=cost)
        limits = {"mip_max_nodes": nodes, "mip_max_improving_sols": solutions}
        found = Highs().solve_mixed(program, self._integer, time_limit, **SETTINGS, **limits)
        if found.point is None and not bounded and found.bound < math.inf and not found.nodes:
            anywhere = replace(program, cost=np.zeros(form.real))
            found = Highs().solve_mixed(anywhere, self._integer, time_limit, **SETTINGS, **limits)
        pivot_work = PIVOT_WORK + ROW_WORK * len(program.row_lower)
        self.work += CALL_WORK + ENTRY_WORK * program.matrix.nnz + found.pivots * pivot_work
        return None if found.point is None else form.matrix @ found.point + form.offset

    def _cuts(self, lower: Vector, upper: Vector) -> np.ndarray:
        envelope, found = self._envelope, [np.zeros(0, ROW)]
        envelope.outline()
        found.append(envelope.pool.take())
        for places in self._points:
            places = np.clip(places, lower[self._arguments], upper[self._arguments]).tolist()
            for sign in (1.0, -1.0):
                envelope.add_lines(self._curves, [sign] * len(places), places)
                found.append(envelope.pool.take())
        cuts = np.concatenate(found)
        sizes = np.abs(cuts["weights"]).max(axis=1)
        cuts = cuts[(sizes > 0) & (sizes < WIDEST) & (np.abs(cuts["side"]) < WIDEST**2)]
        cuts["weights"][np.abs(cuts["weights"]) < DUST] = 0.0
        cuts["side"][np.abs(cuts["side"]) < DUST] = 0.0
        keys = np.column_stack([cuts["link"], cuts["weights"], cuts["side"]])
        return cuts[np.unique(keys, axis=0, return_index=True)[1]]


def cover(form: Form, lower: Vector, upper: Vector, order: list[int]) -> list[int]:
    """Columns that leave every product linear once they are fixed. One with a binary is so already.

    Those early in `order`, which lists all columns, stay free if they can.
    """
    exact = (lower == upper) | ((form.flags & INTEGER != 0) & (upper - lower <= 1))
    stated = set(form.tape)
    partners: dict[int, list[int]] = {}
    for op, w, a, b, _ in form.links:
        if op is Op.PRODUCT and w in stated and not (exact[a] or exact[b]):
            partners.setdefault(a, []).append(b)
            partners.setdefault(b, []).append(a)
    chosen: dict[int, None] = {}
    seen: set[int] = set()
    for first in filter(partners.__contains__, order):
        # Each connected group is given two colours, as far as it can be, and the first is fixed.
        waiting = [] if first in seen else [first]
        seen.add(first)
        while waiting:
            free = waiting.pop()
            for fixed in () if free in chosen else partners[free]:
                if fixed not in chosen:
                    chosen[fixed] = None
                    waiting += [j for j in partners[fixed] if j not in seen]
                    seen.update(partners[fixed], [fixed])
    return list(chosen)
