"""Where missing bounds hold the bound back, the reason names them all, at a limit too."""

import pytest

import ggp
from ggp import Problem, Variable


def decay(bounded):
    a, k, c = (Variable(name, *((-20, 20) if name in bounded else ())) for name in ("size", "pace", "rest"))
    data = [(0.5, 7.0), (1.0, 4.1), (2.0, 2.6), (3.0, 2.3)]
    return Problem(minimize=sum((a * ggp.exp(-k * t) + c - y) ** 2 for t, y in data))


def waves(bounded):
    x = [Variable(f"x{j}", *((-1, 1) if f"x{j}" in bounded else ())) for j in range(25)]
    return Problem(minimize=sum(v * ggp.sin(v) + 3 * v for v in x) + 0 * x[0] * x[1])


def named(result):
    return result.reason.removesuffix(".").split("finite bounds on: ")[1].split(", ")


@pytest.mark.parametrize("nodes", [5, 300])
def test_following_the_advice_once_gives_a_proof(nodes):
    first = ggp.solve(decay(()), node_limit=nodes)
    assert first.status == "node_limit"
    assert ggp.solve(decay(named(first)), node_limit=100_000).status == "optimal"


def test_no_variable_is_left_out_and_none_is_named_in_vain():
    result = ggp.solve(waves({"x3"}), node_limit=3)
    assert set(named(result)) == {f"x{j}" for j in range(25)} - {"x3"}


def test_a_limit_on_a_bounded_model_needs_no_advice():
    result = ggp.solve(decay({"size", "pace", "rest"}), node_limit=1)
    assert result.status == "node_limit" and "bounds on" not in result.reason
