"""A report on a model's structure, made without solving it."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import networkx as nx

from ggp.plugin import implied_ranges, printable, weighted_sum
from pyomo_ggp import _structure
from pyomo_ggp._convexity import Convexity
from pyomo_ggp._translation import Translation

SHOWN = 20  # rows in the printed table, and names in each of its lists


class Row(NamedTuple):
    """An objective or constraint, its class, the text of its nonconvex terms, and its node in the DAG."""

    component: Any
    kind: str
    nonconvex_terms: tuple[str, ...]
    node: int


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What `analyze` found. `space` is "x" or "log x", whichever leaves fewer variables to branch on."""

    rows: tuple[Row, ...]
    space: str
    branch_variables: tuple[Any, ...]
    lacking_bounds: tuple[Any, ...]
    graph: nx.DiGraph

    def __getitem__(self, component: Any) -> Row:
        """The row of an objective or constraint."""
        for row in self.rows:
            if row.component is component:
                return row
        raise KeyError(f"{component} is not an active objective or constraint with free variables")

    def draw(self, path: Any = None, *, ax: Any = None) -> Any:
        """Draw the DAG with matplotlib, save it if `path` is given, and return the figure."""
        from pyomo_ggp._drawing import draw

        return draw(self.graph, [(row.component.name, row.node) for row in self.rows], path, ax)

    def __repr__(self) -> str:
        rows = self.rows
        if len(rows) > SHOWN:
            rows = tuple(sorted(rows, key=lambda row: not row.nonconvex_terms)[:SHOWN])
        table = [("Row", "Class", f"Nonconvex terms (in {self.space})")]
        table += [
            (printable(row.component.name), row.kind, _cut(", ".join(row.nonconvex_terms))) for row in rows
        ]
        width = max(len(name) for name, _, _ in table)
        lines = [f"{name:<{width}}  {kind:<10}  {terms}".rstrip() for name, kind, terms in table]
        if len(rows) < len(self.rows):
            counts = ", ".join(f"{n} {kind}" for kind, n in Counter(row.kind for row in self.rows).items())
            lines.append(f"... and {len(self.rows) - len(rows)} more rows. In all: {counts}")
        shared = _structure.shared(self.graph, [row.node for row in self.rows])
        lines += [
            "",
            f"Branch on: {_names(self.branch_variables)}",
            f"Lacking bounds: {_names(self.lacking_bounds)}",
            f"DAG: {len(self.graph)} nodes, {len(shared)} shared",
        ]
        return "\n".join(map(printable, lines))


def analyze(model: Any) -> Analysis:
    """The class of each row of `model`, its nonconvex terms, and the variables that these depend on."""
    translation = Translation(model)
    graph, problem = translation.graph.copy(), translation.problem
    components = [translation.objective, *(row for row, _ in translation.constraints)]
    leaves = [node for node, op in graph.nodes(data="op") if op == "variable"]
    variables = dict(zip(leaves, translation.variables, strict=True))
    ranges = implied_ranges(problem)
    nonnegative = {leaf for leaf, (_, variable) in variables.items() if ranges[variable][0] >= 0}

    views = []
    for space in ("x", "log x"):
        convexity = Convexity(graph, nonnegative, logarithmic=space != "x")
        offenders = [convexity.objective_offenders(translation.roots[0], problem.sign)]
        for root, (_, row) in zip(translation.roots[1:], translation.constraints, strict=True):
            offenders.append(convexity.offenders(root, *row.interval))
        curved = _below(graph, (node for terms in offenders for _, node in terms)).intersection(leaves)
        views.append((space, offenders, curved))
    space, offenders, curved = min(views, key=lambda view: (len(view[2]), sum(map(len, view[1]))))

    kinds, nonconvex = _structure.kinds(graph), {node for terms in offenders for _, node in terms}
    for node, attributes in graph.nodes(data=True):
        attributes.update(kind=kinds[node], nonconvex=node in nonconvex)
    for leaf, (var, _) in variables.items():
        graph.nodes[leaf]["component"] = var
    if translation.objective is None and not graph.degree[0] and 0 not in translation.roots[1:]:
        graph.remove_node(0)
    rows = [
        Row(component, kinds[root], tuple(_text(translation, *term) for term in terms), root)
        for component, root, terms in zip(components, translation.roots, offenders, strict=True)
        if component is not None
    ]
    branched = [pair for leaf, pair in variables.items() if leaf in curved or pair[1].integer]
    lacking = [var for var, variable in branched if not all(map(math.isfinite, ranges[variable]))]
    return Analysis(tuple(rows), space, tuple(var for var, _ in branched), tuple(lacking), graph)


def _below(graph: nx.DiGraph, nodes: Iterable[int]) -> set[int]:
    layers = nx.bfs_layers(graph.reverse(copy=False), list(set(nodes)))
    return {node for layer in layers for node in layer}


def _text(translation: Translation, coefficient: float, node: int) -> str:
    return repr(weighted_sum([translation.expressions[node]], [coefficient]))


def _cut(text: str) -> str:
    return text if len(text) <= 70 else text[:67] + "..."


def _names(components: tuple[Any, ...]) -> str:
    more = f" and {len(components) - SHOWN} more" if len(components) > SHOWN else ""
    return ", ".join(component.name for component in components[:SHOWN]) + more or "none"
