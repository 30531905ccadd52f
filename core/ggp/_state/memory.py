"""How much memory the open nodes may take."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from ggp._model.options import Options

ROOMY = 0.25  # share of the limit up to which nodes keep what makes them quick to resume
TIGHT = 0.8  # share of the limit from which the search goes depth first
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit(options: Options) -> float:
    """In bytes."""
    return 0.5 * _installed() if options.memory_limit is None else float(options.memory_limit)


@cache
def _installed() -> float:
    """The machine's memory, or the container's if that is less. Infinite where neither can be told."""
    sizes = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            sizes.append(int(Path(name).read_text()))
    return min(size for size in sizes if size > 0)
