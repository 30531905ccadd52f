"""What stops a study early."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Real
from threading import Event
from typing import TypeVar

import numpy as np

from ggp._limits import Deadline, OutOfTime, deferred_interrupt
from ggp._model.errors import OptionError
from ggp._model.options import Options

T = TypeVar("T")

CLOSING = 0.15  # seconds, besides the deadline's grace, for the report on a study that has been stopped


class Stopped(Exception):
    """A limit was reached. The argument is its status."""


class Limits:
    """The clock, the count of boxes examined, and Ctrl-C."""

    def __init__(self, options: Options, interrupted: Event) -> None:
        self._options, self._interrupted = options, interrupted
        self._deadline = Deadline(options.time_limit)
        self._closing: Deadline | None = None
        self.nodes = 0

    @property
    def seconds(self) -> float:
        return self._deadline.elapsed

    def expired(self) -> str | None:
        """The status of a limit that stops work even in the middle of a batch, if one has been reached."""
        if self._interrupted.is_set():
            return "interrupted"
        return None if self._deadline.remaining else "time_limit"

    def check(self) -> None:
        if status := self.expired():
            raise Stopped(status)

    def enforce(self, work: Callable[[], T]) -> T:
        """`work()`, which a limit may cut short anywhere. That raises `Stopped`."""
        if self._interrupted.is_set():
            raise Stopped("interrupted")
        return self._within(self._deadline, work)

    def close(self, work: Callable[[], T]) -> T:
        """The same for the closing report, which has a moment of its own after a limit."""
        if self._closing is None:
            left = 0.0 if self._interrupted.is_set() else self._deadline.remaining
            self._closing = Deadline(left + CLOSING)
        return self._within(self._closing, work)

    def _within(self, deadline: Deadline, work: Callable[[], T]) -> T:
        try:
            return deadline.enforce(work)
        except OutOfTime:
            raise Stopped("interrupted" if self._interrupted.is_set() else "time_limit") from None
        except KeyboardInterrupt:
            self._interrupted.set()
            self._closing = self._closing and Deadline(0.0)
            raise Stopped("interrupted") from None

    def reached(self) -> str | None:
        """The status of the limit that has been reached, if any."""
        return self.expired() or (None if self.batch(1) > 0 else "node_limit")

    def batch(self, wanted: int) -> int:
        """How many of `wanted` boxes the node limit still allows."""
        limit = self._options.node_limit
        return wanted if limit is None else min(wanted, limit - self.nodes)


@contextmanager
def running(time_limit: float | None, node_limit: int | None = None) -> Iterator[Limits]:
    """Run a study. Infinities and NaNs are ordinary values in interval code, so NumPy is kept quiet."""
    options = Options(time_limit=time_limit, node_limit=node_limit)
    with deferred_interrupt() as interrupted, np.errstate(all="ignore"):
        yield Limits(options, interrupted)


def checked_option(name: str, value: float, least: float, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= value <= most:
        raise OptionError(f"{name} must be a number from {least:g} to {most:g}, got {value!r}")
    return float(value)
