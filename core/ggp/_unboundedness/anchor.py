"""Rows that a path leaves unchanged, and that no rational point need meet, such as x ** 3 + x == 1.

With x_j = c_j * t ** p_j, such a row holds for all t if it holds at t = 1. An interval test shows that some c
in a small box meets them all, and the rest of the proof then covers every c in that box.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction

from ggp._form.canonical import Canonical, Row, Terms
from ggp._model.expression import Call, Constant, Constraint, Expression, Power, Product, Sum, Variable
from ggp._model.problem import Problem
from ggp._unboundedness.coefficient import between
from ggp._unboundedness.path import Path
from ggp._unboundedness.series import STILL, Series, total

RADIUS = 1e-4  # of the box, relative


def anchor(canonical: Canonical, path: Path) -> tuple[Mapping[int, Series], set[int]]:
    """The given variables, with a box for the anchored ones, and the rows that some point of it meets."""
    from ggp._intervals.existence import has_solution_near

    nodes: dict[int, Expression] = {}
    powers: dict[int, Fraction | int] = {}
    point, given = {}, dict(path.given)
    for j in sorted(path.anchored):
        ((order, c), *rest), variable = given[j] or ((STILL, Fraction(0)),), canonical.problem.variables[j]
        if rest or order[0] or order[2] or not isinstance(c, Fraction) or not abs(c) < 1e100:
            return path.given, set()
        x = float(c)
        radius = 0.0 if variable.integer else RADIUS * (abs(x) or 1.0)
        least, most = variable.interval if order == STILL else (-math.inf, math.inf)
        lo, hi = max(x - radius, least), min(x + radius, most)
        if not lo <= x <= hi:
            return path.given, set()
        nodes[j] = unknown = Variable(variable.name, lo, hi)
        point[unknown], powers[j] = x, order[1]
        given[j] = total([(order, between(Fraction(lo), Fraction(hi)))])
    for atom, (kind, args) in enumerate(canonical.atoms):
        if args and all(powers.get(a) == 0 for terms in args for m in terms for a, _ in m):
            nodes[atom], powers[atom] = _call(kind, [_expression(terms, nodes) for terms in args]), 0
    rows = {i: row for i, row in enumerate(canonical.rows) if _is_unchanged(row, powers)}
    problem = Problem(
        subject_to=[Constraint(_expression(terms, nodes), lo, hi) for terms, lo, hi in rows.values()]
    )
    with suppress(ValueError):  # its Newton steps may leave a domain
        if rows and has_solution_near(problem, point):
            return given, set(rows)
    return path.given, set()


def _is_unchanged(row: Row, powers: Mapping[int, Fraction | int]) -> bool:
    """Whether its terms, less its sides, all grow by the same power of t."""
    if not any(row.terms) or not all(a in powers for m in row.terms for a, _ in m):
        return False
    growths = {sum(powers[a] * Fraction(e) for a, e in m) for m in row.terms}
    sides = {0 for side in (row.lower, row.upper) if side and math.isfinite(side)}
    return len(growths | sides) == 1


def _expression(terms: Terms, nodes: Mapping[int, Expression]) -> Expression:
    """Built node by node, since the operators would fold constants again."""
    products = [Product(nodes[a] if e == 1 else Power(nodes[a], e) for a, e in m) for m in terms if m]
    constant = terms.get((), 0.0)
    return Sum(products, (c for m, c in terms.items() if m), constant) if products else Constant(constant)


def _call(kind: str, args: list[Expression]) -> Expression:
    return args[0] if kind == "sum" else Call(kind, args)
