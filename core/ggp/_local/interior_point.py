"""A local solve by the nonlinear back end."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulation, Formulator, Infeasible
from ggp._local.interior import REACH, Interior, Reached, local_forms, snapped
from ggp._local.run import Halt, Run
from ggp._model.derivative import gradient
from ggp._model.errors import ModelError
from ggp._model.expression import Constraint, Variable
from ggp._model.judge import Judge
from ggp._model.problem import Problem
from ggp._model.reading import leeway
from ggp._subsolvers.protocols import NonlinearSolver, Vector

ACTIVE = 1e-6  # of a row's reach: a slack this small is none


def solve_by_interior_point(
    canonical: Canonical, start: Mapping[Variable, float], run: Run, solver: NonlinearSolver
) -> None:
    """Leaves its point with `run`. Raises `Halt` unless the method converges to that point."""
    problem = canonical.problem
    for variable in problem.variables:
        if variable.integer:
            raise ModelError(
                f"variable {variable.name!r} is integer, and a local solve is continuous: solve globally"
            )
    run.announce("interior_point")
    try:
        forms = local_forms(Formulator(canonical))
    except Infeasible:
        raise Halt("The bounds and the constraints contradict each other.") from None
    given = np.array([start.get(v, np.nan) for v in problem.variables])
    outcomes = []
    for formulation in forms:
        if (outcome := _attempt(formulation, given, run, solver)) is None:
            run.multipliers = _multipliers(problem, run.point)
            return
        outcomes.append(outcome)
    raise Halt(outcomes[0])


def _attempt(formulation: Formulation, given: Vector, run: Run, solver: NonlinearSolver) -> str | None:
    """Each method in turn until one converges, or else why none did."""
    earlier = run.iterations

    def remaining() -> float:
        return run.seconds_left if earlier + interior.iterations <= run.limit else 0.0

    interior = Interior(formulation, solver, remaining)
    first = interior.completed(given)
    plan = [(method, first) for method in interior.methods]
    if not np.allclose(first, interior.centre):
        plan.insert(1, (Interior.approach, interior.centre))
    if not np.isnan(given).any():
        plan.insert(0, (Interior.refine, first))
    for method, start in plan:
        run.begin_iteration()
        reached = method(interior, start)
        run.iterations, point = (
            min(earlier + interior.iterations, run.limit),
            formulation.point(reached.unknowns),
        )
        taken = reached.level < np.inf and run.offer(point, final=True)
        run.report(point, method.__name__)
        if names := _runaways(interior, start, reached, run.problem):
            return f"The problem may be unbounded, or its optimum not attained: {names} ran without limit."
        if reached.converged and taken:
            run.offer(snapped(run.problem, point), final=True)
            return None
        if reached.converged and run.feasible(point):
            return "The local solve converged to a worse point than the start, which is returned."
    run.begin_iteration()
    return "The local solve did not converge to a feasible point, though there may be one: try another start."


def _runaways(interior: Interior, start: Vector, reached: Reached, problem: Problem) -> str:
    """The variables that only the limit on a solve's reach has stopped."""
    moved, smooth = reached.unknowns - start, interior.smooth
    far = np.abs(moved) > (REACH - 1e-3 if interior.formulation.logarithmic else 1e15 * (1 + np.abs(start)))
    far &= np.isinf(np.where(moved > 0, smooth.upper, smooth.lower)) & (reached.level < np.inf)
    return ", ".join(problem.variables[j].name for j in np.flatnonzero(far)[:20])


def _multipliers(problem: Problem, point: Vector) -> dict[Constraint, float]:
    """The equalities' part of the least-squares solution of stationarity, over the active rows."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    if not any(row.lower == row.upper for row in problem.constraints):
        return {}
    readings = Judge(problem)(point.tolist()).readings
    values = {key: resting + moving for key, (resting, moving, _, _) in readings.items()}
    active = [
        row
        for row in problem.constraints
        if row.lower == row.upper
        or min(abs(side - values[id(row.body)]) for side in row.interval)
        <= ACTIVE * readings[id(row.body)][2]
    ]
    # A variable at a bound has no equation. One that is merely at zero has.
    room = {
        id(v): (j, leeway(v, x) or float(x not in v.interval))
        for j, (v, x) in enumerate(zip(problem.variables, point.tolist(), strict=True))
    }
    entries = [
        (room[id(v)][0], k, slope * room[id(v)][1] if room[id(v)][1] else 0.0)
        for k, body in enumerate([problem.objective, *(row.body for row in active)])
        for v, slope in gradient(body, values).items()
    ]
    places, functions, slopes = np.array(entries).reshape(-1, 3).T
    matrix = sparse.csc_array(
        (np.nan_to_num(slopes, posinf=0.0, neginf=0.0), (places.astype(int), functions.astype(int))),
        shape=(len(point), 1 + len(active)),
    )
    sizes = np.maximum(abs(matrix[:, 1:]).sum(axis=0), 1e-300)
    rows = matrix[:, 1:] @ sparse.diags_array(1 / sizes)
    normal = rows.T @ rows + 1e-13 * sparse.eye_array(len(active))
    weights = splu(normal.tocsc()).solve(-(rows.T @ matrix[:, [0]]).toarray().ravel()) / sizes
    return {row: w for row, w in zip(active, weights.tolist(), strict=True) if row.lower == row.upper}
