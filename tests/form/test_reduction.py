"""Presolve in log space keeps every feasible point, and its way back gives feasible points."""

import numpy as np
import pytest

import ggp
from designs import design
from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulator


def test_presolve_keeps_feasible_points():
    solved = moved = tokens = 0
    for seed in range(150):
        case = design(seed)
        formulation = case.formulator().presolved
        form, reduction = formulation.form, formulation.reduction
        columns = form.graph.values(formulation.unknowns(case.point))
        assert (formulation.lower - 1e-9 <= columns).all() and (columns <= formulation.upper + 1e-9).all()
        assert formulation.value(columns[form.objective]) == pytest.approx(case.value, rel=1e-8)
        assert formulation.point(formulation.unknowns(case.point)) == pytest.approx(case.point, rel=1e-8)
        solved += len(reduction.solved)
        moved += len(reduction.moves)
        tokens += reduction.token > 0
    assert min(solved, moved, tokens) > 20


def presolved(cost, *rows):
    problem = ggp.Problem(minimize=cost, subject_to=list(rows))
    return problem, Formulator(Canonical(problem)).presolved


def test_a_monomial_equality_takes_a_variable_away():
    x, y, z = (ggp.Variable(name, positive=True) for name in "xyz")
    problem, formulation = presolved(x + y + z, x * y**2 * z == 8)
    assert formulation.form.variables == 2
    values = dict(zip(problem.variables, formulation.point(np.array([0.3, -1.0])), strict=True))
    assert values[x] * values[y] ** 2 * values[z] == pytest.approx(8)


def test_an_equality_of_sums_keeps_only_the_side_that_is_pushed_against():
    x, y, total = (ggp.Variable(name, positive=True) for name in ("x", "y", "total"))
    problem, formulation = presolved(total, total == x + y, x * y >= 4)
    assert not formulation.nonconvex
    result = ggp.solve(problem)
    assert result.status == "optimal" and result.objective == pytest.approx(4, rel=1e-4)
    assert result.values[total] == pytest.approx(result.values[x] + result.values[y], rel=1e-6)


def test_an_equality_that_is_pushed_the_other_way_stays_nonconvex():
    x, y, total = (ggp.Variable(name, positive=True) for name in ("x", "y", "total"))
    problem, formulation = presolved(1 / total, total == x + y, x**2 + y**2 <= 2)
    assert formulation.nonconvex
    result = ggp.solve(problem)
    assert result.status == "optimal" and result.objective == pytest.approx(0.5, rel=1e-4)


def test_a_tiny_lower_bound_that_is_active_still_holds():
    xs = [ggp.Variable(f"x{j}", 1e-8) for j in range(6)]
    cost = xs[0] * sum(x + 1 / x for x in xs[1:])
    result = ggp.solve(ggp.Problem(minimize=1e8 * cost, subject_to=[xs[1] + xs[2] >= 1]), time_limit=30)
    assert result.status == "optimal" and result.objective == pytest.approx(10, rel=1e-4)


@pytest.mark.parametrize("inner", [ggp.maximum, lambda a, b: (a + b) ** 0.5, lambda a, b: ggp.exp(a - b)])
def test_a_row_that_holds_a_function_is_not_left_to_a_move(inner):
    x, y, spare = (ggp.Variable(name, positive=True) for name in ("x", "y", "spare"))
    problem, formulation = presolved(x + y, x * y >= 4, inner(x, y) + 3 <= spare)
    assert formulation is None or formulation.point(formulation.centre()).shape == (3,)
    result = ggp.solve(problem)
    assert result.status == "optimal" and result.objective == pytest.approx(4, rel=1e-4)
