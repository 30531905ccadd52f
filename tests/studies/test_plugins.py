import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest

import cvxpy_signomial
import ggp
import pyomo_ggp

CROSSINGS = np.array([[-4, -3], [-3, -4], [3, 4], [4, 3]])


@pytest.mark.parametrize("as_attribute", [True, False])
def test_cvxpy_constraints(as_attribute):
    z = cp.Variable(2, bounds=[-9, 9] if as_attribute else None)
    box = [] if as_attribute else [z >= -9, z <= 9]
    found = cvxpy_signomial.all_solutions([cp.sum_squares(z) == 25, z[0] * z[1] == 12, *box])
    assert found.complete and all(s.verified for s in found) and z.value is None
    assert np.array([s[z] for s in found]) == pytest.approx(CROSSINGS)
    assert all((s.box[z][0] <= s[z]).all() and (s[z] <= s.box[z][1]).all() for s in found)


def test_a_negative_cvxpy_variable_keeps_its_ends_in_order():
    t = cp.Variable(neg=True)
    (root,) = cvxpy_signomial.all_solutions([cp.square(t) == 2, t >= -5])
    assert root.box[t][0] < root[t] < root.box[t][1] and root[t] == pytest.approx(-(2**0.5))


def test_a_cvxpy_entry_that_nothing_restricts_makes_a_continuum():
    z = cp.Variable(2, bounds=[0, 1])
    (line,) = cvxpy_signomial.all_solutions([z[0] == 0.5], node_limit=50)
    assert not line.verified and (line.box[z][0][1], line.box[z][1][1]) == (0, 1)


def test_cvxpy_bad_input():
    with pytest.raises(ggp.ModelError, match="not a CVXPY constraint"):
        cvxpy_signomial.all_solutions([cp.Variable()])
    with pytest.raises(ggp.ModelError, match="value"):
        cvxpy_signomial.all_solutions([cp.Variable(bounds=[0, 1]) == cp.Parameter()])


def test_a_pyomo_model():
    m = pyo.ConcreteModel()
    m.z, m.area, m.other = pyo.Var([0, 1], bounds=(-9, 9)), pyo.Var(), pyo.Var()
    m.area.fix(12)
    m.circle = pyo.Constraint(expr=m.z[0] ** 2 + m.z[1] ** 2 == 25)
    m.hyperbola = pyo.Constraint(expr=m.z[0] * m.z[1] == m.area)
    m.off = pyo.Constraint(expr=m.z[0] >= 0)
    m.off.deactivate()
    m.cost = pyo.Objective(expr=m.other)
    found = pyomo_ggp.all_solutions(m)
    assert found.complete and all(s.verified for s in found) and m.z[0].value is None
    assert np.array([[s[m.z[0]], s[m.z[1]]] for s in found]) == pytest.approx(CROSSINGS)
    assert found[0].box[m.z[0]][0] <= -4 <= found[0].box[m.z[0]][1] and "z[0]=" in repr(found[0])
    m.off.activate()
    assert len(pyomo_ggp.all_solutions(m)) == 2
