"""Proven global optima for signomial programs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ggp._analysis.conflict import Conflict, find_conflict
from ggp._analysis.sensitivity import Sensitivities, sensitivities
from ggp._driver.solve import solve
from ggp._files.nl import read
from ggp._local.run import LocalResult
from ggp._local.solve import solve_local
from ggp._model.branches import ceil, floor, if_else, indicator
from ggp._model.errors import CertificateError, ModelError, OptionError
from ggp._model.expression import Constraint, Expression, Variable
from ggp._model.functions import (
    acos,
    acosh,
    asin,
    asinh,
    atan,
    atanh,
    cos,
    cosh,
    erfc,
    exp,
    log,
    logsumexp,
    maximum,
    minimum,
    norm,
    sin,
    sinh,
    softplus,
    sqrt,
    tan,
    tanh,
    xlogx,
)
from ggp._model.problem import Problem
from ggp._model.result import Result, Status
from ggp._model.snapshot import Snapshot
from ggp._version import __version__

if TYPE_CHECKING:
    from ggp._studies.roots.solutions import Solution, Solutions, all_solutions
    from ggp._studies.sequential.curve import OptimumCurve, sequential_optimum
    from ggp._studies.stability.margin import StabilityMargin, closed_loop_margin, stability_margin
    from ggp._verify.verify import Verified, verify

# The studies and the checker load on first use, to keep `import ggp` quick.
_LAZY = {
    "_studies.roots.solutions": ("Solution", "Solutions", "all_solutions"),
    "_studies.sequential.curve": ("OptimumCurve", "sequential_optimum"),
    "_studies.stability.margin": ("StabilityMargin", "closed_loop_margin", "stability_margin"),
    "_verify.verify": ("Verified", "verify"),
}

__all__ = [
    "CertificateError",
    "Conflict",
    "Constraint",
    "Expression",
    "LocalResult",
    "ModelError",
    "OptimumCurve",
    "OptionError",
    "Problem",
    "Result",
    "Sensitivities",
    "Snapshot",
    "Solution",
    "Solutions",
    "StabilityMargin",
    "Status",
    "Variable",
    "Verified",
    "__version__",
    "acos",
    "acosh",
    "all_solutions",
    "asin",
    "asinh",
    "atan",
    "atanh",
    "ceil",
    "closed_loop_margin",
    "cos",
    "cosh",
    "erfc",
    "exp",
    "find_conflict",
    "floor",
    "if_else",
    "indicator",
    "log",
    "logsumexp",
    "maximum",
    "minimum",
    "norm",
    "read",
    "sensitivities",
    "sequential_optimum",
    "sin",
    "sinh",
    "softplus",
    "solve",
    "solve_local",
    "sqrt",
    "stability_margin",
    "tan",
    "tanh",
    "verify",
    "xlogx",
]


def __getattr__(name: str) -> Any:
    for module, names in _LAZY.items():
        if name in names:
            return getattr(import_module(f"ggp.{module}"), name)
    raise AttributeError(f"module 'ggp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
