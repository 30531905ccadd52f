"""A solve's certificate proves what its result claims, from every interface and at every ending."""

import json
import math
import runpy
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import cvxpy as cp
import pyomo.environ as pyo
import pytest

import cvxpy_signomial
import ggp
import pyomo_ggp
from certificates import MODELS, camel, read, vessel, write
from designs import design
from ggp import testing
from ggp._certify import search, tree
from ggp._command.main import main
from ggp._driver.schedule import ROOT_STRENGTHENERS, Moment, Scheduled
from nl_files import SAMPLE


def certified(problem, path, **options):
    result = ggp.solve(problem, certificate=path, **options)
    proved = ggp.verify(problem, path)
    assert result.rigorous and proved.bound == result.bound
    assert proved.objective == (None if result.objective is None else pytest.approx(result.objective))
    assert proved.status == (result.status if result.status in ("optimal", "infeasible") else "unproven")
    return result


@pytest.mark.parametrize(
    "name", ["mf_alkylation", "mf_colville", "mf_cstr", "mf_rm10", "yan_truss", "lwl_4_1"]
)
def test_published_optima(name, path):
    case = testing.paper(name)
    certified(case.core(), path)
    testing.assert_certified(case, path, objective=case.optimum, rel_gap=1e-3)


@pytest.mark.parametrize("seed", [*range(6), 10, 228, 265])
def test_designs_without_bounds_in_the_log_form(seed, path):
    result = certified(design(seed).problem, path, node_limit=300)
    assert result.status == "optimal" and result.bound <= design(seed).value
    assert any(step[0] == "logs" for step in read(path)[1])


def test_a_mission_with_sixty_variables_and_few_bounds(path):
    families = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/families.py"))
    fuel, rows = families["mission"](partial(ggp.Variable, positive=True), 4)
    assert certified(ggp.Problem(minimize=fuel, subject_to=rows), path).status == "optimal"
    assert {"logs", "split"} <= {step[0] for step in read(path)[1]}


