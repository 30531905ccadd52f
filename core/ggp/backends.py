"""What a third-party back end implements, to be passed as `linear_solver=`, `convex_solver=` or
`nonlinear_solver=`.
"""

from ggp._subsolvers.clarabel import Clarabel
from ggp._subsolvers.highs import Highs
from ggp._subsolvers.pounce import Pounce
from ggp._subsolvers.protocols import (
    ConeMultipliers,
    ConeProgram,
    ConeSolution,
    ConvexSolver,
    LinearProgram,
    LinearSolution,
    LinearSolver,
    NonlinearProgram,
    NonlinearSolution,
    NonlinearSolver,
    PreparedCone,
)

__all__ = [
    "Clarabel",
    "ConeMultipliers",
    "ConeProgram",
    "ConeSolution",
    "ConvexSolver",
    "Highs",
    "LinearProgram",
    "LinearSolution",
    "LinearSolver",
    "NonlinearProgram",
    "NonlinearSolution",
    "NonlinearSolver",
    "Pounce",
    "PreparedCone",
]
