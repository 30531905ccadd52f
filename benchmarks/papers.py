"""The papers' tables, with our figures beside the printed ones: python benchmarks/papers.py [TABLE ...]

Work is counted in nodes, which do not depend on the machine. An iteration in the papers splits one box and
bounds both halves, so it amounts to two nodes.
"""

from __future__ import annotations

import argparse
import math
import runpy
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import ggp
from ggp._form.form import Op
from ggp._kernel import curves
from ggp.testing import paper

NODE_LIMIT = 2500
SEPARATIONS = {0.00026: 1e-8, 0.00275: 1e-6, 0.02808: 1e-4, 0.26449: 1e-2, 1.75079: 1}
SEPARATIONS |= {2: 1.51572, 5: 71.2807, 10: 14752.3}
RESCALED = {1.1: 17, 1.5: 18, 2: 19, 5.5: 20, 10: 21, 100: 27, 1000: 58}
# The printed optimum and number of iterations.
TABLE_4 = {
    "mf_heat_exchanger": (7049.24, 1600),
    "mf_reactor": (3.9511, 71),
    "mf_colville": (1.1436, 30),
    "mf_rm10": (-83.254, 50),
    "mf_rm11": (-5.7398, 7),
    "mf_rm12": (-6.0482, 82),
    "mf_rm14": (1.1436, 290),
    "mf_rm17": (0.1406, 2950),
}
LIU = {"lwl_4_1": (-147.6667, 557), "lwl_4_2": (0.5, 16), "lwl_4_3_small_box": (-1.3501, 14)}
LIU |= {"lwl_4_4": (1.1935, 15)}


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = (f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def solve(problem: str | ggp.Problem, **options: Any) -> ggp.Result:
    model = paper(problem).core() if isinstance(problem, str) else problem
    return ggp.solve(model, node_limit=NODE_LIMIT, **options)


def nodes(result: ggp.Result) -> str:
    if result.status == "optimal":
        return str(result.nodes)
    return f"> {NODE_LIMIT}" if result.status == "node_limit" else str(result.status)


def separation(width: float) -> float:
    """How far the chord that the solver uses for exp on [0, width] lies above it."""
    slope, intercept = curves.support(Op.EXP, 0.0, -1.0, 0.0, width, 0.0)
    return -slope * math.log(-slope) - intercept + slope


def table_1() -> None:
    rows = ((width, printed, separation(width)) for width, printed in SEPARATIONS.items())
    show("Maranas and Floudas, table 1: greatest separation", ["width", "printed", "ours"], rows)


def rescaled(upper: float) -> ggp.Problem:
    """The motivating example over [1, upper]. Its squares are multiplied out, as in the paper."""
    t, s, scale = ggp.Variable("t", 1, upper), ggp.Variable("s", 1, upper), 4.5 / (upper - 1)
    shift = 1 - scale
    x, y = shift + scale * t, shift + scale * s
    squares = 2 * shift**2 + 2 * shift * scale * (t + s) + scale**2 * (t**2 + s**2)
    rows = [x / 4 + y / 2 - squares / 16 <= 1, squares / 14 + 1 <= 3 * (x + y) / 7]
    return ggp.Problem(minimize=x, subject_to=rows)


def table_2() -> None:
    options = {"relaxation": "convex", "branching": "longest", "accelerations": []}
    rows = ((upper, printed, nodes(solve(rescaled(upper), **options))) for upper, printed in RESCALED.items())
    show("Maranas and Floudas, table 2: rescaling to [1, U]", ["U", "printed iterations", "nodes"], rows)


def table_4() -> None:
    def row(name: str) -> list[object]:
        result, (optimum, iterations) = solve(name, relaxation="convex"), TABLE_4[name]
        return [name, optimum, result.objective, iterations, nodes(result), nodes(solve(name))]

    header = ["problem", "printed optimum", "ours", "printed iterations", "nodes, convex", "nodes, auto"]
    show("Maranas and Floudas, table 4", header, map(row, TABLE_4))


def accelerations() -> None:
    each = ["rescaling", "multipliers", "bounds", "monotonicity"]
    settings: list[dict[str, Any]] = [{"accelerations": a} for a in ([], *([one] for one in each), each)]
    settings.append({"branching": "longest"})
    names = ["mf_alkylation", "mf_heat_exchanger", "mf_reactor", "mf_rm12", "mf_rm14", "mf_rm17"]
    rows = ([name, *(nodes(solve(name, relaxation="convex", **s)) for s in settings)] for name in names)
    header = ["problem", "none", *each, "all", "all, longest"]
    show("Maranas and Floudas: nodes with each acceleration alone", header, rows)


def liu() -> None:
    def row(name: str) -> list[object]:
        options = {"relaxation": "linear", "branching": "longest"}
        result, unpruned = solve(name, **options), solve(name, accelerations=[], **options)
        return [name, LIU[name][0], result.objective, LIU[name][1], nodes(result), nodes(unpruned)]

    header = ["problem", "printed optimum", "ours", "printed iterations", "nodes", "without pruning"]
    show("Liu, Wang and Liu", header, map(row, LIU))


def alphabb() -> None:
    settings = [{}, *({"relaxation": "alphabb", "alpha": alpha} for alpha in ("gerschgorin", "sdp"))]
    names = [f"sheikh_c{c}0000" for c in (5, 15, 40, 80, 120)] + ["mf_stability_2", "mf_rm11"]
    rows = ([name, *(nodes(solve(name, **s)) for s in settings)] for name in names)
    show("αBB: nodes", ["problem", "auto", "gerschgorin", "sdp"], rows)


def yan() -> None:
    print()
    runpy.run_path(str(Path(__file__).with_name("yan.py")))["print_table"]()


TABLES = {table.__name__: table for table in (table_1, table_2, table_4, accelerations, liu, alphabb, yan)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; all by default")
    chosen = parser.parse_args().tables or list(TABLES)
    if unknown := [name for name in chosen if name not in TABLES]:
        parser.error(f"no table is named {unknown[0]!r}: choose from {', '.join(TABLES)}")
    for name in chosen:
        TABLES[name]()
