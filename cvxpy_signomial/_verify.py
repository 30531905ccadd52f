"""Check a certificate against a CVXPY problem."""

from __future__ import annotations

import os
from typing import Any

import cvxpy as cp

import ggp
from cvxpy_signomial._reduction import Signomial2Ggp


def verify(problem: Any, path: str | os.PathLike[str], *, gp: bool = False, **limits: float) -> ggp.Verified:
    """`ggp.verify` on the translation of `problem`, with `gp` as in the solve. The problem is not touched."""
    if not isinstance(problem, cp.Problem):
        raise ggp.ModelError(f"verify needs a cvxpy.Problem, got {type(problem).__name__}")
    return ggp.verify(Signomial2Ggp(gp=gp).apply(problem)[0], path, **limits)
