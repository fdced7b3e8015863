"""Intensity-duration-frequency curves."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter, NullLocator, StrMethodFormatter

from evworkbench.plots.style import GREY, axes, capitalised, interval_name, ordered_colours, plain

# The bars of one duration are spread over this fraction of the axis, so that they do not overlap.
_BAR_SPREAD = 0.016
# A tick closer than this fraction of the axis to the one before it is not labelled.
_MIN_TICK_SPACING = 0.08
_MARGIN_FACTOR = 1.25


def plot_idf(
    curves: pd.DataFrame,
    separate: pd.DataFrame,
    durations: pd.Series,
    label: str,
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Axes:
    """Draw a curve and a band for each period, and the separate fits as points with bars.

    ``curves`` is the joint fit to all durations, and ``separate`` a fit to each duration alone.
    Both tables have the columns level, lower and upper. ``curves`` is indexed by hours and period,
    and ``separate`` by duration and period. ``durations`` gives the hours of each duration.
    """
    ax = axes(ax, size=(6.8, 4.6))
    periods = curves.index.unique("period")
    hours = durations.to_numpy()
    log_range = np.log(hours[-1] / hours[0])
    # A separate fit can have a vast interval, which must not decide the range of the axis.
    shown = pd.concat([curves["level"], curves["lower"], curves["upper"], separate["level"]])
    shown = shown[np.isfinite(shown) & (shown > 0)]
    limits = (shown.min() / _MARGIN_FACTOR, shown.max() * _MARGIN_FACTOR)

    shifts = (np.arange(len(periods)) - (len(periods) - 1) / 2) / len(periods)
    colours = ordered_colours(len(periods) + 1)[:-1]  # the last is too pale for thin bars
    lines = []
    for period, colour, shift in zip(periods, colours, shifts, strict=True):
        curve = curves.xs(period, level="period")
        band = curve[["lower", "upper"]].clip(*limits)
        lines += ax.plot(curve.index, curve["level"], color=colour, label=f"{period:g} years")
        ax.fill_between(
            curve.index, band["lower"], band["upper"], color=colour, alpha=0.2, linewidth=0
        )
        own = separate.xs(period, level="period")
        bars = own[["lower", "upper"]].clip(*limits)
        x = hours * np.exp(shift * _BAR_SPREAD * log_range)
        ax.vlines(x, bars["lower"], bars["upper"], color=colour, linewidth=0.9)
        ax.plot(x, own["level"], "o", color=colour, markersize=4, markerfacecolor="white")

    ax.set(xscale="log", yscale="log", ylim=limits)
    ax.set(xlabel="Duration", ylabel=plain(capitalised(label)))
    _label_durations(ax, durations)
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.yaxis.set_minor_formatter(NullFormatter())

    band_key = Patch(color=GREY, alpha=0.2, linewidth=0, label=interval_name(alpha))
    own_key = Line2D([], [], color=GREY, marker="o", markersize=4, markerfacecolor="white")
    own_key.set(linestyle="none", label="Each duration's own fit")
    ax.legend(handles=[*lines[::-1], band_key, own_key], frameon=False, loc="lower left")
    return ax


def _label_durations(ax: Axes, durations: pd.Series) -> None:
    """Put a tick at each fitted duration, and label those that have room."""
    log_hours = np.log(durations.to_numpy())
    positions = (log_hours - log_hours[0]) / np.ptp(log_hours)
    labels = []
    last_labelled = -np.inf
    for key, position in zip(durations.index, positions, strict=True):
        if position - last_labelled < _MIN_TICK_SPACING:
            labels.append("")
        else:
            labels.append(key)
            last_labelled = position
    ax.set_xticks(durations.to_numpy(), labels)
    ax.xaxis.set_minor_locator(NullLocator())
