"""Proven global optima in CVXPY. Import this package, then call `problem.solve(method="signomial_bb")`."""

import cvxpy

from cvxpy_signomial._all_solutions import all_solutions
from cvxpy_signomial._atom import signomial
from cvxpy_signomial._reduction import Signomial2Ggp
from cvxpy_signomial._reports import find_conflict, sensitivities
from cvxpy_signomial._solve import METHOD, solve
from cvxpy_signomial._verify import verify

cvxpy.Problem.register_solve(METHOD, solve)

__all__ = [
    "METHOD",
    "Signomial2Ggp",
    "all_solutions",
    "find_conflict",
    "sensitivities",
    "signomial",
    "verify",
]
