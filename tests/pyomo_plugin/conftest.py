import pyomo.environ as pyo
import pytest

import pyomo_ggp  # noqa: F401


@pytest.fixture
def solver():
    return pyo.SolverFactory("ggp")


@pytest.fixture
def m():
    """Local minima at (0.5, 4), with -4.5, and at (6, 1/3), with -19/3."""
    model = pyo.ConcreteModel("two corners")
    model.x = pyo.Var(bounds=(0, 6))
    model.y = pyo.Var(bounds=(0, 4))
    model.area = pyo.Param(initialize=2, mutable=True)
    model.goal = pyo.Objective(expr=-model.x - model.y)
    model.limit = pyo.Constraint(expr=model.x * model.y <= model.area)
    return model
