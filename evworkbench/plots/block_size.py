"""Theta against the block size."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from evworkbench.plots.style import BLUE, ORANGE, RED, axes


def plot_block_size(
    table: pd.DataFrame, best: int | None = None, ax: Axes | None = None, *, alpha: float = 0.05
) -> Axes:
    """Draw ``theta`` between ``lower`` and ``upper``, and ``intervals`` if the table has it."""
    ax, b = axes(ax), table.index
    band = f"Pointwise {100 * (1 - alpha):g}% interval"
    ax.plot(b, table["theta"], "o-", color=BLUE, markersize=3, label="Block maxima")
    ax.fill_between(b, table["lower"], table["upper"], color=BLUE, alpha=0.18, lw=0, label=band)
    # A band has no area at a block size whose neighbours lack an interval.
    alone = table[table["lower"].shift(1).isna() & table["lower"].shift(-1).isna()]
    ax.vlines(alone.index, alone["lower"], alone["upper"], color=BLUE, alpha=0.3, linewidth=4)
    if "intervals" in table:
        label = "Intervals estimator, quantile 1 - 1/b"
        ax.plot(b, table["intervals"], ".--", color=ORANGE, label=label)
    if best is not None:
        ax.axvline(best, color=RED, linestyle=":", label=f"Automatic choice: {best}")
    low, high = ax.dataLim.intervalx
    if high > 8 * low:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set(xlabel="Block size b", ylabel="Extremal index", ylim=(0, None))
    ax.legend(frameon=False)
    return ax
