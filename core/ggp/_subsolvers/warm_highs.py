"""One HiGHS model that is changed in place, so that each solve starts from a basis."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ggp._subsolvers.protocols import Outcome, Vector

SETTINGS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,  # devex, whose weights cost nothing to restart
    "primal_feasibility_tolerance": 1e-7,
    "dual_feasibility_tolerance": 1e-8,
}
PIVOTS = 3  # for each row, in one solve: beyond that the simplex is cycling


class WarmSolution(NamedTuple):
    """`multipliers` are as in a `LinearSolution`. There is no `point` if the solve ended at its ceiling."""

    outcome: Outcome
    point: Vector | None = None
    multipliers: Vector | None = None
    ray: Vector | None = None


class WarmHighs:
    """Minimises cost @ x. Call it on a thread of our own, since HiGHS sizes a scheduler for each thread."""

    def __init__(self, cost: Vector, lower: Vector, upper: Vector) -> None:
        import highspy

        self._highs = highs = highspy.Highs()
        for name, value in SETTINGS.items():
            highs.setOptionValue(name, value)
        highs.addVars(len(cost), lower, upper)
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        self.height = self.pivots = 0

    def add_rows(self, matrix: Any, lower: Vector, upper: Vector) -> None:
        self._highs.addRows(
            len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )
        self.height += len(lower)

    def delete_rows(self, rows: NDArray[np.intp]) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))
        self.height -= len(rows)

    def set_row_range(self, row: int, lower: float, upper: float) -> None:
        self._highs.changeRowBounds(row, lower, upper)

    def set_column_range(self, column: int, lower: float, upper: float) -> None:
        self._highs.changeColBounds(column, lower, upper)

    def set_entry(self, row: int, column: int, value: float) -> None:
        self._highs.changeCoeff(row, column, value)

    def basis(self) -> Any:
        return self._highs.getBasis()

    def set_basis(self, basis: Any) -> None:
        """No row may have been added or deleted since it was taken."""
        if basis.valid:
            self._highs.setBasis(basis)

    def halt(self) -> None:
        """End the solve that is running on another thread. HiGHS reads its time limit at each check."""
        self._highs.setOptionValue("time_limit", 0.0)

    def solve(self, ceiling: float, time_limit: float) -> WarmSolution:
        """The dual simplex stops early once it has shown that the value is above `ceiling`."""
        highs = self._highs
        highs.setOptionValue("objective_bound", ceiling)
        highs.setOptionValue("simplex_iteration_limit", 1000 + PIVOTS * self.height)
        highs.setOptionValue("time_limit", highs.getRunTime() + max(time_limit, 0.0))  # its clock runs on
        if (status := self._run()) in (
            "kSolveError",
            "kNotset",
            "kUnknown",
        ):  # the changes have spoilt the basis
            highs.clearSolver()
            status = self._run()
        if status in ("kOptimal", "kObjectiveBound"):
            solution = highs.getSolution()
            point = np.array(solution.col_value) if status == "kOptimal" else None
            return WarmSolution("solved", point, -np.array(solution.row_dual))
        if status == "kInfeasible":
            _, found, ray = highs.getDualRay()
            return WarmSolution("infeasible", None, -np.array(ray) if found else None)
        if status == "kUnbounded":
            _, found, ray = highs.getPrimalRay()
            point = np.array(highs.getSolution().col_value)
            return WarmSolution("unbounded", point, None, np.array(ray) if found and np.any(ray) else None)
        if status != "kTimeLimit":
            highs.clearSolver()
        return WarmSolution("failed")

    def _run(self) -> str:
        self._highs.run()
        info = self._highs.getInfo()
        self.pivots += max(info.simplex_iteration_count, 0) if info.valid else 0
        return str(self._highs.getModelStatus().name)
