"""HiGHS, for linear models and for relaxations too large for the dense simplex."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ggp._subsolvers.protocols import LinearProgram, LinearSolution, Vector


class MixedSolution(NamedTuple):
    """`bound` is HiGHS's own, so it rests on HiGHS's tolerances. It is +inf for an infeasible program."""

    point: Vector | None
    bound: float
    nodes: int


class Highs:
    def solve(self, program: LinearProgram, time_limit: float) -> LinearSolution:
        highs = _load(program, time_limit)
        highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
        highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
        highs.run()
        status = highs.getModelStatus().name
        # A model that HiGHS has refused, for the size of its numbers, is reported as empty too.
        if status == "kOptimal" or (status == "kModelEmpty" and not len(program.cost)):
            solution = highs.getSolution()
            return LinearSolution("solved", np.array(solution.col_value), -np.array(solution.row_dual))
        if status == "kInfeasible":
            _, found, ray = highs.getDualRay()
            return LinearSolution("infeasible", None, -np.array(ray) if found else None)
        return LinearSolution("unbounded" if status == "kUnbounded" else "failed")

    def solve_mixed(
        self, program: LinearProgram, integer: NDArray[np.bool_], time_limit: float, **settings: float
    ) -> MixedSolution:
        """`settings` are HiGHS's own options."""
        highs = _load(program, time_limit, integer)
        for name, value in {"mip_feasibility_tolerance": 1e-8, **settings}.items():
            highs.setOptionValue(name, value)
        highs.run()
        status, info, solution = highs.getModelStatus().name, highs.getInfo(), highs.getSolution()
        nodes = max(int(info.mip_node_count), 0)
        if status == "kInfeasible":
            return MixedSolution(None, np.inf if _is_well_scaled(program) else -np.inf, nodes)
        trusted = status in ("kOptimal", "kTimeLimit", "kSolutionLimit") and abs(info.mip_dual_bound) < 1e20
        trusted = trusted and _is_well_scaled(program)
        point = np.array(solution.col_value) if solution.value_valid else None
        return MixedSolution(point, float(info.mip_dual_bound) if trusted else -np.inf, nodes)


def _is_well_scaled(program: LinearProgram) -> bool:
    """HiGHS takes a tiny number for zero, which matters if its column has a wide range."""
    sizes = np.abs(np.concatenate([program.cost, program.matrix.data]))
    widths = (program.upper - program.lower)[np.r_[: len(program.cost), program.matrix.indices]]
    tiny = (sizes > 0) & (sizes < 1e-6)
    return not np.any(sizes[tiny] * widths[tiny] > 1e-6)


def _load(program: LinearProgram, time_limit: float, integer: NDArray[np.bool_] | None = None) -> Any:
    import highspy

    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = program.matrix.shape
    model.col_cost_, model.col_lower_, model.col_upper_ = program.cost, program.lower, program.upper
    model.row_lower_, model.row_upper_ = program.row_lower, program.row_upper
    model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    model.a_matrix_.start_, model.a_matrix_.index_ = program.matrix.indptr, program.matrix.indices
    model.a_matrix_.value_ = program.matrix.data
    if integer is not None:
        model.integrality_ = [highspy.HighsVarType(int(whole)) for whole in integer]
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("time_limit", max(float(time_limit), 0.0))
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.passModel(model)
    return highs
