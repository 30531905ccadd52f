"""What globalsolve takes, returns and raises."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest

import ggp

gpkit = pytest.importorskip("gpkit")

from gpkit import Model, SignomialEquality, SignomialsEnabled, Variable, VectorVariable, units  # noqa: E402
from gpkit import exceptions as errors  # noqa: E402

import gpkit_ggp  # noqa: E402


def globalsolve(model, **options):
    return gpkit_ggp.globalsolve(model, verbosity=0, **options)


@pytest.fixture(scope="module")
def aircraft():
    return runpy.run_path(str(Path(__file__).parents[2] / "examples/gpkit_aircraft.py"))


def test_it_beats_localsolve_where_there_are_two_optima(aircraft):
    local, best = aircraft["local"], aircraft["best"]
    assert isinstance(best, type(local)) and best.meta["status"] == "optimal"
    assert best.cost.to("kN").magnitude == pytest.approx(4.53618, rel=1e-4) and local.cost > 1.4 * best.cost
    assert best[aircraft["speed"]].to("km/hour").magnitude == pytest.approx(183.9, rel=1e-2)
    assert best.meta["ggp"].bound <= best.cost.magnitude
    assert pickle.loads(pickle.dumps(best)).cost == best.cost


def central_difference(model, constant, step=1e-3):
    value, costs = model.substitutions[constant], []
    for factor in (1 + step, 1 - step):
        model.substitutions[constant] = value * factor
        costs.append(globalsolve(model).cost.magnitude)
    model.substitutions[constant] = value
    return (costs[0] - costs[1]) / (2 * step * value)


@pytest.mark.parametrize("name", ["fuel_density"])
def test_sensitivities_match_differences_of_global_solves(aircraft, name):
    best, constant = aircraft["best"], aircraft[name]
    rates, slope = best.meta["ggp_sensitivities"], central_difference(aircraft["model"], constant)
    assert rates.parameters[constant] == pytest.approx(slope, rel=1e-3) and rates.parameter_unique[constant]
    logged = slope * best[constant].magnitude / best.cost.magnitude
    assert [best.sens[constant], rates.parameter_elasticities[constant]] == pytest.approx([logged] * 2, 1e-3)
    assert name in best.table() and name in repr(rates)


def test_vectors_nested_models_and_equalities_of_sums():
    class Tank(Model):
        def setup(self):
            self.sides = VectorVariable(2, "side", "cm")
            self.least = VectorVariable(2, "least", [0.1, 0.2], "m")
            return [self.sides >= self.least]

    class Farm(Model):
        def setup(self):
            self.tank, self.girth = Tank(), Variable("girth", 1, "m")
            self.cost = self.tank.sides.prod()
            with SignomialsEnabled():
                return [self.tank, SignomialEquality(self.tank.sides.sum(), self.girth)]

    farm = Farm()
    farm.substitutions[farm.girth] = 1100 * units.mm
    found = globalsolve(farm)
    assert farm.solution is found and found.cost.to("m^2").magnitude == pytest.approx(0.1)
    assert found[farm.tank.sides].magnitude == pytest.approx([10, 100])
    assert found.sens[farm.girth] == pytest.approx(1.1) and found.sens[farm.tank.least] == pytest.approx(
        [0.9, 0]
    )
    assert found.meta["ggp_sensitivities"].parameters[farm.tank.least] == pytest.approx([9000, 0])


def test_linked_zero_and_infinite_constants():
    x, y, a, off, cap = Variable("x"), Variable("y"), Variable("a", 3), Variable("off", 0), Variable("cap")
    b = Variable("b", lambda known: known[a] ** 2)
    model = Model(x, [x >= b + off * a + off * y, x <= cap], {cap: np.inf})
    found = globalsolve(model)
    assert found.cost.magnitude == pytest.approx(9) and y not in found.primal
    assert found.sens[a] == pytest.approx(2) and found.sens[off] == 0
    assert found.meta["ggp_sensitivities"].parameters[a] == pytest.approx(6)


def test_a_rate_that_is_not_unique_is_named():
    x, a, b, c = Variable("x"), Variable("a", 2), Variable("b", 2), Variable("c", 5)
    found = globalsolve(Model(c * x, [x >= a, x >= b]))
    assert "different rates: a, b" in found.table() and found.sens[c] == pytest.approx(1)


@pytest.mark.parametrize(("choices", "best"), [(range(1, 4), 2), ([0.5, 1.5, 4], 1.5)])
def test_choices_are_kept(choices, best):
    x = Variable("x", choices=choices)
    assert globalsolve(Model(x + 5 / x))[x].magnitude == pytest.approx(best)


def test_a_signomial_cost():
    x = Variable("x")
    with SignomialsEnabled():
        assert globalsolve(Model(x**2 - 4 * x)).cost.magnitude == pytest.approx(-4)
        with pytest.raises(errors.DualInfeasible, match=r"minus infinity.*x \(upper\)"):
            globalsolve(Model(x - x**2))


def test_a_tiny_cost_gets_a_relative_gap():
    x, y, z = map(Variable, "xyz")
    with SignomialsEnabled():
        result = globalsolve(Model(x**-4, [x <= 1e3 * y + z, y + z**2 <= 3])).meta["ggp"]
    assert result.status == "optimal" and result.gap <= 1.01e-4


def test_an_infeasible_model_names_its_constraints():
    x, y, z = (Variable(name, "m") for name in "xyz")
    with SignomialsEnabled():
        rows = [x <= 1 * units.m, z >= x, y <= 1 * units.ft, x + y >= 2 * units.m]
    with pytest.raises(errors.PrimalInfeasible, match="cannot hold together") as raised:
        globalsolve(Model(z, rows))
    assert [line[:5] for line in str(raised.value).splitlines()[2:]] == ["  [0]", "  [2]", "  [3]"]
    assert "x + y" in str(raised.value)


def test_constants_alone_are_judged_as_gpkit_judges_them():
    x, a, b = Variable("x"), Variable("a", 1.0005), Variable("b", 1)
    model = Model(x, [x >= a, a <= b])
    assert globalsolve(model).cost.magnitude == pytest.approx(1.0005)
    model.substitutions[a] = 1.1
    with pytest.raises(errors.PrimalInfeasible, match="a ≤ b"):
        globalsolve(model)


def test_an_unbounded_model_names_its_variables():
    x, y = map(Variable, "xy")
    with pytest.raises(errors.UnboundedGP, match=r"^x has no upper bound.\ny has no lower bound.$"):
        globalsolve(Model(1 + 1 / x, [x * y == 1]))
    with pytest.raises(errors.DualInfeasible, match=r"falls to 0.*x \(lower\), y \(lower\)"):
        globalsolve(Model(x + y, [x**2 <= y, y**2 <= x]))
    assert globalsolve(Model(x, [x * y == 4, x == y])).cost.magnitude == pytest.approx(2)
    assert globalsolve(Model(x, [x >= 2, y >= x]), checkbounds=False).cost.magnitude == pytest.approx(2)


def test_a_point_without_a_proof_comes_with_its_gap():
    x = VectorVariable(8, "x")
    with SignomialsEnabled():
        rows = [x[k] ** 2 + x[k - 1] ** 2 + x[k - 3] ** 1.5 >= 2 + 0.1 * k for k in range(8)]
    model = Model(x.sum(), [rows, x >= 0.1, x <= 3])
    with pytest.warns(
        UserWarning, match=r"node_limit at a point not proved optimal: the gap is \d"
    ) as caught:
        found = globalsolve(model, node_limit=1, x0={x: [2] * 8})
    assert caught[0].filename == __file__
    assert found.meta["status"] == "node_limit" and "the gap is" in found.table()
    with pytest.raises(errors.UnknownInfeasible, match="time"):
        globalsolve(model, time_limit=0)


def test_bad_input_is_named():
    from gpkit.examples.external_constraint import ExternalConstraint

    x, y, a = Variable("x"), Variable("y"), Variable("a", -1)
    with pytest.raises(errors.InvalidSGPConstraint, match=r"\[1\] is a ExternalConstraint"):
        globalsolve(Model(y, [x >= 1, ExternalConstraint(x, y)]))
    with pytest.raises(ggp.ModelError, match=r"constraint \[0\] has no finite real value with a = -1"):
        globalsolve(Model(x, [x >= a**0.5]))
    with pytest.raises(ggp.ModelError, match="x0 names y"):
        globalsolve(Model(x, [x >= 1]), x0={y: 1})
    with pytest.raises(ggp.OptionError, match="unknown option 'reltol'"):
        globalsolve(Model(x, [x >= 1]), reltol=1e-3)
    with pytest.raises(ggp.ModelError, match="got list"):
        globalsolve([x >= 1])
