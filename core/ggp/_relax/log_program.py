"""The log form as one sparse linear program: tangents below every curve, and chords above the nonconvex.

Tangents hold everywhere, so they stay from box to box until they fall out of use. A chord holds on its link's
range, and is changed in place. Each link has a second chord for a slice of the box: that row is slack in the
box's own basis, which so stays dual feasible, whereas a changed chord would send the simplex to its phase 1.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ggp._dual.asymptotes import clearance
from ggp._dual.bound import repaired_bound
from ggp._dual.combination import range_rows
from ggp._form.form import Op
from ggp._form.formulation import Formulation
from ggp._kernel import curves
from ggp._kernel.box import Box
from ggp._kernel.certificate import Certificate
from ggp._kernel.envelope import Envelope
from ggp._kernel.pool import ROW
from ggp._subsolvers.protocols import Vector
from ggp._subsolvers.warm_highs import WarmHighs, WarmSolution

STEEPEST = 16.0  # beyond this argument, softplus is within 1e-7 of an asymptote
FAR = 1e3  # a logarithm's range is better left open than ended beyond this, where rounding costs the bound
NOISE = 1e-13  # a multiplier below this is rounding, and its row would only spoil a repair
IDLE_SOLVES = 40  # after which a tangent that has had no multiplier is dropped
MOST_TANGENTS = 60  # in one round, or else half of those that are violated
RAY_ROUNDS = 8  # of tangents far along a ray, before it is believed
OVERSHOOT = 0.02  # how far past the cutoff a solve goes on, which leaves room to certify and to tighten


class Relaxation(NamedTuple):
    """`level` is the program's value, +inf above the ceiling, and proves nothing until it is certified."""

    level: float
    point: Vector | None
    solution: WarmSolution


