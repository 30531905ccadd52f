"""The options of a solve that can be given as text, as flags and as AMPL's keywords alike."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from ggp._model.errors import OptionError
from ggp._model.options import CHOICES, LOCAL_METHODS


class Setting(NamedTuple):
    parse: Callable[[str], Any]
    value: str
    help: str


def _whole(text: str) -> int:
    """Some clients write every number as a float."""
    if not (number := float(text)).is_integer():
        raise ValueError
    return int(number)


def _size(text: str) -> float | str:
    return text if text.lower().endswith("b") else float(text)


def _local(text: str) -> bool | str:
    return {"1": True, "true": True, "0": False, "false": False}.get(text.lower(), text)


SETTINGS = {
    "time_limit": Setting(float, "SECONDS", "stop after this long, reading included"),
    "rel_gap": Setting(float, "NUMBER", "the relative gap that proves a point optimal (default 1e-4)"),
    "abs_gap": Setting(float, "NUMBER", "the absolute gap that does"),
    "feasibility_tolerance": Setting(float, "NUMBER", "how far a row may be violated (default 1e-7)"),
    "node_limit": Setting(_whole, "COUNT", "stop after this many nodes"),
    "memory_limit": Setting(_size, "SIZE", "bytes, or a size such as 2GB"),
    "threads": Setting(_whole, "COUNT", "threads for the search (default 1)"),
    "checkpoint": Setting(str, "PATH", "save the search here, and resume from it if it exists"),
    "checkpoint_interval": Setting(float, "SECONDS", "time between saves (default 60)"),
    "certificate": Setting(str, "PATH", "write a proof here, which `ggp verify` checks"),
    "local": Setting(_local, "METHOD", f"solve locally, with no proof: true, {', '.join(LOCAL_METHODS)}"),
    **{name: Setting(str, "NAME", f"one of {', '.join(choices)}") for name, choices in CHOICES.items()},
    "accelerations": Setting(lambda text: text.replace(",", " ").split(), "NAMES", "separated by commas"),
}


def parsed(name: str, text: str) -> Any:
    """The value of a setting. Any other keyword takes a whole number."""
    parse = SETTINGS[name].parse if name in SETTINGS else _whole
    try:
        return parse(text)
    except ValueError:
        noun = "a whole number" if parse is _whole else "a number"
        raise OptionError(f"{name} must be {noun}, got {text!r}") from None
