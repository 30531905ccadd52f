"""Every solution of a list of CVXPY constraints."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import cvxpy as cp

import ggp
from cvxpy_signomial._routing import attempt, halt
from cvxpy_signomial._translation import Translation
from ggp.plugin import Deadline, Options, deferred_interrupt, translated_solutions, undecided_solutions


def all_solutions(constraints: Iterable[Any], **options: Any) -> ggp.Solutions:
    """`ggp.all_solutions` for CVXPY constraints. Points and boxes are keyed by the CVXPY variables.

    The variables' `.value` is left as it was.
    """
    listed = list(constraints) if isinstance(constraints, Iterable) else [constraints]
    for i, constraint in enumerate(listed):
        if not isinstance(constraint, cp.constraints.Constraint):
            raise ggp.ModelError(f"constraints[{i}] is a {type(constraint).__name__}, not a CVXPY constraint")
    deadline = Deadline(Options.parse({"time_limit": options.get("time_limit")}).time_limit)

    def read() -> tuple[Any, list[ggp.Constraint]]:
        translation = Translation(cp.Problem(cp.Minimize(0), listed), geometric=False)
        blocks = translation.blocks.values()
        # An entry that no row mentions is still an unknown, and makes the solutions a continuum.
        entries = [ggp.Constraint(scalar) for block in blocks for scalar in block.scalars.values()]
        return blocks, [*entries, *translation.problem.constraints]

    with deferred_interrupt():
        model = attempt(deadline, read)
        if model is None:
            return undecided_solutions(halt().value, deadline.elapsed)
        if options.get("time_limit") is not None:
            options["time_limit"] = deadline.remaining
        blocks, rows = model
        found = ggp.all_solutions(rows, **options)
    return translated_solutions(
        found, lambda values: {block.variable: block.gather(values)[()] for block in blocks}
    )
