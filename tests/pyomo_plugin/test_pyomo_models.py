"""What a model may hold, and how the rest is refused."""

import math

import pyomo.environ as pyo
import pytest
from pyomo import dae, gdp
from pyomo.core.base.matrix_constraint import MatrixConstraint
from pyomo.core.expr import MaxExpression, MinExpression

import ggp
import pyomo_ggp
from pyomo_ggp._translation import Translation

FORMULAS = [
    lambda m: 3 * m.x / (2 * m.y) - m.y * m.x + m.x * m.x / m.area,
    lambda m: -((m.x - 2 * m.y) ** 3) + (2 * m.x) ** 0.5 + m.y**-m.area + m.x**0,
    lambda m: m.x**m.y + 2**m.x + (m.x + 1) ** (m.y / 2),
    lambda m: 1 / (m.x + m.y) + abs(m.x - 5) + pyo.sqrt(4 * m.y),
    lambda m: MaxExpression([m.x, m.y, 2]) - 2 * MinExpression([m.x, -m.y]),
    lambda m: pyo.Expr_if(m.area >= 1, m.x, pyo.atan(m.y)) * pyo.atan(m.area),
    *(
        lambda m, f=f: f(m.x / 2 + m.y)
        for f in (pyo.exp, pyo.log, pyo.log10, pyo.sin, pyo.cos, pyo.tan, pyo.sinh, pyo.cosh, pyo.tanh)
    ),
]


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize("fix_y", [False, True])
def test_the_core_sees_the_function_that_pyomo_evaluates(m, solver, formula, fix_y):
    m.goal.expr = formula(m)
    m.x.bounds = 1.3, 1.3
    m.y.bounds = 0.7, 0.7
    if fix_y:
        m.y.fix(0.7)
    results = solver.solve(m)
    assert pyo.check_optimal_termination(results)
    assert results.problem.upper_bound == pytest.approx(m.goal(), rel=1e-12)


def test_parameters_and_fixed_variables_are_read_at_each_solve(m, solver):
    m.area = 12
    assert solver.solve(m).problem.upper_bound == pytest.approx(-8, rel=1e-4)
    m.y.fix(4)
    assert solver.solve(m).problem.upper_bound == pytest.approx(-7, rel=1e-4)
    assert m.y.fixed and m.y.value == 4


def test_blocks_named_expressions_references_and_ranges(m, solver):
    m.unit = pyo.Block([1, 2])
    m.total = pyo.Expression(expr=m.x + m.y)
    m.unit[1].cap = pyo.Constraint(expr=(1, m.total**2, 25))
    m.unit[2].cap = pyo.Constraint(expr=m.x <= -1)
    m.unit[2].deactivate()
    m.view = pyo.Reference(m.unit[1].cap)
    results = solver.solve(m)
    assert m.total() == pytest.approx(5, rel=1e-4)
    assert results.problem.number_of_constraints == 2


def test_a_matrix_constraint(m, solver):
    m.rows = MatrixConstraint([1.0, 2.0], [0, 1], [0, 2], [None], [1.0], [m.x, m.y])
    assert solver.solve(m).problem.upper_bound == pytest.approx(-1, rel=1e-4)


def test_a_block_is_solved_alone(m, solver):
    m.part = pyo.Block()
    m.part.goal = pyo.Objective(expr=m.x * (3 - m.x), sense=pyo.maximize)
    solver.solve(m.part)
    assert (m.x.value, m.y.value) == (pytest.approx(1.5, abs=0.02), None)


def test_a_positive_integer_base_takes_a_variable_exponent(m, solver):
    m.n = pyo.Var(domain=pyo.RangeSet(1, 3))
    m.goal.expr = -(m.n**m.y)
    assert solver.solve(m).problem.upper_bound == pytest.approx(-81, rel=1e-4)


def test_objectives_play_no_part_in_all_solutions(m):
    m.unreadable = pyo.Objective(expr=pyo.atan(m.x))
    m.limit.set_value(m.x**2 == 4)
    assert [solution.point[m.x] for solution in pyomo_ggp.all_solutions(m)] == [pytest.approx(2)]


def test_integers_and_units(m, solver):
    m.n = pyo.Var(domain=pyo.RangeSet(1, 9), units=pyo.units.km)
    m.goal.expr = (pyo.units.convert(m.n, pyo.units.m) - 2600 * pyo.units.m) ** 2
    solver.solve(m)
    assert m.n.value == 3


