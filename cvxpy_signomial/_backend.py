"""The core's convex subproblems, solved in CVXPY."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy import settings
from cvxpy.constraints import ExpCone, NonNeg, Zero
from cvxpy.reductions.solution import Solution
from cvxpy.reductions.solvers import defines
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL, dims_to_solver_cones
from scipy import sparse

import ggp
from cvxpy_signomial._arrays import Vector
from ggp.backends import ConeMultipliers, ConeProgram, ConeSolution
from ggp.plugin import Deadline, OutOfTime, stop_event

# Compiling with Parameters takes time and memory quadratic in their size, and with constants linear.
DPP_ROWS = 1500
TIME_LIMITS = {cp.CLARABEL: "time_limit", cp.SCS: "time_limit_secs", cp.HIGHS: "time_limit"}
# Bounds are derived from the multipliers, so loose ones prove little, while a stalled iterate still serves.
DEFAULTS: dict[str, dict[str, Any]] = {
    cp.CLARABEL: {"accept_unknown": True, "max_threads": 1},
    cp.SCS: {"eps_abs": 1e-8, "eps_rel": 1e-8, "max_iters": 5000},
}


class CvxpySolver:
    """A `ConvexSolver` over any of CVXPY's solvers that has the exponential cone."""

    def __init__(
        self, solver: Any = None, options: Mapping[str, Any] | None = None, canon_backend: str | None = None
    ) -> None:
        if not isinstance(options, Mapping | None):
            raise ggp.OptionError(f"solver_options must be a dict, got {options!r}")
        self._solver = solver.upper() if isinstance(solver, str) else solver or cp.CLARABEL
        self._options, self.canon_backend = options or {}, canon_backend

    @property
    def name(self) -> str:
        return self._solver if isinstance(self._solver, str) else self._solver.name()

    @property
    def options(self) -> dict[str, Any]:
        return {**DEFAULTS.get(self.name, {}), **self._options}

    def check(self) -> None:
        """Refuse a solver now, since a failure at a node would only show as a weak bound."""
        usable = [
            name for name in defines.INSTALLED_CONIC_SOLVERS if _has_cone(defines.SOLVER_MAP_CONIC[name])
        ]
        if not (self._solver in usable or _has_cone(self._solver)):
            raise cp.SolverError(
                f"solver={self._solver!r} cannot solve the convex subproblems: name an installed solver that "
                f"has the exponential cone ({', '.join(usable)}), or leave solver out"
            )

    def prepare(self, program: ConeProgram) -> _Prepared:
        return _Prepared(program, self)

    def run(
        self,
        problem: Any,
        time_limit: float,
        *,
        refill: bool = False,
        defaults: Mapping[str, Any] | None = None,
        **compiling: Any,
    ) -> Any:
        """The problem's `Solution`, not yet unpacked.

        This enters below `Problem.solve`, so that a wrapper which sends every solve to our method cannot
        re-enter it. `refill` says that the problem is compiled already, which is too quick to need watching.
        """
        name, deadline = self.name, Deadline(time_limit)
        options = {**self.options, **(defaults or {}), **self._options}
        if self.canon_backend is not None:
            compiling["canon_backend"] = self.canon_backend
        prepare = partial(problem.get_problem_data, self._solver, solver_opts=options, **compiling)
        try:
            data, chain, inverse = prepare() if refill else deadline.enforce(prepare)
        except OutOfTime:
            return Solution(cp.USER_LIMIT, None, {}, {}, {})
        if self._solver == cp.CLARABEL:
            return chain.invert(run_clarabel(data, options, deadline), inverse)
        if name in TIME_LIMITS and time_limit < math.inf:
            options[TIME_LIMITS[name]] = max(deadline.remaining, 1e-6)
        return chain.invert(chain.solve_via_data(problem, data, False, False, options), inverse)


