"""Calls that may never return, made on a thread that nobody has to wait for."""

from __future__ import annotations

import contextvars
import math
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from ggp._kernel.watch import now

T = TypeVar("T")


class ClientThread:
    """Makes the calls in order. A `ThreadPoolExecutor` would too, but Python waits for those at exit."""

    def __init__(self) -> None:
        self._calls = queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None]()
        self._began = math.inf
        context = contextvars.copy_context()  # it holds the caller's Dask annotations
        self._thread = threading.Thread(target=context.run, args=(self._run,), name="ggp dask", daemon=True)
        self._thread.start()

    @property
    def waited(self) -> float:
        """For how many seconds the present call has not returned."""
        return max(now() - self._began, 0.0)

    def send(self, call: Callable[[], T]) -> Future[T]:
        self._calls.put((call, answer := Future[T]()))
        return answer

    def dismiss(self, seconds: float) -> None:
        """Wait at most `seconds` for the calls that are left. After that they are made unwatched."""
        self._calls.put(None)
        self._thread.join(seconds)

    def _run(self) -> None:
        for call, answer in iter(self._calls.get, None):
            self._began = now()
            try:
                answer.set_result(call())
            except BaseException as error:  # asyncio's CancelledError is no Exception
                answer.set_exception(error)
            self._began = math.inf
