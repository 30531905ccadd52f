import io
import math
import signal

import pytest

import ggp
from ggp._subsolvers.clarabel import Clarabel
from ggp._subsolvers.protocols import ConeSolution

METHODS = ["condensation", "cutting_plane", "multipliers"]
every_method = pytest.mark.parametrize("method", METHODS)
x, y = ggp.Variable("x", 0), ggp.Variable("y", 0)
RING = ggp.Problem(minimize=x + 2 * y, subject_to=[x * y >= 4, x**2 + y**2 >= 17])


class Watched(Clarabel):
    def __init__(self, action=lambda: None):
        self.action, self.calls = action, 0

    def prepare(self, program):
        self.calls += 1
        self.action()
        return super().prepare(program)


@every_method
@pytest.mark.parametrize(("start", "optimum"), [((3, 0.1), 6), ((0.1, 3), 9), ((1e8, 1e3), 6)])
def test_an_infeasible_or_distant_start_leads_to_its_own_valley(method, start, optimum):
    result = ggp.solve_local(RING, dict(zip((x, y), start, strict=True)), method)
    assert result.converged and result.objective == pytest.approx(optimum, rel=1e-6)
    assert (result.status, result.bound, result.gap) == ("unproven", -math.inf, math.inf)


@every_method
@pytest.mark.parametrize(
    ("model", "optimum"),
    [
        ({"minimize": x + y, "subject_to": [x * y == 4, 2 * x * y == 8]}, 4),
        ({"maximize": x + y, "subject_to": [ggp.norm([x - 1, y - 1]) <= 1]}, 2 + math.sqrt(2)),
        ({"minimize": ggp.maximum(x, y, 8 / (x * y))}, 2),
        ({"minimize": x + y + 1 / y, "subject_to": [x == 0, x + y >= 2]}, 2.5),
        ({"minimize": x + y, "subject_to": [1 / (x + y) <= 0.25]}, 4),
        ({"subject_to": [x * y >= 4, x + y <= 5]}, 0),
        ({"minimize": 3}, 3),
    ],
)
def test_kinds_of_model(method, model, optimum):
    result = ggp.solve_local(ggp.Problem(**model), method=method)
    assert result.converged and result.objective == pytest.approx(optimum, rel=1e-6)
    assert result.bound == (math.inf if "maximize" in model else -math.inf)


@every_method
def test_a_variable_reaches_zero(method):
    result = ggp.solve_local(ggp.Problem(minimize=x + 2 * y, subject_to=[x + y >= 1]), {x: 0}, method)
    assert result[x] == pytest.approx(1) and result[y] == 0


@every_method
def test_many_variables(method):
    v = [ggp.Variable(f"v{i}", 0.01, 10) for i in range(120)]
    problem = ggp.Problem(
        maximize=sum(i * w for i, w in enumerate(v, 1)), subject_to=[sum(w * w for w in v) <= 120]
    )
    result = ggp.solve_local(problem, method=method)
    assert result.converged
    assert result.objective == pytest.approx(math.sqrt(120 * sum(i * i for i in range(121))), rel=1e-6)


def test_many_equalities_and_inequalities():
    v = [ggp.Variable(f"v{i}", 0.01, 10) for i in range(80)]
    pairs = list(zip(v[::2], v[1::2], strict=True))
    rows = [a * b + a == 4 for a, b in pairs] + [a**2 + b <= 5 for a, b in pairs]
    result = ggp.solve_local(ggp.Problem(minimize=sum(a + 2 * b for a, b in pairs), subject_to=rows))
    assert result.converged and result.objective == pytest.approx(40 * 4, rel=1e-6)


@pytest.mark.parametrize(("sense", "sign"), [("minimize", -1), ("maximize", 1)])
def test_multipliers_make_the_users_lagrangian_stationary(sense, sign):
    row = 1e3 * x + 1e3 * y == 1e3
    result = ggp.solve_local(ggp.Problem(**{sense: sign * x * y}, subject_to=[row]))
    assert result.multipliers[row] == pytest.approx(-sign * 0.5e-3, rel=1e-4)


@pytest.mark.parametrize(
    ("model", "method"),
    [
        ({"minimize": x - y, "subject_to": [x * y == 1, y <= 3]}, "condensation"),
        ({"minimize": x - ggp.log(x)}, "cutting_plane"),
        ({"minimize": (x - 3) ** 2}, "cutting_plane"),
        ({"minimize": x * ggp.log(x) + y, "subject_to": [ggp.exp(x) + y == 3]}, "multipliers"),
    ],
)
def test_the_default_method_suits_the_problem(model, method):
    result = ggp.solve(ggp.Problem(**model), local=True)
    assert result.method == method and result.converged


