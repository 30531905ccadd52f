"""Saving a solve, and taking it up again."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable

import numpy as np

from ggp._checkpoint.file_format import FileTable, Header, Parts
from ggp._checkpoint.fingerprint import form_fingerprint, problem_fingerprint
from ggp._checkpoint.spellings import spelled_out
from ggp._checkpoint.stores import Store
from ggp._form.formulation import Formulation
from ggp._model.options import Options
from ggp._search.boxes import without_overlaps
from ggp._search.tree_search import Remainder, TreeSearch
from ggp._state.search_state import SearchState
from ggp._subsolvers.protocols import Vector


class Checkpoint:
    """What is in the store is not replaced while it holds nodes that no search has taken over.

    `parts` is saved as it stands, along with the whole problem's tree.
    """

    def __init__(self, store: Store, state: SearchState) -> None:
        self.store, self.parts, self._state = store, Parts(), state
        self._problem = problem_fingerprint(state.problem)
        self._header: Header | None = None
        self._table: Vector | FileTable | None = None
        saved = store.load(
            self._summary(None),
            self._whole_box(),
            lambda: map(problem_fingerprint, spelled_out(state.problem)),
        )
        if saved is not None:
            header, table = saved
            untouched = header.form is None and len(table) == 1 and header.cutoff == math.inf
            self._header, self._table, self.parts = header, None if untouched else table, header.parts

    def restore(self) -> None:
        """Put the saved point and bound in the state. The point is judged like any other."""
        header, state = self._header, self._state
        if header is None:
            return
        state.log.say(f"Resuming {self.store}, saved after {header.nodes} nodes and {header.seconds:.1f} s")
        state.inexact |= not header.rigorous
        state.raise_bound(header.bound)
        state.relent()  # the saved search may have
        if header.point is not None:
            state.offer(np.array(header.point))
        state.check_proof()

    def resume(
        self, candidates: Iterable[Formulation], with_cuts: Callable[[Formulation], Formulation]
    ) -> tuple[Iterable[Formulation], Remainder | None]:
        """The forms that are still to be tried, and the nodes that the first of them starts from."""
        header, table, state = self._header, self._table, self._state
        if header is None or table is None:
            return candidates, None
        forms, needed = list(candidates), state.incumbent.short_of(0.99)
        for place, formulation in enumerate(forms):
            if header.form is not None and not _is_saved_form(header, formulation):
                formulation = forms[place] = with_cuts(formulation)
            if header.cutoff >= needed and _is_saved_form(header, formulation):
                state.lacking = {state.problem.variables[j]: "" for j in header.lacking}
                root = np.array(header.root[0]), np.array(header.root[1])
                return forms[place:], Remainder(table, header.cutoff, header.floor, header.extra, root)
        if min(header.cutoff, header.floor) < needed or not header.complete:
            state.log.say("The saved nodes cannot give a proof with these options: the tree starts afresh")
            return forms, None
        count, width = header.variables, header.variables + len(header.extra)
        rows = table[:][:, np.r_[: 2 + count, 2 + width : 2 + width + count]]
        if len(rows) > 1:
            integer = np.array([v.integer for v in state.problem.variables], dtype=bool)
            rows = without_overlaps(rows, integer, state.check_limits)
        if len(rows) == 1:
            rows[0, 1] = 0  # a lone box is a root, and worth tightening as one
        state.log.say(f"The form has changed: {len(table)} saved nodes become {len(rows)} boxes")
        return forms, Remainder(rows, header.cutoff, header.floor)

    def save_if_due(self, search: TreeSearch | None) -> None:
        if self.store.is_due():
            self.save(search)

    def save(self, search: TreeSearch | None) -> None:
        if search is not None:
            self._table = None
        if self._table is not None:
            return
        if search is None:
            self.store.save(self._summary(None), [self._whole_box()])
        elif search.settled:
            self.store.save(self._with_tree(search), search.rows())

    def _whole_box(self) -> Vector:
        ends = [v.interval[side] for side in (0, 1) for v in self._state.problem.variables]
        return np.array([[self._state.bound, 0, *ends]])

    def _summary(self, search: TreeSearch | None) -> Header:
        state, earlier, variables = self._state, self._header, self._state.problem.variables
        return Header(
            problem=self._problem,
            variables=len(variables),
            point=None if state.incumbent.point is None else state.incumbent.point.tolist(),
            bound=state.bound,
            rigorous=not (state.inexact or (search is not None and search.inexact)),
            nodes=state.nodes + (earlier.nodes if earlier else 0),
            seconds=state.progress().seconds + (earlier.seconds if earlier else 0.0),
            parts=self.parts,
        )

    def _with_tree(self, search: TreeSearch) -> Header:
        state, variables = self._state, self._state.problem.variables
        frontier = search.worker.tree.frontier
        lacking = set(state.lacking or search.lacking_bounds())
        return dataclasses.replace(
            self._summary(search),
            cutoff=search.cutoff,
            floor=search.floor,
            lacking=[j for j, variable in enumerate(variables) if variable in lacking],
            form=form_fingerprint(search.formulation),
            extra=frontier.kept_columns[search.formulation.form.variables :].tolist(),
            complete=not _drops_dominated_points(state.options),
            root=[side.tolist() for side in frontier.root()],
        )


def _drops_dominated_points(options: Options) -> bool:
    """Another presolve might keep a different optimum, and that one need not lie in these boxes."""
    return options.relaxation == "convex" and "monotonicity" in options.accelerations


def _is_saved_form(header: Header, formulation: Formulation) -> bool:
    sizes = [len(side) for side in header.root]
    return header.form == form_fingerprint(formulation) and sizes == [formulation.form.size] * 2