def test_a_proof_that_the_checker_rejects_is_not_claimed(path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("ggp._certify.attempts._passes", lambda *_: False)
        result = ggp.solve(design(1).problem, certificate=path, node_limit=300)
    assert result.status == "unproven" and "did not pass the checker" in result.reason
    assert ggp.verify(design(1).problem, path).status == "unproven"


def test_the_time_limit_holds_while_the_steps_are_written(path, monkeypatch):
    def endless(_):
        while True:
            time.sleep(0.001)
            yield ["leaf"]

    monkeypatch.setattr("ggp._certify.search.ProofSearch.steps", endless)
    problem = ggp.Problem(maximize=x + y, subject_to=[x * y <= 2])
    result = ggp.solve(problem, certificate=path, time_limit=2)
    assert result.status == "time_limit" and result.bound == math.inf
    assert ggp.verify(problem, path).status == "unproven"
    assert [file.name for file in path.parent.iterdir()] == [path.name]


x, y, n = ggp.Variable("x", -2, 3), ggp.Variable("y", 0.5, 4), ggp.Variable("n", -3, 3, integer=True)
u, v = ggp.Variable("u"), ggp.Variable("v")


@pytest.mark.parametrize(
    ("goal", "rows", "optimum"),
    [
        ({"maximize": x * y}, [x + y <= 3], 2.25),
        ({"minimize": u + 2 * v}, [u + v >= 1, 0.1 * u - 0.3 * v <= 0], 1.25),
        ({"minimize": u**2 + u * v + v**2 - 3 * u}, [], -3),
        ({"minimize": (n - 0.4) ** 2 + (x - n * y) ** 2}, [], 0.16),
        ({"minimize": ggp.maximum(x, -x, y - 1) - ggp.minimum(x, y)}, [], 0),
        ({"minimize": ggp.sqrt(x * y) + ggp.sqrt(1 - x) + y}, [], 0.5 + 0.5**0.5),
        ({"minimize": y * ggp.log(y) + ggp.cos(2 * x)}, [], -1 + 0.5 * math.log(0.5)),
        ({"minimize": ggp.logsumexp([x, -x]) + ggp.softplus(y)}, [], math.log(2 + 2 * math.exp(0.5))),
        ({"minimize": 1 / x**2 + x / x}, [], 10 / 9),
        ({"minimize": y**x}, [], 1 / 16),
        ({}, [x * y == 1], 0),
        ({"minimize": 3}, [], 3),
        ({"minimize": x}, [x**2 + y**2 <= 1, x * y >= 0.51], None),
        ({"maximize": n}, [2 * n == 1], None),
        ({"minimize": ggp.log(x - 3)}, [], None),
        ({"minimize": 1 / (x - x)}, [], None),
    ],
)
def test_the_vocabulary(goal, rows, optimum, path):
    result = certified(ggp.Problem(**goal, subject_to=rows), path)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert optimum is None or result.objective == pytest.approx(optimum, rel=2e-4, abs=1e-6)


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
def test_a_long_product_is_proved_by_its_logarithm(sense, path):
    p, q = ggp.Variable("p", 0.1, 2), ggp.Variable("q", 0.1, 2)
    goal = 3 * p * (p + 2 * q + 1) * (3 * p + q + 0.5) / (p + q + 0.1) / (2 * q + 0.3) ** 2
    problem = ggp.Problem(**{sense: goal}, subject_to=[p * q + ggp.sin(p) <= 1.5])
    result = certified(problem, path)
    assert result.status == "optimal" and any(step[0] == "logs" for step in read(path)[1])
    assert result.objective == pytest.approx(ggp.solve(problem).objective, rel=1e-4)


@pytest.mark.parametrize(("work", "strengthened"), [(0, True), (1e12, False)])
def test_the_form_is_strengthened_only_after_a_trial_has_failed(work, strengthened, path, monkeypatch):
    monkeypatch.setattr("ggp._certify.attempts.TRIAL_WORK", work)
    a, b, c = (ggp.Variable(name, 0, 1) for name in "abc")
    for row in (a + b + c == 1, a + b + c <= 1):
        problem = ggp.Problem(maximize=a * b + b * c + a * c - 0.1 * a**2, subject_to=[row])
        assert certified(problem, path).status == "optimal"
        assert any(step[0] == "factors" for step in read(path)[1]) == strengthened


def test_a_limit_gives_the_bound_reached(path):
    problem = testing.paper("mf_heat_exchanger").core()
    results = [certified(problem, path, node_limit=limit) for limit in (1, 30)]
    assert [r.status for r in results] == ["node_limit"] * 2
    assert -math.inf < results[0].bound < results[1].bound < 7049.25
    assert certified(problem, path, time_limit=0).bound == -math.inf


def test_a_stop_during_the_proof_takes_back_the_verdict(path, monkeypatch):
    problem, advance, done = testing.paper("mf_heat_exchanger").core(), search.ProofSearch.advance, []
    monkeypatch.setattr(search.ProofSearch, "advance", lambda self: advance(self) or done.append(1))
    result = certified(problem, path, callback=lambda snapshot: len(done) >= 32)
    assert result.status == "interrupted" and "ended optimal" in result.reason and result.bound > 2100


def test_a_second_ctrl_c_during_the_proof_leaves_no_bound_that_the_file_lacks(path, monkeypatch):
    advance = search.ProofSearch.advance

    def struck(self):
        if self.nodes > 130:
            raise KeyboardInterrupt
        advance(self)

    monkeypatch.setattr(search.ProofSearch, "advance", struck)
    result = certified(testing.paper("mf_heat_exchanger").core(), path)
    assert result.status == "interrupted" and result.bound == -math.inf


def test_unboundedness_is_reported_but_not_certified(path):
    result = certified(ggp.Problem(minimize=u * y), path)
    assert result.status == "unbounded" and "certificate cannot" in result.reason


def test_a_technique_that_the_proof_does_not_know_is_not_trusted(path):
    problem, wrong = camel(), Scheduled(lambda context: context.state.raise_bound(-0.5), Moment.FIRST)
    ROOT_STRENGTHENERS.append(wrong)
    try:
        result = certified(problem, path, start=dict.fromkeys(problem.variables, 0.0), node_limit=200)
    finally:
        ROOT_STRENGTHENERS.remove(wrong)
    assert result.bound <= -1.03162


def test_only_needed_steps_are_kept(path):
    ggp.solve(problem := vessel(), certificate=path)
    header, steps = read(path)
    places, spare = [k for k, step in enumerate(steps) if step[0] == "by_multipliers"], 0
    for k in places:
        with suppress(ggp.CertificateError):
            spare += bool(ggp.verify(problem, write(path, header, steps[:k] + steps[k + 1 :])))
    assert spare < len(places) / 2


@pytest.mark.parametrize("build", MODELS)
def test_little_memory_threads_and_checkpoints(build, path, tmp_path, monkeypatch):
    monkeypatch.setattr(tree, "IN_MEMORY", 100)
    monkeypatch.setattr("ggp._certify.attempts.ROOM", 0)
    assert certified(build(), path, threads=2, checkpoint=tmp_path / "saved").status == "optimal"


def test_a_failure_while_writing_leaves_the_old_file(path, monkeypatch):
    ggp.solve(camel(), certificate=path)

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(tree.ProofTree, "_records", full)
    with pytest.raises(ggp.OptionError, match="No space left"):
        ggp.solve(vessel(), certificate=path)
    assert ggp.verify(camel(), path).status == "optimal" and list(path.parent.iterdir()) == [path]


def test_a_file_is_on_the_disk_before_it_replaces_another(path, monkeypatch):
    ggp.solve(camel(), certificate=path)
    old, seen = path.read_bytes(), []
    monkeypatch.setattr("os.fsync", lambda _: seen.append(path.read_bytes()))
    ggp.solve(vessel(), certificate=path)
    assert seen == [old] and ggp.verify(vessel(), path).status == "optimal"


def test_refusals_come_before_any_search(path):
    def solve(problem, **options):
        ggp.solve(problem, callback=lambda _: pytest.fail("a search has started"), **options)

    with pytest.raises(ggp.ModelError, match=r"do not cover the function in erfc\(x\)"):
        solve(ggp.Problem(minimize=ggp.erfc(x) + x), certificate=path)
    for options, message in [
        ({"certificate": path.parent}, "not a regular file"),
        ({"certificate": path / "proof"}, "cannot be written"),
        ({"certificate": 3}, "path of a file"),
        ({"certificate": path, "local": True}, "proves nothing"),
        ({"certificate": path, "checkpoint": str(path)}, "different files"),
    ]:
        with pytest.raises(ggp.OptionError, match=message):
            solve(camel(), **options)
    with pytest.raises(ggp.OptionError, match="no meaning"):
        ggp.find_conflict(camel(), certificate=path)
    assert not list(path.parent.iterdir())


def test_a_plain_solve_loads_nothing_of_this():
    code = "import ggp, sys; x = ggp.Variable('x', 0, 1); ggp.solve(ggp.Problem(minimize=x**3 - x));"
    code += "print([m for m in sys.modules if m in ('flint', 'gmpy2', 'ggp._verify', 'ggp._certify')])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_the_assertion(path):
    case = testing.planted(3)
    ggp.solve(case.core(), certificate=path)
    assert testing.assert_certified(case, path, objective=case.optimum).leaves >= 1
    for problem, claim, message in [
        (case, {"objective": case.optimum + 0.1}, "not within the gaps"),
        (case, {"objective": math.nan}, "not the certified optimum"),
        (case, {"status": "infeasible"}, "does not prove"),
        (testing.planted(4), {}, "different problem"),
    ]:
        with pytest.raises(AssertionError, match=message):
            testing.assert_certified(problem, path, **claim)


def test_cvxpy(path):
    case = testing.paper("mf_cstr")
    case.cvxpy().solve(method="signomial_bb", certificate=path)
    assert cvxpy_signomial.verify(case.cvxpy(), path).objective == pytest.approx(case.optimum, rel=1e-3)
    z = cp.Variable(3, pos=True)
    convex = cp.Problem(cp.Minimize(cp.sum(z)), [cp.prod(z) >= 8])
    convex.solve(method="signomial_bb", gp=True, certificate=path)
    proved = cvxpy_signomial.verify(convex, path, gp=True)
    assert proved.status == "optimal" and 5.999 < proved.bound <= 6
    matrix = cp.Variable((2, 2), symmetric=True)
    with pytest.raises(ggp.ModelError):
        cp.Problem(cp.Minimize(cp.lambda_max(matrix)), [cp.trace(matrix) == 1]).solve(
            method="signomial_bb", certificate=path
        )


def test_pyomo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case = testing.paper("mf_cstr")
    pyo.SolverFactory("ggp").solve(model := case.pyomo(), options={"certificate": "1"})
    assert pyomo_ggp.verify(model, "1").status == pyomo_ggp.verify(case.pyomo(), "1").status == "optimal"
    next(iter(model.x.values())).fix()
    with pytest.raises(ggp.CertificateError, match="different problem"):
        pyomo_ggp.verify(model, "1")


def test_gpkit(path):
    pytest.importorskip("gpkit")
    import gpkit_ggp

    model = runpy.run_path(str(Path(__file__).parents[2] / "examples/gpkit_aircraft.py"))["model"]
    result = gpkit_ggp.globalsolve(model, verbosity=0, certificate=path).meta["ggp"]
    proved = gpkit_ggp.verify(model, path)
    assert (proved.status, proved.bound) == ("optimal", result.bound)


def test_the_command(path, tmp_path, capsys):
    (model := tmp_path / "model.nl").write_text(SAMPLE)
    assert main([str(model), "-q", "--certificate", str(path)]) == 0
    assert main(["verify", str(model), str(path)]) == 0
    assert "verified: optimal, objective 2" in capsys.readouterr().out
    assert main(["verify", str(model), str(path), "--json", "--rel-gap", "1e-9"]) == 5
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(21)
    assert main(["verify", str(model), str(model)]) == 9
    assert "not a certificate" in capsys.readouterr().err
