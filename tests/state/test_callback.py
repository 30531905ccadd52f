import threading

import pytest

import ggp
from long_searches import ENDLESS, assert_proved, placed, spread


@pytest.mark.parametrize("threads", [1, 2])
def test_the_callback_sees_each_better_point_on_the_calling_thread(eager, threads):
    problem, seen, callers = spread(5), [], set()

    def watch(now):
        seen.append(now)
        callers.add(threading.current_thread())
        return 17  # as file.write would

    start = placed(problem, [(0.1 * i, 0) for i in range(5)])
    result = ggp.solve(problem, start=start, threads=threads, callback=watch)
    assert_proved(result, 5)
    better = [now.objective for now in seen if now.improved]
    assert better[0] == pytest.approx(0.01, rel=1e-5) and better == sorted(set(better))
    assert better[-1] == pytest.approx(result.objective, rel=1e-6)
    assert all(now.objective in better for now in seen)
    assert all(now[problem.objective] == now["least"] == now.objective for now in seen)
    assert [now.nodes for now in seen] == sorted(now.nodes for now in seen)
    assert any(now.open_nodes for now in seen) and seen[-1].gap <= 1e-4
    assert callers == {threading.current_thread()}
    with pytest.raises(KeyError, match="no variables of the problem are named 'z'"):
        seen[0]["z"]


@pytest.mark.parametrize("threads", [1, 2])
def test_the_callback_stops_the_search(eager, threads):
    result = ggp.solve(spread(ENDLESS), threads=threads, callback=lambda now: now.nodes > 10)
    assert result.status == "interrupted" and result.reason.startswith("The callback asked to stop.")


def test_an_error_in_the_callback_is_raised_after_saving(eager, path):
    def fail(now):
        if now.open_nodes > 1:
            raise LookupError(now.bound)

    with pytest.raises(LookupError) as raised:
        ggp.solve(spread(), checkpoint=path, callback=fail)
    assert ggp.solve(spread(), checkpoint=path, time_limit=0).bound == raised.value.args[0]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("callback", "print"),
        ("client", "a scheduler's address"),
        ("checkpoint", True),
        ("checkpoint", ""),
        ("checkpoint_interval", -1),
        ("memory_limit", 0),
        ("memory_limit", "plenty"),
        ("memory_limit", float("nan")),
    ],
)
def test_bad_options_are_named(name, value):
    with pytest.raises(ggp.OptionError, match=name):
        ggp.solve(spread(5), **{name: value})
