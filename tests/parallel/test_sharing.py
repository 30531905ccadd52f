"""What passes between the coordinator and its tasks, on threads and on a cluster."""

import math

import numpy as np
import pytest

import ggp
from ggp._driver.driver import Driver
from ggp._kernel.box import Box
from ggp._kernel.frontier import Frontier
from ggp._parallel import executors, scheduler, task
from ggp._search import tree_search
from ggp._state.incumbent import Incumbent
from long_searches import ENDLESS, assert_proved, assert_sound, spread

pytestmark = pytest.mark.usefixtures("eager")


@pytest.fixture(params=["threads", "cluster"])
def way(request):
    if request.param == "threads":
        return {"threads": 2}
    client = request.getfixturevalue("client")
    client.wait_for_workers(2)
    return {"client": client}


@pytest.fixture
def endless_slices(monkeypatch):
    for name in ("THREAD_SLICE", "CLUSTER_SLICE"):
        monkeypatch.setattr(executors, name, math.inf)
    terms = scheduler.Scheduler._terms
    monkeypatch.setattr(scheduler.Scheduler, "_terms", lambda *a: terms(*a)._replace(seconds=1e9, haste=0.0))


def record(monkeypatch, method, note):
    """Call `note(arguments, answer)` after that method of either executor."""

    def recording(original):
        def recorded(self, *arguments):
            note(arguments, answer := original(self, *arguments))
            return answer

        return recorded

    for executor in (executors.Threads, executors.Cluster):
        monkeypatch.setattr(executor, method, recording(getattr(executor, method)))


@pytest.fixture
def outcomes(monkeypatch):
    found = []
    record(monkeypatch, "outcome", lambda _, outcome: found.append(outcome))
    return found


@pytest.fixture
def first_task(monkeypatch, blind):
    """A pool and a task of an endless search, which no point cuts short."""
    pools, tasks, start = [], [], executors.Threads.__init__
    monkeypatch.setattr(executors.Threads, "__init__", lambda *given: pools.append(given[1]) or start(*given))
    record(monkeypatch, "submit", lambda arguments, _: tasks.append(arguments[0]))
    ggp.solve(spread(ENDLESS), threads=2, callback=lambda _: bool(tasks))
    pool = task.open_pool(*pools[0].__reduce__()[1])
    return pool, tasks[0]._replace(number=5, seconds=1e9, haste=0.0, node_limit=60)


def test_an_idle_worker_gets_nodes_from_a_busy_one(way, endless_slices, outcomes):
    solved = ggp.solve(spread(8))
    result = ggp.solve(solved.problem, start=solved.values, **way)
    assert result.status == "optimal" and result.bound >= solved.objective
    assert any(outcome.nodes and not outcome.points for outcome in outcomes)


def test_the_end_of_a_solve_frees_the_cluster(client, endless_slices, blind, monkeypatch):
    monkeypatch.setattr(scheduler.Scheduler, "_tell", lambda *_: None)
    monkeypatch.setattr(scheduler, "LOAD", math.inf)
    sent = []
    record(monkeypatch, "submit", lambda *_: sent.append(1))

    def all_busy(_):
        return bool(sent) and all(client.run(lambda dask_worker: len(dask_worker.active_threads)).values())

    client.wait_for_workers(2)
    assert ggp.solve(spread(ENDLESS), client=client, callback=all_busy).status == "interrupted"
    for address in client.nthreads():
        assert client.submit(abs, -1, workers=address, pure=False).result(timeout=60) == 1


def test_only_the_tasks_that_are_asked_come_back_early(first_task):
    pool, given = first_task
    pool.hear(task.News(wanted=4))
    assert pool.work(given).done == 60
    pool.hear(task.News(wanted=5))
    pool.hear(task.News(wanted=3))  # late news takes nothing back
    assert 0 < pool.work(given).done < 60


def test_a_running_task_takes_up_a_lower_cutoff(first_task):
    pool, given = first_task
    assert pool.work(given).nodes
    pool.hear(task.News(cutoff=-3.0, target=-3.0))  # further apart than the square allows
    pool.hear(task.News())
    assert not pool.work(given).nodes


def test_a_task_comes_back_before_its_nodes_are_too_many_to_send_whole(first_task):
    pool, given = first_task
    outcome, form = pool.work(given._replace(load=5 * len(given.nodes))), pool._formulation.form
    frontier = Frontier(Box(form.graph))
    frontier.put(outcome.nodes)
    assert outcome.done < 60 and frontier.bytes > 5 * len(given.nodes)
    assert len(outcome.nodes) > frontier.count * 16 * form.size


def test_later_tasks_know_what_earlier_ones_learnt(way, outcomes, monkeypatch):
    given = []
    record(
        monkeypatch, "submit", lambda arguments, _: given.append((arguments[0].pseudocosts, len(outcomes)))
    )
    assert_proved(ggp.solve(spread(), **way))
    (first, _), (last, returned) = given[0], given[-1]
    probes = slice(-(len(first) // 5), None)  # the counts that never fade
    learnt = sum(outcome.pseudocosts[probes] for outcome in outcomes[:returned])
    assert learnt.any() and np.array_equal(last[probes], first[probes] + learnt)


def test_no_task_drops_nodes_against_a_cutoff_that_the_bound_ignores(way, monkeypatch):
    """The incumbent can improve between two slices, as it does when it is polished."""
    slack, searches, margins = [0.01], [], []
    cutoff, between = Incumbent.cutoff.fget, Driver._between_slices
    monkeypatch.setattr(Incumbent, "cutoff", property(lambda self: cutoff(self) + slack[0]))
    run = tree_search.TreeSearch.run
    monkeypatch.setattr(tree_search.TreeSearch, "run", lambda self: searches.append(self) or run(self))

    def improve(self):
        between(self)
        slack[0] *= 0.5

    monkeypatch.setattr(Driver, "_between_slices", improve)
    for method in ("submit", "tell"):
        record(monkeypatch, method, lambda given, _: margins.append(given[0].cutoff >= searches[-1].cutoff))
    result = ggp.solve(spread(), callback=assert_sound, **way)
    assert_sound(result)
    assert margins and all(margins)


def test_pseudocosts_fade_each_time_the_tree_doubles(first_task):
    branching = first_task[0]._worker().tree.branching
    branching.next_fade, branching.pseudocosts[:] = 50, 1.0
    weights = [branching.age(nodes) or branching.pseudocosts[0] for nodes in (49, 50, 99, 100)]
    assert weights == pytest.approx([1.0, 0.1, 0.1, 0.01])
    assert branching.pseudocosts[-1] == 1.0
