"""The forms of a problem, each with the way back from it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ggp._form import convexity, perspectives, strengthen
from ggp._form.canonical import Canonical
from ggp._form.form import CURVED, NONZERO, Form
from ggp._form.geometric import Geometric, NotGeometric, count_terms
from ggp._form.lifting import Lifting
from ggp._form.polynomial import Polynomials, dense_polynomials
from ggp._form.quadratic import add_convex_quadratics, without_products
from ggp._form.reduction import Reduction, reduced
from ggp._form.units import typical_sizes
from ggp._subsolvers.protocols import Vector

WIDE_RANGE = 1e3  # between the ends of a typical variable: beyond it, products of ranges say little
FEW_RATIOS = 12  # so many log-ratios are searched quickly, however few the variables
VARIABLES_PER_RATIO = 3  # with fewer, branching on the variables themselves is as quick
LONG_PRODUCT = 4  # an objective with this many factors is relaxed far more tightly by its logarithm
USELESS = 1e6  # a bound that is off by this factor is as good as none


class Infeasible(Exception):
    """Propagation alone has proved that there is no feasible point."""


@dataclass(frozen=True, eq=False)
class Formulation:
    """A form, with ranges that hold at every feasible point.

    If `logarithmic`, its unknowns are the logarithms of the variables. If `log_sign` is not 0, it minimises
    log_sign * log(log_sign * objective). `nonconvex` lists the links whose concave side matters, and
    `polynomials` the rows that are dense polynomials. `units` are typical sizes of the unknowns.
    """

    form: Form
    lower: Vector
    upper: Vector
    nonconvex: Sequence[int]
    logarithmic: bool = False
    log_sign: float = 0.0
    polynomials: Polynomials | None = None
    has_cuts: bool = False
    units: Vector | float = 1.0
    reduction: Reduction | None = None

    @classmethod
    def of(cls, form: Form, log_sign: float = 0.0) -> Formulation:
        return cls(form, *_ranges(form), range(len(form.links)), log_sign=log_sign)

    @property
    def kept(self) -> Sequence[int]:
        """The variable that each unknown stands for."""
        return range(self.form.variables) if self.reduction is None else self.reduction.kept

    def point(self, unknowns: Vector) -> Vector:
        """The variables' values."""
        unknowns = unknowns if self.reduction is None else self.reduction.logs(unknowns)
        return np.exp(np.clip(unknowns, -700, 700)) if self.logarithmic else unknowns

    def unknowns(self, point: Vector) -> Vector:
        point = point if self.reduction is None else point[self.reduction.kept]
        return np.log(np.maximum(point, 1e-300)) if self.logarithmic else point

    def centre(self) -> Vector:
        """A plain guess at the unknowns: the middle of a modest range, else a typical size."""
        lower, upper = self.lower[: self.form.variables], self.upper[: self.form.variables]
        guess = np.clip(0.0 if self.logarithmic else self.units, lower, upper)
        modest = upper - lower < 1e9
        guess[modest] = 0.5 * (lower[modest] + upper[modest])
        return guess

    def level(self, value: float) -> float:
        """What the form's objective is where the problem's minimised objective is `value`."""
        sign = self.log_sign
        if not sign:
            return value
        return sign * math.log(sign * value) if sign * value > 0 else -sign * math.inf

    def useless_level(self, cutoff: float) -> float:
        """A bound at or below this level says nothing of a point at the level `cutoff`."""
        return cutoff - math.log(USELESS) if self.log_sign and cutoff < math.inf else -math.inf

    def value(self, level: float) -> float:
        """The inverse of `level`. The log form's margin covers the rounding."""
        sign = self.log_sign
        if not sign or level == math.inf:
            return level
        if sign * level > 700:
            return 1e300 if sign > 0 else -math.inf
        return sign * math.exp(sign * level)


