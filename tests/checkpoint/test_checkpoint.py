import errno
import io
import itertools
import math
import os
import random
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest

import ggp
from ggp._checkpoint import checkpoint, file_format
from ggp._checkpoint.fingerprint import problem_fingerprint
from long_searches import ENDLESS, SPREAD, assert_proved, assert_sound, placed, ring, spread

# Written by the first release from spread(5), with a poor point. Never regenerate it.
FORMAT_1 = Path(__file__).with_name("format1.ggp")


@pytest.fixture(params=["same form", "other form"])
def release(request, monkeypatch):
    """With "other form", each file looks as if a release with another presolve had written it."""
    if request.param == "other form":
        fresh = itertools.count()
        monkeypatch.setattr(checkpoint, "form_fingerprint", lambda _: str(next(fresh)))
    return request.param


def covered(path, points):
    header, table = file_format.read(path)
    count, width = header.variables, header.variables + len(header.extra)
    lower, upper = table[:, 2 : 2 + count], table[:, 2 + width : 2 + width + count]
    return all(
        ((lower <= point).all(axis=1) & (point <= upper).all(axis=1) & (table[:, 0] <= value)).any()
        for point, value in points
    )


def test_short_runs_add_up_to_a_proof(path):
    bounds = []
    for limit in (3 * 2**k for k in itertools.count()):
        result = ggp.solve(spread(), checkpoint=path, node_limit=limit, callback=assert_sound)
        bounds.append(result.bound)
        if result.status != "node_limit":
            break
    assert_proved(result)
    assert len(bounds) > 1 and bounds == sorted(bounds, reverse=True)
    assert os.listdir(path.parent) == [path.name]


def test_a_finished_search_resumes_at_its_answer(path):
    first, again = (ggp.solve(spread(5), checkpoint=str(path)) for _ in range(2))
    assert_proved(again, 5)
    assert (again.nodes, again.objective) == (0, first.objective)


@pytest.mark.parametrize("threads", [1, 3])
def test_every_feasible_point_stays_in_a_saved_box(eager, blind, release, path, threads):
    rng, problem = random.Random(1), spread(5)
    layouts = [[(rng.random(), rng.random()) for _ in range(5)] for _ in range(200)]
    layouts.append([(0, 0), (0, 1), (0.5, 0.5), (1, 0), (1, 1)])
    values = [placed(problem, layout) for layout in layouts]
    points = [(np.array(list(v.values())), -v[problem.objective]) for v in values]
    looks = itertools.count()

    def look(_):  # at the periodic saves, which catch nodes in flight
        assert next(looks) % 7 or covered(path, points)

    for _ in range(3):
        options = {"checkpoint": path, "checkpoint_interval": 0, "threads": threads, "callback": look}
        assert_sound(ggp.solve(problem, node_limit=40, **options), 5)
        assert covered(path, points)


def test_boxes_of_the_log_form_are_saved_in_the_variables(blind, release, path):
    rng, problem, log = random.Random(2), ring(), io.StringIO()
    draws = [[math.exp(rng.uniform(-0.5, 2)) for _ in range(5)] for _ in range(300)]
    feasible = [x for x in draws if all(x[i] ** 3 + x[i - 1] ** 3 > 8 for i in range(5))]
    points = [(np.array(x), sum((1 + 0.1 * i) * v + 0.1 / v for i, v in enumerate(x))) for x in feasible]
    for _ in range(3):
        ggp.solve(problem, checkpoint=path, node_limit=15, verbose=log)
        assert covered(path, points)
    assert "log space" in log.getvalue() and len(points) > 50


def test_the_log_form_resumes_to_the_same_optimum(release, path):
    direct = ggp.solve(ring())
    ggp.solve(ring(), checkpoint=path, node_limit=2)
    resumed = ggp.solve(ring(), checkpoint=path)
    assert resumed.status == "optimal"
    assert resumed.bound <= direct.objective and direct.bound <= resumed.objective


def test_a_tighter_gap_does_not_trust_what_a_looser_one_dropped(release, path):
    assert ggp.solve(spread(5), checkpoint=path, rel_gap=0.3).status == "optimal"
    assert_proved(ggp.solve(spread(5), checkpoint=path, callback=lambda now: assert_sound(now, 5)), 5)


def test_boxes_that_keep_only_one_optimum_serve_only_their_own_form(release, path):
    log = io.StringIO()
    for _ in range(2):
        ggp.solve(spread(5), checkpoint=path, relaxation="convex", node_limit=3, verbose=log)
    assert ("afresh" in log.getvalue()) == (release == "other form")


def test_each_kind_of_ending_is_found_again(tmp_path):
    x, y, k = ggp.Variable("x"), ggp.Variable("y", 1, 2), ggp.Variable("k", 0, 9, integer=True)
    problems = [
        ggp.Problem(minimize=x * y),
        ggp.Problem(minimize=y, subject_to=[y * y >= 5]),
        ggp.Problem(maximize=k + y, subject_to=[2 * k + y <= 8.5]),
        ggp.Problem(minimize=3.0),
        ggp.Problem(minimize=x * ggp.sin(x) + y),
    ]
    for i, problem in enumerate(problems):
        first, again = (ggp.solve(problem, checkpoint=tmp_path / str(i)) for _ in range(2))
        assert (first.status, first.reason, first.rigorous) == (again.status, again.reason, again.rigorous)


