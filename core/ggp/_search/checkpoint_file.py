"""The bytes of a checkpoint. docs/long-searches.md describes the format."""

from __future__ import annotations

import glob
import hashlib
import json
import math
import mmap
import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from ggp._model.errors import OptionError
from ggp._subsolvers.protocols import Vector
from ggp._version import __version__

MAGIC = b"ggp checkpoint "
VERSION = 1
DIGEST = hashlib.sha256().digest_size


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

    @property
    def width(self) -> int:
        """Of a row: bound, depth, the lower ends, the upper ends."""
        return 2 + 2 * (self.variables + len(self.extra))


def write(path: Path, header: Header, tables: Iterable[Vector]) -> None:
    """At every moment `path` holds either the old checkpoint or the new one."""
    partial = _partial(path)
    text = json.dumps({f.name: _spelled(getattr(header, f.name)) for f in fields(header)}, allow_nan=False)
    head = b"%s%d\n%s\n" % (MAGIC, VERSION, text.encode())
    digest = hashlib.sha256(head)
    try:
        with open(partial, "xb") as file:
            with suppress(OSError):
                shutil.copymode(path, partial)
            file.write(head)
            for table in tables:
                data = table.astype("<f8", copy=False).tobytes()
                digest.update(data)
                file.write(data)
            file.write(digest.digest())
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


def read(path: Path) -> tuple[Header, Vector]:
    """The header, and the boxes as a table that is mapped from the file and so takes no memory of its own."""
    if not path.is_file():
        raise refusal(path, "is not a regular file")
    try:
        with open(path, "rb") as file:
            _check_version(path, file.readline(64))
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError as error:
        raise refusal(path, f"cannot be read ({error.strerror})") from error
    body = memoryview(data)[:-DIGEST]
    if hashlib.sha256(body).digest() != data[-DIGEST:]:
        raise refusal(path, "is damaged: its checksum does not match")
    start = data.find(b"\n") + 1
    end = data.find(b"\n", start) + 1
    try:
        header = _parsed(json.loads(data[start:end]))
        table = np.frombuffer(body[end:], dtype="<f8").reshape(-1, header.width)
        if np.isnan(table.min(initial=0.0)):
            raise ValueError("a box holds NaN")
    except (ValueError, TypeError, KeyError) as error:
        raise refusal(path, f"is damaged: its contents do not fit the format ({error})") from None
    return header, table


def refusal(
    path: Path, reason: str, way_out: str = "Name another path, or delete it to start afresh"
) -> OptionError:
    return OptionError(f"checkpoint {str(path)!r} {reason}. It was left as it is. {way_out}.")


def _partial(path: Path) -> Path:
    return path.with_name(f"{path.name}.{os.urandom(4).hex()}.partial")


def _check_version(path: Path, line: bytes) -> None:
    if not line:
        raise refusal(path, "is empty")
    number = line.removeprefix(MAGIC).removesuffix(b"\n")
    if not line.startswith(MAGIC) or not number.isdigit():
        raise refusal(path, "is damaged, or is not a ggp checkpoint")
    if int(number) > VERSION:
        reason = f"comes from a newer ggp: it has format {int(number)}, and ggp {__version__} reads {VERSION}"
        raise refusal(path, reason, "Upgrade ggp, or name another path")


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
    fits = header.point is None or len(header.point) == header.variables
    if not fits or not all(0 <= j < header.variables for j in header.lacking):
        raise ValueError("the sizes disagree")
    return header
