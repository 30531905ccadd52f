"""Special ordered sets, as rows over binaries of our own."""

from __future__ import annotations

from collections.abc import Sequence

import ggp
from ggp.plugin import weighted_sum


def sos_rows(name: str, level: int, members: Sequence[ggp.Expression]) -> list[ggp.Constraint]:
    """At most `level` neighbours among `members` are not zero. A binary picks that window.

    Each member is multiplied by 0 inside the window and by 1 outside, so no member needs a bound.
    """
    count = len(members) - level + 1
    if count < 2:
        return [ggp.Constraint(member, name=name) for member in members]
    picks = [ggp.Variable(f"window {j + 1} of {name}", 0, 1, integer=True) for j in range(count)]
    rows = [ggp.Constraint(weighted_sum(picks), 1, 1, name)]
    for i, member in enumerate(members):
        rows.append(
            ggp.Constraint(member * (1 - weighted_sum(picks[max(i - level + 1, 0) : i + 1])), 0, 0, name)
        )
    return rows
