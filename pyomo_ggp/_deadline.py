"""The time limit, as it applies to reading a model."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

GRACE = 0.3  # seconds past the limit, so that a small model is always read, and its faults reported


class OutOfTime(Exception):
    pass


class Deadline:
    def __init__(self, seconds: float | None = None) -> None:
        self._end = time.perf_counter() + (math.inf if seconds is None else seconds)

    @property
    def remaining(self) -> float:
        return max(self._end - time.perf_counter(), 0.0)

    def check(self) -> None:
        if time.perf_counter() > self._end + GRACE:
            raise OutOfTime

    def each(self, items: Iterable[T]) -> Iterator[T]:
        for item in items:
            self.check()
            yield item
