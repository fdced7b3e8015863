"""Read the series of one place from a NetCDF file or a Zarr store."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.io import limits, netcdf
from evworkbench.io.log import ReadLog
from evworkbench.io.options import Column, Options
from evworkbench.io.phrases import listed, option, quote, time_label
from evworkbench.io.reading import Reading
from evworkbench.io.table.missing_codes import find_missing_codes
from evworkbench.io.table.names import name_key
from evworkbench.io.table.order import in_time_order

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

_TABLE_OPTIONS = (
    "separator",
    "thousands",
    "decimal",
    "encoding",
    "header_line",
    "dayfirst",
    "date_format",
    "flagged",
    "sheet",
)


def read_netcdf_series(
    path: Path, columns: Sequence[Column], options: Options, log: ReadLog, *, one_series: bool
) -> Reading:
    """Read variables that each hold one series. `columns` names them, and `time` their dimension.

    Without `columns`, the file must have one variable along time if `one_series` is true. Otherwise
    all of them are read.
    """
    _check_options(options)
    codes = _numeric_codes(options)
    # None leaves the time dimension to be detected. An empty list says to ignore the times.
    wants_time = options.time != []
    log.layout["format"] = "Zarr" if path.is_dir() else "NetCDF"

    series = {}
    units = {}
    with netcdf.open_undecoded(path) as raw:
        stated_dim = str(options.time[0]) if options.time else None
        dataset, dim = netcdf.index_by_time(raw, stated_dim, keyword="time")
        limits.check_lines(dataset.sizes[dim])
        for name in _choose_variables(dataset, dim, columns, one_series=one_series):
            variable = netcdf.decode_variable(
                dataset, name, dim, missing=codes, factor=None, dates=wants_time
            )
            series[name] = _load_values(variable, dim, path)
            units[name] = str(variable.attrs["units"]) if "units" in variable.attrs else None
        # There is at least one variable, and all have the same times, so the last gives them.
        index = _time_index(variable, dim) if wants_time else None

    frame = pd.DataFrame(series, index=index)
    if options.guess_codes:
        _mask_undeclared_codes(frame, options, log)
    if index is None:
        return Reading(frame, units, time_columns=[], log=log)
    frame = in_time_order(frame, lambda row: f"at position {row + 1}", log)
    return Reading(frame, units, time_columns=[dim], log=log)


def _check_options(options: Options) -> None:
    """Raise an InputError for an option that has no meaning for NetCDF."""
    given = [name for name in _TABLE_OPTIONS if getattr(options, name) is not None]
    if options.where:
        given.append("where")
    if given:
        raise InputError(f"The file is not a table of text. Leave out {option(given[0])}.")
    if options.time and len(options.time) > 1:
        raise InputError(f"Give one dimension or variable of the file as {option('time')}.")


def _numeric_codes(options: Options) -> list[float]:
    """Return the user's missing-value codes, which must be numbers."""
    try:
        return [float(code) for code in options.missing]
    except ValueError:
        raise InputError(
            f"The file holds numbers only, so {option('missing')} cannot be a word."
        ) from None


def _choose_variables(
    dataset: "Dataset", dim: str, columns: Sequence[Column], *, one_series: bool
) -> list[str]:
    """Return the names of the requested variables, or by default of those along time."""
    available = netcdf.variables_along(dataset, dim)
    if not available:
        raise InputError(
            f"No variable holds numbers along {dim!r}. Check the file, or give {option('time')}."
        )
    if columns:
        return [_find_variable(column, available) for column in columns]
    names = netcdf.without_bounds(available)
    if one_series and len(names) > 1:
        raise InputError(
            f"Several variables hold numbers: {listed(names)}. Choose one with {option('column')}."
        )
    return names


def _find_variable(column: Column, available: list[str]) -> str:
    """Return the variable with a name, in any letter case, or at a position counted from 1.

    Positions refer to the list that the messages show, which leaves out the bounds of coordinates.
    """
    if column in available:
        return str(column)
    for name in available:
        if name_key(column) == name_key(name):
            return name
    shown = netcdf.without_bounds(available)
    for position, name in enumerate(shown, start=1):
        if name_key(column) == str(position):
            return name
    raise InputError(f"There is no variable {column!r}. The variables are {listed(shown)}.")


def _load_values(variable: "DataArray", dim: str, path: Path) -> np.ndarray:
    """Load a variable that holds one series, although it may have further dimensions of size 1."""
    if variable.size != variable.sizes[dim]:
        sizes = ", ".join(f"{size:,} {name}" for name, size in variable.sizes.items())
        raise InputError(
            f"{quote(variable.name)} holds several series ({sizes}). Analyse them all with the "
            "command `evworkbench many`, or open the file with xarray and select one."
        )
    try:
        values = variable.to_numpy().ravel().astype(float)
    except RuntimeError as error:
        raise netcdf.damaged_file_error(path, error) from None
    if np.isinf(values).any():
        raise InputError(
            f"{quote(variable.name)} holds infinite values. Replace them by the fill value."
        )
    return values


def _time_index(variable: "DataArray", dim: str) -> pd.Index:
    """Return the dates or the years along a dimension, or raise an InputError if it has neither."""
    labels = variable.get_index(dim)
    if labels.dtype.kind in "iuf":
        are_years = dim in variable.coords and np.all((labels % 1 == 0) & (labels < 10_000))
        if dim.lower() == "year" and are_years:
            return pd.Index(labels.astype("int64"), name="year")
    elif isinstance(labels, pd.DatetimeIndex):
        if not labels.hasnans:
            return labels.round("us").as_unit("us").rename("time")
    elif hasattr(labels, "calendar"):  # Dates of a climate model, such as a year of 360 days.
        return labels.rename("time")
    raise InputError(
        f"The dimension {dim!r} does not give a date for every value. Give "
        f"{option('time', 'none')} to take the values in their order."
    )


def _mask_undeclared_codes(frame: pd.DataFrame, options: Options, log: ReadLog) -> None:
    """Look for codes such as -9999 that the attributes fail to declare, as is done in a table."""

    def locate(row: int) -> str:
        if options.time == []:  # without times, the index only counts the rows from 0
            return f"at position {row + 1}"
        return f"at {time_label(frame.index[row])}"

    for name in frame.columns:
        values = frame[name].to_numpy()
        codes = find_missing_codes(values, name, locate, declared=[], options=options, log=log)
        frame[name] = np.where(np.isin(values, codes), np.nan, values)
