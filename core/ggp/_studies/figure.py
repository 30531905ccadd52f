"""What the studies' figures share."""

from __future__ import annotations

from typing import Any

BLUE, ORANGE, GREY = "#1f6fb4", "#d9541e", "#777777"


def new_figure(width: float, height: float) -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plots need matplotlib: pip install matplotlib") from error
    return pyplot.figure(figsize=(width, height), layout="constrained")
