"""The .sol file, in which a solver answers AMPL and the programs that call it in the same way."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ggp._files.nl import Model
from ggp._model.result import Result, Status

# Clients read 100 to 199 as optimal too, so a point without a proof counts as stopped by a limit.
_STOPS = {
    Status.UNPROVEN: 0,
    Status.INTERRUPTED: 1,
    Status.TIME_LIMIT: 2,
    Status.NODE_LIMIT: 4,
    Status.MEMORY_LIMIT: 10,
}
_REAL_ON_OBJECTIVES = 6  # a suffix's kind


def result_code(result: Result) -> int:
    """AMPL's solve_result_num."""
    if result.status == Status.OPTIMAL:
        return 0 if result.rigorous else 100
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return (200 if result.status == Status.INFEASIBLE else 300) + (not result.rigorous)
    return (470 if result.objective is None else 400) + _STOPS[result.status]


def sol_text(model: Model, result: Result, message: Sequence[str], duals: Sequence[float]) -> str:
    """`duals` has a number for each constraint, or none. No line of `message` may be empty."""
    header = model.header
    values = [result.values[v] for v in model.problem.variables[: header.variables]] if result.values else []
    options = header.options or ("1", "1", "0")  # some clients cannot do without them
    tolerance = [header.tolerance] if header.tolerance else []
    lines = [*message, "", "Options", len(options) + 2 * len(tolerance), *options]
    lines += [header.constraints, len(duals), header.variables, len(values), *tolerance]
    lines += [*map(float, duals), *map(float, values), f"objno {model.objective} {result_code(result)}"]
    if header.wants_suffixes and header.objectives and math.isfinite(result.bound):
        name = "bestbound"
        lines += [f"suffix {_REAL_ON_OBJECTIVES} 1 {len(name) + 1} 0 0", name]
        lines.append(f"{model.objective} {float(result.bound)}")
    return "".join(f"{line}\n" for line in lines)
