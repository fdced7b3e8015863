"""A flood frequency curve on log-probability axes, where a lognormal distribution is straight."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator
from scipy import special

from evworkbench.plots.style import BLUE, GREY, INK, RED, axes, interval_name, plain

_SHORT_AXIS_TICKS = np.array([1.01, 1.1, 1.5, 2, 5, 10, 25, 100, 500])
_LONG_AXIS_TICKS = np.array([1.01, 1.1, 2, 10, 100, 1000, 100_000])
_LONG_AXIS_YEARS = 1000
# A very wide interval would flatten the curve, so the axis ends at this multiple of its top.
_MAX_EXTENSION = 4
_MARGIN = 1.15
# Over more powers of ten than this, only the powers themselves are labelled.
_MAX_FINELY_LABELLED_DECADES = 3.5
_TINY = 1e-15


def plot_flood_frequency(
    curve: pd.DataFrame,
    floods: pd.DataFrame,
    low_threshold: float,
    label: str,
    alpha: float,
    ax: Axes | None = None,
) -> Axes:
    """Plot a frequency curve with its interval, and the floods at their plotting positions.

    ``curve`` is indexed by period, and has the columns level, lower and upper. ``floods`` has the
    columns period, level, lower and upper, and the booleans historic and low.
    """
    ax = axes(ax)
    highest = max(curve["level"].max(), floods["level"].max())
    top = _MARGIN * max(highest, min(curve["upper"].max(), _MAX_EXTENSION * highest))
    bottom = min(curve["level"].min(), floods["level"].min()) / _MARGIN

    ax.fill_between(
        curve.index,
        curve["lower"].clip(lower=bottom),
        curve["upper"].clip(upper=top),
        color=BLUE,
        alpha=0.15,
        linewidth=0,
        label=interval_name(alpha),
    )
    ax.plot(curve.index, curve["level"], color=BLUE, label="Fitted")
    _draw_floods(ax, floods, top)
    if low_threshold > 0:
        ax.axhline(low_threshold, color=GREY, linestyle="--", linewidth=0.8, label="Low threshold")

    _probability_x_axis(ax, floods["period"].min(), curve.index.max())
    _log_y_axis(ax, bottom, top)
    ax.set(xlabel="Return period (years)", ylabel=plain(label))
    ax.legend(loc="lower right", frameon=False)
    return ax


def _draw_floods(ax: Axes, floods: pd.DataFrame, top: float) -> None:
    """Draw each kind of flood that occurs, with a bar for an interval."""
    is_low = floods["low"]
    kinds: list[tuple[str, pd.Series, dict[str, Any]]] = [
        ("Systematic", ~floods["historic"] & ~is_low, {"marker": "o", "color": INK}),
        ("Historic", floods["historic"] & ~is_low, {"marker": "D", "color": RED}),
        ("Low floods", is_low, {"marker": "o", "color": GREY, "markerfacecolor": "none"}),
    ]
    for name, is_of_kind, style in kinds:
        points = floods[is_of_kind]
        if points.empty:
            continue
        ax.plot(points["period"], points["level"], linestyle="", markersize=3, label=name, **style)
        bars = points[points["lower"] < points["upper"]]
        upper = bars["upper"].clip(upper=top)
        ax.vlines(bars["period"], bars["lower"], upper, color=style["color"], linewidth=1)


def _probability_x_axis(ax: Axes, shortest: float, longest: float) -> None:
    """Space the return periods by their normal scores."""
    ax.set_xscale("function", functions=(_score, _period))
    ticks = _LONG_AXIS_TICKS if longest >= _LONG_AXIS_YEARS else _SHORT_AXIS_TICKS
    ticks = ticks[(shortest <= ticks) & (ticks <= round(longest))]
    ax.set_xticks(ticks, [f"{tick:,g}" for tick in ticks])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_xlim(float(_period(_score(shortest) - 0.1)), longest)


def _log_y_axis(ax: Axes, bottom: float, top: float) -> None:
    """Make the y axis logarithmic, with plain numbers."""
    ax.set_yscale("log")
    ax.set_ylim(bottom, top)
    is_wide = np.log10(top / bottom) > _MAX_FINELY_LABELLED_DECADES
    ax.yaxis.set_major_locator(LogLocator(subs=(1,) if is_wide else (1, 2, 5)))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda flow, _: f"{flow:,.10g}"))
    ax.yaxis.set_minor_formatter(NullFormatter())


def _score(periods: np.ndarray | float) -> np.ndarray:
    """Return the normal scores of periods. Matplotlib may pass any number."""
    return -special.ndtri(1 / np.clip(periods, 1 + _TINY, 1 / _TINY))


def _period(scores: np.ndarray) -> np.ndarray:
    """Invert `_score`."""
    return 1 / np.maximum(special.ndtr(-scores), _TINY)
