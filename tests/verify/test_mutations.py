"""Whatever is done to a certificate or to its problem, a false bound does not pass."""

import copy
import gzip
import random
from pathlib import Path

import pytest

import ggp
import ggp.testing
from certificates import MODELS, camel, read, restamped, tanks, vessel, write
from ggp._form import form
from ggp._verify import file


@pytest.fixture(scope="module", params=MODELS)
def proof(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("proof") / "proof.gz"
    result = ggp.solve(request.param(), certificate=path)
    assert ggp.verify(request.param(), path).status == "optimal"
    return request.param, result, path


def places(steps, kind):
    return [k for k, step in enumerate(steps) if step[0] == kind]


def change_a_multiplier(steps, rng):
    _, cuts, sums, _, _ = steps[rng.choice(places(steps, "by_multipliers"))]
    rng.choice(cuts + sums)[-1] *= rng.choice([-1e6, -1, 0, 0.5, 1.001, 2, 1e9])


def change_a_cut(steps, rng):
    cut = rng.choice([cut for k in places(steps, "by_multipliers") for cut in steps[k][1]])
    cut[rng.randint(1, 3)] *= rng.choice([-1, 1e3, 0.9, 0])


def drop_a_leaf(steps, rng):
    del steps[rng.choice(places(steps, "leaf"))]


def drop_a_subtree(steps, rng):
    """What is left is a well-formed tree, of the split's upper part."""
    first = last = rng.choice(places(steps, "split") or [0])
    waiting = 1
    while waiting:
        last += 1
        waiting += {"split": 1, "leaf": -1}.get(steps[last][0], 0)
    del steps[first : last + 1]


def move_a_split(steps, rng):
    for k in rng.sample(places(steps, "split"), min(1, len(places(steps, "split")))):
        steps[k][2] += rng.choice([-1e3, -1, -0.5, 1e-3, 0.5, 1, 1e3])


def change_any_entry(steps, rng):
    holder = steps
    while isinstance(item := holder[k := rng.randrange(len(holder))], list) and item:
        holder = item
    number = item if isinstance(item, int | float) else 1
    holder[k] = rng.choice([number + 1, number - 1, -number, 0, 1e300, "1/3", "log", None, [], {}, True])


def change_the_lifting(steps, rng):
    kinds = "sum", "link", "row", "logs", "identity", "factors"
    change_any_entry([step for step in steps if step[0] in kinds], rng)


def repeat_a_step_elsewhere(steps, rng):
    steps.insert(rng.randrange(len(steps)), copy.deepcopy(rng.choice(steps)))


MUTATIONS = [
    change_a_multiplier,
    change_a_cut,
    drop_a_leaf,
    drop_a_subtree,
    move_a_split,
    change_any_entry,
    change_the_lifting,
    repeat_a_step_elsewhere,
]


@pytest.mark.parametrize("mutate", MUTATIONS)
def test_no_mutation_proves_a_bound_that_a_point_beats(proof, mutate, tmp_path):
    build, result, path = proof
    (header, steps), problem = read(path), build()
    header["bound"] = result.objective + 1e-7
    for seed in range(6):
        mutate(changed := copy.deepcopy(steps), random.Random(seed))
        with pytest.raises(ggp.CertificateError):
            ggp.verify(problem, write(tmp_path / "forged.gz", header, changed))


def test_a_dropped_leaf_or_subtree_fails_even_with_a_true_bound(proof, tmp_path):
    build, _, path = proof
    for seed in range(6):
        header, steps = read(path)
        drop_a_leaf(steps, random.Random(seed))
        with pytest.raises(ggp.CertificateError, match=r"leaf|leaves"):
            ggp.verify(build(), write(tmp_path / "forged.gz", header, steps))


def test_a_flipped_bit_changes_nothing_that_is_reported(proof, tmp_path):
    """Only the few bits of gzip's own header that mean nothing may pass."""
    build, _, path = proof
    problem, rng, passed = build(), random.Random(0), 0
    proved = ggp.verify(problem, path)
    for _ in range(60):
        data = bytearray(path.read_bytes())
        data[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
        (tmp_path / "flipped.gz").write_bytes(data)
        try:
            assert ggp.verify(problem, tmp_path / "flipped.gz") == proved
            passed += 1
        except ggp.CertificateError:
            pass
    assert passed <= 3


def test_one_changed_coefficient_fails_with_or_without_the_digest(proof, tmp_path):
    build, result, path = proof
    other, (header, steps) = build(1.01), read(path)
    assert ggp.solve(other).objective < result.bound
    with pytest.raises(ggp.CertificateError, match="different problem"):
        ggp.verify(other, path)
    with pytest.raises(ggp.CertificateError, match=r"line \d+: column \d+ is not"):
        ggp.verify(other, write(tmp_path / "forged.gz", restamped(header, other), steps))


def test_another_problem_fails(proof, tmp_path):
    build, _, path = proof
    header, steps = read(path)
    for other in (model() for model in MODELS if model is not build):
        forged = restamped(header, other) | {"bound": ggp.solve(other).objective + 1e-6}
        with pytest.raises(ggp.CertificateError):
            ggp.verify(other, write(tmp_path / "forged.gz", forged, steps))


def test_an_unsound_cut_in_the_solver_is_caught(monkeypatch, path):
    """Both searches take the tangents of x ** 2.2 for those of x ** 2, which cuts the optimum off."""
    x = ggp.Variable("x", 0, 3)
    problem, key = ggp.Problem(minimize=x**2 - 3 * x * abs(x - 0.5) ** 0.1 + 2.3), form._key
    true = ggp.solve(problem).objective
    monkeypatch.setattr(form, "_key", lambda op, a, b, p: key(op, a, b, 2.2 if p == 2 else p))
    result = ggp.solve(problem, certificate=path)
    assert result.status == "optimal" and result.bound > true
    with pytest.raises(ggp.CertificateError, match="do not show"):
        ggp.verify(problem, path)


def forged(path, problem, bound, steps, **header):
    start = {"format": "ggp certificate", "version": 1, "bound": bound}
    limits = dict.fromkeys(["rel_gap", "abs_gap", "feasibility_tolerance"], 1e-7)
    return write(path, restamped(start | limits, problem) | header, steps)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([["link", "log", 1, 0, 0, 0]], "not known to be nonnegative"),
        ([["link", "power", 1, 0, 0, 0.5]], "not known to be nonnegative"),
        ([["link", "power", 1, 0, 0, -2]], "not known to differ from zero"),
        ([["split", 0, 0], ["link", "abs", 1, 0, 0, 0]], "before the first split"),
        ([["link", "power", 0, 0, 0, 2]], "not the result of this link"),
        ([["link", "power", 1, 0, 0, 2], ["row", 0, 1]], "is not row 0"),
        ([["identity", 0, None]], "not identically zero"),
        ([["sum", [], 0], ["identity", 0, 1]], "not known to differ from zero"),
        ([["factors", 0, 0, -1, 0, -1]], "not the product of these factors"),
        ([["link", "power", 1, 0, 0, 2], ["factors", 1, 0, -1, 0, -1]], "not the product of these factors"),
        ([["logs", 0, 0, 0]], "not a difference of positive sums"),
        ([["link", "abs", 1, 0, 0, 0], ["by_multipliers", [[0, 1, 0, 0, -1]], [], [], []]], "negative"),
        ([["row", 0, 0], ["split", 0, -0.5], ["leaf"], ["leaf"]], "leaf 1"),
        ([["row", 0, -1]], "out of range"),
        ([["sum", [], 3], ["link", "power", 2, 1, 1, 10**15]], "bits"),
        ([], "do not cover"),
    ],
)
def test_a_step_without_its_premise_is_named(path, steps, message):
    problem = ggp.Problem(minimize=ggp.Variable("x", -1, 1))
    with pytest.raises(ggp.CertificateError, match=message):
        ggp.verify(problem, forged(path, problem, 0.5, steps))


