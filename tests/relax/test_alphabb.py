"""Interval Hessians, the shifts alpha and the cuts made from them, against arithmetic in 50 digits."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

import ggp
from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulator
from ggp._intervals.arithmetic import Interval
from ggp._relax import alpha
from ggp._relax.alphabb import Underestimators, kind_of
from ggp._relax.hessian import Term
from ggp.testing import paper
from planted import mp

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

FUNCTIONS = {
    "signomial": lambda f, x, y: x**0.1 * y**-2.5,
    "polynomial": lambda f, x, y: x**3 * y**2,
    "edge": lambda f, x, y: x**2.5 * y,
    "ratio": lambda f, x, y: (x - 2 * y) / (x * y + 1) ** 3,
    "exp": lambda f, x, y: f.exp(x * y - x),
    "log": lambda f, x, y: f.log(x**2 + y),
    "entropy": lambda f, x, y: f.sin(x * f.log(x) + y),
    "waves": lambda f, x, y: f.sin(x * y) * f.cos(x + 3 * y),
}


def term_of(function, lower=None, upper=None):
    x, y = ggp.Variable("x", lower, upper), ggp.Variable("y", lower, upper)
    # The first term fixes the order of the variables.
    plain = Formulator(Canonical(ggp.Problem(minimize=x + y + function(ggp, x, y)))).plain
    *_, (column, weight) = plain.form.entries(plain.form.objective)
    assert weight == 1.0
    return Term(plain.form, column), plain


def boxes(rng, count):
    """From a point to twelve decades wide, often with an end at zero or next to it."""
    for _ in range(count):
        lower = np.array(
            [rng.choice([0.0, 1e-12, 1e-3, rng.uniform(0, 3), rng.uniform(-3, 3)]) for _ in "xy"]
        )
        yield Interval(lower, lower + [rng.choice([0.0, 1e-13, 1e-6, 0.1, 2.0, 1e3, 1e9]) for _ in "xy"])


def points(box, rng):
    inside = box.lo + (box.hi - box.lo) * [rng.random(), rng.random()]
    return [*itertools.product(*zip(box.lo, box.hi, strict=True)), np.minimum(inside, box.hi)]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_interval_hessian_holds_the_true_one(name):
    function, rng, checked = FUNCTIONS[name], random.Random(1), 0
    term, _ = term_of(function)
    for box in boxes(rng, 40):
        if (jet := term.jet(box, second=True)) is None:
            continue
        checked += 1
        for point in points(box, rng):
            orders = {(0, 0): jet.value, (1, 0): jet.gradient[0], (0, 1): jet.gradient[1]}
            orders |= {(2, 0): jet.hessian[0, 0], (1, 1): jet.hessian[0, 1], (0, 2): jet.hessian[1, 1]}
            for order, held in orders.items():
                true = mp.diff(lambda x, y: function(mp, x, y), tuple(map(mp.mpf, point)), order, direction=1)
                assert float(held.lo) - 1e-20 <= true <= float(held.hi) + 1e-20, (order, point)
    assert checked >= 5


@pytest.mark.parametrize("method", alpha.METHODS)
@pytest.mark.parametrize("name", FUNCTIONS)
def test_no_cut_loses_a_point_of_the_graph(name, method):
    function, rng, checked = FUNCTIONS[name], random.Random(2), 0
    term, _ = term_of(function)
    for box in boxes(rng, 30):
        if (jet := term.jet(box, second=True)) is None:
            continue
        under, samples = Underestimators(term, box, jet.hessian, method), points(box, rng)
        graph = [(x, y, function(mp, x, y)) for x, y in (map(mp.mpf, point) for point in samples)]
        for cut in (cut for centre in samples[-2:] for cut in under.tangents(np.array(centre))):
            checked += 1
            assert all(mp.fdot(cut.weights.tolist(), columns) <= cut.side for columns in graph)
    assert checked >= 10


@pytest.mark.parametrize(
    ("function", "lower", "upper"),
    [
        (lambda f, x, y: x**0.5 * y, 0.0, 1.0),
        (lambda f, x, y: x**1.5 * y, 0.0, 1.0),
        (lambda f, x, y: y / x, -1.0, 1.0),
        (lambda f, x, y: y * f.log(x), 0.0, 1.0),
        (lambda f, x, y: (x * y - 1) ** 2.5, 0.5, 2.0),
        (lambda f, x, y: abs(x) * y, -1.0, 1.0),
        (lambda f, x, y: x**3 * y, 1.0, np.inf),
        (lambda f, x, y: f.exp(x * y), 1.0, 1e3),
    ],
)
def test_there_is_no_hessian_at_a_pole_a_kink_or_an_overflow(function, lower, upper):
    term, _ = term_of(function)
    assert term.jet(Interval(np.full(2, lower), np.full(2, upper)), second=True) is None


def is_semidefinite(matrix):
    """By elimination in exact arithmetic."""
    while len(matrix):
        pivot, row = matrix[0, 0], matrix[0, 1:]
        if pivot < 0 or (pivot == 0 and any(row)):
            return False
        matrix = matrix[1:, 1:] - np.outer(row, row) / (pivot or 1)
    return True


def assert_convexifies(hessian, shift):
    """An interval matrix is semidefinite if these vertices are (Rohn)."""
    exact = np.vectorize(Fraction, otypes=[object])
    for signs in itertools.product((1, -1), repeat=len(shift) - 1):
        vertex = np.where(np.outer((1, *signs), (1, *signs)) > 0, hessian.lo, hessian.hi)
        assert is_semidefinite(exact(vertex) + np.diag(2 * exact(shift)))


def random_hessian(rng):
    count = rng.integers(1, 5)
    middle, radius = rng.normal(size=(2, count, count)) * 10.0 ** rng.integers(-8, 9)
    middle, radius = middle + middle.T, np.abs(radius + radius.T) * rng.choice([0.0, 1e-12, 0.1, 1.0])
    return Interval(middle - radius, middle + radius), 10.0 ** (
        rng.normal(size=count) * rng.choice([0, 1, 6])
    )


def test_both_shifts_convexify_and_the_semidefinite_one_separates_less():
    rng, better = np.random.default_rng(3), 0
    for _ in range(80):
        hessian, widths = random_hessian(rng)
        plain, refined = alpha.gerschgorin(hessian, widths), alpha.semidefinite(hessian, widths)
        assert_convexifies(hessian, plain)
        assert_convexifies(hessian, refined)
        assert refined @ widths**2 <= plain @ widths**2
        better += refined @ widths**2 < 0.95 * plain @ widths**2
    assert better >= 10


def test_a_wrong_answer_to_the_semidefinite_program_does_no_harm(monkeypatch):
    rng, solve = np.random.default_rng(4), alpha._slack_factor
    monkeypatch.setattr(alpha, "_slack_factor", lambda h, d: solve(h, d) * rng.uniform(0.97, 1.03, len(d)))
    for _ in range(30):
        hessian, widths = random_hessian(rng)
        assert_convexifies(hessian, alpha.semidefinite(hessian, widths))


def test_known_shifts():
    convex = Interval.point([[1.0, 2.0], [2.0, 5.0]])
    assert alpha.gerschgorin(convex, np.ones(2)) == pytest.approx([0.5, 0.0])
    assert alpha.gerschgorin(convex, np.array([1.0, 4.0])) == pytest.approx([3.5, 0.0])
    assert alpha.semidefinite(convex, np.ones(2)) == pytest.approx([0.0, 0.0], abs=1e-6)


@pytest.mark.parametrize(
    ("function", "kind"),
    [
        (lambda f, x, y: x * y, "bilinear"),
        (lambda f, x, y: x / y, "fractional"),
        (lambda f, x, y: f.exp(x - y), "convex"),
        (lambda f, x, y: f.sqrt(x), "concave"),
        (lambda f, x, y: f.sin(x), "general"),
        (lambda f, x, y: x**2 * y, "general"),
    ],
)
def test_terms_are_split_by_kind(function, kind):
    term, plain = term_of(function, 1, 5)
    assert kind_of(term, plain.lower, plain.upper) == kind


@pytest.mark.parametrize("method", alpha.METHODS)
@pytest.mark.parametrize("name", ["sheikh_c800000", "mf_stability_2"])
def test_published_problems_are_proved(name, method):
    result = ggp.solve(paper(name).core(), relaxation="alphabb", alpha=method, node_limit=300)
    assert (result.status, result.rigorous) == ("optimal", True)
    assert result.objective == pytest.approx(paper(name).optimum, rel=2e-4)


def test_kinks_and_open_ranges_fall_back_on_envelopes():
    x, y, z = ggp.Variable("x", -2, 2), ggp.Variable("y", 1, 3), ggp.Variable("z")
    problem = ggp.Problem(minimize=abs(x - 1) * y + ggp.sin(x * y) + (z - x) ** 4)
    result = ggp.solve(problem, relaxation="alphabb")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(ggp.solve(problem).objective, abs=1e-3)
