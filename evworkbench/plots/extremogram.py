"""The extremogram, with its interval and the band under independence."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from evworkbench.plots.curve import plot_curve
from evworkbench.plots.style import GREY


def plot_extremogram(
    table: pd.DataFrame, step: str | None, alpha: float = 0.05, ax: Axes | None = None
) -> Axes:
    """Plot `Extremogram.table` against the lag. ``step`` is the time step in words, if known."""
    xlabel = "Lag (values)" if step is None else f"Lag (steps of {step})"
    ax = plot_curve(table, xlabel, "Probability of another exceedance", alpha=alpha, ax=ax)
    ax.fill_between(
        table.index,
        table["band_lower"],
        table["band_upper"],
        facecolor="none",
        edgecolor=GREY,
        hatch="////",
        linewidth=0.6,
        label=f"{100 * (1 - alpha):g}% band under independence",
    )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    # The margin above the curve leaves room for the legend.
    ax.set(xlim=(0, None), ylim=(0, 1.2 * ax.get_ylim()[1]))
    ax.set_yticks([tick for tick in ax.get_yticks() if tick <= min(ax.get_ylim()[1], 1)])
    ax.legend(frameon=False, loc="upper right")
    return ax
