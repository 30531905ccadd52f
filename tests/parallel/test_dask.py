import os
import signal
import threading
from concurrent.futures import Future

import pytest

import ggp
from ggp._parallel import executors, task
from long_searches import ENDLESS, LOOPBACK, assert_proved, assert_sound, spread

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("eager")


@pytest.fixture
def done(monkeypatch):
    """The number of nodes in each task that came back from the cluster."""
    counts, outcome = [], executors.Cluster.outcome

    def counted(self, future):
        if (answer := outcome(self, future)) is not None:
            counts.append(answer.done)
        return answer

    monkeypatch.setattr(executors.Cluster, "outcome", counted)
    return counts


def on_first_task(monkeypatch, action):
    """Run `action` once, when the first task has been handed to Dask and the search has not heard back."""
    submit, pending = executors.Cluster.submit, [action]

    def hooked(self, given):
        future = submit(self, given)
        while pending:
            pending.pop()()
        return future

    monkeypatch.setattr(executors.Cluster, "submit", hooked)


def test_a_cluster_reaches_the_optimum_and_gets_the_problem_once(client, done, monkeypatch):
    sent, reduce = [], task.WorkerPool.__reduce__
    monkeypatch.setattr(task.WorkerPool, "__reduce__", lambda pool: sent.append(pool) or reduce(pool))
    client.wait_for_workers(2)
    assert_proved(ggp.solve(spread(), client=client, callback=assert_sound))
    assert sum(done) > 0 and len(sent) == 1


def test_tasks_are_offered_to_every_worker_and_bound_to_none(client, monkeypatch):
    offered, submit = [], client.submit

    def recorded(function, *arguments, **placement):
        if function is task.work:
            offered.append((placement["workers"], placement["allow_other_workers"]))
        return submit(function, *arguments, **placement)

    client.wait_for_workers(2)
    monkeypatch.setattr(client, "submit", recorded)
    assert_proved(ggp.solve(spread(5), client=client), 5)
    assert set(offered[:2]) == {(address, True) for address in client.nthreads()}


def test_a_deep_expression_and_a_local_back_end_do_not_have_to_travel(client, done):
    problem, local = spread(5), type("Local", (), {"__reduce__": None, "prepare": print})()
    deep = problem.objective
    for _ in range(5000):
        deep = -deep
    problem = ggp.Problem(maximize=deep, subject_to=problem.constraints)
    assert_proved(ggp.solve(problem, client=client, convex_solver=local), 5)
    assert sum(done) > 0


def test_a_limit_saves_the_nodes_in_flight(client, done, path):
    stopped = ggp.solve(spread(), client=client, checkpoint=path, callback=lambda _: bool(done))
    assert stopped.status == "interrupted"
    assert_proved(ggp.solve(spread(), checkpoint=path))
    assert ggp.solve(spread(ENDLESS), client=client, node_limit=30).nodes == 30


@pytest.mark.parametrize("victims", [1, 2])
def test_killed_workers_cost_only_time(client, done, monkeypatch, victims):
    client.wait_for_workers(2)
    pids, outcome = list(client.run(os.getpid).values())[:victims], executors.Cluster.outcome

    def kill_in_mid_search(self, future):
        while pids and len(done) >= 2:
            os.kill(pids.pop(), signal.SIGKILL)
        return outcome(self, future)

    monkeypatch.setattr(executors.Cluster, "outcome", kill_in_mid_search)
    assert_proved(ggp.solve(spread(), client=client, callback=assert_sound))
    assert not pids


def test_tasks_that_dask_gives_up_on_are_searched_here(client, monkeypatch):
    def lost(*_):
        future = Future()
        future.set_exception(distributed.KilledWorker("task", None, 3))
        return future

    client.wait_for_workers(1)
    monkeypatch.setattr(executors.Cluster, "submit", lost)
    with pytest.warns(RuntimeWarning, match="keep dying"):
        assert_proved(ggp.solve(spread(5), client=client, callback=lambda now: assert_sound(now, 5)), 5)


