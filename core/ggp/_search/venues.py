"""Where tasks run: on threads of this process, or on a Dask cluster. Both hand back standard futures."""

from __future__ import annotations

import math
import threading
import warnings
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Protocol

from ggp._kernel.tree import now
from ggp._search.task import News, Outcome, Site, Task, deliver, work
from ggp._search.worker import Backends
from ggp._subsolvers.clarabel import Clarabel
from ggp._subsolvers.highs import Highs

THREADS_AFTER = 4e7  # units of work that a search does alone, so that a small one pays for no thread
CLUSTER_AFTER = 1.5e8
THREAD_SLICE = 0.2  # seconds
CLUSTER_SLICE = 2.0  # seconds: some fifty round trips with a full parcel
CENSUS = 1.0  # seconds between counts of the cluster's threads
LOSSES = 5  # tasks in a row that Dask may give up on, beyond one for each in flight


class Venue(Protocol):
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

    def __init__(self, site: Site, count: int) -> None:
        self._site, self._count = site, count
        self._pool = ThreadPoolExecutor(count, thread_name_prefix="ggp")
        self.seconds = THREAD_SLICE * max(1.0, count / 40)

    def capacity(self) -> int:
        """More than can run, so that no thread waits for the coordinator."""
        return self._count + math.ceil(self._count / 4)

    def submit(self, task: Task) -> Future[Outcome]:
        return self._pool.submit(work, self._site, task)

    def outcome(self, future: Future[Outcome]) -> Outcome | None:
        return future.result()

    def tell(self, news: News, futures: Iterable[Future[Outcome]]) -> None:
        self._site.hear(news)

    def close(self) -> None:
        self._site.hear(News(over=True))
        self._pool.shutdown(cancel_futures=True)


class Cluster:
    """Dask runs the tasks, moves them off a busy worker, and repeats those of a worker that dies.

    Each task names the worker it prefers. Dask would otherwise place it where the problem already is, and
    the other workers would wait to steal it, which they do once a second. There is one task for each thread:
    a second would wait a whole slice behind the first, with nodes that an idle worker could use.
    """

    parcel = 1e6

    def __init__(self, site: Site, client: Any) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        self._name = site.name
        # The result of a task, unlike scattered data, can be made again after every copy is lost.
        opener, arguments = site.__reduce__()
        self._site = client.submit(opener, *arguments, pure=False)
        self._counted, self._losses, self._failed = -math.inf, 0, False
        self._workers: dict[str, int] = {}  # the threads at each address
        self._sent: dict[Future[Outcome], str] = {}
        self.seconds = CLUSTER_SLICE

    @property
    def _threads(self) -> int:
        return sum(self._workers.values())

    def capacity(self) -> int:
        if self._failed:
            return 0
        if self._client.status != "running" or self._site.cancelled():
            self._give_up("the connection to the scheduler was lost")
        elif self._losses > LOSSES + self._threads:
            self._give_up("its workers keep dying")
        elif now() > self._counted + CENSUS:
            try:
                self._workers = self._client.nthreads()
            except (OSError, RuntimeError, CancelledError) as error:
                self._give_up(f"the scheduler does not answer ({error})")
            # Longer slices on a larger cluster hold the coordinator to about 50 tasks a second.
            self._counted, self.seconds = now(), min(CLUSTER_SLICE * max(1.0, self._threads / 100), 20.0)
        return 0 if self._failed else self._threads

    def submit(self, task: Task) -> Future[Outcome]:
        load = Counter(self._sent.values())
        address = min(self._workers, key=lambda address: load[address] / self._workers[address])
        try:
            future = self._executor.submit(work, self._site, task, workers=address, allow_other_workers=True)
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError):
                raise
            future = Future[Outcome]()
            future.cancel()
        self._sent[future] = address
        return future

    def outcome(self, future: Future[Outcome]) -> Outcome | None:
        from distributed import KilledWorker

        self._sent.pop(future, None)
        try:
            outcome = future.result()
        except (CancelledError, KilledWorker):
            self._losses += 1
            return None
        self._losses = 0
        return outcome

    def tell(self, news: News, futures: Iterable[Future[Outcome]]) -> None:
        if addresses := list({self._sent[future] for future in futures if future in self._sent}):
            with suppress(RuntimeError):  # the client's event loop has stopped
                self._client.loop.add_callback(self._send, news, addresses)

    async def _send(self, news: News, addresses: list[str]) -> None:
        with suppress(Exception):
            await self._client.run(deliver, self._name, news, workers=addresses, on_error="ignore")

    def close(self) -> None:
        with suppress(Exception):  # the client may be gone, and the search's result must survive that
            self.tell(News(over=True), self._sent)
            self._executor.shutdown(wait=False)
            self._site.cancel()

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
