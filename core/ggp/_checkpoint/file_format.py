"""The bytes of a checkpoint. docs/checkpoint-format.md describes the format."""

from __future__ import annotations

import glob
import hashlib
import io
import json
import math
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, fields
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ggp._model.errors import OptionError
from ggp._subsolvers.protocols import Vector
from ggp._version import __version__

MAGIC = b"ggp checkpoint "
VERSION = 2
DIGEST = hashlib.sha256().digest_size
BLOCK = 2**22  # bytes that are checked at a time


@dataclass
class Parts:
    """A checkpoint of each independent part, empty until it has one, and the gap that each is solved to."""

    sections: list[bytes] = field(default_factory=list)
    gap: float = math.inf


@dataclass(frozen=True)
class Header:
    """Objective values are those of the minimised objective, sign * objective.

    Every feasible point better than both `cutoff` and `floor` lies in one of the saved boxes. `form`, `root`
    and the `extra` columns of each box mean something only to a solver that builds the very same form.
    So do the boxes themselves unless `complete`: the form then kept an optimum, but not every such point.
    """

    problem: str
    variables: int
    point: list[float] | None
    bound: float
    rigorous: bool
    nodes: int
    seconds: float
    cutoff: float = math.inf
    floor: float = math.inf
    lacking: list[int] = field(default_factory=list)
    form: str | None = None
    extra: list[int] = field(default_factory=list)
    root: list[list[float]] = field(default_factory=list)
    complete: bool = True
    writer: str = __version__
    parts: Parts = field(default_factory=Parts)

    @property
    def width(self) -> int:
        """Of a row: bound, depth, the lower ends, the upper ends."""
        return 2 + 2 * (self.variables + len(self.extra))

    def has_problem_of(self, other: Header) -> bool:
        return (self.problem, self.variables) == (other.problem, other.variables)


@dataclass(frozen=True)
class FileTable:
    """Rows that are read when they are asked for. They take no memory, and the file does not stay open."""

    path: Path
    start: int
    count: int
    width: int
    digest: bytes

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, key: slice | tuple[slice, slice | int]) -> Vector:
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        first, last, _ = rows.indices(self.count)
        try:
            with open(self.path, "rb") as file:
                file.seek(self.start + 8 * self.width * first)
                data = file.read(8 * self.width * (last - first))
                file.seek(self.start + 8 * self.width * self.count)
                if file.read(DIGEST) != self.digest:
                    raise refusal(self.path, "changed while it was read", "Give each solve a path of its own")
        except OSError as error:
            raise refusal(self.path, f"cannot be read ({error.strerror})") from error
        return np.frombuffer(data, dtype="<f8").reshape(-1, self.width)[:, columns]


class Saved(NamedTuple):
    header: Header
    table: Vector | FileTable


def encoded(header: Header, tables: Iterable[Vector]) -> Iterator[bytes]:
    """In format 1, which earlier releases read too, unless there are parts."""
    given = {f.name: _spelled(getattr(header, f.name)) for f in fields(header) if f.name != "parts"}
    sections = header.parts.sections if any(header.parts.sections) else []
    if sections:
        given |= {"parts": [len(section) for section in sections], "part_gap": _spelled(header.parts.gap)}
    head = b"%s%d\n%s\n" % (MAGIC, 2 if sections else 1, json.dumps(given, allow_nan=False).encode())
    digest = hashlib.sha256()
    for data in chain([head], sections, (table.astype("<f8", copy=False).tobytes() for table in tables)):
        digest.update(data)
        yield data
    yield digest.digest()


def decoded(section: bytes) -> Saved:
    """A part's checkpoint. Raises `ValueError` if it is damaged."""
    if not section.startswith(MAGIC + b"1\n"):
        raise ValueError("a part is not a checkpoint of format 1")
    header, start, count, _ = _checked(io.BytesIO(section), 1)
    return Saved(header, np.frombuffer(section, "<f8", count * header.width, start).reshape(-1, header.width))


def write(path: Path, header: Header, tables: Iterable[Vector]) -> None:
    """At every moment `path` holds either the old checkpoint or the new one."""
    partial = _partial(path)
    try:
        with open(partial, "xb") as file:
            with suppress(OSError):
                shutil.copymode(path, partial)
            for data in encoded(header, tables):
                file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)
    with suppress(OSError):  # not every system can sync a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def check_writable(path: Path) -> None:
    partial = _partial(path)
    partial.touch(exist_ok=False)
    partial.unlink()


