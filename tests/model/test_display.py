import sys

import pytest
from matplotlib.figure import Figure

import ggp


@pytest.fixture
def result():
    x = ggp.Variable("<b>{x}\n", 1, 3)
    return ggp.solve(ggp.Problem(maximize=x**2))


def test_table_and_html(result):
    lines = [line.split() for line in str(result).splitlines()]
    assert ["status", "optimal"] in lines and ["<b>{x}\\n", "3", "1", "3"] in lines
    assert "&lt;b&gt;{x}" in result._repr_html_() and "<b>" not in result._repr_html_()


def test_long_tables_are_cut():
    result = ggp.solve(ggp.Problem(minimize=sum(ggp.Variable(f"x{i}", 0, 1) for i in range(50))))
    assert str(result).endswith("... and 10 more")


def test_plot(result):
    axes = Figure().subplots()
    assert result.plot(axes) is axes.figure
    ends = {line.get_label(): line.get_ydata()[-1] for line in axes.lines}
    assert ends == {"incumbent": result.objective, "upper bound": result.bound}


def test_plot_says_what_to_install(result, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        result.plot()
