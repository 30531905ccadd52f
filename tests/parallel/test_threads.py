import io
import threading
from concurrent.futures import Future, ThreadPoolExecutor

import pytest

import ggp
from ggp._parallel import executors, task
from ggp._search.tree_search import TreeSearch
from ggp._subsolvers.clarabel import Clarabel
from long_searches import ENDLESS, assert_proved, assert_sound, ring, spread


def helpers():
    return [thread for thread in threading.enumerate() if thread.name.startswith("ggp")]


def trace(result):
    return result.status, result.nodes, result.bound, list(result.values.values())


@pytest.mark.parametrize("threads", [2, 5])
def test_threads_reach_the_optimum_with_a_valid_bound_throughout(eager, threads):
    log = io.StringIO()
    assert_proved(ggp.solve(spread(), threads=threads, verbose=log, callback=assert_sound))
    assert f"on {threads} threads" in log.getvalue()
    assert not helpers()


def test_a_costly_root_does_not_inflate_the_work_that_point_finders_earn_a_share_of(eager, monkeypatch):
    spent, counted = [], []
    work, run = task.WorkerPool.work, TreeSearch.run

    def noted(pool, given):
        outcome = work(pool, given)
        spent.append(outcome.work)
        return outcome

    def watched(search):
        try:
            run(search)
        finally:
            counted.append(search.work - search.worker.tree.work())

    monkeypatch.setattr(task.WorkerPool, "work", noted)
    monkeypatch.setattr(TreeSearch, "run", watched)
    assert_proved(ggp.solve(spread(), threads=2))
    assert 0 < sum(counted) <= sum(spent) * (1 + 1e-9)


def test_threads_agree_with_one_thread_in_log_space(eager):
    alone, together = ggp.solve(ring()), ggp.solve(ring(), threads=3)
    assert alone.status == together.status == "optimal"
    assert together.bound <= alone.objective and alone.bound <= together.objective


def test_threads_prove_infeasibility(eager):
    problem = spread(5)
    rows = [*problem.constraints, problem.objective >= 0.51]
    assert ggp.solve(ggp.Problem(subject_to=rows), threads=2).status == "infeasible"


def test_a_node_given_up_by_a_helper_stays_in_the_bound(eager, monkeypatch):
    work = task.WorkerPool.work
    monkeypatch.setattr(
        task.WorkerPool, "work", lambda *given: work(*given)._replace(floor=-0.9, inexact=True)
    )
    result = ggp.solve(spread(5), threads=2)
    assert (result.status, result.rigorous) == ("unproven", False)
    assert result.bound > 0.5001


def test_there_is_no_proof_while_a_task_is_out(eager, monkeypatch):
    submit, hung = executors.Threads.submit, [Future()]
    monkeypatch.setattr(executors.Threads, "submit", lambda *given: hung.pop() if hung else submit(*given))
    result = ggp.solve(spread(5), threads=2, callback=lambda now: not hung and now.open_nodes <= 1)
    assert result.status == "interrupted" and result.gap > 1e-4


def test_a_small_solve_starts_no_thread(monkeypatch):
    monkeypatch.setattr(executors, "Threads", None)
    x = ggp.Variable("x", -2, 3)
    assert ggp.solve(ggp.Problem(minimize=x**4 - 3 * x**2 + x), threads=8).status == "optimal"


@pytest.mark.parametrize("limit", [7, 200])
def test_the_node_limit_is_shared(eager, limit):
    result = ggp.solve(spread(ENDLESS), threads=3, node_limit=limit)
    assert (result.status, result.nodes) == ("node_limit", limit)


def test_the_time_limit_stops_every_thread(eager):
    assert ggp.solve(spread(ENDLESS), threads=3, time_limit=0.3).status == "time_limit"
    assert not helpers()


def test_an_error_in_a_thread_reaches_the_caller_and_loses_no_node(eager, monkeypatch, path):
    with monkeypatch.context() as patch:
        patch.setattr(task.WorkerPool, "work", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            ggp.solve(spread(), threads=2, checkpoint=path)
    assert not helpers()
    assert_proved(ggp.solve(spread(), checkpoint=path))


def test_a_foreign_back_end_is_called_by_one_thread_at_a_time(eager):
    busy, callers = threading.Lock(), set()

    class Fragile:
        def __init__(self, prepared=None):
            self.prepared = prepared

        def prepare(self, program):
            return Fragile(Clarabel().prepare(program))

        def solve(self, *arguments):
            assert busy.acquire(blocking=False)
            try:
                callers.add(threading.current_thread())
                threading.Event().wait(0.001)
                return self.prepared.solve(*arguments)
            finally:
                busy.release()

    ggp.solve(ring(7), threads=3, relaxation="convex", convex_solver=Fragile(), node_limit=40)
    assert len(callers) > 1


def test_solves_in_two_threads_repeat_what_each_does_alone():
    problems = [spread(5), spread(6), ring()]
    alone = [trace(ggp.solve(problem)) for problem in problems]
    with ThreadPoolExecutor(2) as pool:
        assert list(map(trace, pool.map(ggp.solve, problems * 2))) == alone * 2


def test_two_threaded_solves_at_once(eager):
    with ThreadPoolExecutor(2) as pool:
        five, six = pool.map(lambda count: ggp.solve(spread(count), threads=2), (5, 6))
    assert_proved(five, 5)
    assert_proved(six, 6)


def test_a_checkpoint_and_a_callback_leave_one_thread_repeatable(path):
    watched = ggp.solve(spread(), checkpoint=path, checkpoint_interval=0, callback=assert_sound)
    assert trace(watched) == trace(ggp.solve(spread()))
