"""In which order the core and a conic solver try a problem, and whose answer stands."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import Any, TypeVar

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality

import ggp
from cvxpy_signomial._arrays import Unsupported, dense
from cvxpy_signomial._backend import CvxpySolver
from cvxpy_signomial._handover import Handover, Proposal
from cvxpy_signomial._linear import Linear
from cvxpy_signomial._reduction import STATUSES, Signomial2Ggp, has_point, pointless, statistics
from cvxpy_signomial._scope import SIZE_LIMIT
from cvxpy_signomial._stock import Convex, is_geometric, sign_of
from cvxpy_signomial._translation import Translation, check_data
from cvxpy_signomial._values import holding, objective_at
from ggp import Status
from ggp.plugin import Deadline, Options, OutOfTime, log_verdict, solve_quietly, stop_event

T = TypeVar("T")

PATIENCE = 300  # nodes that the core spends on a small convex problem before a conic solver is asked
# What the core may spend on a proof of its own once that solver has a verdict.
NODES, SECONDS, MULTIPLE = 3, 3.0, 5.0


class Route:
    """The core gets a translation, else the standard form if that is linear, else nothing."""

    def __init__(
        self, problem: Any, gp: bool, parsed: Options, backend: CvxpySolver, deadline: Deadline
    ) -> None:
        self._problem, self._gp, self._parsed, self._sign = problem, gp, parsed, sign_of(problem)
        self._backend, self._deadline = backend, deadline
        self._stated: Translation | Linear | None = None
        self._proposal: Proposal | None = None
        steered = parsed.node_limit is not None or parsed.local or parsed.certificate is not None
        try:
            self._stated = Translation(problem, geometric=is_geometric(problem, gp), conic_first=True)
        except Unsupported:
            if parsed.certificate is not None:  # nothing could check what CVXPY or a conic solver makes of it
                raise
            convex = Convex.of(problem, gp, backend.canon_backend)
            if convex is not None:
                check_data(problem)
                standard = convex.standard()
                if (
                    standard.is_linear
                    and not convex.geometric
                    and (convex.discrete or standard.data.A.nnz <= SIZE_LIMIT)
                ):
                    self._stated = Linear(problem, standard, self._sign)
            if convex is None or (convex.discrete and self._stated is None):
                self._stated = Signomial2Ggp(gp=gp).apply(problem)[1]
        else:
            convex = None if steered else Convex.of(problem, gp, backend.canon_backend)
        alone = convex is None or convex.discrete or (steered and self._stated is not None)
        self._convex = None if alone else convex
        self._core_first = isinstance(self._stated, Linear) or (
            self._stated is not None and self._convex is not None and self._convex.suits_core()
        )

    def solve(self, options: dict[str, Any], warm_start: bool) -> ggp.Result:
        stated, deadline, began = self._stated, self._deadline, self._deadline.elapsed
        runs: list[ggp.Result] = []

        def core(start: Any, seconds: float = math.inf, **limits: Any) -> ggp.Result:
            assert stated is not None
            if (seconds := min(seconds, deadline.remaining)) < math.inf:
                limits["time_limit"] = seconds
            chosen = {"convex_solver": self._backend, **options, **limits}
            runs.append(solve_quietly(stated.problem, start=start, **chosen))
            return runs[-1]

        start: Any = stated.start if warm_start and isinstance(stated, Translation) else None
        if self._convex is None:
            return self._revalued(core(start))
        if self._core_first:
            first = core(start, node_limit=PATIENCE)
            if self._is_proof(first) or first.status is Status.INTERRUPTED or self._is_over():
                return self._revalued(first)
        asked = deadline.elapsed
        proposal = self._proposal = Handover(self._convex, self._backend, self._parsed, deadline).run()
        if stated is not None:
            start = self._start(proposal) or start
            if proposal.is_verdict(self._parsed):
                core(start, max(SECONDS, MULTIPLE * (deadline.elapsed - asked)), node_limit=NODES)
                start = self._best(runs).values or start
            stands = bool(runs) and (
                self._is_proof(runs[-1])
                or runs[-1].status is Status.INTERRUPTED
                or self._merged(runs, proposal).status in STATUSES
            )
            if not stands:
                core(start)
            if self._is_proof(runs[-1]):
                return runs[-1]
        result = dataclasses.replace(self._merged(runs, proposal), seconds=deadline.elapsed - began)
        log_verdict(result, self._parsed.verbose)
        return result

    def _revalued(self, result: ggp.Result) -> ggp.Result:
        """Short of the optimum, the auxiliary variables of a standard form can overstate the objective."""
        if not isinstance(self._stated, Linear) or result.objective is None or result.status in STATUSES:
            return result
        value = objective_at(self._problem, self._stated.solution(result.values, None))
        better = self._sign * result.bound <= self._sign * value < self._sign * result.objective
        return dataclasses.replace(result, objective=value) if better else result

    def _is_over(self) -> bool:
        return stop_event().is_set() or not self._deadline.remaining

    def _is_proof(self, result: ggp.Result) -> bool:
        """Under `gp=True` only relative gaps count, and an infimum of 0 is unbounded, not a tiny optimum."""
        if self._gp and result.status is Status.OPTIMAL:
            return result.bound > 0 and result.gap <= max(self._parsed.rel_gap, 1e-6)
        return result.status in STATUSES

    def _start(self, proposal: Proposal) -> dict[ggp.Variable, float]:
        stated = self._stated
        if proposal.x is None or stated is None:
            return {}
        if isinstance(stated, Linear):
            return stated.start_at(proposal.x)
        with holding(self._problem, proposal.solution):
            values = {s: x for block in stated.blocks.values() for s, x in block.start().items()}
        return {v: values[v] for v in stated.problem.variables if v in values}

    def _best(self, runs: list[ggp.Result]) -> ggp.Result:
        return min(runs[::-1], key=lambda r: math.inf if r.objective is None else self._sign * r.objective)

    def _merged(self, runs: list[ggp.Result], proposal: Proposal) -> ggp.Result:
        """The best point and bound of all. Where the core can state the problem, only its points count."""
        sign, name = self._sign, self._backend.name
        if runs:
            base, last = self._best(runs), runs[-1]
            value = math.inf if base.objective is None else sign * base.objective
            surest = max(runs, key=lambda r: (sign * r.bound, r.rigorous))
            bound, rigorous, reason = sign * surest.bound, surest.rigorous, last.reason
            status = Status.UNPROVEN if last.status in STATUSES else last.status
        else:
            base = ggp.Result(stand_in(self._problem), Status.UNPROVEN, None, -sign * math.inf)
            value, bound, rigorous, reason = proposal.value, -math.inf, True, ""
            status = halt() if self._is_over() else Status.UNPROVEN
            if proposal.doubt and status is Status.UNPROVEN:
                reason = f"The problem is convex and went to {name}, but {proposal.doubt}."
                reason += " Check the scaling, and give the variables bounds."
        trust = f"rests on the tolerances of {name}, whose answer was checked but is not our own proof."
        vanishes = self._convex is not None and self._convex.geometric and sign > 0
        claimed = proposal.bound
        if value < claimed < math.inf and proposal.closes(claimed, value, self._parsed):
            claimed = value  # the point has used its tolerance
        if claimed <= value < math.inf:  # what is taken on trust gets a margin
            claimed = min(claimed, value - 0.5 * self._parsed.rel_gap * abs(value))
        if proposal.unbounded and bound <= (0.0 if vanishes else -math.inf):
            if vanishes and not self._gp:  # only the geometric convention calls that unbounded
                bound, reason = 0.0, f"The objective approaches 0 and never reaches it. {reason}".strip()
            else:
                status, value, bound = Status.UNBOUNDED, math.inf, 0.0 if vanishes else -math.inf
                rigorous, reason = False, f"The verdict {trust}"
        elif bound < claimed <= value and (
            claimed == math.inf or proposal.closes(value, claimed, self._parsed)
        ):
            # The claim takes the optimum to be near the solver's point. An open gap gives no ground for that.
            bound, rigorous, reason = claimed, False, f"{reason} The bound {trust}".strip()
        if status is not Status.UNBOUNDED and (
            bound == math.inf or proposal.closes(value, bound, self._parsed)
        ):
            status = Status.INFEASIBLE if value == math.inf else Status.OPTIMAL
            reason = "" if rigorous else f"The verdict {trust}"
        return dataclasses.replace(
            base,
            status=status,
            objective=None if value == math.inf else sign * value,
            values={} if value == math.inf else base.values,
            bound=sign * min(bound, value),
            nodes=sum(run.nodes for run in runs),
            reason=reason,
            rigorous=rigorous,
        )

    def solution(self, result: ggp.Result, duals: bool) -> Any:
        """The result as CVXPY's `Solution`. A point is kept even if there is no time for its dual values."""
        stated, proposal = self._stated, self._proposal
        duals = duals and result.status is Status.OPTIMAL
        lent = (
            duals
            and proposal is not None
            and proposal.supports(self._sign * (result.objective or 0.0), self._parsed)
        )
        if stated is not None and duals and not lent and not stop_event().is_set():
            solution = attempt(self._deadline, lambda: self._inverted(result, True))
            if solution is not None:
                return solution
        solution = self._inverted(result, False)
        if lent:
            solution.dual_vars = self._lent_duals()
        return solution

    def _inverted(self, result: ggp.Result, duals: bool) -> Any:
        stated = self._stated
        if isinstance(stated, Translation):
            return Signomial2Ggp(gp=self._gp, duals=duals).invert(result, stated)
        if not has_point(result):
            return pointless((v.id for v in self._problem.variables()), result, self._gp)
        if stated is None:
            assert self._proposal is not None
            solution = self._proposal.solution.copy()
            solution.dual_vars = {}
        else:
            report = ggp.sensitivities(result) if duals and self._convex is not None else None
            solution = stated.solution(result.values, report.multipliers if report and report.exist else None)
        solution.status, solution.opt_val = STATUSES.get(result.status, cp.USER_LIMIT), result.objective
        solution.attr = statistics(result)
        return solution

    def _lent_duals(self) -> dict[int, Any]:
        """The conic solver's dual values, taken out of log space unless `gp=True` asks for that."""
        assert self._proposal is not None and self._convex is not None
        solution = self._proposal.solution
        duals = dict(solution.dual_vars)
        with holding(self._problem, solution):
            for row in self._problem.constraints:
                if isinstance(row, Equality | Inequality) and duals.get(row.id) is not None:
                    duals[row.id] = np.reshape(duals[row.id], row.shape, order="F")[()]
                    if self._convex.geometric and not self._gp:
                        duals[row.id] = duals[row.id] * solution.opt_val / dense(row.args[1].value)
        return duals


def attempt(deadline: Deadline, work: Callable[[], T]) -> T | None:
    """`work()`, or `None` if the time limit or Ctrl-C cut it short. `halt` then says which."""
    try:
        return deadline.enforce(work)
    except OutOfTime:
        return None
    except KeyboardInterrupt:
        stop_event().set()
        return None


def halt() -> Status:
    return Status.INTERRUPTED if stop_event().is_set() else Status.TIME_LIMIT


def stand_in(problem: Any) -> ggp.Problem:
    """What a result refers to when the core never saw the problem."""
    return ggp.Problem(minimize=0.0) if sign_of(problem) > 0 else ggp.Problem(maximize=0.0)
