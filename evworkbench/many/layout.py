"""The rows of many series as a DataFrame or a Dataset, and a summary of their statuses.

The rows are a structured array with the type `Job.dtype`, and one element for each series. For a
grid, ``cells`` is the grid at a single time, which supplies the dimensions and the coordinates.
"""

import json
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from evworkbench import __version__
from evworkbench.analysis.duration import duration_phrase, level_units
from evworkbench.analysis.option_notes import switch_notes
from evworkbench.analysis.serialization import json_safe, table_rows
from evworkbench.analysis.settings import COMPARISONS
from evworkbench.many.job import Job
from evworkbench.many.rows import BY_PERIOD, STATUSES
from evworkbench.record.steps import usual_step

if TYPE_CHECKING:
    from xarray import DataArray, Dataset, Variable

FORMAT_VERSION = 1

# Marked as text, so that xarray need not compute a lazy array to learn how to store it.
_TEXT = np.dtype(object, metadata={"element_type": str})
_LONG_NAMES = {
    "status": "Status",
    "n": "Number of values",
    "theta": "Extremal index",
    "level": "Return level",
    "predictive": "Predictive level",
    "alone": "Return level without pooling",
    "alone_shape": "Shape without pooling",
    **{name: f"Return level by {title}" for name, title in COMPARISONS.items()},
    "distance": "Standard deviations by which the shape is above the other series'",
    "route": "Route of the classical fit",
    "loc": "GEV location",
    "scale": "Scale",
    "shape": "Shape",
    "trend": "Change of the location in a year",
    "annual_loc": "Location of the answer's GEV for the annual extreme",
    "annual_scale": "Scale of the answer's GEV for the annual extreme",
    "annual_shape": "Shape of the answer's GEV for the annual extreme",
    "annual_slope": "Change of the answer's location for a unit of the covariate",
    "block_size": "Values in a block",
    "threshold": "Threshold",
    "rate": "Fraction of the values that the GPD was fitted to",
    "fitted_to": "What loc, scale, shape and threshold describe, given any bound",
    "reason": "Warnings, or why there is no result",
}
_IN_DATA_UNITS = (
    *("level", "predictive", "alone", "threshold"),
    *("loc", "scale", "annual_loc", "annual_scale"),
    *COMPARISONS,
)


def as_table(rows: np.ndarray, index: pd.Index, job: Job) -> pd.DataFrame:
    """Return a table with a row for each series, and columns such as level_100_se."""
    names = rows.dtype.names or ()
    columns = {}
    for name in names:
        if name == "level":  # all the fields that depend on the period go here, period by period
            columns.update(_columns_by_period(rows, job.settings.periods))
        elif name not in BY_PERIOD:
            columns[name] = rows[name]
    table = pd.DataFrame(columns, index)
    table.attrs = _attributes(job)
    return table


def as_dict(table: pd.DataFrame) -> dict[str, Any]:
    """Convert a table from `as_table` to plain values that strict JSON can hold."""
    options = json.loads(table.attrs["options"])
    return json_safe(table.attrs | {"options": options, "series": table_rows(table)})


def as_dataset(rows: Any, cells: "DataArray", job: Job) -> "Dataset":
    """Return a variable for each field of the rows, lazy or not, on the coordinates of `cells`."""
    import xarray as xr

    cells = _without_name_clashes(cells, rows.dtype.names)
    variables = {name: _variable(rows, name, cells, job) for name in rows.dtype.names}
    # The copy keeps the changes below from reaching the coordinates of the user's data.
    dataset = xr.Dataset(variables, cells.coords, _attributes(job)).copy()
    for coordinate in dataset.coords.values():  # the variables of cell bounds are not carried over
        coordinate.attrs.pop("bounds", None)
        coordinate.encoding.pop("bounds", None)
    period_labels = {"long_name": "Return period", "units": "years"}
    dataset = dataset.assign_coords(period=("period", list(job.settings.periods), period_labels))
    return dataset.transpose("period", ...)


def cell_index(cells: "DataArray", fields: Iterable[str]) -> pd.Index:
    """Return the coordinates of every cell of a grid, in the order of the flattened rows."""
    cells = _without_name_clashes(cells, fields)
    if not cells.dims:
        return pd.Index([cells.name], name="series")
    names = list(cells.dims)
    names += [name for name, values in cells.coords.items() if values.dims and name not in names]
    levels = []
    for name in names:
        values = cells[name].variable.set_dims(cells.sizes).to_numpy().ravel()
        if values.dtype.kind == "S":  # NetCDF stores the names of stations as bytes
            values = np.char.decode(values, errors="replace")
        levels.append(values)
    return pd.MultiIndex.from_arrays(levels, names=names)


