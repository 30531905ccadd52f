"""The optimum and its variables against C."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ggp._intervals.arithmetic import Array
from ggp._model.display import printable
from ggp._model.expression import Variable
from ggp._studies.figure import BLUE, GREY, ORANGE, new_figure


def plot_curve(
    c: Array, lower: Any, upper: Any, optimal: Mapping[Variable, Any], jumps: list[float], gap: float
) -> Any:
    """The envelopes and the optimal values are sampled at `c`."""
    figure = new_figure(8.5, 6.5)
    top, bottom = figure.subplots(2, 1, sharex=True)
    top.fill_between(c, lower, upper, color=BLUE, alpha=0.25, linewidth=0)
    top.plot(c, upper, color=ORANGE, linewidth=1, label="upper envelope")
    top.plot(c, lower, color=BLUE, linewidth=1, label="lower envelope")
    top.set(ylabel="least total cost", title=f"Optimum for every C, to within {gap:.2g}")
    top.legend(frameon=False)
    breaks, lines = np.searchsorted(c, jumps), []
    for variable, x in optimal.items():
        low, high = variable.interval
        share = (x - low) / (high - low or 1.0)
        lines += bottom.plot(np.insert(c, breaks, np.nan), np.insert(share, breaks, np.nan), linewidth=1.4)
    for jump in jumps if len(jumps) <= 30 else ():  # more would hide the curves
        bottom.axvline(jump, color=GREY, linewidth=0.5, linestyle=":", zorder=0)
    bottom.set(xlabel="C", ylabel="optimal x, as a share of its range")
    if c[0] > 0 and c[-1] > 10 * c[0]:
        bottom.set_xscale("log")
    legend = bottom.legend(
        lines,
        [printable(v.name) for v in optimal],
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure
