"""Plots of awkward tables keep what matters in view."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from evworkbench.plots.fit import plot_return_levels
from evworkbench.plots.posterior import plot_predictive_check
from evworkbench.plots.sensitivity import plot_sensitivity
from evworkbench.plots.series import plot_series


def test_an_infinite_interval_does_not_flatten_the_return_level_curve():
    curve = pd.DataFrame(
        {"level": [1, 2, 3], "lower": [0.5, 1, 1.5], "upper": [2, 50, np.inf]}, index=[2, 10, 100]
    )
    ax = plot_return_levels(curve, None, "Level", ax=Figure().subplots())
    bottom, top = ax.get_ylim()
    assert 0 < bottom < 0.5
    assert 3 < top < 7
    band = ax.collections[0].get_paths()[0].vertices
    assert band[band[:, 0] == 100, 1].max() > top


def test_a_long_series_is_thinned_without_losing_its_extremes():
    values = np.random.default_rng(0).normal(size=100_000)
    ax = plot_series(np.arange(values.size), values, "Time", "Value", ax=Figure().subplots())
    drawn = ax.lines[0].get_ydata()
    assert drawn.size < 2000
    assert drawn.min() == values.min()
    assert drawn.max() == values.max()


def test_an_interval_that_is_cut_off_ends_in_an_arrow():
    table = pd.DataFrame({"level": [5, 6, 5], "lower": [4, 4, 4], "upper": [7, np.inf, 7]})
    ax = plot_sensitivity(table, "Level", Figure().subplots())
    rows_with_arrow = {line.get_marker(): list(line.get_ydata()) for line in ax.lines}
    assert rows_with_arrow["<"] == []
    assert rows_with_arrow[">"] == [1]


def test_the_bins_of_a_count_have_their_edges_between_integers():
    counts = np.random.default_rng(0).poisson(200, 2000)
    (ax,) = plot_predictive_check({"count": (190, counts, 0.5)}, [Figure().subplots()])
    assert np.all(ax.patches[0].get_data().edges % 1 == 0.5)
