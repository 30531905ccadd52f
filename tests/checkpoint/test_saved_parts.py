"""The trees of independent parts last from round to round, and from run to run."""

import hashlib
import io
import itertools
import json
import math
import shutil
from pathlib import Path

import pytest

import ggp
from ggp._checkpoint import file_format
from ggp._search import tree_search
from ggp._strengtheners import parts
from ggp._worker import Worker
from long_searches import SPREAD, spreads

# Written from spreads(5, 6, 5) with the first part proved, the second begun and the third not.
# Never regenerate it.
FORMAT_2 = Path(__file__).with_name("format2.ggp")
BEST = 2 * SPREAD[5] + SPREAD[6]


@pytest.fixture(autouse=True)
def at_once(monkeypatch):
    monkeypatch.setattr(tree_search, "HARD", -1.0)


@pytest.fixture
def roots(monkeypatch):
    """The number of variables of each tree that is started from its root."""
    sizes, open_root = [], Worker.open_root

    def counted(worker):
        sizes.append(worker.formulation.form.variables)
        open_root(worker)

    monkeypatch.setattr(Worker, "open_root", counted)
    return sizes


def sound(now):
    assert now.bound >= BEST


def assert_proved(result):
    assert result.status == "optimal"
    assert BEST * (1 - 1e-4) <= result.objective <= BEST + 1e-5 and result.bound >= BEST


def sections(path):
    return [file_format.decoded(s) if s else None for s in file_format.read(path).header.parts.sections]


def test_a_part_keeps_its_tree_from_round_to_round(roots, monkeypatch):
    monkeypatch.setattr(parts, "FIRST_NODES", 1)
    assert_proved(ggp.solve(spreads(5, 6, 5), callback=sound))
    assert roots.count(13) == 1


def test_short_runs_add_up_to_a_proof_and_start_no_tree_twice(roots, path, monkeypatch):
    for runs in itertools.count(1):
        result = ggp.solve(spreads(5, 6, 5), checkpoint=path, node_limit=60, callback=sound)
        monkeypatch.setattr(tree_search, "HARD", math.inf)  # only the file leads to the parts now
        if result.status != "node_limit" or runs > 100:
            break
    assert_proved(result)
    assert runs > 2 and sorted(roots) == [11, 11, 13, 35]


def test_a_periodic_save_holds_the_part_that_is_being_solved(path, tmp_path, monkeypatch, roots):
    monkeypatch.setattr(tree_search, "SLICE", 1e6)
    left = tmp_path / "left by a kill"

    def copy(_):
        if not left.exists() and (saved := sections(path)) and saved[1] and len(saved[1].table) > 5:
            shutil.copy(path, left)
        return left.exists()

    ggp.solve(spreads(5, 6, 5), checkpoint=path, checkpoint_interval=0, callback=copy)
    roots.clear()
    assert_proved(ggp.solve(spreads(5, 6, 5), checkpoint=left, callback=sound, threads=2))
    assert roots == [11]


def test_a_narrower_gap_does_not_trust_what_the_parts_dropped(path):
    assert ggp.solve(spreads(5, 6, 5), checkpoint=path, rel_gap=0.3).status == "optimal"
    assert any(sections(path))
    assert_proved(ggp.solve(spreads(5, 6, 5), checkpoint=path, callback=sound))


def test_the_file_has_the_first_format_unless_it_holds_parts(path, tmp_path):
    ggp.solve(spreads(5), checkpoint=path, node_limit=3)
    assert path.read_bytes().startswith(b"ggp checkpoint 1\n")
    ggp.solve(spreads(5, 5), checkpoint=tmp_path / "two", node_limit=3)
    assert (tmp_path / "two").read_bytes().startswith(b"ggp checkpoint 2\n")


def test_the_second_format_still_opens(path, roots):
    shutil.copy(FORMAT_2, path)
    log = io.StringIO()
    assert_proved(ggp.solve(spreads(5, 6, 5), checkpoint=path, verbose=log, callback=sound))
    assert "Resuming" in log.getvalue() and roots == [11]


def sealed(body):
    return body + hashlib.sha256(body).digest()


def rewritten(change=lambda pieces: pieces, **fields):
    """The stored file with other sections or fields, and a checksum that fits."""
    first, line, rest = FORMAT_2.read_bytes()[:-32].split(b"\n", 2)
    given, stream = json.loads(line), io.BytesIO(rest)
    pieces = change([stream.read(size) for size in given["parts"]])
    line = json.dumps(given | {"parts": list(map(len, pieces))} | fields).encode()
    return sealed(b"\n".join([first, line, b"".join(pieces) + stream.read()]))


@pytest.mark.parametrize("change", [lambda p: [p[1], p[0], p[2]], lambda p: p[:2]])
def test_sections_of_other_parts_are_ignored(path, change):
    path.write_bytes(rewritten(change))
    assert_proved(ggp.solve(spreads(5, 6, 5), checkpoint=path, callback=sound))


def test_damaged_sections_are_refused_and_left_alone(path):
    spoilers = [
        lambda s: s[:-1],
        lambda s: s[:20],
        lambda s: s[:-40] + bytes([s[-40] ^ 1]) + s[-39:],
        lambda s: sealed(s[:-40]),
        lambda s: sealed(s[:-40] + b"\xff" * 8),
        lambda s: sealed(s[:-32].replace(b'"cutoff"', b'"other"')),
        lambda _: FORMAT_2.read_bytes(),
    ]
    files = [rewritten(lambda p, spoil=spoil: [p[0], spoil(p[1]), p[2]]) for spoil in spoilers]
    files += [rewritten(parts=sizes) for sizes in (None, [], [-1], [10**30], [5, 5], ["inf"], [math.inf])]
    files += [rewritten(part_gap=gap) for gap in (-1, "nan", None)]
    for data in files:
        path.write_bytes(data)
        with pytest.raises(ggp.OptionError, match="is damaged"):
            ggp.solve(spreads(5, 6, 5), checkpoint=path)
        assert path.read_bytes() == data
