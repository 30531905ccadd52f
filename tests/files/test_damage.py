"""A file that cannot be read as it stands is refused, with the place and the cause."""

import gzip
import random

import pytest

import ggp
from ggp._files import contents, header, trees
from nl_files import SAMPLE, binary, model

RECORDS = "o3 o5 o13 o22 o35 o54 o64 n0 n1e308 v4 r b 5"


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "model.nl").write_bytes(data if isinstance(data, bytes) else data.encode())
        return ggp.read(tmp_path / "model.nl")

    return read


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("g3 1 1 0", "param x;", "line 1: this is not a .nl file"),
        (" 4 2 1 1 1", " 4000000000 2 1 1 1", "line 2: the header promises 4,000,000,003 variables"),
        (" 4 2 1 1 1", " -4 2 1 1 1", "line 2: expected 3 counts"),
        (" 4 2 1 1 1", " 4 2 1 1 1 1", "without segment L0"),
        (" 4 2 1 1 1", " 4 3 1 1 1", "line 36: expected a kind of bound"),
        (" 2 2 2", " 9 2 2", "line 5: these counts of nonlinear variables"),
        (" 0 1 0 0 0", " 0 3 0 0 0", "counts of integer and nonlinear variables do not agree"),
        (" 6 3", " 7 3", "without 1 of the 7 entries of its J segments"),
        (" 6 3", " 99999 3", "line 8: the header promises 100,002 linear terms"),
        ("o5", "o99", "line 15: unknown operator o99"),
        ("o5", "o4", r"line 15: operator o4 \(mod\) is not supported: state it with floor"),
        ("o5", "o54\n-1", "line 16: an operator cannot have -1 operands"),
        ("n2", "nnan", "line 17: expected a finite number"),
        ("n2", "n2,5", "line 17: expected a number after 'n', found 'n2,5'"),
        ("n2", "n2_0", "line 17: expected a number"),
        ("n2", "o43\nn0", r"line 18: log\[0.0\] has no finite real value"),
        ("v1\nn2", "v4\nn2", "line 16: v4 is not a variable, nor has it been defined"),
        ("v1\nn2", "v-1\nn2", "line 16: v-1 is not a variable"),
        ("C1", "C0", "line 20: segment C0 appears twice"),
        ("C1\nn0\n", "", "without segment C1"),
        ("J1 3", "J2 3", "line 49: there is no row 2"),
        ("3 3.0", "4 3.0", "line 56: there is no variable 4"),
        ("4 2.5", "4 inf", "line 35: expected a finite number"),
        ("S0 1 priority", "F0 0 1 steam\nS0 1 priority", "line 11: the imported function 'steam'"),
        ("k3", "\x1b[2J", r"line 41: .* starts '\\x1b'"),
    ],
)
def test_the_line_and_the_cause_are_named(read, old, new, message):
    with pytest.raises(ggp.ModelError, match=f"model.nl.*{message}"):
        read(SAMPLE.replace(old, new, 1))


@pytest.mark.parametrize("whole", [SAMPLE.encode(), binary(SAMPLE), gzip.compress(SAMPLE.encode())], ids=len)
def test_no_part_of_a_file_passes_for_the_whole(read, whole):
    for size in range(len(whole)):
        with pytest.raises(ggp.ModelError, match=r"model\.nl(, line \d+|, byte \d+|: the gzip)"):
            read(whole[:size])


@pytest.mark.parametrize("whole", [SAMPLE.encode(), binary(SAMPLE)], ids=["text", "binary"])
def test_fuzzed_files_are_read_or_refused(read, whole):
    rng, outcomes = random.Random(0), set()
    scraps = [f"{word}\n".encode() for word in RECORDS.split()] + [
        b"-",
        b"9" * 10,
        b"#",
        b"\xff" * 4,
        b"e999",
    ]
    for _ in range(400):
        data = bytearray(whole)
        for _ in range(rng.randint(1, 3)):
            at, other = rng.randrange(len(data)), rng.randrange(len(data))
            patch = rng.choice([rng.choice(scraps), rng.randbytes(1), data[other : other + 9], b""])
            data[at : at + rng.choice([0, 1, len(patch)])] = patch
        try:
            outcomes.add(type(read(bytes(data))))
        except ggp.ModelError as error:
            assert str(error).isprintable() and len(str(error)) < 1000
            outcomes.add(ggp.ModelError)
    assert outcomes == {ggp.Problem, ggp.ModelError}


def test_nesting_has_a_limit(read):
    assert read(model("o41 " * trees.MOST_DEPTH + "v0", ["0 0 1"])).objective.function == "sin"
    with pytest.raises(ggp.ModelError, match="line 10012: operators are nested beyond the limit of 10,000"):
        read(model("o41 " * (trees.MOST_DEPTH + 1) + "v0"))


def test_so_has_the_work_that_nested_conditions_take(read, monkeypatch):
    monkeypatch.setattr(trees, "REVISITS", 0)
    with pytest.raises(ggp.ModelError, match=r"line \d+: conditions and roundings are nested"):
        read(model("o35 o23 v0 v1 v0 " * 200 + "v1"))


def test_size_has_limits(read, monkeypatch):
    monkeypatch.setattr(contents, "MOST_BYTES", 10_000)
    with pytest.raises(ggp.ModelError, match="more than the limit of 10,000 bytes"):
        read(gzip.compress(SAMPLE.encode() + b"\n" * 10_000))
    monkeypatch.setattr(header, "MOST_ITEMS", 6)
    with pytest.raises(ggp.ModelError, match="line 2: the model has more than the limit of 6 variables"):
        read(SAMPLE)


@pytest.mark.parametrize(
    ("tree", "bounds", "refused"),
    [
        ("o5 v0 v1", ["0 -2 2", "0 1 3"], True),  # (-2) ** 3
        ("o5 v1 v0", ["0 1 3", "0 -1 2"], True),
        ("o5 v0 v1", ["0 0 2", "0 1 3"], False),
        ("o5 o0 v1 n1 v0", ["0 1 3", "0 0 2"], False),
    ],
)
def test_a_variable_exponent_may_not_lose_points(read, tree, bounds, refused):
    if refused:
        with pytest.raises(ggp.ModelError, match="line 14: a variable exponent needs a positive base"):
            read(model(tree, bounds, integers=1))
    else:
        assert read(model(tree, bounds, integers=1)).variables[1].integer
