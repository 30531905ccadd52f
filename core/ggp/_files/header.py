"""The ten lines of text that open every .nl file."""

from __future__ import annotations

import re
from collections.abc import Container
from dataclasses import dataclass

from ggp._files.records import Text, cut_short, quoted
from ggp._model.errors import ModelError

MOST_ITEMS = 5_000_000  # variables, constraints, objectives and defined variables together

_FIRST_LINE = re.compile(rb"([gb])\s*([0-9]?)((?:\s+[-+.0-9eE]{1,30}){0,12})")


@dataclass(frozen=True)
class Header:
    """`options` and `tolerance` are AMPL's own, which it wants back in the .sol file."""

    size: int
    byte_order: str | None  # None for text
    options: tuple[str, ...]
    tolerance: str | None
    wants_suffixes: bool
    variables: int
    constraints: int
    logical: int
    objectives: int
    defined: int
    jacobian_entries: int
    gradient_entries: int
    nonlinear: tuple[int, int, int]  # variables: in constraints, in objectives, in both
    discrete: tuple[int, int, int, int]  # the same three, then the linear ones

    def integers(self, in_objectives: Container[int]) -> list[int]:
        """Each group of variables ends with its integers.

        The groups are: nonlinear in both, in constraints only, in objectives only, and linear. AMPL counts
        the second among those "in objectives" and JuMP does not, so the third group's end is checked against
        the variables that the objectives' expressions do hold.
        """
        rows, goals, both = self.nonlinear
        end, further = max(rows, goals), rows + goals - both
        if further <= self.variables and all(k in in_objectives for k in range(end, further)):
            end = max(end, further)
        groups = (both, rows), (rows, end), (0, both), (end, self.variables)
        found: list[int] = []
        for (first, last), count in zip(groups, self.discrete, strict=True):
            if count > max(last - first, 0):
                raise ModelError("the header's counts of integer and nonlinear variables do not agree")
            found += range(last - count, last)
        return found


def read_header(text: Text, size: int) -> Header:
    """`size` is the length of the whole file."""
    first = text.line()
    if not (match := _FIRST_LINE.fullmatch(first)):
        found = f"it starts with {quoted(first)}" if first else "it is empty"
        raise ModelError(
            f"this is not a .nl file, whose first line is like 'g3 1 1 0' or 'b3 1 1 0': {found}"
        )
    given, count = match[3].decode().split(), int(match[2] or 0)
    variables, constraints, objectives, _, _, logical = _counts(text, 3, 6)
    _check_promise(variables + constraints + objectives + logical, size)
    _counts(text, 2, 6)
    _counts(text, 2, 2)
    rows, goals, both = _counts(text, 3, 3)
    if max(rows, goals) > variables or both > min(rows, goals):
        raise ModelError(f"these counts of nonlinear variables do not fit {variables} variables")
    _, _, arithmetic, flags = _counts(text, 2, 4)
    if match[1] == b"b" and arithmetic > 2:
        raise ModelError("the binary numbers are not IEEE doubles: write the file as text")
    binary, integer, in_both, in_rows, in_goals = _counts(text, 5, 5)
    jacobian, gradient = _counts(text, 2, 2)
    _check_promise(0, size, jacobian + gradient)
    _counts(text, 2, 2)
    defined = sum(_counts(text, 3, 5))
    _check_promise(variables + constraints + objectives + logical + defined, size)
    return Header(
        size,
        None if match[1] == b"g" else "=<>"[arithmetic],
        tuple(given[:count]),
        given[count] if len(given) > count > 1 and given[1] == "3" else None,
        bool(flags & 1),
        variables,
        constraints,
        logical,
        objectives,
        defined,
        jacobian,
        gradient,
        (rows, goals, both),
        (in_rows, in_goals, in_both, binary + integer),
    )


def _counts(text: Text, least: int, wanted: int) -> list[int]:
    """Later versions of the format have added counts to most lines. A missing one is zero."""
    line = text.line()
    if not line:
        raise cut_short()
    words = line.split(None, wanted)[:wanted]
    if len(words) < least or not all(word.isdigit() and len(word) < 20 for word in words):
        raise ModelError(f"expected {least} counts in the header, found {quoted(line)}")
    return [*map(int, words), *[0] * (wanted - len(words))]


def _check_promise(items: int, size: int, entries: int = 0) -> None:
    if items + entries > size:
        what = f"{entries:,} linear terms" if entries else f"{items:,} variables, constraints and objectives"
        raise ModelError(f"the header promises {what}, which {size:,} bytes cannot hold")
    if items > MOST_ITEMS:
        raise ModelError(f"the model has more than the limit of {MOST_ITEMS:,} variables and constraints")
