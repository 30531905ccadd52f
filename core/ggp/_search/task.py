"""A time slice of work on some subtrees. The same code runs in a thread and on a Dask worker."""

from __future__ import annotations

import dataclasses
import pickle
import queue
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ggp._form.formulation import Formulation
from ggp._kernel.tree import now
from ggp._model.options import Options
from ggp._search.worker import Backends, Worker
from ggp._subsolvers.protocols import Vector
from ggp._version import __version__

STEP = 1e7  # units of work between looks at the clock


class Task(NamedTuple):
    """`cutoff` and `target` are as for `Worker.aim`; `roomy`, `tight` and `full_bytes` as for a frontier."""

    nodes: bytes
    cutoff: float
    target: float
    seconds: float
    haste: float  # seconds, in place of `seconds`, once there is a better point to report
    time_limit: float
    node_limit: float
    roomy: float
    tight: float
    full_bytes: float


class Outcome(NamedTuple):
    """`nodes` are the ones still open. `floor`, `lacking` and `inexact` cover all of the worker's tasks."""

    nodes: bytes
    points: list[Vector]
    done: int
    seconds: float
    floor: float
    lacking: NDArray[np.bool_]
    inexact: bool
    out_of_memory: bool


class Site:
    """One formulation in one process, with the workers that are between tasks there.

    Workers are kept because they have learnt where to branch. They hold no node between tasks, so a task
    can be repeated anywhere. A formulation is flat arrays, so it pickles at any depth of expression.
    """

    def __init__(
        self, formulation: Formulation, root: tuple[Vector, Vector], options: Options, backends: Backends
    ) -> None:
        self._formulation, self._root, self._options, self._backends = formulation, root, options, backends
        self._idle = queue.SimpleQueue[Worker]()
        self.closed = False

    def __reduce__(self) -> tuple[Any, ...]:
        """The copy has the built-in back ends, and none of the options that belong to this process."""
        form = dataclasses.replace(self._formulation.form)  # without its compiled graph
        options = dataclasses.replace(
            self._options, verbose=False, client=None, callback=None, checkpoint=None
        )
        parts = dataclasses.replace(self._formulation, form=form), self._root, options
        return open_site, (__version__, pickle.dumps(parts))

    def work(self, task: Task) -> Outcome:
        worker, started = self._worker(), now()
        tree, frontier, earlier = worker.tree, worker.tree.frontier, worker.tree.nodes
        worker.set_deadline(started + task.time_limit)
        worker.aim(task.cutoff, task.target)
        frontier.roomy, frontier.tight = task.roomy, task.tight
        frontier.put(task.nodes)
        while frontier.count and tree.nodes - earlier < task.node_limit and not tree.out_of_memory:
            worker.run(STEP, earlier + task.node_limit)
            if self.closed or now() - started >= (task.haste if worker.found else task.seconds):
                break
        points, worker.found = worker.found, []
        frontier.discard(tree.cutoff)
        outcome = Outcome(
            nodes=frontier.take(frontier.count, task.full_bytes)[0],
            points=points,
            done=tree.nodes - earlier,
            seconds=now() - started,
            floor=tree.floor,
            lacking=tree.unbounded_columns() > 0,
            inexact=worker.inexact,
            out_of_memory=tree.out_of_memory,
        )
        self._idle.put(worker)
        return outcome

    def _worker(self) -> Worker:
        try:
            return self._idle.get_nowait()
        except queue.Empty:
            worker = Worker(self._formulation, self._options, self._backends, 0.0, self._root)
        if worker.tree.external_nodes == 1:  # that call is meant for the root
            worker.tree.external_nodes = 0
        return worker


def open_site(version: str, parts: bytes) -> Site:
    if version != __version__:
        raise RuntimeError(
            f"a Dask worker has ggp {__version__} and the client has {version}: install the same"
        )
    formulation, root, options = pickle.loads(parts)
    return Site(formulation, root, options, Backends())


def work(site: Site, task: Task) -> Outcome:
    return site.work(task)
