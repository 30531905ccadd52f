"""Writing a certificate's lines. At every moment the path holds either the old file or the whole new one."""

from __future__ import annotations

import os
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, BinaryIO

import orjson

from ggp._model.errors import OptionError

BATCH = 256  # lines that are compressed at a time
# Most of a file is the digits of doubles, which no effort shortens. Small tables are quick to set up.
LEVEL, WINDOW, TABLES = 1, 13, 6
GZIP = 16


class Output:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        """Refuses a path that cannot be written, before any search is spent on it."""
        self._path = os.path.realpath(os.path.expanduser(path))
        if os.path.exists(self._path) and not os.path.isfile(self._path):
            raise OptionError(f"certificate {self._path!r} is not a regular file: name a file")
        with self._partial():
            pass

    def write(self, header: dict[str, Any], steps: Iterable[list[Any]], check: Callable[[], None]) -> None:
        """`check` is called between batches of steps. If it raises, the old file stays."""
        packer, steps = zlib.compressobj(LEVEL, wbits=GZIP + WINDOW, memLevel=TABLES), iter(steps)
        with self._partial() as file:
            file.write(packer.compress(orjson.dumps(header) + b"\n"))
            while batch := list(islice(steps, BATCH)):
                file.write(packer.compress(b"\n".join([*map(orjson.dumps, batch), b""])))
                check()
            file.write(packer.flush())
            if os.path.exists(self._path):  # a power cut must not cost the old file as well as the new
                file.flush()
                os.fsync(file.fileno())
            file.close()
            os.replace(file.name, self._path)

    @contextmanager
    def _partial(self) -> Iterator[BinaryIO]:
        partial = os.path.join(os.path.dirname(self._path), f".ggp-{os.urandom(6).hex()}.partial")
        try:
            with open(partial, "xb") as file:
                yield file
        except OSError as error:
            raise OptionError(
                f"certificate {self._path!r} cannot be written ({error.strerror}): "
                "name a file in a folder that exists, has room, and that you may write to"
            ) from error
        finally:
            with suppress(OSError):
                os.unlink(partial)
