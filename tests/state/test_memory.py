import math

import numpy as np
import pytest

import ggp
from ggp._form.canonical import Canonical
from ggp._form.formulation import Formulator
from ggp._kernel.box import Box
from ggp._kernel.frontier import Frontier
from ggp._kernel.watch import Watch
from ggp._model.options import Options
from ggp._search import tree_search
from ggp._worker import Backends, Worker
from long_searches import ENDLESS, assert_proved, assert_sound, spread


@pytest.fixture
def usage(monkeypatch):
    """(bytes, open nodes, whether depth first) after each slice."""
    seen, check = [], tree_search.TreeSearch._check_memory

    def watched(self):
        frontier = self.worker.tree.frontier
        seen.append((frontier.bytes, frontier.count, frontier.depth_first))
        check(self)

    monkeypatch.setattr(tree_search.TreeSearch, "_check_memory", watched)
    return seen


def grown(count, nodes, roomy=math.inf):
    worker = Worker(Formulator(Canonical(spread(count))).mixed(), Options(), Backends(), Watch())
    worker.open_root()
    worker.aim(math.inf, -math.inf)
    worker.tree.frontier.roomy = roomy
    worker.run(math.inf, nodes)
    return worker


def listed(frontier):
    return sorted(np.column_stack(frontier.export(0, frontier.count)).tolist())


@pytest.mark.parametrize("full_bytes", [0, 20_000, math.inf])
def test_nodes_move_between_frontiers_unchanged(full_bytes):
    worker = grown(5, 60)
    source, target = worker.tree.frontier, Frontier(Box(worker.formulation.form.graph))
    before, least = listed(source), source.bound()
    data, count, bound = source.take(7, full_bytes)
    assert (count, bound) == (7, least)
    target.put(data)
    target.put(source.take(10**9, full_bytes)[0])
    assert listed(target) == before and (source.count, source.bytes) == (0, 0)
    with pytest.raises(ValueError, match="not nodes"):
        target.put(data[:-8])


def test_the_bound_is_valid_in_either_order_and_after_a_sweep():
    worker = grown(6, 100)
    frontier = worker.tree.frontier
    frontier.tight = 0
    for nodes in range(105, 200, 5):
        worker.run(math.inf, nodes)
        assert frontier.depth_first and frontier.bound() <= listed_bounds(frontier).min()
    bounds = listed_bounds(frontier)
    frontier.discard(np.median(bounds))
    assert sorted(listed_bounds(frontier)) == sorted(bounds[bounds <= np.median(bounds)])
    assert frontier.bound() == bounds.min()


def listed_bounds(frontier):
    return frontier.export(0, frontier.count)[2]


def test_a_million_nodes_of_twenty_variables_fit_in_a_gigabyte():
    """benchmarks/scaling.py opens the whole million. Here 21 variables have 90 sums to branch on as well."""
    worker = grown(10, 500, roomy=0)
    frontier = worker.tree.frontier
    assert Frontier(worker.box).roomy + 1e6 * frontier.bytes / frontier.count < 1e9


@pytest.mark.parametrize("threads", [1, 2])
def test_a_depth_first_search_reaches_the_optimum(eager, usage, monkeypatch, threads):
    monkeypatch.setattr(tree_search, "TIGHT", 1e-6)
    monkeypatch.setattr(tree_search, "ROOMY", 0.0)
    assert_proved(ggp.solve(spread(), memory_limit="1 GB", threads=threads, callback=assert_sound))
    assert any(depth_first for _, _, depth_first in usage)


def test_near_the_limit_the_open_nodes_stop_growing(usage):
    def far_enough(now):
        return now.nodes > 3000 and usage[-1][2]

    result = ggp.solve(spread(9), memory_limit="600 kB", callback=far_enough)
    assert result.status == "interrupted"
    assert max(used for used, _, _ in usage) <= 600_000


@pytest.mark.parametrize("threads", [1, 2])
def test_at_the_limit_the_search_stops_and_can_resume(eager, path, threads):
    result = ggp.solve(spread(), memory_limit=1000, checkpoint=path, threads=threads)
    assert result.status == "memory_limit" and "1,000 bytes" in result.reason
    assert_sound(result)
    assert_proved(ggp.solve(spread(), checkpoint=path))


def test_the_nodes_are_freed_when_the_solve_returns(monkeypatch):
    kept, run = [], tree_search.TreeSearch.run
    monkeypatch.setattr(tree_search.TreeSearch, "run", lambda self: kept.append(self) or run(self))
    ggp.solve(spread(ENDLESS), node_limit=5)
    assert kept[0].worker.tree.frontier.bytes == 0


@pytest.mark.parametrize(
    ("text", "size"), [("2GB", 2e9), ("1.5 GiB", 1.5 * 2**30), ("500 mb", 5e8), ("9B", 9)]
)
def test_sizes_may_be_written_with_a_unit(text, size):
    assert Options(memory_limit=text).memory_limit == size
