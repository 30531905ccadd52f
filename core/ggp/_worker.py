"""One compiled tree, wired to the relaxations and back ends that suit a formulation."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ggp._dual.bound import repaired_bound
from ggp._form.formulation import Formulation
from ggp._kernel.box import Box
from ggp._kernel.descent import Descent
from ggp._kernel.tree import Tree
from ggp._kernel.watch import Watch, now
from ggp._model.gap import USUAL_GAP
from ggp._model.options import Options
from ggp._relax.choice import Setting, choose
from ggp._relax.linear import SparseRelaxation
from ggp._relax.log_ratios import RatioRelaxation
from ggp._relax.mixed import MixedRelaxation
from ggp._relax.protocol import Relaxed
from ggp._subsolvers.clarabel import Clarabel
from ggp._subsolvers.highs import Highs
from ggp._subsolvers.pounce import Pounce
from ggp._subsolvers.protocols import ConvexSolver, LinearSolver, NonlinearSolver, Vector

# Each compiled pivot looks at every column, so beyond this many the linear back end is the quicker.
COMPILED_COLUMNS = 15_000
STEPPING_COLUMNS = 1200  # in a larger log form, the interior-point finder does better than the descent


@dataclass(frozen=True)
class Backends:
    linear: LinearSolver = field(default_factory=Highs)
    convex: ConvexSolver = field(default_factory=Clarabel)
    nonlinear: NonlinearSolver = field(default_factory=Pounce)


class Worker:
    """`found` collects the unknowns of promising points, for the caller to judge.

    `root` is the box that another worker has tightened the formulation's ranges to. `cutoff` and `target`
    are those of the last `aim`.
    """

    def __init__(
        self,
        formulation: Formulation,
        options: Options,
        backends: Backends,
        watch: Watch,
        root: tuple[Vector, Vector] | None = None,
    ) -> None:
        self.formulation, self.watch = formulation, watch
        form = formulation.form
        self.box = Box(form.graph, watch)
        self.box.reset(*(root or (formulation.lower, formulation.upper)))
        lower, upper = formulation.lower[: form.variables], formulation.upper[: form.variables]
        self.descent = Descent(form.new_tape(), lower, upper, watch)
        self.descent.set_units(np.broadcast_to(formulation.units, form.variables))
        self.descent.tolerance = 0.01 * options.feasibility_tolerance
        self.descent.precision = max(1e-3 * options.rel_gap, 1e-12)
        compiled = form.real <= COMPILED_COLUMNS
        choice = choose(Setting(formulation, self.box, options, backends.linear, backends.convex, compiled))
        self.relaxation, nodes, accelerated, longest = choice
        by_ratios = isinstance(self.relaxation, RatioRelaxation)
        self.tree = Tree(self.box, self.descent, compiled and (accelerated or not by_ratios))
        self.tree.external_nodes, self.tree.accelerated = nodes, accelerated
        self.descent.stepping = form.real <= STEPPING_COLUMNS or not by_ratios
        self._focused: list[Any] = [self.relaxation] if by_ratios else []
        if (linear := self.tree.linear) is not None:
            linear.repair.exact = partial(repaired_bound, form, self.box, linear.certificate)
            self._focused.append(linear.envelope)
        if isinstance(self.relaxation, SparseRelaxation):
            self._focused.append(self.relaxation.envelope)
        self.found: list[Vector] = []
        self.relaxed: Vector | None = None  # the unknowns at the latest relaxed point from outside the kernel
        self.cutoff = self.target = math.inf
        self.tree.longest = longest or options.branching == "longest"
        self.tree.external = self._relax

    @property
    def inexact(self) -> bool:
        return isinstance(self.relaxation, MixedRelaxation) and self.relaxation.trusted

    def aim(self, cutoff: float, target: float) -> None:
        """Drop what lies above `cutoff`, and report points below `target`, in the problem's own terms."""
        self.cutoff, self.target = cutoff, target
        self.tree.cutoff = max(self.formulation.level(cutoff), -1e300)
        self.descent.target = self.formulation.level(target)
        if math.isfinite(target):
            self.resolve(target - cutoff)

    def resolve(self, gap: float) -> None:
        """Work to an accuracy that suits this gap, which is in the problem's own units."""
        gap = min(gap, USUAL_GAP)
        if self.formulation.log_sign > 0:  # the infimum may be a zero that is never attained
            self.descent.enough = self.formulation.level(max(1e-3 * gap, 1e-100))
        gap = USUAL_GAP if self.formulation.log_sign else gap
        self.descent.small = 1e4 * gap
        if self.tree.linear is not None:
            self.tree.linear.precision = 0.01 * gap

    def focus(self, unknowns: Vector, *, at_root: bool) -> None:
        """Tell the relaxations of the best point. Below the root, tangents there would only slow a node."""
        for part in self._focused:
            part.set_focus(unknowns if at_root or isinstance(part, RatioRelaxation) else None)

    def needed_bounds(self) -> list[tuple[int, int]] | None:
        """(unknown, end), from a relaxation that can tell which bounds it needs."""
        return self.relaxation.needed if isinstance(self.relaxation, RatioRelaxation) else None

    def open_root(self) -> None:
        columns, formulation = self.tree.frontier.kept_columns, self.formulation
        bound = formulation.lower[formulation.form.objective]
        self.tree.frontier.add([formulation.lower[columns]], [formulation.upper[columns]], [bound], [0])

    def descend(self, unknowns: Vector, iterations: int = 80) -> None:
        self.descent.search(unknowns, iterations)
        self._collect()

    def run(self, budget: float, node_limit: float) -> None:
        self.tree.run(budget, node_limit)
        self._collect()

    def _collect(self) -> None:
        if (point := self.descent.take()) is not None:
            self.found.append(point)
        self.watch.raise_error()

    def _relax(self, depth: int) -> Relaxed:
        assert self.relaxation is not None
        relaxed = self.relaxation.solve(depth, self.watch.deadline - now())
        if relaxed.point is not None:
            self.relaxed = relaxed.point[: self.formulation.form.variables]
        if relaxed.candidate is not None:
            self.found.append(relaxed.candidate)
        return relaxed
