"""Rows of fixed variables, the warning about trust, and names in what is printed."""

import io
import logging
import warnings

import pyomo.environ as pyo
import pytest

import ggp
import pyomo_ggp


@pytest.mark.parametrize(
    ("row", "holds"),
    [
        (lambda a, b: 0.1 * a + 0.2 * b == 0.3, True),
        (lambda a, b: 1e12 * (0.1 * a + 0.2 * b - 0.3) == 0, True),
        (lambda a, b: (1 + 1e-8) * a <= b, True),
        (lambda a, b: 5 * a + 1e9 * b <= 1e9 + 1, False),
        (lambda a, b: 5 * a <= 1 + 1e9 * (1 - b), False),
        (lambda a, b: 1e9 * b - (1e9 - 1e-3 * a) <= 0, False),
        (lambda a, b: 1e-14 * a >= 2e-14, False),
        (lambda a, b: a - b >= 1e-12, False),
    ],
)
def test_no_big_m_offset_or_unit_hides_a_violated_row_of_fixed_variables(row, holds):
    m = pyo.ConcreteModel()
    m.x, m.a, m.b = pyo.Var(bounds=(0, 1)), pyo.Var(), pyo.Var()
    m.a.fix(1)
    m.b.fix(1)
    m.goal, m.row = pyo.Objective(expr=m.x), pyo.Constraint(expr=row(m.a, m.b))
    assert pyo.SolverFactory("ggp").solve(m).ggp.status == ("optimal" if holds else "infeasible")


def test_trust_is_logged_once_and_names_stay_text(monkeypatch, caplog):
    name, m = "a\nb\x1b[2J", pyo.ConcreteModel(name="m\x1b")
    m.add_component(name, x := pyo.Var())
    m.add_component(f"goal {name}", pyo.Objective(expr=pyo.sin(x)))

    def trusting(problem, **_):
        values = dict.fromkeys(problem.variables, 0.0)
        return ggp.Result(problem, ggp.Status.OPTIMAL, 0.0, 0.0, values, reason=name, rigorous=False)

    monkeypatch.setattr("pyomo_ggp._solution.solve_quietly", trusting)
    with caplog.at_level(logging.WARNING, "pyomo.solvers"), warnings.catch_warnings(action="error"):
        results = pyo.SolverFactory("ggp").solve(m, load_solutions=False)
    (record,) = caplog.records
    results.write(ostream=(written := io.StringIO()))
    for text in (record.getMessage(), written.getvalue(), repr(pyomo_ggp.analyze(m))):
        assert "\x1b" not in text and "a\nb" not in text
