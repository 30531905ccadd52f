"""Every solution of a list of CVXPY constraints."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import cvxpy as cp

import ggp
from cvxpy_signomial._translation import Translation


def all_solutions(constraints: Iterable[Any], **options: Any) -> ggp.Solutions:
    """`ggp.all_solutions` for CVXPY constraints. Points and boxes are keyed by the CVXPY variables.

    The variables' `.value` is left as it was.
    """
    from ggp._studies.roots.solutions import translated

    listed = list(constraints) if isinstance(constraints, Iterable) else [constraints]
    for i, constraint in enumerate(listed):
        if not isinstance(constraint, cp.constraints.Constraint):
            raise ggp.ModelError(f"constraints[{i}] is a {type(constraint).__name__}, not a CVXPY constraint")
    problem = cp.Problem(cp.Minimize(0), listed)
    translation = Translation(problem, geometric=False)
    blocks = translation.blocks.values()
    # An entry that no row mentions is still an unknown, and makes the solutions a continuum.
    entries = [ggp.Constraint(scalar) for block in blocks for scalar in block.scalars.values()]
    found = ggp.all_solutions([*entries, *translation.problem.constraints], **options)
    return translated(found, lambda values: {block.variable: block.gather(values)[()] for block in blocks})
