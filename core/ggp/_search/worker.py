"""One compiled tree, wired to the relaxations and back ends that suit a formulation."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from ggp._form.formulation import Formulation
from ggp._kernel.box import Box
from ggp._kernel.descent import Descent
from ggp._kernel.tree import Tree, now
from ggp._model.options import Options
from ggp._relax.choice import choose
from ggp._relax.protocol import Relaxed
from ggp._subsolvers.clarabel import Clarabel
from ggp._subsolvers.highs import Highs
from ggp._subsolvers.protocols import ConvexSolver, LinearProgram, LinearSolver, Vector

DENSE_COLUMNS = 1200  # the dense simplex keeps two matrices of this size squared

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Backends:
    linear: LinearSolver = field(default_factory=Highs)
    convex: ConvexSolver = field(default_factory=Clarabel)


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
        deadline: float,
        root: tuple[Vector, Vector] | None = None,
    ) -> None:
        self.formulation, self._backends, self._deadline = formulation, backends, deadline
        form = formulation.form
        self.box = Box(form.graph)
        self.box.reset(*(root or (formulation.lower, formulation.upper)))
        lower, upper = formulation.lower[: form.variables], formulation.upper[: form.variables]
        sparse_steps = form.variables > DENSE_COLUMNS // 2
        self.descent = Descent(form.new_tape(), lower, upper, self._step if sparse_steps else None)
        self.descent.set_units(np.broadcast_to(formulation.units, form.variables))
        self.descent.tolerance, self.descent.deadline = 0.01 * options.feasibility_tolerance, deadline
        self.descent.precision = max(1e-3 * options.rel_gap, 1e-12)
        if formulation.log_sign > 0:  # the infimum may be a zero that is never attained
            self.descent.enough = formulation.level(max(1e-3 * options.abs_gap, 1e-100))
        dense = form.real <= DENSE_COLUMNS
        self.tree = Tree(self.box, self.descent, dense)
        self.tree.deadline = deadline
        if dense:
            self.tree.linear.precision = 0.01 * options.abs_gap
        self.found: list[Vector] = []
        self.cutoff = self.target = math.inf
        self._error: BaseException | None = None
        choice = choose(formulation, self.box, options, backends.linear, backends.convex, dense)
        self.relaxation, self.tree.external_nodes, self.tree.accelerated, longest = choice
        self.tree.longest = longest or options.branching == "longest"
        self.tree.external = self._relax

    @property
    def inexact(self) -> bool:
        compiled = self.tree.linear is not None and self.tree.linear.certificate.inexact
        return compiled or (self.relaxation is not None and self.relaxation.inexact)

    def aim(self, cutoff: float, target: float) -> None:
        """Drop what lies above `cutoff`, and report points below `target`, in the problem's own terms."""
        self.cutoff, self.target = cutoff, target
        self.tree.cutoff = max(self.formulation.level(cutoff), -1e300)
        self.descent.target = self.formulation.level(target)

    def set_deadline(self, deadline: float) -> None:
        self._deadline = self.tree.deadline = self.descent.deadline = deadline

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
        if self._error is not None:
            error, self._error = self._error, None
            self.set_deadline(self._deadline)
            raise error

    def _guarded(self, call: Callable[[], Answer], fallback: Answer) -> Answer:
        """The compiled loop cannot unwind, so its deadline stops it and the error is raised after."""
        try:
            return call()
        except BaseException as error:
            self._error = error
            self.tree.deadline = self.descent.deadline = -math.inf
            return fallback

    def _relax(self, depth: int) -> Relaxed:
        relaxation = self.relaxation
        assert relaxation is not None
        relaxed = self._guarded(lambda: relaxation.solve(depth, self._deadline - now()), Relaxed())
        if relaxed.candidate is not None:
            self.found.append(relaxed.candidate)
        return relaxed

    def _step(self, rows: Any, lower: Vector, upper: Vector) -> Vector | None:
        from scipy.sparse import csr_array

        def solve() -> Vector | None:
            count = len(lower) - len(rows[2]) + 1
            scale = np.where(upper[:count] > lower[:count], (upper - lower)[:count], 1.0)
            matrix = csr_array(rows, shape=(len(lower) - count, count))
            with np.errstate(all="ignore"):
                matrix.data *= scale[matrix.indices]
            if not np.all(np.abs(matrix.data) < 1e300):
                return None
            sizes = np.maximum(abs(matrix).sum(axis=1), 1e-200)
            matrix.data /= np.repeat(sizes, np.diff(matrix.indptr))
            ends = (
                (lower[count:] / sizes)[:-1],
                (upper[count:] / sizes)[:-1],
                lower[:count] / scale,
                upper[:count] / scale,
            )
            program = LinearProgram(1e4 * matrix[[-1]].toarray()[0], matrix[:-1], *ends)
            point = self._backends.linear.solve(program, self._deadline - now()).point
            return None if point is None else point * scale

        return self._guarded(solve, None)
