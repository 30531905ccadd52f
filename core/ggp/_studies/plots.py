"""The studies' figures."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ggp._model.display import printable
from ggp._model.errors import ModelError

if TYPE_CHECKING:
    from ggp._intervals.arithmetic import Interval
    from ggp._studies.roots.solutions import Solutions
    from ggp._studies.sequential.curve import OptimumCurve
    from ggp._studies.stability.family import Family
    from ggp._studies.stability.margin import StabilityMargin

BLUE, ORANGE, GREY = "#1f6fb4", "#d9541e", "#777777"


def plot_margin(found: StabilityMargin, family: Family) -> Any:
    figure = _figure(9.5, 4.5)
    whole, near = figure.subplots(1, 2)
    directions = np.clip(np.random.default_rng(0).uniform(-1.3, 1.3, (1500, len(family.nominal))), -1, 1)
    scale = found.lower_bound if found.parameters else min(found.lower_bound, 1.0)
    cloud, nominal = _roots(family, family.along(directions, scale)), _roots(family, family.nominal[None])
    critical = (
        _roots(family, np.array([list(found.parameters.values())])) if found.parameters else nominal[:0]
    )
    for axes in (whole, near):
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.plot(
            cloud.real,
            cloud.imag,
            ".",
            color=BLUE,
            markersize=2,
            alpha=0.3,
            label=f"sampled within scale {scale:.4g}",
        )
        axes.plot(nominal.real, nominal.imag, "x", color="black", label="nominal")
        if len(critical):
            axes.plot(critical.real, critical.imag, "o", color=ORANGE, fillstyle="none", label="critical")
        axes.set_xlabel("real part")
        axes.ticklabel_format(scilimits=(-3, 4))
    # Roots run off to infinity as a leading coefficient fades, so the nominal ones set the view.
    crossing = found.frequency if found.frequency and math.isfinite(found.frequency) else 0.0
    far = 2 * max(np.abs(nominal).max(), crossing) or 1.0
    close = 1.5 * (crossing or np.abs(nominal).min()) or far
    whole.set(
        xlim=(-far, max(0.15 * far, 1.2 * nominal.real.max())),
        ylim=(-far, far),
        ylabel="imaginary part",
        title="roots",
    )
    near.set(xlim=(-0.5 * close, 0.1 * close), ylim=(-close, close), title="near the imaginary axis")
    figure.legend(*whole.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    title = f"Stability margin at least {found.lower_bound:.6g}"
    if found.status == "optimal":
        title = f"Stability margin {found.margin:.6g}, at frequency {found.frequency:.4g}"
    elif found.parameters:
        title = f"Stability margin from {found.lower_bound:.6g} to {found.margin:.6g} ({found.status})"
    figure.suptitle(title)
    return figure


def plot_solutions(found: Solutions, box: Interval, x: Any, y: Any) -> Any:
    figure = _figure(6, 5.2 if len(found.variables) > 1 else 2.2)
    from matplotlib.collections import PolyCollection

    axes = figure.subplots()
    first = 0 if x is None else _column(found, x)
    second = (
        next((j for j in range(len(found.variables)) if j != first), None) if y is None else _column(found, y)
    )
    for verified, style in (
        (True, {"marker": "o", "color": BLUE}),
        (False, {"marker": "s", "color": ORANGE}),
    ):
        chosen = [solution.parts for solution in found if solution.verified == verified]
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
        name(printable(found.variables[column].name), parse_math=False)
        limit(lower - margin, upper + margin)
    axes.set_title(
        ("All solutions" if found else "No solution")
        if found.complete
        else f"Stopped at the {found.status.replace('_', ' ')}"
    )
    if found:
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def plot_curve(curve: OptimumCurve) -> Any:
    figure = _figure(8.5, 6.5)
    top, bottom = figure.subplots(2, 1, sharex=True)
    jumps = np.array(curve.jumps())
    c = np.geomspace(*curve.range, 1500)
    lower, upper = curve.at(c)
    top.fill_between(c, lower, upper, color=BLUE, alpha=0.25, linewidth=0)
    top.plot(c, upper, color=ORANGE, linewidth=1, label="upper envelope")
    top.plot(c, lower, color=BLUE, linewidth=1, label="lower envelope")
    top.set(ylabel="least total cost", title=f"Optimum for every C, to within {curve.gap:.2g}")
    top.legend(frameon=False)
    breaks, lines = np.searchsorted(c, jumps), []
    for variable, x in curve.x(c).items():
        low, high = variable.interval
        share = (x - low) / (high - low or 1.0)
        lines += bottom.plot(np.insert(c, breaks, np.nan), np.insert(share, breaks, np.nan), linewidth=1.4)
    for jump in jumps if len(jumps) <= 30 else ():  # more would hide the curves
        bottom.axvline(jump, color=GREY, linewidth=0.5, linestyle=":", zorder=0)
    bottom.set(xlabel="C", ylabel="optimal x, as a share of its range")
    if curve.range[0] > 0 and curve.range[1] > 10 * curve.range[0]:
        bottom.set_xscale("log")
    legend = bottom.legend(
        lines,
        [printable(v.name) for v in curve.variables],
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def _figure(width: float, height: float) -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plots need matplotlib: pip install 'ggp[plot]'") from error
    return pyplot.figure(figsize=(width, height), layout="constrained")


def _roots(family: Family, points: Any) -> Any:
    with np.errstate(all="ignore"):
        rows = family.values(points).T
    return np.concatenate([np.zeros(0, complex), *(np.roots(row) for row in rows if np.isfinite(row).all())])


def _column(found: Solutions, wanted: Any) -> int:
    for j, variable in enumerate(found.variables):
        if variable is wanted or (isinstance(wanted, str) and variable.name == wanted):
            return j
    raise ModelError(f"cannot plot {wanted!r}: choose from {[v.name for v in found.variables]}")
