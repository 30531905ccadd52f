"""Avriel and Williams's sequence of geometric programs, and Dembo's phase I.

Condensing a denominator makes it smaller, so every point of a condensed row satisfies the row itself.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ggp._local.program import Program
from ggp._local.ratios import Ratios, Tangent
from ggp._local.run import Halt, Run
from ggp._subsolvers.protocols import ConeProgram, ConvexSolver, Vector

RADIUS = 8.0  # of one step in log x, which keeps each geometric program bounded
FEASIBLE = 1e-8
STALLED = 1e-10  # a gain this small, relative to the objective's terms, ends the sequence


def condense(program: Program, run: Run, solver: ConvexSolver) -> Vector:
    """Minimise P - Q. At its present value v, a point is better exactly if P / (Q + v) < 1."""
    y = find_feasible(program, program.start, run, solver)
    while program.objective:
        run.begin_iteration()
        goal = _level_row(program, y)
        step = _step(program, y, RADIUS, run, solver, goal)
        moved = program.rows.projected(step, program.lower, program.upper)
        gain = -float(goal.excess(moved)[0])
        if program.rows.violation(moved) > 100 * FEASIBLE:
            moved, gain = find_feasible(program, moved, run, solver), math.inf
        y = moved if gain > -FEASIBLE else y
        run.report(program.point(y))
        if gain < STALLED:
            break
    return y


def find_feasible(program: Program, y: Vector, run: Run, solver: ConvexSolver) -> Vector:
    """Phase I: minimise the product of factors w >= 1, subject to ratio <= w for each row."""
    rows, before = program.rows, math.inf
    radius = 0.25  # short steps first, so that the point found is near the start
    for _ in range(500):
        y = rows.projected(y, program.lower, program.upper)
        if rows.violation(y) <= FEASIBLE:
            run.offer(program.point(y))
            return y
        total = float(np.maximum(rows.excess(y), 0.0).sum())
        if total > before * (1 - 1e-6) and radius == RADIUS:
            break
        y, before = _step(program, y, radius, run, solver), total
        radius = min(2 * radius, RADIUS)
        run.report(program.point(y), "phase I")
    raise Halt("Phase I found no feasible point, though there may be one: try another start.")


def _level_row(program: Program, y: Vector) -> Ratios:
    """The row objective <= its value at y."""
    with np.errstate(all="ignore"):
        value = sum(c * np.exp(sum(e * y[j] for j, e in m)) for m, c in program.objective.items())
    terms = {**program.objective, (): -float(value)}
    if not math.isfinite(value) or not min(terms.values()) < 0 < max(terms.values()):
        raise Halt("The objective's terms left the range of floating point: it may be unbounded.")
    return Ratios.of([terms], [False], len(y))


def _step(
    program: Program, y: Vector, radius: float, run: Run, solver: ConvexSolver, goal: Ratios | None = None
) -> Vector:
    """Condense at y and solve. Shorter steps are better conditioned, so a failure is retried with one."""
    nothing = np.zeros(0)
    for reach in (radius, radius / 8, radius / 64):
        lower, upper = np.maximum(program.lower - y, -reach), np.minimum(program.upper - y, reach)
        prepared = solver.prepare(_geometric_program(program.rows, goal, y, lower, upper))
        answer = prepared.solve(nothing, nothing, nothing, run.remaining())
        if answer.outcome == "solved" and answer.point is not None and np.isfinite(answer.point).all():
            moved = y + np.clip(answer.point[: len(y)], lower, upper)
            if goal is None or (goal.violation(moved) < 1e-6 and program.rows.violation(moved) < 1e-4):
                return moved
    run.remaining()
    raise Halt("The convex solver failed on a geometric program: rescale the model, or try another method.")


def _geometric_program(
    rows: Ratios, goal: Ratios | None, y: Vector, lower: Vector, upper: Vector
) -> ConeProgram:
    """Minimise the logarithm of the `goal` ratio subject to the rows, or with no goal their summed excess.

    The columns are the step d, the slacks s, the growth g of the logarithm of each numerator that is a sum,
    and the shares u of its terms: exp(log share + a . d - g) <= u, and the shares add up to at most 1.
    """
    blocks = [rows] if goal is None else [rows, goal]
    top = _joined([block.numerators.tangent(y) for block in blocks])
    bottom = _joined([block.denominators.tangent(y) for block in blocks])
    counts = np.concatenate([block.numerators.counts for block in blocks])
    equal = np.concatenate([block.equal for block in blocks])
    owner, is_sum = np.repeat(np.arange(len(counts)), counts), counts > 1
    sums, terms = np.flatnonzero(is_sum), np.flatnonzero(is_sum[owner])
    relaxed = np.arange(len(counts)) if goal is None else np.array([len(rows)])
    starts = np.cumsum([0, len(y), len(relaxed), len(sums), len(terms)])
    width = int(starts[-1])

    def ones(at: np.ndarray, block: int, height: int, columns: np.ndarray | None = None) -> sparse.csr_array:
        places = starts[block] + (np.arange(len(at)) if columns is None else columns)
        return sparse.csr_array((np.ones(len(at)), (at, places)), shape=(height, width))

    step, slack = ones(np.arange(len(y)), 0, len(y)), ones(relaxed, 1, len(counts))
    slopes = sparse.csr_array(top.slope.multiply(~is_sum[:, None])) - bottom.slope
    ratio, room = slopes @ step + ones(sums, 2, len(counts)), bottom.value - top.value
    group = np.searchsorted(sums, owner[terms])
    limits = [(step, upper), (-step, -lower), (ones(group, 3, len(sums)), np.ones(len(sums)))]
    if goal is None:
        limits += [(ratio - slack, room), ((-ratio - slack)[equal], -room[equal]), (-slack, 0 * room)]
        equal = np.zeros_like(equal)
    else:
        limits.append(((ratio - slack)[~equal], room[~equal]))
    exponents = sparse.vstack([block.numerators.exponents for block in blocks], format="csr")[terms]
    each, empty = np.arange(len(terms)), sparse.csr_array((0, width))
    return ConeProgram(
        cost=slack.sum(axis=0),
        equality=ratio[equal],
        equality_side=room[equal],
        inequality=sparse.vstack([matrix for matrix, _ in limits], format="csr"),
        inequality_side=np.concatenate([side for _, side in limits]),
        exponent=exponents @ step - ones(each, 2, len(terms), group),
        exponent_offset=top.log_shares[terms],
        cap=ones(each, 3, len(terms)),
        cap_offset=np.zeros(len(terms)),
        first=empty,
        second=empty,
    )


def _joined(tangents: Sequence[Tangent]) -> Tangent:
    values, slopes, shares = zip(*tangents, strict=True)
    return Tangent(np.concatenate(values), sparse.vstack(slopes, format="csr"), np.concatenate(shares))
