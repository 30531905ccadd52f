"""A problem from an AMPL .nl file."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

from ggp._files.conditions import rows_of
from ggp._files.contents import contents, names
from ggp._files.exponents import lowest_bases
from ggp._files.header import Header, read_header
from ggp._files.records import Binary, Records, Text
from ggp._files.segments import Segments
from ggp._model.display import printable
from ggp._model.errors import ModelError
from ggp._model.expression import Constant, Constraint, Variable, postorder, weighted_sum
from ggp._model.problem import Problem


class Model(NamedTuple):
    """`objective` is the number of the one that was chosen."""

    header: Header
    problem: Problem
    objective: int


def read(path: str | os.PathLike[str], *, objective: int | None = None) -> Problem:
    """The problem in an AMPL .nl file: text or binary, gzipped or not.

    Its `variables` and `constraints` are in the file's order, and `start` holds the file's start values.
    Names come from .col and .row files beside it, or else are v0, v1, ... and c0, c1, ... If the file has
    several objectives, `objective` chooses one, counting from 0. A damaged file, or one that states what
    ggp cannot bound, raises `ModelError` with the line.
    """
    return read_model(Path(path), objective).problem


def read_model(path: Path, objective: int | None = None) -> Model:
    data, label = contents(path), printable(str(path))
    if not data.startswith(b"b") and b"\n" not in data:
        data = data.replace(b"\r", b"\n")
    header, records = _opened(data, label)
    chosen, count = _chosen(objective, header.objectives, label), header.constraints + header.logical
    columns = names(path, ".col", header.variables, header.variables + header.defined)
    rows = names(path, ".row", count, count + header.objectives)
    with _located(label, records):
        segments = Segments(records, header, columns)
    powers = segments.trees.powers
    lowest = lowest_bases(powers, segments.is_discrete)
    if -1 in lowest:
        place = powers[lowest.index(-1)][2]
        raise ModelError(f"{label}, {place}: a variable exponent needs a positive base: bound the base")
    if 0 in lowest:  # the bounds that show it come after the expressions, so those are read again
        with _located(label, records := _opened(data, label)[1]):
            segments = Segments(records, header, columns, {k for k, sign in enumerate(lowest) if not sign})
    try:
        return Model(header, _problem(segments, rows_of(segments, header, rows), chosen, header), chosen)
    except ModelError as error:
        raise ModelError(f"{label}: {printable(str(error))}") from None


def _opened(data: bytes, label: str) -> tuple[Header, Records]:
    with _located(label, text := Text(data)):
        header = read_header(text, len(data))
    return header, text if header.byte_order is None else Binary(data, text.offset, header.byte_order)


@contextmanager
def _located(label: str, records: Records) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{label}, {records.place}: {error}") from None


def _chosen(objective: int | None, count: int, label: str) -> int:
    if objective is None and count > 1:
        raise ModelError(f"{label} has {count} objectives: choose one, from 0 to {count - 1}, as `objective`")
    if objective is not None and not (isinstance(objective, Integral) and 0 <= objective < max(count, 1)):
        raise ModelError(f"{label} has no objective {objective!r}: it has {count}, numbered from 0")
    return int(objective or 0)


def _problem(segments: Segments, rows: list[Constraint], objective: int, header: Header) -> Problem:
    goal = segments.objective(objective) if header.objectives else Constant(0.0)
    own, nodes = set(segments.variables), postorder([goal, *(row.body for row in rows)])
    used = dict.fromkeys(node for node in nodes if isinstance(node, Variable))
    if idle := [v for v in segments.variables if v not in used]:  # their bounds hold all the same
        goal = weighted_sum([goal, *idle], [1.0] + [0.0] * len(idle))
    sense = "maximize" if objective in segments.maximised else "minimize"
    problem = Problem(**{sense: goal}, subject_to=rows)
    problem.variables = (*segments.variables, *(v for v in used if v not in own))
    problem.start = segments.start
    return problem
