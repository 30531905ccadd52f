"""What a sound .nl file means, however it was saved."""

import gzip
import math
import pickle

import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements

import ggp
import pyomo_ggp  # noqa: F401
from ggp.plugin import postorder, values_at
from ggp.testing import papers
from nl_files import SAMPLE, binary, model


@pytest.fixture
def read(tmp_path):
    def read(data, name="model.nl", **options):
        (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
        return ggp.read(tmp_path / name, **options)

    return read


SPELLINGS = {
    "text": SAMPLE,
    "gzip": gzip.compress(SAMPLE.encode()),
    "windows": SAMPLE.replace("\n", "\r\n"),
    "carriage returns": SAMPLE.replace("\n", "\r"),
    "byte-order mark": SAMPLE.encode("utf-8-sig"),
    "utf-16": SAMPLE.encode("utf-16"),
    "comments": "# by hand\n" + SAMPLE.replace("\n", " # naïve_note\n\n  # more\n").rstrip(),
    "little-endian": binary(SAMPLE),
    "big-endian": binary(SAMPLE, ">"),
    "gzipped binary": gzip.compress(binary(SAMPLE)),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_is_the_same_model(read, spelling):
    problem = read(SPELLINGS[spelling])
    x, y, z, n = problem.variables
    assert [(v.name, v.lower, v.upper, v.integer) for v in problem.variables] == [
        ("v0", 0, 3, False),
        ("v1", -1, 2, False),
        ("v2", None, None, False),
        ("v3", 0, None, True),
    ]
    assert [(c.name, c.lower, c.upper) for c in problem.constraints] == [("c0", 1, 7), ("c1", 2.5, 2.5)]
    assert problem.sign == -1 and problem.start == {x: 0.25, n: 1}
    bodies = [problem.objective, *(c.body for c in problem.constraints)]
    assert values_at(bodies, {x: 2, y: 3, z: 5, n: 7}) == [14, 20, 10]


def test_the_sample_solves_and_survives_pickling(read):
    result = ggp.solve(pickle.loads(pickle.dumps(read(SAMPLE))))
    assert result.status == "optimal" and result.objective == pytest.approx(21, rel=1e-4)


def test_a_solve_starts_from_the_files_values_unless_given_others(read):
    problem = read(model("o0 o5 v0 n4 o2 n-2 o5 v0 n2", ["0 -2 2"]) + "x1\n0 -0.8\n")
    (x,) = problem.variables
    assert ggp.solve_local(problem)[x] == pytest.approx(-1, abs=1e-3)
    assert ggp.solve_local(problem, {x: 0.8})[x] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "columns", "rows"),
    [("a.b.nl", "a.b.col", "a.b.row"), ("A.NL", "A.COL", "A.row"), ("a.nl.gz", "a.col", "a.row")],
)
def test_names_come_from_the_files_beside_it(read, tmp_path, name, columns, rows):
    (tmp_path / columns).write_bytes("x['a #1']\r\nyé\r\nz\r\nn\r\n".encode("utf-8-sig"))
    (tmp_path / rows).write_text("limit\nbalance\nprofit")
    problem = read(SAMPLE, name)
    assert [v.name for v in problem.variables] == ["x['a #1']", "yé", "z", "n"]
    assert [c.name for c in problem.constraints] == ["limit", "balance"]


@pytest.mark.parametrize(("count", "word"), [(3, "few"), (9, "many")])
def test_names_of_another_model_are_refused(read, tmp_path, count, word):
    (tmp_path / "model.col").write_text("x\n" * count)
    with pytest.raises(ggp.ModelError, match=f"model.col holds too {word} names"):
        read(SAMPLE)


