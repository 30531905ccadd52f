"""Proven global optima for signomial programs."""

from ggp._analysis.conflict import Conflict, find_conflict
from ggp._analysis.sensitivity import Sensitivities, sensitivities
from ggp._local.run import LocalResult
from ggp._local.solve import solve_local
from ggp._model.errors import ModelError, OptionError
from ggp._model.expression import Constraint, Expression, Variable
from ggp._model.functions import cos, exp, log, maximum, minimum, norm, sin, sqrt
from ggp._model.problem import Problem
from ggp._model.result import Result, Status
from ggp._model.snapshot import Snapshot
from ggp._search.solve import solve
from ggp._version import __version__

__all__ = [
    "Conflict",
    "Constraint",
    "Expression",
    "LocalResult",
    "ModelError",
    "OptionError",
    "Problem",
    "Result",
    "Sensitivities",
    "Snapshot",
    "Status",
    "Variable",
    "__version__",
    "cos",
    "exp",
    "find_conflict",
    "log",
    "maximum",
    "minimum",
    "norm",
    "sensitivities",
    "sin",
    "solve",
    "solve_local",
    "sqrt",
]
