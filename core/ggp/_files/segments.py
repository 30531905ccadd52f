"""The segments that follow a .nl file's header, in any order."""

from __future__ import annotations

import math
from collections.abc import Container, Iterator, Sequence
from typing import Any

from ggp._files.header import Header
from ggp._files.records import Records, cut_short
from ggp._files.trees import Terms, Trees, finite
from ggp._model.errors import ModelError
from ggp._model.expression import Expression, Variable, weighted_sum

Sides = tuple[float | None, float | None]

_SIDE_FIELDS = {"0": "dd", "1": "d", "2": "d", "3": "", "4": "d"}


class Segments:
    """Reads them all. The variables get their bounds and integrality in place.

    `complements` gives the variable that a constraint is complementary to, and `suffixes` holds those that
    declare special ordered sets. `from_zero` is as for `Trees`.
    """

    def __init__(
        self, records: Records, header: Header, names: Sequence[str], from_zero: Container[int] = ()
    ) -> None:
        self._records, self._header = records, header
        self.variables = [Variable(names[k] if names else f"v{k}") for k in range(header.variables)]
        self.sides: list[Sides] = []
        self.start: dict[Variable, float] = {}
        self.maximised: set[int] = set()
        self.complements: dict[int, Variable] = {}
        self.suffixes: dict[str, dict[int, float]] = {"sosno": {}, "ref": {}}
        self.trees = Trees(records, self._reference, header.size, from_zero)
        self._defined: dict[int, Expression] = {}
        self._nonlinear: dict[tuple[str, int], Terms] = {}
        self._linear: dict[tuple[str, int], list[tuple[int, float]]] = {}
        self._seen: set[str] = set()
        self._referred: set[int] = set()
        self._in_objectives: set[int] = set()
        while key := records.key():
            self._segment(key)
        self._check_complete()
        for k in header.integers(self._in_objectives):
            self.variables[k].integer = True

    @property
    def is_discrete(self) -> bool:
        choices = self.complements or self.suffixes["sosno"] or self._header.logical
        return bool(choices) or any(self._header.discrete)

    def constraint(self, index: int) -> Expression:
        return self._body(self._nonlinear["C", index], self._linear.get(("J", index), []))

    def logical(self, index: int) -> Expression:
        return self.trees.truth(self._nonlinear["L", index].built())

    def objective(self, index: int) -> Expression:
        return self._body(self._nonlinear["O", index], self._linear.get(("G", index), []))

    def _segment(self, key: str) -> None:
        records, header = self._records, self._header
        if key in "rbx":
            _once(key in self._seen, key)
            self._seen.add(key)
        match key:
            case "C":
                self._expression(key, records.fields("i")[0], header.constraints, "constraint")
            case "L":
                self._expression(key, records.fields("i")[0], header.logical, "logical constraint")
            case "O":
                index, sense = records.fields("ii")
                if _within(sense, 2, "sense"):
                    self.maximised.add(index)
                self._referred.clear()
                self._expression(key, index, header.objectives, "objective")
                self._in_objectives |= self._referred
            case "V":
                index, count, _ = records.fields("iii")
                if not 0 <= index - header.variables < header.defined:
                    raise ModelError(f"the header has no defined variable {index}")
                _once(index in self._defined, f"V{index}")
                linear = self._terms(count, header.variables + header.defined)
                self._defined[index] = self._body(self.trees.read(), linear)
            case "J" | "G":
                index, count = records.fields("ii")
                _within(index, header.constraints if key == "J" else header.objectives, "row")
                _once((key, index) in self._linear, f"{key}{index}")
                self._linear[key, index] = self._terms(count, header.variables)
            case "r":
                records.fields("")
                self.sides = [self._sides(row) for row in range(header.constraints)]
            case "b":
                records.fields("")
                for variable in self.variables:
                    variable.lower, variable.upper = self._sides()
            case "x":
                pairs = self._terms(records.fields("i")[0], header.variables)
                self.start = {self.variables[k]: value for k, value in pairs}
            case "d":
                self._skip(records.fields("i")[0], "id")
            case "k" | "K":
                self._skip(records.fields("i")[0], "i")
            case "S":
                self._suffix(*records.fields("iis"))
            case "F":
                name = records.fields("iiis")[3]
                raise ModelError(f"the imported function {name[:60]!r} cannot be bounded: write it out")
            case _:
                raise ModelError(f"expected the start of a segment, found a record that starts {key!r}")

    def _expression(self, key: str, index: int, count: int, noun: str) -> None:
        _once((key, _within(index, count, noun)) in self._nonlinear, f"{key}{index}")
        self._nonlinear[key, index] = self.trees.read()

    def _suffix(self, kind: int, count: int, name: str) -> None:
        """Suffixes are hints, but for those that declare special ordered sets."""
        for k, value in self._entries(count, "id" if kind & 4 else "ii"):
            if name in self.suffixes and kind & 3 == 0:
                self.suffixes[name][_within(k, len(self.variables), "variable")] = finite(value)

    def _reference(self, index: int) -> Expression:
        if 0 <= index < len(self.variables):
            self._referred.add(index)
            return self.variables[index]
        if index not in self._defined:
            raise ModelError(f"v{index} is not a variable, nor has it been defined")
        return self._defined[index]

    def _body(self, terms: Terms, linear: list[tuple[int, float]]) -> Expression:
        # A zero only marks a variable of the nonlinear part.
        nodes, weights = [self._reference(k) for k, c in linear if c], [c for _, c in linear if c]
        return weighted_sum(terms.nodes + nodes, terms.weights + weights)

    def _terms(self, count: int, limit: int) -> list[tuple[int, float]]:
        return [(_within(k, limit, "variable"), finite(x)) for k, x in self._entries(count, "id")]

    def _entries(self, count: int, kinds: str) -> Iterator[list[Any]]:
        if count < 0:
            raise ModelError(f"a segment cannot have {count} entries")
        return (self._records.record(kinds) for _ in range(count))

    def _skip(self, count: int, kinds: str) -> None:
        for _ in self._entries(count, kinds):
            pass

    def _sides(self, row: int | None = None) -> Sides:
        key = self._records.key()
        if key == "5" and row is not None:
            number = self._records.fields("ii")[1]  # this one counts from 1
            self.complements[row] = self.variables[_within(number - 1, len(self.variables), "variable")]
            return None, None
        if key not in _SIDE_FIELDS:
            raise ModelError(f"expected a kind of bound from 0 to 4, found {key!r}") if key else cut_short()
        numbers = self._records.fields(_SIDE_FIELDS[key])
        lower = numbers[0] if key in "024" else -math.inf
        upper = numbers[-1] if key in "014" else math.inf
        return None if lower == -math.inf else finite(lower), None if upper == math.inf else finite(upper)

    def _check_complete(self) -> None:
        header = self._header
        for key, count in (("r", header.constraints), ("b", header.variables)):
            if count and key not in self._seen:
                raise _missing(f"segment {key!r}, which holds the bounds")
        for key, count in (("C", header.constraints), ("L", header.logical), ("O", header.objectives)):
            for index in range(count):
                if (key, index) not in self._nonlinear:
                    raise _missing(f"segment {key}{index}")
        for key, count in (("J", header.jacobian_entries), ("G", header.gradient_entries)):
            found = sum(len(terms) for (kind, _), terms in self._linear.items() if kind == key)
            if found < count:
                raise _missing(f"{count - found} of the {count} entries of its {key} segments")


def _within(index: int, count: int, noun: str) -> int:
    if not 0 <= index < count:
        raise ModelError(f"there is no {noun} {index}: there are {count}, numbered from 0")
    return index


def _once(repeated: bool, segment: str) -> None:
    if repeated:
        raise ModelError(f"segment {segment} appears twice")


def _missing(what: str) -> ModelError:
    return ModelError(f"the file ends without {what}, so it is cut short or its header is wrong")