X, Y, TRUE, FALSE = 0.7, 1.9, "o23 v0 v1", "o28 v0 v1"
FROM_37 = "tanh tan sqrt sinh sin log10 log exp cosh cos atanh - atan asinh asin - acos"
OPERATORS = {
    "o1 v0 o1 v1 o16 o54 3 v0 n2 o0 v1 v1": X - (Y + X + 2 + 2 * Y),
    "o0 v0 o54 0": X,
    "o2 o3 v0 v1 o3 s3 l4": X / Y * 0.75,
    "o5 v0 v1": X**Y,
    "o5 n2 v1": 2**Y,
    "o0 o76 v0 n3 o0 o77 v1 o78 n3 v0": X**3 + Y**2 + 3**X,
    "o0 o6 v0 v1 o6 v1 v0": Y - X,
    "o1 o11 3 v0 v1 n1 o12 2 v0 v1": X - Y,
    "o15 o1 v0 v1": Y - X,
    "o64 4 n-1 n-2 n3 n0.5 n2 n1 n-4 v1": 3 * 0.5 + 2 * 0.5 - 4 * 0.9,
    "o64 3 n5 n-0.5 n2 n0 n1 o16 v0": -2 * 0.5 - 5 * 0.2,
    "o52 v1": math.acosh(Y),
    "o0 o13 v1 o2 n10 o14 v0": 11,
    "o35 o22 v0 v1 v0 o43 o1 v0 v1": X,  # the other branch has no value
    "o35 o1 v0 v1 n3 n4": 3,
    "o35 o21 o29 v0 v1 o28 o43 o1 v0 v1 n0 n3 n4": 4,  # nor has the second condition
    **{f"o{code} v0 v1": truth for code, truth in {22: 1, 23: 1, 24: 0, 28: 0, 29: 0, 30: 1}.items()},
    **{f"o{code} v0 v0": truth for code, truth in {22: 0, 23: 1, 24: 1, 28: 1, 29: 0, 30: 0}.items()},
    **{f"o{code} {TRUE} {FALSE}": truth for code, truth in {20: 1, 21: 0, 73: 0}.items()},
    **{f"o{code} 3 {TRUE} {FALSE} n1": value for code, value in {59: 2, 70: 0, 71: 1}.items()},
    **{
        f"o{code} n1 o59 2 {TRUE} n1": truth
        for code, truth in {62: 1, 63: 0, 66: 0, 67: 0, 68: 1, 69: 1}.items()
    },
    f"o72 o34 {FALSE} {FALSE} {TRUE}": 0,
    **{f"o{code} v0": getattr(math, name)(X) for code, name in enumerate(FROM_37.split(), 37) if name != "-"},
}


@pytest.mark.parametrize("tree", OPERATORS)
@pytest.mark.parametrize("spelled", [str, binary])
def test_operators(read, tree, spelled):
    problem = read(spelled(model(tree)))
    point = dict(zip(problem.variables, (X, Y), strict=True))
    assert values_at([problem.objective], point) == [pytest.approx(OPERATORS[tree], rel=1e-14)]


@pytest.mark.parametrize("in_objectives", [4, 3], ids=["as AMPL counts", "as JuMP counts"])
def test_integers_that_are_nonlinear_only_in_the_objective(read, in_objectives):
    header = f"g3 1 1 0\n5 1 1 0 0\n1 1\n0 0\n2 {in_objectives} 1\n0 0 0 1\n0 0 0 0 1\n0 1\n0 0\n0 0 0 0 0\n"
    body = "C0 o2 v0 v1 O0_0 o2 v0 o2 v2 v3 r 3 b 3 3 3 3 3 G0_1 4_1 ".replace(" ", "\n").replace("_", " ")
    assert [v.integer for v in read(header + body).variables] == [False, False, False, True, False]


@pytest.mark.parametrize(
    ("bounds", "status"), [("0 2 3", "optimal"), ("3", "optimal"), ("0 3 2", "infeasible")]
)
def test_a_variable_that_nothing_mentions_keeps_its_place_and_bounds(read, bounds, status):
    problem = read(model("o5 v1 n2", [bounds, "0 1 2"]))
    result = ggp.solve(problem)
    assert result.status == status
    if status == "optimal":
        lower, upper = problem.variables[0].interval
        assert result.objective == pytest.approx(1) and lower <= result[problem.variables[0]] <= upper


def test_one_of_several_objectives_must_be_chosen(read):
    text = model("v0").replace("2 0 1 0 0", "2 0 2 0 0") + "O1 1\nv1\n"
    with pytest.raises(ggp.ModelError, match="has 2 objectives: choose one"):
        read(text)
    with pytest.raises(ggp.ModelError, match="no objective 2"):
        read(text, objective=2)
    assert [ggp.solve(read(text, objective=k)).objective for k in (0, 1)] == [0.5, 2]


def test_a_long_chain_of_sums_is_one_node(read):
    problem = read(model("o0 " * 30_000 + "v0 " * 30_000 + "v1"))
    assert len(list(postorder([problem.objective]))) == 3


