"""Each site's estimate, from its own data and after partial pooling."""

import math
import re
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.plots.style import BLUE, GREY, RED, axes, interval_name, legend_above, plain

if TYPE_CHECKING:
    from xarray import Dataset

_MAX_NAMED_SITES = 30
_MAX_SHOWN_SITES = 150
# The distance of a site's two intervals from the middle of its row.
_ROW_OFFSET = 0.17


def plot_pooling(
    result: "pd.DataFrame | Dataset",
    variable: Literal["shape", "level"] = "shape",
    *,
    period: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot each series' estimate and interval, from its own data and after pooling.

    The series are sorted by their own estimates. If there are more than 150, an evenly spaced
    selection is shown.

    Parameters
    ----------
    result : DataFrame or xarray.Dataset
        The result of ``analyze_many(..., pool=True)``.
    variable : {"shape", "level"}
        Whether to show the shape parameter or a return level.
    period : float, optional
        The return period of the level. The default is the longest in the result.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes with the plot.

    Raises
    ------
    InputError
        If the result is not pooled, or does not have that period.

    See Also
    --------
    analyze_many : Analyse many series, optionally with a pooled shape.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import evworkbench as ev
    >>> maxima = pd.DataFrame(np.random.default_rng(1).gumbel(size=(40, 8)))
    >>> result = ev.analyze_many(maxima, per_year=1, pool=True)
    >>> ax = ev.plot_pooling(result, "level", period=100)
    >>> ax.get_xlabel()
    '100-year level, with 95% interval'
    """
    if "alone_shape" not in result:
        raise InputError("This result is not pooled. Pass pool=True to analyze_many.")
    _checks.one_of("variable", variable, ("shape", "level"))
    alpha = result.attrs.get("alpha", 0.05)
    table, period = _table_for_period(result, period)
    if variable == "shape":
        label = "Shape"
        alone = _normal_interval(table["alone_shape"], table["alone_shape_se"], alpha)
        pooled = _normal_interval(table["shape"], table["shape_se"], alpha)
    else:
        label = f"{period:g}-year level"
        alone = table[["alone", "alone_lower", "alone_upper"]].to_numpy()
        pooled = table[["level", "level_lower", "level_upper"]].to_numpy()
    # A site that was left out of the pool keeps its own shape exactly.
    is_excluded = (table["shape"] == table["alone_shape"]).to_numpy()
    return plot_sites(table.index, alone, pooled, is_excluded, label, alpha, ax)


def plot_sites(
    names: pd.Index,
    alone: np.ndarray,
    pooled: np.ndarray,
    is_excluded: np.ndarray,
    label: str,
    alpha: float,
    ax: Axes | None,
) -> Axes:
    """Plot the sites' estimates before and after pooling.

    ``alone`` and ``pooled`` have a row for each site, with its estimate and its lower and upper
    limit. ``is_excluded`` marks the sites that were left out of the pool.
    """
    sites = _sites_to_show(alone[:, 0], is_excluded)
    alone = alone[sites]
    pooled = pooled[sites]
    is_excluded = is_excluded[sites]
    in_pool = ~is_excluded
    rows = np.arange(sites.size)
    is_crowded = sites.size > _MAX_NAMED_SITES
    ax = axes(ax, (6.4, min(1.6 + 0.24 * sites.size, 7.0)))

    def draw(positions: np.ndarray, intervals: np.ndarray, colour: str, name: str) -> None:
        if positions.size == 0:
            return
        estimate, lower, upper = intervals.T
        linewidth = 0.6 if is_crowded else 1.3
        markersize = 2 if is_crowded else 4
        ax.hlines(positions, lower, upper, color=colour, linewidth=linewidth)
        ax.plot(estimate, positions, "o", color=colour, markersize=markersize, label=name)

    draw(rows[in_pool] + _ROW_OFFSET, alone[in_pool], GREY, "At-site")
    draw(rows[in_pool] - _ROW_OFFSET, pooled[in_pool], BLUE, "Pooled")
    draw(rows[is_excluded], alone[is_excluded], RED, "Not pooled")

    named_rows = rows[is_excluded] if is_crowded else rows
    ax.set_yticks(named_rows, [plain(name) for name in names[sites[named_rows]]])
    ax.set_xlabel(f"{label}, with {interval_name(alpha)}")
    if is_crowded:
        ax.set_ylabel(f"{sites.size} of {len(names):,} series, by their at-site estimate")
    legend_above(ax, 3)
    return ax


def _sites_to_show(estimates: np.ndarray, is_excluded: np.ndarray) -> np.ndarray:
    """Return evenly spaced sites in order of their estimates, and the excluded ones if few."""
    n_estimated = np.count_nonzero(~np.isnan(estimates))
    sites = np.argsort(estimates)[:n_estimated]  # NaN sorts last
    stride = math.ceil(n_estimated / _MAX_SHOWN_SITES)
    is_shown = np.arange(n_estimated) % stride == 0
    if is_excluded.sum() <= _MAX_NAMED_SITES:
        is_shown |= is_excluded[sites]
    return sites[is_shown]


def _normal_interval(estimate: pd.Series, se: pd.Series, alpha: float) -> np.ndarray:
    """Return columns with the estimate and the lower and upper limit of its Wald interval."""
    half_width = special.ndtri(1 - alpha / 2) * se
    return np.column_stack((estimate, estimate - half_width, estimate + half_width))


def _table_for_period(
    result: "pd.DataFrame | Dataset", period: float | None
) -> tuple[pd.DataFrame, float]:
    """Return a row for each series with the levels of one period, and that period."""
    if not isinstance(result, pd.DataFrame):
        period = _choose_period(result["period"].to_numpy().tolist(), period)
        return result.sel(period=period).to_dataframe(), period

    # A table has the period in its column names, as in level_100_lower and predictive_100.
    predictive_columns = result.filter(regex="^predictive_").columns
    written = [name.removeprefix("predictive_") for name in predictive_columns]
    written_by_period = {float(text): text for text in written}
    period = _choose_period(list(written_by_period), period)
    # For the period 100 this turns level_100_lower into level_lower, and leaves level_1000 alone.
    pattern = re.compile(f"_{re.escape(written_by_period[period])}(?=_|$)")
    return result.rename(columns=lambda name: pattern.sub("", str(name))), period


def _choose_period(periods: list[float], period: float | None) -> float:
    if period is None:
        return max(periods)
    if period not in periods:
        raise InputError(f"The result has the periods {periods}, and not {period!r}.")
    return period
