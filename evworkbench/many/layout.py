"""The rows of many series as a DataFrame or a Dataset, and what to say of them."""

import json
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from evworkbench import __version__
from evworkbench.analysis.serialization import json_safe, table_rows
from evworkbench.analysis.settings import Settings
from evworkbench.many.cells import BY_PERIOD, STATUSES, Job

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

FORMAT_VERSION = 1
# Marked as text, so that xarray need not compute a lazy array to learn how to store it.
_TEXT = np.dtype(object, metadata={"element_type": str})
_MEANINGS = {
    "status": "Status",
    "n": "Number of values",
    "theta": "Extremal index",
    "level": "Return level",
    "predictive": "Predictive level",
    "alone": "Return level without pooling",
    "alone_shape": "Shape without pooling",
    "distance": "Standard deviations by which the shape is above the other series'",
    "route": "Route of the classical fit",
    "loc": "GEV location",
    "scale": "Scale",
    "shape": "Shape",
    "trend": "Change of the location in a year",
    "block_size": "Values in a block",
    "threshold": "Threshold",
    "rate": "Share of the values that the GPD was fitted to",
    "fitted_to": "What loc, scale, shape and threshold describe, given any bound",
    "reason": "Warnings, or why there is no result",
}
_IN_UNITS = ("level", "predictive", "alone", "loc", "scale", "threshold")


def as_table(rows: np.ndarray, index: pd.Index, job: Job) -> pd.DataFrame:
    """A line for each series, with the levels of each period."""
    columns: dict[str, np.ndarray] = {}
    for name in rows.dtype.names or ():
        if name == "level":
            for i, period in enumerate(job.settings.periods):
                label = np.format_float_positional(period, trim="-")
                for each in (each for each in BY_PERIOD if each in (rows.dtype.names or ())):
                    stem, joint, ending = each.partition("_")
                    columns[f"{stem}_{label}{joint}{ending}"] = rows[each][:, i]
        elif name not in BY_PERIOD:
            columns[name] = rows[name]
    table = pd.DataFrame(columns, index)
    table.attrs = _attributes(job)
    return table


def as_dict(table: pd.DataFrame) -> dict[str, Any]:
    """A table of ``as_table`` as plain values, fit for strict JSON."""
    options = json.loads(table.attrs["options"])
    return json_safe(table.attrs | {"options": options, "series": table_rows(table)})


def as_dataset(rows: Any, cells: "DataArray", job: Job) -> "Dataset":
    """A variable for each field of the rows, lazy or not, on the coordinates of ``cells``."""
    import xarray as xr

    cells, settings = _without_clashes(cells, rows.dtype.names), job.settings
    variables = {}
    for name in rows.dtype.names:
        values = rows[name]
        if values.dtype == object and not isinstance(values, np.ndarray):
            values = values.map_blocks(_as_text, meta=np.empty((0,) * values.ndim, _TEXT))
        dims = (*cells.dims, "period") if name in BY_PERIOD else cells.dims
        variables[name] = xr.Variable(dims, values, _labels(name, settings))
        if "grid_mapping" in cells.encoding:
            variables[name].encoding["grid_mapping"] = cells.encoding["grid_mapping"]
    about = {"long_name": "Return period", "units": "years"}
    result = xr.Dataset(variables, cells.coords, _attributes(job)).copy()
    for coordinate in result.coords.values():  # the variables of bounds are not carried along
        coordinate.attrs.pop("bounds", None)
        coordinate.encoding.pop("bounds", None)
    return result.assign_coords(period=("period", list(settings.periods), about)).transpose(
        "period", ...
    )


def cell_index(cells: "DataArray", fields: Iterable[str]) -> pd.Index:
    """The coordinates of every cell of a grid, in the order of the flattened rows."""
    cells = _without_clashes(cells, fields)
    if not cells.dims:
        return pd.Index([cells.name], name="series")
    names = [*cells.dims, *(name for name, c in cells.coords.items() if c.dims)]
    names = list(dict.fromkeys(names))
    spread = (cells[name].variable.set_dims(cells.sizes).to_numpy().ravel() for name in names)
    labels = [np.char.decode(x, errors="replace") if x.dtype.kind == "S" else x for x in spread]
    return pd.MultiIndex.from_arrays(labels, names=names)


def status_summary(rows: np.ndarray) -> str:
    """How many series have each status, and the commonest cause of failure."""
    counts = Counter(rows["status"].flat)
    words = {"warning": "with a warning"}
    parts = [f"{counts[s]:,} {words.get(s, s)}" for s in STATUSES if counts[s]]
    said = f"Of {rows.size:,} series: {', '.join(parts)}."
    if counts["ok"] < rows.size:
        said += " The status and the reason of each are in the result."
    if counts["failed"]:
        reasons = Counter(rows["reason"][rows["status"] == "failed"].flat)
        reason, times = reasons.most_common(1)[0]
        said += f" {times:,} failed thus: {reason}"
    return said


def _as_text(block: np.ndarray) -> np.ndarray:
    return np.array(block, _TEXT)


def _attributes(job: Job) -> dict[str, Any]:
    settings = job.settings
    return {
        "format_version": FORMAT_VERSION,
        "evworkbench": __version__,
        **job.about,
        "tail": settings.tail,
        "alpha": float(settings.alpha),
        "options": json.dumps(json_safe(settings.non_default())),
    } | ({} if settings.title is None else {"title": str(settings.title)})


def _labels(name: str, settings: Settings) -> dict[str, str]:
    stem, _, ending = (name, "", "") if name in _MEANINGS else name.rpartition("_")
    end = f", {ending} end of the {settings.confidence} interval"
    labels = {"long_name": _MEANINGS[stem] + {"": "", "se": ", standard error"}.get(ending, end)}
    if settings.units and stem in _IN_UNITS:
        labels["units"] = str(settings.units)
    return labels


def _without_clashes(cells: "DataArray", fields: Iterable[str]) -> "DataArray":
    """Rename the coordinates that have the name of a result, as pressure levels do."""
    clashes = {*cells.dims, *cells.coords} & {*fields, "period"}
    return cells.rename({name: f"input_{name}" for name in clashes}) if clashes else cells
