"""Every atom and constraint that CVXPY defines is either stated or refused with advice of its own."""

import inspect
import math
import pkgutil
from importlib import import_module

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.atoms.atom import Atom
from cvxpy.expressions.leaf import Leaf

from cvxpy_signomial import _refusals
from cvxpy_signomial._rules import RULES
from cvxpy_signomial._translation import CONSTRAINTS

BASES = {"Wrap", "LogicExpression", "_NaryLogicExpression", "Cone"}  # no model holds one of these itself


def concrete_classes(base):
    for package in (cp.atoms, cp.constraints, cp.transforms):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            import_module(module.name)
    pending, names = [base], set()
    while pending:
        pending += (kind := pending.pop()).__subclasses__()
        if kind.__module__.startswith("cvxpy.") and not (inspect.isabstract(kind) or issubclass(kind, Leaf)):
            names.add(kind.__name__)
    return names - BASES


def test_no_atom_is_overlooked():
    assert concrete_classes(Atom) <= concrete_classes(cp.Expression)
    assert concrete_classes(cp.Expression) == RULES.keys() - {"signomial"} | _refusals.ATOMS.keys()


def test_no_constraint_is_overlooked():
    stated = {kind.__name__ for kind in CONSTRAINTS}
    assert concrete_classes(cp.Constraint) == stated | _refusals.CONSTRAINTS.keys()


def box(shape=(), lower=0.1, upper=4):
    return cp.Variable(shape, bounds=[lower, upper])


def matrix_inequality():
    x, y = box(), box()
    return cp.Minimize(x + y), [cp.bmat([[x, 1], [1, x * y]]) >> 0], 1.889882


def semidefinite_variable():
    X = cp.Variable((2, 2), PSD=True)
    return cp.Maximize(X[0, 1] ** 2), [X[0, 0] <= 2, X[1, 1] <= 3], 6


def negative_semidefinite_variable():
    X = cp.Variable((2, 2), NSD=True)
    return cp.Maximize(X[0, 1] ** 2), [cp.trace(X) >= -4], 4


def hermitian_inequality():
    H = cp.Variable((2, 2), hermitian=True)
    return cp.Maximize(cp.imag(H[0, 1]) ** 2), [H >> 0, cp.real(cp.diag(H)) == [1, 2]], 2


def determinant():
    x = box()
    return cp.Minimize(cp.log_det(cp.bmat([[x, 1], [1, x]]))), [x >= 2], math.log(3)


def beam():
    w = cp.Variable(2, complex=True)
    return cp.Maximize(cp.abs(np.array([1 - 1j, -1j]) @ w) ** 2), [cp.norm(w) <= 1, cp.imag(w[0]) == 0], 3


def complex_root():
    z = cp.Variable(complex=True)
    return cp.Maximize(cp.imag(z)), [z * z == 3 + 4j, cp.abs(z) <= 9], 1


def entropy_at_a_corner():
    p = cp.Variable(3, nonneg=True)
    return cp.Minimize(1 + cp.sum(cp.entr(p))), [cp.sum(p) == 1], 1


def rate_that_must_vanish():
    share, power = box(lower=0, upper=1), box(lower=0)
    return cp.Minimize(1 + cp.rel_entr(share, share + power)), [share**2 + power**2 == 0], 1


def shared_band():
    share, power = box(2, 0, 1), box(2, 0)
    rate = -cp.sum(cp.rel_entr(share, share + cp.multiply([1, 3], power)))
    return cp.Maximize(rate), [cp.sum(share) <= 1, cp.sum(power) <= 1, power[0] * power[1] == 0], math.log(4)


def exponential_cone():
    x, y, z = box(), box(), box()
    return cp.Maximize(x * x), [cp.ExpCone(x, y, z)], (4 / math.e) ** 2


def power_cones():
    w, z = box(2), box(2, -9, 9)
    cones = [cp.PowCone3D(w[0], w[1], z[0], 0.25), cp.PowConeND(w, z[1], np.array([0.75, 0.25]))]
    return cp.Minimize(z[0] * z[1] + z[0]), [*cones, w[0] <= 1], -(4 + 4**0.75)


def two_largest():
    x = box(4, 0)
    return cp.Maximize(cp.sum_largest(cp.multiply([1, 2, 3, 4], x), 2)), [cp.sum(x) <= 5], 19


def logic():
    b, x = [cp.Variable(boolean=True) for _ in range(3)], box()
    rows = [cp.logic.Xor(b[0], b[1], b[2]) == 0, cp.logic.Or(b[0], ~b[1]) == 1, (b[0] & b[2]) == 0]
    return cp.Maximize(x * (b[0] + 2 * b[1] + 9 * b[2])), rows, 12


def stable_atoms():
    terms = (
        cp.logistic(box((), 0, 900)) + cp.log_sum_exp(box(2, -1000, -800)) - cp.nlp.asinh(box((), -1e7, 0))
    )
    return cp.Maximize(terms + cp.nlp.tanh(box((), 0, 1e3))), [], 101 + math.log(2) + math.asinh(1e7)


@pytest.mark.parametrize(
    "model",
    [
        *(matrix_inequality, semidefinite_variable, negative_semidefinite_variable, hermitian_inequality),
        *(determinant, beam, complex_root, entropy_at_a_corner, rate_that_must_vanish, shared_band),
        *(exponential_cone, power_cones, two_largest, logic, stable_atoms),
    ],
)
def test_a_nonconvex_model_is_proved(model):
    objective, rows, best = model()
    problem = cp.Problem(objective, rows)
    problem.solve(method="signomial_bb", node_limit=20_000)
    assert problem.status == "optimal"
    assert problem.value == pytest.approx(best, rel=3e-4)
    assert problem.objective.value == pytest.approx(problem.solver_stats.extra_stats.objective, abs=1e-6)
