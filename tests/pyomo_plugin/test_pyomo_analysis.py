import networkx as nx
import pyomo.environ as pyo
import pytest
from matplotlib.figure import Figure

import ggp
import pyomo_ggp


def names(components):
    return sorted(component.name for component in components)


@pytest.mark.parametrize(
    ("formula", "kind"),
    [
        (lambda x, y: 2 * (x - y / 3) + 1, "linear"),
        (lambda x, y: 3 * pyo.sqrt(2 * x * y) / y**2, "monomial"),
        (lambda x, y: (-x) * (-y), "monomial"),
        (lambda x, y: (x + y) ** 20 / x + 1, "posynomial"),
        (lambda x, y: (-x - y) ** 2, "posynomial"),
        (lambda x, y: (-x - y) ** 3, "signomial"),
        (lambda x, y: x * (y - 1), "signomial"),
        (lambda x, y: x / (1 + y), "algebraic"),
        (lambda x, y: abs(x - y), "algebraic"),
        (lambda x, y: x**y, "general"),
        (lambda x, y: pyo.sin(x) * y, "general"),
    ],
)
def test_classes(m, formula, kind):
    m.goal.expr = formula(m.x, m.y)
    assert pyomo_ggp.analyze(m)[m.goal].kind == kind


def test_equal_subexpressions_are_one_node(m):
    m.goal.expr = 3 * m.y * m.x + pyo.exp(m.x + m.y) + (m.y + m.x) ** 2
    analysis = pyomo_ggp.analyze(m)
    graph = analysis.graph
    assert nx.is_directed_acyclic_graph(graph)
    assert sorted(dict(graph.nodes(data="op")).values()) == sorted(
        ["variable", "variable", "product", "sum", "exp", "power", "sum"]
    )
    assert graph.has_edge(analysis[m.limit].node, analysis[m.goal].node)


def test_a_geometric_program_needs_no_branching_until_a_row_is_reversed():
    m = pyo.ConcreteModel()
    m.v = pyo.Var(["x", "y", "z"], domain=pyo.PositiveReals)
    x, y, z = m.v.values()
    m.goal = pyo.Objective(expr=x * y * z, sense=pyo.maximize)
    m.wall = pyo.Constraint(expr=x * y + y * z + pyo.sqrt(x + z) <= 4 * z**0.1)
    analysis = pyomo_ggp.analyze(m)
    assert (analysis.space, analysis.branch_variables, analysis.lacking_bounds) == ("log x", (), ())
    m.reversed = pyo.Constraint(expr=x**2 + 3 / x >= 1)
    analysis = pyomo_ggp.analyze(m)
    assert analysis[m.reversed].nonconvex_terms == ("v[x]**2", "3*v[x]**-1")
    assert names(analysis.branch_variables) == ["v[x]"]


def test_bounds_that_constraints_imply_are_not_lacking(m):
    m.free, m.implied, m.n = pyo.Var(), pyo.Var(), pyo.Var(domain=pyo.Binary)
    m.link = pyo.Constraint(expr=m.implied == m.x - m.y + m.n)
    m.goal.expr = m.free * m.implied + (m.x - 1) ** 2
    analysis = pyomo_ggp.analyze(m)
    assert analysis[m.goal].nonconvex_terms == ("free*implied",)
    assert names(analysis.branch_variables) == ["free", "implied", "n", "x", "y"]
    assert "Lacking bounds: free\n" in str(analysis)


def test_a_large_model_prints_briefly_and_is_not_drawn(m):
    m.z = pyo.Var(range(300), bounds=(-1, 1))
    m.rows = pyo.Constraint(range(300), rule=lambda m, i: m.z[i] * m.x <= 1)
    analysis = pyomo_ggp.analyze(m)
    assert len(str(analysis).splitlines()) < 30 and "282 more rows" in str(analysis)
    with pytest.raises(ggp.ModelError, match="400 nodes"):
        analysis.draw()


def test_the_drawing_shows_names_as_plain_text(m, tmp_path):
    m.add_component("$x^^2$", pyo.Constraint(expr=m.x >= 1))
    ax = Figure().subplots()
    pyomo_ggp.analyze(m).draw(tmp_path / "dag.png", ax=ax)
    assert {"x", "y", "goal", "limit", "$x^^2$"} <= {text.get_text() for text in ax.texts}
    assert (tmp_path / "dag.png").read_bytes().startswith(b"\x89PNG")
