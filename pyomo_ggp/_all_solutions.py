"""Every solution of a Pyomo model's constraints."""

from __future__ import annotations

from typing import Any

from pyomo.common.collections import ComponentMap

import ggp
from ggp.plugin import Deadline, Options, deferred_interrupt, translated_solutions, undecided_solutions
from pyomo_ggp._translation import Translation


def all_solutions(model: Any, **options: Any) -> ggp.Solutions:
    """`ggp.all_solutions` for the active constraints. Points and boxes are keyed by the Pyomo variables.

    An objective plays no part, and the model is left as it was.
    """
    deadline = Deadline(Options(time_limit=options.get("time_limit")).time_limit)
    with deferred_interrupt():
        translation = Translation(model, deadline=deadline, with_objective=False)
        if translation.stopped is not None:
            return undecided_solutions(str(translation.stopped), deadline.elapsed)
        if options.get("time_limit") is not None:
            options["time_limit"] = deadline.remaining
        found = ggp.all_solutions(translation.problem.constraints, **options)
        return translated_solutions(
            found,
            lambda values: ComponentMap((var, values[x]) for var, x in translation.variables if x in values),
        )
