"""Run the core on a model, and carry its answer back."""

from __future__ import annotations

import contextlib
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
from ggp.plugin import Deadline, Options, OutOfTime, log_verdict, printable, solve_quietly, stop_event
from pyomo_ggp._structure import summary
from pyomo_ggp._translation import Translation

LOGGER = logging.getLogger("pyomo.solvers")
BACK_ENDS = ("linear_solver", "convex_solver", "nonlinear_solver")  # arguments, and not options
# Kept beside the results and not in them, so that pickling results does not pickle the model.
TRANSLATIONS: weakref.WeakKeyDictionary[ggp.Result, Translation] = weakref.WeakKeyDictionary()


class Solution(SolutionLoader):
    """The core's `result` in terms of the model's own components."""

    def __init__(self, translation: Translation, result: ggp.Result, log: str, deadline: Deadline) -> None:
        self._pyomo_model = translation.model
        self.translation, self.result, self.log = translation, result, log
        self._deadline, self._late = deadline, False

    @property
    def has_duals(self) -> bool:
        return self.result.status is ggp.Status.OPTIMAL

    @property
    def message(self) -> str:
        """The core's status, and its reason if it gave one."""
        status, reason = self.result.status, printable(self.result.reason)
        return f"{status}. {reason}" if reason else str(status)

    def find_duals(self) -> bool:
        """Whether there are duals to load, once they have been computed within the solve's limits."""
        if not self.has_duals or self._late:
            return False
        self._late = True
        with contextlib.suppress(OutOfTime, KeyboardInterrupt):
            if not stop_event().is_set():
                Deadline(self._deadline.remaining).enforce(lambda: self._sensitivities)
                self._late = False
        if self._late:
            LOGGER.warning("ggp was stopped while it computed the duals, so none are loaded.")
        return not self._late

    def load_in_time(self) -> None:
        """`load_solution`, but without the duals if the solve's limits leave no time for them."""
        self.load_vars()
        self.load_suffixes_in_time()

    def load_suffixes_in_time(self) -> None:
        if self.translation.imports & {"dual", "rc"} and not self.find_duals():
            self._collect_and_clear_import_suffixes()
        else:
            self.load_import_suffixes()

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
            LOGGER.warning("ggp's duals are only the nearest fit. %s", found.note)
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
    """Solve `model` without changing its values, and write the log to `streams`.

    The caller defers Ctrl-C, until it has loaded the answer.
    """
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
    if translation.stopped is None:
        if log is not None:
            with contextlib.suppress(OutOfTime, KeyboardInterrupt):  # the core sees both for itself
                log.write(deadline.enforce(lambda: summary(translation)) + "\n")
        start = translation.start() if warm else None
        if parsed.time_limit is not None:
            options["time_limit"] = deadline.remaining
        result = solve_quietly(translation.problem, start=start, **options)
    else:
        problem, status = translation.problem, translation.stopped
        cause = "The time ran out" if status is ggp.Status.TIME_LIMIT else "The solve was interrupted"
        reason = f"{cause} while the model was being translated."
        result = ggp.Result(problem, status, None, -problem.sign * math.inf, reason=reason)
        log_verdict(result, log or False)
    StaleFlagManager.mark_all_as_stale()
    TRANSLATIONS[result] = translation
    solution = Solution(translation, result, "" if log is None else log.getvalue(), deadline)
    if not result.rigorous:
        LOGGER.warning("ggp ended %s", solution.message)
    return solution


class _Tee(io.StringIO):
    def __init__(self, streams: Sequence[TextIO]) -> None:
        super().__init__()
        self._streams = streams

    def write(self, text: str) -> int:
        for stream in self._streams:
            stream.write(text)
            stream.flush()
        return super().write(text)
