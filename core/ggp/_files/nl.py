"""A problem from an AMPL .nl file."""

from __future__ import annotations

import os
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

from ggp._files.contents import contents, names
from ggp._files.exponents import first_lossy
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
    text = Text(data)
    try:
        header = read_header(text, len(data))
    except ModelError as error:
        raise ModelError(f"{label}, {text.place}: {error}") from None
    chosen = _chosen(objective, header.objectives, label)
    columns = names(path, ".col", header.variables, header.variables + header.defined)
    rows = names(path, ".row", header.constraints, header.constraints + header.objectives)
    records: Records = text if header.byte_order is None else Binary(data, text.offset, header.byte_order)
    try:
        segments = Segments(records, header, columns)
    except ModelError as error:
        raise ModelError(f"{label}, {records.place}: {error}") from None
    if place := first_lossy(segments.trees.powers):
        raise ModelError(f"{label}, {place}: a variable exponent needs a positive base: bound the base")
    try:
        return Model(header, _problem(segments, rows, chosen if header.objectives else None), chosen)
    except ModelError as error:
        raise ModelError(f"{label}: {printable(str(error))}") from None


def _chosen(objective: int | None, count: int, label: str) -> int:
    if objective is None and count > 1:
        raise ModelError(f"{label} has {count} objectives: choose one, from 0 to {count - 1}, as `objective`")
    if objective is not None and not (isinstance(objective, Integral) and 0 <= objective < max(count, 1)):
        raise ModelError(f"{label} has no objective {objective!r}: it has {count}, numbered from 0")
    return int(objective or 0)


def _problem(segments: Segments, names: list[str], objective: int | None) -> Problem:
    rows = [
        Constraint(segments.constraint(i), *sides, names[i] if names else f"c{i}")
        for i, sides in enumerate(segments.sides)
    ]
    goal = Constant(0.0) if objective is None else segments.objective(objective)
    used = {node for node in postorder([goal, *(row.body for row in rows)]) if isinstance(node, Variable)}
    if idle := [v for v in segments.variables if v not in used]:  # their bounds hold all the same
        goal = weighted_sum([goal, *idle], [1.0] + [0.0] * len(idle))
    sense = "maximize" if objective in segments.maximised else "minimize"
    problem = Problem(**{sense: goal}, subject_to=rows)
    problem.variables, problem.start = tuple(segments.variables), segments.start
    return problem