class Formulator:
    """Builds the forms of one problem, each when it is first wanted. Raises `Infeasible`."""

    def __init__(self, canonical: Canonical) -> None:
        if canonical.undefined:
            raise Infeasible
        self.canonical = canonical
        self._lifting = Lifting(canonical)
        self.plain = Formulation.of(self._lifting.freeze())
        form, lower, upper = self.plain.form, self.plain.lower, self.plain.upper
        columns = [form.position[column] for column in self._lifting.atoms]
        # The width of log x, for each atom x that is positive and bounded.
        self.log_widths = {
            atom: math.log(upper[j] / lower[j])
            for atom, j in enumerate(columns)
            if lower[j] > 1e-30 and upper[j] < 1e30
        }
        self._positive = set(self.log_widths)
        self._nonnegative = {atom for atom, j in enumerate(columns) if lower[j] >= 0}
        self._open_positive = {
            atom for atom in self._nonnegative if atom in canonical.nonzero or lower[columns[atom]] > 0
        }
        self._at_poles = {a for a in canonical.nonzero if lower[columns[a]] <= 0 <= upper[columns[a]]}
        self._unbounded = {atom for atom, j in enumerate(columns) if upper[j] - lower[j] > 1e30}
        self._ranges = lower[: form.variables].tolist(), upper[: form.variables].tolist()

    @cached_property
    def is_nearly_convex(self) -> bool:
        """Whether the log form should be tried first."""
        geometric = self.presolved if self._suits_log_form(*count_terms(self.canonical)) else None
        if geometric is None:
            return False
        if geometric.lower[geometric.form.objective] == -math.inf and not geometric.log_sign:
            return not geometric.nonconvex  # a term that is subtracted has no chord on a half-line
        return self._suits_log_form(len(geometric.nonconvex), len(geometric.form.links))

    @cached_property
    def geometric(self) -> Formulation | None:
        """The log form as it stands, in the logarithms of all the variables."""
        return self._log_form(None)

    @cached_property
    def presolved(self) -> Formulation | None:
        """The log form after presolve."""
        reduction = reduced(self.canonical) if self.plain.form.variables else None
        return self.geometric if reduction is None else self._log_form(reduction)

    def _log_form(self, reduction: Reduction | None) -> Formulation | None:
        try:
            built = Geometric(self.canonical, *self._ranges, reduction)
        except NotGeometric:
            return None
        form = built.freeze()
        return Formulation(
            form, *_ranges(form), built.nonconvex, logarithmic=True, log_sign=built.sign, reduction=reduction
        )

    def exponential(self) -> Formulation:
        """Maranas and Floudas's form: each monomial of positive atoms is exp(a . log x)."""
        return Formulation.of(Lifting(self.canonical, self._positive).freeze())

    def is_positive_signomial(self) -> bool:
        """Whether `exponential` needs no other kind of link."""
        atoms = self.canonical.atoms
        curved = (a for m in self._lifting.stated if len(m) > 1 or m[0][1] != 1.0 for a, _ in m)
        return all(kind in ("variable", "sum") for kind, _ in atoms) and self._positive.issuperset(curved)

    def mixed(self) -> Formulation:
        """Products and powers in x, together with exponentials in log x."""
        lifting, log_sign = self._lifting, 0.0
        if len(self.canonical.objective) == 1:
            ((monomial, coefficient),) = self.canonical.objective.items()
            if len(monomial) >= LONG_PRODUCT and all(atom in self._positive for atom, _ in monomial):
                log_sign = math.copysign(1.0, coefficient)
                lifting = Lifting(self.canonical, log_sign=log_sign)
        if not log_sign and (squared := without_products(self.canonical)) is not self.canonical:
            lifting = Lifting(squared)
        if lifting is self._lifting:
            position = self.plain.form.position
            ranges = self.plain.lower[position].tolist(), self.plain.upper[position].tolist()
            strengthen.add_tightened_switches(lifting, *ranges)
        strengthen.add_expansions(lifting)
        strengthen.add_contractions(lifting)
        strengthen.add_row_products(lifting, *self._ranges)
        strengthen.add_whole_squares(lifting, *self._ranges)
        add_convex_quadratics(lifting)
        strengthen.add_other_factorings(lifting)
        strengthen.add_growth_rates(lifting, self._unbounded)
        convexity.add_log_sum_exps(lifting)
        perspectives.add_damped_logs(lifting, self._at_poles)
        lifting.builder.mark_curved()
        convexity.add_means(lifting, self._nonnegative)
        convexity.add_norms(lifting)
        perspectives.add_rates(lifting, self._nonnegative)
        convexity.add_cones(lifting, self._nonnegative)
        convexity.add_dominating_powers(lifting, self._unbounded, 1.0)
        convexity.add_dominating_powers(lifting, self._at_poles, -1.0)
        # An atom that is positive but has no range may get one from the rows that are linear in logarithms.
        strengthen.add_log_space(lifting, self._positive | self._open_positive)
        mixed = Formulation.of(lifting.freeze(), log_sign)
        polynomials, count = dense_polynomials(self.canonical, mixed.lower, mixed.upper), mixed.form.variables
        units = typical_sizes(self.canonical, mixed.lower[:count], mixed.upper[:count])
        return replace(mixed, polynomials=polynomials, units=units)

    def _suits_log_form(self, nonconvex: int, links: int) -> bool:
        """The log form needs no bounds, but is weaker than the mixed one once much of it is nonconvex."""
        form, plain = self.plain.form, self.plain
        curved = form.flags & CURVED != 0
        at_pole = (plain.lower == 0) & (form.flags & NONZERO != 0)
        open_ended = bool(np.any(curved & (at_pole | (plain.upper - plain.lower > 1e30))))
        count = form.variables
        wide = (
            curved[:count]
            & (plain.upper[:count] > WIDE_RANGE * plain.lower[:count])
            & (plain.lower[:count] > 0)
        )
        is_wide = 2 * int(wide.sum()) > int(curved[:count].sum())
        if VARIABLES_PER_RATIO * nonconvex <= count and (open_ended or is_wide):
            return True
        return 10 * nonconvex <= links or (open_ended and nonconvex <= FEW_RATIOS)


def _ranges(form: Form) -> tuple[Vector, Vector]:
    box = form.propagated()
    if box is None:
        raise Infeasible
    return box.ranges()
