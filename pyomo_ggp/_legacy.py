"""The solver of `pyomo.environ.SolverFactory`, the command line and GDPopt.

Pyomo's stock wrapper raises on an infeasible model, lets one call's options leak into the next, and leaves
the command line without a solution, so `solve` is written here.
"""

from __future__ import annotations

import contextlib
import functools
import math
import tempfile
import time
from collections.abc import Collection
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.contrib.solver.common.config import TextIO_or_Logger
from pyomo.core.base import SymbolMap, maximize, minimize
from pyomo.opt import SolutionStatus, SolverResults, SolverStatus, TerminationCondition
from pyomo.opt.results.solution import Solution, SolutionSet

import ggp
from ggp.plugin import deferred_interrupt, printable
from pyomo_ggp import _options, _solution
from pyomo_ggp._solver import Ggp

_ENDINGS = {
    ggp.Status.OPTIMAL: (SolverStatus.ok, TerminationCondition.optimal, SolutionStatus.optimal),
    ggp.Status.INFEASIBLE: (SolverStatus.warning, TerminationCondition.infeasible, SolutionStatus.infeasible),
    ggp.Status.UNBOUNDED: (SolverStatus.warning, TerminationCondition.unbounded, SolutionStatus.unbounded),
} | {
    status: (SolverStatus.aborted, condition, SolutionStatus.stoppedByLimit)
    for status, condition in [
        (ggp.Status.TIME_LIMIT, TerminationCondition.maxTimeLimit),
        (ggp.Status.NODE_LIMIT, TerminationCondition.maxIterations),
        (ggp.Status.MEMORY_LIMIT, TerminationCondition.resourceInterrupt),
        (ggp.Status.INTERRUPTED, TerminationCondition.userInterrupt),
    ]
}
_UNPROVEN = SolverStatus.warning, TerminationCondition.feasible, SolutionStatus.feasible
_NOTHING_FOUND = SolverStatus.warning, TerminationCondition.noSolution, SolutionStatus.unknown

# These shape the files that other solvers read and write. There are none here.
_ABOUT_FILES = ("solver_io", "symbolic_solver_labels", "file_determinism", "working_dir")
_SWITCHES = {"tee": False, "load_solutions": True, "raise_exception_on_nonoptimal_result": False}


class LegacyGgp(LegacySolverWrapper, Ggp):
    """Proven global optima. `results.ggp` is the core's `ggp.Result`."""

    name = "ggp"
    _capabilities = Bunch(linear=True, integer=True, quadratic_objective=True, quadratic_constraint=True)

    def __init__(self, name: str = "ggp", **keywords: Any) -> None:
        self.name = name
        for switch in _SWITCHES.keys() & keywords:
            self.config[switch] = keywords.pop(switch)
        self.options = _given(keywords)

    def __setattr__(self, name: str, setting: Any) -> None:
        object.__setattr__(self, name, Bunch(**_options.merged(setting)) if name == "options" else setting)

    @functools.cached_property
    def config(self) -> Any:
        # Copying a configuration takes as long as solving a small model, and few callers look at it.
        return self.CONFIG(value={"raise_exception_on_nonoptimal_result": False})

    def set_options(self, options: Any) -> None:
        self.options.update(_options.merged(options))

    def warm_start_capable(self) -> bool:
        return True

    def has_capability(self, capability: str) -> bool:
        return bool(self._capabilities.get(capability))

    @deferred_interrupt()
    def solve(
        self,
        model: Any,
        *,
        logfile: str | None = None,
        keepfiles: bool = False,
        suffixes: Collection[str] | None = None,
        report_timing: bool = False,
        **keywords: Any,
    ) -> SolverResults:
        """Solve `model`. Other keywords, and `options`, hold for this call alone."""
        began, config = time.perf_counter(), self.__dict__.get("config")
        tee, load, must_be_optimal = (
            keywords.pop(name, default if config is None else config[name])
            for name, default in _SWITCHES.items()
        )
        standing = None if config is None else _options.configured(config)
        options = _options.merged(standing, self.options, _given(keywords))
        wanted = {suffixes} if isinstance(suffixes, str) else set(suffixes or ())
        if unknown := wanted - {"dual", "rc"}:
            raise ggp.OptionError(f"ggp gives the suffixes 'dual' and 'rc', not {min(unknown)!r}")
        streams = TextIO_or_Logger(tee) if tee else []
        with contextlib.ExitStack() as files:
            if logfile is not None:
                streams.append(files.enter_context(open(logfile, "w", encoding="utf-8")))
            elif keepfiles:
                kept = functools.partial(tempfile.NamedTemporaryFile, suffix=".ggp.log", delete=False)
                streams.append(files.enter_context(kept("w", encoding="utf-8")))
                print(f"Solver log file: '{streams[-1].name}'")
            solution = _solution.solve(model, options, streams)
        if must_be_optimal:
            solution.require_optimal()

        results = _results(solution, solution.translation.imports | wanted)
        if load:
            _load(model, solution, results)
        results.solver.wallclock_time = seconds = time.perf_counter() - began
        if report_timing:
            print(f"{seconds - solution.result.seconds:12.2f} seconds required to read and load the model")
            print(f"{solution.result.seconds:12.2f} seconds required for solver")
        return results


