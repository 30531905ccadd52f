"""Saving a solve, and taking it up again."""

from __future__ import annotations

import dataclasses
import math
import os
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from ggp._form.formulation import Formulation
from ggp._kernel.tree import now
from ggp._model.errors import OptionError
from ggp._model.options import Options
from ggp._search import checkpoint_file
from ggp._search.boxes import without_overlaps
from ggp._search.checkpoint_file import Header
from ggp._search.exploration import Exploration, Remainder
from ggp._search.fingerprint import form_fingerprint, problem_fingerprint
from ggp._search.ledger import Ledger
from ggp._subsolvers.protocols import Vector


class Checkpoint:
    """Refuses a file that cannot be resumed, or a path that cannot be written, before any work is done.

    The file is not replaced while it holds nodes that no exploration has taken over.
    """

    def __init__(self, path: str | os.PathLike[str], ledger: Ledger) -> None:
        self._path, self._ledger = Path(os.path.realpath(os.path.expanduser(path))), ledger
        self._problem = problem_fingerprint(ledger.problem)
        self._header: Header | None = None
        self._table: Vector | None = None
        self._saved_at = now()
        try:
            if self._path.exists():
                self._read()
                checkpoint_file.check_writable(self._path)
            else:
                self._write(None)
        except OSError as error:
            raise OptionError(
                f"checkpoint {str(self._path)!r} cannot be written ({error.strerror}): "
                "name a file in a folder that exists and that you may write to"
            ) from error
        checkpoint_file.remove_leftovers(self._path)

    def restore(self) -> None:
        """Put the saved point and bound in the ledger. The point is judged like any other."""
        header, ledger = self._header, self._ledger
        if header is None:
            return
        ledger.log.say(f"Resuming {self._path}, saved after {header.nodes} nodes and {header.seconds:.1f} s")
        ledger.inexact |= not header.rigorous
        ledger.raise_bound(header.bound)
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
        rows = np.hstack([table[:, : 2 + count], table[:, 2 + width : 2 + width + count]])
        if len(rows) > 1:
            integer = np.array([v.integer for v in ledger.problem.variables], dtype=bool)
            rows = without_overlaps(rows, integer, ledger.check_limits)
        if len(rows) == 1:
            rows[0, 1] = 0  # a lone box is a root, and worth tightening as one
        ledger.log.say(f"The form has changed: {len(table)} saved nodes become {len(rows)} boxes")
        return forms, Remainder(rows, header.cutoff, header.floor)

    def save_if_due(self, exploration: Exploration | None) -> None:
        if now() - self._saved_at >= self._ledger.options.checkpoint_interval:
            self.save(exploration)

    def save(self, exploration: Exploration | None) -> None:
        """A failure, such as a full disk, leaves the last checkpoint in place and the search running."""
        if exploration is not None:
            self._table = None
        if self._table is not None or (exploration is not None and not exploration.settled):
            return
        try:
            self._write(exploration)
        except OSError as error:
            warnings.warn(
                f"checkpoint {str(self._path)!r} was not saved: {error}", RuntimeWarning, stacklevel=2
            )
        self._saved_at = now()

    def _read(self) -> None:
        header, table = checkpoint_file.read(self._path)
        if header.problem != self._problem or header.variables != len(self._ledger.problem.variables):
            raise checkpoint_file.refusal(
                self._path, "belongs to a different problem: the objective, a constraint or a bound differs"
            )
        untouched = header.form is None and len(table) == 1 and header.cutoff == math.inf
        self._header, self._table = header, None if untouched else table

    def _write(self, exploration: Exploration | None) -> None:
        ledger, earlier, variables = self._ledger, self._header, self._ledger.problem.variables
        header = Header(
            problem=self._problem,
            variables=len(variables),
            point=None if ledger.incumbent.point is None else ledger.incumbent.point.tolist(),
            bound=ledger.bound,
            rigorous=not (ledger.inexact or (exploration is not None and exploration.inexact)),
            nodes=ledger.nodes + (earlier.nodes if earlier else 0),
            seconds=ledger.progress().seconds + (earlier.seconds if earlier else 0.0),
        )
        if exploration is None:
            ends = [v.interval[side] for side in (0, 1) for v in variables]
            checkpoint_file.write(self._path, header, [np.array([[ledger.bound, 0, *ends]])])
            return
        frontier = exploration.worker.tree.frontier
        lacking = set(ledger.lacking or exploration.lacking_bounds())
        header = dataclasses.replace(
            header,
            cutoff=exploration.cutoff,
            floor=exploration.floor,
            lacking=[j for j, variable in enumerate(variables) if variable in lacking],
            form=form_fingerprint(exploration.formulation),
            extra=frontier.kept_columns[len(variables) :].tolist(),
            complete=not _drops_dominated_points(ledger.options),
            root=[side.tolist() for side in frontier.root()],
        )
        checkpoint_file.write(self._path, header, exploration.rows())


def _drops_dominated_points(options: Options) -> bool:
    """Another presolve might keep a different optimum, and that one need not lie in these boxes."""
    return options.relaxation == "convex" and "monotonicity" in options.accelerations


def _is_saved_form(header: Header, formulation: Formulation) -> bool:
    sizes = [len(side) for side in header.root]
    return header.form == form_fingerprint(formulation) and sizes == [formulation.form.size] * 2
