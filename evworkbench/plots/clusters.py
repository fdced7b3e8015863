"""The distribution of cluster sizes."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from evworkbench.plots.style import BLUE, axes


def plot_sizes(shares: pd.Series, ax: Axes | None = None) -> Axes:
    """Draw the share of clusters of each size."""
    ax = axes(ax)
    ax.bar(shares.index, shares, color=BLUE, edgecolor=BLUE, linewidth=0.5)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="Exceedances in the cluster", ylabel="Share of clusters")
    return ax
