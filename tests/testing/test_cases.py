import copy
import dataclasses
import pickle
import subprocess
import sys

import pyomo.environ as pyo
import pytest

import ggp
from ggp._checkpoint.fingerprint import problem_fingerprint
from ggp._model.judge import Judge
from ggp.testing import assert_globally_optimal, paper, papers, planted


@pytest.mark.parametrize("case", [c for c in (*papers(), planted(0)) if c.point], ids=lambda c: c.name)
def test_each_layer_gives_the_optimum_at_the_point(case):
    core, cvx, model = case.core(), case.cvxpy(), case.pyomo()
    value, violation, *_ = Judge(core)([case.point[v.name] for v in core.variables])
    for name, x in case.point.items():
        cvx.var_dict[name].value = model.x[name].value = x
    assert violation <= 1e-5
    values = [value, cvx.objective.value, pyo.value(model.objective)]
    assert values == pytest.approx([case.optimum] * 3, rel=1e-6, abs=1e-8)
    assert len(model.rows) == len(core.constraints)


@pytest.mark.parametrize("seed", range(12))
def test_planted_optimum_is_global(seed, capfd):
    case = planted(seed, variables=1 + seed % 4, constraints=seed % 5)
    result = ggp.solve(case.core())
    assert result.status == "optimal" and result.objective == pytest.approx(case.optimum, rel=2e-4)
    assert_globally_optimal(case, case.point, objective=case.optimum)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda case: pickle.loads(pickle.dumps(case))])
def test_cases_can_be_copied_and_pickled(clone):
    for case in (*papers(), planted(1, 4, 3), dataclasses.replace(paper("mf_alkylation"), name="mine")):
        twin = clone(case)
        assert (repr(twin), twin.bounds, twin.point) == (repr(case), case.bounds, case.point)
        assert problem_fingerprint(twin.core()) == problem_fingerprint(case.core())


def test_another_process_can_build_a_pickled_case():
    cases = [paper("mf_alkylation"), planted(2)]
    code = "import pickle, sys; print(*(len(c.core().constraints) for c in pickle.load(sys.stdin.buffer)))"
    run = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(cases), capture_output=True, check=True
    )
    assert run.stdout.split() == [b"14", b"2"]


def test_planted_is_seeded():
    assert planted(3).point == planted(3).point != planted(4).point


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"point": {"x": -1}}, "not globally optimal"),
        ({"point": {"x": 3}}, "violates cap"),
        ({"point": {"x": 9}}, "not a value in"),
        ({"point": {"x": 2}, "objective": 5}, "the point gives 4"),
        ({"objective": 5}, "unattainable"),
        ({"objective": float("nan")}, "nan"),
    ],
)
def test_wrong_answers_fail(answer, message):
    x = ggp.Variable("x", -1, 4)
    problem = ggp.Problem(maximize=x**2, subject_to=[(x <= 2).named("cap")])
    assert_globally_optimal(problem, {x: 2})
    with pytest.raises(AssertionError, match=message):
        assert_globally_optimal(problem, **answer)


def test_no_proof_is_no_pass():
    case = paper("mf_heat_exchanger")
    with pytest.raises(AssertionError, match="neither proved"):
        assert_globally_optimal(case, case.point, time_limit=0)


def test_bad_requests():
    with pytest.raises(ggp.OptionError, match="mf_alkylation"):
        paper("mf_alkilation")
    with pytest.raises(ggp.OptionError, match="variables"):
        planted(0, variables=0)


def test_imports_no_modelling_layer():
    code = "import sys, ggp.testing; assert not {'cvxpy', 'pyomo', 'matplotlib'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_an_answer_may_come_from_another_build_of_the_case():
    case = planted(3)
    assert assert_globally_optimal(case, ggp.solve(case.core()).values).status == "optimal"


def test_a_large_value_is_no_nearer_to_an_integer():
    problem = ggp.Problem(maximize=ggp.Variable("n", 0, 1e7, integer=True))
    with pytest.raises(AssertionError, match="not an integer"):
        assert_globally_optimal(problem, {"n": 1e7 - 0.4})


@pytest.mark.parametrize(
    ("answer", "error", "message"),
    [
        ({"point": 1.0}, ggp.ModelError, "as a dict"),
        ({"point": [1.0]}, ggp.ModelError, "as a dict"),
        ({"objective": "best"}, ggp.ModelError, "must be a number"),
        ({"point": {"x1": None}}, AssertionError, "no value for x1"),
    ],
)
def test_malformed_answers(answer, error, message):
    with pytest.raises(error, match=message):
        assert_globally_optimal(planted(3, 1), **answer)
