"""The bytes of a file, however it was packed or saved, and the names that lie beside it."""

from __future__ import annotations

import codecs
import gzip
import re
import zlib
from pathlib import Path

from ggp._model.display import printable
from ggp._model.errors import ModelError

MOST_BYTES = 100_000_000  # once unpacked

_SUFFIX = re.compile(r"(\.nl)?(\.gz)?\Z", re.IGNORECASE)


def contents(path: Path) -> bytes:
    """Unpacked if gzipped, whatever the suffix, and without a byte-order mark."""
    label = printable(str(path))
    with path.open("rb") as file:
        stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
        try:
            data = stream.read(MOST_BYTES + 1)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise ModelError(f"{label}: the gzip data is cut short or damaged ({error})") from None
    if len(data) > MOST_BYTES:
        raise ModelError(f"{label}: the file holds more than the limit of {MOST_BYTES:,} bytes")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8)


def beside(path: Path, suffix: str) -> Path:
    """model.sol for model.nl or model.nl.gz."""
    return path.with_name(_SUFFIX.sub("", path.name, count=1) + suffix)


def names(path: Path, suffix: str, least: int, most: int) -> list[str]:
    """The lines of the file with `suffix` beside `path`, or none if there is no such file."""
    endings = (suffix, suffix.upper(), f"{suffix}.gz", f"{suffix}.gz".upper())
    found = next((file for ending in endings if (file := beside(path, ending)).is_file()), None)
    if found is None:
        return []
    data = contents(found).rstrip()
    lines = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n").split(b"\n", most) if data else []
    if not least <= len(lines) <= most:
        raise ModelError(
            f"{printable(str(found))} holds too {'few' if len(lines) < least else 'many'} names for "
            f"{printable(path.name)}, which needs {least}: write it again, or delete it"
        )
    return [decoded(line.strip()) for line in lines]


def decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")
