"""Proven global optima for Pyomo models. Importing this package registers `SolverFactory("ggp")`."""

from pyomo.contrib.solver.common.factory import SolverFactory as _SolverFactory

from pyomo_ggp._all_solutions import all_solutions
from pyomo_ggp._analysis import Analysis, analyze
from pyomo_ggp._legacy import LegacyGgp as _LegacyGgp
from pyomo_ggp._reports import find_conflict, sensitivities
from pyomo_ggp._solver import Ggp
from pyomo_ggp._verify import verify

__all__ = ["Analysis", "Ggp", "all_solutions", "analyze", "find_conflict", "sensitivities", "verify"]

_SolverFactory.register("ggp", doc="Proven global optima for signomial programs")(Ggp, _LegacyGgp)