@every_method
def test_solve_passes_on_the_method_the_start_and_the_solver(method):
    solver = Watched()
    result = ggp.solve(RING, local=method, start={x: 0.1, y: 3}, convex_solver=solver)
    assert result.method == method and result.objective == pytest.approx(9) and solver.calls


@every_method
@pytest.mark.parametrize("rows", [[x * y >= 4, x + y <= 1], [x + y <= -1], [x >= 2, x <= 1]])
def test_infeasibility_is_never_claimed(method, rows):
    result = ggp.solve_local(ggp.Problem(minimize=x, subject_to=rows), method=method)
    assert (result.status, result.objective, result.bound) == ("unproven", None, -math.inf)
    assert not result.converged and result.reason


def test_equalities_with_no_solution():
    result = ggp.solve_local(ggp.Problem(minimize=x, subject_to=[x * y == 4, x + y == 1]))
    assert (result.status, result.objective, result.multipliers) == ("unproven", None, {})
    assert "another start" in result.reason


@every_method
def test_a_runaway_is_named(method):
    result = ggp.solve_local(ggp.Problem(maximize=x * y, subject_to=[y <= 1]), method=method)
    assert result.status == "unproven" and not result.converged and "x grew" in result.reason


@every_method
@pytest.mark.parametrize(("limit", "status"), [("time_limit", "time_limit"), ("iteration_limit", "unproven")])
def test_a_limit_keeps_a_feasible_start(method, limit, status):
    result = ggp.solve_local(RING, {x: 5, y: 5}, method, **{limit: 0})
    assert (result.status, result.converged) == (status, False)
    assert result.objective == pytest.approx(15)


def test_ctrl_c_returns_the_best_point():
    solver = Watched(lambda: signal.raise_signal(signal.SIGINT))
    result = ggp.solve_local(RING, {x: 5, y: 5}, convex_solver=solver)
    assert result.status == "interrupted" and result.objective == pytest.approx(15)


def test_a_failing_convex_solver_is_reported():
    class Failing:
        def prepare(self, program):
            return self

        def solve(self, *_):
            return ConeSolution("failed")

    result = ggp.solve_local(RING, {x: 5, y: 5}, convex_solver=Failing())
    assert not result.converged and "convex solver" in result.reason and result.objective == pytest.approx(15)


def test_the_log(capsys):
    stream = io.StringIO()
    ggp.solve_local(RING, verbose=stream)
    assert all(words in stream.getvalue() for words in ("by condensation", "phase I", "unproven"))
    ggp.solve_local(RING)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("model", "method", "words"),
    [
        ({"minimize": ggp.Variable("n", 0, 3, integer=True)}, None, "'n' is integer"),
        ({"minimize": ggp.Variable("t", -1, 3)}, "condensation", "'t' may be negative"),
        ({"subject_to": [(x + y == 1).named("mass")]}, "condensation", "'mass'.*multipliers"),
        ({"subject_to": [x + y == 1]}, "cutting_plane", "multipliers"),
        ({"subject_to": [ggp.sin(x) <= y]}, "condensation", "sin"),
        ({"subject_to": [1 / (x - y) <= y]}, "condensation", "may be negative"),
        ({"subject_to": [(x - y + 1) ** 1000 <= 1]}, "condensation", "100000 terms"),
        ({"minimize": ggp.exp(x)}, "condensation", "cutting_plane"),
    ],
)
def test_problems_outside_a_method(model, method, words):
    with pytest.raises(ggp.ModelError, match=words):
        ggp.solve_local(ggp.Problem(**model), method=method)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "newton"},
        {"scheme": "V"},
        {"scheme": "I", "method": "condensation"},
        {"penalty": 0},
        {"growth": 1},
        {"growth": math.nan},
        {"scaling": "no"},
        {"iteration_limit": -1},
        {"relaxation": "convex"},
        {"time_limt": 1},
    ],
)
def test_bad_options(options):
    with pytest.raises(ggp.OptionError, match=next(iter(options))):
        ggp.solve_local(RING, **options)


def test_bad_arguments():
    with pytest.raises(ggp.OptionError, match="local must be"):
        ggp.solve(RING, local="newton")
    with pytest.raises(ggp.ModelError, match="finite"):
        ggp.solve_local(RING, {x: math.nan})


@pytest.mark.parametrize("objective", [ggp.log, lambda x: -1 / x])
def test_an_endless_fall_towards_zero_is_not_convergence(objective):
    result = ggp.solve_local(ggp.Problem(minimize=objective(ggp.Variable("x", 0, 5))))
    assert not result.converged and "unbounded" in result.reason


def test_a_back_end_is_an_object():
    with pytest.raises(ggp.OptionError, match="convex_solver must be"):
        ggp.solve_local(ggp.Problem(minimize=ggp.Variable("x", 1, 2)), convex_solver="clarabel")
