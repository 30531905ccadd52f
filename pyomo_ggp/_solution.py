"""Run the core on a model, and carry its answer back."""

from __future__ import annotations

import functools
import io
import logging
import math
import weakref
from collections.abc import Mapping, Sequence
from typing import Any, TextIO

from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.config import TextIO_or_Logger
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.contrib.solver.common.util import (
    NoDualsError,
    NoOptimalSolutionError,
    NoReducedCostsError,
    NoSolutionError,
)
from pyomo.core.staleflag import StaleFlagManager

import ggp
from ggp._model.options import Options
from ggp._search.log import Log
from pyomo_ggp._deadline import Deadline
from pyomo_ggp._structure import summary
from pyomo_ggp._translation import Translation

BACK_ENDS = ("linear_solver", "convex_solver")  # arguments of `ggp.solve` that are not among its options
# Kept beside the results and not in them, so that pickling results does not pickle the model.
TRANSLATIONS: weakref.WeakKeyDictionary[ggp.Result, Translation] = weakref.WeakKeyDictionary()


class Solution(SolutionLoader):
    """The core's `result` in terms of the model's own components."""

    def __init__(self, translation: Translation, result: ggp.Result, log: str) -> None:
        self._pyomo_model = translation.model
        self.translation, self.result, self.log = translation, result, log

    @property
    def has_duals(self) -> bool:
        return self.result.status is ggp.Status.OPTIMAL

    @property
    def message(self) -> str:
        """The core's status, and its reason if it gave one."""
        return (
            f"{self.result.status}. {self.result.reason}" if self.result.reason else str(self.result.status)
        )

    def require_optimal(self) -> None:
        if self.result.status is not ggp.Status.OPTIMAL:
            raise NoOptimalSolutionError(
                f"{NoOptimalSolutionError.default_message} ggp ended: {self.message}"
            )

    def get_number_of_solutions(self) -> int:
        return int(self.result.objective is not None)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        if self.result.objective is None:
            raise NoSolutionError
        return self._by_variable(self.result.values, vars_to_load, lambda var: var.value)

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        if not self.has_duals:
            raise NoReducedCostsError
        return self._by_variable(self._sensitivities.reduced_costs, vars_to_load, lambda var: 0.0)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        if not self.has_duals:
            raise NoDualsError
        duals = by_constraint(self.translation, self._sensitivities.multipliers)
        return duals if cons_to_load is None else {row: duals[row] for row in cons_to_load}

    def load_import_suffixes(self) -> None:
        if self.has_duals:
            super().load_import_suffixes()
        else:
            self._collect_and_clear_import_suffixes()

    @functools.cached_property
    def _sensitivities(self) -> Any:
        found = ggp.sensitivities(self.result)
        if not found.exist:
            logging.getLogger("pyomo.solvers").warning("ggp's duals are only the nearest fit. %s", found.note)
        return found

    def _by_variable(self, numbers: Mapping[ggp.Variable, float], wanted: Any, default: Any) -> ComponentMap:
        found = ComponentMap((var, numbers[variable]) for var, variable in self.translation.variables)
        if wanted is None:
            return found
        return ComponentMap((var, found[var] if var in found else default(var)) for var in wanted)


def by_constraint(translation: Translation, numbers: Mapping[ggp.Constraint, float]) -> dict[Any, float]:
    found = {row: numbers[constraint] for row, constraint in translation.constraints}
    return found | dict.fromkeys(translation.idle, 0.0)


def solve(model: Any, options: dict[str, Any], streams: Sequence[TextIO]) -> Solution:
    """Solve `model` without changing its values, and write the log to `streams`."""
    options = dict(options)
    warm = options.pop("warmstart", True)
    if warm not in (True, False):
        raise ggp.OptionError(f"warmstart must be True or False, got {warm!r}")
    if "start" in options:
        raise ggp.OptionError(
            "set the variables' values to give a start point, in place of the option 'start'"
        )
    parsed = Options.parse({name: options[name] for name in options if name not in BACK_ENDS})
    deadline = Deadline(parsed.time_limit)
    translation = Translation(model, parsed.feasibility_tolerance, deadline)
    log = None
    if streams or parsed.verbose:
        extra = [stream for stream in TextIO_or_Logger(parsed.verbose or False) if stream not in streams]
        log = options["verbose"] = _Tee([*streams, *extra])
    if translation.complete:
        if log is not None:
            log.write(summary(translation) + "\n")
        start = translation.start() if warm else None
        if parsed.time_limit is not None:
            options["time_limit"] = deadline.remaining
        result = ggp.solve(translation.problem, start=start, **options)
    else:
        problem, reason = translation.problem, "The time ran out while the model was being translated."
        result = ggp.Result(problem, ggp.Status.TIME_LIMIT, None, -problem.sign * math.inf, reason=reason)
        Log(log or False).verdict(result)
    StaleFlagManager.mark_all_as_stale()
    TRANSLATIONS[result] = translation
    return Solution(translation, result, "" if log is None else log.getvalue())


class _Tee(io.StringIO):
    def __init__(self, streams: Sequence[TextIO]) -> None:
        super().__init__()
        self._streams = streams

    def write(self, text: str) -> int:
        for stream in self._streams:
            stream.write(text)
            stream.flush()
        return super().write(text)
