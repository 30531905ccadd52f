"""The thesis's problems, from its own starting points."""

import math
import runpy
from pathlib import Path

import pytest

import ggp
from ggp._local import cutting_plane, multipliers
from ggp._local.multipliers import cubic_step
from ggp.testing import paper

YAN = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "yan.py"))
solve = YAN["solve"]


def assert_reaches_optimum(name, result):
    assert result.converged
    assert result.objective == pytest.approx(paper(name).optimum, rel=1e-6)
    assert result.status is ggp.Status.UNPROVEN and result.bound == -math.inf


@pytest.mark.parametrize("method", ["condensation", "cutting_plane"])
@pytest.mark.parametrize("name", ["4a", "4b", "4c", "colville", "semialgebraic", "location"])
def test_chapter_4(name, method):
    assert_reaches_optimum(f"yan_{name}", solve(f"yan_{name}", method))


@pytest.mark.parametrize("name", ["4a", "4b", "4c", "colville", "semialgebraic", "location"])
def test_cuts_alone_solve_chapter_4(name, monkeypatch):
    dense = cutting_plane.Descent.dense

    def linear_only(self, y, rows):
        assert (rows.slope(y) == rows.slope(y + 1)).all()
        return dense(self, y, rows)

    monkeypatch.setattr(cutting_plane.Descent, "dense", linear_only)
    assert_reaches_optimum(f"yan_{name}", solve(f"yan_{name}", "cutting_plane"))


@pytest.mark.parametrize("name", ["5a", "5b", "5c", "5d", "truss", "alkylation", "heat_network"])
def test_equalities(name):
    assert_reaches_optimum(f"yan_{name}", solve(f"yan_{name}", "multipliers"))


@pytest.mark.parametrize("scheme", ["I", "II", "III", "IV"])
@pytest.mark.parametrize("scaling", [True, False])
@pytest.mark.parametrize(("name", "printed"), [("yan_5b", [1 / 9]), ("yan_5d", [-1, 3])])
def test_printed_multipliers(name, printed, scheme, scaling):
    result = solve(name, "multipliers", scheme=scheme, scaling=scaling)
    assert_reaches_optimum(name, result)
    assert list(result.multipliers.values()) == pytest.approx(printed, rel=1e-3)


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        ("I", [1 / 2, 1 / 4, 1 / 8]),
        ("II", [1 / 2, 1 / 10, 1 / 170]),
        ("III", [1 / 2, 1 / 4, 0]),
        ("IV", [1 / 2, 1 / 10, 0]),
    ],
)
def test_residuals_follow_the_closed_form(scheme, expected, monkeypatch):
    """In example 3.10 a plain step divides the residual by K + 1, and the cubic fits the dual exactly."""
    monkeypatch.setattr(multipliers, "LOOSEST", 1e-10)
    result = ggp.solve_local(paper("yan_3_10").core(), scheme=scheme, scaling=False)
    assert result.residuals[:3] == pytest.approx(expected, abs=1e-3)
    assert list(result.multipliers.values()) == pytest.approx([2], rel=1e-4)


@pytest.mark.parametrize(("peak", "step"), [(0.5, 1), (1.4, 1.4), (5, 2)])
def test_cubic_step_is_clipped(peak, step):
    assert cubic_step(-(peak**2), 2 * peak, -((1 - peak) ** 2), 2 * (peak - 1)) == pytest.approx(step)


def test_table(capsys):
    YAN["print_table"]()
    rows = [line.split("|")[4:8] for line in capsys.readouterr().out.splitlines() if line.startswith("| I")]
    assert len(rows) == 12
    assert all(cell.split()[0].isdigit() for row in rows for cell in row)
