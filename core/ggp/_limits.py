"""The time limit and Ctrl-C, for work that looks at them and for work that does not."""

from __future__ import annotations

import ctypes
import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import TypeVar

T = TypeVar("T")

GRACE = 0.3  # seconds past the limit, so that work on a small model is never cut short
AGAIN = 0.2  # seconds between attempts to cut work short, since a finaliser swallows what is raised in it

_stop: ContextVar[threading.Event | None] = ContextVar("ggp stop", default=None)
_enforcing: ContextVar[FrameType | None] = ContextVar("ggp enforcing", default=None)


class OutOfTime(BaseException):
    """Not an `Exception`, so that the interrupted code does not take it for a failure of its own."""


def stop_event() -> threading.Event:
    """What asks the solve that this thread works for to stop. Outside a solve, nothing sets it."""
    return _stop.get() or threading.Event()


@contextmanager
def stopping_on(event: threading.Event) -> Iterator[None]:
    """Make `event` this thread's `stop_event`."""
    token = _stop.set(event)
    try:
        yield
    finally:
        _stop.reset(token)


@contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """Yield an event that the first Ctrl-C sets, so that it cannot strike in the middle of a node.

    A second one raises as usual, and so does the first inside `Deadline.enforce`. A nested use shares the
    event. A handler that the program has installed is left alone, and so is any thread but the main one.
    """
    requested = stop_event()

    def handle(_: int, frame: FrameType | None) -> None:
        requested.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if (outermost := _enforcing.get()) is not None and not _is_importing(frame, outermost):
            raise KeyboardInterrupt

    in_main = threading.current_thread() is threading.main_thread()
    handling = in_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    with stopping_on(requested):
        if handling:
            signal.signal(signal.SIGINT, handle)
        try:
            yield requested
        finally:
            if handling:
                signal.signal(signal.SIGINT, signal.default_int_handler)


class Deadline:
    def __init__(self, seconds: float | None = None) -> None:
        self._start, self._seconds = time.perf_counter(), math.inf if seconds is None else seconds

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return max(self._seconds - self.elapsed, 0.0)

    def check(self) -> None:
        """For work that can look at the clock itself, and so needs no thread to watch it."""
        if self.elapsed > self._seconds + GRACE:
            raise OutOfTime

    def enforce(self, work: Callable[[], T]) -> T:
        """`work()`, which never looks at a clock and leaves nothing behind if it is cut short.

        Ctrl-C raises `KeyboardInterrupt` inside it. If it outlasts the deadline, so does `OutOfTime`.
        """
        token = _enforcing.set(sys._getframe())
        try:
            wait = max(self._seconds + GRACE - self.elapsed, 0.1 * GRACE)
            return work() if wait > threading.TIMEOUT_MAX else _watched(work, wait)
        finally:
            _enforcing.reset(token)


def _watched(work: Callable[[], T], wait: float) -> T:
    """A signal would do the same only on the main thread, and only on Unix."""
    thread, frame = threading.get_ident(), sys._getframe()
    finished, working, late = threading.Event(), True, False
    arguments = ctypes.c_ulong(thread), ctypes.py_object(OutOfTime)

    def watch() -> None:
        nonlocal late
        pause, strike = wait, ctypes.pythonapi.PyThreadState_SetAsyncExc
        while not finished.wait(pause) and working:
            pause = 0.01
            if not _is_importing(sys._current_frames().get(thread), frame) and working:
                late, pause = True, AGAIN  # no call since the test, so the GIL has not changed hands
                strike(*arguments)

    watcher = threading.Thread(target=watch, name="ggp deadline", daemon=True)
    try:
        watcher.start()
        return work()
    finally:
        working = False
        finished.set()
        if watcher.ident is not None:
            watcher.join()  # an exception that is still on its way lands here, and not in the caller
        if late:
            raise OutOfTime  # even if the work swallowed it, since what it returned may be incomplete


def _is_importing(frame: FrameType | None, outermost: FrameType) -> bool:
    """An import that is cut short can leave its package broken for the rest of the process."""
    while frame is not None and frame is not outermost:
        if frame.f_globals.get("__name__") == "importlib._bootstrap":
            return True
        frame = frame.f_back
    return False
