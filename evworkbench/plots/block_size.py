"""Theta against the block size."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from evworkbench.plots.style import BLUE, ORANGE, RED, axes


def plot_block_size(
    table: pd.DataFrame,
    best: int | None = None,
    ax: Axes | None = None,
    *,
    alpha: float = 0.05,
    automatic: Sequence[float] | None = None,
) -> Axes:
    """Draw ``theta`` between ``lower`` and ``upper``, and ``intervals`` if the table has it.

    ``automatic`` is an estimate and the ends of its interval, to draw at the size ``best``.
    """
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
        ax.axvline(best, color=RED, linestyle=":", linewidth=1, label=f"Chosen block size: {best}")
        if automatic is not None:
            theta, lower, upper = automatic
            reach, label = [[theta - lower], [upper - theta]], f"Automatic estimate: {theta:#.2g}"
            ax.errorbar(best, theta, reach, fmt="D", color=RED, capsize=3, ms=5, label=label)
    low, high = ax.dataLim.intervalx
    if high > 8 * low:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set(xlabel="Block size b", ylabel="Extremal index", ylim=(0, None))
    ax.legend(frameon=False)
    return ax
