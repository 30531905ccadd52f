"""Why a problem is infeasible: an irreducible set of its constraints and bounds."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from ggp._driver.solve import solve_quietly
from ggp._limits import Deadline, OutOfTime, deferred_interrupt, stop_event
from ggp._model.display import Table, as_html, as_text
from ggp._model.elementary import DOMAINS
from ggp._model.errors import ModelError, OptionError
from ggp._model.expression import (
    Call,
    Constraint,
    Expression,
    Power,
    Variable,
    postorder,
    with_args,
)
from ggp._model.options import Options
from ggp._model.problem import Problem
from ggp._model.result import Result, Status

# A trial without some bounds may be undecidable, so each gets a budget unless the user sets `node_limit`.
TRIAL_NODES = 2000
SOLVE_ARGUMENTS = ("start", "linear_solver", "convex_solver", "nonlinear_solver")


class Entry(tuple[Any, ...]):
    """A tuple that starts with a variable. It compares that by identity, since `==` makes a constraint."""

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, tuple):
            return NotImplemented
        return len(other) == len(self) and other[0] is self[0] and other[1:] == self[1:]

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        """That of the equal plain tuple, where it has one: Pyomo's variables do not."""
        try:
            return super().__hash__()
        except TypeError:
            return hash((id(self[0]), *self[1:]))


class _Side(NamedTuple):
    variable: Variable
    side: Literal["lower", "upper"]


class Bound(Entry, _Side):
    __slots__ = ()

    def __repr__(self) -> str:
        relation = ">=" if self.side == "lower" else "<="
        return f"{self.variable.name} {relation} {getattr(self.variable, self.side):.15g}"


Member = Constraint | Bound


@dataclass(frozen=True, eq=False, repr=False)
class Conflict:
    """Constraints and bounds that are proved to have no common point.

    If `irreducible`, dropping any one of them provably admits a point. Integrality, `positive=True` and the
    domain of the objective always apply. `rigorous` is as in a `Result`.
    """

    problem: Problem
    constraints: tuple[Constraint, ...]
    bounds: tuple[Bound, ...]
    irreducible: bool
    rigorous: bool = True

    def _parts(self) -> tuple[str, Table]:
        names = {c: self.problem.constraint_name(i) for i, c in enumerate(self.problem.constraints)}
        rows = [(names[c], repr(c)) for c in self.constraints]
        rows += [(f"{b.side} bound of {b.variable.name}", repr(b)) for b in self.bounds]
        if not rows:
            return "The objective is defined at no point of its variables' domains.", Table((), ())
        claim = "Without any one of them, the rest can." if self.irreducible else "Some may not be needed."
        caveat = "" if self.rigorous else " (the proof rests on a subsolver's tolerance)"
        return f"These cannot hold together{caveat}. {claim}", Table((), rows)

    def __repr__(self) -> str:
        return as_text(*self._parts())

    def _repr_html_(self) -> str:
        return as_html(*self._parts())


def find_conflict(problem: Problem, **options: Any) -> Conflict:
    """Shrink an infeasible problem to an irreducible conflict.

    The options are those of `solve`, but for `start`, `local`, `checkpoint` and `certificate`. `time_limit`
    covers the whole search and `node_limit` each trial. Only a proof of infeasibility removes a member, so
    what is returned at a limit or on Ctrl-C is still a conflict. One that is not `rigorous` comes with a
    `UserWarning`.
    """
    return announced(find_conflict_quietly(problem, **options))


def announced(conflict: Conflict) -> Conflict:
    """Warn the caller's caller if the conflict is not our own proof."""
    if not conflict.rigorous:
        warnings.warn("ggp's proof of this conflict rests on a subsolver's tolerance.", stacklevel=3)
    return conflict


def find_conflict_quietly(problem: Problem, **options: Any) -> Conflict:
    for name in ("start", "local", "checkpoint", "certificate"):
        if options.get(name):
            raise OptionError(f"{name} has no meaning in a search for a conflict: leave it out")
    parsed = Options.parse({k: v for k, v in options.items() if k not in SOLVE_ARGUMENTS})
    if not isinstance(problem, Problem):
        raise ModelError(f"find_conflict needs a ggp.Problem, got {type(problem).__name__}")
    with deferred_interrupt():
        shrinking = _Shrinking(problem, options, Deadline(parsed.time_limit))
        shrinking.prove(parsed.node_limit)
        try:
            irreducible = shrinking.shrink()
        except (OutOfTime, KeyboardInterrupt):
            irreducible = False
    kept, rigorous = shrinking.proved
    rows = tuple(m for m in kept if isinstance(m, Constraint))
    return Conflict(problem, rows, tuple(m for m in kept if isinstance(m, Bound)), irreducible, rigorous)