class _NoSolutions(SolutionSet):
    """`pyomo solve --summary` asks for the first solution without counting them."""

    def __call__(self, i: int = 0) -> Solution:
        return super().__call__(i) if len(self) else Solution()


def _given(keywords: dict[str, Any]) -> dict[str, Any]:
    layers = [keywords.pop(name, None) for name in ("options_string", "solver_options", "options")]
    return _options.merged({k: v for k, v in keywords.items() if k not in _ABOUT_FILES}, *layers)


def _results(solution: _solution.Solution, suffixes: set[str]) -> SolverResults:
    result, translation, results = solution.result, solution.translation, SolverResults()
    found, sign = result.objective is not None, result.problem.sign
    status, condition, quality = _ENDINGS.get(result.status, _UNPROVEN if found else _NOTHING_FOUND)
    if status is SolverStatus.aborted and not found:
        status = SolverStatus.warning  # Pyomo refuses to load aborted results that hold no point
    results.ggp = result

    solver = results.solver.add()
    solver.name, solver.status, solver.termination_condition = "ggp", status, condition
    solver.message = solver.termination_message = solution.message
    solver.statistics.branch_and_bound.number_of_bounded_subproblems = result.nodes

    problem = results.problem.add()
    incumbent = result.objective if found else sign * math.inf
    problem.name, problem.sense = printable(translation.model.name), minimize if sign > 0 else maximize
    problem.lower_bound, problem.upper_bound = (result.bound, incumbent)[:: int(sign)]
    problem.number_of_objectives = int(translation.objective is not None)
    if translation.complete:
        problem.number_of_constraints = len(translation.constraints) + len(translation.idle)
        problem.number_of_variables = len(translation.variables)

    results._smap_id = None
    if found:
        priced = suffixes & {"dual", "rc"} and solution.find_duals()
        _add_point(results, solution, quality, suffixes if priced else set())
    else:
        results.solution = _NoSolutions()
    return results


def _add_point(results: Any, solution: _solution.Solution, quality: Any, suffixes: set[str]) -> None:
    result, translation, symbols = solution.result, solution.translation, SymbolMap()

    def symbol(component: Any, name: str) -> str:
        name = printable(name)
        while name in symbols.bySymbol:  # variables of two models may share a name
            name += "'"
        symbols.addSymbol(component, name)
        return name

    point = results.solution.add()
    point.status, point.gap = quality, abs(result.objective - result.bound)  # type: ignore[operator]
    point._cuid = False
    if translation.objective is not None:
        point.objective[symbol(translation.objective, translation.objective.name)] = {
            "Value": result.objective
        }
    entries, costs = point.variable, solution.get_reduced_costs() if "rc" in suffixes else None
    for var, variable in translation.variables:
        entry = entries[symbol(var, variable.name)] = {"Value": result.values[variable]}
        if costs is not None:
            entry["Rc"] = costs[var]
    if "dual" in suffixes:
        point.constraint.update(
            {symbol(row, row.name): {"Dual": y} for row, y in solution.get_duals().items()}
        )
    results._smap, results._smap_id = symbols, id(symbols)


def _load(model: Any, solution: _solution.Solution, results: Any) -> None:
    if hasattr(model, "solutions"):  # a plain block has none
        model.solutions.load_from(results)
    elif len(results.solution):
        solution.load_vars()
    if solution.translation.imports:
        solution.load_suffixes_in_time()  # load_from neither looks inside blocks nor clears without a point
    results.solution.clear()
    results._smap = results._smap_id = None
