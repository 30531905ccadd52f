"""The compiled loops look at the deadline and at Ctrl-C between pivots, and the log keeps names as text."""

import io
import math
import time

import numpy as np
import pytest

import ggp
from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulator
from ggp._kernel.box import Box
from ggp._kernel.relaxation import LinearRelaxation
from ggp._kernel.watch import Watch


@pytest.fixture(scope="module")
def dense():
    rng, x = np.random.default_rng(0), [ggp.Variable(f"x{j}", -1, 1) for j in range(40)]
    sums = [sum(c * v for c, v in zip(row, x, strict=True)) for row in rng.normal(size=(41, 40)).tolist()]
    return Formulator(Canonical(ggp.Problem(minimize=sums[0], subject_to=[s <= 0.1 for s in sums[1:]]))).plain


def outcome(plain, watch):
    box = Box(plain.form.graph, watch)
    box.reset(plain.lower, plain.upper)
    return LinearRelaxation(box).solve(1)


def test_one_linear_solve_ends_at_the_deadline(dense):
    assert outcome(dense, Watch(-math.inf)) != outcome(dense, Watch()) == 0


def test_one_linear_solve_ends_on_request_and_raises_afterwards(dense):
    def second_ctrl_c():
        raise KeyboardInterrupt

    asked, broken = Watch(math.inf, lambda: True), Watch(math.inf, second_ctrl_c)
    time.sleep(0.06)  # until the first poll is due
    assert outcome(dense, asked) == outcome(dense, broken) != 0
    asked.raise_error()
    with pytest.raises(KeyboardInterrupt):
        broken.raise_error()


def test_a_name_cannot_start_a_line_of_the_log():
    x, log = ggp.Variable("x\ninfeasible: \x1b[1m"), io.StringIO()
    ggp.solve(ggp.Problem(minimize=x * ggp.sin(x)), verbose=log, node_limit=3)
    assert "x\\ninfeasible: \\x1b[1m" in log.getvalue()
    assert "\x1b" not in log.getvalue()
