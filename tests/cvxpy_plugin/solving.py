import cvxpy as cp
import pytest

import cvxpy_signomial


def solved(objective, constraints=(), **options):
    problem = cp.Problem(objective, list(constraints))
    problem.solve(method=cvxpy_signomial.METHOD, **options)
    return problem


def near(value):
    return pytest.approx(value, rel=2e-4, abs=1e-5)
