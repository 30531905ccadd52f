"""Where a checkpoint is kept: in a file, or, for an independent part, inside the whole problem's."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Protocol

from ggp._checkpoint import file_format
from ggp._checkpoint.file_format import Header, Saved
from ggp._kernel.watch import now
from ggp._model.errors import OptionError
from ggp._subsolvers.protocols import Vector


class Store(Protocol):
    def load(self, header: Header, table: Vector, aliases: Callable[[], Iterable[str]]) -> Saved | None:
        """What was saved for the problem that the arguments describe, as it is before any search.

        `aliases` gives other fingerprints that a file may have for that problem.
        """

    def save(self, header: Header, tables: Iterable[Vector]) -> None: ...

    def is_due(self) -> bool: ...


class FileStore:
    def __init__(self, path: str | os.PathLike[str], interval: float) -> None:
        self._path = Path(os.path.realpath(os.path.expanduser(path)))
        self._interval, self._saved_at = interval, now()

    def __str__(self) -> str:
        return str(self._path)

    def load(self, header: Header, table: Vector, aliases: Callable[[], Iterable[str]]) -> Saved | None:
        """Refuses a file that cannot be resumed, or a path that cannot be written."""
        path, saved = self._path, None
        try:
            if path.exists():
                saved = file_format.read(path)
                if not saved.header.has_problem_of(header) and saved.header.problem not in aliases():
                    raise file_format.refusal(
                        path, "belongs to a different problem: the objective, a constraint or a bound differs"
                    )
                file_format.check_writable(path)
            else:
                file_format.write(path, header, [table])
        except OSError as error:
            raise OptionError(
                f"checkpoint {str(path)!r} cannot be written ({error.strerror}): "
                "name a file in a folder that exists and that you may write to"
            ) from error
        file_format.remove_leftovers(path)
        return saved

    def save(self, header: Header, tables: Iterable[Vector]) -> None:
        """A failure, such as a full disk, leaves the last checkpoint in place and the search running."""
        try:
            file_format.write(self._path, header, tables)
        except OSError as error:
            warnings.warn(f"checkpoint {str(self)!r} was not saved: {error}", RuntimeWarning, stacklevel=2)
        self._saved_at = now()

    def is_due(self) -> bool:
        return now() - self._saved_at >= self._interval


class PartStore:
    """Keeps a part's checkpoint in `sections[place]`, and has the whole's saved if that is due."""

    def __init__(
        self, sections: list[bytes], place: int, is_due: Callable[[], bool], save_whole: Callable[[], None]
    ) -> None:
        self._sections, self._place, self._is_due, self._save_whole = sections, place, is_due, save_whole

    def load(self, header: Header, table: Vector, aliases: Callable[[], Iterable[str]]) -> Saved | None:
        """Another release may have cut the problem into other parts. Those start afresh."""
        if not (section := self._sections[self._place]):
            return None
        saved = file_format.decoded(section)
        return saved if saved.header.has_problem_of(header) else None

    def save(self, header: Header, tables: Iterable[Vector]) -> None:
        self._sections[self._place] = b"".join(file_format.encoded(header, tables))
        if self._is_due():
            self._save_whole()

    def is_due(self) -> bool:
        return self._is_due()
