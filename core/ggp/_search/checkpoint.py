"""Saving a solve, and taking it up again."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable

import numpy as np

from ggp._form.formulation import Formulation
from ggp._model.options import Options
from ggp._search.boxes import without_overlaps
from ggp._search.checkpoint_file import FileTable, Header, Parts
from ggp._search.exploration import Exploration, Remainder
from ggp._search.fingerprint import form_fingerprint, problem_fingerprint
from ggp._search.ledger import Ledger
from ggp._search.stores import Store
from ggp._subsolvers.protocols import Vector


class Checkpoint:
    """What is in the store is not replaced while it holds nodes that no exploration has taken over.

    `parts` is saved as it stands, along with the whole problem's tree.
    """

    def __init__(self, store: Store, ledger: Ledger) -> None:
        self.store, self.parts, self._ledger = store, Parts(), ledger
        self._problem = problem_fingerprint(ledger.problem)
        self._header: Header | None = None
        self._table: Vector | FileTable | None = None
        if (saved := store.load(self._summary(None), self._whole_box())) is not None:
            header, table = saved
            untouched = header.form is None and len(table) == 1 and header.cutoff == math.inf
            self._header, self._table, self.parts = header, None if untouched else table, header.parts

    def restore(self) -> None:
        """Put the saved point and bound in the ledger. The point is judged like any other."""
        header, ledger = self._header, self._ledger
        if header is None:
            return
        ledger.log.say(f"Resuming {self.store}, saved after {header.nodes} nodes and {header.seconds:.1f} s")
        ledger.inexact |= not header.rigorous
        ledger.raise_bound(header.bound)
        ledger.relent()  # the saved search may have
        if header.point is not None:
            ledger.offer(np.array(header.point))
        ledger.check_proof()

    def resume(
        self, candidates: Iterable[Formulation], with_cuts: Callable[[Formulation], Formulation]
    ) -> tuple[Iterable[Formulation], Remainder | None]:
        """The forms that are still to be tried, and the nodes that the first of them starts from."""
        header, table, ledger = self._header, self._table, self._ledger
        if header is None or table is None:
            return candidates, None
        forms, needed = list(candidates), ledger.incumbent.short_of(0.99)
        for place, formulation in enumerate(forms):
            if header.form is not None and not _is_saved_form(header, formulation):
                formulation = forms[place] = with_cuts(formulation)
            if header.cutoff >= needed and _is_saved_form(header, formulation):
                ledger.lacking = [ledger.problem.variables[j] for j in header.lacking]
                root = np.array(header.root[0]), np.array(header.root[1])
                return forms[place:], Remainder(table, header.cutoff, header.floor, header.extra, root)
        if min(header.cutoff, header.floor) < needed or not header.complete:
            ledger.log.say("The saved nodes cannot give a proof with these options: the tree starts afresh")
            return forms, None
        count, width = header.variables, header.variables + len(header.extra)
        rows = table[:][:, np.r_[: 2 + count, 2 + width : 2 + width + count]]
        if len(rows) > 1:
            integer = np.array([v.integer for v in ledger.problem.variables], dtype=bool)
            rows = without_overlaps(rows, integer, ledger.check_limits)
        if len(rows) == 1:
            rows[0, 1] = 0  # a lone box is a root, and worth tightening as one
        ledger.log.say(f"The form has changed: {len(table)} saved nodes become {len(rows)} boxes")
        return forms, Remainder(rows, header.cutoff, header.floor)

    def save_if_due(self, exploration: Exploration | None) -> None:
        if self.store.is_due():
            self.save(exploration)

    def save(self, exploration: Exploration | None) -> None:
        if exploration is not None:
            self._table = None
        if self._table is not None:
            return
        if exploration is None:
            self.store.save(self._summary(None), [self._whole_box()])
        elif exploration.settled:
            self.store.save(self._with_tree(exploration), exploration.rows())

    def _whole_box(self) -> Vector:
        ends = [v.interval[side] for side in (0, 1) for v in self._ledger.problem.variables]
        return np.array([[self._ledger.bound, 0, *ends]])

    def _summary(self, exploration: Exploration | None) -> Header:
        ledger, earlier, variables = self._ledger, self._header, self._ledger.problem.variables
        return Header(
            problem=self._problem,
            variables=len(variables),
            point=None if ledger.incumbent.point is None else ledger.incumbent.point.tolist(),
            bound=ledger.bound,
            rigorous=not (ledger.inexact or (exploration is not None and exploration.inexact)),
            nodes=ledger.nodes + (earlier.nodes if earlier else 0),
            seconds=ledger.progress().seconds + (earlier.seconds if earlier else 0.0),
            parts=self.parts,
        )

    def _with_tree(self, exploration: Exploration) -> Header:
        ledger, variables = self._ledger, self._ledger.problem.variables
        frontier = exploration.worker.tree.frontier
        lacking = set(ledger.lacking or exploration.lacking_bounds())
        return dataclasses.replace(
            self._summary(exploration),
            cutoff=exploration.cutoff,
            floor=exploration.floor,
            lacking=[j for j, variable in enumerate(variables) if variable in lacking],
            form=form_fingerprint(exploration.formulation),
            extra=frontier.kept_columns[len(variables) :].tolist(),
            complete=not _drops_dominated_points(ledger.options),
            root=[side.tolist() for side in frontier.root()],
        )


def _drops_dominated_points(options: Options) -> bool:
    """Another presolve might keep a different optimum, and that one need not lie in these boxes."""
    return options.relaxation == "convex" and "monotonicity" in options.accelerations


def _is_saved_form(header: Header, formulation: Formulation) -> bool:
    sizes = [len(side) for side in header.root]
    return header.form == form_fingerprint(formulation) and sizes == [formulation.form.size] * 2
