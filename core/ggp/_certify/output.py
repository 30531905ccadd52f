"""Writing a certificate's lines. At every moment the path holds either the old file or the whole new one."""

from __future__ import annotations

import gzip
import json
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from ggp._model.errors import OptionError

BATCH = 256  # lines that are compressed at a time


class Output:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        """Refuses a path that cannot be written, before any search is spent on it."""
        self._path = Path(os.path.realpath(os.path.expanduser(path)))
        if self._path.exists() and not self._path.is_file():
            raise OptionError(f"certificate {str(self._path)!r} is not a regular file: name a file")
        with self._partial() as partial:
            partial.touch(exist_ok=False)

    def write(self, header: dict[str, Any], steps: Iterable[list[Any]]) -> None:
        encode, steps = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode, iter(steps)
        with self._partial() as partial:
            with open(partial, "xb") as file:
                with gzip.GzipFile("", "wb", 3, file, mtime=0) as packed:
                    packed.write(f"{encode(header)}\n".encode())
                    while batch := list(islice(steps, BATCH)):  # no other list starts with a string
                        packed.write((encode(batch)[1:-1].replace('],["', ']\n["') + "\n").encode())
                file.flush()
                os.fsync(file.fileno())
            os.replace(partial, self._path)

    @contextmanager
    def _partial(self) -> Iterator[Path]:
        partial = self._path.with_name(f".ggp-{secrets.token_hex(6)}.partial")
        try:
            yield partial
        except OSError as error:
            raise OptionError(
                f"certificate {str(self._path)!r} cannot be written ({error.strerror}): "
                "name a file in a folder that exists, has room, and that you may write to"
            ) from error
        finally:
            if os.path.exists(partial):
                partial.unlink()