def test_the_search_outlives_its_client(client, monkeypatch):
    client.wait_for_workers(1)
    with distributed.Client(client.scheduler.address, set_as_default=False) as own:
        on_first_task(monkeypatch, own.close)
        with pytest.warns(RuntimeWarning, match="without the Dask cluster"):
            assert_proved(ggp.solve(spread(5), client=own), 5)
    with pytest.raises(ggp.OptionError, match="must be open"):
        ggp.solve(spread(5), client=own)


@pytest.fixture
def impatient(eager, monkeypatch):
    for name in ("GREETING", "SILENCE"):
        monkeypatch.setattr(executors, name, 0.05)


@pytest.fixture
def stall(client, impatient):
    """Call it to block the event loop of the scheduler and the client, which has to last the test out."""
    began, release, ended = threading.Event(), threading.Event(), threading.Event()

    def block():
        began.set()
        release.wait(60)
        ended.set()

    client.wait_for_workers(2)
    yield lambda: began.is_set() or client.loop.add_callback(block) or began.wait()
    lasted = began.is_set() and not ended.is_set()
    release.set()
    assert lasted


@pytest.mark.parametrize("moment", ["start", "first task", "first result"])
def test_the_search_goes_on_alone_while_the_scheduler_is_silent(client, stall, done, monkeypatch, moment):
    def watch(now):
        assert_sound(now)
        if done:
            stall()

    if moment == "start":
        stall()
    else:
        monkeypatch.setattr(executors, "GREETING", 60.0)
        on_first_task(monkeypatch, stall if moment == "first task" else lambda: None)
    assert_proved(ggp.solve(spread(), client=client, callback=watch))


@pytest.mark.parametrize("ending", ["time_limit", "interrupted"])
def test_limits_hold_while_the_scheduler_is_silent(client, stall, monkeypatch, ending):
    def at_first_task():
        stall()
        if ending == "interrupted":
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(executors, "GREETING", 60.0)
    on_first_task(monkeypatch, at_first_task)
    result = ggp.solve(spread(ENDLESS), client=client, time_limit=1 if ending == "time_limit" else None)
    assert result.status == ending and result.objective is not None
    assert result.bound >= 1 / 9  # a grid of sixteen points is that far apart


def test_a_scheduler_that_answers_again_is_used_again(client, impatient, done):
    release = threading.Event()

    def watch(now):
        if now.nodes > 20:
            release.set()
        return bool(done)

    client.wait_for_workers(2)
    client.loop.add_callback(release.wait, 60)
    result = ggp.solve(spread(ENDLESS), client=client, callback=watch, time_limit=60)
    assert result.status == "interrupted" and result.nodes > 20


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="the workers are frozen by a signal")
@pytest.mark.parametrize("victims", [1, 2])
def test_nodes_are_taken_back_from_a_silent_worker(client, monkeypatch, victims):
    client.wait_for_workers(2)
    pids = list(client.run(os.getpid).values())[:victims]
    monkeypatch.setattr(executors, "PATIENCE", 0.2)
    try:
        for pid in pids:
            os.kill(pid, signal.SIGSTOP)
        result = ggp.solve(spread(5), client=client, callback=lambda now: assert_sound(now, 5), time_limit=60)
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGCONT)
    assert_proved(result, 5)


def test_a_cluster_without_workers_does_not_hold_the_search_up():
    with (
        distributed.LocalCluster(n_workers=0, **LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as empty,
    ):
        assert_proved(ggp.solve(spread(5), client=empty), 5)


def test_a_worker_with_another_release_is_refused(client, monkeypatch):
    client.wait_for_workers(1)
    monkeypatch.setattr(task, "__version__", "0.0.0")
    with pytest.raises(RuntimeError, match=r"the client has 0\.0\.0"):
        ggp.solve(spread(), client=client)


def test_threads_and_a_client_are_not_combined(client):
    with pytest.raises(ggp.OptionError, match="not both"):
        ggp.solve(spread(5), client=client, threads=2)
