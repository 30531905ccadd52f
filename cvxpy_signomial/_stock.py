"""Convex problems that are handed to CVXPY as they are, because the core cannot state or finish them."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy import settings
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.elementwise.power import Power
from cvxpy.constraints import Equality, FiniteSet, Inequality
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.transforms.indicator import indicator
from scipy import sparse

import ggp
from cvxpy_signomial._arrays import dense
from cvxpy_signomial._backend import CvxpySolver
from cvxpy_signomial._expressions import nodes
from cvxpy_signomial._variables import REFUSED
from ggp import Status
from ggp._limits import Deadline
from ggp._model.options import Options

SMALL = 30  # variables; above that the core tries only linear and geometric programs
ACCURACY = 1e-5  # the duality gap that a conic solver's optimum may show, however small a gap was asked for


class Handed(NamedTuple):
    """An answer that is not the core's: CVXPY's `Solution`, with a result that says what it rests on."""

    solution: Any
    result: ggp.Result


def is_geometric(problem: Any, gp: bool) -> bool:
    """Whether the DGP rules hold. They take log(x) to be positive, which only `gp=True` may assume."""
    for node in _nodes(problem):
        if isinstance(node, cp.Variable) and (not node.is_pos() or any(map(node.attributes.get, REFUSED))):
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
        if gp or not problem.is_dcp() or not all(map(_means_its_value, _nodes(problem))):
            return None
        convex = cls(problem, geometric=False, gp=gp)
        return None if convex.discrete and not problem.is_lp() else convex

    def suits_core(self) -> bool:
        """Whether the core is quick on it: it branches on most convex functions as on any other."""
        problem = self._problem
        if self.discrete or sum(v.size for v in problem.variables()) <= SMALL:
            return True
        atoms = [node for node in _nodes(problem) if isinstance(node, Atom) and not node.is_constant()]
        if self.geometric:
            return not any(isinstance(atom, cp.exp | cp.xexp | cp.log) for atom in atoms)
        return all(isinstance(atom, AffAtom) for atom in atoms)

    def solve(self, backend: CvxpySolver, options: Options, deadline: Deadline, *, optional: bool) -> Handed:
        """CVXPY's answer, if it passes the checks that can be made. The model's values are overwritten.

        If `optional` the core can answer instead, so a solver's error is not raised.
        """
        problem, started = self._problem, deadline.elapsed
        if self.discrete:
            gaps = {"mip_rel_gap": 0.5 * options.rel_gap, "mip_abs_gap": 0.5 * options.abs_gap}
            backend = CvxpySolver(cp.HIGHS, gaps)

        def run(objective: Any, *extra: Any) -> Any:
            twin = cp.Problem(objective, [*problem.constraints, *extra])  # the user's cache is left alone
            try:
                return backend.run(twin, deadline.remaining, gp=self.geometric, ignore_dpp=True)
            except cp.SolverError:
                if not optional:
                    raise
                return failure_solution(cp.SOLVER_ERROR)

        solution, sign = run(problem.objective), _sign(problem)
        reason = f"The problem is convex, and CVXPY's {backend.name} ended {solution.status}."

        def answer(status: Status, objective: float | None, bound: float, published: Any) -> Handed:
            seconds = deadline.elapsed - started
            result = ggp.Result(
                _stand_in(problem), status, objective, bound, seconds=seconds, reason=reason, rigorous=False
            )
            return Handed(published, result)

        if solution.status == cp.OPTIMAL:
            value, error = float(solution.opt_val), self._unpacked_error(solution)
            # A geometric program is solved in logarithms, so its accuracy is relative at any scale.
            allowed = options.rel_gap * value if self.geometric else options.allowed_gap(value)
            if error <= max(allowed, ACCURACY * (value if self.geometric else max(abs(value), 1.0))):
                return answer(Status.OPTIMAL, value, value - sign * max(allowed, error), solution)
            reason += f" But its point has a duality gap of {error:.3g}: check the bounds and the scaling."
        elif solution.status in settings.INF_OR_UNB:
            # A solver says "unbounded" on finding a ray, with or without a point for it to start from, and
            # "infeasible" when the objective's values are too large for it. So ask for a point alone.
            goal, nothing, level = problem.objective.expr, cp.Minimize(1.0), cp.Variable(pos=self.geometric)
            in_domain = goal <= level if sign > 0 else goal >= level
            ray = solution.status in (cp.UNBOUNDED, settings.INFEASIBLE_OR_UNBOUNDED)
            if ray and run(nothing, in_domain).status == cp.OPTIMAL:
                vanishes = self.geometric and sign > 0
                bound = 0.0 if vanishes else -sign * math.inf
                reason += " The objective approaches 0 and never reaches it." if vanishes else ""
                if self._gp or not vanishes:  # only the geometric convention calls that unbounded
                    return answer(Status.UNBOUNDED, None, bound, Solution(cp.UNBOUNDED, bound, {}, {}, {}))
            elif run(nothing, level >= 1).status == cp.INFEASIBLE:
                reason += " Without the objective it ended infeasible."
                value = max(sign * math.inf, 0.0) if self._gp else sign * math.inf
                return answer(
                    Status.INFEASIBLE, None, sign * math.inf, Solution(cp.INFEASIBLE, value, {}, {}, {})
                )
            else:
                reason += " A solve without the objective did not confirm that: check the scaling."
        # An iterate short of the optimum need not be feasible, so it is no answer.
        status = Status.UNPROVEN if deadline.remaining else Status.TIME_LIMIT
        return unanswered(problem, status, reason, deadline.elapsed - started)

    def _unpacked_error(self, solution: Any) -> float:
        """Unpack an optimum, put its dual values in the convention asked for, and measure its duality gap.

        The solver measures that gap on the conic form. It can be small there and large here, as when
        log(x) is maximised and nothing bounds x.
        """
        problem, duals = self._problem, solution.dual_vars
        cp.Problem(problem.objective, problem.constraints).unpack(solution)
        with np.errstate(all="ignore"):
            errors = [problem.objective.value - solution.opt_val]
            for row in problem.constraints:
                if not isinstance(row, Equality | Inequality) or duals.get(row.id) is None:
                    continue
                dual = np.reshape(row.dual_value, row.shape, order="F")
                if self.geometric:
                    dual = dual * solution.opt_val / dense(row.args[1].value)
                    if not self._gp:
                        duals[row.id] = dual
                if isinstance(row, Inequality):
                    # CVXPY solves some expressions of sparse constants that it cannot evaluate.
                    with contextlib.suppress(TypeError, ValueError, NotImplementedError):
                        errors.append(dual * np.asarray(dense(row.expr.value), dtype=float))
        # Rounding can put a point just outside an atom's domain, where nothing can be measured.
        return float(sum(np.abs(np.where(np.isfinite(error), error, 0.0)).sum() for error in errors))


def unanswered(problem: Any, status: Status, reason: str, seconds: float) -> Handed:
    """An ending with no point and no bound."""
    solution = Solution(cp.USER_LIMIT, None, dict.fromkeys(v.id for v in problem.variables()), {}, {})
    bound = -_sign(problem) * math.inf
    return Handed(
        solution, ggp.Result(_stand_in(problem), status, None, bound, seconds=seconds, reason=reason)
    )


def _nodes(problem: Any) -> Iterator[Any]:
    return nodes(problem.objective, *problem.constraints)


def _sign(problem: Any) -> float:
    return -1.0 if isinstance(problem.objective, cp.Maximize) else 1.0


def _stand_in(problem: Any) -> ggp.Problem:
    return ggp.Problem(minimize=0.0) if _sign(problem) > 0 else ggp.Problem(maximize=0.0)


def _means_its_value(node: Any) -> bool:
    """DCP rounds exponents to fractions, and confines the base of z**3 or z**6 to z >= 0."""
    if isinstance(node, indicator):
        return all(map(_means_its_value, nodes(*node.args)))
    if getattr(node, "approx_error", 0.0) > 1e-12:
        return False
    if not isinstance(node, Power) or node.is_constant():
        return True
    if node.p.value is None:
        return False
    p = float(node.p.value)
    return p <= 1 or p % 1 != 0 or math.log2(p) % 1 == 0 or node.args[0].is_nonneg()
