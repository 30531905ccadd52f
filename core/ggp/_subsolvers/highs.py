"""HiGHS, for linear models and for relaxations too large for the compiled simplex."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ggp._limits import stop_event
from ggp._subsolvers.protocols import LinearProgram, LinearSolution, Vector
from ggp._subsolvers.scaling import LARGE, balanced, entry_rows, has_plain_units, with_scaled_cost
from ggp._subsolvers.supervision import supervised
from ggp._subsolvers.trust import OUT_OF_RANGE, TOLERANCE, vetted, without_far_bounds

T = TypeVar("T")

LINEAR = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
STOPPED = ("kTimeLimit", "kSolutionLimit", "kInterrupt")


class MixedSolution(NamedTuple):
    """`bound` is HiGHS's own, so it rests on HiGHS's tolerances. It is +inf for an infeasible program.

    `doubt` tells the user why HiGHS's word cannot be taken, and then `bound` is -inf. Otherwise it is "".
    """

    point: Vector | None
    bound: float
    nodes: int
    doubt: str = ""
    pivots: int = 0


class Highs:
    def solve(self, program: LinearProgram, time_limit: float) -> LinearSolution:
        deadline = time.perf_counter() + time_limit
        scaled = with_scaled_cost(program) if has_plain_units(program) else balanced(program)
        found = _run(scaled.program, None, deadline, LINEAR, _linear_solution)
        if found.outcome == "infeasible" and found.multipliers is None:
            found = LinearSolution("infeasible", None, _ray(scaled.program, deadline))
        factor = scaled.cost if found.outcome == "solved" else 1.0
        with np.errstate(over="ignore", under="ignore"):
            point = None if found.point is None else found.point * scaled.columns
            weights = None if found.multipliers is None else found.multipliers * scaled.rows / factor
        return LinearSolution(found.outcome, point, weights)

    def solve_mixed(
        self, program: LinearProgram, integer: NDArray[np.bool_], time_limit: float, **settings: float
    ) -> MixedSolution:
        """`settings` are HiGHS's own options. If stopped, it returns the best point and bound so far."""
        deadline = time.perf_counter() + time_limit
        scaled, doubt = vetted(program, integer)
        program = scaled.program
        settings = {"mip_feasibility_tolerance": TOLERANCE, **settings}
        settings["mip_abs_gap"] = settings.get("mip_abs_gap", 0.0) * scaled.cost
        near = program if doubt else without_far_bounds(program)
        found = _run(near, integer, deadline, settings, _mixed_solution)
        beyond = found.point is not None and np.abs(found.point).max(initial=0.0) > LARGE
        if near is not program and (found.doubt or (beyond and not _within(program, found.point))):
            doubt = OUT_OF_RANGE.format("bounds")
            found = _run(program, integer, deadline, settings, _mixed_solution)
        elif beyond and not doubt and np.abs(found.point).max() * TOLERANCE > 1.0:  # type: ignore[arg-type]
            doubt = OUT_OF_RANGE.format("values")
        doubt = doubt or found.doubt
        point = None if found.point is None else found.point * scaled.columns
        return MixedSolution(
            point, -np.inf if doubt else found.bound / scaled.cost, found.nodes, doubt, found.pivots
        )


def _within(program: LinearProgram, point: Any) -> bool:
    return bool(((point >= program.lower - TOLERANCE) & (point <= program.upper + TOLERANCE)).all())


def _linear_solution(highs: Any) -> LinearSolution:
    status = highs.getModelStatus().name
    if status in ("kOptimal", "kModelEmpty"):
        solution = highs.getSolution()
        return LinearSolution("solved", np.array(solution.col_value), -np.array(solution.row_dual))
    if status == "kInfeasible":
        _, found, ray = highs.getDualRay()
        return LinearSolution("infeasible", None, -np.array(ray) if found and np.any(ray) else None)
    return LinearSolution("unbounded" if status == "kUnbounded" else "failed")


def _ray(program: LinearProgram, deadline: float) -> Vector | None:
    """HiGHS has no ray for a row without entries, and may have none for what its presolve decides."""
    height = len(program.row_lower)
    empty = np.bincount(entry_rows(program), program.matrix.data != 0, height) == 0
    ray = empty * ((program.row_upper < 0).astype(float) - (program.row_lower > 0))
    if ray.any():
        return ray
    found = _run(program, None, deadline, {**LINEAR, "presolve": "off"}, _linear_solution)
    return found.multipliers if found.outcome == "infeasible" else None


def _mixed_solution(highs: Any) -> MixedSolution:
    status, info, solution = highs.getModelStatus().name, highs.getInfo(), highs.getSolution()
    nodes, pivots = max(int(info.mip_node_count), 0), max(int(info.simplex_iteration_count), 0)
    if status == "kInfeasible":
        return MixedSolution(None, np.inf, nodes, "", pivots)
    point = np.array(solution.col_value) if solution.value_valid else None
    if status != "kOptimal" and status not in STOPPED:
        ending = "found no finite optimum" if "Unbounded" in status else "failed on the model"
        return MixedSolution(point, -np.inf, nodes, f"HiGHS {ending}.", pivots)
    searched = info.valid and info.mip_node_count >= 0 and abs(info.mip_dual_bound) < 1e20
    return MixedSolution(point, float(info.mip_dual_bound) if searched else -np.inf, nodes, "", pivots)


def _run(
    program: LinearProgram,
    integer: NDArray[np.bool_] | None,
    deadline: float,
    settings: dict[str, Any],
    read: Callable[[Any], T],
) -> T:
    """HiGHS keeps one scheduler for each thread, sized by its first run there, so it gets a new thread.

    It reads its time limit afresh at each check, in presolve too. Lowering that limit stops it, without the
    callbacks that would take the GIL at every iteration.
    """
    import highspy

    highs, matrix = highspy.Highs(), program.matrix
    for name, value in {"output_flag": False, "threads": 1, "small_matrix_value": 1e-12, **settings}.items():
        highs.setOptionValue(name, value)
    height, width = matrix.shape
    loaded = highs.passModel(
        *(
            width,
            height,
            matrix.nnz,
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
        ),
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data),
        np.zeros(width, np.int32) if integer is None else integer.astype(np.int32),
    )
    remaining = 0.0 if stop_event().is_set() else max(deadline - time.perf_counter(), 0.0)
    highs.setOptionValue("time_limit", float(remaining))

    def work() -> T:
        if loaded != highspy.HighsStatus.kError:  # a model that it has refused would be run as an empty one
            highs.run()
        return read(highs)

    try:
        return supervised(work, lambda: highs.setOptionValue("time_limit", 0.0), deadline)
    finally:
        highs.clear()  # the wrapper refers to itself, so its memory would wait for the collector
