"""The methods of Maranas and Floudas and of Liu, Wang and Liu."""

import math
import operator
import random

import numpy as np
import pytest

import ggp
from ggp._form.canonical import Canonical
from ggp._form.form import BRANCHABLE
from ggp._form.formulation import Formulator
from ggp._intervals.arithmetic import Interval
from ggp._kernel.box import Box
from ggp._model.options import Options
from ggp._presolve import forms
from ggp._presolve.monotonicity import analyse
from ggp._presolve.steps import formulations
from ggp._relax.exponential import ExponentialRelaxation
from ggp._relax.two_part import Signomial, TwoPartRelaxation, signomials, underestimate
from ggp._subsolvers.clarabel import Clarabel
from ggp._subsolvers.highs import Highs
from ggp.testing import paper
from planted import Planted, assert_holds, mp, node_around, planted, slack


def positive_program(seed):
    """A sparse signomial program on a positive box, with inequalities that hold at a planted point."""
    rng = random.Random(seed)
    values = [rng.uniform(0.5, 3) for _ in range(3)]
    point = {
        ggp.Variable(f"x{i}", x / rng.choice([1.2, 3, 8]), x * rng.choice([1.2, 3, 8])): x
        for i, x in enumerate(values)
    }

    def signomial():
        terms = [
            (
                rng.choice([-1, 1, 1]) * rng.uniform(0.2, 2),
                {v: rng.choice([-1, 0.5, 1, 1, 2]) for v in chosen},
            )
            for chosen in (rng.sample(list(point), rng.randint(1, 2)) for _ in range(rng.randint(2, 3)))
        ]
        return [
            sum(c * math.prod(at(v) ** e for v, e in m.items()) for c, m in terms)
            for at in (operator.pos, point.get)
        ]

    rows = [body <= value + rng.choice([1e-9, 0.5]) for body, value in (signomial(), signomial())]
    problem = ggp.Problem(minimize=signomial()[0], subject_to=rows)
    return Planted(problem, point)


def formulator_of(problem):
    return Formulator(Canonical(problem))


def assert_keeps_the_point(case, formulation, factory, seed):
    form, columns = formulation.form, case.columns(formulation)
    box = node_around(formulation, columns, random.Random(seed))
    assert_holds(box, form, columns)
    assert box.propagate()
    bound = factory(box).solve(0, 60.0).bound
    assert bound <= columns[form.objective] + slack(form, columns)[form.objective]
    assert_holds(box, form, columns)
    return bound > -math.inf


def test_the_two_part_plane_lies_below_the_signomial():
    rng = np.random.default_rng(0)
    for _ in range(300):
        lower = 10.0 ** rng.uniform(-4, 4, 3)
        upper = lower * (1 + rng.choice([0.0, 1e-15, 1e-8, 1e-3, 1.0, 1e4], 3) * rng.choice([1e-6, 1.0]))
        coefficients, exponents = rng.normal(size=4), rng.normal(size=(4, 3)).round(1)
        signomial = Signomial(np.arange(3), coefficients, exponents, Interval.point(0.5))
        with np.errstate(invalid="ignore"):
            slopes, intercept = underestimate(signomial, Interval(lower, upper))
        for share in (0.0, 1.0, 0.5, rng.integers(0, 2, 3)):
            x = list(map(mp.mpf, np.minimum(lower + share * (upper - lower), upper)))
            terms = (mp.fprod(map(mp.power, x, row)) for row in exponents.tolist())
            assert mp.fdot(slopes.tolist(), x) + intercept <= mp.fdot(coefficients.tolist(), terms) + 0.5


def test_the_two_part_plane_is_the_one_in_the_paper():
    """For x ** 2 on [1, e]: y lies in [0, 2], lambda = e ** 2 + 0.1, and log x >= (x - 1) / (e - 1)."""
    signomial = Signomial(np.arange(1), np.ones(1), np.array([[2.0]]), Interval.point(0.0))
    slopes, intercept = underestimate(signomial, Interval(np.ones(1), np.array([math.e])))
    assert slopes == pytest.approx([2 * math.e / (math.e - 1)])
    assert intercept == pytest.approx(-slopes[0] - (math.e**2 + 0.1) / 2)


def test_the_two_part_relaxation_and_its_pruning_keep_feasible_points():
    for seed in range(60):
        case = positive_program(seed)
        plain = case.formulator().plain

        def factory(box, form=plain.form):
            return TwoPartRelaxation(form, signomials(form), box, Highs(), pruning=True)

        assert assert_keeps_the_point(case, plain, factory, seed)


@pytest.mark.parametrize("pruning", [False, True])
def test_pruning_cuts_off_where_the_plane_exceeds_the_cutoff(pruning):
    x = ggp.Variable("x", 2, 2.2)
    plain = formulator_of(ggp.Problem(minimize=x**2)).plain
    box, upper = Box(plain.form.graph), plain.upper.copy()
    upper[plain.form.objective] = 2.1**2
    box.reset(plain.lower, upper)
    TwoPartRelaxation(plain.form, signomials(plain.form), box, Highs(), pruning=pruning).solve(0, 60.0)
    assert box.ranges()[1][0] == pytest.approx(2.11 if pruning else 2.2, abs=0.005)


