import itertools
import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import ggp
from ggp._intervals.arithmetic import Interval
from ggp._studies.stability.exclusion import Pair

CASES = json.loads(Path(__file__).with_name("stability_cases.json").read_text())
q, r = ggp.Variable("q"), ggp.Variable("r")


def paper_case(case, **options):
    names = {name: ggp.Variable(name) for name in case["parameters"]}
    ranges = zip(case["nominal"], case["minus"], case["plus"], strict=True)
    coefficients = [eval(text, {}, names) for text in case["coefficients"]]
    return ggp.stability_margin(coefficients, dict(zip(names.values(), ranges, strict=True)), **options)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_papers_cases(case):
    found = paper_case(case)
    assert found.status == "optimal"
    assert found.lower_bound <= case["margin_bounds"][1] and found.margin >= case["margin_bounds"][0]
    assert found.margin - found.lower_bound < 1e-4
    assert found.frequency == pytest.approx(case["critical_frequency"], abs=1e-4)
    assert found.robustly_stable == (case["margin"] > 1)


@pytest.mark.parametrize("seed", range(12))
def test_random_cases_agree_with_roots_on_a_grid(seed):
    rng = np.random.default_rng(seed)
    nominal = np.poly(-rng.uniform(0.3, 3, rng.integers(2, 7)))
    weights = rng.normal(0, 0.3, (len(nominal), 5)) * (rng.random((len(nominal), 5)) < 0.6)

    def coefficients(a, b):
        terms = (a, b, a * b, a * a, b * b * a)
        rows = zip(nominal.tolist(), weights.tolist(), strict=True)
        return [c * (1 + sum(w * t for w, t in zip(row, terms, strict=True))) for c, row in rows]

    def stable(a, b):
        values = coefficients(a, b)
        return values[0] > 0 and np.roots(values).real.max() < 0

    def grid(k):
        return itertools.product(k * np.linspace(-1, 0.5, 21), k * np.linspace(-1, 2, 21))

    found = ggp.stability_margin(coefficients(q, r), {q: (0, 1, 0.5), r: (0, 1, 2)})
    assert found.status == "optimal"
    assert all(stable(*point) for k in (0.5, 1) for point in grid(k * found.lower_bound))
    assert not all(stable(*point) for point in grid(1.01 * found.margin))


@pytest.mark.parametrize(
    ("coefficients", "ranges", "margin", "frequency"),
    [
        ([1, 2, q], {q: (1, 0.5, 0.5)}, 2, 0),
        ([q, 2, 1], {q: (1, 4, 0)}, 0.25, math.inf),
        ([q**2, 2, 1], {q: (1, 0.3, 0.3)}, 1 / 0.3, math.inf),
        ([1, (q - 2) ** 2, 1], {q: (1, 3, 3)}, 1 / 3, 1),
        ([1, q, 1e16], {q: (1, 0.5, 0.5)}, 2, 1e8),
        ([1, q, 1e-16], {q: (1, 0.5, 0.5)}, 2, 1e-8),
        ([0, -1, -q, -4], {q: (1, 0.01, 0), r: (1, 0, 0)}, 100, 2),
        ([1, 1 / q, 1 / q, 1], {q: (0.5, 0.1, 0.25)}, 2, 1),
        ([1, 2 - ggp.exp(q) * ggp.cos(r), 1], {q: (0, 1, 1), r: (0.1, 1, 1)}, math.log(2), 1),
        ([1, 3 / q, 2 / q], {q: (1, 0.3, 0.3)}, 1 / 0.3, math.inf),
        ([1e-200, q, 1e200], {q: (1, 0.5, 0.5)}, 2, 1e200),
        # An island of instability that no ray to a corner meets.
        ([1, (q - 0.7) ** 2 + (r - 0.21) ** 2 - 1e-6, 1], {q: (0, 1, 1), r: (0, 1, 1)}, 0.699, 1),
    ],
)
def test_margins_known_in_closed_form(coefficients, ranges, margin, frequency):
    found = ggp.stability_margin(coefficients, ranges, node_limit=50_000)
    assert found.status == "optimal"
    assert found.lower_bound <= margin <= found.margin * (1 + 1e-12)
    assert found.frequency == pytest.approx(frequency, rel=1e-4, abs=0)


def test_a_margin_of_one_is_not_robust_and_a_hair_more_is():
    assert ggp.stability_margin([1, q], {q: (1, 1, 1)}).robustly_stable is False
    assert ggp.stability_margin([1, q], {q: (1 + 1e-7, 1, 1)}).robustly_stable is True


def test_plant_and_controller():
    found = ggp.closed_loop_margin(([q], [1, 3, 3, 1]), ([2], [1]), {q: (2, 1, 1)})
    assert found.margin == pytest.approx(2) and found.frequency == pytest.approx(math.sqrt(3))
    hidden = ggp.closed_loop_margin(([q], [1, -1]), ([1, -1], [1, 2]), {q: (2, 1, 1)})
    assert (hidden.status, hidden.margin, hidden.robustly_stable) == ("nominally_unstable", 0, False)


