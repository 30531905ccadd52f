"""The bases that matter under a variable exponent, which the core takes for positive bases only."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ggp._intervals.arithmetic import Interval
from ggp._intervals.extension import Extension
from ggp._model.expression import Expression, Variable, postorder


def lowest_bases(powers: Sequence[tuple[Expression, Expression, str]], is_discrete: bool) -> list[int]:
    """-1, 0 or 1 for each power, as it has negative, zero or only positive bases that matter.

    A positive base comes close to any other point. But (-2) ** n has a value for whole n, and in a discrete
    model a choice can hold the base at 0.
    """
    only: dict[int, bool] = {}  # whether a node holds only discrete variables
    some: dict[int, bool] = {}
    for node in postorder(part for base, exponent, _ in powers for part in (base, exponent)):
        if isinstance(node, Variable):
            only[id(node)] = some[id(node)] = node.integer or node.interval[0] == node.interval[1]
        else:
            only[id(node)] = all(only[id(arg)] for arg in node.args)
            some[id(node)] = any(some[id(arg)] for arg in node.args)
    if not powers:
        return []
    bases = [base for base, _, _ in powers]
    variables = [node for node in postorder(bases) if isinstance(node, Variable)]
    box = Interval(*np.array([v.interval for v in variables]).reshape(-1, 2).T[:, None, :])
    with np.errstate(all="ignore"):
        least = Extension(bases, variables)(box).value.lo[0]
    found = []
    for (base, exponent, _), lower in zip(powers, least, strict=True):
        stepped = only[id(exponent)] or some[id(base)]
        if lower > 0 or not (stepped or is_discrete):
            found.append(1)
        else:
            found.append(0 if lower >= -1e-300 or not stepped else -1)  # the enclosure is rounded outward
    return found
