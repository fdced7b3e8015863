"""The distribution of cluster sizes."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from evworkbench.plots.style import BLUE, axes


def plot_sizes(proportions: pd.Series, ax: Axes | None = None) -> Axes:
    """Plot the proportion of clusters of each size, given a Series indexed by size."""
    ax = axes(ax)
    # The edge keeps a bar visible where a few very large clusters make the bars thin.
    ax.bar(proportions.index, proportions, color=BLUE, edgecolor=BLUE, linewidth=0.5)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="Cluster size (number of exceedances)", ylabel="Proportion of clusters")
    return ax
