"""Detect monomials, posynomials and signomials on the DAG, without multiplying anything out."""

from __future__ import annotations

from collections import Counter
from typing import Any, NamedTuple

import networkx as nx

from pyomo_ggp._translation import Translation

SIGNOMIAL, ALGEBRAIC, GENERAL = range(3)


class Shape(NamedTuple):
    """How many positive and negative terms a node would expand to: 0, 1, or 2 for more."""

    positive: int
    negative: int
    level: int = SIGNOMIAL
    linear: bool = False

    @property
    def kind(self) -> str:
        if self.level != SIGNOMIAL:
            return "algebraic" if self.level == ALGEBRAIC else "general"
        if self.linear:
            return "linear"
        if self.negative:
            return "signomial"
        return "monomial" if self.positive == 1 else "posynomial"


def kinds(graph: nx.DiGraph) -> list[str]:
    """Each node's class: linear, monomial, posynomial, signomial, algebraic or general."""
    shapes: list[Shape] = []
    for _, node in graph.nodes(data=True):
        shapes.append(_shape(node["op"], [shapes[arg] for arg in node["args"]], node["data"]))
    return [shape.kind for shape in shapes]


def shared(graph: nx.DiGraph, roots: list[int]) -> list[int]:
    """The subexpressions, variables aside, that have more than one use."""
    uses = Counter(roots)
    return [node for node, degree in graph.out_degree if degree + uses[node] > 1 and graph.in_degree[node]]


def summary(translation: Translation) -> str:
    graph = translation.graph
    counts = ", ".join(f"{count} {kind}" for kind, count in Counter(kinds(graph)).items())
    return f"Expression DAG: {len(graph)} nodes ({counts}), {len(shared(graph, translation.roots))} shared"


def _shape(op: str, args: list[Shape], data: Any) -> Shape:
    if op == "variable":
        return Shape(1, 0, linear=True)
    level = max((arg.level for arg in args), default=SIGNOMIAL)
    if op == "sum":
        coefficients, constant = data
        positive, negative = int(constant > 0), int(constant < 0)
        for coefficient, arg in zip(coefficients, args, strict=True):
            if coefficient:
                positive += arg.positive if coefficient > 0 else arg.negative
                negative += arg.negative if coefficient > 0 else arg.positive
        return Shape(min(positive, 2), min(negative, 2), level, all(arg.linear for arg in args))
    if op == "product":
        a, b = args
        positive = a.positive * b.positive + a.negative * b.negative
        negative = a.positive * b.negative + a.negative * b.positive
        return Shape(min(positive, 2), min(negative, 2), level)
    if op == "power":
        return _power(args[0], data)
    return Shape(2, 2, max(level, ALGEBRAIC if op in ("abs", "max", "min") else GENERAL))


def _power(base: Shape, exponent: float) -> Shape:
    positive, negative, level, _ = base
    whole = exponent.is_integer()
    if (positive, negative) == (1, 0):
        return Shape(1, 0, level)
    if not whole or (exponent < 0 and positive + negative > 1):
        return Shape(2, 2, max(level, ALGEBRAIC))
    if positive and negative:
        return Shape(2, 2, level)
    return Shape(positive, negative, level) if exponent % 2 else Shape(positive + negative, 0, level)
