"""Check and time the studies on their largest cases: python benchmarks/studies.py"""

import json
import math
import time
from pathlib import Path

import numpy as np

import ggp

CASES = Path(__file__).parents[1] / "tests/studies/stability_cases.json"


def stability() -> None:
    for case in json.loads(CASES.read_text()):
        names = {name: ggp.Variable(name) for name in case["parameters"]}
        ranges = dict(
            zip(names.values(), zip(case["nominal"], case["minus"], case["plus"], strict=True), strict=True)
        )
        found = ggp.stability_margin(
            [eval(text, {}, names) for text in case["coefficients"]], ranges, time_limit=60
        )
        assert found.status == "optimal", found
        assert case["margin"] - 1e-4 <= found.lower_bound <= found.margin <= case["margin"] + 1e-4, found
        name = "Fiat Dedra" if case["name"] == "mf_stability_6" else case["name"]
        print(f"{name:15} {found.lower_bound:.6f} to {found.margin:.6f} in {found.seconds:.2f} s")


def sequential() -> None:
    x1, x2, x3, x4 = (ggp.Variable(f"x{j}", 0, upper) for j, upper in enumerate([3, 6, 1, 3], start=1))
    stages = [
        ((ggp.sin(x1) - 5) ** 2 + 3, (x1 + 5) * (ggp.exp(0.5 * x1) + 1)),
        (2 * ggp.sin(x2**2), (x2 + 2) * (2 * ggp.exp(0.1 * x2) + 3)),
        (4 * x3**3, (2 + 0.1 * ggp.exp(-0.1 * x3)) * (x3 + 7)),
        (4 * ggp.cos(ggp.exp(x4)), (0.5 * x4 + 7) * (ggp.exp(0.2 * x4) + 2)),
    ]
    cost, product = sum(f for f, _ in stages), math.prod(g for _, g in stages)
    study = ggp.sequential_optimum  # loads the module outside the timing
    values = np.linspace(30871, 1266483, 1000)

    start = time.perf_counter()
    curve = study(stages, tolerance=1e-2)
    lower, upper = curve.at(values)
    at_once = time.perf_counter() - start

    # The direct solves get the same tolerance as the envelopes.
    start = time.perf_counter()
    problems = (ggp.Problem(minimize=cost, subject_to=[product == c]) for c in values.tolist())
    results = [ggp.solve(problem, abs_gap=1e-2) for problem in problems]
    one_by_one = time.perf_counter() - start

    assert curve.status == "optimal" and (upper - lower).max() <= 1e-2
    for c, result, low, high in zip(values, results, lower, upper, strict=True):
        # A direct solve may miss the product by its feasibility tolerance, and so undercut the optimum.
        assert result.status == "optimal" and low - 1e-4 <= result.objective and result.bound <= high, (
            c,
            result,
        )
    print(
        f"Sheikh's curve {at_once:.3f} s, 1,000 solves {one_by_one:.1f} s, ratio {one_by_one / at_once:.0f}"
    )
    assert one_by_one >= 10 * at_once

    for c in np.geomspace(30871, 1266483, 200).tolist():
        result = ggp.solve(ggp.Problem(minimize=cost, subject_to=[product == c]), rel_gap=1e-6)
        low, high = curve.at(c)
        assert result.status == "optimal" and low - 1e-4 <= result.objective <= high + 1e-4, (c, result)
    print("200 direct solves to a gap of 1e-6 lie between the envelopes")


if __name__ == "__main__":
    stability()
    sequential()
