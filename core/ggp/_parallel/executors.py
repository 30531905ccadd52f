"""Where tasks run: on threads of this process, or on a Dask cluster. Both hand back standard futures."""

from __future__ import annotations

import math
import threading
import warnings
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import CancelledError, Future, InvalidStateError, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol

from ggp._kernel.watch import now
from ggp._parallel.client_thread import ClientThread
from ggp._parallel.task import News, Outcome, Task, WorkerPool, deliver, work
from ggp._subsolvers.clarabel import Clarabel
from ggp._subsolvers.highs import Highs
from ggp._worker import Backends

THREADS_AFTER = 4e7  # units of work that a search does alone, so that a small one pays for no thread
CLUSTER_AFTER = 1.5e8
THREAD_SLICE = 0.2  # seconds
CLUSTER_SLICE = 2.0  # seconds: some fifty round trips with a full parcel
CENSUS = 1.0  # seconds between counts of the cluster's threads
LOSSES = 5  # tasks in a row that Dask may give up on, beyond one for each in flight
GREETING = 0.4  # seconds that the first count is waited for
FAREWELL = 0.1  # the same, for the cancelling of the tasks at the end
SILENCE = 0.5  # seconds without an answer from the scheduler, after which no task is sent
PATIENCE = 3.0  # seconds past its slice after which a task's nodes are taken back


class Executor(Protocol):
    """`seconds` is a task's longest slice, and `parcel` is about the most bytes of nodes to send with it."""

    seconds: float
    parcel: float

    def capacity(self) -> int:
        """How many tasks to keep in flight."""

    def submit(self, task: Task) -> Future[Outcome]: ...

    def outcome(self, future: Future[Outcome]) -> Outcome | None:
        """None if the task was lost through no fault of its own."""

    def tell(self, news: News, futures: Iterable[Future[Outcome]]) -> None:
        """Pass `news` to these tasks without waiting. Others may hear it too."""

    def close(self) -> None: ...


class Threads:
    parcel = 3e7

    def __init__(self, pool: WorkerPool, count: int) -> None:
        self._pool, self._count = pool, count
        self._threads = ThreadPoolExecutor(count, thread_name_prefix="ggp")
        self.seconds = THREAD_SLICE * max(1.0, count / 40)

    def capacity(self) -> int:
        """More than can run, so that no thread waits for the coordinator."""
        return self._count + math.ceil(self._count / 4)

    def submit(self, task: Task) -> Future[Outcome]:
        return self._threads.submit(work, self._pool, task)

    def outcome(self, future: Future[Outcome]) -> Outcome | None:
        return future.result()

    def tell(self, news: News, futures: Iterable[Future[Outcome]]) -> None:
        self._pool.hear(news)

    def close(self) -> None:
        self._pool.hear(News(over=True))
        self._threads.shutdown(cancel_futures=True)


@dataclass
class _Submitted:
    """A task that Dask has. It is `late` once we have stopped waiting, which leaves its thread taken."""

    address: str
    due: float
    patience: float
    late: bool = False
    ended: bool = False


