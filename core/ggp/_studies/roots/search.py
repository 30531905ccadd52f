"""Breadth-first interval Newton search, on a batch of boxes at a time."""

from __future__ import annotations

from collections import deque
from functools import partial

import numpy as np

from ggp._intervals.arithmetic import EPS, Array, Interval, halves, joined
from ggp._intervals.system import System
from ggp._studies.limits import Limits, Stopped

BATCH_ENTRIES = 50_000  # Jacobian entries in one batch


class Search:
    """Every solution lies in `roots`, in `unresolved` or in a box that is still waiting."""

    def __init__(self, system: System, resolution: float, limits: Limits) -> None:
        self._system, self._resolution, self._limits = system, resolution, limits
        self._none = system.box[None][:0]
        self._waiting: deque[tuple[Interval, Array]] = deque()
        if (system.box.width >= 0).all():
            self._waiting.append((system.box[None], np.zeros((1, len(system.free)))))
        self.roots = self._none  # disjoint boxes, each with exactly one root of the equations
        self._regions = self._none  # around each, a larger box with no other root
        self._unresolved = [self._none]

    def run(self) -> str | None:
        """Search until done, or until a limit, whose status is returned."""
        limits = self._limits
        full = max(1, BATCH_ENTRIES // (len(self._system.free) * len(self._system.sides.lo)))
        while self._waiting:
            if status := limits.reached():
                return status
            boxes, noise = self._take(limits.batch(min(full, 4096)))
            limits.nodes += len(noise)
            try:
                stuck, children, inherited = limits.enforce(partial(self._examine, boxes, noise))
            except Stopped as stop:
                self._waiting.appendleft((boxes, noise))
                return str(stop)
            self._unresolved.append(stuck)
            if len(inherited):
                self._waiting.append((children, inherited))
        return None

    def open_boxes(self) -> Interval:
        return joined([*self._unresolved, *(boxes for boxes, _ in self._waiting)])

    def leftovers(self) -> Interval:
        """The open boxes that are neither proved empty nor accounted for by a root."""
        boxes = self.open_boxes()
        boxes = boxes[self._system.may_hold(boxes)]
        order, covered = np.argsort(boxes.lo[:, 0]), np.zeros(len(boxes.lo), bool)
        starts = np.searchsorted(boxes.lo[order, 0], self._regions.lo[:, 0], side="left")
        stops = np.searchsorted(boxes.lo[order, 0], self._regions.hi[:, 0], side="right")
        for i in np.flatnonzero(starts < stops):
            near = order[starts[i] : stops[i]]
            covered[near] |= _within(boxes[near], self._regions[i])
        return boxes[~covered]

    def _take(self, count: int) -> tuple[Interval, Array]:
        parts = []
        while self._waiting and count:
            boxes, noise = self._waiting.popleft()
            if len(noise) > count:
                self._waiting.appendleft((boxes[count:], noise[count:]))
            parts.append((boxes[:count], noise[:count]))
            count -= len(parts[-1][1])
        return joined([boxes for boxes, _ in parts]), np.concatenate([noise for _, noise in parts])

    def _examine(self, boxes: Interval, noise: Array) -> tuple[Interval, Interval, Array]:
        """The boxes that splitting cannot decide, and those to examine next, with their noise."""
        system = self._system
        alive = system.may_hold(boxes)
        boxes, noise = boxes[alive], noise[alive]
        if not alive.any():
            return boxes, boxes, noise
        # A root on a face is interior to the widened box, which is what the existence test needs.
        margin = (0.05 * boxes.width + 4 * noise + 64 * EPS * boxes.size + 1e-150) * system.free
        widened = Interval(boxes.lo - margin, boxes.hi + margin)
        step = system.step(widened)
        narrowed = boxes & step.narrowed
        alive = (narrowed.lo <= narrowed.hi).all(axis=1)
        if (found := alive & step.unique).any():
            alive[found] = ~self._record(widened[found], step.image[found])

        smallest = self._resolution * np.maximum(boxes.size, np.minimum(system.box.width, 1.0))
        splittable = narrowed.width > smallest
        # A box that shrank is tried again whole; below the resolution, only until the test can succeed.
        shrank = ((narrowed.width < 0.5 * boxes.width) & (boxes.width > smallest)).any(axis=1)
        again = alive & (
            shrank | ((step.noise > 0).any(axis=1) & ~noise.any(axis=1) & ~splittable.any(axis=1))
        )
        stuck = alive & ~again & (step.flat | ~splittable.any(axis=1))
        split = alive & ~again & ~stuck

        share = np.nan_to_num(narrowed.width / system.box.width)[split] * splittable[split]
        score = step.influence[split] + 0.2 * share / share.max(axis=1, keepdims=True)
        children = halves(narrowed[split], np.where(splittable[split], score, -1.0).argmax(axis=1))
        inherited = [np.maximum(step.noise[again], 1e-200), step.noise[split], step.noise[split]]
        return narrowed[stuck], joined([narrowed[again], children]), np.concatenate(inherited)

    def _record(self, regions: Interval, images: Interval) -> Array:
        """Tighten the root of each region, and keep those that are new. False where that is undecided."""
        tight = regions & images
        for _ in range(30):
            before, tight = tight.width, tight & self._system.step(tight).image
            shrinking = (tight.width < 0.99 * before)[before > 1e-30 * regions.width].any()
            if not shrinking or self._limits.expired():
                break
        # A weak contraction leaves a wide box, and subdividing is then the quicker way to the root.
        settled = ((tight.width <= 0.01 * regions.width) | (tight.width <= 1e-9 * tight.size)).all(axis=1)
        settled |= self._system.step(tight).flat
        for i in np.flatnonzero(settled):
            if self._limits.expired():
                settled[i:] = False
                break
            root, region = tight[i], regions[i]
            if (_within(root, self._regions) | _within(self.roots, region)).any():
                continue
            if ((self.roots & root).width >= 0).all(axis=1).any():
                settled[i] = False
                continue
            # In one step, since a limit may strike between two.
            self.roots, self._regions = (
                joined([self.roots, root[None]]),
                joined([self._regions, region[None]]),
            )
        return settled


def clusters(boxes: Interval) -> list[Array]:
    """The indices of `boxes`, in groups of neighbours."""
    groups = _separated(boxes, 2.0)
    if len(groups) < 2:
        return groups
    # Rounding frays the rim of a singular root's cluster, so crumbs join a much larger neighbour.
    hulls = Interval(
        *np.array([(boxes.lo[g].min(axis=0), boxes.hi[g].max(axis=0)) for g in groups]).swapaxes(0, 1)
    )
    return [np.concatenate([groups[k] for k in merged]) for merged in _separated(hulls, 0.1)]


def _separated(boxes: Interval, margin: float) -> list[Array]:
    """Groups that some axis keeps apart even when each box grows by `margin` of its width."""
    lo, hi = boxes.lo - margin * boxes.width, boxes.hi + margin * boxes.width
    groups, pending = [], [np.arange(len(lo))] if len(lo) else []
    while pending:
        group = pending.pop()
        for axis in range(lo.shape[1]):
            group = group[np.argsort(lo[group, axis])]
            gaps = np.flatnonzero(lo[group[1:], axis] > np.maximum.accumulate(hi[group[:-1], axis]))
            if len(gaps):
                pending += np.split(group, gaps + 1)
                break
        else:
            groups.append(group)
    return groups


def _within(inner: Interval, outer: Interval) -> Array:
    return ((inner.lo >= outer.lo) & (inner.hi <= outer.hi)).all(axis=-1)
