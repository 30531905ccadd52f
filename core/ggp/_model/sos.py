"""Special ordered sets, as rows over binaries of our own."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ggp._model.expression import Constraint, Expression, Variable, weighted_sum

ROOM = 1.001  # so that a row never binds in place of the bound that it was made from


def sos_rows(
    name: str,
    level: int,
    members: Sequence[Expression],
    ranges: Mapping[Any, tuple[float, float]] | None = None,
) -> Iterator[Constraint]:
    """At most `level` neighbours among `members` are not zero. A binary picks that window.

    With c = 1 inside the window and 0 outside, lower * c <= member <= upper * c for a member with finite
    `ranges`. Any other has member * (1 - c) = 0.
    """
    count = len(members) - level + 1
    if count < 2:
        yield from (Constraint(member, name=name) for member in members)
        return
    picks = [Variable(f"window {j + 1} of {name}", 0, 1, integer=True) for j in range(count)]
    yield Constraint(weighted_sum(picks), 1, 1, name)
    for i, member in enumerate(members):
        inside = weighted_sum(picks[max(i - level + 1, 0) : i + 1])
        lower, upper = (ranges or {}).get(member, (-math.inf, math.inf))
        if not max(-lower, upper) < 1e9:
            yield Constraint(member * (1 - inside), 0, 0, name)
            continue
        if upper > 0:
            yield Constraint(member - ROOM * upper * inside, upper=0, name=name)
        if lower < 0:
            yield Constraint(member - ROOM * lower * inside, lower=0, name=name)
        if lower == upper == 0:
            yield Constraint(member, name=name)
