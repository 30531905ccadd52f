"""CVXPY's standard form of a convex problem, and the way back to the problem's own variables."""

from __future__ import annotations

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy import settings
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from scipy import sparse

from cvxpy_signomial._arrays import Vector
from cvxpy_signomial._values import holding


class Data(NamedTuple):
    """Minimise x P x / 2 + c x, with b - A x in a product of cones."""

    P: Any
    c: Vector
    A: Any
    b: Vector


class _Layout(CLARABEL):
    """Clarabel's layout of the data, with integers allowed. It is never asked to solve."""

    MIP_CAPABLE = True
    MI_SUPPORTED_CONSTRAINTS = CLARABEL.SUPPORTED_CONSTRAINTS
    invert = ConicSolver.invert

    def name(self) -> str:
        return "GGP_STANDARD_FORM"


class Standard:
    """The objective is minimised, and `offset` is its constant. If `geometric`, all is in logarithms."""

    def __init__(self, problem: Any, geometric: bool, canon_backend: str | None) -> None:
        twin = cp.Problem(problem.objective, problem.constraints)  # the user's cache is left alone
        # CVXPY derives values for its auxiliary variables from the user's, and can fail at it.
        with np.errstate(all="ignore"), holding(problem, None):
            given, self._chain, self._inverse = (_clipped(twin) if geometric else twin).get_problem_data(
                _Layout(), gp=geometric, ignore_dpp=True, canon_backend=canon_backend
            )
        self.stuffed, self.dims = given[settings.PARAM_PROB], given[ConicSolver.DIMS]
        self.offset = float(self._inverse[-1][settings.OFFSET])
        size = len(given[settings.C])
        P, A = sparse.csr_array(given.get(settings.P, (size, size))), sparse.csr_array(given[settings.A])
        b = np.array(given[settings.B], dtype=float)
        idle = b == np.inf  # x <= inf says nothing, and neither does 0 <= 0
        idle[: self.dims.zero] = idle[self.dims.zero + self.dims.nonneg :] = False
        A.data[np.repeat(idle, np.diff(A.indptr))] = b[idle] = 0.0
        A.eliminate_zeros()
        P.eliminate_zeros()
        self.data = Data(P, given[settings.C], A, b)

    @property
    def is_finite(self) -> bool:
        P, c, A, b = self.data
        return all(np.isfinite(part).all() for part in (P.data, c, A.data, b, self.offset))

    @property
    def is_linear(self) -> bool:
        return not self.data.P.nnz and self.dims.zero + self.dims.nonneg == len(self.data.b)

    def solution(self, x: Vector, z: Vector | None = None) -> Any:
        """The point x, and the multipliers z of the rows if any, as a `Solution` of the user's problem."""
        P, c, _, b = self.data
        equal, others = np.split(np.zeros(len(b)) if z is None else z, [self.dims.zero])
        with np.errstate(all="ignore"):
            raw = {"value": c @ x + x @ (P @ x) / 2, "primal": x, "eq_dual": equal, "ineq_dual": others}
            solution = self._chain.invert({"status": cp.OPTIMAL, **raw}, self._inverse)
        if z is None:
            solution.dual_vars = {}
        return solution


def _clipped(problem: Any) -> Any:
    """The problem without negative lower bounds, whose logarithms the geometric mode would take."""
    twins = {}
    for variable in problem.variables():
        if variable.bounds is None:
            continue
        lower, upper = (b.value if isinstance(b, cp.Expression) else b for b in variable.bounds)
        if np.min(lower) < 0:
            attributes = {**variable.attributes, "bounds": [np.maximum(lower, 0.0), upper]}
            twins[id(variable)] = cp.Variable(variable.shape, variable.name(), variable.id, **attributes)
    if not twins:
        return problem
    return cp.Problem(problem.objective.tree_copy(twins), [c.tree_copy(twins) for c in problem.constraints])
