"""A long product grows in place, and means what it would have meant."""

import math
import random
import tracemalloc

import pytest

import ggp
from ggp._form.canonical import Canonical
from ggp._model.evaluate import evaluate

STEPS = [
    lambda p, x: p * x,
    lambda p, x: x * p,
    lambda p, x: p / x,
    lambda p, x: x / p,
    lambda p, x: -1.01 * p * x**0.5,
    lambda p, x: p * (0.99 * (x + 0.01)),
    lambda p, x: p / (2 - x),
]


def value(terms, atoms):
    return sum(c * math.prod(atoms[a] ** e for a, e in m) for m, c in terms.items())


@pytest.mark.parametrize("seed", range(10))
def test_a_long_product_keeps_its_value_and_its_domain(seed, monkeypatch):
    rng = random.Random(seed)
    xs = [ggp.Variable(f"x{i}") for i in range(150)]
    partial = [xs[0]]
    for _ in range(400):
        partial.append(rng.choice(STEPS)(partial[-1], rng.choice(xs)))
    rows = [partial[300] <= 1, 0 * partial[350] * xs[1] + partial[200] ** 2 <= 1]
    problem = ggp.Problem(minimize=partial[-1] - xs[0], subject_to=rows)
    grown, point = Canonical(problem), {v: rng.uniform(0.9, 1.1) for v in problem.variables}
    atoms = list(point.values())
    for atom in grown.atoms[len(atoms) :]:
        atoms.append(value(atom.args[0], atoms))
    assert value(grown.objective, atoms) == pytest.approx(evaluate(problem.objective, point), rel=1e-9)
    for row, written in zip(grown.rows, rows, strict=True):
        assert value(row.terms, atoms) == pytest.approx(evaluate(written.body, point), rel=1e-9)
    monkeypatch.setattr("ggp._form.canonical.LONG", math.inf)
    plain = Canonical(problem)
    assert (grown.nonzero, grown.nonnegative) == (plain.nonzero, plain.nonnegative)


@pytest.mark.parametrize("step", STEPS)
def test_memory_grows_in_proportion(step):
    def peak(count):
        product = 1.0
        for i in range(count):
            product = step(product, ggp.Variable(f"x{i}", 0.9, 1.1))
        problem = ggp.Problem(minimize=product)
        tracemalloc.start()
        try:
            Canonical(problem)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(800) < 7 * peak(200)
