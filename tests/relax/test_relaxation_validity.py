"""No relaxation cuts off a planted point. A new one adds a line to `OPTIONS`, to `FACTORIES` or to both."""

import random

import pytest

import ggp
from ggp._model.options import Options
from ggp._presolve.steps import formulations
from ggp._relax.alphabb import AlphaRelaxation
from ggp._relax.conic import ConicRelaxation
from ggp._relax.linear import SparseRelaxation
from ggp._relax.mixed import MixedRelaxation
from ggp._subsolvers.clarabel import Clarabel
from ggp._subsolvers.highs import Highs
from planted import FAMILIES, assert_holds, node_around, planted, slack

# Options for `ggp.solve`.
OPTIONS = {
    "auto": {},
    "convex": {"relaxation": "convex"},
    "convex, unaccelerated": {"relaxation": "convex", "accelerations": [], "branching": "longest"},
    "linear": {"relaxation": "linear"},
    "alphabb": {"relaxation": "alphabb"},
    "milp": {"relaxation": "milp"},
}

# (formulation, box) -> an object that obeys `Relaxation`, or None where it does not apply.
FACTORIES = {
    "sparse": lambda formulation, box: SparseRelaxation(formulation.form, box, Highs()),
    "conic": lambda formulation, box: ConicRelaxation(formulation, box, Clarabel()),
    "gerschgorin": lambda formulation, box: AlphaRelaxation(formulation.form, box, Highs(), "gerschgorin"),
    "sdp": lambda formulation, box: AlphaRelaxation(formulation.form, box, Highs(), "sdp"),
    "mixed": lambda formulation, box: MixedRelaxation(formulation.form, box, Highs()),
}

SEEDS = range(5)


def check_solve(options, family, seed):
    case = planted(family, seed)
    result = ggp.solve(case.problem, node_limit=12, **options)
    assert result.status != "infeasible"
    room = (1e-9 if result.rigorous else 1e-5) * (1 + abs(case.value))
    assert case.problem.sign * result.bound <= case.value + room
    return result.status == "optimal"


def check_relaxation(factory, family, seed):
    case, rng, finite = planted(family, seed), random.Random(seed), 0
    for name in ("auto", "convex"):
        for formulation in formulations(case.formulator(), Options(relaxation=name, accelerations=[])):
            form, columns = formulation.form, case.columns(formulation)
            if columns is None:
                continue
            box = node_around(formulation, columns, rng)
            assert box.propagate()
            if (relaxation := factory(formulation, box)) is None:
                continue
            bound = relaxation.solve(rng.choice([0, 3]), 60.0).bound
            room = slack(form, columns)[form.objective]
            assert bound <= columns[form.objective] + room
            assert_holds(box, form, columns)
            finite += bound > -1e100
    return finite


@pytest.mark.parametrize("name", OPTIONS)
def test_no_solve_bounds_past_a_planted_point(name):
    proved = sum(check_solve(OPTIONS[name], family, seed) for family in FAMILIES for seed in SEEDS)
    assert proved >= 5


@pytest.mark.parametrize("name", FACTORIES)
def test_no_relaxation_cuts_off_a_planted_point(name):
    finite = sum(check_relaxation(FACTORIES[name], family, seed) for family in FAMILIES for seed in SEEDS)
    assert finite >= 5
