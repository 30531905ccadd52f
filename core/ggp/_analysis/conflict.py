"""Why a problem is infeasible: an irreducible set of its constraints and bounds."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from ggp._model.display import Table, as_html, as_text
from ggp._model.errors import ModelError, OptionError
from ggp._model.expression import Call, Constraint, Expression, Power, Product, Sum, Variable, postorder
from ggp._model.options import Options
from ggp._model.problem import Problem
from ggp._model.result import Result, Status
from ggp._search.solve import solve

# A trial without some bounds may be undecidable, so each gets a budget unless the user sets `node_limit`.
TRIAL_NODES = 2000
SOLVE_ARGUMENTS = ("start", "linear_solver", "convex_solver")


class Bound(NamedTuple):
    variable: Variable
    side: Literal["lower", "upper"]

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

    The options are those of `solve`, but for `start`, `local` and `checkpoint`. `time_limit` covers the whole
    search and `node_limit` each trial. Only a proof of infeasibility removes a member, so what is returned at
    a limit or on Ctrl-C is still a conflict.
    """
    from ggp._studies.roots.existence import has_solution_near  # this loads SciPy

    for name in ("start", "local", "checkpoint"):
        if options.get(name):
            raise OptionError(f"{name} has no meaning in a search for a conflict: leave it out")
    parsed = Options.parse({k: v for k, v in options.items() if k not in SOLVE_ARGUMENTS})
    if not isinstance(problem, Problem):
        raise ModelError(f"find_conflict needs a ggp.Problem, got {type(problem).__name__}")
    deadline = time.monotonic() + (math.inf if parsed.time_limit is None else parsed.time_limit)

    def trial(members: list[Member], nodes: int | None) -> tuple[Result, dict[Variable, float]]:
        limits: dict[str, Any] = {"time_limit": max(deadline - time.monotonic(), 0.0), "node_limit": nodes}
        restricted, originals = _restricted(problem, members)
        result = solve(restricted, **(options | limits))
        return result, {originals[v]: x for v, x in result.values.items()}

    def needed(member: Member) -> bool:
        """Far from the origin a point may pass by the relative tolerance alone, so it only starts a proof."""
        others, originals = _restricted(problem, [m for m in kept if m is not member])
        point = points[id(member)]
        if time.monotonic() >= deadline or not all(originals[v] in point for v in others.variables):
            return False
        return has_solution_near(others, {v: point[originals[v]] for v in others.variables})

    kept: list[Member] = [*dict.fromkeys(problem.constraints)]
    for v in problem.variables:
        kept += [Bound(v, "lower")] * (v.lower is not None) + [Bound(v, "upper")] * (v.upper is not None)
    last, _ = trial(kept, parsed.node_limit)
    if last.objective is not None:
        raise ModelError("the problem is feasible, so it has no conflict")
    if last.status != Status.INFEASIBLE:
        raise ModelError(
            f"infeasibility is not proved: the solve ended {last.status}. "
            + (last.reason or "Raise the limits, or bound the variables")
        )
    nodes = max(TRIAL_NODES, 10 * last.nodes) if parsed.node_limit is None else parsed.node_limit
    # Whole blocks are dropped where possible: k members among n take about k log(n) trials. Rows go first,
    # while the bounds still help the proofs.
    rows = [m for m in kept if isinstance(m, Constraint)]
    blocks: list[list[Member]] = [kept[len(rows) :], [*rows]]
    undecided: list[Member] = []
    points: dict[int, dict[Variable, float]] = {}  # by the id of the one member that they leave out
    retried, rigorous = False, last.rigorous
    while blocks and time.monotonic() < deadline and last.status != Status.INTERRUPTED:
        block = blocks.pop()
        dropped = set(map(id, block))
        rest = [m for m in kept if id(m) not in dropped]
        if block:
            last, found = trial(rest, nodes)
            if last.status == Status.INFEASIBLE:
                kept, rigorous = rest, last.rigorous
            elif len(block) > 1:
                blocks += [block[len(block) // 2 :], block[: len(block) // 2]]
            else:
                undecided += block
                points[id(block[0])] = found
        if not blocks:
            undecided = [m for m in undecided if not needed(m)]
            if not retried:  # a smaller problem may settle what a larger one left open
                blocks, undecided, retried = [[m] for m in undecided], [], True
    return Conflict(
        problem,
        tuple(m for m in kept if isinstance(m, Constraint)),
        tuple(m for m in kept if isinstance(m, Bound)),
        not blocks and not undecided,
        rigorous,
    )


def _restricted(problem: Problem, members: list[Member]) -> tuple[Problem, dict[Variable, Variable]]:
    """The feasibility problem of `members` alone, over copies of the variables, and each copy's original."""
    rows = [m for m in members if isinstance(m, Constraint)]
    sides = {(id(m.variable), m.side) for m in members if isinstance(m, Bound)}
    partial = [
        node
        for node in postorder([problem.objective])
        if (isinstance(node, Power) and (node.exponent < 0 or node.exponent % 1))
        or (isinstance(node, Call) and node.function == "log")
    ]
    bounded = [m.variable for m in members if isinstance(m, Bound)]
    copies: dict[int, Expression] = {}
    originals = {}
    for node in postorder([*(row.body for row in rows), *partial, *bounded]):
        args, copy = [copies[id(arg)] for arg in node.args], node
        if isinstance(node, Variable):
            ends = [getattr(node, side) if (id(node), side) in sides else None for side in ("lower", "upper")]
            copy = Variable(node.name, *ends, integer=node.integer, positive=node.positive)
            originals[copy] = node
        elif isinstance(node, Sum):
            copy = Sum(args, node.coefficients, node.constant)
        elif isinstance(node, Product):
            copy = Product(args)
        elif isinstance(node, Power):
            copy = Power(args[0], node.exponent)
        elif isinstance(node, Call):
            copy = Call(node.function, args)
        copies[id(node)] = copy
    kept = [Constraint(copies[id(row.body)], row.lower, row.upper, row.name) for row in rows]
    # A row without sides keeps its variables and its domain in the problem.
    kept += [Constraint(copies[id(node)]) for node in [*partial, *bounded]]
    return Problem(subject_to=kept), originals