def test_ctrl_c_saves(eager, path):
    def press(now):
        if now.open_nodes > 3:
            signal.raise_signal(signal.SIGINT)

    result = ggp.solve(spread(ENDLESS), checkpoint=path, callback=press)
    header, table = file_format.read(path)
    assert result.status == "interrupted"
    assert (header.bound, header.nodes) == (-result.bound, result.nodes) and len(table) > 1


def test_a_run_that_ends_before_it_reopens_the_nodes_leaves_them_in_the_file(path):
    first = ggp.solve(spread(), checkpoint=path, node_limit=5)
    before = path.read_bytes()
    assert ggp.solve(spread(), checkpoint=path, time_limit=0).bound == first.bound
    assert ggp.solve(spread(), checkpoint=path, memory_limit=1).status == "memory_limit"
    assert path.read_bytes() == before


def test_a_full_disk_warns_and_keeps_the_last_checkpoint(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    ggp.solve(spread(5), checkpoint=path, node_limit=2)
    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.warns(RuntimeWarning, match="No space left"):
        assert_proved(ggp.solve(spread(5), checkpoint=path), 5)
    assert path.read_bytes() == before and os.listdir(path.parent) == [path.name]


def test_the_first_format_still_opens(release, path):
    shutil.copy(FORMAT_1, path)
    opened = ggp.solve(spread(5), checkpoint=path, time_limit=0)
    assert opened.objective == pytest.approx(0.25, rel=1e-5)
    assert SPREAD[5] < opened.bound < 2
    log = io.StringIO()
    assert_proved(ggp.solve(spread(5), checkpoint=path, verbose=log), 5)
    assert "Resuming" in log.getvalue() and "afresh" not in log.getvalue()


@pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="open files are read from /proc")
def test_the_file_is_neither_open_nor_mapped_when_it_is_replaced(release, path, monkeypatch):
    def is_held():
        targets = [os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()]
        return str(path) in "".join([*targets, Path("/proc/self/maps").read_text()])

    held, replace = [], os.replace
    ggp.solve(spread(), checkpoint=path, node_limit=10)
    monkeypatch.setattr(os, "replace", lambda *names: (held.append(is_held()), replace(*names)))
    ggp.solve(spread(), checkpoint=path, node_limit=10, checkpoint_interval=0)
    with pytest.raises(ggp.OptionError) as refusal:
        ggp.solve(spread(5), checkpoint=path)
    assert held and not any(held) and not is_held(), refusal


def test_rows_are_not_taken_from_a_file_that_has_since_been_replaced(path):
    ggp.solve(spread(), checkpoint=path, node_limit=10)
    table = file_format.read(path).table
    ggp.solve(spread(), checkpoint=path, node_limit=10)
    with pytest.raises(ggp.OptionError, match="changed while it was read"):
        table[:1]


def refused(path, data, reason, problem=None):
    path.write_bytes(data)
    with pytest.raises(ggp.OptionError, match=reason):
        ggp.solve(problem or spread(5), checkpoint=path)
    assert path.read_bytes() == data and os.listdir(path.parent) == [path.name]


def test_unusable_files_are_refused_and_left_alone(path):
    good, rng = FORMAT_1.read_bytes(), random.Random(3)
    refused(path, good, "different problem", spread(6))
    refused(path, good.replace(b"checkpoint 1", b"checkpoint 3", 1), "newer ggp")
    refused(path, b"", "empty")
    refused(path, b"my thesis", "not a ggp checkpoint")
    for place in [3, 16, 17, 40, len(good) - 1, *rng.sample(range(20, len(good)), 20)]:
        refused(path, good[:place], "damaged")
        refused(path, good[:place] + bytes([good[place] ^ 4]) + good[place + 1 :], "damaged")


def test_unusable_paths_are_refused_at_once(tmp_path):
    with pytest.raises(ggp.OptionError, match="cannot be written"):
        ggp.solve(spread(ENDLESS), checkpoint=tmp_path / "missing" / "file")
    with pytest.raises(ggp.OptionError, match="not a regular file"):
        ggp.solve(spread(ENDLESS), checkpoint=tmp_path)


def test_the_fingerprint_sees_every_number_but_no_name():
    def fingerprint(name="x", top=2, whole=False, power=3, weight=2, side=1, sense="minimize", f=ggp.exp):
        x, y = ggp.Variable(name, 0, top, integer=whole), ggp.Variable("y")
        goal = {sense: weight * x**power + f(y)}
        return problem_fingerprint(ggp.Problem(**goal, subject_to=[x * y <= side]))

    changes = {"top": 3, "whole": True, "power": 2, "weight": 3, "side": 2, "sense": "maximize", "f": ggp.sin}
    assert fingerprint(name="other") == fingerprint()
    assert len({fingerprint(), *(fingerprint(**{k: v}) for k, v in changes.items())}) == len(changes) + 1
