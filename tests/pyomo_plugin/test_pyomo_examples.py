import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(
    ("name", "objective", "best"), [("pooling", "profit", 400), ("pressure_vessel", "cost", 6059.714)]
)
def test_an_example_reaches_its_known_optimum(name, objective, best):
    model = runpy.run_path(str(EXAMPLES / f"pyomo_{name}.py"))["m"]
    assert model.component(objective)() == pytest.approx(best, rel=1e-4)