class LogProgram:
    """`box` is where bounds are certified. `ratios` are the arguments of the links that have chords.

    `certifier` makes the kernel's `Certificate`, or something with its methods.
    """

    def __init__(self, formulation: Formulation, certifier: Callable[[Box], Any] = Certificate) -> None:
        form = self._form = formulation.form
        self.box, self._offset = Box(form.graph), np.array(form.offset)
        self.certificate, whole = certifier(self.box), Box(form.graph)
        whole.reset(np.full(form.size, -np.inf), np.full(form.size, np.inf))
        self._envelope = Envelope(whole)
        op, w, a, b = np.array([link[:4] for link in form.links], dtype=np.intp).reshape(-1, 4).T
        self._curves = np.flatnonzero(op != Op.MAXIMUM)
        self._w, self._a, self._is_exp = w[self._curves], a[self._curves], op[self._curves] == Op.EXP
        self.links = np.array([i for i in formulation.nonconvex if op[i] != Op.MAXIMUM], dtype=np.intp)
        self.results, self.ratios, self._ops = w[self.links], a[self.links], op[self.links].tolist()

        lower = form.lower.copy()
        lower[self._w] = np.maximum(lower[self._w], 0.0)
        cost = form.matrix[[form.objective]].toarray()[0]
        self._lp = WarmHighs(cost, lower[: form.real], form.upper[: form.real])
        self._sums = np.unique(
            np.array([j for j in (*form.rows, *self.ratios) if j >= form.real], dtype=np.intp)
        )
        self._row_of = {j: row for row, j in enumerate(self._sums.tolist())}
        ends = ((side - self._offset)[self._sums] for side in (form.lower, form.upper))
        self._lp.add_rows(form.matrix[self._sums], *ends)
        self._ranges = np.full((2, len(self.links), 2), np.nan)  # that the chords were drawn for

        self._cuts, self._idle = np.zeros(0, ROW), np.zeros(0)
        self._add(np.tile(_rows(self.links, self.results, self.ratios, 1.0, 0.0, np.inf), 2))
        below = np.flatnonzero(op != Op.EXP)
        tops = np.flatnonzero(op == Op.MAXIMUM)
        self._add(
            np.r_[
                _rows(below, w[below], a[below], -1.0, 1.0, 0.0),
                _rows(tops, w[tops], b[tops], -1.0, 1.0, 0.0),
            ]
        )
        self._lasting = len(self._cuts)
        self.work = 0.0

    def halt(self) -> None:
        self._lp.halt()

    def basis(self) -> Any:
        return self._lp.basis()

    def set_basis(self, basis: Any) -> None:
        self._lp.set_basis(basis)

    def enter(self, lower: Vector, upper: Vector, *, sliced: bool = False) -> bool:
        """Propagate these ranges, and `follow` them. False if that proves them empty."""
        self.work += 300 * self._form.size
        if not (self.box.reset(lower, upper) and self.box.propagate()):
            return False
        self.follow(*self.box.ranges(), sliced=sliced)
        return True

    def follow(self, lower: Vector, upper: Vector, *, sliced: bool = False) -> None:
        """Bring the program up to these ranges.

        If `sliced`, the first chords are left as they are, wherever they hold on the new ranges.
        """
        if not self._is_exp.any():
            lower[lower < -FAR], upper[upper > FAR] = -np.inf, np.inf
        self.box.reset(lower, upper)
        ranges = np.array([lower[self.ratios], upper[self.ratios]]).T
        first = self._ranges[0]
        stays = sliced & (first[:, 0] <= ranges[:, 0]) & (ranges[:, 1] <= first[:, 1])
        narrower = stays & (first != ranges).any(axis=1)
        wanted = (
            np.where(stays[:, None], first, ranges),
            np.where(narrower[:, None], ranges, (-np.inf, np.inf)),
        )
        changed = (self._ranges != wanted).any(axis=2)
        self._ranges = np.array(wanted)
        for layer, k in np.argwhere(changed).tolist():
            self._set_chord(layer, k, *self._ranges[layer, k].tolist())
        for k in np.flatnonzero(changed.any(axis=0)).tolist():
            self._set_range(int(self.ratios[k]), *ranges[k].tolist())

    def confine(self, unknown: int, lower: float, upper: float) -> None:
        """Change an unknown's range in the program alone. No certificate will rely on it."""
        self._lp.set_column_range(unknown, lower, upper)

    def _set_range(self, column: int, lower: float, upper: float) -> None:
        offset = self._form.offset[column]
        if column < self._form.real:
            self._lp.set_column_range(column, lower, upper)
        else:
            self._lp.set_row_range(self._row_of[column], lower - offset, upper - offset)

    def _set_chord(self, layer: int, k: int, lower: float, upper: float) -> None:
        form, lp, column, cut = self._form, self._lp, int(self.ratios[k]), layer * len(self.links) + k
        # -f(a) >= slope * a + intercept. On a half-line without a chord, the greatest value has to do.
        slope, intercept = curves.support(self._ops[k], 0.0, -1.0, lower, upper, 0.0)
        if not (math.isfinite(intercept) and abs(slope) < 1e9):
            slope, intercept = 0.0, -curves.image(self._ops[k], 0.0, lower, upper)[1]
        row = len(self._sums) + cut
        if slope != self._cuts["weights"][cut, 1]:
            for j, coefficient in form.entries(column) if column >= form.real else [(column, 1.0)]:
                lp.set_entry(row, j, slope * coefficient)
        self._cuts["weights"][cut, 1], self._cuts["side"][cut] = slope, -intercept
        lp.set_row_range(row, -math.inf, -intercept - slope * form.offset[column])

    def solve(self, deadline: float) -> Relaxation:
        form, lp, pivots = self._form, self._lp, self._lp.pivots
        ceiling = self.box.ranges()[1][form.objective] + OVERSHOOT - form.offset[form.objective]
        solution = lp.solve(ceiling, deadline - time.perf_counter())
        self.work += 3e5 + 200 * lp.height + (lp.pivots - pivots) * (2e4 + 20 * lp.height)
        point = None if solution.point is None else form.matrix @ solution.point + self._offset
        if solution.outcome == "solved":
            assert solution.multipliers is not None
            self._idle = np.where(solution.multipliers[len(self._sums) :] != 0, 0, self._idle + 1)
            return Relaxation(math.inf if point is None else point[form.objective], point, solution)
        return Relaxation(math.inf if solution.outcome == "infeasible" else -math.inf, point, solution)

    def refined(self, rounds: int, enough: float, deadline: float) -> Relaxation:
        """Solve, and add tangents for as long as a round gains `enough`."""
        self._drop_idle()
        found, rays, cutoff = self.solve(deadline), 0, self.box.ranges()[1][self._form.objective]
        while found.point is not None and found.level <= cutoff and rounds > 1 and rays < RAY_ROUNDS:
            point, ray, before = found.point, found.solution.ray, found.level
            if found.level == -math.inf:
                if ray is None:
                    break
                rays, point = rays + 1, point + self._form.matrix @ (10 * ray / np.abs(ray).max())
            else:
                rounds -= 1
            if not self.add_tangents([point], 0.02 * enough):
                break
            found = self.solve(deadline)
            if found.level - before < enough:
                break
        return found

    def add_tangents(self, points: list[Vector], least: float) -> bool:
        """For each curve that the points miss by more than `least`, the tangent where they miss it most."""
        arguments = np.array([point[self._a] for point in points])
        misses = self._values(arguments, self._is_exp) - np.array([point[self._w] for point in points])
        misses /= np.where(self._is_exp, 1.0 + np.abs(self._values(arguments, self._is_exp)), 1.0)
        worst = misses.argmax(axis=0), np.arange(len(self._a))
        chosen = np.flatnonzero(misses[worst] > max(least, 2e-7))
        chosen = chosen[np.argsort(-misses[worst][chosen])[: max(MOST_TANGENTS, len(chosen) // 2)]]
        self.touch(arguments[worst], chosen)
        return len(chosen) > 0

    def touch(self, arguments: Vector, chosen: Any = slice(None)) -> None:
        """Add the tangents at these arguments, one for each curve, or only for those `chosen`."""
        links, places = self._curves[chosen], np.clip(arguments[chosen], -STEEPEST, STEEPEST)
        self._envelope.add_lines(links.tolist(), [1.0] * len(links), places.tolist())
        self._add(self._envelope.pool.take())

    def arguments(self, point: Vector) -> Vector:
        return point[self._a]

    def overshoot(self, point: Vector) -> Vector:
        """How far the point lies above each nonconvex curve."""
        heights = self._values(point[self.ratios], np.array(self._ops) == Op.EXP)
        return np.maximum(point[self.results] - heights, 0.0)

    def prices(self, found: Relaxation) -> Vector:
        """The multipliers of the chords."""
        multipliers = found.solution.multipliers
        if multipliers is None:
            return np.zeros(len(self.links))
        return np.maximum(multipliers[len(self._sums) :][: len(self.links)], 0.0)

    def could_narrow(self, found: Relaxation, k: int) -> bool:
        """Whether a certificate of the last solve would empty the box, or cut much from ratio k's range."""
        (lower, upper), column = self.box.ranges(), int(self.ratios[k])
        room = upper[self._form.objective] - found.level
        if room < 0 or found.solution.multipliers is None or column < self._form.real:
            return found.level > -math.inf
        rate = abs(found.solution.multipliers[self._row_of[column]])
        return bool(room < rate * min(0.7 * (upper[column] - lower[column]), STEEPEST))

    def certified(self, found: Relaxation) -> float:
        """A proved bound from the last solve. The box then shrinks to what can still beat the cutoff."""
        form, multipliers = self._form, found.solution.multipliers
        if multipliers is None or not np.isfinite(multipliers).all():
            return -math.inf
        column = -1 if found.solution.outcome == "infeasible" else form.objective
        cutoff = self.box.ranges()[1][form.objective]
        sides, weights = np.zeros(form.size), multipliers[len(self._sums) :]
        sides[self._sums] = multipliers[: len(self._sums)]
        used = (weights > 0) & np.isfinite(self._cuts["side"])
        cuts, weights = self._cuts[used], weights[used]
        bound = float(self.certificate.prove(column, sides, cuts, weights))
        self.work += 100 * form.size
        if bound < (0.0 if column < 0 else min(found.level - 1e-6, cutoff)):
            repaired = self._repaired(column, sides, cuts, weights)
            bound = (
                repaired if repaired > bound else float(self.certificate.prove(column, sides, cuts, weights))
            )
            self.work += 1e7 + 5e3 * form.size
        if column < 0:
            return math.inf if bound > 0 else -math.inf
        room = cutoff - bound
        nonempty = room >= 0 and (room == math.inf or self.certificate.tighten(room * (1 + 1e-12)))
        return bound if nonempty else math.inf

    def _repaired(self, column: int, sides: Vector, cuts: Any, weights: Vector) -> float:
        """Each softplus link's tangents are pooled into its two asymptotes, which frees their slope."""
        form, soft = self._form, ~self._is_exp
        links, w, a = self._curves[soft], self._w[soft], self._a[soft]
        pooled = np.isin(cuts["link"], links) & (cuts["weights"][:, 0] < 0)
        total, rising = (
            np.bincount(cuts["link"][pooled], (weights * cuts["weights"][:, k])[pooled], len(form.links))[
                links
            ]
            for k in (0, 1)
        )
        lines = [_rows(links, w, a, -1.0, slope, 0.0) for slope in (1.0, 0.0)]
        ranges, range_weights = range_rows(form, sides)
        multipliers = np.r_[rising, -total - rising, weights[~pooled], range_weights]
        multipliers[multipliers < NOISE] = 0.0
        return repaired_bound(
            form,
            self.box,
            self.certificate,
            column,
            1.0,
            np.concatenate([*lines, cuts[~pooled], ranges]),
            multipliers,
            partial(clearance, 0, len(links)),
            wide=FAR,
        )

    def _add(self, cuts: Any) -> None:
        from scipy.sparse import csr_array

        count, form = len(cuts), self._form
        entries = cuts["weights"].ravel(), cuts["columns"].ravel(), 3 * np.arange(count + 1)
        weights = csr_array(entries, shape=(count, form.size))
        self._lp.add_rows(
            weights @ form.matrix, np.full(count, -np.inf), cuts["side"] - weights @ self._offset
        )
        self._cuts, self._idle = np.concatenate([self._cuts, cuts]), np.r_[self._idle, np.zeros(count)]

    def _drop_idle(self) -> None:
        idle = self._idle > IDLE_SOLVES
        idle[: self._lasting] = False
        if idle.sum() > MOST_TANGENTS:
            self._lp.delete_rows(len(self._sums) + np.flatnonzero(idle))
            self._cuts, self._idle = self._cuts[~idle], self._idle[~idle]

    @staticmethod
    def _values(arguments: Vector, is_exp: NDArray[np.bool_]) -> Vector:
        return np.where(is_exp, np.exp(np.minimum(arguments, 100.0)), np.logaddexp(0.0, arguments))


def _rows(links: Any, results: Any, arguments: Any, first: float, second: float, side: float) -> Any:
    """first * result + second * argument <= side"""
    rows = np.zeros(len(links), dtype=ROW)
    rows["columns"] = np.column_stack([results, arguments, arguments])
    rows["link"], rows["weights"], rows["side"] = links, (first, second, 0.0), side
    return rows