@pytest.mark.parametrize("name", ["lwl_4_1", "lwl_4_2", "lwl_4_3_small_box", "lwl_4_4"])
def test_lius_examples_are_proved(name):
    result = ggp.solve(paper(name).core(), relaxation="linear", branching="longest")
    assert (result.status, result.rigorous) == ("optimal", True)
    assert result.objective == pytest.approx(paper(name).optimum, rel=2e-4)


@pytest.mark.parametrize("acceleration", ["rescaling", "multipliers", "bounds"])
def test_accelerations_keep_feasible_points(acceleration):
    cases = [positive_program(seed) for seed in range(8)]
    cases += [
        planted(f, seed, bounded=True) for f in ("signomial", "polynomial", "algebraic") for seed in range(6)
    ]
    grown = 0
    for seed, case in enumerate(cases):
        formulation = forms.exponential(case.formulator(), [acceleration])
        grown += formulation.form.size > forms.exponential(case.formulator(), []).form.size

        def factory(box, formulation=formulation):
            return ExponentialRelaxation(formulation, box, Clarabel(), improving=True)

        assert_keeps_the_point(case, formulation, factory, seed)
    assert grown >= 8


@pytest.mark.parametrize(
    ("acceleration", "name"),
    [
        ("rescaling", "mf_rm17"),
        ("multipliers", "mf_rm14"),
        ("bounds", "mf_alkylation"),
        ("monotonicity", "mf_heat_exchanger"),
    ],
)
def test_each_acceleration_raises_a_bound(acceleration, name):
    options = {"relaxation": "convex", "node_limit": 60}
    plain, faster = (ggp.solve(paper(name).core(), accelerations=a, **options) for a in ([], [acceleration]))
    assert 1.001 * plain.bound < faster.bound <= paper(name).optimum


def findings_of(problem):
    formulator = formulator_of(problem)
    return analyse(formulator.canonical, formulator.plain.lower, formulator.plain.upper)


def test_monotonicity_analysis_changes_no_optimum():
    fixed = active = 0
    for seed in range(120):
        problem = positive_program(seed).problem
        findings = findings_of(problem)
        if not (findings.active or (findings.fixed and fixed < 12)):
            continue
        fixed, active = fixed + bool(findings.fixed), active + bool(findings.active)
        result, plain = (
            ggp.solve(problem, relaxation="convex", accelerations=["monotonicity"]),
            ggp.solve(problem),
        )
        assert result.status == plain.status == "optimal"
        assert result.objective == pytest.approx(plain.objective, rel=2e-4, abs=2e-6)
        assert result.bound <= plain.objective + 1e-6 * (1 + abs(plain.objective))
    assert min(fixed, active) >= 10


def test_a_row_is_active_only_if_the_bound_is_out_of_reach():
    x, y = ggp.Variable("x", 1, 10), ggp.Variable("y", 1, 4)
    assert len(findings_of(ggp.Problem(minimize=x + y, subject_to=[x * y >= 5])).active) == 1
    assert findings_of(ggp.Problem(minimize=x + y, subject_to=[x * y >= 0.5])) == ({}, [])
    assert findings_of(ggp.Problem(minimize=x + y, subject_to=[x * y <= 5])) == ({0: 1.0, 1: 1.0}, [])


def test_integers_and_variables_inside_functions_are_left_alone():
    n, x = ggp.Variable("n", 1, 9, integer=True), ggp.Variable("x", 1, 9)
    assert findings_of(ggp.Problem(minimize=n + x, subject_to=[n**2 >= 5, ggp.sin(x) <= 0])) == ({}, [])


def test_longest_side_branching_keeps_to_the_variables_of_negative_terms():
    x, y, z = (ggp.Variable(name, 1, 9) for name in "xyz")
    problem = ggp.Problem(minimize=x**2 + 1 / (x * y) + z**3 - y * z)
    (formulation,) = formulations(formulator_of(problem), Options(relaxation="convex", branching="longest"))
    assert np.flatnonzero(formulation.form.flags & BRANCHABLE).tolist() == [1, 2]


@pytest.mark.parametrize("name", ["mf_motivating", "mf_colville", "mf_cstr", "mf_rm11", "mf_stability_3"])
def test_maranas_and_floudass_examples_are_proved(name):
    result = ggp.solve(paper(name).core(), relaxation="convex")
    assert (result.status, result.rigorous) == ("optimal", True)
    assert result.objective == pytest.approx(paper(name).optimum, rel=2e-4)


@pytest.mark.parametrize("given", ["bounds", ["bound"], True, [None]])
def test_accelerations_must_be_a_list_of_known_names(given):
    with pytest.raises(ggp.OptionError, match=r"accelerations must be a list.*rescaling"):
        ggp.solve(paper("lwl_4_2").core(), accelerations=given)
