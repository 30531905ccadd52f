"""Convex problems that are handed to CVXPY as they are, because the core cannot state or finish them."""

from __future__ import annotations

import math
import time
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy import settings
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.elementwise.power import Power
from cvxpy.constraints import FiniteSet
from cvxpy.reductions.solution import failure_solution
from scipy import sparse

import ggp
from cvxpy_signomial._backend import CvxpySolver
from cvxpy_signomial._expressions import nodes
from ggp import Status
from ggp._model.options import Options

PATIENCE = 300  # nodes that the core spends on a convex problem before CVXPY takes over
SMALL = 30  # variables; above that the core tries only linear and geometric programs
PROVED = {cp.OPTIMAL: Status.OPTIMAL, cp.INFEASIBLE: Status.INFEASIBLE, cp.UNBOUNDED: Status.UNBOUNDED}


def is_geometric(problem: Any, gp: bool) -> bool:
    """Whether the DGP rules hold. They take log(x) to be positive, which only `gp=True` may assume."""
    for node in nodes(problem):
        if isinstance(node, cp.Variable) and not node.is_pos():
            return False
        if isinstance(node, cp.log) and not gp:
            return False
        # `is_dgp` evaluates constant subexpressions, which CVXPY often cannot do with sparse matrices.
        if isinstance(node, cp.Constant) and sparse.issparse(node.value) and node.value.nnz < node.size:
            return False
    return problem.is_dgp()


class Convex:
    """A problem that is convex under the DGP rules if `geometric`, else under the DCP rules."""

    def __init__(self, problem: Any, *, geometric: bool, gp: bool) -> None:
        self._problem, self.geometric, self._gp = problem, geometric, gp
        self.discrete = problem.is_mixed_integer() or any(
            isinstance(c, FiniteSet) for c in problem.constraints
        )

    @classmethod
    def of(cls, problem: Any, gp: bool) -> Convex | None:
        """`None` unless CVXPY would solve the very problem that the core is given."""
        if is_geometric(problem, gp):
            convex = cls(problem, geometric=True, gp=gp)
            return None if convex.discrete else convex  # the geometric mode drops integrality
        if gp or not problem.is_dcp() or not all(map(_means_its_value, nodes(problem))):
            return None
        convex = cls(problem, geometric=False, gp=gp)
        return None if convex.discrete and not problem.is_lp() else convex

    def suits_core(self) -> bool:
        """Whether the core is quick on it: it branches on most convex functions as on any other."""
        problem = self._problem
        if self.discrete or sum(v.size for v in problem.variables()) <= SMALL:
            return True
        atoms = [node for node in nodes(problem) if isinstance(node, Atom) and not node.is_constant()]
        if self.geometric:
            return not any(isinstance(atom, cp.exp | cp.xexp | cp.log) for atom in atoms)
        return all(isinstance(atom, AffAtom) for atom in atoms)

    def solve(
        self, backend: CvxpySolver, options: Options, time_limit: float, *, optional: bool
    ) -> tuple[Any, ggp.Result]:
        """CVXPY's solution, with a result that says what it rests on. The model is not touched.

        If `optional` there is an answer already, which a solver's error must not throw away.
        """
        problem, started = self._problem, time.perf_counter()
        if self.discrete:
            gaps = {"mip_rel_gap": 0.5 * options.rel_gap, "mip_abs_gap": 0.5 * options.abs_gap}
            backend = CvxpySolver(cp.HIGHS, gaps)
        twin = cp.Problem(problem.objective, problem.constraints)  # which leaves the user's cache alone
        try:
            solution = backend.run(twin, time_limit, gp=self.geometric, ignore_dpp=True)
        except cp.SolverError:
            if not optional:
                raise
            solution = failure_solution(cp.SOLVER_ERROR)
        seconds = time.perf_counter() - started

        sign = -1.0 if isinstance(problem.objective, cp.Maximize) else 1.0
        status = PROVED.get(solution.status, Status.TIME_LIMIT if seconds >= time_limit else Status.UNPROVEN)
        reason = f"The problem is convex, and CVXPY's {backend.name} ended {solution.status}."
        objective, bound = None, -sign * math.inf
        if status is Status.OPTIMAL:
            objective = float(solution.opt_val)
            bound = objective - sign * options.allowed_gap(objective)
        elif status is Status.INFEASIBLE:
            bound = sign * math.inf
            solution.opt_val = max(bound, 0.0) if self._gp else bound
        elif status is Status.UNBOUNDED and self.geometric and sign > 0:
            bound, reason = 0.0, f"{reason} The objective approaches 0 and never reaches it."
        elif status is not Status.UNBOUNDED:
            # An iterate short of the optimum need not be feasible, so it is no answer.
            solution.status, solution.opt_val, solution.dual_vars = cp.USER_LIMIT, None, {}
            solution.primal_vars = dict.fromkeys(v.id for v in problem.variables())
        if solution.status in settings.INF_OR_UNB:
            solution.dual_vars = {}
        stand_in = ggp.Problem(minimize=0.0) if sign > 0 else ggp.Problem(maximize=0.0)
        result = ggp.Result(
            stand_in, status, objective, bound, seconds=seconds, reason=reason, rigorous=False
        )
        return solution, result

    def convert_duals(self) -> None:
        """After unpacking: turn log-space dual values into ordinary ones, unless `gp=True` asked for them."""
        problem = self._problem
        for constraint in problem.constraints if self.geometric and not self._gp else ():
            if (dual := problem.solution.dual_vars.get(constraint.id)) is not None:
                dual = np.reshape(dual, constraint.shape, order="F")
                constraint.save_dual_value(dual * problem.value / constraint.args[1].value)


def _means_its_value(node: Any) -> bool:
    """DCP rounds exponents to fractions, and confines the base of z**3 or z**6 to z >= 0."""
    if getattr(node, "approx_error", 0.0) > 1e-12:
        return False
    if not isinstance(node, Power) or node.is_constant():
        return True
    if node.p.value is None:
        return False
    p = float(node.p.value)
    return p <= 1 or p % 1 != 0 or math.log2(p) % 1 == 0 or node.args[0].is_nonneg()
