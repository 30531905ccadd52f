"""A convex problem solved whole by a conic solver, of whose answer only what passes the checks is kept."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np

from cvxpy_signomial._arrays import Vector
from cvxpy_signomial._backend import CvxpySolver
from cvxpy_signomial._checks import RANGE, SLIVER, Checks
from cvxpy_signomial._cones import Cones, diagonal_matrix
from cvxpy_signomial._conic import Iterate, solve_conic
from cvxpy_signomial._scaling import Scaling, equilibrate, significant
from cvxpy_signomial._standard import Data, Standard
from cvxpy_signomial._stated_rows import StatedRows
from cvxpy_signomial._stock import Convex
from cvxpy_signomial._values import holds_outright, objective_if_feasible
from ggp.plugin import Deadline, Options, OutOfTime, stop_event

ACCURACY = 1e-6  # the gap that a conic solver's optimum may show, however small a gap was asked for


@dataclass
class Proposal:
    """`value` and `bound` are of the minimised objective, in the user's units.

    `x` is the solver's point in the standard form, and `solution` the same in the user's variables. It is
    feasible only if `value` is finite. A gap of `floor` is too small to matter at any value, and one
    of `zero` if the optimum may be 0.
    """

    x: Vector | None = None
    solution: Any = None
    value: float = math.inf
    bound: float = -math.inf
    floor: float = 0.0
    zero: float = 0.0
    unbounded: bool = False
    doubt: str = ""

    def closes(self, value: float, bound: float, options: Options) -> bool:
        allowed = max(max(options.rel_gap, ACCURACY) * abs(value), self.floor)
        if bound <= self.floor and value >= -self.floor:
            allowed = max(allowed, self.zero)
        return value < math.inf and value - bound <= allowed

    def supports(self, value: float, options: Options) -> bool:
        """Whether the solver found this optimum too, so that its dual values belong to it."""
        return self.closes(max(value, self.value), min(value, self.bound), options)

    def is_verdict(self, options: Options) -> bool:
        return self.unbounded or self.bound == math.inf or self.closes(self.value, self.bound, options)


class Handover:
    def __init__(self, convex: Convex, backend: CvxpySolver, options: Options, deadline: Deadline) -> None:
        self._convex, self._backend, self._options, self._deadline = convex, backend, options, deadline
        self._best, self._suspect = Proposal(), False

    def run(self) -> Proposal:
        """What was found, also if the time runs out or Ctrl-C is pressed."""
        try:
            with np.errstate(all="ignore"):
                self._run()
        except OutOfTime:
            pass
        except KeyboardInterrupt:
            stop_event().set()
        return self._best

    def _run(self) -> None:
        best = self._best
        self._standard: Standard = self._deadline.enforce(self._convex.standard)
        if not self._standard.is_finite:
            best.doubt = "its data are not finite"
            return
        self._far = np.zeros(len(self._standard.data.b), dtype=bool)
        self._attempt()
        if best.x is not None and not self._is_done():
            # Inequalities far from the point only cost accuracy, and a bound without them is still a bound.
            (_, _, A, b), dims = self._checks.data, self._cones.dims
            far = b > 1e3 * (abs(A) @ (np.abs(best.x / self._scaling.columns) + 1))
            linear = slice(dims.zero, dims.zero + dims.nonneg)
            self._far[linear] = (far & (np.diff(A.indptr) > 0))[linear]
            if self._far.any():
                self._attempt()
        problem = self._convex.problem
        suspect = self._suspect and best.value == math.inf and not self._is_done()
        if suspect and problem.constraints and problem.objective.variables():
            # The objective's own cones leave traces in a ray.
            bare = Handover(self._convex.without_objective(), self._backend, self._options, self._deadline)
            if bare.run().bound == math.inf:
                best.bound = math.inf

    @cached_property
    def _stated_rows(self) -> StatedRows:
        return StatedRows(self._convex.problem, self._options)

    def _is_done(self) -> bool:
        return self._best.is_verdict(self._options) or stop_event().is_set() or not self._deadline.remaining

    def _attempt(self) -> None:
        self._deadline.enforce(self._scale)
        rows, columns, objective = self._scaling
        largest = max(np.abs(self._data.c).max(initial=0.0), np.abs(self._data.P.data).max(initial=0.0))
        # The user's own units are sometimes better than any that the data suggest.
        as_given = Scaling(1 / rows, 1 / columns, 1 / (objective * (largest or 1.0)))
        unchanged = Scaling(np.ones(len(rows)), np.ones(len(columns)), 1.0)
        # Clarabel's last iterates can be worse than its earlier ones, so a looser aim may end better.
        for tolerance, units in product((1e-12, 1e-9), (unchanged, as_given)):
            if self._is_done():
                break
            solve = partial(self._solve, units, tolerance)
            found = solve(self._checks.data)
            if found.outcome != "solved":
                self._judge_ray(found, solve)
            else:
                self._deadline.enforce(partial(self._judge_point, found))
        if not self._checks.in_range:
            self._best.doubt = f"no scaling brings its coefficients within a factor of {RANGE:g} of 1"

    def _scale(self) -> None:
        P, c, A, b = self._standard.data
        A, b = diagonal_matrix(1.0 * ~self._far) @ A, b * ~self._far
        self._cones = cones = Cones(self._standard.dims, self._standard.data)
        self._data = Data(P, c, cones.turn @ A, cones.turn @ b)
        self._data.A.eliminate_zeros()
        self._scaling = equilibrate(self._data, cones)
        blur = 1e-15 * self._scaling.rows * (abs(cones.turn) @ np.abs(b))  # u + v has lost the smaller one
        self._checks = Checks(self._scaling.apply(self._data), cones, significant(self._data.b), blur)
        if self._options.abs_gap is not None:
            self._best.floor = 0.0 if self._convex.geometric else self._options.abs_gap
        elif not self._convex.geometric:
            # An offset makes the unit large without making the objective coarse.
            unit = self._checks.unit() / self._scaling.objective
            self._best.zero = max(min(ACCURACY * unit, 1e-5), 1e-11 * unit)
            self._best.floor = 1e-4 * self._best.zero

    def _solve(self, units: Scaling, tolerance: float, data: Data) -> Iterate:
        P, c, A, b = units.apply(data)
        b[self._far] = 1.0  # 0 <= 0 has no interior
        back = self._cones.turn_back
        given = Data(P, c, back @ A, back @ b)
        outcome, x, z = solve_conic(given, self._cones.dims, self._backend, tolerance, self._deadline)
        return Iterate(outcome, units.columns * x, ~self._far * units.rows * (back @ z) / units.objective)

    def _judge_point(self, found: Iterate) -> None:
        best, checks, (_, x, z) = self._best, self._checks, found
        if not (np.isfinite(x).all() and np.isfinite(z).all()):
            best.doubt = "it returned no point"
            return
        point, value, solution = self._measured(x, z)
        if value < best.value or best.x is None:
            best.x, best.solution, best.value = self._scaling.columns * point, solution, value
        if checks.in_range:
            best.bound = max(best.bound, self._in_users_units(checks.bound(x, z)))
        if best.bound > best.value:
            # The point uses its tolerance. If that gains more than the gap, one of the two is wrong.
            if best.closes(best.bound, best.value, self._options):
                best.bound = best.value
            else:
                best.value, best.bound = math.inf, -math.inf
        best.doubt = "its point violates a constraint"
        if best.value < math.inf:
            best.doubt = "its multipliers do not show that its point is optimal"

    def _measured(self, x: Vector, z: Vector) -> tuple[Vector, float, Any]:
        """The point made neat, its value or else infinity, and its `Solution`."""
        (rows, columns, objective), tolerance = self._scaling, self._options.feasibility_tolerance
        feasible = self._checks.feasible(x, tolerance)
        # Perhaps only CVXPY's auxiliary variables are off, which the user's own rows can tell.
        nearly = self._checks.feasible(x, tolerance, ACCURACY) if feasible is None else feasible
        point = self._checks.clipped(x) if nearly is None else nearly
        solution = self._standard.solution(columns * point, self._cones.turn @ (rows * z) / objective)
        if nearly is None or (feasible is None and not holds_outright(self._convex.problem, solution)):
            return point, math.inf, solution
        _, _, A, b = self._standard.data
        if (A @ (columns * point) > b)[self._far].any():
            return point, math.inf, solution
        if (mended := self._stated_rows.mended(solution)) is None:
            return point, math.inf, solution
        solution = mended
        steps = np.random.default_rng(0).uniform(-1, 1, (3, len(x))) * tolerance * 10 * SLIVER
        nearby = [self._standard.solution(columns * (point + step)) for step in steps]
        value = objective_if_feasible(self._convex.problem, solution, nearby, tolerance)
        return point, math.inf if value is None else self._convex.sign * value, solution

    def _judge_ray(self, found: Iterate, solve: Any) -> None:
        """A solver finds a ray of descent whether or not there is a point for it to start from."""
        best, checks, enforce = self._best, self._checks, self._deadline.enforce
        best.doubt = f"its ray does not show that the problem is {found.outcome}"
        if not checks.in_range or self._far.any():
            return
        descends = found.outcome == "unbounded" and enforce(partial(checks.shows_unbounded, found.x))
        P, c, A, b = checks.data
        outcome, x, z = solve(Data(0 * P, 0 * c, A, b))
        if outcome == "infeasible":
            self._suspect = True
            if best.value == math.inf and enforce(partial(checks.shows_infeasible, z)):
                best.bound = math.inf
        elif descends and np.isfinite(x).all():
            best.unbounded = enforce(partial(self._measured, x, np.zeros(len(b))))[1] < math.inf
            best.bound = -math.inf

    def _in_users_units(self, scaled: float) -> float:
        value, sign = scaled / self._scaling.objective + self._standard.offset, self._convex.sign
        bound = float(sign * np.exp(sign * value)) if self._convex.geometric else value
        return bound if math.isfinite(value) and math.isfinite(bound) else -math.inf
