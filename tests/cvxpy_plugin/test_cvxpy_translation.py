"""A translated expression has the value that CVXPY computes for it."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import ggp
from cvxpy_signomial import Signomial2Ggp, _scope, signomial
from ggp._model.evaluate import evaluate

RANDOM = np.random.default_rng(7)
A, P = RANDOM.normal(size=(2, 3)), RANDOM.normal(size=(3, 3))
S = sparse.csr_array([[0, 2.0, 0], [0, 0, 0], [-1, 0, 3]])
K = P + 1j * P.T**2

# x and X are positive; z, Z and T take both signs; w, W, H and J are complex.
CASES = """
x[0] * x[1] - 3 * x[2] ** 1.7 / x[0]
z ** 3 - z ** 2 + z ** 0 + 1 / z
x ** 1e-4 + x ** 1.0001 + cp.inv_pos(x) + cp.sqrt(x) + cp.power(x, -2.5, approx=False)
cp.multiply(Z, X) / X[::-1] + z
cp.multiply(S, z[:, None] @ x[None, :])
cp.multiply(Z, x)
A @ z + Z @ x + (z @ A.T)
Z @ X.T @ Z
S @ z + z @ S
Z @ S @ X.T
sparse.eye(3) @ z + np.zeros((3, 3)) @ z
T @ Z.T
A.T @ T
T @ z
T @ cp.transpose(T, (0, 2, 1))
z @ x
cp.sum(Z) + cp.sum(Z, axis=0) + cp.sum(Z, axis=1, keepdims=True)
cp.sum(T, axis=(0, 2))
cp.prod(Z) + cp.prod(Z, axis=1)
cp.cumsum(Z, axis=1) + cp.cumprod(Z) + cp.cummax(Z, axis=1)
cp.cumsum(Z, axis=None)
cp.mean(Z, axis=0) + cp.diff(z)[0]
Z[:, ::-1][[1, 0], [2, 2]] + Z[A > 0][0] + Z[1, 1]
cp.reshape(Z, (3, 2), order="F") + cp.reshape(X, (3, 2), order="C") + Z.T
cp.hstack([z, 2.0, x[0], np.ones(2)])
cp.vstack([Z, x, S])
cp.concatenate([Z, X], axis=1)
cp.bmat([[Z, A], [A, X]])
cp.diag(z, 1) + cp.diag(X.T @ Z)[1] + cp.trace(X.T @ Z) + cp.trace(cp.outer(x, z))
cp.upper_tri(cp.outer(z, x))
cp.broadcast_to(z, (2, 3))
cp.kron(A, Z) + cp.kron(X, A)
cp.convolve([1.0, -2.0], z)
cp.abs(Z) + cp.pos(Z) - cp.neg(Z) + cp.maximum(Z, z, 0.1) - cp.minimum(Z, x)
cp.max(Z) + cp.max(Z, axis=0) - cp.min(Z, axis=1, keepdims=True)
cp.norm(z) + cp.norm(z, 1) + cp.norm(z, "inf") + cp.norm(z, 3) + cp.norm(Z, "fro") + cp.norm(Z, 1)
cp.norm(Z, 2, axis=0) + cp.pnorm(x, 0.5) + cp.harmonic_mean(x)
cp.quad_form(z, P + P.T) + cp.quad_form(z, S + S.T) + z @ (P.T @ P) @ z
cp.sum_squares(Z) + cp.quad_over_lin(Z, x[0], axis=0)
cp.geo_mean(x) + cp.geo_mean(x, [1, 0, 3]) + cp.geo_mean(X, axis=0) + cp.inv_prod(x)
cp.geo_mean(X, [1, 2, 3, 4, 5, 1])
cp.gmatmul(P[:, :2], X) + cp.gmatmul(P, x)
cp.exp(z) + 2 ** z + cp.log(x) + cp.log1p(x) + cp.xexp(x) + cp.logistic(z) + cp.log_sum_exp(Z, axis=0)
cp.entr(x) + cp.kl_div(x, X[0]) + cp.rel_entr(X[1], x) + cp.huber(3 * z, 0.8)
cp.nlp.sin(z) + cp.nlp.cos(z) + cp.nlp.tan(z) + cp.nlp.sinh(z) + cp.nlp.tanh(z) + cp.nlp.asinh(z)
cp.nlp.normcdf(z) + cp.entr(cp.abs(z)) + cp.rel_entr(cp.abs(z), x) + cp.imag(z)
cp.sum_largest(Z, 2.5) + cp.sum_smallest(z, 2) + cp.sum_largest(Z, 1, axis=0) + cp.sum_largest(z, 3)
cp.dotsort(Z, np.array([2, -1, 0.5, -3])) + cp.dist_ratio(z, A[0], A[1])
cp.real(W @ w) + cp.imag(W @ w) + cp.imag(W.H @ W)[0, 1] + cp.real(cp.conj(w) @ w) + cp.imag(K @ z)[:2]
cp.abs(w) + cp.norm(w) + cp.norm(W, "fro") + cp.norm(w, 1) + cp.norm(w, "inf") + cp.sum_squares(W)
cp.imag(cp.multiply(w, w) / (w[::-1] + 2j) + z / w + w / x + S @ w + w @ K + 1j * S @ z + 3)
cp.imag(cp.sum(W) + cp.trace(H @ K) + cp.cumsum(w)[1] + cp.hstack([w, z, 1j])[1:]) + cp.real(J)
cp.imag(cp.kron(K, W)) + cp.imag(H)[0, 1] + cp.real(cp.diag(H))[2] + cp.imag(H[2, 0] + J)
cp.quad_form(w, K + K.conj().T) + cp.quad_form(z, K + K.conj().T) + cp.quad_form(w, P + P.T)
cp.nlp.atanh(x / 3) - cp.one_minus_pos(x / 3)
signomial(x, [2, -3], A) + signomial([z[0], x[1] + 1], z[:2], [[3, 0.5], [0, -1]])
z * X[:1, :1] + X[:1, :1]
z * cp.lambda_max(cp.Constant(P + P.T))
""".strip().splitlines()


@pytest.mark.parametrize("text", CASES)
def test_the_value_is_cvxpys(text):
    random = np.random.default_rng(1)
    names = {"x": cp.Variable(3, pos=True), "X": cp.Variable((2, 3), pos=True)}
    names |= {"z": cp.Variable(3), "Z": cp.Variable((2, 3)), "T": cp.Variable((4, 2, 3))}
    for v in names.values():
        v.value = random.uniform(0.5, 2, v.shape) if v.is_pos() else random.normal(size=v.shape)
    names["w"] = cp.Variable(3, complex=True, value=K[0])
    names["W"] = cp.Variable((2, 3), complex=True, value=K[1:])
    names["H"] = cp.Variable((3, 3), hermitian=True, value=K + K.conj().T)
    names["J"] = cp.Variable(imag=True, value=0.7j)
    expression = eval(text, {**globals(), "signomial": signomial}, names)
    row = expression <= 0
    _, translation = Signomial2Ggp().apply(cp.Problem(cp.Minimize(0), [row]))
    values = [evaluate(entry.constraint.body, translation.start) for entry in translation.rows[row.id]]
    expected = expression.value.toarray() if sparse.issparse(expression.value) else expression.value
    assert values == pytest.approx(np.ravel(expected).tolist(), rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "C[0] + C[2, 2] + cp.sum(C, axis=0) + C @ A[0] + cp.sum(C)",
        "C[:, [0, 2, 1]] - C.T @ C + cp.multiply(C, C) / (1 + P**2)",
        "C[-1] + 2 * C[:, 1] + 3 * C[1, ::-1] + 5 * C[::-1, -2] + C[-1, -1] + cp.sum(C[2:0:-1, ::2])",
        "C[::-1] + C[None, 1] + C[:, 0, None] + C[..., 2]",
        "cp.hstack([C[:, :1], C[:, 1:]])",
        "cp.broadcast_to(C, (2, 3, 3))",
        "C * cp.Parameter(value=2) + cp.multiply(C[:1], cp.Parameter(3, value=A[0]))",
        "T @ C",
        "C[:, :1] - z[:1]",
    ],
)
def test_a_sparse_constant_means_what_a_dense_one_does(text):
    names = {"z": cp.Variable(3, value=P[0]), "T": cp.Variable((2, 2, 3), value=np.stack([A, A**2]))}
    given, plain = (eval(text, globals(), names | {"C": cp.Constant(matrix)}) for matrix in (S, S.toarray()))
    row = cp.multiply(given, names["z"]) <= 0
    _, translation = Signomial2Ggp().apply(cp.Problem(cp.Minimize(0), [row]))
    values = [evaluate(entry.constraint.body, translation.start) for entry in translation.rows[row.id]]
    assert values == pytest.approx(np.ravel(plain.value * P[0]).tolist())


def test_names_are_the_users():
    flow = cp.Variable((2, 2), name="flow")
    rows = [(cp.sum(flow, axis=0) <= 1).set_label("capacity"), flow[0, 1] >= 0]
    core = Signomial2Ggp(cp.Problem(cp.Minimize(0), rows)).reduce()
    assert [row.name for row in core.constraints] == ["capacity[0]", "capacity[1]", "constraints[1]"]
    assert {v.name for v in core.variables} == {"flow[0, 0]", "flow[0, 1]", "flow[1, 0]", "flow[1, 1]"}


def test_the_reduction_works_by_itself_and_rereads_parameters():
    x, floor = cp.Variable(bounds=[-3, 3]), cp.Parameter()
    problem = cp.Problem(cp.Minimize(x**3), [x >= floor])
    reduction = Signomial2Ggp(problem)
    assert not reduction.accepts(problem)
    for floor.value in (-2.0, 1.0):
        assert reduction.accepts(problem)
        problem.unpack(reduction.retrieve(ggp.solve(reduction.reduce())))
        assert problem.value == pytest.approx(floor.value**3)


def test_work_is_linear_in_the_size_of_a_sparse_model(monkeypatch):
    n = 2000
    monkeypatch.setattr(_scope, "SIZE_LIMIT", 25 * n)
    x = cp.Variable(n, pos=True)
    rows = [(sparse.eye(n) + sparse.eye(n, k=1)) @ x <= 9, *(x[i] * x[i + 1] >= 1 for i in range(n - 1))]
    core, _ = Signomial2Ggp().apply(cp.Problem(cp.Minimize(cp.sum(x + 1 / x)), rows))
    assert (len(core.variables), len(core.constraints)) == (n, 2 * n - 1)


def test_the_size_limit_is_checked_before_the_work():
    X = cp.Variable((130, 130))
    with pytest.raises(ggp.ModelError, match=r"constraints\[0\].*more than 2,000,000 scalar terms"):
        cp.Problem(cp.Minimize(0), [X @ X <= 1]).solve(method="signomial_bb")


def test_a_power_of_a_long_sum_is_not_expanded():
    x = cp.Variable(50, bounds=[0.01, 1])
    core, _ = Signomial2Ggp().apply(cp.Problem(cp.Maximize(cp.sum(x) ** 20)))
    assert core.objective.exponent == 20
