"""Rates by mutable Params, against differences of global solves."""

import math

import pyomo.environ as pyo
import pytest

from pyomo_ggp import sensitivities


def solve(m):
    return pyo.SolverFactory("ggp").solve(m, options={"rel_gap": 1e-7})


def model(**values):
    m = pyo.ConcreteModel()
    m.p = pyo.Param(list(values), initialize=values, mutable=True)
    m.x, m.y = pyo.Var(bounds=(0, 6)), pyo.Var(bounds=(0, 4))
    m.rows = pyo.ConstraintList()
    return m, m.p


def valleys():
    m, p = model(area=2, gain=1.2, top=5, unused=1)
    m.x.ub = p["top"]
    m.worth = pyo.Expression(expr=m.x + p["gain"] * m.y)
    m.goal = pyo.Objective(expr=m.worth, sense=pyo.maximize)
    m.rows.add((p["area"] / 2, m.x * m.y, pyo.sqrt(p["area"]) * p["area"]))
    return m


def exponents():
    m, p = model(power=1.5, base=2, even=2, total=3)
    m.z = pyo.Var(bounds=(0, 1))
    m.goal = pyo.Objective(expr=m.x ** p["power"] + p["base"] ** m.y + m.z ** p["even"] + m.z)
    m.rows.add(m.x + m.y == p["total"])
    return m


def kinks_and_choices():
    m, p = model(side=2.5, price=3, switch=1, weight=0)
    m.y.domain = pyo.Integers
    price = pyo.Expr_if(p["switch"] >= 0, p["price"], p["side"])
    m.goal = pyo.Objective(expr=price * m.x + 2 * m.y + p["weight"] * m.x + 9 * abs(m.x + m.y - p["side"]))
    return m


@pytest.mark.parametrize("build", [valleys, exponents, kinks_and_choices])
def test_against_differences(build):
    m = build()
    report, optimum = sensitivities(solve(m)), pyo.value(m.goal)
    for param in m.p.values():
        value, ends = param.value, []
        for step in (1e-3, -1e-3):
            param.value = value + step
            solve(m)
            ends.append(pyo.value(m.goal))
        param.value = value
        assert report.parameters[param] == pytest.approx((ends[0] - ends[1]) / 2e-3, rel=2e-3, abs=1e-3)
        assert report.parameter_elasticities[param] == pytest.approx(
            report.parameters[param] * value / optimum
        )
        assert report.parameter_unique[param]
    assert str(report).startswith("parameter ")


def test_rates_are_those_of_the_solve_whatever_has_changed():
    m = valleys()
    results = solve(m)
    before = dict(zip(m.p, map(sensitivities(results).parameters.__getitem__, m.p.values()), strict=True))
    m.p["area"], m.p["top"], m.worth.expr, m.goal.expr = 9, 1, m.y, m.x
    m.y.fix(0)
    m.rows[1].set_value(m.x <= 1)
    assert {name: sensitivities(results).parameters[param] for name, param in m.p.items()} == before


def test_equal_limits_have_no_unique_rate():
    m, p = model(a=2, b=2, price=3)
    m.x.lb, m.goal = p["a"], pyo.Objective(expr=p["price"] * m.x)
    m.rows.add(m.x >= p["b"])
    report = sensitivities(solve(m))
    assert [report.parameter_unique[param] for param in p.values()] == [False, False, True]
    assert "not unique" in str(report)


def test_an_external_function_hides_its_parameters():
    m, p = model(a=2)
    m.f, m.fixed = pyo.ExternalFunction(lambda a: a * a), pyo.Param(initialize=1)
    m.goal = pyo.Objective(expr=m.x + m.f(p["a"]) + p["a"])
    report = sensitivities(solve(m))
    assert math.isnan(report.parameters[p["a"]]) and not report.parameter_unique[p["a"]]
    with pytest.raises(KeyError):
        report.parameters[m.fixed]
