"""The progress log."""

from __future__ import annotations

import logging
import sys
from typing import TextIO, cast

from ggp._model.display import printable
from ggp._model.result import Progress, Result

PACE = 1.0  # seconds between lines, when nothing improves


class Log:
    """Writes to the logger "ggp" at level INFO. If verbose it does so at any level, and prints as well.

    With `None` it writes nothing.
    """

    def __init__(self, verbose: bool | TextIO | None) -> None:
        # A logger of its own keeps one solve's stream and level away from another's.
        self._logger = logging.Logger("ggp", logging.INFO if verbose else logging.NOTSET)
        self._logger.parent = logging.getLogger("ggp")
        self._logger.disabled = verbose is None
        if verbose:
            self._logger.addHandler(
                logging.StreamHandler(cast(TextIO, verbose) if hasattr(verbose, "write") else sys.stdout)
            )
        self.enabled = self._logger.isEnabledFor(logging.INFO)
        self._last: Progress | None = None

    def say(self, text: str) -> None:
        if self.enabled:
            self._logger.info("%s", printable(text))

    def progress(self, now: Progress, open_nodes: int, *, final: bool = False) -> None:
        last = self._last
        if not self.enabled:
            return
        if last is None:
            self.say(f"{'nodes':>10} {'open':>9} {'incumbent':>15} {'bound':>15} {'gap':>9} {'time':>8}")
        elif not final:
            waited, first_point = (
                now.seconds - last.seconds,
                last.objective is None and now.objective is not None,
            )
            if not first_point and waited < (PACE if now.objective == last.objective else 0.1 * PACE):
                return
        self._last = now
        incumbent = "-" if now.objective is None else f"{now.objective:.8g}"
        gap = f"{100 * now.gap:.3g}%" if now.gap < 100 else "-"
        counts = f"{now.nodes:>10} {open_nodes:>9}"
        self.say(f"{counts} {incumbent:>15} {now.bound:>15.8g} {gap:>9} {now.seconds:>7.2f}s")

    def verdict(self, result: Result) -> None:
        point = "no point" if result.objective is None else f"objective {result.objective:.10g}"
        effort = f"{result.nodes} nodes, {result.seconds:.3f} s"
        self.say(f"{result.status}: {point}, bound {result.bound:.10g}, {effort}")
        if result.reason:
            self.say(result.reason)
