import copy
import io

import pytest
from matplotlib import pyplot

import ggp

x = ggp.Variable(r"$\broken{$", 1, 3)
y = ggp.Variable("_y", 1, 3)


@pytest.fixture(autouse=True)
def without_windows():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.mark.parametrize(
    "study",
    [
        lambda: ggp.stability_margin([1, x, 1], {x: (1, 1, 1)}),
        lambda: ggp.stability_margin([1, x, 1], {x: (-1, 1, 1)}),
        lambda: ggp.stability_margin([1, x, 1], {x: (1, 0, 1)}),
        lambda: copy.deepcopy(ggp.stability_margin([1, 1 / x, 1, 0.5], {x: (1, 1, 1)})),
        lambda: ggp.solve(ggp.Problem(minimize=x)),
        lambda: ggp.all_solutions([x**2 == 2]),
        lambda: ggp.all_solutions([x * y == 20]),
        lambda: ggp.all_solutions([x * y == 2], node_limit=100),
        lambda: ggp.sequential_optimum([(ggp.sin(5 * x), x), (y, -y)]),
    ],
)
def test_every_outcome_can_be_drawn_whatever_the_names(study):
    picture = io.BytesIO()
    study().plot().savefig(picture, format="png", dpi=40)
    assert picture.getvalue().startswith(b"\x89PNG")


def test_axes_are_chosen_by_variable_or_name():
    found = ggp.all_solutions([x * y == 2, x == y])
    assert found.plot("_y", x).axes[0].get_xlabel() == "_y"
    with pytest.raises(ggp.ModelError, match="choose from"):
        found.plot("z")
