"""Every function, node and component that Pyomo defines is either stated or refused with advice."""

import itertools
import math

import pyomo.contrib.piecewise
import pyomo.core.base.constraint
import pyomo.core.base.objective
import pyomo.environ as pyo
import pytest
from pyomo.core.base.component import ActiveComponent, ModelComponentFactory
from pyomo.core.expr import numeric_expr

import pyomo_ggp
from pyomo_ggp import _reader, _translation


def intrinsic_functions():
    for name, function in vars(numeric_expr).items():
        if getattr(pyo, name, None) is function and "_fcn_dispatcher" in getattr(
            getattr(function, "__code__", None), "co_names", ()
        ):
            yield name


def optimum(m, **options):
    results = pyo.SolverFactory("ggp").solve(m, options={"node_limit": 20_000, **options})
    assert pyo.check_optimal_termination(results)
    return results.ggp.objective


def test_no_function_is_overlooked():
    assert {*intrinsic_functions(), "abs", "max", "min"} == set(_reader.FUNCTIONS)


@pytest.mark.parametrize("name", list(intrinsic_functions()))
def test_a_function_has_pyomos_value(name):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(1.1, 2.7) if name == "acosh" else (0.05, 0.9))
    m.goal = pyo.Objective(expr=pyo.cos(9 * getattr(pyo, name)(1.1 * m.x)) + 0.1 * m.x + 2)
    best = optimum(m)
    assert best == pytest.approx(m.goal())
    lower, upper = m.x.bounds
    for m.x.value in (lower + (upper - lower) * k / 100 for k in range(100)):
        assert best <= m.goal() + 3e-4


def test_no_numeric_node_is_overlooked():
    pending, unknown = [numeric_expr.NumericExpression], set()
    while pending:
        pending += (kind := pending.pop()).__subclasses__()
        advised = any(base.__name__ in _reader.REMEDIES for base in kind.__mro__)
        if kind.__module__.startswith("pyomo.") and not (_reader._rule(kind) or advised):
            unknown.add(kind.__name__.removeprefix("NPV_"))
    # The base class, and the parts of a template, which is never read.
    assert unknown <= {
        "NumericExpression",
        "TemplateSumExpression",
        "CallExpression",
        "Numeric_GetAttrExpression",
    }


def test_no_component_is_overlooked():
    kinds = map(ModelComponentFactory.get_class, ModelComponentFactory)
    taken = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.SOSConstraint, pyo.Suffix)
    for kind in (kind for kind in kinds if issubclass(kind, ActiveComponent)):
        assert issubclass(kind, taken) or any(b.__name__ in _translation._REMEDIES for b in kind.__mro__), (
            kind
        )


@pytest.mark.parametrize(
    "condition",
    [
        lambda m: m.x >= 1,
        lambda m: m.x > 1,
        lambda m: m.n < 2,
        lambda m: m.n == 2,
        lambda m: m.n,
        lambda m: m.x + m.n <= 2,
        lambda m: pyo.inequality(1, m.n, 3, strict=True),
        lambda m: pyo.land(m.x <= 1, pyo.lnot(m.n <= 1)),
        lambda m: pyo.lor(m.x >= 2, m.n >= 3),
    ],
)
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_a_branch_has_pyomos_value_and_no_point_is_better(condition, sense):
    m = pyo.ConcreteModel()
    m.x, m.n = pyo.Var(bounds=(0, 3)), pyo.Var(bounds=(0, 4), domain=pyo.Integers)
    m.goal = pyo.Objective(expr=pyo.Expr_if(condition(m), m.x * m.n + 7, 9 - m.x - 0.3 * m.n), sense=sense)
    best = optimum(m)
    assert best == pytest.approx(m.goal())
    for m.x.value, m.n.value in itertools.product([k / 8 for k in range(25)], range(5)):
        assert int(sense) * (best - m.goal()) <= 2e-3


def test_a_branch_needs_its_domain_only_where_it_is_taken():
    m = pyo.ConcreteModel()
    m.share = pyo.Var([1, 2], bounds=(0, 3))
    m.total = pyo.Constraint(expr=m.share[1] + m.share[2] <= 3)
    gains = [pyo.Expr_if(s >= 1, k * pyo.log(s), -0.1 * (1 - s) ** 2) for k, s in m.share.items()]
    m.goal = pyo.Objective(expr=sum(gains), sense=pyo.maximize)
    assert optimum(m) == pytest.approx(2 * math.log(3) - 0.1, rel=2e-4)


def test_a_switch_can_hold_the_base_of_a_power_at_zero():
    m = pyo.ConcreteModel()
    m.on, m.size, m.y = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(0, 5)), pyo.Var(bounds=(0.5, 2))
    m.link = pyo.Constraint(expr=m.size <= 5 * m.on)
    m.goal = pyo.Objective(expr=1 + 3 * m.on + m.size**m.y)
    assert optimum(m) == m.goal() == 1


@pytest.mark.parametrize(("level", "best"), [(1, 5), (2, 7), (3, 9), (4, 13)])
def test_an_ordered_set_goes_by_its_weights(level, best):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(-1, 1))
    m.order = pyo.SOSConstraint(var=m.x, sos=level, weights={0: 1, 1: 4, 2: 2, 3: 3})
    m.goal = pyo.Objective(expr=5 * m.x[0] - 4 * m.x[1] + m.x[2] + 3 * m.x[3], sense=pyo.maximize)
    assert optimum(m) == pytest.approx(best)
    assert len(pyomo_ggp.analyze(m).rows) == 1


def test_a_conflict_names_the_ordered_set():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2])
    m.one = pyo.SOSConstraint(var=m.x, sos=1)
    m.both = pyo.Constraint([1, 2], rule=lambda m, i: m.x[i] >= 1)
    assert {row.name for row in pyomo_ggp.find_conflict(m).constraints} == {"one", "both[1]", "both[2]"}


@pytest.mark.parametrize("representation", ["SOS2", "BIGM_SOS1", "CC", "INC"])
def test_a_piecewise_curve(representation):
    m = pyo.ConcreteModel()
    m.flow, m.cost = pyo.Var(bounds=(0, 4)), pyo.Var()
    m.curve = pyo.Piecewise(
        m.cost, m.flow, pw_pts=[0, 1, 2, 4], f_rule=[0, -2, 3, 1], pw_constr_type="EQ", pw_repn=representation
    )
    m.goal = pyo.Objective(expr=m.cost + (m.flow - 3) ** 2)
    assert optimum(m) == pytest.approx(1.75, rel=2e-4)


def test_templates_are_read_row_by_row(monkeypatch):
    monkeypatch.setattr(pyomo.core.base.constraint, "TEMPLATIZE_CONSTRAINTS", True)
    monkeypatch.setattr(pyomo.core.base.objective, "TEMPLATIZE_OBJECTIVES", True)
    m = pyo.ConcreteModel()
    m.I = pyo.RangeSet(3)
    m.p, m.x = pyo.Param(m.I, initialize={1: 1, 2: 2, 3: 3}), pyo.Var(m.I, bounds=(0, 9))
    m.c = pyo.Constraint(m.I, rule=lambda m, i: m.x[i] >= m.p[i])
    m.goal = pyo.Objective(rule=lambda m: sum(m.x[i] for i in m.I))
    assert optimum(m) == pytest.approx(6)
