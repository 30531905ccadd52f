"""The search asks for a proof of unboundedness, with or without a point, and before a limit ends it."""

import pytest

import ggp
from ggp import Problem, Variable

x, y, z = map(Variable, "xyz")
p, n = Variable("p", positive=True), Variable("n", integer=True)
a, b = Variable("a", 0, 1), Variable("b", 0, 1)

CASES = {
    "falling logarithm": Problem(minimize=ggp.log(x)),
    "rising logarithm": Problem(maximize=ggp.log(x)),
    "slower still": Problem(maximize=ggp.log(ggp.log(p))),
    "singular quadratic": Problem(minimize=x * x - 2 * x * y + y * y - x),
    "pole": Problem(minimize=1 / (a - 0.3)),
    "logarithm of a difference": Problem(minimize=ggp.log(1 - a - b)),
    "equalities": Problem(minimize=z, subject_to=[0.3 * x + 0.7 * y == 1e7, x - 1.1 * z == 0.1]),
    "equalities with integers": Problem(minimize=z, subject_to=[3 * n + 2 * y == 7, y - z == 0.5, x == n]),
}


@pytest.mark.parametrize("nodes", [50, None])
@pytest.mark.parametrize("name", CASES)
def test_unbounded(name, nodes):
    result = ggp.solve(CASES[name], node_limit=nodes)
    assert (result.status, result.rigorous) == ("unbounded", True)
