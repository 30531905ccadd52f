"""The boxes that hold the solutions, over two variables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ggp._intervals.arithmetic import Array, Interval
from ggp._model.display import printable
from ggp._model.errors import ModelError
from ggp._model.expression import Variable
from ggp._studies.figure import BLUE, ORANGE, new_figure


def plot_solutions(
    variables: Sequence[Variable], found: list[tuple[Array, bool]], box: Interval, x: Any, y: Any, title: str
) -> Any:
    """`found` holds each solution's parts, and whether it is verified."""
    figure = new_figure(6, 5.2 if len(variables) > 1 else 2.2)
    from matplotlib.collections import PolyCollection

    axes = figure.subplots()
    first = 0 if x is None else _column(variables, x)
    others = (j for j in range(len(variables)) if j != first)
    second = next(others, None) if y is None else _column(variables, y)
    for verified, style in (
        (True, {"marker": "o", "color": BLUE}),
        (False, {"marker": "s", "color": ORANGE}),
    ):
        chosen = [parts for parts, is_verified in found if is_verified == verified]
        if not chosen:
            continue
        parts = np.concatenate(chosen)
        across, up = parts[:, first], np.zeros((len(parts), 2)) if second is None else parts[:, second]
        corners = np.stack([across[:, [0, 1, 1, 0]], up[:, [0, 0, 1, 1]]], axis=2)
        axes.add_collection(
            PolyCollection(list(corners), color=style["color"], linewidth=1.2, rasterized=True)
        )
        marks = np.cumsum([0, *map(len, chosen[:-1])])
        label = f"{len(chosen)} {'verified' if verified else 'unverified'}"
        axes.plot(across[marks].mean(axis=1), up[marks].mean(axis=1), linestyle="", label=label, **style)
    for column, name, limit in (
        (first, axes.set_xlabel, axes.set_xlim),
        (second, axes.set_ylabel, axes.set_ylim),
    ):
        if column is None:
            axes.set_yticks([])
            continue
        lower, upper = box.lo[column], box.hi[column]
        margin = 0.03 * abs(upper - lower) or 1.0
        name(printable(variables[column].name), parse_math=False)
        limit(lower - margin, upper + margin)
    axes.set_title(title)
    if found:
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def _column(variables: Sequence[Variable], wanted: Any) -> int:
    for j, variable in enumerate(variables):
        if variable is wanted or (isinstance(wanted, str) and variable.name == wanted):
            return j
    raise ModelError(f"cannot plot {wanted!r}: choose from {[v.name for v in variables]}")
