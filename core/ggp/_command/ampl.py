"""The protocol by which AMPL, JuMP and Pyomo call a solver: `ggp stub -AMPL`, answered in stub.sol."""

from __future__ import annotations

import difflib
import math
import os
import re
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

from ggp._analysis.sensitivity import sensitivities
from ggp._command.run import solved
from ggp._command.settings import SETTINGS, parsed
from ggp._files.contents import beside
from ggp._files.nl import read_model
from ggp._files.sol import sol_text
from ggp._model.display import printable
from ggp._model.errors import OptionError
from ggp._model.result import Result, Status
from ggp._version import __version__

KEYWORDS = {
    **{name: setting.help for name, setting in SETTINGS.items()},
    "outlev": "1 prints the log (default 0)",
    "objno": "the objective to solve for, counting from 1 (default 1)",
    "wantsol": "accepted and not needed: the .sol file is always written",
}
_ALIASES = {"timelimit": "time_limit", "timelim": "time_limit"}
# A backslash is no escape, so that a Windows path stays whole.
_PAIR = re.compile(r"""\s*([^\s=]+)(?:\s*=\s*|\s+)(?:"([^"]*)"|'([^']*)'|([^\s"'=]\S*))""")


def answer(stub: str, words: Sequence[str]) -> int:
    """Keywords in `words` override those in the environment. Every ending that is written exits with 0."""
    given = dict(_pairs(os.environ.get("ggp_options", "")))  # noqa: SIM112, AMPL's own spelling
    # A word of its own is a whole value, with any spaces that it holds.
    given.update(_pairs(" ".join(re.sub(r"^(\w+=)([^\"']*\s[^\"']*)$", r'\1"\2"', word) for word in words)))
    options = {name: parsed(name, text) for name, text in given.items()}
    options.pop("wantsol", None)
    options["verbose"] = options.pop("outlev", 0) > 0
    if (objective := options.pop("objno", 1) - 1) < 0:
        raise OptionError("objno counts from 1")
    path = Path(f"{stub}.nl") if os.path.isfile(f"{stub}.nl") or not os.path.isfile(stub) else Path(stub)
    target = beside(path, ".sol")
    target.unlink(missing_ok=True)  # an earlier answer must not pass for this one
    model, result = solved(path, objective, options)
    if model is None:  # the answer has to give the model's size
        model = read_model(path, objective)
    message = _message(result)
    if model.header.objectives > 1:
        message.append(f"This is objective {objective + 1} of {model.header.objectives}: objno chooses.")
    duals: list[float] = []
    if result.objective is not None and model.header.constraints:
        found = sensitivities(result)
        duals = [found.multipliers[c] for c in model.problem.constraints[: model.header.constraints]]
        if not (found.exist and all(map(math.isfinite, duals))):
            duals = []
            message.append("No dual values fit this point.")
    target.write_text(sol_text(model, result, message, duals), "utf-8")
    return 0


def _pairs(text: str) -> Iterator[tuple[str, str]]:
    """`name=value` or `name value`, with quotes around a value that holds spaces."""
    at, text = 0, text.strip()
    while at < len(text):
        if not (match := _PAIR.match(text, at)):
            raise OptionError(f"cannot read the options at {text[at : at + 60].strip()!r}: write name=value")
        name, at = _ALIASES.get(match[1].lower(), match[1].lower()), match.end()
        if name not in KEYWORDS:
            hint = "".join(f"Did you mean {c!r}? " for c in difflib.get_close_matches(name, KEYWORDS, n=1))
            raise OptionError(f"unknown option {match[1]!r}. {hint}`ggp -=` lists the options")
        yield name, match[2] or match[3] or match[4] or ""


def _message(result: Result) -> list[str]:
    facts = [f"ggp {__version__}: {result.status}"]
    if result.objective is not None and result.status != Status.UNBOUNDED:
        facts.append(f"objective {result.objective:.10g}")
    if math.isfinite(result.bound):
        facts.append(f"bound {result.bound:.10g}")
    lines = ["; ".join(facts), f"{result.nodes} nodes, {result.seconds:.3g} seconds"]
    if result.reason:  # AMPL reads a line into a buffer of 512 bytes
        lines += textwrap.wrap(printable(result.reason), 100)
    return lines
