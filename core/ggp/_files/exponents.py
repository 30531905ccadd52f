"""Powers whose variable exponent would lose points that the file's own language allows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ggp._intervals.arithmetic import Interval
from ggp._intervals.extension import Extension
from ggp._model.expression import Expression, Variable, postorder


def first_lossy(powers: Sequence[tuple[Expression, Expression, str]]) -> str | None:
    """The place of a power that has values at points which no positive base comes close to.

    We read base ** y for a positive base only. But (-2) ** n has a value for whole n, and 0 ** y matters
    where a discrete variable can select the base 0.
    """
    only: dict[int, bool] = {}  # whether a node holds only discrete variables
    some: dict[int, bool] = {}
    for node in postorder(part for base, exponent, _ in powers for part in (base, exponent)):
        if isinstance(node, Variable):
            only[id(node)] = some[id(node)] = node.integer or node.interval[0] == node.interval[1]
        else:
            only[id(node)] = all(only[id(arg)] for arg in node.args)
            some[id(node)] = any(some[id(arg)] for arg in node.args)
    suspects = [(base, place) for base, exponent, place in powers if only[id(exponent)] or some[id(base)]]
    if not suspects:
        return None
    bases = [base for base, _ in suspects]
    variables = [node for node in postorder(bases) if isinstance(node, Variable)]
    box = Interval(*np.array([v.interval for v in variables]).T[:, None, :])
    with np.errstate(all="ignore"):
        least = Extension(bases, variables)(box).value.lo[0]
    for (base, place), lower in zip(suspects, least, strict=True):
        if not (lower > 0 if some[id(base)] else lower >= -1e-300):  # the enclosure is rounded outward
            return place
    return None
