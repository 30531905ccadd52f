"""Every solution of a Pyomo model's constraints."""

from __future__ import annotations

from typing import Any

from pyomo.common.collections import ComponentMap

import ggp
from pyomo_ggp._translation import Translation


def all_solutions(model: Any, **options: Any) -> ggp.Solutions:
    """`ggp.all_solutions` for the active constraints. Points and boxes are keyed by the Pyomo variables.

    An objective plays no part, and the model is left as it was.
    """
    from ggp._studies.roots.solutions import translated

    translation = Translation(model, with_objective=False)
    found = ggp.all_solutions(translation.problem.constraints, **options)
    return translated(
        found,
        lambda values: ComponentMap((var, values[x]) for var, x in translation.variables if x in values),
    )
