"""Interval values, gradients and Hessians of a form's column, as a function of the variables alone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ggp._form.form import Form, Link, Op
from ggp._intervals.arithmetic import Interval
from ggp._kernel import curves

SMOOTH = (Op.PRODUCT, Op.POWER, Op.EXP, Op.LOG, Op.XLOGX, Op.SIN, Op.COS)


class Jet(NamedTuple):
    """`hessian` is None if it is zero or was not asked for."""

    value: Interval
    gradient: Interval
    hessian: Interval | None


class Term:
    """A column that a link defines. `steps` are the columns it is computed through, itself last."""

    def __init__(self, form: Form, column: int) -> None:
        self.form, self.column = form, column
        found, pending = {column}, [column]
        while pending:
            j = pending.pop()
            link = self._link(j)
            fresh = ({link.a, link.b} if link else {i for i, _ in form.entries(j)}) - found
            found |= fresh
            pending += fresh
        self.variables = np.array(sorted(j for j in found if j < form.variables), dtype=np.intp)
        made = np.argsort(form.position)
        self.steps = sorted((j for j in found if j >= form.variables), key=lambda j: made[j])
        self.links = [form.definer[j] for j in self.steps if j < form.real]
        self.smooth = all(form.links[i].op in SMOOTH for i in self.links)

    def jet(self, box: Interval, *, second: bool) -> Jet | None:
        """Enclosures over `box`, which ranges over `variables`.

        None unless the term is twice differentiable, and of finite size, on all of the box.
        """
        if not (self.smooth and box.moderate):
            return None
        units = np.eye(len(self.variables))
        jets = {int(j): Jet(box[k], Interval.point(units[k]), None) for k, j in enumerate(self.variables)}
        for j in self.steps:
            link = self._link(j)
            if link is None:
                jet: Jet | None = self._sum(j, jets)
            elif link.op is Op.PRODUCT:
                jet = _product(jets[link.a], jets[link.b], second)
            else:
                jet = _curve(link, jets[link.a], second)
            if jet is None or not all(part is None or part.moderate for part in jet):
                return None
            jets[j] = jet
        return jets[self.column]

    def _link(self, j: int) -> Link | None:
        return self.form.links[self.form.definer[j]] if self.form.variables <= j < self.form.real else None

    def _sum(self, j: int, jets: dict[int, Jet]) -> Jet:
        value, gradient = Interval.point(self.form.offset[j]), Interval.point(np.zeros(len(self.variables)))
        hessian = None
        for i, coefficient in self.form.entries(j):
            value += jets[i].value * coefficient
            gradient += jets[i].gradient * coefficient
            if (part := jets[i].hessian) is not None:
                hessian = part * coefficient if hessian is None else hessian + part * coefficient
        return Jet(value, gradient, hessian)


def _product(a: Jet, b: Jet, second: bool) -> Jet:
    hessian = None
    if second:
        cross = a.gradient[:, None] * b.gradient
        hessian = cross + Interval(cross.lo.T, cross.hi.T)
        for one, other in ((a, b), (b, a)):
            if one.hessian is not None:
                hessian += one.hessian * other.value
    return Jet(a.value * b.value, a.gradient * b.value + b.gradient * a.value, hessian)


def _curve(link: Link, a: Jet, second: bool) -> Jet | None:
    derivatives = _derivatives(link.op, link.p, float(a.value.lo), float(a.value.hi))
    if derivatives is None:
        return None
    value, slope, bend = derivatives
    hessian = None
    if second:
        square = a.gradient[:, None] * a.gradient
        np.fill_diagonal(square.lo, np.maximum(square.lo.diagonal(), 0.0))
        hessian = square * bend if a.hessian is None else square * bend + a.hessian * slope
    return Jet(value, a.gradient * slope, hessian)


def _derivatives(op: Op, p: float, lower: float, upper: float) -> tuple[Interval, Interval, Interval] | None:
    """f, f' and f'' over [lower, upper], or None if that is not within the domain of all three."""

    def image(function: Op, exponent: float = 0.0) -> Interval:
        if function is Op.POWER and exponent == 0.0:
            return Interval.point(1.0)
        # The margin covers the rounding of p - 1 and p - 2, which a logarithm below 750 magnifies.
        margin = 2e-13 * (2.0 + abs(p)) if function is Op.POWER and not p.is_integer() else 0.0
        return Interval(*curves.image(function, exponent, lower, upper)).widened(margin)

    if op is Op.POWER:
        whole = p.is_integer() and abs(p) < 1e15
        if not (lower > 0 or (lower == 0 and p >= 2) or (whole and (p >= 2 or upper < 0))):
            return None
        return image(op, p), image(op, p - 1) * p, image(op, p - 2) * ((Interval.point(p) - 1.0) * p)
    if op is Op.EXP:
        return image(op), image(op), image(op)
    if op is Op.SIN:
        return image(op), image(Op.COS), -image(op)
    if op is Op.COS:
        return image(op), -image(Op.SIN), -image(op)
    if lower <= 0:
        return None
    if op is Op.LOG:
        return image(op), image(Op.POWER, -1.0), -image(Op.POWER, -2.0)
    return image(op), image(Op.LOG) + 1.0, image(Op.POWER, -1.0)
