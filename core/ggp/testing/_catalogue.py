"""The papers' problems by name."""

from __future__ import annotations

import difflib

from ggp._model.errors import OptionError
from ggp.testing._case import Case
from ggp.testing._papers import design, liu_wang_liu, rijckaert_martens, sheikh, stability, stability_six, yan

_CASES = {
    value.name: value
    for module in (design, liu_wang_liu, rijckaert_martens, sheikh, stability, stability_six, yan)
    for value in vars(module).values()
    if isinstance(value, Case)
}


def papers() -> tuple[Case, ...]:
    """Every published problem, in order of name."""
    return tuple(_CASES[name] for name in sorted(_CASES))


def paper(name: str) -> Case:
    """One published problem, such as "mf_alkylation"."""
    if name not in _CASES:
        close = difflib.get_close_matches(str(name), _CASES, n=1)
        hint = f"Did you mean {close[0]!r}? " if close else ""
        raise OptionError(f"no problem is named {name!r}. {hint}ggp.testing.papers() lists them all")
    return _CASES[name]
