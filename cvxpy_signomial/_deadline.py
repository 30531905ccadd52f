"""A time limit on work that never looks at a clock, such as CVXPY's curvature analysis and compilation."""

from __future__ import annotations

import ctypes
import math
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

T = TypeVar("T")

GRACE = 0.3  # seconds past the limit, so that work on a small model is never cut short


class OutOfTime(BaseException):
    """Not an `Exception`, so that the interrupted code does not take it for a failure of its own."""


class Deadline:
    def __init__(self, seconds: float | None) -> None:
        self._start, self._seconds = time.perf_counter(), math.inf if seconds is None else seconds

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return max(self._seconds - self.elapsed, 0.0)

    def enforce(self, work: Callable[[], T]) -> T:
        """`work()`. If it outlasts the deadline, `OutOfTime` is raised inside it, as Ctrl-C would be.

        A signal would do the same only on the main thread, and only on Unix.
        """
        wait = self.remaining + GRACE
        if wait > threading.TIMEOUT_MAX:
            return work()
        thread, frame = threading.get_ident(), sys._getframe()
        finished, decided = threading.Event(), threading.Lock()

        def watch() -> None:
            finished.wait(wait)
            while not finished.is_set() and _is_importing(thread, frame):
                finished.wait(0.01)
            if decided.acquire(blocking=False):
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(thread), ctypes.py_object(OutOfTime)
                )

        watcher = threading.Thread(target=watch, name="ggp deadline", daemon=True)
        watcher.start()
        try:
            return work()
        finally:
            in_time = decided.acquire(blocking=False)
            finished.set()
            watcher.join()  # an exception that is still on its way lands here, and not in the caller
            if not in_time:
                raise OutOfTime  # even if the work swallowed it, since what it returned may be incomplete


def _is_importing(thread: int, outermost: FrameType) -> bool:
    """An import that is cut short can leave its package broken for the rest of the process."""
    frame = sys._current_frames().get(thread)
    while frame is not None and frame is not outermost:
        if frame.f_globals.get("__name__") == "importlib._bootstrap":
            return True
        frame = frame.f_back
    return False
