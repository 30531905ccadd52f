"""Typical sizes follow the units that a model is written in."""

import numpy as np
import pytest

import ggp
from ggp._form.canonical import Canonical
from ggp._form.units import typical_sizes


def sizes(units, row_units):
    x, y, z = (ggp.Variable(name) / unit for name, unit in zip("xyz", units, strict=True))
    rows = [x * y - 40, (y + 2) ** 2 - 3 * z, ggp.exp(x / 7) - z / 50]
    problem = ggp.Problem(
        minimize=x + y + z, subject_to=[u * row == 0 for u, row in zip(row_units, rows, strict=True)]
    )
    return typical_sizes(Canonical(problem), np.full(3, -np.inf), np.full(3, np.inf))


def test_sizes_scale_with_the_variables_and_not_with_the_rows():
    units = np.array([1e3, 1e-3, 20.0])
    assert sizes(units.tolist(), [1e4, 1e-4, 7.0]) == pytest.approx(
        units * sizes([1.0] * 3, [1.0] * 3), rel=1e-2
    )
