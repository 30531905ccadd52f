"""The DAG as a picture: variables at the bottom, rows at the top."""

from __future__ import annotations

import statistics
from collections import defaultdict
from typing import Any

import networkx as nx

import ggp

MAX_NODES = 400
COLORS = {
    "variable": "#ffffff",
    "linear": "#e0e0e0",
    "monomial": "#a6d8f0",
    "posynomial": "#a8dfb8",
    "signomial": "#f9d98a",
    "algebraic": "#f5b899",
    "general": "#d9bdf0",
}
NONCONVEX = "#c1121f"


def draw(graph: nx.DiGraph, rows: list[tuple[str, int]], path: Any, ax: Any) -> Any:
    if len(graph) + len(rows) > MAX_NODES:
        raise ggp.ModelError(
            f"a drawing holds {MAX_NODES} nodes and rows, and this model has {len(graph) + len(rows)}: "
            "analyze one block, or use the networkx graph at .graph"
        )
    try:
        from matplotlib import pyplot
        from matplotlib.patches import Patch
    except ImportError as error:
        raise ImportError("drawing needs matplotlib: pip install 'ggp[plot]'") from error

    picture = graph.copy()
    for i, (name, root) in enumerate(rows):
        picture.add_node(~i, op="row", data=name)
        picture.add_edge(root, ~i)
    layers = _layers(picture)
    places = _places(picture, layers)
    if ax is None:
        size = max(7.0, 0.75 * max(map(len, layers), default=0)), 1.2 + min(0.85 * len(layers), 40)
        ax = pyplot.subplots(figsize=size, layout="constrained")[1]

    for tail, head in picture.edges:
        ax.plot(*zip(places[tail], places[head], strict=True), color="#a0a0a0", linewidth=0.7, zorder=1)
    used = set()
    for node, attributes in picture.nodes(data=True):
        op, marked = attributes["op"], attributes.get("nonconvex")
        kind = op if op in ("variable", "row") else attributes["kind"]
        used.add(kind)
        box = {
            "boxstyle": "square,pad=0.3" if op == "row" else "round,pad=0.35",
            "facecolor": COLORS.get(kind, "#33415c"),
            "edgecolor": NONCONVEX if marked else "#555555",
            "linewidth": 2.0 if marked else 0.6,
        }
        ink, label = "white" if op == "row" else "black", _label(op, attributes)
        ax.text(*places[node], label, color=ink, bbox=box, ha="center", va="center", size=9, parse_math=False)

    keys = [Patch(fc=color, ec="#555555", label=kind) for kind, color in COLORS.items() if kind in used]
    if any(marked for _, marked in graph.nodes(data="nonconvex")):
        keys.append(Patch(fc="white", ec=NONCONVEX, linewidth=2.0, label="nonconvex term"))
    ax.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, frameon=False, fontsize=9)
    ax.set(xlim=(0, 1), ylim=(-0.4, len(layers) - 0.6))
    ax.set_axis_off()
    if path is not None:
        ax.figure.savefig(path, dpi=120)
    return ax.figure


def _layers(picture: nx.DiGraph) -> list[list[int]]:
    layers = [[node for node in layer if node >= 0] for layer in nx.topological_generations(picture)]
    return [layer for layer in [*layers, [node for node in picture if node < 0]] if layer]


def _places(picture: nx.DiGraph, layers: list[list[int]]) -> dict[int, tuple[float, float]]:
    """Sweep up and down, ordering each layer by where its neighbours are, to undo most crossings."""
    across: dict[int, float] = defaultdict(float)
    for layer in layers:
        across.update({node: (i + 0.5) / len(layer) for i, node in enumerate(layer)})
    for sweep in range(7):
        neighbours = picture.succ if sweep % 2 else picture.pred
        for layer in reversed(layers) if sweep % 2 else layers:
            layer.sort(key=lambda node: statistics.fmean(across[n] for n in neighbours[node] or [node]))
            across.update({node: (i + 0.5) / len(layer) for i, node in enumerate(layer)})
    return {node: (across[node], height) for height, layer in enumerate(layers) for node in layer}


def _label(op: str, attributes: dict[str, Any]) -> str:
    data = attributes["data"]
    if op in ("row", "variable"):
        name = data if op == "row" else data.name
        return name if len(name) <= 14 else f"{name[:5]}…{name[-8:]}"
    if op == "sum":
        coefficients, constant = data
        if not coefficients:
            return f"{constant:.3g}"
        return f"×{coefficients[0]:.3g}" if len(coefficients) == 1 and not constant else "Σ"
    return f"^{data:.3g}" if op == "power" else "×" if op == "product" else op
