"""Problems with known optima, and checks for solvers and back ends. All are deterministic and silent."""

from ggp.testing._assertions import assert_certified, assert_globally_optimal
from ggp.testing._case import Case
from ggp.testing._catalogue import paper, papers
from ggp.testing._conformance import check_convex_solver, check_linear_solver, check_nonlinear_solver
from ggp.testing._planted import planted

__all__ = [
    "Case",
    "assert_certified",
    "assert_globally_optimal",
    "check_convex_solver",
    "check_linear_solver",
    "check_nonlinear_solver",
    "paper",
    "papers",
    "planted",
]
