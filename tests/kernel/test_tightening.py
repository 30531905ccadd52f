"""No redundant row, cut, certificate or tightening loses a planted point."""

import math
import random
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ggp
from ggp._form import convexity, quadratic, strengthen
from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulator
from ggp._form.lifting import Lifting
from ggp._kernel.certificate import Certificate
from ggp._kernel.envelope import Envelope
from ggp._kernel.relaxation import LinearRelaxation
from planted import FAMILIES, Planted, assert_holds, exact, link_value, node_around, planted, slack


def for_random_problems(test):
    seeded = settings(derandomize=True, database=None, deadline=None, max_examples=20)
    return pytest.mark.parametrize("family", FAMILIES)(seeded(given(seed=st.integers(0, 10**6))(test)))


def forms(family, seed):
    """Each form of a planted problem, with the point's columns."""
    case = planted(family, seed)
    formulator = case.formulator()
    for formulation in (
        formulator.plain,
        formulator.exponential(),
        formulator.geometric,
        formulator.mixed(),
    ):
        if formulation is not None and (columns := case.columns(formulation)) is not None:
            yield formulation, columns


def nodes(family, seed):
    rng = random.Random(seed)
    for formulation, columns in forms(family, seed):
        box = node_around(formulation, columns, rng)
        assert box.propagate()
        assert_holds(box, formulation.form, columns)
        yield formulation.form, box, columns


def cuts_of(box, columns, seed):
    envelope, rng = Envelope(box), np.random.default_rng(seed)
    envelope.outline()
    for spread in (1e-6, 1.0):
        envelope.separate_at(columns + spread * rng.normal(size=len(columns)) * (0.1 + np.abs(columns)))
    return envelope.pool.take()


def assert_cuts_hold(form, box, columns, seed):
    cuts = cuts_of(box, columns, seed)
    excess = (cuts["weights"] * columns[cuts["columns"]]).sum(axis=1) - cuts["side"]
    room = (np.abs(cuts["weights"]) * slack(form, columns)[cuts["columns"]]).sum(axis=1)
    assert np.all(excess <= room), cuts[excess > room]


@for_random_problems
def test_every_form_holds_the_point_and_its_objective(family, seed):
    value = planted(family, seed).value
    for formulation, columns in forms(family, seed):
        form, room = formulation.form, slack(formulation.form, columns)
        assert np.all((formulation.lower - room <= columns) & (columns <= formulation.upper + room))
        for link in form.links:
            error = 1e-9 * (abs(columns[link.w]) + (room[link.a] + room[link.b] > 0) * 1e-3)
            assert float(link_value(link, columns)) == pytest.approx(columns[link.w], abs=error), link
        assert columns[form.objective] == pytest.approx(
            formulation.level(value), abs=1e-11 + room[form.objective]
        )


@for_random_problems
def test_propagation_and_cuts_keep_the_point(family, seed):
    for form, box, columns in nodes(family, seed):
        assert_cuts_hold(form, box, columns, seed)


@for_random_problems
def test_a_certificate_holds_whatever_the_multipliers(family, seed):
    rng = np.random.default_rng(seed)
    for form, box, columns in nodes(family, seed):
        cuts, certificate, room = cuts_of(box, columns, seed), Certificate(box), slack(form, columns)
        for share in (0.05, 0.3, 1.0):
            sides, weights = (rng.normal(size=n) * (rng.random(n) < share) for n in (form.size, len(cuts)))
            assert certificate.prove(-1, sides, cuts, weights) <= 0
            bound = certificate.prove(form.objective, sides, cuts, weights)
            assert bound <= columns[form.objective] + room[form.objective]
            if math.isfinite(gap := box.ranges()[1][form.objective] - bound):
                assert certificate.tighten(gap * (1 + 1e-12))
                assert_holds(box, form, columns)


@for_random_problems
def test_the_linear_bound_and_its_tightenings_keep_the_point(family, seed):
    for form, box, columns in nodes(family, seed):
        linear = LinearRelaxation(box)
        for _ in range(3):
            solved = linear.solve(10) == 0
            assert linear.bound <= columns[form.objective] + slack(form, columns)[form.objective]
            if not solved:
                break
            if math.isfinite(gap := box.ranges()[1][form.objective] - linear.bound):
                assert linear.certificate.tighten(gap * (1 + 1e-12))
            linear.want_all()
            assert linear.tighten_by_optimising(math.inf)
            assert box.propagate()
            assert_holds(box, form, columns)


@for_random_problems
def test_branching_and_probing_keep_the_point(family, seed):
    case = planted(family, seed, bounded=True)
    result = ggp.solve(case.problem, node_limit=60)
    assert case.problem.sign * result.bound <= case.value + 1e-9 * (1 + abs(case.value))


RULES = {
    "expansions": ("polynomial", lambda lifting, ranges: strengthen.add_expansions(lifting)),
    "contractions": ("fractional", lambda lifting, ranges: strengthen.add_contractions(lifting)),
    "row products": ("pooling", lambda lifting, ranges: strengthen.add_row_products(lifting, *ranges)),
    "factorings": ("signomial", lambda lifting, ranges: strengthen.add_other_factorings(lifting)),
    "means": ("conic", lambda lifting, ranges: convexity.add_means(lifting, lifting.canonical.nonnegative)),
    "norms": ("conic", lambda lifting, ranges: convexity.add_norms(lifting)),
    "log-sum-exps": ("conic", lambda lifting, ranges: convexity.add_log_sum_exps(lifting)),
    "quadratics": ("quadratic", lambda lifting, ranges: quadratic.add_convex_quadratics(lifting)),
}


