"""One call of a conic solver on the data of a standard form."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy import settings
from scipy import sparse

from cvxpy_signomial._arrays import Vector
from cvxpy_signomial._backend import CvxpySolver, run_clarabel
from cvxpy_signomial._standard import Data
from ggp.plugin import Deadline

TOLERANCES = ("tol_gap_abs", "tol_gap_rel", "tol_feas", "tol_infeas_rel")


class Iterate(NamedTuple):
    """If "infeasible" z is a ray, and if "unbounded" x is. "solved" is every other ending."""

    outcome: str
    x: Vector
    z: Vector


def solve_conic(data: Data, dims: Any, backend: CvxpySolver, tolerance: float, deadline: Deadline) -> Iterate:
    """Clarabel aims at `tolerance`, and its last iterate counts however it ends: the checks decide."""
    if backend.name != cp.CLARABEL:
        return _restated(data, dims, backend, tolerance, deadline)
    options = {**dict.fromkeys(TOLERANCES, tolerance), **backend.options}
    given = {settings.P: data.P, settings.C: data.c, settings.A: data.A, settings.B: data.b, "dims": dims}
    answer = run_clarabel(given, options, deadline)
    status = str(answer.status)
    outcome = "infeasible" if "PrimalInf" in status else "unbounded" if "DualInf" in status else "solved"
    return Iterate(outcome, np.array(answer.x), np.array(answer.z))


def _restated(data: Data, dims: Any, backend: CvxpySolver, tolerance: float, deadline: Deadline) -> Iterate:
    """Each solver has a layout of its own, which CVXPY knows. CVXPY passes on no ray of descent."""
    P, c, A, b = data
    x, s = cp.Variable(len(c)), cp.Variable(len(b))
    link = A @ x + s == b  # whose multiplier is z
    goal = c @ x + cp.quad_form(x, P, assume_PSD=True) / 2 if P.nnz else c @ x
    problem = cp.Problem(cp.Minimize(goal), [link, *deadline.enforce(lambda: _cones(s, dims))])
    tight = dict.fromkeys(("eps_abs", "eps_rel", "eps_infeas"), tolerance) if backend.name == cp.SCS else {}
    try:
        solution = backend.run(problem, deadline.remaining, defaults=tight)
    except cp.SolverError:
        return Iterate("solved", np.full(len(c), np.nan), np.full(len(b), np.nan))
    point, z = (
        np.full(size, np.nan) if found is None else np.ravel(found)
        for found, size in (
            ((solution.primal_vars or {}).get(x.id), len(c)),
            ((solution.dual_vars or {}).get(link.id), len(b)),
        )
    )
    outcome = solution.status.removesuffix("_inaccurate")
    return Iterate(outcome if outcome in (cp.INFEASIBLE, cp.UNBOUNDED) else "solved", point, z)


def _cones(s: Any, dims: Any) -> list[Any]:
    taken, cones = 0, []

    def take(count: int) -> Any:
        nonlocal taken
        taken += count
        return s[taken - count : taken]

    cones += [take(dims.zero) == 0] if dims.zero else []
    cones += [take(dims.nonneg) >= 0] if dims.nonneg else []
    cones += [cp.SOC(take(1)[0], take(size - 1)) for size in dims.soc]
    for order in dims.psd:
        j, i = np.tril_indices(order)
        shares, places = np.where(i == j, 0.5, math.sqrt(0.5)), np.arange(len(i))
        spread = sparse.csr_array((shares, (i * order + j, places)), shape=(order * order, len(i)))
        half = cp.reshape(spread @ take(len(i)), (order, order), order="C")
        cones.append(half + half.T >> 0)
    if dims.exp:
        triples = take(3 * dims.exp)
        cones.append(cp.ExpCone(triples[0::3], triples[1::3], triples[2::3]))
    cones += [cp.PowCone3D(take(1), take(1), take(1), [alpha]) for alpha in dims.p3d]
    cones += [cp.PowConeND(take(len(alpha)), take(1)[0], np.array(alpha)) for alpha in dims.pnd]
    return cones
