"""A model that falls into independent parts is solved part by part: one tree would be the product of theirs.

The objective is the sum of the parts' objectives, so the sum of their bounds is a bound.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ggp._kernel.tree import now
from ggp._model.expression import Constant, Constraint, Expression, Sum, Variable, postorder
from ggp._model.options import Options
from ggp._model.problem import Problem
from ggp._model.result import Result, Status
from ggp._search.ledger import Ledger

FIRST_NODES = 5000  # for each part; eight times as many in each further round
LARGEST_SHARE = 0.9  # of the nonlinear terms; with more in one part, splitting gains nothing

Solve = Callable[[Problem, Options, Mapping[Variable, float]], Result]


def independent_parts(problem: Problem) -> list[Problem]:
    """Minimisations that share no variable but fixed ones. What is linear joins the first."""
    terms = _terms(problem.objective, problem.sign)
    leader: dict[int, int] = {}

    def find(node: Expression) -> int:
        key = id(node)
        while leader.setdefault(key, key) != key:
            leader[key] = key = leader[leader[key]]
        return key

    fixed, curved = set[int](), []
    for node in postorder([*(term for term, _ in terms), *(c.body for c in problem.constraints)]):
        moving = [arg for arg in node.args if id(arg) not in fixed]
        if not moving and not (isinstance(node, Variable) and node.interval[0] != node.interval[1]):
            fixed.add(id(node))
        elif moving and not isinstance(node, Sum):
            curved.append(node)
        for arg in moving:
            leader[find(arg)] = find(node)
    sizes = Counter(map(find, curved))
    if not curved or max(sizes.values()) > LARGEST_SHARE * len(curved):
        return [problem]
    places = {key: place for place, key in enumerate(sizes)}
    goals: dict[int, list[tuple[Expression, float]]] = defaultdict(lambda: [(Constant(0.0), 1.0)])
    rows: dict[int, list[Constraint]] = defaultdict(list)
    for term, weight in terms:
        goals[places.get(find(term), 0)].append((term, weight))
    for constraint in problem.constraints:
        rows[places.get(find(constraint.body), 0)].append(constraint)
    return [
        Problem(minimize=Sum((t for t, _ in goals[k]), (w for _, w in goals[k]), 0.0), subject_to=rows[k])
        for k in places.values()
    ]


def solve_parts(parts: list[Problem], ledger: Ledger, solve: Solve) -> None:
    """Put the parts' points and bounds in the ledger, which raises `Ended` on a proof or at a limit.

    Returns if a part cannot be proved. With a checkpoint, which holds only the whole problem's tree, it also
    returns after one round.
    """
    options, variables, known = ledger.options, ledger.problem.variables, ledger.incumbent.point
    values = {} if known is None else dict(zip(variables, known.tolist(), strict=True))
    objectives, bounds = [math.inf] * len(parts), [-math.inf] * len(parts)
    quiet = replace(options, checkpoint=None, callback=lambda _: ledger.note_progress())
    nodes, hopeless = FIRST_NODES, False
    while not hopeless:
        total = min(sum(objectives), ledger.incumbent.value)
        share = 0.9 * options.allowed_gap(total if total < math.inf else 0.0) / len(parts)
        gaps = replace(quiet, abs_gap=share, rel_gap=0.0 if total < math.inf else options.rel_gap)
        hopeless = True
        for k in [k for k in range(len(parts)) if not objectives[k] - bounds[k] <= share]:
            ledger.check_limits()
            left = nodes if options.node_limit is None else min(nodes, options.node_limit - ledger.nodes)
            seconds = None if options.time_limit is None else max(ledger.deadline - now(), 0.0)
            start = {v: values[v] for v in parts[k].variables if v in values}
            result = solve(parts[k], replace(gaps, node_limit=left, time_limit=seconds), start)
            ledger.nodes += result.nodes
            ledger.inexact |= not result.rigorous
            bounds[k] = max(bounds[k], result.bound)
            if result.objective is not None and result.objective < objectives[k]:
                objectives[k] = result.objective
                values |= result.values
            if result.status is Status.INFEASIBLE:
                bounds = [math.inf]
            hopeless = result.status not in (Status.OPTIMAL, Status.NODE_LIMIT)
            if hopeless:
                break
        ledger.raise_bound(math.nextafter(math.fsum(bounds), -math.inf) if len(bounds) > 1 else math.inf)
        if len(values) == len(variables):
            ledger.offer(np.array([values[v] for v in variables]))
        ledger.check_proof()
        ledger.check_limits()
        nodes, hopeless = 8 * nodes, hopeless or options.checkpoint is not None


def _terms(objective: Expression, sign: float) -> list[tuple[Expression, float]]:
    """(term, weight) with the nested sums opened. A term of weight zero stays, for the sake of its domain."""
    weights, terms, constant = {id(objective): sign}, [], 0.0
    for node in reversed(list(postorder([objective]))):
        if (weight := weights.get(id(node))) is None:
            continue
        if not isinstance(node, Sum):
            terms.append((node, weight))
            continue
        constant += weight * node.constant
        for coefficient, arg in zip(node.coefficients, node.args, strict=True):
            weights[id(arg)] = weights.get(id(arg), 0.0) + weight * coefficient
    return [*reversed(terms), (Constant(constant), 1.0)]
