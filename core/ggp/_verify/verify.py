"""The entry point of the checker."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

from ggp._model.errors import CertificateError, ModelError, OptionError
from ggp._model.expression import Variable
from ggp._model.problem import Problem
from ggp._verify import file
from ggp._verify.algebra import Refusal
from ggp._verify.exact import exact, precise
from ggp._verify.lifting import Lifting
from ggp._verify.point import measure
from ggp._verify.replay import Replay


@dataclass(frozen=True)
class Verified:
    """What a certificate proves. No feasible point is better than `bound`, in the objective's own sense.

    `status` is "infeasible", or "optimal" if the point is within the gap of the bound, or else "unproven".
    Without a point, `objective` and `violation` are None. `violation` is the most by which it misses a row.
    """

    status: str
    objective: float | None
    bound: float
    violation: float | None
    leaves: int
    values: Mapping[Variable, float] = field(repr=False, compare=False)


def verify(
    problem: Problem,
    path: str | os.PathLike[str],
    *,
    rel_gap: float = 1e-4,
    abs_gap: float = 1e-6,
    feasibility_tolerance: float = 1e-7,
    size_limit: float = 1e9,
) -> Verified:
    """Check a certificate in exact arithmetic, or raise `CertificateError` at the first step that fails.

    The file may state tighter gaps and a tighter tolerance than these, but cannot loosen them. One of more
    than `size_limit` bytes is refused.
    """
    if not isinstance(problem, Problem):
        raise ModelError(f"verify needs a ggp.Problem, got {type(problem).__name__}")
    if not isinstance(path, str | os.PathLike):
        raise OptionError(f"path must be the path of a certificate, got {path!r}")
    limits = {"rel_gap": rel_gap, "abs_gap": abs_gap, "feasibility_tolerance": feasibility_tolerance}
    for name, given in (limits | {"size_limit": size_limit}).items():
        if not (isinstance(given, Real) and given >= 0):
            raise OptionError(f"{name} must be a number of at least 0, got {given!r}")
    lines, where = file.lines(Path(os.path.expanduser(path)), size_limit), ""
    try:
        with precise():
            header = _checked_header(next(lines), problem, limits)
            rel_gap, abs_gap, tolerance = (min(header[name], float(limits[name])) for name in limits)
            bound, point = problem.sign * float(header["bound"]), header["point"]
            replay = Replay(Lifting(problem, exact(bound)))
            value, violation = (None, None) if point is None else measure(problem, point, tolerance)
            for count, step in enumerate(lines, 2):
                where = f" at line {count}"
                replay.take(step)
                where = ""
            if not replay.finished and bound > -math.inf:
                raise Refusal(f"the file ends after {replay.leaves} leaves, which do not cover the domain")
    except Refusal as refusal:
        raise CertificateError(f"certificate {os.fspath(path)!r} fails{where}: {refusal}") from None
    finally:
        lines.close()
    if value is None or bound == math.inf:
        status = "infeasible" if bound == math.inf else "unproven"
        return Verified(status, None, problem.sign * bound, None, replay.leaves, {})
    if not max(map(abs, value)) < 1e300:
        raise CertificateError(f"certificate {os.fspath(path)!r} fails: the point's objective is too large")
    objective = float(sum(value) / 2)
    closed = value[1] - exact(bound) <= max(rel_gap * abs(objective), abs_gap)
    values = dict(zip(problem.variables, point, strict=True))
    objective, bound = problem.sign * objective + 0.0, problem.sign * bound + 0.0
    return Verified("optimal" if closed else "unproven", objective, bound, violation, replay.leaves, values)


def _checked_header(header: Any, problem: Problem, limits: Mapping[str, float]) -> dict[str, Any]:
    if type(header) is not dict or header.get("format") != file.FORMAT:
        raise Refusal("the file is not a certificate")
    if header.get("version") != file.VERSION:
        raise Refusal(f"its format is not version {file.VERSION}: a later release of ggp may read it")
    if header.get("problem") != file.digest(problem):
        raise Refusal("it belongs to a different problem: the objective, a constraint or a bound differs")
    bound, point = header.get("bound"), header.get("point", ())
    numbers = [0.0 if bound in ("inf", "-inf") else bound, *map(header.get, limits)]
    if point is not None:
        numbers += point if type(point) is list and len(point) == len(problem.variables) else [None]
    if not all(type(x) is float and math.isfinite(x) for x in numbers):
        raise Refusal("its header is malformed")
    return header
