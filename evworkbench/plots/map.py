"""A map of one result of a grid."""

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

_WORDS = {
    "status": {"ok": SKY, "warning": ORANGE},
    "route": {"blocks": BLUE, "threshold": ORANGE},
}
_EASTWARD = ("lon", "longitude", "rlon", "x", "easting")
_NORTHWARD = ("lat", "latitude", "rlat", "y", "northing")
_EMPTY, _MOST_TICKS = "#E3E3E3", 12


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
    """Map one variable of the Dataset that ``analyze_many`` gives for a grid.

    Empty cells are grey, failed ones are hatched, and any others without a finite value are black.

    Parameters
    ----------
    result : xarray.Dataset
        With two dimensions beside ``period``. Select along any others first.
    variable : str
        Such as "level", "level_upper", "theta", "shape", "route" or "status".
    period : float, optional
        Which return level. The default is the longest.
    cmap : str or Colormap
        The colour map.
    vmin, vmax : float, optional
        The values at its ends.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on.

    Returns
    -------
    matplotlib.axes.Axes
    """
    cells, label = _chosen(result, variable, period)
    (y, x), values, status = cells["status"].dims, cells[variable], cells["status"].to_numpy()
    ax = axes(ax, (7.2, 5.0))
    ax.grid(False)
    edges = _edges(ax.xaxis, cells[x]), _edges(ax.yaxis, cells[y])
    legend = []

    def paint(where: np.ndarray, colour: str, name: str) -> None:
        if where.any():
            flat = np.ma.masked_array(np.zeros(where.shape), ~where)
            ax.pcolormesh(*edges, flat, cmap=ListedColormap([colour]), rasterized=True)
            legend.append(
                Patch(facecolor=colour, edgecolor=GREY, label=f"{name} ({where.sum():,})")
            )

    fitted = np.isin(status, list(_WORDS["status"]))
    if variable in _WORDS:
        for word, colour in _WORDS[variable].items():
            paint(values.to_numpy() == word, colour, word)
    else:
        known = fitted & np.isfinite(values.to_numpy())
        if known.any():
            shown = np.ma.masked_array(values.to_numpy(), ~known)
            mesh = ax.pcolormesh(*edges, shown, cmap=cmap, vmin=vmin, vmax=vmax, rasterized=True)
            low, high = shown.min() < mesh.norm.vmin, shown.max() > mesh.norm.vmax
            extend = ("neither", "min", "max", "both")[low + 2 * high]
            ax.figure.colorbar(mesh, ax=ax, label=plain(label), extend=extend)
        paint(fitted & ~known, INK, "no finite value")
    paint(status == "empty", _EMPTY, "empty")
    if (failed := status == "failed").any():
        blank = np.ma.masked_array(np.zeros(failed.shape), ~failed)
        look: dict[str, Any] = {"hatch": "xxxx", "edgecolor": RED, "linewidth": 0.4}
        ax.pcolor(*edges, blank, cmap=ListedColormap(["white"]), **look)
        legend.append(Patch(facecolor="white", label=f"failed ({failed.sum():,})", **look))
    if legend:
        place: dict[str, Any] = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "borderaxespad": 3.5,
        }
        ax.legend(handles=legend, ncols=4, frameon=False, **place)
    title = result.attrs.get("title")
    ax.set_title(plain(f"{title}\n{label}" if title else label))
    return ax


def map_dimensions(sizes: Mapping[Hashable, int]) -> tuple[Hashable, Hashable]:
    """The dimensions that go up and across, given the size of each."""
    dims = list(sizes)
    if len(dims) > 2:
        dims = [name for name in dims if sizes[name] > 1]
    if len(dims) != 2:
        raise InputError(
            f"A map needs cells along two dimensions, and these have {dict(sizes)}. Select one "
            "place along each further dimension, or use the table."
        )
    first, second = dims
    turned = str(first).lower() in _EASTWARD or str(second).lower() in _NORTHWARD
    return (second, first) if turned else (first, second)


def _chosen(result: "Dataset", variable: str, period: float | None) -> tuple["Dataset", str]:
    """The variable and the status, computed and in the order of the map, and the label."""
    if "status" not in getattr(result, "data_vars", ()):
        raise InputError("A map is drawn from the Dataset that analyze_many gives for a DataArray.")
    _checks.one_of(
        "variable", variable, [str(name) for name in result.data_vars if name != "reason"]
    )
    cells, label = result[list({variable, "status"})], _label(result[variable])
    if variable.startswith("level") and "period" in cells.coords:
        periods = np.ravel(cells["period"]).tolist()
        period = max(periods) if period is None else _checks.number("period", period)
        if period not in periods:
            raise InputError(f"The result has the periods {periods}, not {period:g}. Use one.")
        cells = cells.sel(period=period) if "period" in cells.dims else cells
        label = f"{period:g}-year {label[0].lower()}{label[1:]}"
    dims = map_dimensions(cells["status"].sizes)
    cells = cells.squeeze([name for name in cells.dims if name not in dims])
    if str(dims[1]).lower() in _EASTWARD[:2] and cells[dims[1]].dtype.kind in "fiu":
        cells = cells.assign_coords({dims[1]: _unbroken(cells[dims[1]])})
    ordered = [name for name in dims if name in cells.coords and cells[name].dtype.kind in "fiu"]
    return cells.compute().sortby(ordered).transpose(*dims), label


def _unbroken(longitude: "DataArray") -> "DataArray":
    """Join a region that the meridian 0 or 180 cuts in two, whose cells would span the gap."""
    east = np.sort(longitude.to_numpy().astype(float))
    gaps = np.diff(east, append=east[0] + 360)
    if gaps[-1] < 0 or gaps.max() <= max(gaps[-1], 2 * np.median(gaps)):
        return longitude
    return longitude.copy(data=longitude - 360.0 * (longitude > east[gaps.argmax()]))


def _label(array: "DataArray") -> str:
    name, units = array.attrs.get("long_name") or array.name, array.attrs.get("units")
    return f"{name} ({units})" if units else str(name)


def _edges(axis: Axis, coordinate: "DataArray") -> np.ndarray:
    """Label an axis, and give the cells' edges along it. Names are set out evenly."""
    axis.set_label_text(plain(_label(coordinate)))
    centres = coordinate.to_numpy()
    if centres.dtype.kind not in "fiu":
        ticks = np.arange(0, centres.size, 1 + centres.size // _MOST_TICKS)
        axis.set_ticks(ticks, [plain(name) for name in centres[ticks]])
        centres = np.arange(centres.size)
    elif centres.dtype.kind != "f":
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    halves = np.diff(centres.astype(float)) / 2 if centres.size > 1 else np.array([0.5])
    return np.append(
        centres[0] - halves[0], centres + np.append(halves, halves[-1])[-centres.size :]
    )
