"""A time series of any length."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from evworkbench.plots.style import BLUE, RED, axes, plain

# A longer series is drawn as a line, reduced to about one bin of time for each pixel.
_MAX_POINTS = 300
_MAX_BINS = 800


def plot_series(
    time: np.ndarray,
    values: np.ndarray,
    xlabel: str,
    ylabel: str,
    threshold: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot a series against numeric times, optionally with a threshold."""
    ax = axes(ax, (9, 3))
    if values.size <= _MAX_POINTS:
        ax.plot(time, values, "o", color=BLUE, markersize=3)
    else:
        line_times, line_values = _envelope(time, values)
        ax.plot(line_times, line_values, color=BLUE, linewidth=0.6)
    if threshold is not None:
        label = f"Threshold: {threshold:.4g}"
        ax.axhline(threshold, color=RED, linestyle="--", linewidth=1, label=label)
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
    # Years are shown in full, and not as offsets from a common value.
    ax.xaxis.set_major_locator(MaxNLocator(nbins=8, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(ScalarFormatter(useOffset=False))
    ax.set(xlabel=plain(xlabel), ylabel=plain(ylabel))
    return ax


def _envelope(time: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a line through the minimum and the maximum of each bin of time.

    Unlike a subsample, it loses no extreme. An empty bin is NaN, which breaks the line.
    """
    n_bins = min(_MAX_BINS, values.size // 2)
    edges = np.linspace(time.min(), time.max(), n_bins + 1)
    bins = np.searchsorted(edges[1:-1], time)
    minima = np.full(n_bins, np.nan)
    maxima = np.full(n_bins, np.nan)
    np.fmin.at(minima, bins, values)
    np.fmax.at(maxima, bins, values)
    return np.repeat(edges[:-1], 2), np.column_stack((minima, maxima)).ravel()