@pytest.mark.parametrize("rule", RULES)
def test_each_strengthening_fires_and_keeps_the_point(rule):
    (family, apply), fired = RULES[rule], 0
    for seed in range(30):
        case = planted(family, seed)
        lifting, plain = Lifting(Canonical(case.problem)), case.formulator().plain
        apply(lifting, [side[: plain.form.variables].tolist() for side in (plain.lower, plain.upper)])
        form = lifting.freeze()
        fired += len(form.steps) > len(plain.form.steps)
        assert_holds(form.propagated(), form, case.columns(type(plain).of(form)))
    assert fired >= 5


@pytest.mark.parametrize("seed", range(20))
def test_growth_rates_keep_a_point_of_an_unbounded_polynomial(seed):
    rng = random.Random(seed)
    x, y = ggp.Variable("x"), ggp.Variable("y", lower=0)
    objective = (
        x**6 - 2 * x**4 + x**2 + x * y - 4 * y**2 + y**2.5 + y**5 + x**3 * y**2.5 - x**5 + x**-4 - x**-3
    )
    point = {x: rng.choice([-1, 1]) * 10 ** rng.uniform(-4, 6), y: rng.choice([0, 10 ** rng.uniform(-4, 6)])}
    case = Planted(ggp.Problem(minimize=objective), point)
    lifting = Lifting(Canonical(case.problem))
    before = len(lifting.freeze().steps)
    if seed % 2:
        strengthen.add_growth_rates(lifting, {0, 1})
    else:
        convexity.add_dominating_powers(lifting, {0, 1}, 1.0)
        convexity.add_dominating_powers(lifting, {0}, -1.0)
    form = lifting.freeze()
    assert len(form.steps) > before
    box, columns = form.propagated(), case.columns(type(case.formulator().plain).of(form))
    assert_holds(box, form, columns)
    assert_cuts_hold(form, box, columns, seed)


@pytest.mark.parametrize("seed", range(10))
def test_squares_in_place_of_products_relax_a_row_by_no_more_than_the_margin(seed):
    rng = np.random.default_rng(seed)
    x, scales = [ggp.Variable(f"x{i}") for i in range(12)], 10 ** rng.uniform(-3, 3, 12)
    factor = rng.normal(size=(12, 6))
    matrix = (factor @ factor.T + 10 ** rng.uniform(-7, 0) * np.eye(12)) * np.outer(scales, scales)
    body = sum(float(matrix[i, j]) * x[i] * x[j] for i in range(12) for j in range(12))
    problem = ggp.Problem(minimize=body, subject_to=[-body >= -1e30])
    case = Planted(problem, dict(zip(x, (rng.normal(size=12) / scales).tolist(), strict=True)))
    mixed = case.formulator().mixed()
    assert len(mixed.form.links) <= 24
    columns, size = case.columns(mixed), sum(matrix[i, i] * case.point[x[i]] ** 2 for i in range(12))
    for level in (columns[mixed.form.objective], -columns[mixed.form.rows[-1]]):
        assert case.value - 1e-10 * size <= level <= case.value


def test_shrunken_big_m_rows_keep_every_choice_of_the_binaries():
    rng, fired = random.Random(0), 0
    x = ggp.Variable("x", -1, 2)
    switches = [ggp.Variable(f"on{i}", 0, 1, integer=True) for i in range(3)]
    for _ in range(30):
        body = x * x + sum(rng.choice([-1, 1]) * rng.choice([0.5, 3, 40]) * on for on in switches)
        side = rng.uniform(-3, 5)
        row = rng.choice([body <= side, body >= side])
        points = (dict(zip([x, *switches], p, strict=True)) for p in product([-1, 0, 0.7, 2], *[[0, 1]] * 3))
        problem = ggp.Problem(minimize=x, subject_to=[row])
        cases = [Planted(problem, p) for p in points if row.interval[0] <= exact(body, p) <= row.interval[1]]
        if cases:
            formulator = cases[0].formulator()
            mixed = formulator.mixed()
            fired += (
                mixed.form.size - mixed.form.real > formulator.plain.form.size - formulator.plain.form.real
            )
            for case in cases:
                assert_holds(mixed.form.propagated(), mixed.form, case.columns(mixed))
    assert fired >= 5


def test_optimising_tightens_what_propagation_cannot():
    x, y = ggp.Variable("x", -9, 9), ggp.Variable("y", -9, 9)
    problem = ggp.Problem(minimize=x * y, subject_to=[x + y <= 2, x - y <= 0])
    box = Formulator(Canonical(problem)).plain.form.propagated()
    assert box.ranges()[1][0] > 8
    linear = LinearRelaxation(box)
    linear.solve(10)
    linear.want_all()
    assert linear.tighten_by_optimising(math.inf)
    assert box.ranges()[1][0] == pytest.approx(1.0)


def test_noise_on_an_unbounded_column_proves_no_infeasibility():
    x, y = ggp.Variable("x", 0, 1, integer=True), ggp.Variable("y", -3, 0, integer=True)
    row = ggp.Constraint(-2 * y**3 * x**-0.5, 16 - 3.3e-12, 16 + 3.3e-12)
    result = ggp.solve(ggp.Problem(minimize=y**-1 + y**-2 + y**-3 - 2 * y / x**3, subject_to=[row]))
    assert (result.status, result[x], result[y]) == ("optimal", 1, -2)
    assert ggp.solve(planted("integer", 16).problem).status == "optimal"
