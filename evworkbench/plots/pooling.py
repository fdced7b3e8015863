"""Each site's estimate, alone and pooled."""

import re
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.plots.style import BLUE, GREY, RED, axes, plain

if TYPE_CHECKING:
    from xarray import Dataset

_MOST_NAMED, _MOST_SHOWN = 30, 150


def plot_pooling(
    result: "pd.DataFrame | Dataset",
    variable: Literal["shape", "level"] = "shape",
    *,
    period: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot each series' estimate and interval, alone and pooled.

    Of more than 150 series, an even choice is shown.

    Parameters
    ----------
    result : DataFrame or xarray.Dataset
        What ``analyze_many(..., pool=True)`` gave.
    variable : {"shape", "level"}
        What to show.
    period : float, optional
        Which return level. The default is the longest.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if "alone_shape" not in result:
        raise InputError("This result is not pooled. Pass pool=True to analyze_many.")
    alpha, label = result.attrs.get("alpha", 0.05), "Shape"
    table, period = _of_period(result, period)
    if _checks.one_of("variable", variable, ("shape", "level")) == "shape":
        sides = np.array([0, 1, -1]) * special.ndtri(alpha / 2)
        alone, pooled = (
            table[[name]].to_numpy() + table[[f"{name}_se"]].to_numpy() * sides
            for name in ("alone_shape", "shape")
        )
    else:
        label = f"{period:g}-year level"
        alone, pooled = (
            table[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()
            for name in ("alone", "level")
        )
    apart = (table["shape"] == table["alone_shape"]).to_numpy()
    return plot_sites(table.index, alone, pooled, apart, label, alpha, ax)


def plot_sites(
    names: pd.Index,
    alone: np.ndarray,
    pooled: np.ndarray,
    apart: np.ndarray,
    label: str,
    alpha: float,
    ax: Axes | None,
) -> Axes:
    """``alone`` and ``pooled`` have rows of estimate, lower and upper. ``apart`` are not pooled."""
    order = np.argsort(alone[:, 0])[: np.count_nonzero(~np.isnan(alone[:, 0]))]
    even = np.arange(order.size) % -(-order.size // _MOST_SHOWN) == 0
    order = order[even | (apart[order] & (apart.sum() <= _MOST_NAMED))]
    rows, apart, named = np.arange(order.size), apart[order], order.size <= _MOST_NAMED
    ax = axes(ax, (6.4, min(1.6 + 0.24 * order.size, 7.0)))
    for values, chosen, shift, colour, kind in (
        (alone, ~apart, 0.17, GREY, "Alone"),
        (pooled, ~apart, -0.17, BLUE, "Pooled"),
        (alone, apart, 0, RED, "Not pooled"),
    ):
        if chosen.any():
            (estimate, lower, upper), at = values[order][chosen].T, rows[chosen] + shift
            ax.hlines(at, lower, upper, color=colour, linewidth=1.3 if named else 0.6)
            ax.plot(estimate, at, "o", color=colour, markersize=4 if named else 2, label=kind)
    ticks = rows[apart | named]
    ax.set_yticks(ticks, [plain(name) for name in names[order][ticks]])
    ax.set_xlabel(f"{label}, with {100 * (1 - alpha):g}% interval")
    ax.set_ylabel("" if named else f"{order.size} of {len(names):,} series, by their own estimate")
    ax.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    return ax


def _of_period(
    result: "pd.DataFrame | Dataset", period: float | None
) -> tuple[pd.DataFrame, float]:
    """A row for each series with one period's levels, and that period."""
    if isinstance(result, pd.DataFrame):
        ends = [name.removeprefix("predictive") for name in result.filter(regex="^predictive_")]
        choices = {float(end[1:]): end for end in ends}
    else:
        choices = dict.fromkeys(result["period"].to_numpy().tolist())
    period = max(choices) if period is None else period
    if period not in choices:
        raise InputError(f"The result has the periods {list(choices)}, and not {period!r}.")
    if isinstance(result, pd.DataFrame):
        pattern = re.escape(choices[period]) + "(?=_|$)"
        return result.rename(columns=lambda name: re.sub(pattern, "", str(name))), period
    return result.sel(period=period).to_dataframe(), period