def remove_leftovers(path: Path) -> None:
    """Delete the partial files of processes that were killed while saving."""
    for partial in path.parent.glob(f"{glob.escape(path.name)}.{'[0-9a-f]' * 8}.partial"):
        with suppress(OSError):
            partial.unlink()


def read(path: Path) -> Saved:
    if not path.is_file():
        raise refusal(path, "is not a regular file")
    try:
        with open(path, "rb") as file:
            header, start, count, digest = _checked(file, _version(path, file.readline(64)))
        for section in filter(None, header.parts.sections):
            decoded(section)
    except OptionError:
        raise
    except OSError as error:
        raise refusal(path, f"cannot be read ({error.strerror})") from error
    except ValueError as error:
        raise refusal(path, f"is damaged: {error}") from None
    return Saved(header, FileTable(path, start, count, header.width, digest))


def refusal(
    path: Path, reason: str, way_out: str = "Name another path, or delete it to start afresh"
) -> OptionError:
    return OptionError(f"checkpoint {str(path)!r} {reason}. It was left as it is. {way_out}.")


def _partial(path: Path) -> Path:
    return path.with_name(f"{path.name}.{os.urandom(4).hex()}.partial")


def _checked(file: BinaryIO, version: int) -> tuple[Header, int, int, bytes]:
    """The header, where the table starts, its number of rows, and the checksum."""
    end, digest = file.seek(0, os.SEEK_END) - DIGEST, hashlib.sha256()
    file.seek(0)
    for block in _blocks(file, end):
        digest.update(block)
    if file.read() != digest.digest():
        raise ValueError("its checksum does not match")
    file.seek(0)
    file.readline()
    try:
        given = json.loads(file.readline())
        header = _parsed(given)
        if version > 1:
            sizes, header.parts.gap = [int(size) for size in given["parts"]], _number(given["part_gap"])
            if min(header.parts.gap, *sizes) < 0 or file.tell() + sum(sizes) > end:
                raise ValueError("the parts' sizes disagree")
            header.parts.sections = [file.read(size) for size in sizes]
        start = file.tell()
        count, rest = divmod(end - start, 8 * header.width)
        if count < 0 or rest:
            raise ValueError("the table ends within a row")
        if any(np.isnan(np.frombuffer(block, "<f8")).any() for block in _blocks(file, end)):
            raise ValueError("a box holds NaN")
    except (ValueError, TypeError, KeyError, OverflowError) as error:
        raise ValueError(f"its contents do not fit the format ({error})") from None
    return header, start, count, digest.digest()


def _blocks(file: BinaryIO, end: int) -> Iterator[bytes]:
    return (file.read(min(BLOCK, end - at)) for at in range(file.tell(), end, BLOCK))


def _version(path: Path, line: bytes) -> int:
    if not line:
        raise refusal(path, "is empty")
    number = line.removeprefix(MAGIC).removesuffix(b"\n")
    if not line.startswith(MAGIC) or not number.isdigit():
        raise refusal(path, "is damaged, or is not a ggp checkpoint")
    if int(number) > VERSION:
        reason = f"comes from a newer ggp: it has format {int(number)}, and ggp {__version__} reads {VERSION}"
        raise refusal(path, reason, "Upgrade ggp, or name another path")
    return int(number)


def _spelled(value: Any) -> Any:
    """JSON has no infinities, so they are written as the strings "inf" and "-inf"."""
    if isinstance(value, list):
        return [_spelled(item) for item in value]
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def _number(value: Any) -> float:
    if math.isnan(number := float(value)):
        raise ValueError("a number is NaN")
    return number


def _parsed(given: dict[str, Any]) -> Header:
    header = Header(
        **{name: _number(given[name]) for name in ("bound", "seconds", "cutoff", "floor")},  # type: ignore[arg-type]
        problem=str(given["problem"]),
        variables=int(given["variables"]),
        point=None if given["point"] is None else [_number(x) for x in given["point"]],
        rigorous=bool(given["rigorous"]),
        nodes=int(given["nodes"]),
        lacking=[int(j) for j in given["lacking"]],
        form=given["form"],
        extra=[int(j) for j in given["extra"]],
        root=[[_number(x) for x in side] for side in given["root"]],
        complete=bool(given["complete"]),
        writer=str(given["writer"]),
    )
    fits = header.variables >= 0 and (header.point is None or len(header.point) == header.variables)
    if not fits or not all(0 <= j < header.variables for j in header.lacking):
        raise ValueError("the sizes disagree")
    return header
