"""The four panels that show how a tail model fits."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from evworkbench.errors import InputError
from evworkbench.plots.style import BLUE, GREY, INK, axes, plain, tidy

_ENDS = ("lower", "upper")
_BAND: dict[str, Any] = {"color": BLUE, "alpha": 0.15, "linewidth": 0}


def plot_return_levels(
    curve: pd.DataFrame,
    points: pd.DataFrame | None,
    label: str,
    unit: str = "years",
    alpha: float = 0.05,
    ax: Axes | None = None,
    colours: tuple[str, str] = (BLUE, INK),
) -> Axes:
    """``curve`` has level, lower and upper by period; ``points`` has period and level."""
    ax = axes(ax)
    shown = curve["level"] if points is None else pd.concat([curve["level"], points["level"]])
    low, high = shown[np.isfinite(shown)].agg(["min", "max"])
    # A band that runs far out, or to infinity, would flatten the curve and the data.
    reach = low - 1.5 * (high - low), high + 1.5 * (high - low)
    lower, upper = (curve[end].clip(2 * reach[0] - high, 2 * reach[1] - low) for end in _ENDS)
    band: dict[str, Any] = _BAND | {
        "color": colours[0],
        "label": f"{100 * (1 - alpha):g}% interval",
    }
    ax.fill_between(curve.index, lower, upper, **band)
    ax.plot(curve.index, curve["level"], color=colours[0], label="Fitted")
    if points is not None:
        seen = "Observed, moved to this climate" if points.attrs.get("moved") else "Observed"
        ax.plot(points["period"], points["level"], "o", color=colours[1], markersize=3, label=seen)
    bottom = max(reach[0], np.fmin(low, lower.min()))
    top = min(reach[1], np.fmax(high, upper.max()))
    margin = 0.04 * (top - bottom) or 1.0  # every level may be at a bound
    ax.set_ylim(bottom - margin, top + margin)
    ax.set(xscale="log", xlabel=f"Return period ({unit})", ylabel=plain(label))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda period, _: f"{period:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    rising = curve["level"].iloc[-1] > curve["level"].iloc[0]
    ax.legend(loc="upper left" if rising else "upper right", frameon=False)
    return ax


def plot_diagnostics(panels: dict[str, dict[str, Any]], ax: Any = None) -> Any:
    """Draw all four panels, on new axes or on the four given."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(2, 2, figsize=(9, 7), layout="constrained")[1]
        for each in ax.flat:
            tidy(each)
    if np.size(ax) != 4:
        raise InputError("ax must hold four axes, such as those of plt.subplots(2, 2).")
    for (name, (title, draw)), each in zip(PANELS.items(), np.ravel(ax), strict=True):
        draw(**panels[name], ax=each).set_title(title)
    return ax


def _quantiles(table: pd.DataFrame, label: str, ax: Axes) -> Axes:
    _against_diagonal(table, ax)
    ax.set(xlabel=f"Fitted: {plain(label)}", ylabel=f"Observed: {plain(label)}")
    return ax


def _probabilities(table: pd.DataFrame, ax: Axes) -> Axes:
    _against_diagonal(table, ax)
    ax.set(xlabel="Empirical probability", ylabel="Fitted probability")
    return ax


def _against_diagonal(table: pd.DataFrame, ax: Axes) -> None:
    ax.plot(table["expected"], table["expected"], color=BLUE)
    ax.plot(table["expected"], table["observed"], "o", color=INK, markersize=3)
    low, high = ax.get_ylim()
    ax.fill_between(table["expected"], table["lower"], table["upper"], **_BAND)
    ax.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))


def _density(
    edges: np.ndarray, heights: np.ndarray, curve: pd.DataFrame, label: str, ax: Axes
) -> Axes:
    ax.stairs(heights, edges, color=GREY)
    ax.fill_between(curve.index, curve["lower"], curve["upper"], **_BAND)
    ax.plot(curve.index, curve["density"], color=BLUE)
    ax.set(xlabel=plain(label), ylabel="Density")
    return ax


PANELS: dict[str, tuple[str, Callable[..., Axes]]] = {
    "return_levels": ("Return levels", plot_return_levels),
    "quantile": ("Quantiles", _quantiles),
    "probability": ("Probabilities", _probabilities),
    "density": ("Density", _density),
}
