"""The node loop: propagate, relax, look for points, tighten, branch. Its numbers are in tuning.pxd."""

from typing import Any

import cython
from cython.cimports.ggp._kernel import tuning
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
from cython.cimports.ggp._kernel.tree import AGAIN, CLOSED, OPEN, POSTPONED, SPLIT, STUCK
from cython.cimports.libc.math import INFINITY, fabs, floor


class Tree:
    """A node is dropped only when it is proved to hold no feasible point with objective <= `cutoff`.

    The tree never lowers `cutoff` itself: it stops when `descent` has found a point, and the caller judges
    it. A node that cannot be split further is given up, and `floor` keeps the least bound of those.

    `external`, if set, is called on the first `external_nodes` nodes as external(depth), with the node in
    `box`. It returns a `Relaxed`. With `accelerated` false, the compiled relaxation serves only where that
    call gives no point.
    """

    def __init__(self, box: Box, descent: Descent, compiled: bool) -> None:
        self.memory = Memory()
        self.box, self.descent = box, descent
        self.graph = self.box.graph
        self.frontier, self.branching = Frontier(box), Branching(box)
        self.branching.measure_root()
        if compiled:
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
        """Work on the node in rounds, until it is CLOSED, POSTPONED, STUCK or ready to SPLIT."""
        if not self.enter():
            return CLOSED
        self.round, retried = 0, 0
        while True:
            feasible = cython.declare(cython.bint, self.box.propagate() and self.relax())
            self.learn_pseudocost(feasible)
            if not feasible:
                return CLOSED
            self.look_for_points()
            if self.should_pause():
                self.postponed_at = self.cutoff
                return POSTPONED
            self.round += 1
            outcome = self.tighten()
            if outcome == OPEN:
                outcome = self.choose()
            if outcome == STUCK and self.solved and not retried:
                retried = 1  # tightening may have shrunk the box to a point since it was last solved
            elif outcome != AGAIN:
                return outcome

    def enter(self) -> bool:
        """Count the visit, and apply the cutoff. False if that leaves the box empty."""
        self.nodes += self.node.visits == 0
        self.node.visits += 1
        self.branching.age(self.nodes)
        self.advice, self.unfinished = -1, False
        self.external_work += tuning.NODE_WORK + tuning.NODE_COLUMN_WORK * self.graph.size
        for j in range(self.graph.size):
            if self.box.lower[j] > self.box.upper[j]:
                return False
        return self.box.narrow(self.graph.objective, -INFINITY, self.cutoff)

    def relax(self) -> bool:
        """Raise the node's bound, and set `point` if `relaxed`. False if the node can be dropped."""
        self.relaxed = self.solved = False
        self.node.bound = max(self.node.bound, self.box.lower[self.graph.objective])
        for i in range(self.graph.link_count):
            self.branching.price[i] = 0.0
        if self.nodes <= self.external_nodes and (
            self.linear is None or not self.accelerated or (self.round == 0 and self.node.visits == 1)
        ):
            self.relaxed = self.relax_externally()
            if self.node.bound > self.cutoff or self.node.bound == INFINITY or not self.box.propagate():
                return False
            if self.offered or (self.relaxed and self.descent.try_point(self.point)):
                return True
        if self.linear is None or (self.relaxed and not self.accelerated):
            return True
        outcome = self.linear.solve(tuning.TANGENT_ROUNDS if self.node.depth else tuning.ROOT_TANGENT_ROUNDS)
        self.node.bound = max(self.node.bound, self.linear.bound)
        if outcome == SOLVED:
            self.relaxed = self.solved = True
            self.linear.read_prices(self.branching.price)
            for j in range(self.graph.size):
                self.point[j] = clip(self.linear.simplex.value[j], self.box.lower[j], self.box.upper[j])
        return outcome != INFEASIBLE and self.node.bound <= self.cutoff

    def relax_externally(self) -> bool:
        nothing = -INFINITY, None, None, None, -1, False, 0.0
        answer = self.box.watch.guarded(self.external, (self.node.depth,), nothing)
        bound, point, prices, candidate, self.advice, self.unfinished, work = answer
        self.offered = candidate is not None
        self.external_work += work or tuning.EXTERNAL_WORK + tuning.EXTERNAL_COLUMN_WORK * self.graph.size
        if bound > self.node.bound:
            self.node.bound = bound
        if point is not None:
            load(self.point, self.graph.size, point)
        if prices is not None:
            load(self.branching.price, self.graph.link_count, prices)
        return point is not None

    def learn_pseudocost(self, feasible: bool) -> None:
        """Credit the split that made this node with what its first relaxation gained."""
        if self.round == 0 and self.node.column >= 0:
            after = self.node.bound if feasible else INFINITY
            gain = gained(self.node.parent, after, self.cutoff, self.node.side < 2)
            self.branching.learn(self.node.column, self.node.side & 1, self.node.unit, gain)

    def look_for_points(self) -> None:
        """Test the relaxed point, and descend from it while descents stay within their share of the work."""
        if not self.relaxed:
            for j in range(self.graph.size):
                lower, upper = self.box.lower[j], self.box.upper[j]
                narrow = cython.declare(cython.bint, upper - lower < tuning.WIDEST_CENTRED)
                self.point[j] = 0.5 * (lower + upper) if narrow else clip(0.0, lower, upper)
        self.descent.try_point(self.point)
        if self.offered or (self.descent.found and not self.solved):
            return
        due = cython.declare(cython.bint, self.round == 0 or self.node.depth == 0)
        if self.descent.found or (due and self.descent.work() <= self.descent_share() * self.work()):
            self.descents += 1.0
            self.successes += self.descent.descend(self.point, tuning.DESCENT_STEPS)

    def descent_share(self) -> float:
        share = tuning.DESCENT_SHARE * (tuning.NO_CUTOFF_FACTOR if self.cutoff == INFINITY else 1.0)
        success = tuning.DESCENTS_PER_SUCCESS * (self.successes + 1.0) / (self.descents + 1.0)
        share *= min(1.0, max(tuning.LEAST_SUCCESS_FACTOR, success))
        return share * (tuning.FRACTIONAL_FACTOR if self.is_fractional() else 1.0)

    def is_fractional(self) -> bool:
        for j in range(self.graph.variables):
            x = self.point[j]
            if self.graph.flags[j] & INTEGER and fabs(x - floor(x + 0.5)) > tuning.INTEGRALITY:
                return True
        return False

    def should_pause(self) -> bool:
        """Whether the caller has a point to judge first, has yet to look for one, or the time is up."""
        if self.nodes == 1 and self.node.visits == 1 and self.work() > tuning.LONG_ROOT_WORK:
            return True
        # A point that was refused has left the cutoff as it was, and would only be found again.
        hopeful = cython.declare(cython.bint, self.node.visits == 1 or self.cutoff < self.postponed_at)
        if self.descent.found and hopeful and self.node.visits < tuning.MOST_VISITS:
            return True
        return self.box.watch.expired()

    def tighten(self) -> int:
        """Shrink the box. AGAIN if that calls for a new relaxation, and OPEN if it is time to branch."""
        self.box.shrinkage = 0.0
        if not self.tighten_by_reduced_costs():
            return CLOSED
        if self.worth_optimising():
            if not self.tighten_by_optimising():
                return CLOSED
            if self.box.shrinkage > tuning.OPTIMISING_SHRINKAGE:
                return AGAIN
            self.linear.solve(1)  # back to the objective's basis, for probing and the children
        elif self.box.shrinkage > tuning.REDUCED_COST_SHRINKAGE and self.round < tuning.REDUCED_COST_ROUNDS:
            return AGAIN
        if not self.box.propagate():
            return CLOSED
        if self.node.depth == 0:
            self.frontier.set_root()
            self.branching.measure_root()
        return POSTPONED if self.unfinished or self.box.watch.expired() else OPEN

    def tighten_by_reduced_costs(self) -> bool:
        if not (self.solved and self.accelerated):
            return True
        room = self.box.upper[self.graph.objective] - self.linear.bound
        return not finite(room) or self.linear.certificate.tighten(room * (1.0 + 1e-12))  # rounded up

    def worth_optimising(self) -> bool:
        if (
            self.linear is None
            or not (self.accelerated and self.linear.warm)
            or self.linear.bound == INFINITY
        ):
            return False
        if self.node.depth == 0:
            if self.round > tuning.ROOT_ROUNDS:
                return False
            if self.is_fractional():
                return self.tightening_work < tuning.FRACTIONAL_TIGHTENING_WORK
            return self.round <= tuning.ROOT_FREE_ROUNDS or self.tightening_work < tuning.ROOT_TIGHTENING_WORK
        if self.round > 1 or not self.solved or self.node.depth % tuning.TIGHTENING_PERIOD:
            return False
        return self.tightening_work < tuning.TIGHTENING_SHARE * self.work()

    def tighten_by_optimising(self) -> bool:
        before = self.work()
        if (self.node.depth == 0 and self.round <= tuning.ROOT_FULL_ROUNDS) or not self.solved:
            self.linear.want_all()
        else:
            self.branching.rank(self.point)
            for k in range(min(self.branching.count, tuning.TIGHTENED_CANDIDATES)):
                self.linear.want(self.branching.candidates[k])
        budget = tuning.FRACTIONAL_TIGHTENING_WORK if self.is_fractional() else tuning.ROOT_TIGHTENING_WORK
        feasible = self.linear.tighten_by_optimising(max(budget, before - self.tightening_work))
        self.tightening_work += self.work() - before
        return feasible

    def choose(self) -> int:
        """Set `choice`, `cut` and `child_bounds` for a SPLIT."""
        if self.stays_unbounded():
            return STUCK
        self.rank_candidates()
        if not self.branching.count:
            return POSTPONED if self.offered else STUCK
        self.choose_first()
        if self.solved and self.accelerated and self.linear.warm and not self.longest and self.advice < 0:
            return self.choose_by_probing()
        return SPLIT

    def stays_unbounded(self) -> bool:
        """Count a node that has no bound. True if too many of those have been split."""
        if self.node.bound != -INFINITY:
            return False
        self.unbounded_nodes += 1.0 if self.accelerated else tuning.EXTERNAL_UNBOUNDED_WEIGHT
        return self.unbounded_nodes > tuning.UNBOUNDED_NODES

    def rank_candidates(self) -> None:
        if self.relaxed and not self.longest and self.node.bound > -INFINITY:
            self.branching.rank(self.point)
        else:
            self.branching.rank_blind()
        if self.advice >= 0 and not self.branching.fractional and self.branching.splittable(self.advice):
            self.branching.candidates[0], self.branching.count = self.advice, 1

    def choose_first(self) -> None:
        self.choice = self.branching.candidates[0]
        x = self.branching.middle(self.choice) if self.longest else self.point[self.choice]
        self.cut[0], self.cut[1] = self.branching.split(self.choice, x)
        self.child_bounds[0] = self.child_bounds[1] = self.node.bound

    def choose_by_probing(self) -> int:
        """Try the best candidates out. That may close the node, or shrink its box past the chosen cut."""
        before = self.work()
        most = tuning.PROBES if self.round < tuning.PROBING_ROUNDS else 0
        early = cython.declare(cython.bint, self.nodes <= tuning.FREE_PROBING_NODES)
        if self.probing_work > tuning.PROBING_SHARE * before + (tuning.FREE_PROBING_WORK if early else 0.0):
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
        j, side = self.choice, self.better_side()
        lower, upper = self.box.lower[j], self.box.upper[j]
        self.node.parent, self.node.column, self.node.visits = self.node.bound, j, 0
        self.node.depth += 1
        self.become_child(1 - side, lower, upper)
        self.store()
        self.become_child(side, lower, upper)
        self.box.touch(j)
        self.active = self.worth_diving()
        if not self.active:
            self.store()

    def better_side(self) -> int:
        """0 for the lower child and 1 for the upper: that with the lesser bound, or else nearer the point."""
        if self.child_bounds[0] != self.child_bounds[1] and not self.branching.fractional:
            return self.child_bounds[1] < self.child_bounds[0]
        return self.point[self.choice] > self.cut[0] + tuning.ROUND_UP_FROM * (self.cut[1] - self.cut[0])

    def become_child(self, side: int, lower: float, upper: float) -> None:
        """`lower` and `upper` are the parent's range for the chosen column."""
        j = self.choice
        self.box.lower[j], self.box.upper[j] = self.cut[1] if side else lower, upper if side else self.cut[0]
        self.node.side = side + 2 * self.branching.fractional
        self.node.bound, self.node.unit = self.child_bounds[side], self.branching.unit(j, side, self.point)

    def worth_diving(self) -> bool:
        if self.frontier.depth_first:
            return True
        best = self.frontier.bound()
        if not self.branching.fractional and self.node.depth % tuning.DIVE_PERIOD == 0:
            return False
        if finite(self.cutoff):
            return self.node.bound - best <= tuning.DIVE_GAP_SHARE * (self.cutoff - best)
        return finite(best)

    def give_up(self) -> None:
        self.floor = min(self.floor, self.node.bound)
        for j in range(self.graph.size):
            if self.graph.flags[j] & (CURVED | BRANCHABLE) or j < self.graph.variables:
                self.lacking[j] += not finite(self.box.upper[j] - self.box.lower[j])