@pytest.mark.parametrize("integer", [True, False])
def test_only_an_integer_loses_what_lies_between_the_parts_of_a_split(path, integer):
    x = ggp.Variable("x", 0, 1, integer=integer)
    problem, leaf = ggp.Problem(minimize=abs(x - 0.5)), [["by_sum", 1, 1, [1]], ["by_sum", 1, -1, [1]]]
    leaf += [["by_link", 0, 0], ["leaf"]]
    steps = [
        ["sum", [[0, 1]], -0.5],
        ["link", "abs", 2, 1, 1, 0],
        ["row", 0, 2],
        ["split", 0, 0],
        *leaf,
        *leaf,
    ]
    if integer:
        assert ggp.verify(problem, forged(path, problem, 0.4, steps)).bound == 0.4
    else:
        with pytest.raises(ggp.CertificateError, match="leaf 2"):
            ggp.verify(problem, forged(path, problem, 0.4, steps))


def test_the_point_is_checked_and_the_file_cannot_loosen_a_tolerance(path):
    x, n = ggp.Variable("x", 0, 9), ggp.Variable("n", 0, 1, integer=True)
    problem = ggp.Problem(minimize=1 / x + n, subject_to=[(x <= 2 + 1e9 * n).named("switch")])
    loose = {"rel_gap": 1.0, "abs_gap": 1e9, "feasibility_tolerance": 0.1}
    for point, message in [
        ([2.01, 0.0], r"misses constraint 'switch' by 0\.01"),
        ([2.0, 1e-9], "not allowed for variable 'n'"),
        ([9.5, 1.0], "not allowed for variable 'x'"),
        ([0.0, 0.0], "outside the domain"),
        ([2.0], "header is malformed"),
    ]:
        with pytest.raises(ggp.CertificateError, match=message):
            ggp.verify(problem, forged(path, problem, "-inf", [], point=point, **loose))
    proved = ggp.verify(problem, forged(path, problem, "-inf", [], point=[2 + 1e-8, 0.0], **loose))
    assert proved.status == "unproven" and proved.violation == pytest.approx(1e-8)


