"""A time slice of work on some subtrees. The same code runs in a thread and on a Dask worker."""

from __future__ import annotations

import dataclasses
import math
import pickle
import queue
import threading
import uuid
import weakref
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ggp._form.formulation import Formulation
from ggp._kernel.watch import Watch, now
from ggp._limits import stopping_on
from ggp._model.options import Options
from ggp._subsolvers.protocols import Vector
from ggp._version import __version__
from ggp._worker import Backends, Worker

STEP = 1e7  # units of work between looks at the clock


class Task(NamedTuple):
    """`cutoff` and `target` are as for `Worker.aim`; `roomy`, `tight` and `full_bytes` as for a frontier.

    A task ends after `haste` in place of `seconds` once it has a point to report, its nodes are wanted, or
    they take more than `load` bytes.
    """

    pseudocosts: Vector
    cutoff: float
    target: float
    seconds: float
    haste: float
    time_limit: float
    roomy: float
    tight: float
    full_bytes: float
    load: float
    number: int = 0
    nodes: bytes = b""
    node_limit: float = math.inf


class News(NamedTuple):
    """Word to the tasks that are running. It only saves time, so it may be late, out of order or lost."""

    cutoff: float = math.inf
    target: float = math.inf
    wanted: int = -1  # the tasks up to this number should bring their nodes back, for idle workers
    over: bool = False


class Outcome(NamedTuple):
    """`nodes` are the ones still open. `floor`, `lacking` and `inexact` cover all of the worker's tasks."""

    nodes: bytes
    pseudocosts: Vector  # what the task has added to those it was given
    points: list[Vector]
    done: int
    work: float
    seconds: float
    floor: float
    lacking: NDArray[np.bool_]
    inexact: bool
    out_of_memory: bool


class WorkerPool:
    """One formulation in one process, with the workers that are between tasks there.

    Workers are kept because they are slow to set up. They hold no node between tasks, so a task can be
    repeated anywhere. A formulation is flat arrays, so it pickles at any depth of expression.
    """

    def __init__(
        self, formulation: Formulation, root: tuple[Vector, Vector], options: Options, backends: Backends
    ) -> None:
        self._formulation, self._root, self._options, self._backends = formulation, root, options, backends
        self._idle = queue.SimpleQueue[Worker]()
        self._news, self.name, self._over = News(), uuid.uuid4().hex, threading.Event()

    def __reduce__(self) -> tuple[Any, ...]:
        """The copy has the built-in back ends, and none of the options that belong to this process."""
        form = dataclasses.replace(self._formulation.form)  # without its compiled graph
        options = dataclasses.replace(
            self._options, verbose=False, client=None, callback=None, checkpoint=None
        )
        parts = dataclasses.replace(self._formulation, form=form), self._root, options, self.name
        return open_pool, (__version__, pickle.dumps(parts))

    def hear(self, news: News) -> None:
        old = self._news
        cutoff, target = min(old[:2], news[:2])
        self._news = News(cutoff, target, max(old.wanted, news.wanted))
        if news.over:
            self._over.set()

    def work(self, task: Task) -> Outcome:
        worker, started = self._worker(), now()
        tree, frontier, earlier = worker.tree, worker.tree.frontier, worker.tree.nodes
        earlier_work = tree.work()
        worker.watch.deadline = started + task.time_limit
        worker.aim(task.cutoff, task.target)
        frontier.roomy, frontier.tight = task.roomy, task.tight
        frontier.put(task.nodes)
        tree.branching.pseudocosts[:] = task.pseudocosts
        while frontier.count and tree.nodes - earlier < task.node_limit and not tree.out_of_memory:
            with stopping_on(self._over):
                worker.run(STEP, earlier + task.node_limit)
            news = self._news
            if news.cutoff < worker.cutoff:
                worker.aim(news.cutoff, news.target)
            wanted = task.number <= news.wanted and frontier.count > 1
            hurried = worker.found or wanted or frontier.bytes > task.load
            if self._over.is_set() or now() - started >= (task.haste if hurried else task.seconds):
                break
        points, worker.found = worker.found, []
        frontier.discard(tree.cutoff)
        outcome = Outcome(
            nodes=frontier.take(frontier.count, task.full_bytes)[0],
            pseudocosts=tree.branching.pseudocosts - task.pseudocosts,
            points=points,
            done=tree.nodes - earlier,
            work=tree.work() - earlier_work,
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
            watch = Watch(0.0, self._over.is_set)
            worker = Worker(self._formulation, self._options, self._backends, watch, self._root)
        worker.tree.branching.next_fade = math.inf  # the coordinator fades the pseudocosts, for all
        if worker.tree.external_nodes == 1:  # that call is meant for the root
            worker.tree.external_nodes = 0
        return worker


_copies = weakref.WeakSet[
    WorkerPool
]()  # in this process; a cancelled task still runs on one that Dask has let go


def open_pool(version: str, parts: bytes) -> WorkerPool:
    if version != __version__:
        raise RuntimeError(
            f"a Dask worker has ggp {__version__} and the client has {version}: install the same"
        )
    formulation, root, options, name = pickle.loads(parts)
    pool = WorkerPool(formulation, root, options, Backends())
    pool.name = name
    _copies.add(pool)
    return pool


def deliver(name: str, news: News) -> None:
    """Runs on a Dask worker, beside its tasks."""
    for pool in list(_copies):
        if pool.name == name:
            pool.hear(news)


def work(pool: WorkerPool, task: Task) -> Outcome:
    return pool.work(task)
