"""The checker's repair of rounded multipliers."""

from ggp._verify.exact import INF, ONE, ZERO
from ggp._verify.repair import Inequality, repaired


def test_a_slight_weight_that_a_repair_turns_is_cleared_too():
    """Column 1 starts with a harmless weight. Clearing column 0 alone would turn it toward its open end."""
    noise, box = ONE / 10**13, {0: (-INF, INF), 1: (ZERO, INF)}
    rows = [
        Inequality({0: ONE, 1: ONE}, ZERO, ONE - 2 * noise, None),
        Inequality({0: -ONE, 1: -ONE / 2}, ZERO, ONE, None),
        Inequality({1: -ONE / 2}, ZERO, ONE - 3 * noise, None),
    ]
    assert sum(row.multiplier * row.weights[1] for row in rows) < 0
    moved = repaired(rows, [0], box.__getitem__)
    assert sum(row.multiplier * row.weights.get(0, 0) for row in moved) == 0
    assert sum(row.multiplier * row.weights[1] for row in moved) <= 0
    assert all(abs(row.multiplier - 1) < 1e-11 for row in moved)
