import itertools
import math
import random

import mpmath
import numpy as np
import pytest

from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulator
from ggp._search.boxes import from_rows, to_rows, without_overlaps
from long_searches import ring


def partition(rng, count, overlap):
    """Leaves of a random tree over two reals and an integer. Some splits leave both sides whole."""
    boxes = [([-math.inf, 0.0, 0.0], [4.0, 1.0, 1000.0])]
    while len(boxes) < count:
        (lower, upper), j = boxes.pop(rng.randrange(len(boxes))), rng.randrange(3)
        left, right = list(upper), list(lower)
        if rng.random() >= overlap:
            j = j if upper[j] > lower[j] else 0
            cut = upper[j] - rng.uniform(0.3, 0.7) * min(upper[j] - lower[j], 2000.0)
            left[j], right[j] = (math.floor(cut), math.floor(cut) + 1) if j == 2 else (cut + 1e-16, cut)
        boxes += [(lower, left), (right, upper)]
    return np.array([[rng.random(), 3, *lower, *upper] for lower, upper in boxes])


def merged(rows):
    return without_overlaps(rows, np.array([False, False, True]), lambda: None)


@pytest.mark.parametrize("seed", range(5))
def test_boxes_that_do_not_overlap_are_kept_as_they_are(seed):
    rows = partition(random.Random(seed), 200, 0.0)
    assert sorted(merged(rows).tolist()) == sorted(rows.tolist())


@pytest.mark.parametrize("seed", range(5))
def test_merged_boxes_cover_the_old_ones_and_do_not_overlap(seed):
    rows = partition(random.Random(seed), 150, 0.1)
    result = merged(rows)
    for row in rows:
        assert ((result[:, :5] <= row[:5]).all(axis=1) & (result[:, 5:] >= row[5:]).all(axis=1)).any()
    for a, b in itertools.combinations(result, 2):
        shared = np.minimum(a[5:], b[5:]) - np.maximum(a[2:5], b[2:5])
        assert min(shared[:2]) < 1e-8 or shared[2] < 0


def test_copies_of_a_box_become_one_with_the_least_bound():
    rows = np.array([[bound, 4, 0.5, 0, 7, 0.5, 1, 7] for bound in (3.0, 1.0, 2.0)])
    assert merged(rows).tolist() == [rows[1].tolist()]


def test_logarithms_are_converted_outward():
    formulation, rng = Formulator(Canonical(ring())).geometric, np.random.default_rng(0)
    lower = rng.normal(size=(60, 5)) * rng.choice([1e-17, 1e-3, 1, 100, 1000], size=(60, 5))
    lower[0] = -np.inf
    upper, bounds = np.where(lower == -np.inf, np.inf, lower), rng.normal(size=60)
    rows = to_rows(formulation, (lower, upper, bounds, np.ones(60)))
    with mpmath.workdps(40):
        for ends, low, high in zip(rows[:, 2:], lower, upper, strict=True):
            assert all(ends[j] <= mpmath.exp(low[j]) and mpmath.exp(high[j]) <= ends[5 + j] for j in range(5))
    low, high, levels, _ = from_rows(formulation, rows, (), np.arange(5))
    assert (low <= np.maximum(lower, formulation.lower[:5])).all()
    assert (high >= np.minimum(upper, formulation.upper[:5])).all()
    assert (levels <= bounds).all() and np.allclose(levels, bounds)
