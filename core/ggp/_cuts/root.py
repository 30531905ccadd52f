"""Rounds of cuts at the root. They do not depend on the incumbent, so one form always gets the same cuts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ggp._cuts.cycles import odd_cycles
from ggp._cuts.rows import WIDEST, Inequalities, inequalities, joined
from ggp._cuts.switches import Switches
from ggp._form.form import INTEGER, Form, Op
from ggp._form.formulation import Formulation, Infeasible
from ggp._kernel.box import Box
from ggp._kernel.envelope import Envelope
from ggp._kernel.relaxation import LinearRelaxation
from ggp._kernel.rounding import Rounding
from ggp._kernel.watch import Watch
from ggp._subsolvers.protocols import Vector

ROUNDS = 60
MANY_CYCLES = 10  # with so many, a round needs no other cuts
CYCLE_CREDIT = 0.7  # of the work so far counts after such a round, since cycles often close the whole gap
SOLVED = 0
TIGHTENING_WORK, MOST_WORK, COLUMN_WORK = 5e7, 1e9, 1e4  # the last for each column in a round


class Strengthened(NamedTuple):
    """`before` and `after` are the relaxation's values, in the problem's own terms. They prove nothing."""

    formulation: Formulation
    before: float
    after: float


def with_cuts(formulation: Formulation, check: Callable[[], None], watch: Watch) -> Strengthened | None:
    """None if cuts do not raise the bound. Raises `Infeasible`. `check` must raise if `watch` expires."""
    form = formulation.form
    lower, upper, basis = _optimised_ranges(formulation, watch)
    switches, work = Switches(form, lower, upper, check), 0.0
    cuts = switches.bounds().take(np.zeros(0, np.intp))
    idle, bounds = np.zeros(0), list[float]()
    for _ in range(ROUNDS):
        check()
        box = _box(_extended(form, cuts), switches, cuts, watch)
        linear = LinearRelaxation(box)
        linear.proving = False
        if basis is not None:
            linear.start_from(basis)
        if linear.solve(20) != SOLVED:
            break
        point, basis = linear.point()[: form.size], linear.active_rows()
        bounds.append(float(point[form.objective]))
        work += linear.work() + 0.1 * COLUMN_WORK * form.size
        slack = cuts.sides - cuts.matrix @ point[: form.real]
        idle = np.where(slack > 1e-6, idle + 1, 0)
        least = 0.02 * (bounds[-1] - bounds[0]) + 1e-5 * abs(bounds[0])
        if work > MOST_WORK or (len(bounds) > 2 and bounds[-1] - bounds[-3] <= least):
            break
        active = basis["columns"][:, 0] - form.size
        idle[active[active >= 0]] = 0
        places = np.r_[np.arange(form.size), form.size + np.cumsum(idle < 3) - 1]
        basis["columns"] = places[basis["columns"]]
        cuts, idle = cuts.take(idle < 3), idle[idle < 3]
        fresh = odd_cycles(form, switches.lower, switches.upper, point)
        if len(fresh.sides) < MANY_CYCLES:
            fresh = joined(fresh, separate(form, switches, point))
            work += COLUMN_WORK * form.size
        else:
            work *= CYCLE_CREDIT
        if not len(fresh.sides):
            break
        cuts, idle = joined(cuts, fresh), np.concatenate([idle, np.zeros(len(fresh.sides))])
    check()
    if not bounds or bounds[-1] <= bounds[0]:
        return None
    cuts = cuts.take(idle < 2)
    form = _extended(form, cuts)
    lower, upper = _box(form, switches, cuts, watch).ranges()
    before, after = formulation.value(bounds[0]), formulation.value(bounds[-1])
    stronger = replace(formulation, form=form, lower=lower, upper=upper, has_cuts=True)
    return Strengthened(stronger, before, after)


def separate(form: Form, switches: Switches, point: Vector) -> Inequalities:
    """The best cuts that the point violates, each scaled to vary by 1 over the box."""
    lower, upper, real = switches.lower, switches.upper, form.real
    rows = _relaxation(form, switches, point)
    ranges = np.clip([lower[:real], upper[:real]], -WIDEST, WIDEST)
    x, width = np.clip(point[:real], *ranges), ranges[1] - ranges[0]
    lifted = switches.lifted(joined(rows, switches.bounds()), point)
    slack, span = rows.sides - rows.matrix @ x, abs(rows.matrix) @ width
    rows = rows.take(slack < 0.5 * span)
    whole = form.flags[:real] & INTEGER != 0
    rounding = Rounding(rows.matrix, rows.sides, ranges, whole, switches.nearest_ends(point), x)
    starts = np.flatnonzero((slack < 0.02 * span)[slack < 0.5 * span]).tolist()
    found = [cut for cut in map(rounding.separate, starts) if cut and 0 < len(cut[0]) <= 10 + real // 3]
    entries = (
        np.array([w for cut in found for w in cut[1]], dtype=float),
        np.array([j for cut in found for j in cut[0]], dtype=np.intc),
        np.cumsum([0, *(len(cut[0]) for cut in found)]),
    )
    sides = np.array([cut[2] for cut in found], dtype=float)
    return _chosen(
        joined(lifted, Inequalities(csr_array(entries, shape=(len(found), real)), sides)), x, width
    )


def _chosen(cuts: Inequalities, point: Vector, width: Vector) -> Inequalities:
    """The deepest cuts that are not nearly parallel to a deeper one."""
    spans = cuts.matrix * width
    norms = np.sqrt((spans * spans).sum(axis=1)) + 1e-100
    depth = (cuts.matrix @ point - cuts.sides) / norms
    order = np.argsort(-depth, kind="stable")[:500]
    order = order[depth[order] > 1e-5]
    units = csr_array(spans / norms[:, None])[order]
    parallel = (units @ units.T).toarray() > 0.98
    kept, shadowed = list[int](), np.zeros(len(order), dtype=bool)
    for k in range(len(order)):
        if not shadowed[k] and len(kept) < 20 + len(point) // 2:
            kept.append(order[k])
            shadowed |= parallel[k]
    chosen = cuts.take(np.array(kept, dtype=np.intp))
    scale = np.exp2(-np.round(np.log2(norms[kept])))  # a power of two rounds nothing
    return Inequalities(csr_array(chosen.matrix * scale[:, None]), chosen.sides * scale)


def _relaxation(form: Form, switches: Switches, point: Vector) -> Inequalities:
    """The stated rows, the links' outlines, and tangents at the point and where a switch would put it."""
    box = Box(form.graph)
    box.reset(switches.lower, switches.upper)
    envelope = Envelope(box)
    envelope.outline()
    curved = [i for i, link in enumerate(form.links) if Op.POWER <= link.op < Op.MEAN]
    arguments = np.array([form.links[i].a for i in curved], dtype=np.intp)
    for places in (point[arguments], switches.when_on(arguments, point)):
        for sign in (1.0, -1.0):
            envelope.add_lines(curved, [sign] * len(curved), places.tolist())
    return inequalities(form, switches.lower, switches.upper, envelope.pool.take())