class Cluster:
    """Dask runs the tasks, moves them off a busy worker, and repeats those of a worker that dies.

    Each task names the worker it prefers. Dask would otherwise place it where the problem already is, and
    the other workers would wait to steal it, which they do once a second. There is one task for each thread:
    a second would wait a whole slice behind the first, with nodes that an idle worker could use.

    A call to the client lasts for as long as the scheduler is silent, so a thread of ours makes them all.
    """

    parcel = 1e6

    def __init__(self, pool: WorkerPool, client: Any) -> None:
        self._client, self._name, self._client_thread = client, pool.name, ClientThread()
        self._executor: Any = None
        self._pool: Any = None
        self._counted, self._losses, self._failed, self._patience = -math.inf, 0, False, PATIENCE
        self._workers: dict[str, int] = {}  # the threads at each address
        self._sent: dict[Future[Outcome], _Submitted] = {}
        self.seconds = CLUSTER_SLICE
        recipe = pool.__reduce__()
        self._census: Future[dict[str, int]] | None = self._client_thread.send(lambda: self._open(*recipe))
        wait([self._census], GREETING)

    def capacity(self) -> int:
        if not self._failed:
            self._take_census()
        self._review_tasks()
        if self._failed or self._client_thread.waited > SILENCE:
            return 0
        late = Counter(sent_task.address for sent_task in self._sent.values() if sent_task.late)
        return (Counter(self._workers) - late).total()

    def submit(self, task: Task) -> Future[Outcome]:
        load = Counter(sent_task.address for sent_task in self._sent.values())
        address = min(self._workers, key=lambda address: load[address] / self._workers[address])
        future = Future[Outcome]()
        sent_task = self._sent[future] = _Submitted(
            address, now() + task.seconds + self._patience, self._patience
        )

        def start() -> None:
            if future.cancelled():
                raise CancelledError
            running = self._executor.submit(work, self._pool, task, workers=address, allow_other_workers=True)
            running.add_done_callback(finish)

        def finish(ended: Future[Any]) -> None:
            sent_task.ended = True
            with suppress(InvalidStateError):  # it was late
                if ended.cancelled() or self._client.status != "running":
                    future.cancel()
                elif (error := ended.exception()) is not None:
                    future.set_exception(error)
                else:
                    future.set_result(ended.result())

        self._client_thread.send(start).add_done_callback(
            lambda sent: finish(sent) if sent.exception() else None
        )
        return future

    def outcome(self, future: Future[Outcome]) -> Outcome | None:
        from distributed import KilledWorker

        try:
            outcome = future.result()
        except (CancelledError, KilledWorker):
            self._losses += future not in self._sent or not self._sent[future].late
            return None
        self._losses = 0
        return outcome

    def tell(self, news: News, futures: Iterable[Future[Outcome]]) -> None:
        if addresses := list({self._sent[future].address for future in futures if future in self._sent}):
            self._client_thread.send(lambda: self._client.loop.add_callback(self._send, news, addresses))

    async def _send(self, news: News, addresses: list[str]) -> None:
        with suppress(Exception):
            await self._client.run(deliver, self._name, news, workers=addresses, on_error="ignore")

    def close(self) -> None:
        """The client may be gone. Errors on its thread are not looked at, so the result survives that."""
        self.tell(News(over=True), self._sent)
        for future in self._sent:
            future.cancel()
        self._client_thread.send(lambda: self._executor.shutdown(wait=False))
        self._client_thread.send(lambda: self._pool.cancel())
        self._client_thread.dismiss(FAREWELL)

    def _open(self, opener: Any, arguments: tuple[Any, ...]) -> dict[str, int]:
        self._executor = self._client.get_executor(pure=False)
        # The result of a task, unlike scattered data, can be made again after every copy is lost.
        self._pool = self._client.submit(opener, *arguments, pure=False)
        return dict(self._client.nthreads())

    def _take_census(self) -> None:
        census, threads = self._census, sum(self._workers.values())
        if self._client.status != "running" or (self._pool is not None and self._pool.cancelled()):
            self._give_up("the connection to the scheduler was lost")
        elif self._losses > LOSSES + threads:
            self._give_up("its workers keep dying")
        elif census is None:
            if now() > self._counted + CENSUS:
                self._census = self._client_thread.send(self._client.nthreads)
        elif census.done() and (error := census.exception()) is not None:
            self._give_up(f"a call to the scheduler failed ({error!r})")
        elif census.done():
            self._workers, self._census, self._counted = census.result(), None, now()
            # Longer slices on a larger cluster hold the coordinator to about 50 tasks a second.
            self.seconds = min(CLUSTER_SLICE * max(1.0, sum(self._workers.values()) / 100), 20.0)

    def _review_tasks(self) -> None:
        """A task that is overdue counts as lost. If it then ends after all, the next ones get more time."""
        for future, sent_task in list(self._sent.items()):
            if sent_task.ended:
                del self._sent[future]
                if sent_task.late:
                    self._patience = max(self._patience, 2 * sent_task.patience)
            elif not sent_task.late and (self._failed or now() > sent_task.due):
                sent_task.late = future.cancel()

    def _give_up(self, why: str) -> None:
        self._failed = True
        warnings.warn(f"ggp goes on without the Dask cluster: {why}", RuntimeWarning, stacklevel=2)


def thread_safe(backends: Backends) -> Backends:
    """Back ends that are not ours are called by one thread at a time."""
    lock = threading.Lock()
    linear: Any = backends.linear if type(backends.linear) is Highs else _Locked(backends.linear, lock)
    convex: Any = backends.convex if type(backends.convex) is Clarabel else _Locked(backends.convex, lock)
    return Backends(linear, convex)


class _Locked:
    def __init__(self, solver: Any, lock: threading.Lock) -> None:
        self._solver, self._lock = solver, lock

    def prepare(self, *arguments: Any) -> _Locked:
        with self._lock:
            return _Locked(self._solver.prepare(*arguments), self._lock)

    def solve(self, *arguments: Any) -> Any:
        with self._lock:
            return self._solver.solve(*arguments)
