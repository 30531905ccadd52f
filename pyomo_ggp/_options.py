"""Pyomo's many ways of passing options, reduced to the core's keywords."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from typing import Any

from pyomo.common.config import ConfigDict

import ggp

# The core's options that Pyomo's own configuration declares as well.
DECLARED = ("time_limit", "rel_gap", "abs_gap", "threads")
_WORDS = {"true": True, "false": False, "none": None}


def merged(*layers: Mapping[str, Any] | str | None) -> dict[str, Any]:
    """Later layers win. A layer may be text, such as "rel_gap=1e-6 time_limit=10"."""
    options = {}
    for layer in layers:
        for name, setting in _as_mapping(layer).items():
            if setting is not None:
                options["time_limit" if name == "timelimit" else name] = _parsed(name, setting)
    return options


def configured(config: Any) -> dict[str, Any]:
    """The core's options in a solver's `config`."""
    return merged({name: config[name] for name in DECLARED}, config.solver_options)


def _as_mapping(layer: Any) -> Mapping[str, Any]:
    if layer is None:
        return {}
    if isinstance(layer, dict):
        return layer
    if isinstance(layer, ConfigDict):
        return {setting.name(): setting.value() for setting in map(layer.get, layer)}
    if isinstance(layer, Mapping):
        return layer
    if not isinstance(layer, str):
        raise ggp.OptionError(f"options must be a dict or 'name=value ...' text, not {type(layer).__name__}")
    try:
        return dict(word.split("=", 1) for word in shlex.split(layer))
    except ValueError:
        raise ggp.OptionError(f"cannot read the options {layer!r}: write 'name=value name=value'") from None


def _parsed(name: str, setting: Any) -> Any:
    """The command line and its configuration files give every value as text."""
    if not isinstance(setting, str) or name in ("checkpoint", "certificate"):  # a file may be called 1
        return setting
    if name == "accelerations":
        return setting.replace(",", " ").split()
    try:
        number = float(setting)
    except ValueError:
        return _WORDS.get(setting.lower(), setting)
    return int(number) if number.is_integer() else number