def _optimised_ranges(formulation: Formulation, watch: Watch) -> tuple[Vector, Vector, Any]:
    """With the relaxation's basis, or None."""
    box = Box(formulation.form.graph, watch)
    box.reset(formulation.lower, formulation.upper)
    linear = LinearRelaxation(box)
    if linear.solve(20) == SOLVED:
        basis = linear.active_rows()
        linear.want_all()
        if linear.tighten_by_optimising(TIGHTENING_WORK) and box.propagate():
            return *box.ranges(), basis
    return formulation.lower, formulation.upper, None


def _box(form: Form, switches: Switches, cuts: Inequalities, watch: Watch) -> Box:
    box = Box(form.graph, watch)
    lower = np.concatenate([switches.lower, np.full(len(cuts.sides), -np.inf)])
    if not (box.reset(lower, np.concatenate([switches.upper, cuts.sides])) and box.propagate()):
        raise Infeasible
    return box


def _extended(form: Form, cuts: Inequalities) -> Form:
    """The cuts become the last sums, so every other column keeps its place."""
    count, matrix = len(cuts.sides), cuts.matrix
    return replace(
        form,
        start=form.start + (form.start[-1] + matrix.indptr[1:]).tolist(),
        index=form.index + matrix.indices.tolist(),
        coefficient=form.coefficient + matrix.data.tolist(),
        offset=form.offset + [0.0] * count,
        definer=form.definer + [-1] * count,
        steps=form.steps + [~j for j in range(form.size, form.size + count)],
        lower=np.concatenate([form.lower, np.full(count, -np.inf)]),
        upper=np.concatenate([form.upper, cuts.sides]),
        flags=np.concatenate([form.flags, np.zeros(count, dtype=np.intc)]),
    )
