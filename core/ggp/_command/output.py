"""A result for a person to read, and for a script."""

from __future__ import annotations

import json
import math
from collections import Counter

from ggp._model.display import MOST_ROWS
from ggp._model.result import Result


def readable(result: Result) -> str:
    if math.isnan(result.bound):
        return f"{result.status}: {result.reason}"
    return str(result) + "\n--json lists every variable." * (len(result.values) > MOST_ROWS)


def as_json(result: Result) -> str:
    """JSON has no infinity, so a number that is not finite is null."""
    counts = Counter(v.name for v in result.values)
    fields = {
        "status": str(result.status),
        "reason": result.reason,
        "rigorous": bool(result.rigorous),
        "sense": None if math.isnan(result.bound) else "minimize" if result.problem.sign > 0 else "maximize",
        "objective": finite(result.objective),
        "bound": finite(result.bound),
        "gap": finite(result.gap),
        "nodes": int(result.nodes),
        "seconds": result.seconds,
        "values": {
            v.name if counts[v.name] == 1 else f"{v.name} (v{k})": finite(result.values[v])
            for k, v in enumerate(result.problem.variables if result.values else ())
        },
    }
    return json.dumps(fields, indent=2, allow_nan=False)


def finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None
