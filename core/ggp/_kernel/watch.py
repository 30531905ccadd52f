"""The deadline and Ctrl-C, for loops that do not hold the GIL."""

import math
from collections.abc import Callable
from typing import Any

import cython
from cython.cimports.ggp._kernel.common import clock
from cython.cimports.libc.math import INFINITY

POLL = cython.declare(cython.double, 0.05)  # seconds between calls into Python


def now() -> float:
    """The clock that deadlines are read on."""
    return clock()


class Watch:
    """`stopped` is asked now and then. Python runs its signal handlers only during such a call.

    Compiled loops cannot unwind. So an exception in any call from them ends the work as the deadline would,
    and `raise_error` raises it afterwards.
    """

    def __init__(self, deadline: float = math.inf, stopped: Callable[[], bool] | None = None) -> None:
        self.deadline, self.stopped, self.halted = deadline, stopped, False
        self.next_poll = INFINITY if stopped is None else clock() + POLL
        self.error: BaseException | None = None

    def expired(self) -> bool:
        moment = clock()
        if moment > self.next_poll:
            self.next_poll = moment + POLL
            self.poll()
        return self.halted or moment > self.deadline

    def poll(self) -> None:
        if self.guarded(self.stopped, (), True):
            self.halted = True

    def guarded(self, function: Any, arguments: Any, fallback: Any) -> Any:
        try:
            return function(*arguments)
        except BaseException as error:
            self.error, self.halted = self.error or error, True
            return fallback

    def raise_error(self) -> None:
        error, self.error, self.halted = self.error, None, False
        if error is not None:
            raise error
