import pytest

import ggp
from ggp import Problem, Variable
from ggp.backends import Highs


def test_names_only_what_conflicts():
    x, y, z = Variable("x", 1, 2), Variable("y", 1, 3), Variable("z", 0, 5)
    area, ring = (x**2 + y**2 <= 4).named("<ring>"), (x * y >= 3).named("area")
    found = ggp.find_conflict(Problem(minimize=z, subject_to=[z >= x, area, z + y <= 7, ring]))
    assert (found.constraints, found.bounds, found.irreducible) == ((area, ring), (), True)
    assert "<ring>" in str(found) and "&lt;ring&gt;" in found._repr_html_()


def test_bounds_take_part():
    x, y = Variable("x", 0, 1), Variable("y", 0, 2)
    found = ggp.find_conflict(Problem(subject_to=[x + y >= 4, x - y <= 9]))
    assert [repr(bound) for bound in found.bounds] == ["x <= 1", "y <= 2"]
    assert len(found.constraints) == 1 and found.irreducible


def test_integrality_and_the_objectives_domain_apply():
    n, x = Variable("n", 0.2, 0.8, integer=True), Variable("x", -2, -1)
    assert len(ggp.find_conflict(Problem(minimize=n)).bounds) == 2
    assert [repr(bound) for bound in ggp.find_conflict(Problem(minimize=ggp.sqrt(x))).bounds] == ["x <= -1"]


def test_refuses_a_feasible_problem():
    with pytest.raises(ggp.ModelError, match="is feasible"):
        ggp.find_conflict(Problem(subject_to=[Variable("x", 0, 1) >= 0.5]))


def test_an_undecided_trial_removes_nothing(monkeypatch):
    x = Variable("x", 0, 1)
    problem = Problem(subject_to=[x >= 2, x <= 7])
    answers = [ggp.solve(problem)]
    open_ = ggp.Result(problem, ggp.Status.UNPROVEN, None, 0.0)
    monkeypatch.setattr("ggp._analysis.conflict.solve", lambda *_, **__: answers.pop() if answers else open_)
    found = ggp.find_conflict(problem)
    assert (len(found.constraints), len(found.bounds), found.irreducible) == (2, 2, False)


def test_a_point_that_passes_only_by_the_tolerance_proves_nothing():
    # The rows and x >= 1 conflict alone, but far out x = y meets the first row to a relative 1e-7.
    x, y = Variable("x", 1, 2), Variable("y", 1, 3)
    found = ggp.find_conflict(Problem(subject_to=[x * x - y * y >= 0.01, y >= x]))
    assert len(found.constraints) == 2 and found.irreducible == (len(found.bounds) == 1)


def test_equations_are_proved_to_be_needed():
    x, y, n = Variable("x", 0, 9), Variable("y", 0, 9), Variable("n", 0, 9, integer=True)
    rows = [ggp.exp(x) == 3 + y**2, x + 0.1 * n == 0.7]
    found = ggp.find_conflict(Problem(subject_to=rows))
    assert found.irreducible and len(found.constraints) == 2 and repr(found.bounds) == "(n >= 0,)"


def test_a_proof_that_rests_on_a_tolerance_says_so():
    # Without their bounds, the rows meet at x = 1e13.
    x, y = Variable("x", 0, 10), Variable("y", 0, 10)
    found = ggp.find_conflict(Problem(subject_to=[x - y >= 1, y >= (1 - 1e-13) * x]))
    assert found.bounds or (not found.rigorous and "tolerance" in str(found))


def test_bounds_are_printed_in_full():
    found = ggp.find_conflict(Problem(minimize=Variable("x", 1.0000002, 1.0000001)))
    assert "x >= 1.0000002" in str(found)


def test_the_options_of_solve(tmp_path):
    problem = Problem(subject_to=[Variable("x", 0, 1) >= 2])
    assert ggp.find_conflict(problem, linear_solver=Highs(), local=False).irreducible
    for name, value in (("checkpoint", tmp_path / "saved"), ("local", True)):
        with pytest.raises(ggp.OptionError, match=f"{name} has no meaning"):
            ggp.find_conflict(problem, **{name: value})
