"""GPkit's own examples, run as they ship. On the first model that each solves, globalsolve does as well."""

import runpy

import pytest

gpkit = pytest.importorskip("gpkit")

from gpkit_ggp import globalsolve  # noqa: E402

EXAMPLES = """
beam gp_textbook growth_allowance issue_1513 loose_constraintsets pipeline simple_sp sp_to_gp_sweep
tight_constraintsets unbounded water_tank
"""


class Enough(BaseException):
    pass


@pytest.mark.parametrize("name", EXAMPLES.split())
def test_never_worse_and_with_the_same_sensitivities(name, monkeypatch, tmp_path):
    pairs = []

    def recorded(solve):
        def both(model, *args, **options):
            theirs = solve(model, *args, **options)
            pairs.append((theirs, ours := globalsolve(model, verbosity=0)))
            assert "Solution" in model.table(ours) and ours.to_ir()["primal"]
            raise Enough

        return both

    monkeypatch.chdir(tmp_path)
    for method in ("solve", "localsolve"):
        monkeypatch.setattr(gpkit.Model, method, recorded(getattr(gpkit.Model, method)))
    try:
        runpy.run_path(f"{gpkit.__path__[0]}/examples/{name}.py", run_name="__main__")
    except Enough:
        gpkit.NamedVariables.reset_modelnumbers()
    ((theirs, ours),) = pairs
    assert ours.meta["ggp"].status == "optimal" and set(ours.primal) == set(theirs.primal)
    assert float(ours.cost / theirs.cost) == pytest.approx(1, abs=1e-5)
    assert set(theirs.meta["warnings"]) <= set(ours.meta["warnings"])
    if "Sensitivities Not Unique" in ours.meta["warnings"]:
        return
    for field in ("variables", "variablerisk", "constraints_by_key", "models"):
        for key, expected in getattr(theirs.sens, field).items():
            assert getattr(ours.sens, field).get(key, 0) == pytest.approx(expected, abs=2e-3), (
                field,
                key,
            )
    assert ours.sens.cost_terms == pytest.approx(theirs.sens.cost_terms, abs=2e-3)
    for key, terms in ours.sens.terms_by_key.items():
        assert terms == pytest.approx(tuple(theirs.sens.terms_by_key[key]), abs=2e-3)
