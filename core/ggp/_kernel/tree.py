"""The node loop: propagate, relax, tighten, branch."""

from typing import Any

import cython
from cython.cimports.ggp._kernel.box import Box
from cython.cimports.ggp._kernel.branching import Branching
from cython.cimports.ggp._kernel.common import (
    BRANCHABLE,
    CURVED,
    INFEASIBLE,
    INTEGER,
    SOLVED,
    clip,
    finite,
)
from cython.cimports.ggp._kernel.descent import Descent
from cython.cimports.ggp._kernel.frontier import Frontier
from cython.cimports.ggp._kernel.memory import Memory, dump, load
from cython.cimports.ggp._kernel.probing import Probing, gained
from cython.cimports.ggp._kernel.relaxation import LinearRelaxation
from cython.cimports.ggp._kernel.tree import AGAIN, CLOSED, POSTPONED, SPLIT, STUCK
from cython.cimports.libc.math import INFINITY, fabs, floor

UNBOUNDED_NODES = cython.declare(cython.double, 4000)  # nodes without any bound to split before giving up
TANGENT_ROUNDS = cython.declare(cython.int, 3)  # below the root
TIGHTENED = cython.declare(cython.int, 4)  # branching candidates tightened by optimising, below the root
PROBES = cython.declare(cython.int, 6)  # candidates probed at a node, at most
# The shares of all work that the optional steps may take.
DESCENT_SHARE = cython.declare(cython.double, 0.1)
TIGHTENING_SHARE = cython.declare(cython.double, 0.1)
PROBING_SHARE = cython.declare(cython.double, 0.4)


