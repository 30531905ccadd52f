"""The first seeds of `make sweep`, and checks of the generator, the judge and the workers."""

import math
import os
import time
from dataclasses import replace
from fractions import Fraction

import pytest

from sweep.algebra import measure
from sweep.disguises import SHARES, generate
from sweep.families import FAMILIES
from sweep.judge import Answer, excess, faults
from sweep.model import Model, Row
from sweep.trial import trial
from sweep.workers import records


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_no_false_claim(first):
    done = [trial(seed, timed=False) for seed in range(first, first + 50)]
    assert {r["seed"]: r["faults"] for r in done if r["faults"]} == {}, "rerun one with `make sweep SEED=n`"
    assert sum(r["status"] == "optimal" for r in done) >= 25  # claiming nothing would be faultless too
    assert any(r["certified"] == "optimal" for r in done)


@pytest.mark.parametrize(
    "seed",
    [16052, 18472, 100906, 206397],
    ids=[
        "a miss beside an offset",
        "a claimed bound of zero",
        "a claim with an open gap",
        "terms that cancel",
    ],
)
def test_rare_cases(seed):
    done = trial(seed, timed=False)
    assert done["point"] is not None and not done["faults"]


def test_planted_points_are_feasible_as_stated():
    models = [generate(seed) for seed in range(200)]
    assert {model.family for model in models} == set(FAMILIES)
    assert {name for model in models for name in model.disguises} > set(SHARES)
    for model in models:
        misses = [excess(measure(row.body, model.point)[0], row) for row in model.rows]
        assert (max(misses) > 1e-60) == (model.truth == "infeasible"), str(model)
        assert all(excess(x, c) <= 0 for x, c in zip(model.point, model.columns, strict=True)), str(model)
    assert str(generate(7)) == str(models[7])


UNIT, OFFSET = 2.0**-40, 1e9
RIGHT = Answer("optimal", UNIT, UNIT, [OFFSET + 1, 1.0])


def small_model():
    """The least x**2 with x >= 1 is 1. It is stated with an offset, a big M and a tiny objective."""
    model = Model("convex", options={"time_limit": 1})
    y, on = model.variable(OFFSET + 1), model.variable(1, 1, 1, integer=True)
    model.columns[0].shift = Fraction(OFFSET)
    model.require(y - on * 1e9, lower=OFFSET + 1 - 1e9, natural=y)
    model.objective = Row((y - OFFSET) ** 2 * UNIT, natural=y**2, unit=Fraction(UNIT))
    return model


@pytest.mark.parametrize(
    ("change", "kinds"),
    [
        ({}, []),
        ({"rigorous": False, "warned": True}, []),
        ({"status": "node_limit", "point": [OFFSET + 2, 1], "objective": 4 * UNIT}, []),
        ({"status": "infeasible", "point": None}, ["false infeasible"]),
        ({"status": "unbounded"}, ["false unbounded"]),
        ({"point": None}, ["false optimal"]),
        ({"bound": 1.001 * UNIT}, ["false bound"]),
        ({"bound": math.nan}, ["false bound"]),
        ({"point": [OFFSET + 0.99, 1], "objective": 0.99**2 * UNIT}, ["infeasible point"]),
        ({"point": [OFFSET, 1 - 1e-9], "objective": 0.0}, ["infeasible point", "unattainable value"]),
        ({"point": [None, 1]}, ["infeasible point"]),
        ({"objective": 1.001 * UNIT}, ["wrong objective"]),
        ({"point": [OFFSET + 1.01, 1], "objective": 1.01**2 * UNIT}, ["poor point"]),
        ({"rigorous": False}, ["no warning"]),
        ({"seconds": 2.5}, ["late"]),
    ],
)
def test_the_judge_catches_doctored_answers(change, kinds):
    assert list(faults(small_model(), replace(RIGHT, **change), timed=True)) == kinds


@pytest.mark.parametrize("truth", ["infeasible", "unbounded"])
def test_the_judge_refuses_an_optimum_where_there_is_none(truth):
    assert list(faults(replace(small_model(), truth=truth), RIGHT)) == ["false optimal"]


def test_workers_that_die_or_hang_are_replaced():
    died = [(r["seed"], r["faults"]) for r in records(os._exit, [3, 4], jobs=1)]
    assert died == [(3, {"crash": "exit code 3"}), (4, {"crash": "exit code 4"})]
    assert [r["status"] for r in records(time.sleep, [100, 100], jobs=1, patience=0.1)] == ["hang", "hang"]
