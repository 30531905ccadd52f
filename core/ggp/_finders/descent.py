"""The kernel's successive linear programming, from the starts. In the tree it runs from relaxed points."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ggp._context import Context
from ggp._subsolvers.protocols import Vector

FEW_COLUMNS = 1200  # with more, the relaxed point is worth waiting for


def descend_from_starts(context: Context) -> Iterator[Vector]:
    formulation, search = context.formulation, context.search
    if search is None or not formulation.nonconvex:
        return
    if formulation.logarithmic and context.multistart.settled < math.inf:
        return
    if not context.starts and formulation.form.real <= FEW_COLUMNS:
        context.starts.append(formulation.point(formulation.centre()))
    for start in context.starts:
        yield from search.descend(start)
