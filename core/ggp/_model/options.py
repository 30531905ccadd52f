"""The options of a solve, named alike in the core and in both plugins."""

from __future__ import annotations

import difflib
import math
import os
import re
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, TextIO

from ggp._model.errors import OptionError

LOCAL_METHODS = ("condensation", "cutting_plane", "multipliers", "interior_point")
CHOICES = {
    "relaxation": ("auto", "convex", "linear", "alphabb", "milp"),
    "alpha": ("gerschgorin", "sdp"),
    "branching": ("auto", "longest"),
}
ACCELERATIONS = ("rescaling", "multipliers", "bounds", "monotonicity", "pruning")


@dataclass(frozen=True)
class Options:
    """docs/options.md describes each one."""

    rel_gap: float = 1e-4
    abs_gap: float | None = None
    feasibility_tolerance: float = 1e-7
    time_limit: float | None = None
    node_limit: int | None = None
    threads: int = 1
    relaxation: str = "auto"
    alpha: str = "gerschgorin"
    branching: str = "auto"
    accelerations: Collection[str] = ACCELERATIONS
    local: bool | str = False
    verbose: bool | TextIO = False
    client: Any = None
    checkpoint: str | os.PathLike[str] | None = None
    checkpoint_interval: float = 60.0
    memory_limit: float | str | None = None
    callback: Callable[[Any], object] | None = None
    certificate: str | os.PathLike[str] | None = None

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Options:
        """Options from keywords, where `None` stands for the default."""
        known = [field.name for field in fields(cls)]
        for name in given:
            if name not in known:
                close = difflib.get_close_matches(str(name), known, n=1)
                hint = f"Did you mean {close[0]!r}? " if close else ""
                raise OptionError(f"unknown option {name!r}. {hint}The options are {', '.join(known)}")
        return cls(**{name: value for name, value in given.items() if value is not None})

    def __post_init__(self) -> None:
        self._check("rel_gap", Real, 0, 1)
        self._check("abs_gap", Real, 0, 1e300)
        self._check("feasibility_tolerance", Real, 1e-12, 0.1)
        self._check("time_limit", Real, 0, math.inf)
        self._check("node_limit", Integral, 0, math.inf)
        self._check("threads", Integral, 1, 1024)
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices:
                raise OptionError(f"{name} must be one of {choices}, got {getattr(self, name)!r}")
        given = self.accelerations
        if not isinstance(given, list | tuple | set | frozenset) or any(
            a not in ACCELERATIONS for a in given
        ):
            raise OptionError(f"accelerations must be a list of names from {ACCELERATIONS}, got {given!r}")
        if self.local not in (True, False, *LOCAL_METHODS):
            raise OptionError(f"local must be True, False or one of {LOCAL_METHODS}, got {self.local!r}")
        if not (hasattr(self.verbose, "write") or self.verbose in (True, False)):
            raise OptionError(f"verbose must be True, False or a text stream, got {self.verbose!r}")
        self._check_long_search()

    def _check_long_search(self) -> None:
        if isinstance(self.memory_limit, str):
            object.__setattr__(self, "memory_limit", _bytes(self.memory_limit))
        self._check("memory_limit", Real, 1, math.inf)
        self._check("checkpoint_interval", Real, 0, math.inf)
        checkpoint, certificate = self._path("checkpoint"), self._path("certificate")
        if certificate and (self.local or certificate == checkpoint):
            raise OptionError(
                "a local solve proves nothing: give certificate or local, not both"
                if self.local
                else "certificate and checkpoint must be different files"
            )
        if self.callback is not None and not callable(self.callback):
            raise OptionError(f"callback must be a function of one argument, got {self.callback!r}")
        if self.client is None:
            return
        # Whoever holds a client has imported the module already.
        is_client = isinstance(self.client, getattr(sys.modules.get("distributed"), "Client", ()))
        if not is_client:
            raise OptionError(f"client must be a dask.distributed.Client, got {self.client!r}")
        if self.client.status != "running" or self.client.asynchronous:
            raise OptionError("client must be open and not asynchronous: make one with Client(address)")
        if self.threads != 1:
            raise OptionError(
                "give threads or client, not both: a cluster searches on all its workers' threads"
            )

    def _path(self, name: str) -> str | None:
        given = getattr(self, name)
        path = os.fspath(given) if isinstance(given, os.PathLike) else given
        if path is not None and (not isinstance(path, str) or not path or "\0" in path):
            raise OptionError(f"{name} must be the path of a file, got {given!r}")
        return path and os.path.abspath(os.path.expanduser(path))

    def _check(self, name: str, kind: type, least: float, most: float) -> None:
        value = getattr(self, name)
        if value is None:
            return
        number: float = math.nan
        if isinstance(value, kind) and not isinstance(value, bool):
            number = _plain(value, whole=kind is Integral)
        if not least <= number <= most:
            noun = "a whole number" if kind is Integral else "a number"
            span = f"of at least {least:g}" if most >= 1e300 else f"from {least:g} to {most:g}"
            raise OptionError(f"{name} must be {noun} {span}, got {value!r}")
        # A NumPy scalar would impose its own precision on every sum that it enters.
        object.__setattr__(self, name, number)


def _plain(value: Any, *, whole: bool) -> float:
    try:
        return int(value) if whole else float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def _bytes(size: str) -> float:
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i?))?b\s*", size.lower())
    if match is None:
        raise OptionError(f"memory_limit must be a number of bytes or a size such as '2 GB', got {size!r}")
    return float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " ")