def test_defined_variables_are_shared(read):
    levels = "".join(f"V{k} 0 0\no2\nv{k - 1}\nv{k - 1}\n" for k in range(1, 200))
    problem = read(model("v199", ["0 0 1"]).replace("0 0 0 0 0\nO0", f"199 0 0 0 0\n{levels}O0"))
    assert len(list(postorder([problem.objective]))) == 200


def test_a_logical_constraint(read):
    text = model("o5 o0 v0 n-1.2 n2", ["0 0 3"]).replace("1 0 1 0 0", "1 0 1 0 0 1")
    result = ggp.solve(read(text + "L0 o20 o23 v0 n0.5 o28 v0 n2 ".replace(" ", "\n")))
    assert result.status == "optimal" and result.objective == pytest.approx(0.49, rel=1e-3)


def test_an_integer_can_hold_a_base_at_zero(read):
    result = ggp.solve(read(model("o5 v1 v0", ["0 1 3", "0 0 2"], integers=1)))
    assert (result.status, result.objective) == ("optimal", 0)


def written_by_pyomo(instance, tmp_path):
    instance.write(str(tmp_path / "pyomo.nl"), io_options={"symbolic_solver_labels": True})
    return ggp.read(tmp_path / "pyomo.nl")


@pytest.mark.parametrize(
    "case", [case for case in papers() if case.optimum][::12], ids=lambda case: case.name
)
def test_pyomos_files_give_the_plugins_optimum(case, tmp_path):
    instance = case.pyomo()
    result = ggp.solve(written_by_pyomo(instance, tmp_path))
    pyo.SolverFactory("ggp").solve(instance)
    (goal,) = instance.component_data_objects(pyo.Objective)
    assert result.status == "optimal" and result.objective == pytest.approx(pyo.value(goal), 2e-4, 2e-6)


def test_pyomos_named_expressions_and_integers(tmp_path):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0.5, 4), initialize=2), pyo.Var(bounds=(0, 9))
    m.both, m.row, m.goal, m.linear = (pyo.Var(within=pyo.Integers, bounds=(1, 5)) for _ in range(4))
    m.on = pyo.Var(within=pyo.Binary)
    m.shared = pyo.Expression(expr=m.x * m.both + 2 * m.y + 1)
    m.cap = pyo.Constraint(expr=m.shared**2 + m.row**2 + m.linear + 9 * m.on <= 60.5)
    m.profit = pyo.Objective(expr=m.shared - (m.goal - 2.4) ** 2 + m.on + m.row, sense=pyo.maximize)
    problem = written_by_pyomo(m, tmp_path)
    assert {v.name for v in problem.variables if v.integer} == {"both", "row", "goal", "linear", "on"}
    assert {v.name: x for v, x in problem.start.items()} == {"x": 2}
    pyo.SolverFactory("ggp").solve(m)
    assert ggp.solve(problem).objective == pytest.approx(pyo.value(m.profit), rel=2e-4)


@pytest.mark.parametrize(("level", "best"), [(1, 5), (2, 7)])
def test_pyomos_special_ordered_sets(tmp_path, level, best):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(0, 1))
    m.goal = pyo.Objective(expr=5 * m.x[0] + 4 * m.x[1] + 2 * m.x[2] + m.x[3], sense=pyo.maximize)
    m.few = pyo.SOSConstraint(var=m.x, sos=level, weights={0: 1, 2: 2, 3: 3, 1: 4})
    result = ggp.solve(written_by_pyomo(m, tmp_path))
    assert result.status == "optimal" and result.objective == pytest.approx(best)


def test_pyomos_complementarity(tmp_path):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-9, 9)), pyo.Var(bounds=(None, 9))
    m.goal = pyo.Objective(expr=(m.x - 2) ** 2 + (m.y - 3) ** 2)
    m.either = Complementarity(expr=complements(m.x >= 1, m.y >= 1))
    pyo.TransformationFactory("mpec.nl").apply_to(m)
    result = ggp.solve(written_by_pyomo(m, tmp_path))
    assert result.status == "optimal" and result.objective == pytest.approx(1, rel=1e-3)


def test_pyomos_conditional_expression(tmp_path):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-2, 3))
    m.goal = pyo.Objective(expr=pyo.Expr_if(pyo.inequality(1, m.x, 2), -pyo.log(m.x), pyo.atan(m.x) + 1))
    result = ggp.solve(written_by_pyomo(m, tmp_path))
    assert result.status == "optimal" and result.objective == pytest.approx(-math.log(2), rel=1e-3)
