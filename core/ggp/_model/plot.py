"""The bound and the incumbent over time."""

from __future__ import annotations

from typing import Any


def plot_history(curves: dict[str, list[tuple[float, float]]], title: str, ax: Any) -> Any:
    """`curves` holds the incumbent's (seconds, value) pairs and then the bound's, each under its label."""
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("Result.plot needs matplotlib: pip install matplotlib") from error
        ax = pyplot.subplots(layout="constrained")[1]
    for (label, points), color, style in zip(curves.items(), ("C0", "C1"), ("-", "--"), strict=True):
        if points:
            look = {"color": color, "linestyle": style, "marker": "o", "markevery": [0, -1]}
            ax.step(*zip(*points, strict=True), where="post", label=label, **look)
    if any(curves.values()):
        ax.legend()
    ax.set(xlabel="seconds", ylabel="objective", title=title)
    ax.set_xlim(left=0.0)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.grid(alpha=0.3)
    return ax.figure