def status_summary(rows: np.ndarray) -> str:
    """Say how many series have each status, and what the commonest cause of failure is."""
    counts = Counter(rows["status"].flat)
    parts = []
    for status in STATUSES:
        if counts[status] > 0:
            words = "with a warning" if status == "warning" else status
            parts.append(f"{counts[status]:,} {words}")
    summary = f"Of {rows.size:,} series: {', '.join(parts)}."
    if counts["ok"] < rows.size:
        summary += " The status and the reason of each are in the result."
    if counts["failed"] > 0:
        reasons = Counter(rows["reason"][rows["status"] == "failed"].flat)
        reason, count = reasons.most_common(1)[0]
        summary += f" {count:,} failed for this reason: {reason}"
    return summary


def _columns_by_period(rows: np.ndarray, periods: tuple[float, ...]) -> dict[str, np.ndarray]:
    """Spread the fields that depend on the period, so that level_se gives level_100_se."""
    names = [name for name in BY_PERIOD if name in (rows.dtype.names or ())]
    columns = {}
    for position, period in enumerate(periods):
        label = np.format_float_positional(period, trim="-")
        for name in names:
            quantity, underscore, suffix = name.partition("_")
            columns[f"{quantity}_{label}{underscore}{suffix}"] = rows[name][:, position]
    return columns


def _variable(rows: Any, name: str, cells: "DataArray", job: Job) -> "Variable":
    import xarray as xr

    values = rows[name]
    is_lazy = not isinstance(values, np.ndarray)
    if is_lazy and values.dtype == object:
        values = values.map_blocks(_as_text, meta=np.empty((0,) * values.ndim, _TEXT))
    dims = (*cells.dims, "period") if name in BY_PERIOD else cells.dims
    variable = xr.Variable(dims, values, _labels(name, job))
    if "grid_mapping" in cells.encoding:
        variable.encoding["grid_mapping"] = cells.encoding["grid_mapping"]
    return variable


def _as_text(block: np.ndarray) -> np.ndarray:
    return np.array(block, _TEXT)


def _attributes(job: Job) -> dict[str, Any]:
    """Return the attributes of a result. They are numbers and text only, which NetCDF can store."""
    settings = job.settings
    attributes = {
        "format_version": FORMAT_VERSION,
        "evworkbench": __version__,
        **job.attributes,
        "tail": settings.tail,
        "alpha": float(settings.alpha),
        "options": json.dumps(json_safe(settings.non_default())),
    }
    if settings.title is not None:
        attributes["title"] = str(settings.title)
    for note in switch_notes(settings):
        attributes["note"] = str(note)
    return attributes


def _labels(name: str, job: Job) -> dict[str, str]:
    """Return the CF attributes of a field such as level or level_se."""
    settings = job.settings
    if name in _LONG_NAMES:
        quantity = name
        detail = ""
    else:
        quantity, _, suffix = name.rpartition("_")
        if suffix == "se":
            detail = ", standard error"
        else:
            detail = f", {suffix} end of the {settings.confidence} interval"
    if quantity in ("level", "predictive", "alone", *COMPARISONS):
        detail = duration_phrase(settings) + detail
    labels = {"long_name": _LONG_NAMES[quantity] + detail}
    if settings.units and quantity in _IN_DATA_UNITS:
        labels["units"] = str(level_units(settings, _step_seconds(job)))
    return labels


def _step_seconds(job: Job) -> float | None:
    """Return the time step that the units of a sum depend on, if the series have dates."""
    if job.settings.statistic != "sum" or job.stamps is None:
        return None
    waits = np.diff(np.unique(job.stamps.seconds))
    return usual_step(waits) if waits.size else None


def _without_name_clashes(cells: "DataArray", fields: Iterable[str]) -> "DataArray":
    """Rename the coordinates that have the name of a result, as a pressure "level" does."""
    clashes = {*cells.dims, *cells.coords} & {*fields, "period"}
    if not clashes:
        return cells
    return cells.rename({name: f"input_{name}" for name in clashes})
