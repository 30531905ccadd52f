"""ggp under the `pyomo` command and under GDPopt."""

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import ggp

ROOT = Path(__file__).parents[2]
MODEL = """
import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(0, 6))
model.y = pyo.Var(bounds=(0, 4))
model.goal = pyo.Objective(expr=-model.x - model.y)
model.limit = pyo.Constraint(expr=model.x * model.y <= {area})
"""


def pyomo_solve(folder, area, *arguments):
    """Run the command with this checkout's entry point on the path, as an install would put it."""
    points = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"]["pyomo.command"]
    record = folder / "ggp-0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: ggp\nVersion: 0\n")
    (record / "entry_points.txt").write_text(f"[pyomo.command]\nggp = {points['ggp']}\n")
    (folder / "model.py").write_text(MODEL.format(area=area))
    path = os.pathsep.join(map(str, [folder, Path(ggp.__file__).parents[1], ROOT]))
    command = [sys.executable, "-m", "pyomo.scripting.pyomo_main", "solve", "--solver=ggp", "--summary"]
    command += ["--results-format=json", *arguments, "model.py"]
    run = subprocess.run(
        command, cwd=folder, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout, json.loads((folder / "results.json").read_text())


def test_the_command_line_solves_and_summarises(tmp_path):
    options = "--solver-options=rel_gap=1e-7 abs_gap=1e-9 verbose=true"
    output, results = pyomo_solve(tmp_path, 2, options, "--solver-suffix=dual")
    assert "Number of solutions: 1" in output and "Function Value: -6.33333" in output
    assert "Expression DAG" in output and "Solution Summary" in output
    assert results["Problem"][0]["Lower bound"] == pytest.approx(-19 / 3, rel=3e-7)
    assert results["Solution"][1]["Constraint"]["limit"]["Dual"] == pytest.approx(-1 / 6, abs=1e-5)


def test_the_command_line_summarises_an_infeasible_model(tmp_path):
    output, results = pyomo_solve(tmp_path, -1)
    assert "No solutions reported by solver" in output
    assert results["Solver"][0]["Termination condition"] == "infeasible"


@pytest.fixture
def choice(m):
    """The first alternative is infeasible, and the last is the best."""
    m.choice = Disjunction(expr=[[m.x >= 3, m.y >= 3], [m.x <= 1], [m.x >= 4, m.x <= 5]])
    return m


@pytest.mark.parametrize("algorithm", ["enumerate", "ric", "loa", "lbb"])
def test_gdpopt_uses_ggp_for_its_subproblems(choice, algorithm):
    solvers = {"minlp_solver": "ggp", "nlp_solver": "ggp", "mip_solver": "ggp"}
    results = pyo.SolverFactory(f"gdpopt.{algorithm}").solve(choice, **solvers)
    # Tangents prove nothing about a nonconvex model, and newer versions of loa say so.
    assert results.solver.termination_condition in ["optimal", *["feasible"] * (algorithm == "loa")]
    assert choice.goal() == pytest.approx(-5.4, rel=1e-3)


def test_a_big_m_reformulation_is_an_ordinary_model(choice, solver):
    pyo.TransformationFactory("gdp.bigm").apply_to(choice)
    solver.solve(choice)
    assert choice.goal() == pytest.approx(-5.4, rel=1e-3)
    assert choice.choice.disjuncts[2].indicator_var.value is True
