"""A model that falls into independent parts is solved part by part: one tree would be the product of theirs.

The objective is the sum of the parts' objectives, so the sum of their bounds is a bound.
"""

from __future__ import annotations

import math
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ggp._checkpoint.file_format import Parts, decoded
from ggp._checkpoint.fingerprint import problem_fingerprint
from ggp._checkpoint.stores import PartStore, Store
from ggp._context import Context
from ggp._model.expression import Constant, Constraint, Expression, Sum, Variable, postorder
from ggp._model.options import Options
from ggp._model.problem import Problem
from ggp._model.result import Result, Status
from ggp._state.incumbent import Incumbent
from ggp._state.memory import memory_limit
from ggp._state.search_state import Ended, SearchState

FIRST_NODES = 5000  # for each part; eight times as many in each further round
LARGEST_SHARE = 0.9  # of the nonlinear terms; with more in one part, splitting gains nothing
WIDEST_GAP = 1e300  # that `abs_gap` accepts


def independent_parts(problem: Problem) -> list[Problem]:
    """Minimisations that share no variable but fixed ones. What is linear joins the first."""
    terms = _terms(problem.objective, problem.sign)
    if terms is None:
        return [problem]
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


def solve_part_by_part(context: Context) -> None:
    """Returns if a part cannot be proved. Each part's tree is kept between rounds, and in the checkpoint."""
    state, checkpoint, solve, whole = context.state, context.checkpoint, context.solve, context.search
    if len(parts := independent_parts(state.problem)) < 2:
        return
    state.log.say(f"Solving {len(parts)} independent parts one by one")
    kept = Parts() if checkpoint is None else checkpoint.parts
    if len(kept.sections) != len(parts):
        kept.sections, kept.gap = [b""] * len(parts), math.inf

    def store(place: int) -> Store:
        if checkpoint is None:
            return PartStore(kept.sections, place, lambda: False, lambda: None)
        return PartStore(kept.sections, place, checkpoint.store.is_due, lambda: checkpoint.save(whole))

    _Rounds(parts, state, kept).run(lambda k, options, start: solve(parts[k], options, start, store(k)))
    kept.sections = []


class _Rounds:
    def __init__(self, parts: list[Problem], state: SearchState, kept: Parts) -> None:
        self._parts, self._state, self._kept = parts, state, kept
        variables, known = state.problem.variables, state.incumbent.point
        self._values = {} if known is None else dict(zip(variables, known.tolist(), strict=True))
        self._bounds = [-math.inf] * len(parts)
        for k, section in enumerate(kept.sections):  # a short run may not reach every part again
            if section and (saved := decoded(section).header).problem == problem_fingerprint(parts[k]):
                # A part with no exact point may have one within tolerance. Its own solve settles that.
                self._bounds[k] = saved.bound if saved.bound < math.inf else -math.inf
                state.inexact |= not saved.rigorous

    def run(self, solve: Callable[[int, Options, Mapping[Variable, float]], Result]) -> None:
        state, kept, count = self._state, self._kept, len(self._parts)
        nodes, proved_to = FIRST_NODES, dict[int, float]()
        while True:
            kept.gap = _gap_of_each(state.incumbent, count, kept.gap)
            status = None
            for k in [k for k in range(count) if k not in proved_to or proved_to[k] > kept.gap]:
                try:
                    state.check_limits()
                except Ended:
                    break  # raised again below, once the state has what this round has shown
                start = {v: self._values[v] for v in self._parts[k].variables if v in self._values}
                status = self._take(k, solve(k, self._options(k, nodes), start))
                if status is Status.OPTIMAL:
                    proved_to[k] = kept.gap
                elif status is not Status.NODE_LIMIT:
                    break
            state.raise_bound(_sum_below(self._bounds))
            if len(self._values) == len(state.problem.variables):
                state.offer(np.array([self._values[v] for v in state.problem.variables]))
            state.check_proof()
            state.check_limits()
            if status is Status.INTERRUPTED or status is Status.MEMORY_LIMIT:
                raise Ended(status)
            if status not in (Status.OPTIMAL, Status.NODE_LIMIT):
                return
            nodes *= 8

    def _options(self, place: int, nodes: int) -> Options:
        state, kept = self._state, self._kept
        alone = state.options.client is not None and state.options.client.status != "running"
        options = state.remaining_options(nodes, lambda _: state.note_progress(), alone=alone)
        if kept.gap < math.inf:
            options = replace(options, abs_gap=kept.gap, rel_gap=0.0)
        room = memory_limit(options) - sum(map(len, kept.sections)) + len(kept.sections[place])
        return replace(options, memory_limit=max(room, 1.0) if room < math.inf else options.memory_limit)

    def _take(self, place: int, result: Result) -> Status:
        self._state.count_in(result)
        self._bounds[place] = max(self._bounds[place], result.bound)
        self._values |= result.values
        return result.status


def _gap_of_each(incumbent: Incumbent, count: int, before: float) -> float:
    """Infinite while there is no point: the parts then take the whole's options.

    A narrower gap starts the trees again, so the one used `before` stays for as long as it gives a proof.
    """
    if incumbent.point is None:
        return math.inf
    even = min((incumbent.value - incumbent.short_of(1.0)) / count, WIDEST_GAP)
    return before if 0.9 * even <= before <= 0.98 * even else 0.9 * even


def _sum_below(bounds: list[float]) -> float:
    """At most the exact sum, which may lie beyond the floats. One infeasible part decides."""
    if math.inf in bounds:
        return math.inf
    if -math.inf in bounds:
        return -math.inf
    largest = Fraction(sys.float_info.max)
    return math.nextafter(
        float(max(-largest, min(sum(map(Fraction, bounds), Fraction()), largest))), -math.inf
    )


def _terms(objective: Expression, sign: float) -> list[tuple[Expression, float]] | None:
    """(term, weight) with the nested sums opened, or None if a number overflows.

    A term of weight zero stays, for the sake of its domain.
    """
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
    if not all(map(math.isfinite, [constant, *weights.values()])):
        return None
    return [*reversed(terms), (Constant(constant), 1.0)]
