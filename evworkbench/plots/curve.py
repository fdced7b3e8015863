"""An estimate and its band against a tuning value."""

import pandas as pd
from matplotlib.axes import Axes

from evworkbench.plots.style import BLUE, RED, axes, plain


def plot_curve(
    table: pd.DataFrame,
    xlabel: str,
    ylabel: str,
    chosen: float | None = None,
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Axes:
    """Draw ``estimate`` between ``lower`` and ``upper`` against the index."""
    ax, band = axes(ax), f"Pointwise {100 * (1 - alpha):g}% interval"
    ax.plot(table.index, table["estimate"], "o-", color=BLUE, markersize=3)
    ax.fill_between(
        table.index, table["lower"], table["upper"], color=BLUE, alpha=0.18, lw=0, label=band
    )
    if chosen is not None:
        ax.axvline(chosen, color=RED, linestyle=":", label=f"Used: {chosen:.4g}")
    ax.set(xlabel=plain(xlabel), ylabel=plain(ylabel[:1].upper() + ylabel[1:]))
    ax.legend(frameon=False)
    return ax
