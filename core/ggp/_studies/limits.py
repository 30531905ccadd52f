"""What stops a study early."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from threading import Event

import numpy as np

from ggp._limits import deferred_interrupt
from ggp._model.errors import OptionError
from ggp._model.options import Options


class Stopped(Exception):
    """A limit was reached. The argument is its status."""


class Limits:
    """The clock, the count of boxes examined, and Ctrl-C."""

    def __init__(self, options: Options, interrupted: Event) -> None:
        self._options, self._interrupted, self._start = options, interrupted, time.perf_counter()
        self.nodes = 0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    def expired(self) -> str | None:
        """The status of a limit that stops work even in the middle of a batch, if one has been reached."""
        if self._interrupted.is_set():
            return "interrupted"
        if self._options.time_limit is not None and self.seconds >= self._options.time_limit:
            return "time_limit"
        return None

    def check(self) -> None:
        if status := self.expired():
            raise Stopped(status)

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
