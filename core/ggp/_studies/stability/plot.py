"""The roots of a family of polynomials, across a box of its parameters."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ggp._studies.figure import BLUE, GREY, ORANGE, new_figure
from ggp._studies.stability.family import Family


def plot_margin(
    family: Family, scale: float, parameters: list[float], frequency: float | None, title: str
) -> Any:
    """Samples the box of this `scale`. `parameters` are the critical ones, if any were"""
    figure = new_figure(9.5, 4.5)
    whole, near = figure.subplots(1, 2)
    directions = np.clip(np.random.default_rng(0).uniform(-1.3, 1.3, (1500, len(family.nominal))), -1, 1)
    cloud, nominal = _roots(family, family.along(directions, scale)), _roots(family, family.nominal[None])
    critical = _roots(family, np.array([parameters])) if parameters else nominal[:0]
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
    crossing = frequency if frequency and math.isfinite(frequency) else 0.0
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
    figure.suptitle(title)
    return figure


def _roots(family: Family, points: Any) -> Any:
    with np.errstate(all="ignore"):
        rows = family.values(points).T
    return np.concatenate([np.zeros(0, complex), *(np.roots(row) for row in rows if np.isfinite(row).all())])
