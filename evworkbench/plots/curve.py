"""An estimate and its pointwise interval against a tuning parameter."""

import pandas as pd
from matplotlib.axes import Axes

from evworkbench.plots.style import BLUE, RED, axes, capitalised, interval_name, plain


def plot_curve(
    table: pd.DataFrame,
    xlabel: str,
    ylabel: str,
    chosen: float | None = None,
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Axes:
    """Plot the columns estimate, lower and upper against the index, and mark a chosen value."""
    ax = axes(ax)
    ax.plot(table.index, table["estimate"], "o-", color=BLUE, markersize=3)
    ax.fill_between(
        table.index,
        table["lower"],
        table["upper"],
        color=BLUE,
        alpha=0.18,
        linewidth=0,
        label=f"Pointwise {interval_name(alpha)}",
    )
    if chosen is not None:
        ax.axvline(chosen, color=RED, linestyle=":", label=f"Chosen: {chosen:.4g}")
    ax.set(xlabel=plain(xlabel), ylabel=plain(capitalised(ylabel)))
    ax.legend(frameon=False)
    return ax
