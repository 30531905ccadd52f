import copy
import pickle

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import ggp
from cvxpy_signomial import signomial

EXPONENTS = [[1, 2], [-1, 0.5], [0, 0]]


@pytest.mark.parametrize("exponents", [EXPONENTS, sparse.csr_array(EXPONENTS)])
def test_value_and_gradient(exponents):
    x = cp.Variable(2, pos=True)
    atom = signomial(x, [3, -2, 1], exponents)
    assert atom.value is None
    x.value = [2, 4]
    assert atom.value == pytest.approx(3 * 2 * 16 - 2 + 1)
    assert atom.grad[x].toarray().ravel() == pytest.approx([48 + 1, 48 - 0.25])


def test_gradient_at_zero():
    x = cp.Variable(2, value=[0, 3])
    assert signomial(x, [2], [1, 2]).grad[x].toarray().ravel() == pytest.approx([18, 0])
    assert signomial(x, [2], [0.5, 2]).grad[x] is None


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda a: a.copy(), lambda a: pickle.loads(pickle.dumps(a))]
)
def test_copies(clone):
    atom = signomial(cp.Variable(2, pos=True, value=[2, 4]), [3, -2, 1], EXPONENTS)
    assert type(clone(atom)) is signomial
    assert clone(atom).value == pytest.approx(95)


@pytest.mark.parametrize("method", [{"gp": True}, {"method": "signomial_bb"}])
def test_a_posynomial_works_in_both_modes(method):
    x, price = cp.Variable(2, pos=True), cp.Parameter(2, pos=True, value=[1, 4])
    rows = [signomial(x, [1], [1, 1]) >= 1, signomial([x[0] + x[1]], [1, 0], [2, 3]) <= 100]
    problem = cp.Problem(cp.Minimize(signomial(x, price, np.eye(2))), rows)
    assert problem.solve(**method) == pytest.approx(4, rel=1e-4)
    price.value = [1, 9]
    assert problem.solve(**method) == pytest.approx(6, rel=1e-4)


def test_a_negative_term_is_not_dgp_and_solves_globally():
    x = cp.Variable(bounds=[-3, 3])
    atom = signomial(x, [1, -4, 1], [4, 2, 1])
    assert not signomial(cp.Variable(pos=True), [1, -4], [4, 2]).is_dgp()
    assert not signomial(x, [1], [3]).is_nonneg()
    grid = np.linspace(-3, 3, 60001)
    least = (grid**4 - 4 * grid**2 + grid).min()
    assert cp.Problem(cp.Minimize(atom)).solve(method="signomial_bb") == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize(
    ("coefficients", "exponents", "message"),
    [
        ([1, 2], [[1, 2]], r"expected shape \(2, 2\)"),
        ([], [], "at least one"),
        ([np.nan], [1, 2], "coefficients of a signomial hold NaN"),
        ([1], [1, np.inf], "exponents of a signomial hold NaN"),
        ([1j], [1, 2], "real numbers"),
        ([1, 2], [[1, 2], [1]], "real numbers"),
    ],
)
def test_bad_data(coefficients, exponents, message):
    with pytest.raises(ggp.ModelError, match=message):
        signomial(cp.Variable(2), coefficients, exponents)
