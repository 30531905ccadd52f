"""The bound and the incumbent over time."""

from __future__ import annotations

import math
from typing import Any

from ggp._model.result import Progress, Result


def plot_history(result: Result, ax: Any) -> Any:
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("Result.plot needs matplotlib: pip install 'ggp[plot]'") from error
        ax = pyplot.subplots(layout="constrained")[1]
    history = [*result.history, Progress(result.seconds, result.nodes, result.objective, result.bound)]
    side = "lower bound" if result.problem.sign > 0 else "upper bound"
    curves = {
        "incumbent": [(p.seconds, p.objective) for p in history if p.objective is not None],
        side: [(p.seconds, p.bound) for p in history if math.isfinite(p.bound)],
    }
    for (label, points), color, style in zip(curves.items(), ("C0", "C1"), ("-", "--"), strict=True):
        if points:
            look = {"color": color, "linestyle": style, "marker": "o", "markevery": [0, -1]}
            ax.step(*zip(*points, strict=True), where="post", label=label, **look)
    if any(curves.values()):
        ax.legend()
    gap = f", gap {result.gap:.2g}" if math.isfinite(result.gap) else ""
    nodes = f"{result.nodes} node{'' if result.nodes == 1 else 's'}"
    ax.set(xlabel="seconds", ylabel="objective", title=f"{result.status} after {nodes}{gap}")
    ax.set_xlim(left=0.0)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.grid(alpha=0.3)
    return ax.figure
