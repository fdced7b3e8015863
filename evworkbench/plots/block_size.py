"""The extremal index against the block size."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes

from evworkbench.plots.style import BLUE, ORANGE, RED, axes, interval_name, log_x_axis

# The axis is logarithmic if the block sizes span more than the first ratio. Beyond the second, only
# powers of ten are labelled.
_MIN_RATIO_FOR_LOG_AXIS = 8
_MIN_RATIO_FOR_FEW_TICKS = 300


def plot_block_size(
    table: pd.DataFrame,
    best: int | None = None,
    ax: Axes | None = None,
    *,
    alpha: float = 0.05,
    automatic: Sequence[float] | None = None,
) -> Axes:
    """Plot the estimates of theta and their intervals against the block size.

    ``table`` is indexed by block size, and has the columns theta, lower and upper, and optionally
    intervals. ``automatic`` holds an estimate and its lower and upper limit, drawn at ``best``.
    """
    ax = axes(ax)
    sizes = table.index
    ax.plot(sizes, table["theta"], "o-", color=BLUE, markersize=3, label="Block maxima estimator")
    ax.fill_between(
        sizes,
        table["lower"],
        table["upper"],
        color=BLUE,
        alpha=0.18,
        linewidth=0,
        label=f"Pointwise {interval_name(alpha)}",
    )
    # A band has no area at a block size whose neighbours both lack an interval.
    isolated = table[table["lower"].shift(1).isna() & table["lower"].shift(-1).isna()]
    ax.vlines(
        isolated.index, isolated["lower"], isolated["upper"], color=BLUE, alpha=0.3, linewidth=4
    )
    if "intervals" in table:
        label = "Intervals estimator, quantile 1 - 1/b"
        ax.plot(sizes, table["intervals"], ".--", color=ORANGE, label=label)
    if best is not None:
        ax.axvline(best, color=RED, linestyle=":", linewidth=1, label=f"Chosen block size: {best}")
        if automatic is not None:
            _draw_automatic_estimate(ax, best, automatic)

    smallest, largest = ax.dataLim.intervalx
    if largest >= _MIN_RATIO_FOR_FEW_TICKS * smallest:
        log_x_axis(ax, (1,), "{x:,.0f}")
    elif largest > _MIN_RATIO_FOR_LOG_AXIS * smallest:
        log_x_axis(ax, (1, 2, 5), "{x:,.0f}")
    ax.set(xlabel="Block size b", ylabel="Extremal index", ylim=(0, None))
    ax.legend(frameon=False)
    return ax


def _draw_automatic_estimate(ax: Axes, block_size: int, estimate: Sequence[float]) -> None:
    theta, lower, upper = estimate
    ax.errorbar(
        block_size,
        theta,
        yerr=[[theta - lower], [upper - theta]],
        fmt="D",
        color=RED,
        capsize=3,
        markersize=5,
        label=f"Automatic estimate: {theta:#.2g},\nwith its conservative interval",
    )
