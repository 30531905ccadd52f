"""The solver of `pyomo.contrib.solver`."""

from __future__ import annotations

import contextlib
import datetime
import re
import time
from typing import Any

from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import BranchAndBoundConfig
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError

import ggp
from ggp.plugin import deferred_interrupt
from pyomo_ggp import _options, _solution

_ENDINGS = {
    ggp.Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    ggp.Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    ggp.Status.UNBOUNDED: TerminationCondition.unbounded,
    ggp.Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    ggp.Status.NODE_LIMIT: TerminationCondition.iterationLimit,
    ggp.Status.MEMORY_LIMIT: TerminationCondition.interrupted,
    ggp.Status.INTERRUPTED: TerminationCondition.interrupted,
}


class Ggp(SolverBase):
    """Proven global optima for signomial and other factorable programs.

    Keywords that Pyomo's `BranchAndBoundConfig` does not declare, such as `node_limit`, go to the core, as do
    `solver_options`. `results.extra_info.ggp` is the core's `ggp.Result`.
    """

    CONFIG = BranchAndBoundConfig()

    def __init__(self, **keywords: Any) -> None:
        name = {"name": keywords.pop("name")} if "name" in keywords else {}
        declared, options = self._split(keywords)
        super().__init__(**name, **declared)
        self.config.solver_options.set_value(options)

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, re.findall(r"\d+", ggp.__version__)[:3]))

    @deferred_interrupt()
    def solve(self, model: Any, **keywords: Any) -> Results:
        """Solve `model` as it stands now. A keyword is one of Pyomo's settings, or one of ggp's options."""
        timestamp, began = datetime.datetime.now(datetime.UTC), time.perf_counter()
        declared, given = self._split(keywords)
        config = self.config(value=declared, preserve_implicit=True)
        standard = {name: config[name] for name in _options.DECLARED if name in declared}
        options = _options.merged(_options.configured(self.config), standard, given)
        config.solver_options.set_value(options)
        timer = config.timer
        with contextlib.nullcontext() if timer is None else timer.context("ggp"):
            solution = _solution.solve(model, options, config.tee)

        result, results = solution.result, Results()
        optimal = result.status is ggp.Status.OPTIMAL
        results.solution_loader = solution
        results.termination_condition = _ENDINGS.get(result.status, TerminationCondition.unknown)
        if result.objective is not None:
            results.solution_status = SolutionStatus.optimal if optimal else SolutionStatus.feasible
        if solution.translation.objective is not None:
            results.incumbent_objective, results.objective_bound = result.objective, result.bound
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config = config
        results.solver_log = solution.log or f"{solution.message}\n"
        results.extra_info.ggp = result
        if config.raise_exception_on_nonoptimal_result:
            solution.require_optimal()
        if config.load_solutions:
            if result.objective is None:
                raise NoFeasibleSolutionError
            solution.load_in_time()
        results.timing_info.start_timestamp = timestamp
        results.timing_info.wall_time = time.perf_counter() - began
        if timer is not None:
            results.timing_info.timer = timer
        return results

    def _split(self, keywords: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The keywords that the configuration declares, and the options for the core."""
        rest = dict(keywords)
        layers = rest.pop("solver_options", None), rest.pop("options", None)
        declared = {name: rest.pop(name) for name in keywords if name in rest and name in self.CONFIG}
        return declared, _options.merged(rest, *layers)
