"""The mixed-integer lower bound of SMIN-αBB."""

import pytest

import ggp


def plants():
    """Concave costs, and a binary for each plant that multiplies its output."""
    sizes = [7, 11, 13, 17, 19, 23]
    outputs = [ggp.Variable(f"x{i}", 0.8 * size, size) for i, size in enumerate(sizes)]
    built = [ggp.Variable(f"y{i}", 0, 1, integer=True) for i in range(len(sizes))]
    cost = sum((size + 3) * y + ggp.sqrt(x) for size, x, y in zip(sizes, outputs, built, strict=True))
    return ggp.Problem(
        minimize=cost, subject_to=[sum(x * y for x, y in zip(outputs, built, strict=True)) >= 45]
    )


def test_it_finds_the_same_optimum_in_fewer_nodes_and_says_that_it_trusted_highs():
    mixed, plain = ggp.solve(plants(), relaxation="milp"), ggp.solve(plants(), relaxation="alphabb")
    assert mixed.status == plain.status == "optimal"
    assert mixed.objective == pytest.approx(plain.objective, rel=2e-4)
    assert mixed.nodes < plain.nodes
    assert (mixed.rigorous, plain.rigorous) == (False, True)


def test_it_finds_that_no_whole_point_is_feasible():
    counts, x = [ggp.Variable(f"n{i}", 0, 5, integer=True) for i in range(4)], ggp.Variable("x", 0.5, 0.9)
    problem = ggp.Problem(minimize=x**3 - x, subject_to=[2 * sum(counts) + x**2 == 11])
    assert ggp.solve(problem, relaxation="milp").status == "infeasible"


def test_without_integers_nothing_is_trusted():
    x = ggp.Variable("x", -2, 2)
    result = ggp.solve(ggp.Problem(minimize=x**4 - 3 * x**2 + x), relaxation="milp")
    assert (result.status, result.rigorous) == ("optimal", True)