class _Shrinking:
    """`proved` is the smallest set known to conflict, and whether rigorously. A limit may strike anywhere."""

    def __init__(self, problem: Problem, options: dict[str, Any], deadline: Deadline) -> None:
        self._problem, self._options, self._deadline = problem, options, deadline

    def prove(self, node_limit: int | None) -> None:
        """That the whole problem is infeasible."""
        try:
            members = self._deadline.enforce(lambda: _members(self._problem))
            result, _ = self._trial(members, node_limit)
        except OutOfTime:
            raise ModelError("infeasibility is not proved: the time ran out. Raise time_limit") from None
        except KeyboardInterrupt:
            raise ModelError("infeasibility is not proved: the solve ended interrupted") from None
        if result.objective is not None:
            raise ModelError("the problem is feasible, so it has no conflict")
        if result.status != Status.INFEASIBLE:
            raise ModelError(
                f"infeasibility is not proved: the solve ended {result.status}. "
                + (result.reason or "Raise the limits, or bound the variables")
            )
        self.proved = members, result.rigorous
        self._nodes = max(TRIAL_NODES, 10 * result.nodes) if node_limit is None else node_limit

    def shrink(self) -> bool:
        """Whether every member that is left is proved to be needed."""
        # Whole blocks are dropped where possible: k members among n take about k log(n) trials. Rows go
        # first, while the bounds still help the proofs.
        blocks = [[m for m in self.proved[0] if isinstance(m, Bound) == kind] for kind in (True, False)]
        undecided: list[tuple[Member, dict[Variable, float]]] = []  # each with a point that leaves it out
        retried = False
        while blocks:
            if block := blocks.pop():
                self._check_limits()
                dropped = set(map(id, block))
                rest = [m for m in self.proved[0] if id(m) not in dropped]
                result, point = self._trial(rest, self._nodes)
                if result.status == Status.INFEASIBLE:
                    self.proved = rest, result.rigorous
                elif result.status == Status.INTERRUPTED:
                    return False
                elif len(block) > 1:
                    blocks += [block[len(block) // 2 :], block[: len(block) // 2]]
                else:
                    undecided.append((block[0], point))
            if not blocks:
                undecided = [(m, point) for m, point in undecided if not self._is_needed(m, point)]
                if not retried:  # a smaller problem may settle what a larger one left open
                    blocks, undecided, retried = [[m] for m, _ in undecided], [], True
        return not undecided

    def _trial(self, members: list[Member], nodes: int | None) -> tuple[Result, dict[Variable, float]]:
        restricted, originals = self._deadline.enforce(lambda: _restricted(self._problem, members))
        limits: dict[str, Any] = {"time_limit": self._deadline.remaining, "node_limit": nodes}
        result = solve_quietly(restricted, **(self._options | limits))
        return result, {originals[v]: x for v, x in result.values.items()}

    def _is_needed(self, member: Member, point: dict[Variable, float]) -> bool:
        """Far from the origin a point may pass by the relative tolerance alone, so it only starts a proof."""

        def has_solution() -> bool:
            from ggp._intervals.existence import has_solution_near  # this loads SciPy

            others, originals = _restricted(self._problem, [m for m in self.proved[0] if m is not member])
            if not all(originals[v] in point for v in others.variables):
                return False
            return has_solution_near(others, {v: point[originals[v]] for v in others.variables})

        self._check_limits()
        return self._deadline.enforce(has_solution)

    def _check_limits(self) -> None:
        if stop_event().is_set():
            raise KeyboardInterrupt
        if not self._deadline.remaining:
            raise OutOfTime


def _members(problem: Problem) -> list[Member]:
    members: list[Member] = [*dict.fromkeys(problem.constraints)]
    for v in problem.variables:
        members += [Bound(v, "lower")] * (v.lower is not None) + [Bound(v, "upper")] * (v.upper is not None)
    return members


def _restricted(problem: Problem, members: list[Member]) -> tuple[Problem, dict[Variable, Variable]]:
    """The feasibility problem of `members` alone, over copies of the variables, and each copy's original."""
    rows = [m for m in members if isinstance(m, Constraint)]
    sides = {(id(m.variable), m.side) for m in members if isinstance(m, Bound)}
    partial = [
        node
        for node in postorder([problem.objective])
        if (isinstance(node, Power) and (node.exponent < 0 or node.exponent % 1))
        or (isinstance(node, Call) and node.function in DOMAINS)
    ]
    bounded = [m.variable for m in members if isinstance(m, Bound)]
    copies: dict[int, Expression] = {}
    originals = {}
    for node in postorder([*(row.body for row in rows), *partial, *bounded]):
        copy = with_args(node, [copies[id(arg)] for arg in node.args])
        if isinstance(node, Variable):
            ends = [getattr(node, side) if (id(node), side) in sides else None for side in ("lower", "upper")]
            copy = Variable(node.name, *ends, integer=node.integer, positive=node.positive)
            originals[copy] = node
        copies[id(node)] = copy
    kept = [Constraint(copies[id(row.body)], row.lower, row.upper, row.name) for row in rows]
    # A row without sides keeps its variables and its domain in the problem.
    kept += [Constraint(copies[id(node)]) for node in [*partial, *bounded]]
    return Problem(subject_to=kept), originals
