"""The entry points for a stability margin, and what they return."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ggp._intervals.arithmetic import Array, Interval
from ggp._model.display import printable
from ggp._model.errors import ModelError
from ggp._model.expression import Expression, Operand, Product, Sum, Variable, as_expression
from ggp._model.problem import Problem
from ggp._studies.limits import Limits, Stopped, checked_option, running
from ggp._studies.stability.family import Family
from ggp._studies.stability.plot import plot_margin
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
        title = f"Stability margin at least {self.lower_bound:.6g}"
        if self.status == "optimal":
            title = f"Stability margin {self.margin:.6g}, at frequency {self.frequency:.4g}"
        elif self.parameters:
            title = f"Stability margin from {self.lower_bound:.6g} to {self.margin:.6g} ({self.status})"
        scale = self.lower_bound if self.parameters else min(self.lower_bound, 1.0)
        return plot_margin(self._family, scale, list(self.parameters.values()), self.frequency, title)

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
    return _margin(
        _polynomial(coefficients, "coefficients"),
        parameters,
        None,
        rel_gap,
        max_margin,
        time_limit,
        node_limit,
    )


def closed_loop_margin(
    plant: Ratio,
    controller: Ratio,
    parameters: Ranges,
    *,
    rel_gap: float = 1e-5,
    max_margin: float = 1000.0,
    time_limit: float | None = None,
    node_limit: int | None = None,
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
    denominators = [denominator for _, denominator in sides]
    return _margin(coefficients, parameters, denominators, rel_gap, max_margin, time_limit, node_limit)


def _margin(
    coefficients: Sequence[Expression],
    parameters: Ranges,
    denominators: list[list[Expression]] | None,
    rel_gap: float,
    max_margin: float,
    time_limit: float | None,
    node_limit: int | None,
) -> StabilityMargin:
    rel_gap = checked_option("rel_gap", rel_gap, 1e-9, 0.5)
    max_margin = checked_option("max_margin", max_margin, 1e-9, 1e12)
    with running(time_limit, node_limit) as limits:
        family = Family(coefficients, parameters)

        def set_up() -> tuple[Witness, Search | None]:
            family.expand(limits.check)
            if denominators:
                _check_loop(family, [Family(d, parameters) for d in denominators], limits)
            if family.degree < 1:
                raise ModelError(
                    "the polynomial has no power of s: give its coefficients, highest power first"
                )
            witness = Witness(family, limits)
            return witness, Search(family, witness, rel_gap, max_margin) if witness.nominally_stable else None

        try:
            (witness, search), lower = limits.enforce(set_up), 0.0
        except Stopped as stop:
            reason = "nothing is decided: the coefficients were still being multiplied out"
            return StabilityMargin(math.inf, 0.0, {}, None, stop.args[0], reason, 0, limits.seconds, family)
        if search is not None:
            stopped, lower = search.run(limits), search.lower_bound
            status, reason = _verdict(family, search, witness, stopped, rel_gap, max_margin)
        elif witness.nominally_stable is None:
            status, reason = "unproven", "the nominal system is within rounding error of instability"
        else:
            status, reason = "nominally_unstable", "the system is unstable at its nominal parameters"
        point = witness.point
        return StabilityMargin(
            witness.scale,
            lower,
            {} if point is None else dict(zip(family.parameters, point.tolist(), strict=True)),
            None if point is None else _frequency(family, point, witness),
            status,
            printable(reason),
            limits.nodes,
            limits.seconds,
            family,
        )


def _check_loop(loop: Family, denominators: list[Family], limits: Limits) -> None:
    """A loop whose polynomial has lost its highest power is unstable, though its other roots may not be."""
    for name, denominator in zip(("plant", "controller"), denominators, strict=True):
        denominator.expand(limits.check)
        if denominator.degree < 0:
            raise ModelError(f"the {name}'s denominator is zero")
    if loop.degree < sum(denominator.degree for denominator in denominators):
        raise ModelError(
            "the loop is ill-posed: plant times controller tends to -1 at high frequency, so the closed "
            "loop's gain grows without limit. Check the leading coefficients and the sign of the feedback"
        )


def _polynomial(coefficients: Iterable[Operand], name: str) -> list[Expression]:
    ordered = isinstance(coefficients, Iterable) and not isinstance(coefficients, Mapping | Set)
    expressions = list(map(as_expression, coefficients)) if ordered else []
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
    if witness.nominally_stable:
        # Just past a pole of a coefficient, such as 1/m at m = 0, a root has come round through infinity.
        before = point + 1e-6 * (family.nominal - point)
        if not family.symbols((Interval.point(point) | Interval.point(before))[None]).finite.all():
            return math.inf
        if coefficients[-1] <= 0:
            return 0.0
    # The unit of s is the typical root, or larger where a coefficient would overflow.
    monic = [c / coefficients[0] for c in coefficients]
    bits = [
        (k, c.numerator.bit_length() - c.denominator.bit_length()) for k, c in enumerate(monic) if k and c
    ]
    shift = max([bits[-1][1] // bits[-1][0], *((size - 900) // k for k, size in bits)]) if bits else 0
    roots = np.roots([float(c / Fraction(2) ** (shift * k)) for k, c in enumerate(monic)])
    return float(np.ldexp(abs(roots[roots.real.argmax()].imag), shift))
