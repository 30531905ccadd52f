"""The entry points for a stability margin, and what they return."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ggp._model.errors import ModelError
from ggp._model.expression import Expression, Operand, Product, Sum, Variable, as_expression
from ggp._model.problem import Problem
from ggp._studies.intervals import Array
from ggp._studies.limits import checked_option, running
from ggp._studies.stability.family import Family
from ggp._studies.stability.search import Search
from ggp._studies.stability.witness import Witness

Ranges = Mapping[Variable, tuple[float, float, float]]
Ratio = tuple[Iterable[Operand], Iterable[Operand]]


@dataclass(frozen=True, eq=False, repr=False)
class StabilityMargin:
    """The true margin lies from `lower_bound` to `margin`, and both ends are proved.

    `parameters` is an unstable point at the scale `margin`, where a root crosses at `frequency`: 0 through
    the origin, and infinity when the leading coefficient vanishes. If no unstable point is known, `margin`
    is infinite, `parameters` is empty and `frequency` is None.
    """

    margin: float
    lower_bound: float
    parameters: Mapping[Variable, float]
    frequency: float | None
    status: str
    reason: str
    nodes: int
    seconds: float
    _family: Family

    @property
    def robustly_stable(self) -> bool | None:
        """Whether all of the stated box is stable. None if the two bounds do not decide it."""
        return True if self.lower_bound > 1 else False if self.margin <= 1 else None

    def plot(self) -> Any:
        """A matplotlib figure of the roots across the largest stable box, with the critical ones marked."""
        from ggp._studies.plots import plot_margin

        return plot_margin(self, self._family)

    def __repr__(self) -> str:
        return f"<StabilityMargin: {self.status}, margin {self.margin}, lower bound {self.lower_bound}>"


def stability_margin(
    coefficients: Iterable[Operand],
    parameters: Ranges,
    *,
    rel_gap: float = 1e-5,
    max_margin: float = 1000.0,
    time_limit: float | None = None,
    node_limit: int | None = None,
) -> StabilityMargin:
    """The least k for which some q in [nominal - k minus, nominal + k plus] makes a polynomial unstable.

    `coefficients` has the highest power of s first, and `parameters` maps each variable to (nominal, minus,
    plus). Stable means that every root has a negative real part and the leading coefficient is not zero.
    """
    rel_gap = checked_option("rel_gap", rel_gap, 1e-9, 0.5)
    max_margin = checked_option("max_margin", max_margin, 1e-9, 1e12)
    with running(time_limit, node_limit) as limits:
        family = Family(_polynomial(coefficients, "coefficients"), parameters)
        witness = Witness(family)
        if witness.nominally_stable:
            search = Search(family, witness, rel_gap, max_margin)
            stopped, lower = search.run(limits), search.lower_bound
            status, reason = _verdict(family, search, witness, stopped, rel_gap, max_margin)
        elif witness.nominally_stable is None:
            lower, status, reason = (
                0.0,
                "unproven",
                "the nominal system is within rounding error of instability",
            )
        else:
            lower, status, reason = (
                0.0,
                "nominally_unstable",
                "the system is unstable at its nominal parameters",
            )
        point = witness.point
        return StabilityMargin(
            witness.scale,
            lower,
            {} if point is None else dict(zip(family.parameters, point.tolist(), strict=True)),
            None if point is None else _frequency(family, point, witness),
            status,
            reason,
            limits.nodes,
            limits.seconds,
            family,
        )


def closed_loop_margin(
    plant: Ratio, controller: Ratio, parameters: Ranges, **options: Any
) -> StabilityMargin:
    """The stability margin of a negative feedback loop, with the options of `stability_margin`.

    Plant and controller are each (numerator, denominator), highest power first. Common factors are not
    cancelled, so a hidden unstable mode counts.
    """
    sides = []
    for name, ratio in (("plant", plant), ("controller", controller)):
        if not isinstance(ratio, tuple | list) or len(ratio) != 2:
            raise ModelError(f"give the {name} as (numerator, denominator), two lists of coefficients")
        sides.append(
            (
                _polynomial(ratio[0], f"the {name}'s numerator"),
                _polynomial(ratio[1], f"the {name}'s denominator"),
            )
        )
    terms: dict[int, list[Expression]] = {}
    for left, right in zip(*sides, strict=True):
        for i, a in enumerate(left[::-1]):
            for j, b in enumerate(right[::-1]):
                terms.setdefault(i + j, []).append(Product((a, b)))  # `a * b` would round two numbers
    coefficients = [Sum(terms[k], [1.0] * len(terms[k]), 0.0) for k in sorted(terms, reverse=True)]
    return stability_margin(coefficients, parameters, **options)


def _polynomial(coefficients: Iterable[Operand], name: str) -> list[Expression]:
    expressions = list(map(as_expression, coefficients)) if isinstance(coefficients, Iterable) else []
    if not expressions:
        raise ModelError(f"{name} must be a list of numbers or expressions, highest power of s first")
    for i, expression in enumerate(expressions):
        Problem(subject_to=[(expression >= 0).named(f"{name}[{i}]")])  # refuses NaN and infinite data
    return expressions


def _verdict(
    family: Family, search: Search, witness: Witness, stopped: str | None, rel_gap: float, max_margin: float
) -> tuple[str, str]:
    lower, upper = search.lower_bound, witness.scale
    if stopped:
        return stopped, f"scales from {lower:.7g} to {upper:.7g} are undecided"
    if lower >= upper * (1 - rel_gap):
        assert witness.point is not None
        pairs = zip(family.parameters, witness.point, strict=True)
        beyond = [q.name for q, x in pairs if not q.interval[0] <= x <= q.interval[1]]
        note = (
            f"the critical point is outside the bounds of {', '.join(beyond)}, which play no part in a margin"
        )
        return "optimal", note if beyond else ""
    if search.obstacle is None:
        return "max_margin", f"the system is stable up to the scale {max_margin:g}: raise max_margin to go on"
    place = ", ".join(f"{q.name}={x:.7g}" for q, x in zip(family.parameters, search.obstacle, strict=True))
    return "unproven", f"near {place} a coefficient is undefined, or stability is within rounding error"


def _frequency(family: Family, point: Array, witness: Witness) -> float:
    values = family.exact_values(point)
    assert values is not None
    coefficients = [witness.sign * (lo + hi) / 2 for lo, hi in values]
    if coefficients[0] <= 0:
        return math.inf
    if coefficients[-1] <= 0 and witness.nominally_stable:
        return 0.0
    roots = np.roots([float(c / coefficients[0]) for c in coefficients])
    return float(abs(roots[roots.real.argmax()].imag))
