"""Run compiled code on a thread of its own, so that the caller still sees the clock and Ctrl-C."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from ggp._limits import stop_event

T = TypeVar("T")

POLL = 0.02  # seconds


def supervised(work: Callable[[], T], halt: Callable[[], object], deadline: float) -> T:
    """`work()`, on a thread that has ended on return. `halt` is called again and again once it should stop.

    `deadline` is on the clock of `time.perf_counter`. An exception that strikes the caller is raised once
    the work has stopped, except for a second Ctrl-C: the first has been noted, and the answer is ready.
    """
    stop, done = stop_event(), threading.Event()
    answer: Future[T] = Future()

    def run() -> None:
        try:
            if answer.set_running_or_notify_cancel():
                answer.set_result(work())
        except BaseException as error:
            answer.set_exception(error)
        finally:
            done.set()

    thread = threading.Thread(target=run, name="ggp subsolver")
    struck: BaseException | None = None
    try:
        thread.start()
    except BaseException as error:
        if answer.cancel():
            raise
        struck = error
    asked = False
    while True:
        try:
            while not done.wait(POLL):
                asked = asked or (struck is None and stop.is_set())
                if struck is not None or asked or time.perf_counter() > deadline:
                    halt()
            thread.join()
            break
        except BaseException as error:
            struck = error
    if struck is not None and not (isinstance(struck, KeyboardInterrupt) and asked):
        raise struck
    return answer.result()