@pytest.mark.parametrize(
    ("plant", "message"),
    [(([-1, 0, q], [1, 2, 1]), "ill-posed"), (([-q, 1], [q, 1]), "ill-posed"), (([1, q], [0]), "is zero")],
)
def test_a_loop_without_a_proper_response_is_refused(plant, message):
    with pytest.raises(ggp.ModelError, match=message):
        ggp.closed_loop_margin(plant, ([1], [1]), {q: (1, 0.5, 0.5)})


def test_leading_zeros_do_not_make_a_loop_ill_posed():
    found = ggp.closed_loop_margin(([0, 0, q], [0, 1, 1]), ([1], [0, 1]), {q: (1, 1, 1)})
    assert found.margin == pytest.approx(2)


def test_the_time_limit_stops_a_long_expansion():
    many = [ggp.Variable(f"q{i}") for i in range(17)]
    damping = math.prod(1 + p for p in many)
    found = ggp.stability_margin([1, damping, 1], dict.fromkeys(many, (1, 1, 1)), time_limit=0)
    assert (found.status, found.lower_bound, found.margin) == ("time_limit", 0, math.inf)
    assert "multiplied out" in found.reason


def test_a_system_that_never_turns_unstable():
    found = ggp.stability_margin([1, 1 + q**2, 1], {q: (1, 1, 1)})
    assert (found.status, found.lower_bound, found.margin) == ("max_margin", 1000, math.inf)
    assert found.robustly_stable and found.frequency is None


@pytest.mark.parametrize("damping", [1 + ggp.sqrt(q), 1 + q**-2, (3 * q - 1e-3) ** 2])
def test_no_claim_is_made_past_a_point_that_cannot_be_decided(damping):
    found = ggp.stability_margin([1, damping, 1], {q: (1, 2, 2)}, node_limit=500_000)
    assert found.status == "unproven" and "near q=" in found.reason
    assert 0.499 < found.lower_bound <= 0.5 and found.robustly_stable is None


@pytest.mark.parametrize("limit", [{"node_limit": 20}, {"time_limit": 0}])
def test_a_limit_leaves_true_bounds(limit):
    found = paper_case(CASES[4], **limit)
    assert found.status in limit and "undecided" in found.reason
    assert found.lower_bound <= CASES[4]["margin"] <= found.margin + 1e-9


@pytest.mark.parametrize("seed", range(10))
def test_a_box_with_a_planted_zero_is_never_excluded(seed):
    rng = np.random.default_rng(seed)
    point = rng.normal(0, 3, 3)
    parts = []
    for _ in range(2):
        terms = {m: Fraction(rng.normal()) for m in [(0,), (1,), (0, 0, 1), (1, 1, 1), (0, 1)]}
        value = sum(c * math.prod(Fraction(point[k]) for k in m) for m, c in terms.items())
        parts.append([{**terms, (): -value - Fraction(point[2])}, {(): Fraction(1)}])
    below, above = rng.choice([0, 1e-15, 1e-6, 1], (2, 200, 3))
    pair = Pair(*parts, 2)
    assert not pair.examine(Interval(point - below, point + above))[0].any()
    assert pair.examine(Interval(point + 0.01, point + 0.01001)[None])[0].all()


@pytest.mark.parametrize(
    ("coefficients", "ranges", "message"),
    [
        ([1, q, r], {q: (1, 1, 1)}, "'r' has no range"),
        ([1, q], {q: (1, -1, 1)}, "distances"),
        ([1, q], {q: (1, 1)}, "three finite numbers"),
        ([1, q], {"q": (1, 1, 1)}, "ggp.Variable"),
        ([1, q], {}, "at least one"),
        ([q], {q: (1, 1, 1)}, "no power of s"),
        ([q, 1], {q: (0, 1, 1)}, "leading coefficient"),
        ([1, ggp.log(q)], {q: (-1, 1, 1)}, "undefined"),
        ([1, math.nan * q], {q: (1, 1, 1)}, "NaN"),
        ([1, (q**30) ** 30], {q: (1, 1, 1)}, "degree"),
        (q, {q: (1, 1, 1)}, "must be a list"),
        ({2: 1, 1: q, 0: 1}, {q: (1, 1, 1)}, "must be a list"),
        ({1, q}, {q: (1, 1, 1)}, "must be a list"),
        ([1, q], {q: np.array(1.0)}, "three finite numbers"),
    ],
)
def test_bad_input(coefficients, ranges, message):
    with pytest.raises(ggp.ModelError, match=message):
        ggp.stability_margin(coefficients, ranges)


def test_too_many_parameters_are_refused():
    many = [ggp.Variable(f"q{i}") for i in range(30)]
    with pytest.raises(ggp.ModelError, match="limit"):
        ggp.stability_margin([1, sum(many)], dict.fromkeys(many, (1, 1, 1)))
