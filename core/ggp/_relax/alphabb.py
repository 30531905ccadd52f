"""The αBB relaxation of Adjiman, Floudas and co-workers, solved by outer linearisation.

Bilinear, fractional and univariate convex or concave terms keep their envelopes. A general term w = f(x) has

    w >= f(x) + sum(alpha * (x - lower) * (x - upper)),

whose right side is convex, and the same for -w. Where a term is not twice differentiable on the whole box, or
its ranges are not finite, it has the envelopes of its factors instead.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ggp._form.form import Form, Op
from ggp._intervals.arithmetic import Interval
from ggp._kernel import curves
from ggp._kernel.box import Box
from ggp._kernel.certificate import Certificate
from ggp._kernel.envelope import Envelope
from ggp._relax.alpha import METHODS
from ggp._relax.cuts import Cut, pieces, scaled_rows
from ggp._relax.hessian import Term
from ggp._relax.linear import cut_sizes, linear_program
from ggp._relax.protocol import Relaxed
from ggp._subsolvers.protocols import LinearSolution, LinearSolver, Vector

MOST_VARIABLES = 40  # in one general term, whose Hessian is dense
STEEPEST = 1e12  # a back end refuses a program with far larger weights


def kind_of(term: Term, lower: Vector, upper: Vector) -> str:
    """One of "bilinear", "fractional", "convex", "concave" and "general", on these ranges of the columns."""
    *inner, top = (term.form.links[i] for i in term.links)
    if top.op is Op.PRODUCT and not inner:
        return "bilinear"
    if top.op is Op.PRODUCT and len(inner) == 1 and inner[0].op is Op.POWER and inner[0].p == -1.0:
        return "fractional" if inner[0].w in (top.a, top.b) else "general"
    if inner or not term.smooth:
        return "general"
    shape = curves.curvature(top.op, top.p, lower[top.a], upper[top.a])
    return "convex" if shape > 0 else "concave" if shape < 0 else "general"


class Underestimators:
    """The convex underestimators of a term and of its negative on one box."""

    def __init__(self, term: Term, box: Interval, hessian: Interval, method: str) -> None:
        self.term, self._box = term, box
        widths = box.hi - box.lo
        free = np.flatnonzero(widths > 0)
        self.alpha = {1.0: np.zeros(len(widths)), -1.0: np.zeros(len(widths))}
        for sign, signed in ((1.0, hessian), (-1.0, -hessian)):
            self.alpha[sign][free] = METHODS[method](signed[np.ix_(free, free)], widths[free])

    def tangents(self, centre: Vector) -> Iterator[Cut]:
        """sign * w >= L(c) + L'(c) (x - c), with what the slope's rounding could lose taken off."""
        term, box = self.term, self._box
        centre = np.clip(centre, box.lo, box.hi)
        if (jet := term.jet(Interval.point(centre), second=False)) is None:
            return
        past, short = Interval.point(centre) - box.lo, Interval.point(centre) - box.hi
        for sign, alpha in self.alpha.items():
            gradient = jet.gradient * sign + (past + short) * alpha
            slope = np.where(gradient.size < 1e-200, 0.0, gradient.middle)
            parts = (
                past * short * alpha + (gradient - slope) * (box - centre) - Interval.point(slope) * centre
            )
            intercept = jet.value * sign + parts.sum()
            if intercept.moderate and (np.abs(slope) < STEEPEST).all():
                columns, weights = np.append(term.variables, term.column), np.append(slope, -sign)
                yield Cut(columns, weights, -float(intercept.lo), term.links[-1])


class AlphaRelaxation:
    def __init__(self, form: Form, box: Box, solver: LinearSolver, method: str) -> None:
        self._form, self._box, self._solver, self._method = form, box, solver, method
        self._envelope, self._certificate = Envelope(box), Certificate(box)
        used = form.matrix[[form.objective, *form.rows]].indices
        self._terms = [Term(form, int(j)) for j in np.unique(used) if j >= form.variables]

    def has_general_terms(self) -> bool:
        lower, upper = self._box.ranges()
        return any(term.smooth and kind_of(term, lower, upper) == "general" for term in self._terms)

    def solve(self, depth: int, time_limit: float) -> Relaxed:
        with np.errstate(all="ignore"):
            return self._solve(20 if depth == 0 else 5, time.perf_counter() + time_limit)

    def _solve(self, rounds: int, deadline: float) -> Relaxed:
        form, best = self._form, Relaxed()
        general, enveloped = self._split(deadline)
        self._envelope.outline()
        short = self._take(enveloped)
        middle = Interval(*self._box.ranges()).middle
        long = [cut for under in general for cut in under.tangents(middle[under.term.variables])]
        for _ in range(rounds):
            solution, proof = self._solve_linear(short, long, deadline)
            if solution.outcome == "infeasible" and proof and self._certificate.prove(-1, *proof) > 0:
                return Relaxed(math.inf)
            if solution.outcome != "solved" or solution.point is None or proof is None:
                break
            bound = float(self._certificate.prove(form.objective, *proof))
            if bound == -math.inf:
                break
            point = form.matrix @ solution.point + form.offset
            _, rows, weights = proof
            prices = np.bincount(rows["link"], weights, len(form.links)).astype(float)
            gain, best = bound - best.bound, Relaxed(max(bound, best.bound), point, prices)
            if gain < 1e-6 * abs(bound):
                break
            self._envelope.separate_at(point)
            more = self._take(enveloped)
            tangents = (cut for under in general for cut in under.tangents(point[under.term.variables]))
            violated = [cut for cut in tangents if cut.weights @ point[cut.columns] > cut.side + 1e-9]
            if not (len(more) or violated):
                break
            short, long = np.concatenate([short, more]), long + violated
        if best.point is not None:
            self._fill_in(best.point, general, enveloped)
        return best

    def _split(self, deadline: float) -> tuple[list[Underestimators], Any]:
        """(the general terms, whether each link keeps its envelope) on the box at hand."""
        lower, upper = self._box.ranges()
        general, enveloped = [], np.zeros(len(self._form.links), dtype=bool)
        for term in self._terms:
            box, jet = Interval(lower[term.variables], upper[term.variables]), None
            affordable = len(term.variables) <= MOST_VARIABLES and time.perf_counter() < deadline
            if affordable and kind_of(term, lower, upper) == "general":
                jet = term.jet(box, second=True)
            if jet is None or jet.hessian is None:
                enveloped[term.links] = True
            else:
                general.append(Underestimators(term, box, jet.hessian, self._method))
        return general, enveloped

    def _take(self, enveloped: Any) -> Any:
        cuts = self._envelope.pool.take()
        return cuts[enveloped[cuts["link"]]]

    def _solve_linear(self, short: Any, long: list[Cut], deadline: float) -> tuple[LinearSolution, Any]:
        """The solution, and its multipliers as the certificate takes them, or None."""
        from scipy.sparse import vstack

        form = self._form
        program = linear_program(form, *self._box.ranges(), short)
        matrix, sides, sizes = scaled_rows(long, form.real)
        program = replace(
            program,
            matrix=vstack([program.matrix, matrix], format="csr"),
            row_lower=np.append(program.row_lower, np.full(len(long), -np.inf)),
            row_upper=np.append(program.row_upper, sides),
        )
        solution = self._solver.solve(program, deadline - time.perf_counter())
        if solution.multipliers is None:
            return solution, None
        sums, first, second = np.split(solution.multipliers, np.cumsum([form.size - form.real, len(short)]))
        rows, weights = pieces(long, second / sizes)
        weights = np.maximum(np.concatenate([first / cut_sizes(short), weights]), 0.0)
        return solution, (np.append(np.zeros(form.real), sums), np.concatenate([short, rows]), weights)

    def _fill_in(self, point: Vector, general: list[Underestimators], enveloped: Any) -> None:
        """The program says nothing of a general term's inner columns. Their true values guide branching."""
        form, kept = self._form, {term.column for term in self._terms}
        for j in (j for under in general for j in under.term.steps[:-1]):
            if j >= form.real:
                point[j] = form.offset[j] + sum(c * point[i] for i, c in form.entries(j))
            elif j not in kept and not enveloped[form.definer[j]]:
                op, _, a, b, p = form.links[form.definer[j]]
                point[j] = point[a] * point[b] if op is Op.PRODUCT else curves.value(op, p, point[a])
        np.nan_to_num(point, copy=False, posinf=1e100, neginf=-1e100)
