"""A file's constraints as rows: algebraic and logical ones, complementarity, and special ordered sets."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ggp._files.header import Header
from ggp._files.segments import Segments
from ggp._model.expression import Constraint, Expression, Variable
from ggp._model.sos import sos_rows


def rows_of(segments: Segments, header: Header, names: Sequence[str]) -> list[Constraint]:
    """First a row for each constraint, in the file's order, and then whatever more they need."""
    rows, further = [], list[Constraint]()
    for i, sides in enumerate(segments.sides):
        name, body = names[i] if names else f"c{i}", segments.constraint(i)
        if (variable := segments.complements.get(i)) is not None:
            sides = 0.0 if variable.upper is None else None, 0.0 if variable.lower is None else None
            further += _complementary(body, variable, name)
        rows.append(Constraint(body, *sides, name))
    for i in range(header.logical):
        name = names[header.constraints + i] if names else f"l{i}"
        rows.append(Constraint(segments.logical(i), lower=1.0, name=name))
    return [*rows, *further, *_sets(segments)]


def _complementary(body: Expression, x: Variable, name: str) -> Iterator[Constraint]:
    """The body may be positive only where x is at its lower bound, and negative only at its upper."""
    for bound in (x.lower, x.upper):
        if bound is not None:
            yield Constraint((x - bound) * body, upper=0.0, name=f"{name} against {x.name} = {bound:g}")


def _sets(segments: Segments) -> Iterator[Constraint]:
    """A positive `sosno` marks a set of type 1 and a negative one of type 2, whose order `ref` gives."""
    numbers, weights = segments.suffixes["sosno"], segments.suffixes["ref"]
    members = defaultdict[float, list[Variable]](list)
    for k in sorted(numbers, key=lambda k: (weights.get(k, 0.0), k)):
        if numbers[k]:
            members[numbers[k]].append(segments.variables[k])
    for number, variables in members.items():
        yield from sos_rows(f"sosno {number:g}", 1 if number > 0 else 2, variables)
