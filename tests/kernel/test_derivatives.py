import numpy as np
import pytest

import ggp
from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulator
from ggp._local import smooth

v = [ggp.Variable(f"v{i}", 0.5, 3) for i in range(5)]
a, b, c, d, e = v
GENERAL = ggp.Problem(
    minimize=ggp.exp(a * b - c) + (a + d + e) ** 2 * ggp.log(b + c * e) + a * ggp.log(a),
    subject_to=[
        ggp.sin(a * c) + ggp.cos(b + d + e) / (a + b) <= 1,
        ggp.tanh(a - b) + ggp.atan(c * d) + ggp.asinh(a - e) * ggp.erfc(b - c) + ggp.softplus(d - e) <= 9,
        ggp.asin(a * b / 10) + ggp.acosh(1 + c + d) + ggp.logsumexp([a, b * c, e]) <= 99,
        (a + b + c) * (a - d + e) + ggp.maximum(a * e, b**3) + abs(c**2 - 20 * d) == 30,
    ],
)
SIGNOMIAL = ggp.Problem(
    minimize=a * b + c / d + e**2 + 1 / a,
    subject_to=[a + b * c + d**0.3 == e + 4 / b, (a + c + d) ** 1.5 <= b * e + 9 * d],
)


def dense(pattern, entries, shape):
    matrix = np.zeros(shape)
    np.add.at(matrix, pattern, entries)
    return matrix


def differences(function, x):
    return np.array([(function(x + h) - function(x - h)) / 2e-6 for h in 1e-6 * np.eye(len(x))]).T


@pytest.mark.parametrize("widest", [64, 2])
@pytest.mark.parametrize("kind", ["plain", "fixed", "logs", "condensed"])
def test_derivatives_match_differences(kind, widest, monkeypatch):
    monkeypatch.setattr(smooth, "WIDEST", widest)
    in_logs, random = kind in ("logs", "condensed"), np.random.default_rng(0)
    formulator = Formulator(Canonical(SIGNOMIAL if in_logs else GENERAL))
    formulation = formulator.geometric if in_logs else formulator.plain
    form, start = formulation.form, formulation.unknowns(random.uniform(1, 2, 5))
    lower, upper = form.lower[:5].copy(), form.upper[:5].copy()
    if kind == "fixed":
        lower[1] = upper[1] = start[1]
    model = smooth.Smooth(form, lower, upper)
    if kind == "condensed":
        model.flatten([form.links[i].w for i in formulation.nonconvex], start)
    p, back = model.program(start, lambda: True, elastic=np.arange(len(model.rows)) < 2, penalty=3, pull=0.1)
    assert back(p.start) == pytest.approx(start)
    assert model.values(start)[form.tape] == pytest.approx(form.new_tape().values(start)[form.tape])
    assert (len(p.row_lower) > len(model.rows)) == (widest == 2)
    assert p.rows(p.start)[len(model.rows) :] == pytest.approx(0)

    x, multipliers = p.start + random.uniform(0, 0.05, len(p.start)), random.normal(size=len(p.row_lower))
    shape = len(multipliers), len(x)

    def slope(at):
        return 0.7 * p.gradient(at) + multipliers @ dense(p.jacobian_pattern, p.jacobian(at), shape)

    close = {"rel": 1e-5, "abs": 1e-6}
    assert p.gradient(x) == pytest.approx(differences(p.objective, x), **close)
    assert dense(p.jacobian_pattern, p.jacobian(x), shape) == pytest.approx(differences(p.rows, x), **close)
    hessian = dense(p.hessian_pattern, p.hessian(x, 0.7, multipliers), (len(x), len(x)))
    assert hessian == pytest.approx(np.tril(differences(slope, x)), **close)


def test_a_long_sum_does_not_fill_the_hessian():
    def size(count):
        w = [ggp.Variable(f"w{i}", positive=True) for i in range(count)]
        form = Formulator(Canonical(ggp.Problem(minimize=sum(x + 1 / x for x in w)))).geometric.form
        return smooth.Smooth(form, form.lower[:count], form.upper[:count]).size

    assert size(1024) < 5 * size(256)