@pytest.mark.parametrize(("total", "ending"), [(0.3, "optimal"), (0.3001, "infeasible")])
def test_a_row_of_fixed_variables_is_judged_with_the_tolerance(m, solver, total, ending):
    m.x.fix(0.1)
    m.y.fix(0.2)
    m.balance = pyo.Constraint(expr=m.x + m.y - total == 0)
    assert solver.solve(m).solver.termination_condition == ending


def test_deep_and_heavily_shared_trees_are_read_once(m):
    deep = doubling = m.x
    for _ in range(5000):
        deep = pyo.sin(deep)
    for _ in range(12):
        doubling = pyo.cos(doubling) * pyo.exp(doubling)
    m.goal.expr = deep + doubling
    assert len(Translation(m).graph) == 5000 + 3 * 12 + 4


def constraint(rule):
    return lambda m: m.add_component("bad", pyo.Constraint(expr=rule(m)))


def using(component, rule=lambda m: m.extra * m.x <= 1, fix=False):
    def spoil(m):
        m.extra = component()
        if fix:
            m.extra.fix()
        m.bad = pyo.Constraint(expr=rule(m))

    return spoil


def derivative(m):
    m.t = dae.ContinuousSet(bounds=(0, 1))
    m.z = pyo.Var(m.t)
    m.dz = dae.DerivativeVar(m.z)
    m.bad = pyo.Constraint(expr=m.dz[0] == 1)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (using(pyo.BooleanVar, lambda m: pyo.Expr_if(m.extra, m.x, m.y) <= 1), "BooleanVar 'extra'.*binary"),
        (constraint(lambda m: m.x / (m.area - 2) <= 1), "'bad' holds.*no finite real value"),
        (constraint(lambda m: m.x * pyo.log(-m.area) <= 1), "'bad' holds.*no finite real value"),
        (constraint(lambda m: m.x <= 1 / (m.area - 2)), "'bad' holds.*no finite real value"),
        (
            constraint(lambda m: pyo.Expr_if(1 / (m.area - 2) >= 0, m.x, m.y) <= 1),
            "'bad'.*no finite real value",
        ),
        (constraint(lambda m: 10**400 * m.x <= 1), "'bad' holds an integer too large"),
        (constraint(lambda m: m.x <= 10**400), "'bad' holds an integer too large"),
        (constraint(lambda m: math.nan * m.x <= 1), "'bad' holds NaN"),
        (constraint(lambda m: m.x <= math.nan), "'bad' is nan"),
        (constraint(lambda m: (-2) ** m.x <= 1), "'bad'.*positive base"),
        (constraint(lambda m: pyo.inequality(m.y, m.x, 3)), "'bad'.*two constraints"),
        (using(lambda: pyo.Var(domain=pyo.Binary), lambda m: (m.x - 1) ** m.extra <= 1), "positive base"),
        (
            using(lambda: pyo.Param(mutable=True), lambda m: pyo.Expr_if(m.extra >= 1, m.x, m.y) <= 1),
            "'bad' holds.*extra.*check its parameters",
        ),
        (using(lambda: pyo.Param(mutable=True)), "'bad' uses 'extra', which has no value"),
        (using(lambda: pyo.Param(mutable=True), lambda m: m.x <= m.extra), "'bad' uses 'extra'"),
        (using(lambda: pyo.Param(mutable=True, initialize=math.inf)), "'bad' uses 'extra'.*inf"),
        (using(pyo.Var, fix=True), "'extra', which is fixed without a value"),
        (using(pyo.Expression), "'extra', which is empty"),
        (using(lambda: pyo.Var(domain=pyo.RangeSet(1, 9, 2))), "'extra', whose domain"),
        (using(lambda: pyo.ExternalFunction(math.erf), lambda m: m.extra(m.x) <= 1), "'bad' holds 'extra"),
        (derivative, r"DerivativeVar 'dz\[0\]': discretize"),
        (lambda m: m.add_component("bad", gdp.Disjunct()), "Disjunct 'bad'.*gdp.bigm"),
        (lambda m: m.add_component("bad", pyo.Objective(expr=m.x)), "'goal', 'bad'"),
    ],
)
def test_a_refusal_names_the_component_and_leaves_the_model_alone(m, solver, spoil, message):
    m.x.value = 1.25
    spoil(m)
    for attempt in (solver.solve, pyomo_ggp.analyze):
        with pytest.raises(ggp.ModelError, match=message):
            attempt(m)
    assert (m.x.value, m.x.stale, m.y.value) == (1.25, False, None)


@pytest.mark.parametrize(
    ("model", "message"), [(pyo.AbstractModel(), "create_instance"), ("a.nl", "not a str")]
)
def test_only_a_constructed_model_is_solved(solver, model, message):
    with pytest.raises(ggp.ModelError, match=message):
        solver.solve(model)