def run_clarabel(data: Mapping[str, Any], options: Mapping[str, Any], deadline: Deadline) -> Any:
    """As CVXPY calls it, but with a look at the clock and at Ctrl-C after each iteration."""
    import clarabel

    cost, stop = data[settings.C], stop_event()
    P = sparse.triu(data.get(settings.P, sparse.csc_array((len(cost), len(cost)))), format="csc")
    A, cones = sparse.csc_array(data[settings.A]), dims_to_solver_cones(data["dims"])
    A.sort_indices()
    chosen = CLARABEL.parse_solver_opts(False, options)
    chosen.time_limit = min(chosen.time_limit, max(deadline.remaining, 1e-6))
    solver = clarabel.DefaultSolver(P, cost, A, data[settings.B], cones, chosen)
    solver.set_termination_callback(lambda _: stop.is_set() or not deadline.remaining)
    return solver.solve()


def _has_cone(solver: Any) -> bool:
    return ExpCone in getattr(solver, "SUPPORTED_CONSTRAINTS", ())


class _Prepared:
    """One DPP problem, which CVXPY compiles at the first solve and only refills afterwards."""

    def __init__(self, program: ConeProgram, backend: CvxpySolver) -> None:
        self._program, self._backend = program, backend
        v = self._unknowns = cp.Variable(len(program.cost))
        self._rows: dict[str, Any] = {}
        if len(program.equality_side):
            self._rows["equality"] = Zero(program.equality @ v + -program.equality_side)
        if len(program.inequality_side):
            self._rows["inequality"] = NonNeg(-program.inequality @ v + program.inequality_side)
        if count := len(program.cap_offset):
            exponent = program.exponent @ v + program.exponent_offset
            self._rows["cone"] = ExpCone(exponent, np.ones(count), program.cap @ v + program.cap_offset)
        count = program.first.shape[0]
        self._parameters = [cp.Parameter(count) for _ in range(3)] if 0 < count <= DPP_ROWS else []
        self._shared = self._stated(*self._parameters) if count <= DPP_ROWS else None
        self._compiled = False

    def _stated(self, *varying: Any) -> Any:
        program, v = self._program, self._unknowns
        if varying:
            a, b, limit = varying
            body = cp.multiply(a, -program.first @ v) + cp.multiply(b, -program.second @ v)
            self._rows["varying"] = NonNeg(body + limit)
        return cp.Problem(cp.Minimize(program.cost @ v), list(self._rows.values()))

    def solve(self, a: Vector, b: Vector, limit: Vector, time_limit: float) -> ConeSolution:
        if time_limit <= 0:
            return ConeSolution("failed")
        for parameter, value in zip(self._parameters, (a, b, limit), strict=False):
            parameter.save_value(value)
        problem = self._stated(a, b, limit) if self._shared is None else self._shared
        try:
            solution = self._backend.run(
                problem, time_limit, refill=self._compiled, enforce_dpp=True, canon_backend="COO"
            )
        except cp.SolverError:
            return ConeSolution("failed")
        self._compiled = problem is self._shared and solution.status != cp.USER_LIMIT
        if solution.status in (cp.UNBOUNDED, cp.UNBOUNDED_INACCURATE):
            return ConeSolution("unbounded")
        if solution.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
            return ConeSolution("infeasible", None, self._multipliers(solution.dual_vars))
        if solution.status not in settings.SOLUTION_PRESENT or not solution.primal_vars:
            return ConeSolution("failed")
        point = np.ravel(solution.primal_vars[self._unknowns.id])
        return ConeSolution("solved", point, self._multipliers(solution.dual_vars))

    def _multipliers(self, duals: Mapping[int, Any]) -> ConeMultipliers | None:
        if any(duals.get(row.id) is None for row in self._rows.values()):
            return None
        blocks = {name: np.ravel(duals[row.id]) for name, row in self._rows.items()}
        equality, inequality, varying, cone = (
            blocks.get(name, np.zeros(0)) for name in ("equality", "inequality", "varying", "cone")
        )
        return ConeMultipliers(equality, inequality, -cone[0::3], cone[2::3], varying)
