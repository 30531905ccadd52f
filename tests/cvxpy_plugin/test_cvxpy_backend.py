"""The convex subproblems are solved in CVXPY."""

import math

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.dcp2cone.cone_matrix_stuffing import ConeMatrixStuffing
from cvxpy.reductions.solvers.solving_chain import SolvingChain
from scipy.sparse import csr_array

from cvxpy_signomial import _backend
from ggp._subsolvers.protocols import ConeProgram

# Minimise t + w subject to exp(u) <= t, exp(-u) <= w, s == u, t <= 9 and a * u + b * s <= limit.
PROGRAM = ConeProgram(
    cost=np.array([0.0, 1, 1, 0]),
    equality=csr_array([[1.0, 0, 0, -1]]),
    equality_side=np.zeros(1),
    inequality=csr_array([[0.0, 1, 0, 0]]),
    inequality_side=np.array([9.0]),
    exponent=csr_array([[1.0, 0, 0, 0], [-1, 0, 0, 0]]),
    exponent_offset=np.zeros(2),
    cap=csr_array([[0.0, 1, 0, 0], [0, 0, 1, 0]]),
    cap_offset=np.zeros(2),
    first=csr_array([[1.0, 0, 0, 0]]),
    second=csr_array([[0.0, 0, 0, 1]]),
)


@pytest.mark.parametrize(("solver", "dpp_rows"), [(None, 10), ("scs", 10), (None, 0)])
def test_points_and_multipliers_follow_the_protocol(solver, dpp_rows, monkeypatch):
    monkeypatch.setattr(_backend, "DPP_ROWS", dpp_rows)
    prepared, p = _backend.CvxpySolver(solver).prepare(PROGRAM), PROGRAM
    a = b = np.array([-0.5])
    for least, outcome in [(1.0, "solved"), (5.0, "infeasible"), (2.0, "solved")]:
        solution = prepared.solve(a, b, np.array([-least]), math.inf)
        assert solution.outcome == outcome
        y = solution.multipliers
        residual = y.equality @ p.equality + y.inequality @ p.inequality + y.exponent @ p.exponent
        residual += (a * y.varying) @ p.first + (b * y.varying) @ p.second - y.cap @ p.cap
        assert residual + (outcome == "solved") * p.cost == pytest.approx(0, abs=1e-5)
        assert y.varying[0] > 1e-3
        if outcome == "solved":
            assert p.cost @ solution.point == pytest.approx(2 * math.cosh(least), rel=1e-5)


def test_a_program_is_compiled_once(monkeypatch):
    compiled, stuff = [], ConeMatrixStuffing.apply
    monkeypatch.setattr(ConeMatrixStuffing, "apply", lambda *args: compiled.append(1) or stuff(*args))
    prepared, half = _backend.CvxpySolver().prepare(PROGRAM), np.array([-0.5])
    points = [prepared.solve(half, half, np.array([-least]), 60 - least).point for least in (0.5, 1, 2)]
    assert [point[0] for point in points] == pytest.approx([0.5, 1, 2], abs=1e-5)
    assert len(compiled) == 1


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
def test_the_named_solver_gets_the_subproblems(solver, monkeypatch):
    used, run, direct = [], SolvingChain.solve_via_data, _backend.run_clarabel
    monkeypatch.setattr(
        SolvingChain, "solve_via_data", lambda c, *args: used.append(c.solver.name()) or run(c, *args)
    )
    x = cp.Variable(2, pos=True, bounds=[0.1, 10])
    monkeypatch.setattr(_backend, "run_clarabel", lambda *args: used.append("CLARABEL") or direct(*args))
    problem = cp.Problem(cp.Minimize(x[0] ** 2 + 2 * x[1] ** 2), [cp.sum(x) >= 3, x[0] * x[1] >= 0.1])
    assert problem.solve(solver, method="signomial_bb", relaxation="convex") == pytest.approx(6, rel=2e-4)
    assert set(used) == {solver}


def test_a_geometric_program_takes_one_node():
    x = cp.Variable(3, pos=True)
    problem = cp.Problem(cp.Maximize(cp.prod(x)), [cp.sum(x) <= 6])
    assert problem.solve(method="signomial_bb") == pytest.approx(8, rel=1e-4)
    assert problem.solver_stats.num_iters == 1


def test_routing_every_solve_to_our_method_does_not_re_enter_it(monkeypatch):
    stock, calls = cp.Problem.solve, []
    monkeypatch.setattr(cp.Problem, "solve", lambda p: calls.append(p) or stock(p, method="signomial_bb"))
    x = cp.Variable(2, pos=True)
    assert cp.Problem(cp.Minimize(cp.sum(x + 1 / x))).solve() == pytest.approx(4, rel=1e-4)
    assert cp.Problem(cp.Minimize(cp.sum_largest(x, 1)), [x >= 2]).solve() == pytest.approx(2, rel=1e-4)
    assert len(calls) == 2
