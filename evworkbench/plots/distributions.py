"""Several fitted distributions on one plot."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from evworkbench.plots.style import BLUE, GREY, INK, ORANGE, RED, SKY, axes, plain

# Blue comes last, since it is the colour of the answer beside which these curves may be drawn.
_COLOURS = (ORANGE, RED, "#009E73", SKY, "#CC79A7", GREY, BLUE)
# The dashes tell the curves apart in print, and where two of them coincide.
_DASHES = ("--", "-.", (0, (5, 1)), "-", (0, (1, 1)))
_PERIOD_TICKS = (1.01, 1.1, 2, 5, 10, 25, 100, 500, 2000, 10000)


def plot_lmoment_ratios(
    curves: Mapping[str, pd.Series],
    samples: Mapping[str, tuple[float, float]],
    titles: Sequence[str],
    ax: Axes | None = None,
) -> Axes:
    """Plot the L-kurtosis against the L-skewness, for distributions and for samples.

    The position of a distribution in ``titles`` sets its style, as in `plot_frequency_curves`.
    """
    ax = axes(ax)
    for title, curve in curves.items():
        style = _line_style(titles.index(title))
        if curve.size == 1:
            style |= {"marker": "s", "linestyle": "none", "zorder": 3}
        ax.plot(curve.index, curve.to_numpy(), label=title, **style)
    for (name, ratios), fill in zip(samples.items(), (INK, "white"), strict=False):
        ax.plot(*ratios, "o", color=INK, markerfacecolor=fill, label=name, zorder=4)
    ax.set(xlabel="L-skewness", ylabel="L-kurtosis")
    ax.legend(frameon=False, fontsize="small")
    return ax


def plot_frequency_curves(
    curves: pd.DataFrame, points: pd.Series, label: str, ax: Axes | None = None
) -> Axes:
    """Plot columns of levels and the data by period, on axes where a Gumbel is a straight line."""
    ax = axes(ax)
    ax.plot(points.index, points.to_numpy(), "o", color=INK, markersize=3, label="Observed")
    add_curves(dict(curves.items()), ax)
    shortest = curves.index.min()
    longest = curves.index.max()
    ax.set_xlim(1 + 0.7 * (shortest - 1), longest)
    ax.set_xscale("function", functions=(_gumbel_variate, _period_of_variate))
    ticks = [period for period in _PERIOD_TICKS if shortest <= period <= longest]
    ax.set_xticks(ticks, [f"{period:g}" for period in ticks])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set(xlabel="Return period (years)", ylabel=plain(label))
    return ax


def add_curves(curves: Mapping[str, pd.Series], ax: Axes) -> Axes:
    """Add named curves of levels by period to a plot, and renew its legend."""
    for position, (title, curve) in enumerate(curves.items()):
        ax.plot(curve.index, curve.to_numpy(), label=title, **_line_style(position))
    is_increasing = curve.iloc[-1] > curve.iloc[0]
    ax.legend(loc="upper left" if is_increasing else "upper right", frameon=False, fontsize="small")
    return ax


def _line_style(position: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[position % len(_COLOURS)],
        "linestyle": _DASHES[position % len(_DASHES)],
        "linewidth": 1.3,
    }


def _gumbel_variate(period: np.ndarray) -> np.ndarray:
    # Matplotlib also transforms points outside the axes, where a period may be below 1.
    return -np.log(-np.log1p(-1 / np.maximum(period, 1 + 1e-9)))


def _period_of_variate(variate: np.ndarray) -> np.ndarray:
    return -1 / np.expm1(-np.exp(-variate))
