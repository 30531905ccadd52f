"""Reports as plain tables and as HTML."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, NamedTuple

MOST_ROWS = 40


class Table(NamedTuple):
    """An empty `header` makes a list of labelled facts."""

    header: Sequence[str]
    rows: Sequence[Sequence[str | float | None]]


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """A plugin's report. It prints as the core's own, whose rows carry the user's names."""

    _core: Any

    def __repr__(self) -> str:
        return repr(self._core)

    def _repr_html_(self) -> str:
        return self._core._repr_html_()


def printable(text: str) -> str:
    """Control characters spelled out, so that a user's name cannot start a line or drive a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def as_text(*parts: str | Table) -> str:
    blocks = []
    for part in parts:
        if isinstance(part, str):
            blocks.append(as_cell(part))
        elif part.rows:
            rows = [part.header, *_cells(part)] if part.header else _cells(part)
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
            blocks.append("\n".join([*lines, *_omitted(part)]))
    return "\n\n".join(blocks)


def as_html(*parts: str | Table) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        inner = "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in cells)
        return f"<tr>{inner}</tr>" if cells else ""

    blocks = []
    for part in parts:
        if isinstance(part, str):
            blocks.append(f"<p>{escape(part)}</p>")
        elif part.rows:
            body = "".join(line("td", row) for row in _cells(part))
            blocks.append(f"<table>{line('th', part.header)}{body}</table>")
            blocks += [f"<p>{note}</p>" for note in _omitted(part)]
    # These classes stop a notebook from typesetting a name that holds dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def _cells(table: Table) -> list[Sequence[str]]:
    return [[as_cell(value) for value in row] for row in table.rows[:MOST_ROWS]]


def _omitted(table: Table) -> list[str]:
    return [f"... and {len(table.rows) - MOST_ROWS} more"] if len(table.rows) > MOST_ROWS else []


def as_cell(value: str | float | None) -> str:
    if isinstance(value, str):
        return printable(value)
    return "" if value is None else f"{value + 0.0:.7g}"
