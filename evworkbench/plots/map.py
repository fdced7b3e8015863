"""A map of one variable of a gridded analysis."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.plots.style import BLUE, GREY, INK, ORANGE, RED, SKY, axes, plain

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

# The colour of each category of the variables that are not numeric.
_CATEGORY_COLOURS = {
    "status": {"ok": SKY, "warning": ORANGE},
    "route": {"blocks": BLUE, "threshold": ORANGE},
}
_EMPTY_COLOUR = "#E3E3E3"
_FAILED_STYLE: dict[str, Any] = {"hatch": "xxxx", "edgecolor": RED, "linewidth": 0.4}

_LONGITUDE_NAMES = ("lon", "longitude")
_EASTWARD_NAMES = (*_LONGITUDE_NAMES, "rlon", "x", "easting")
_NORTHWARD_NAMES = ("lat", "latitude", "rlat", "y", "northing")
_MAX_NAMED_TICKS = 12


def plot_map(
    result: "Dataset",
    variable: str = "level",
    *,
    period: float | None = None,
    cmap: str | Colormap = "viridis",
    vmin: float | None = None,
    vmax: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Map one variable of the Dataset that ``analyze_many`` returns for a grid.

    Empty cells are grey, failed ones are hatched, and any others without a finite value are black.

    Parameters
    ----------
    result : xarray.Dataset
        The result of `analyze_many`, with two dimensions besides ``period``. Select one position
        along any others first.
    variable : str
        The variable to map, such as "level", "level_upper", "theta", "shape", "route" or "status".
    period : float, optional
        The return period of a level. The default is the longest in the result.
    cmap : str or matplotlib.colors.Colormap
        The colour map.
    vmin, vmax : float, optional
        The values at the ends of the colour map. The default is the range of the data.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is created.

    Returns
    -------
    matplotlib.axes.Axes
        The axes with the map.

    Raises
    ------
    InputError
        If the result is not a grid of two dimensions, or lacks the variable or the period.

    See Also
    --------
    analyze_many : Analyse each cell of a grid.

    Examples
    --------
    >>> import numpy as np
    >>> import xarray as xr
    >>> import evworkbench as ev
    >>> maxima = np.random.default_rng(1).gumbel(size=(40, 2, 3))
    >>> grid = xr.DataArray(maxima, dims=("time", "lat", "lon"))
    >>> result = ev.analyze_many(grid, per_year=1)
    >>> ax = ev.plot_map(result, period=100)
    >>> ax.get_title()
    '100-year return level'
    """
    cells, label = _select_variable(result, variable, period)
    cells = _arrange_as_map(cells)
    values = cells[variable].to_numpy()
    status = cells["status"].to_numpy()

    ax = axes(ax, (7.2, 5.0))
    ax.grid(False)
    y_dim, x_dim = cells["status"].dims
    painter = _CellPainter(ax, cells[x_dim], cells[y_dim])
    if variable in _CATEGORY_COLOURS:
        for category, colour in _CATEGORY_COLOURS[variable].items():
            painter.fill(values == category, colour, category)
    else:
        is_fitted = np.isin(status, ["ok", "warning"])
        has_value = is_fitted & np.isfinite(values)
        painter.shade(np.ma.masked_array(values, ~has_value), label, cmap, vmin, vmax)
        painter.fill(is_fitted & ~has_value, INK, "no finite value")
    painter.fill(status == "empty", _EMPTY_COLOUR, "empty")
    painter.hatch(status == "failed", "failed")
    painter.add_legend()

    title = result.attrs.get("title")
    ax.set_title(plain(f"{title}\n{label}" if title else label))
    return ax


class _CellPainter:
    """Draws layers of cells on one map, and collects the legend entry of each."""

    def __init__(self, ax: Axes, x: "DataArray", y: "DataArray") -> None:
        self._ax = ax
        self._x_edges = _cell_edges(_set_up_axis(ax.xaxis, x))
        self._y_edges = _cell_edges(_set_up_axis(ax.yaxis, y))
        self._legend_entries: list[Patch] = []

    def shade(
        self,
        values: np.ma.MaskedArray,
        label: str,
        cmap: str | Colormap,
        vmin: float | None,
        vmax: float | None,
    ) -> None:
        """Colour the unmasked cells by their values, and add a colour bar."""
        if values.count() == 0:
            return
        mesh = self._ax.pcolormesh(
            self._x_edges, self._y_edges, values, cmap=cmap, vmin=vmin, vmax=vmax, rasterized=True
        )
        extend = _colour_bar_arrows(
            below=values.min() < mesh.norm.vmin, above=values.max() > mesh.norm.vmax
        )
        self._ax.figure.colorbar(mesh, ax=self._ax, label=plain(label), extend=extend)

    def fill(self, marked: np.ndarray, colour: str, name: str) -> None:
        """Give the marked cells one colour."""
        if not marked.any():
            return
        cmap = ListedColormap([colour])
        self._ax.pcolormesh(
            self._x_edges, self._y_edges, _layer(marked), cmap=cmap, rasterized=True
        )
        label = f"{name} ({marked.sum():,})"
        self._legend_entries.append(Patch(facecolor=colour, edgecolor=GREY, label=label))

    def hatch(self, marked: np.ndarray, name: str) -> None:
        """Hatch the marked cells. This needs pcolor, since pcolormesh draws no hatching."""
        if not marked.any():
            return
        cmap = ListedColormap(["white"])
        self._ax.pcolor(self._x_edges, self._y_edges, _layer(marked), cmap=cmap, **_FAILED_STYLE)
        label = f"{name} ({marked.sum():,})"
        self._legend_entries.append(Patch(facecolor="white", label=label, **_FAILED_STYLE))

    def add_legend(self) -> None:
        """Put a legend of the filled and hatched layers below the label of the x axis."""
        if not self._legend_entries:
            return
        self._ax.legend(
            handles=self._legend_entries,
            ncols=4,
            frameon=False,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=3.5,
        )