class Tree:
    """A node is dropped only when it is proved to hold no feasible point with objective <= `cutoff`.

    The tree never lowers `cutoff` itself: it stops when `descent` has found a point, and the caller judges
    it. A node that cannot be split further is given up, and `floor` keeps the least bound of those.

    `external`, if set, is called on the first `external_nodes` nodes as external(depth), with the node in
    `box`. It returns a `Relaxed`. With `accelerated` false, the compiled relaxation serves only where that
    call gives no point.
    """

    def __init__(self, box: Box, descent: Descent, dense: bool) -> None:
        self.memory = Memory()
        self.box, self.descent = box, descent
        self.graph = self.box.graph
        self.frontier, self.branching = Frontier(box), Branching(box)
        self.branching.measure_root()
        if dense:
            self.linear = LinearRelaxation(box)
            self.probing = Probing(box, self.branching, self.linear)
        self.point, self.lacking = self.memory.doubles(self.graph.size), self.memory.doubles(self.graph.size)
        self.external: Any = None
        self.external_nodes, self.accelerated, self.longest = 0.0, True, False
        self.cutoff = self.floor = self.postponed_at = INFINITY
        self.nodes = 0
        self.cut, self.child_bounds = [0.0, 0.0], [0.0, 0.0]
        self.external_work = self.tightening_work = self.probing_work = 0.0
        self.unbounded_nodes = self.descents = self.successes = 0.0
        self.active = self.out_of_memory = False

    def run(self, budget: float, node_limit: float) -> None:
        """Search until a point is found, a limit is met, or about `budget` units of work are done."""
        work, nodes = cython.declare(cython.double, budget), cython.declare(cython.double, node_limit)
        with cython.nogil:
            self.explore(work, nodes)

    def unbounded_columns(self) -> Any:
        """For each column, how many of the nodes given up had an infinite range for it."""
        return dump(self.lacking, self.graph.size)

    def work(self) -> float:
        """A repeatable count of effort, in units of very roughly a nanosecond."""
        total = self.box.work + self.descent.work() + self.external_work
        return total if self.linear is None else total + self.linear.work()

    def explore(self, budget: float, node_limit: float) -> None:
        budget += self.work()
        self.offered = False
        while not (self.descent.found or self.offered or self.out_of_memory):
            if self.nodes >= node_limit or self.work() > budget or self.box.watch.expired():
                break
            if not self.active and not self.next_node():
                break
            outcome = self.process()
            self.active = False
            if outcome == SPLIT:
                self.split()
            elif outcome == STUCK:
                self.give_up()
            elif outcome == POSTPONED:
                self.node.column = -1
                self.store()
        if self.active:
            self.store()
            self.active = False

    def next_node(self) -> bool:
        while self.frontier.count:
            node = self.frontier.pop()
            if node.bound <= self.cutoff:
                self.node, self.active = node[0], True
                self.node.lean = 0
                rows = self.frontier.unpack(node)
                if self.linear is not None:
                    self.linear.warm = rows != cython.NULL
                    if rows:
                        self.linear.simplex.start_from(rows)
            self.frontier.release(node)
            if self.active:
                return True
        return False

    def store(self) -> None:
        if self.linear is not None and self.linear.warm:
            stored = self.frontier.push(cython.address(self.node), self.linear.simplex.basis.rows)
        else:
            stored = self.frontier.push(cython.address(self.node), cython.NULL)
        if not stored:
            self.floor, self.out_of_memory = min(self.floor, self.node.bound), True

    def process(self) -> int:
        objective = self.graph.objective
        self.nodes += self.node.visits == 0
        self.node.visits += 1
        self.branching.age(self.nodes)
        self.advice = -1
        self.external_work += 500 + 20 * self.graph.size
        for j in range(self.graph.size):
            if self.box.lower[j] > self.box.upper[j]:
                return CLOSED
        if not self.box.narrow(objective, -INFINITY, self.cutoff):
            return CLOSED
        visit, stuck = 0, 0
        while True:
            feasible = cython.declare(cython.bint, self.box.propagate() and self.relax(visit))
            if visit == 0 and self.node.column >= 0:
                after = self.node.bound if feasible else INFINITY
                gain = gained(self.node.parent, after, self.cutoff, self.node.side < 2)
                self.branching.learn(self.node.column, self.node.side & 1, self.node.unit, gain)
            if not feasible:
                return CLOSED
            self.look_for_points(visit)
            # A point that was refused has left the cutoff as it was, and would only be found again.
            hopeful = cython.declare(cython.bint, self.node.visits == 1 or self.cutoff < self.postponed_at)
            if (self.descent.found and hopeful and self.node.visits < 30) or self.box.watch.expired():
                self.postponed_at = self.cutoff
                return POSTPONED
            self.box.shrinkage = 0.0
            if self.solved and self.accelerated:
                room = self.box.upper[objective] - self.linear.bound
                if finite(room) and not self.linear.certificate.tighten(room * (1.0 + 1e-12)):
                    return CLOSED
            visit += 1
            if self.worth_optimising(visit):
                before = self.work()
                if (self.node.depth == 0 and visit <= 3) or not self.solved:
                    self.linear.want_all()
                else:
                    self.branching.rank(self.point)
                    for k in range(self.branching.count):
                        if k < TIGHTENED:
                            self.linear.want(self.branching.candidates[k])
                feasible = self.linear.tighten_by_optimising()
                self.tightening_work += self.work() - before
                if not feasible:
                    return CLOSED
                if self.box.shrinkage > 0.02:
                    continue
                self.linear.solve(1)
            elif self.box.shrinkage > 0.5 and visit < 3:
                continue
            if not self.box.propagate():
                return CLOSED
            if self.node.depth == 0:
                self.frontier.set_root()
                self.branching.measure_root()
            if self.box.watch.expired():
                return POSTPONED
            outcome = self.choose(visit)
            if outcome == STUCK and self.solved and not stuck:
                stuck = 1  # tightening may have shrunk the box to a point since it was last solved
            elif outcome != AGAIN:
                return outcome

    def relax(self, visit: int) -> bool:
        """Raise the node's bound, and set `point` if `relaxed`. False if the node can be dropped."""
        self.relaxed = self.solved = False
        self.node.bound = max(self.node.bound, self.box.lower[self.graph.objective])
        for i in range(self.graph.link_count):
            self.branching.price[i] = 0.0
        if self.nodes <= self.external_nodes and (
            self.linear is None or not self.accelerated or (visit == 0 and self.node.visits == 1)
        ):
            self.relaxed = self.relax_externally()
            if self.node.bound > self.cutoff or self.node.bound == INFINITY or not self.box.propagate():
                return False
            if self.offered or (self.relaxed and self.descent.try_point(self.point)):
                return True
        if self.linear is None or (self.relaxed and not self.accelerated):
            return True
        outcome = self.linear.solve(60 if self.node.depth == 0 else TANGENT_ROUNDS)
        self.node.bound = max(self.node.bound, self.linear.bound)
        if outcome == SOLVED:
            self.relaxed = self.solved = True
            self.linear.read_prices(self.branching.price)
            for j in range(self.graph.size):
                self.point[j] = clip(self.linear.simplex.value[j], self.box.lower[j], self.box.upper[j])
        return outcome != INFEASIBLE and self.node.bound <= self.cutoff

    def relax_externally(self) -> bool:
        nothing = -INFINITY, None, None, None, -1
        answer = self.box.watch.guarded(self.external, (self.node.depth,), nothing)
        bound, point, prices, candidate, self.advice = answer
        self.offered = candidate is not None
        self.external_work += 2e6 + 1e4 * self.graph.size
        if bound > self.node.bound:
            self.node.bound = bound
        if point is not None:
            load(self.point, self.graph.size, point)
        if prices is not None:
            load(self.branching.price, self.graph.link_count, prices)
        return point is not None

    def look_for_points(self, visit: int) -> None:
        """Test the relaxed point, and descend from it while descents stay within their share of the work."""
        if not self.relaxed:
            for j in range(self.graph.size):
                lower, upper = self.box.lower[j], self.box.upper[j]
                self.point[j] = 0.5 * (lower + upper) if upper - lower < 1e20 else clip(0.0, lower, upper)
        self.descent.try_point(self.point)
        share = DESCENT_SHARE * (3.0 if self.cutoff == INFINITY else 1.0)
        share *= min(1.0, max(0.2, 10.0 * (self.successes + 1.0) / (self.descents + 1.0)))
        share *= 0.4 if self.is_fractional() else 1.0
        if self.offered or (self.descent.found and not self.solved):
            return
        due = cython.declare(cython.bint, visit == 0 or self.node.depth == 0)
        if self.descent.found or (due and self.descent.work() <= share * self.work()):
            self.descents += 1.0
            self.successes += self.descent.descend(self.point, 60)

    def is_fractional(self) -> bool:
        for j in range(self.graph.variables):
            if self.graph.flags[j] & INTEGER and fabs(self.point[j] - floor(self.point[j] + 0.5)) > 1e-6:
                return True
        return False

    def worth_optimising(self, visit: int) -> bool:
        if (
            self.linear is None
            or not self.accelerated
            or not self.linear.warm
            or self.linear.bound == INFINITY
        ):
            return False
        if self.node.depth == 0:
            if self.is_fractional():  # splitting whole numbers is the cheaper way on
                return visit <= 12 and self.tightening_work < 3e7
            return visit <= 12 and (visit < 3 or self.tightening_work < 3e8)
        if visit > 1 or not self.solved or self.node.depth % 2:
            return False
        return self.tightening_work < TIGHTENING_SHARE * self.work()

    def choose(self, visit: int) -> int:
        """Set `choice`, `cut` and `child_bounds` for a SPLIT."""
        if self.node.bound == -INFINITY:
            self.unbounded_nodes += 1.0 if self.accelerated else 25.0  # an external solve costs more
            if self.unbounded_nodes > UNBOUNDED_NODES:
                return STUCK
        if self.relaxed and not self.longest and self.node.bound > -INFINITY:
            self.branching.rank(self.point)
        else:
            self.branching.rank_blind()
        if self.advice >= 0 and not self.branching.fractional and self.branching.splittable(self.advice):
            self.branching.candidates[0], self.branching.count = self.advice, 1
        if not self.branching.count:
            return POSTPONED if self.offered else STUCK
        self.choice = self.branching.candidates[0]
        x = self.branching.middle(self.choice) if self.longest else self.point[self.choice]
        self.cut[0], self.cut[1] = self.branching.split(self.choice, x)
        self.child_bounds[0] = self.child_bounds[1] = self.node.bound
        if not (self.solved and self.accelerated and self.linear.warm) or self.longest or self.advice >= 0:
            return SPLIT
        before = self.work()
        most = PROBES if visit < 8 else 0
        if self.nodes > 10 and self.probing_work > PROBING_SHARE * before:
            most = 0
        if not self.probing.choose(self.point, self.node.bound, most):
            return CLOSED
        self.probing_work += self.work() - before
        self.node.bound = self.probing.bound
        j = self.choice = self.probing.choice
        if j < 0 or self.box.upper[j] <= self.probing.cut[0] or self.box.lower[j] >= self.probing.cut[1]:
            return AGAIN if most else STUCK
        for side in range(2):
            self.cut[side] = self.probing.cut[side]
            self.child_bounds[side] = max(self.node.bound, self.probing.chosen[side])
        return SPLIT

    def split(self) -> None:
        """Store one child, and go on with the other unless it is far from the best open node."""
        j, x = self.choice, self.point[self.choice]
        lower, upper = self.box.lower[j], self.box.upper[j]
        left, right = self.cut[0], self.cut[1]
        first = 1 if x > left + 0.3 * (right - left) else 0
        if self.child_bounds[0] != self.child_bounds[1] and not self.branching.fractional:
            first = 1 if self.child_bounds[1] < self.child_bounds[0] else 0
        self.node.parent, self.node.column, self.node.visits = self.node.bound, j, 0
        self.node.depth += 1
        for turn in range(2):
            side = first if turn else 1 - first
            self.box.lower[j], self.box.upper[j] = right if side else lower, upper if side else left
            self.node.side = side + 2 * self.branching.fractional
            self.node.bound, self.node.unit = (
                self.child_bounds[side],
                self.branching.unit(j, side, self.point),
            )
            if not turn:
                self.store()
        self.box.touch(j)
        self.active = True
        if self.frontier.depth_first:
            return
        best = self.frontier.bound()
        if finite(self.cutoff):
            self.active = self.node.bound - best <= 0.5 * (self.cutoff - best)
            self.active &= self.branching.fractional or self.node.depth % 8 != 0
        else:
            self.active = finite(best) and (self.branching.fractional or self.node.depth % 8 != 0)
        if not self.active:
            self.store()

    def give_up(self) -> None:
        self.floor = min(self.floor, self.node.bound)
        for j in range(self.graph.size):
            if self.graph.flags[j] & (CURVED | BRANCHABLE) or j < self.graph.variables:
                self.lacking[j] += not finite(self.box.upper[j] - self.box.lower[j])
