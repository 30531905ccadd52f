"""The DAG as a picture: variables at the bottom, rows at the top."""

from __future__ import annotations

import statistics
from typing import Any

import networkx as nx

import ggp
from ggp.plugin import printable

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
        from matplotlib.collections import LineCollection
        from matplotlib.patches import Patch
    except ImportError as error:
        raise ImportError("drawing needs matplotlib: pip install matplotlib") from error

    picture = graph.copy()
    for i, (name, root) in enumerate(rows):
        picture.add_node(~i, op="row", data=name)
        picture.add_edge(root, ~i)
    layers = _layers(picture)
    routes = _routes(picture, layers)
    places = _places(routes, layers)
    if ax is None:
        size = (
            min(max(7.0, 0.75 * max(map(_breadth, layers), default=0)), 120),
            1.2 + min(0.85 * len(layers), 40),
        )
        ax = pyplot.subplots(figsize=size, layout="constrained")[1]

    lines = [(places[tail], places[head]) for tail, head in routes.edges]
    ax.add_collection(LineCollection(lines, colors="#909090", linewidths=0.7, zorder=1))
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


def _layers(picture: nx.DiGraph) -> list[list[Any]]:
    layers = [[node for node in layer if node >= 0] for layer in nx.topological_generations(picture)]
    return [layer for layer in [*layers, [node for node in picture if node < 0]] if layer]


def _routes(picture: nx.DiGraph, layers: list[list[Any]]) -> nx.DiGraph:
    """Add waypoints (node, height) to `layers`, so that no edge runs behind a node it does not touch."""
    heights = {node: height for height, layer in enumerate(layers) for node in layer}
    routes = nx.empty_graph(picture, nx.DiGraph)
    for tail, head in picture.edges:
        waypoints = [(tail, height) for height in range(heights[tail] + 1, heights[head])]
        for waypoint in waypoints:
            if waypoint not in routes:
                layers[waypoint[1]].append(waypoint)
        nx.add_path(routes, [tail, *waypoints, head])
    return routes


def _breadth(layer: list[Any]) -> float:
    return sum(0.3 if isinstance(node, tuple) else 1.0 for node in layer)


def _places(routes: nx.DiGraph, layers: list[list[Any]]) -> dict[Any, tuple[float, float]]:
    """Sweep up and down, ordering each layer by where its neighbours are, to undo most crossings."""
    across: dict[Any, float] = {}

    def spread(layer: list[Any]) -> None:
        left, total = 0.0, _breadth(layer)
        for node in layer:
            across[node] = (left + _breadth([node]) / 2) / total
            left += _breadth([node])

    for layer in layers:
        spread(layer)
    for sweep in range(7):
        neighbours = routes.succ if sweep % 2 else routes.pred
        for layer in reversed(layers) if sweep % 2 else layers:
            layer.sort(key=lambda node: statistics.fmean(across[n] for n in neighbours[node] or [node]))
            spread(layer)
    return {node: (across[node], height) for height, layer in enumerate(layers) for node in layer}


def _label(op: str, attributes: dict[str, Any]) -> str:
    data = attributes["data"]
    if op in ("row", "variable"):
        name = printable(data if op == "row" else data.name)
        return name if len(name) <= 14 else f"{name[:5]}…{name[-8:]}"
    if op == "sum":
        coefficients, constant = data
        if not coefficients:
            return f"{constant:.3g}"
        return f"×{coefficients[0]:.3g}" if len(coefficients) == 1 and not constant else "Σ"
    return f"^{data:.3g}" if op == "power" else "×" if op == "product" else op
