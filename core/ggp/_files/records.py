"""The two spellings of a .nl file's records: lines of text, and packed binary fields.

A record may open with a letter, its key. Its fields are described by a letter each: i for an integer,
h for a short one, d for a real number, and s for a name.
"""

from __future__ import annotations

import io
import struct
from functools import cache
from operator import call
from typing import Any, Protocol

from ggp._files.contents import decoded
from ggp._model.errors import ModelError

_NOUNS = {"i": "a whole number", "h": "a whole number", "d": "a number", "s": "a name"}


class Records(Protocol):
    @property
    def place(self) -> str:
        """Where the current record is."""

    def key(self) -> str:
        """Open a record and return its key, or "" at the end of the file."""

    def fields(self, kinds: str) -> list[Any]:
        """The rest of the record that `key` has opened."""

    def record(self, kinds: str) -> list[Any]:
        """A whole record that has no key."""


def cut_short() -> ModelError:
    return ModelError("the file ends too soon, so it is cut short or its counts are wrong")


def quoted(text: bytes) -> str:
    return repr(decoded(text[:40]) + "..." * (len(text) > 40))


class Text:
    """Comments and empty lines are passed over."""

    def __init__(self, data: bytes) -> None:
        self._stream = io.BytesIO(data)
        self._number = 0
        self._line = self._rest = b""

    @property
    def place(self) -> str:
        return f"line {max(self._number, 1)}"

    @property
    def offset(self) -> int:
        return self._stream.tell()

    def line(self) -> bytes:
        """The next line that says anything. It is empty at the end of the file."""
        for whole in self._stream:
            self._number += 1
            text, comment, _ = whole.partition(b"#")
            if text := text.strip():
                self._line = text
                # Cut inside its last number, a file would read as another model.
                if whole[-1:] != b"\n" and not comment and self._number > 1:
                    raise ModelError(
                        f"{quoted(text)} has no line end, so the file may be cut short. If not, add one"
                    )
                return text
        return b""

    def key(self) -> str:
        line = self.line()
        self._rest = line[1:]
        return chr(line[0]) if line else ""

    def fields(self, kinds: str) -> list[Any]:
        words = self._rest.split(None, len(kinds))
        try:
            # Python reads 1_0 as ten, and the format does not.
            if len(words) == len(kinds) and (b"_" not in self._rest or "s" in kinds):
                return list(map(call, _parsers(kinds), words))
        except ValueError:
            pass
        wanted = " and ".join(_NOUNS[kind] for kind in kinds) or "nothing"
        after = "" if self._rest is self._line else f" after {quoted(self._line[:1])}"
        raise ModelError(f"expected {wanted}{after}, found {quoted(self._line)}")

    def record(self, kinds: str) -> list[Any]:
        self._rest = self.line()
        if not self._rest:
            raise cut_short()
        return self.fields(kinds)


@cache
def _parsers(kinds: str) -> tuple[Any, ...]:
    return tuple({"i": int, "h": int, "d": float, "s": decoded}[kind] for kind in kinds)


class Binary:
    """`order` is "<" for little-endian data and ">" for big-endian."""

    def __init__(self, data: bytes, offset: int, order: str) -> None:
        self._data = data
        self._at = self._opened = offset
        self._formats = {kind: struct.Struct(order + kind) for kind in "ihd"}

    @property
    def place(self) -> str:
        return f"byte {self._opened}"

    def key(self) -> str:
        self._opened = self._at
        if self._at == len(self._data):
            return ""
        self._at += 1
        return chr(self._data[self._opened])

    def fields(self, kinds: str) -> list[Any]:
        return [self._name() if kind == "s" else self._number(kind) for kind in kinds]

    def record(self, kinds: str) -> list[Any]:
        self._opened = self._at
        return self.fields(kinds)

    def _number(self, kind: str) -> Any:
        layout = self._formats[kind]
        return layout.unpack(self._take(layout.size))[0]

    def _name(self) -> str:
        return decoded(self._take(self._number("i")))

    def _take(self, size: int) -> bytes:
        if not 0 <= size <= len(self._data) - self._at:
            raise cut_short()
        self._at += size
        return self._data[self._at - size : self._at]