def _layer(marked: np.ndarray) -> np.ma.MaskedArray:
    """Return a constant array in which only the marked cells are drawn."""
    return np.ma.masked_array(np.zeros(marked.shape), ~marked)


def _colour_bar_arrows(*, below: bool, above: bool) -> str:
    """Return the colour bar's ``extend``, given whether any value lies below or above its range."""
    if below and above:
        return "both"
    if below:
        return "min"
    if above:
        return "max"
    return "neither"


def map_dimensions(sizes: Mapping[Hashable, int]) -> tuple[Hashable, Hashable]:
    """Return the vertical and the horizontal dimension of a map, given the size of each."""
    dims = list(sizes)
    if len(dims) > 2:
        dims = [name for name in dims if sizes[name] > 1]
    if len(dims) != 2:
        raise InputError(
            f"A map needs cells along two dimensions, and these have {dict(sizes)}. Select one "
            "place along each further dimension, or use the table."
        )
    first, second = dims
    if str(first).lower() in _EASTWARD_NAMES or str(second).lower() in _NORTHWARD_NAMES:
        return second, first
    return first, second


def _select_variable(
    result: "Dataset", variable: str, period: float | None
) -> tuple["Dataset", str]:
    """Return a Dataset of the variable at one period and the status, and the variable's label."""
    if "status" not in getattr(result, "data_vars", ()):
        raise InputError("A map is drawn from the Dataset that analyze_many gives for a DataArray.")
    mappable = [str(name) for name in result.data_vars if name != "reason"]
    _checks.one_of("variable", variable, mappable)
    cells = result[list({variable, "status"})]
    label = _label(result[variable])
    if not variable.startswith("level") or "period" not in cells.coords:
        return cells, label

    periods = np.ravel(cells["period"]).tolist()
    period = max(periods) if period is None else _checks.number("period", period)
    if period not in periods:
        raise InputError(f"The result has the periods {periods}, not {period:g}. Use one.")
    if "period" in cells.dims:
        cells = cells.sel(period=period)
    return cells, f"{period:g}-year {label[0].lower()}{label[1:]}"


def _arrange_as_map(cells: "Dataset") -> "Dataset":
    """Compute the cells, with the vertical dimension first and numeric coordinates in order."""
    y_dim, x_dim = map_dimensions(cells["status"].sizes)
    cells = cells.squeeze([name for name in cells.dims if name not in (y_dim, x_dim)])
    if str(x_dim).lower() in _LONGITUDE_NAMES and _is_numeric(cells[x_dim]):
        cells = cells.assign_coords({x_dim: _contiguous_longitudes(cells[x_dim])})
    sortable = [dim for dim in (y_dim, x_dim) if dim in cells.coords and _is_numeric(cells[dim])]
    return cells.compute().sortby(sortable).transpose(y_dim, x_dim)


def _is_numeric(coordinate: "DataArray") -> bool:
    return coordinate.dtype.kind in "fiu"


def _contiguous_longitudes(longitude: "DataArray") -> "DataArray":
    """Join a region that the meridian 0 or 180 cuts in two, whose cells would span the gap."""
    ordered = np.sort(longitude.to_numpy().astype(float))
    gaps = np.diff(ordered, append=ordered[0] + 360)
    gap_around_globe = gaps[-1]
    circles_at_most_once = gap_around_globe >= 0
    has_wide_inner_gap = gaps.max() > max(gap_around_globe, 2 * np.median(gaps))
    if not (circles_at_most_once and has_wide_inner_gap):
        return longitude
    is_after_gap = longitude > ordered[gaps.argmax()]
    return longitude.copy(data=np.where(is_after_gap, longitude - 360.0, longitude))


def _label(array: "DataArray") -> str:
    """Return the long name of a variable, with its units if it has any."""
    name = array.attrs.get("long_name") or array.name
    units = array.attrs.get("units")
    return f"{name} ({units})" if units else str(name)


def _set_up_axis(axis: Axis, coordinate: "DataArray") -> np.ndarray:
    """Label an axis, and return the centres of the cells along it. Names are spaced evenly."""
    axis.set_label_text(plain(_label(coordinate)))
    labels = coordinate.to_numpy()
    if not _is_numeric(coordinate):
        ticks = np.arange(0, labels.size, 1 + labels.size // _MAX_NAMED_TICKS)
        axis.set_ticks(ticks, [plain(name) for name in labels[ticks]])
        return np.arange(labels.size, dtype=float)
    if labels.dtype.kind != "f":
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return labels.astype(float)


def _cell_edges(centres: np.ndarray) -> np.ndarray:
    """Return edges midway between the centres, and equally far beyond the first and the last."""
    if centres.size == 1:
        return centres[0] + np.array([-0.5, 0.5])
    midpoints = (centres[:-1] + centres[1:]) / 2
    first = 2 * centres[0] - midpoints[0]
    last = 2 * centres[-1] - midpoints[-1]
    return np.concatenate(([first], midpoints, [last]))