def test_a_wide_gap_is_optimal_only_if_the_caller_allows_it(path):
    assert ggp.solve(camel(), rel_gap=0.1, certificate=path).status == "optimal"
    assert ggp.verify(camel(), path).status == "unproven"
    assert ggp.verify(camel(), path, rel_gap=0.1).status == "optimal"


def test_damaged_foreign_and_oversized_files_are_refused(path, monkeypatch):
    ggp.solve(problem := vessel(), certificate=path)
    data, (header, steps) = path.read_bytes(), read(path)
    with pytest.raises(ggp.CertificateError, match="size_limit"):
        ggp.verify(problem, path, size_limit=100)
    with pytest.raises(ggp.CertificateError, match="not version 1"):
        ggp.verify(problem, write(path, header | {"version": 2}, steps))
    with pytest.raises(ggp.CertificateError, match="ended already"):
        ggp.verify(problem, write(path, header, [*steps, ["leaf"]]))
    monkeypatch.setattr(file, "LONGEST_LINE", 10**5)
    first = gzip.decompress(data).splitlines(keepends=True)[0]
    for contents, message in [
        (b"", "unfinished"),
        (b"\x80\x04K\x01.", "not a certificate"),
        (data[:-20], "damaged"),
        (gzip.compress(b"[]\n"), "not a certificate"),
        (gzip.compress(b"[" * 10**4 + b"\n"), "not JSON"),
        (gzip.compress(b" " * 10**6), "longer than"),
        (gzip.compress(first + b"\n" * 10**7), "unpacks to more"),
    ]:
        path.write_bytes(contents)
        with pytest.raises(ggp.CertificateError, match=message):
            ggp.verify(problem, path)
    for absent in (path.parent, path.with_name("absent")):
        with pytest.raises(ggp.CertificateError, match="no such file"):
            ggp.verify(problem, absent)


@pytest.mark.parametrize("build", [vessel, tanks])
def test_certificates_of_format_1_stay_valid(build):
    ggp.testing.assert_certified(build(), Path(__file__).with_name(f"{build.__name__}.format1.gz"))
