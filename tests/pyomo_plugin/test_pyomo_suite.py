"""Pyomo's own solver-generic tests, run from the installed package with ggp as the only solver."""

import ast
import importlib.util
from pathlib import Path

from pyomo.opt import SolverFactory

from pyomo_ggp import Ggp

MODULE = "pyomo.contrib.solver.tests.solvers.test_solvers"
NOT_OURS = {"nl_solvers"}  # these tests look into the NL writer


def installed_test_cases():
    """The module expands its lists of solvers while it is imported, so they are rebound as it runs."""
    path = importlib.util.find_spec(MODULE).origin
    namespace = {"__name__": __name__}
    for statement in ast.parse(Path(path).read_text(encoding="utf-8")).body:
        if isinstance(statement, ast.ClassDef):
            statement.body = [item for item in statement.body if not is_for_other_solvers(item)]
        exec(compile(ast.Module([statement], []), path, "exec"), namespace)
        for name in [name for name in namespace if name.endswith("_solvers")]:
            namespace[name] = [] if name in NOT_OURS else [("ggp", Ggp)]
    return {name: case for name, case in namespace.items() if name.startswith("Test")}


def is_for_other_solvers(method):
    decorators = getattr(method, "decorator_list", [])
    return any(getattr(node, "id", None) in NOT_OURS for item in decorators for node in ast.walk(item))


# The suite looks legacy solvers up under this name.
SolverFactory.register("ggp_v2")(SolverFactory.get_class("ggp"))
CASES = installed_test_cases()
globals().update(CASES)


def test_the_whole_suite_was_found():
    assert sum(name.endswith("_ggp") for case in CASES.values() for name in vars(case)) >= 51
