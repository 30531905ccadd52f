"""`ggp.plugin` is documented, and is all that the plugins need of the core's inside."""

import ast
import io
import math
import re
from pathlib import Path

import pytest

import ggp
from ggp import backends, plugin

ROOT = Path(__file__).parent.parent
PUBLIC = {module.__name__: module.__all__ for module in (ggp, backends, plugin)}


@pytest.mark.parametrize("package", ["cvxpy_signomial", "pyomo_ggp", "gpkit_ggp"])
def test_a_plugin_uses_only_public_names(package):
    used = set()
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                used |= {f"{node.module}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Import):
                used |= {alias.name for alias in node.names}
            elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                used.add(f"{node.value.id}.{node.attr}")
    allowed = {*PUBLIC, *(f"{module}.{name}" for module, names in PUBLIC.items() for name in names)}
    assert "ggp.plugin.Options" in used
    assert {name for name in used if name.startswith("ggp.")} <= allowed


def test_the_table_lists_every_name():
    cells = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/plugins.md").read_text("utf-8"), re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)[^`]*`", " ".join(cells))) == plugin.__all__


def test_values_are_nan_outside_a_domain():
    x = ggp.Variable("x")
    square, logarithm = plugin.values_at([x**2, ggp.log(x)], {x: -3.0})
    assert square == 9 and math.isnan(logarithm)


def test_a_point_is_mended_or_refused():
    x, n = ggp.Variable("x", 0, 2), ggp.Variable("n", 0, 9, integer=True)
    problem = ggp.Problem(minimize=x, subject_to=[x**2 == n])
    point = plugin.feasible_point(problem, {x: 1.414, n: 2.01})
    assert point[n] == 2 and point[x] == pytest.approx(math.sqrt(2), abs=1e-7)
    assert plugin.feasible_point(problem, {x: 2, n: 9}) is None
    assert plugin.feasible_point(problem, {n: 2}) is None


def test_ranges_follow_from_the_constraints():
    x, y = ggp.Variable("x", 0), ggp.Variable("y", 1)
    assert plugin.implied_ranges(ggp.Problem(subject_to=[x + y <= 3]))[x] == pytest.approx((0, 2))


def test_a_verdict_reaches_the_stream():
    stream = io.StringIO()
    plugin.log_verdict(ggp.solve(ggp.Problem(minimize=ggp.Variable("x", 2, 3))), stream)
    assert stream.getvalue().startswith("optimal: objective 2,")
