"""Find the terms of a row that keep it from being convex, in x or in log x.

The rules are the usual ones of composition. They are sufficient and not necessary, so a term they cannot
vouch for counts as nonconvex. They feed the report of `analyze`; no proof rests on them.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable
from typing import Any

import networkx as nx

UNKNOWN, CONVEX, CONCAVE, AFFINE = range(4)  # bits, so that affine is both


class Convexity:
    """The curvature of each node f: of f in x, or if `logarithmic`, of log f in log x."""

    def __init__(self, graph: nx.DiGraph, nonnegative: set[int], *, logarithmic: bool) -> None:
        self._nodes, self.logarithmic = graph.nodes, logarithmic
        self._nonnegative = set(nonnegative)
        self._curvature: list[int] = []
        rule = self._in_log_x if logarithmic else self._in_x
        for index, node in graph.nodes(data=True):
            if self._stays_nonnegative(node):
                self._nonnegative.add(index)
            self._curvature.append(rule(index, node["op"], node["args"], node["data"]))

    def offenders(self, root: int, lower: float, upper: float) -> list[tuple[float, int]]:
        """The (coefficient, node) terms that make lower <= root <= upper nonconvex."""
        terms, constant = self._terms(root)
        found: set[int] = set()
        for sign, side in ((1.0, upper), (-1.0, lower)):
            if math.isfinite(side):
                found |= self._offenders({n: sign * c for n, c in terms.items()}, sign * (constant - side))
        return [(terms[node], node) for node in sorted(found)]

    def objective_offenders(self, root: int, sign: float) -> list[tuple[float, int]]:
        """The terms that make minimising sign * root nonconvex."""
        terms, _ = self._terms(root)
        signed = {node: sign * coefficient for node, coefficient in terms.items()}
        level = -1.0 if any(coefficient > 0 for coefficient in signed.values()) else 1.0
        return [(terms[node], node) for node in sorted(self._offenders(signed, level))]

    def _offenders(self, terms: dict[int, float], constant: float) -> set[int]:
        """For sum(terms) + constant <= 0. In log x, one term alone may be negative: it divides the rest."""
        negatives = sum(coefficient < 0 for coefficient in terms.values()) + (constant < 0)
        excused = not self.logarithmic or negatives == 1
        return {
            node
            for node, coefficient in terms.items()
            if not self._curvature[node] & (CONVEX if coefficient > 0 else CONCAVE)
            or (coefficient < 0 and not excused)
        }

    def _terms(self, root: int) -> tuple[dict[int, float], float]:
        """Open nested sums, latest node first, so that a shared one is opened once."""
        weights, pending, constant = {root: 1.0}, [-root], 0.0
        while pending:
            index = -heapq.heappop(pending)
            node = self._nodes[index]
            if node["op"] != "sum":
                continue
            weight, (coefficients, offset) = weights.pop(index), node["data"]
            constant += weight * offset
            for coefficient, arg in zip(coefficients, node["args"], strict=True):
                if arg not in weights:
                    heapq.heappush(pending, -arg)
                weights[arg] = weights.get(arg, 0.0) + weight * coefficient
        return {node: weight for node, weight in weights.items() if weight}, constant

    def _stays_nonnegative(self, node: dict[str, Any]) -> bool:
        op, data, inside = node["op"], node["data"], self._nonnegative.issuperset(node["args"])
        if op == "sum":
            return inside and min((*data[0], data[1])) >= 0
        if op == "power":
            return inside or data % 2 != 1
        return op in ("exp", "abs") or (inside and op in ("product", "max", "min"))

    def _all(self, args: Iterable[int]) -> int:
        curvature = AFFINE
        for arg in args:
            curvature &= self._curvature[arg]
        return curvature

    def _in_x(self, index: int, op: str, args: tuple[int, ...], data: Any) -> int:
        if op == "variable":
            return AFFINE
        if op == "sum":
            curvature = AFFINE
            for coefficient, arg in zip(data[0], args, strict=True):
                curvature &= _scaled(self._curvature[arg], coefficient)
            return curvature
        inner = self._all(args)
        if op in ("exp", "max"):
            return inner & CONVEX
        if op in ("log", "min"):
            return inner & CONCAVE
        if op not in ("abs", "power"):
            return UNKNOWN
        exponent = 1.0 if op == "abs" else data
        if args[0] in self._nonnegative or not exponent.is_integer():
            if exponent >= 1:
                return inner & CONVEX
            return inner & CONCAVE if exponent >= 0 else _scaled(inner & CONCAVE, -1.0)
        even = op == "abs" or (exponent > 0 and exponent % 2 == 0)
        return CONVEX if even and inner == AFFINE else UNKNOWN

    def _in_log_x(self, index: int, op: str, args: tuple[int, ...], data: Any) -> int:
        if index not in self._nonnegative:
            return UNKNOWN
        inner = self._all(args)
        if op == "power":
            return _scaled(inner, data)
        if op == "sum":
            return inner if len(args) + bool(data[1]) <= 1 else inner & CONVEX
        return inner & {"exp": CONVEX, "max": CONVEX, "min": CONCAVE}.get(op, AFFINE)


def _scaled(curvature: int, factor: float) -> int:
    if factor < 0 and curvature in (CONVEX, CONCAVE):
        return AFFINE - curvature
    return curvature if factor else AFFINE
