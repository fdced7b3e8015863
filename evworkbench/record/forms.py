"""Converting the arrays and tables of other libraries to pandas, without losing their dates.

xarray, polars and Arrow are optional, so their objects are recognised by their attributes. These
are looked up on the type, because a pandas table also has an attribute for each of its columns.
"""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.record.stamps import Stamps

_TIME_NAME = re.compile(r"(?i)year|date|time|date_?time|timestamp")


def labelled(data: Any) -> Any:
    """Return a DataArray, or a table of polars, Arrow or pandas, with its time as a pandas index.

    Anything else is returned as it is.
    """
    refuse_dataset(data)
    if _is_data_array(data):
        return _from_xarray(data)
    if hasattr(type(data), "__arrow_c_stream__") and hasattr(type(data), "schema"):
        data = _from_arrow(data)
    if isinstance(data, pd.DataFrame):
        return _with_time_as_index(data)
    return data


def refuse_dataset(data: Any) -> None:
    """Raise an InputError for an xarray Dataset, which may hold several variables."""
    if hasattr(type(data), "data_vars"):
        raise InputError(
            f"This is a Dataset. Pass one of its variables {list(data.data_vars)}, as data[name]."
        )


def units_of(data: Any) -> str | None:
    """Return the units that a DataArray declares, or None."""
    if not _is_data_array(data):
        return None
    units = data.attrs.get("units")
    return units if isinstance(units, str) else None


def _is_data_array(data: Any) -> bool:
    return hasattr(type(data), "dims") and hasattr(type(data), "coords")


def _is_time_name(name: Hashable) -> bool:
    return _TIME_NAME.fullmatch(str(name)) is not None


def _from_arrow(table: Any) -> pd.DataFrame:
    """Convert a table of Arrow or polars through NumPy, since polars' own method needs pyarrow."""
    is_arrow = hasattr(table, "column_names")
    names = table.column_names if is_arrow else table.columns
    columns = {}
    for name in names:
        column = table[name]
        if is_arrow:
            zone = getattr(column.type, "tz", None)
        else:
            zone = getattr(column.dtype, "time_zone", None)
        series = pd.Series(np.asarray(column))
        if zone:  # NumPy's times are in UTC
            series = series.dt.tz_localize("UTC").dt.tz_convert(zone)
        columns[name] = series
    return pd.DataFrame(columns)


def _with_time_as_index(table: pd.DataFrame) -> pd.DataFrame:
    """Move a column of times to the index, so that it is not analysed as a stretch of values."""
    if table.shape[1] < 2 or table.empty:
        return table
    parsed = []  # the columns that can be read as times
    time_columns = []  # those, and the columns that are only named like times
    for name, column in table.items():
        may_hold_times = column.dtype.kind in "MOU" or _is_time_name(name)
        if may_hold_times and Stamps.of(pd.Index(column)) is not None:
            parsed.append(name)
            time_columns.append(name)
        elif _is_time_name(name):
            time_columns.append(name)

    if not time_columns:
        return table
    if len(time_columns) == 1 and parsed and Stamps.of(table.index) is None:
        return table.set_index(time_columns[0])
    raise InputError(
        f"The column {time_columns[0]!r} tells the time, and would be analysed as values. Pass one "
        "column of values, with the dates as its index or as the only other column."
    )


def _from_xarray(array: Any) -> pd.Series | pd.DataFrame:
    """Convert a DataArray, with time down the rows and any other dimension across the columns."""
    if array.size > 1:
        array = array.squeeze()
    sizes = ", ".join(f"{size} {dim}" for dim, size in array.sizes.items())
    if array.ndim not in (1, 2):
        raise InputError(
            f"The DataArray has {array.ndim} dimensions ({sizes}). Select one series, or use "
            "analyze_many."
        )

    time_coordinates = _time_coordinates(array)
    time_dims = [array[each.name].dims[0] for each in time_coordinates if each.name in array.coords]
    time_dims += [dim for dim in array.dims if _is_time_name(dim)]
    # A dimension of years does not settle it. The years may be stretches of days, or the times of
    # several members' annual maxima.
    if array.ndim == 2 and time_dims and str(time_dims[0]).lower() == "year":
        time_dims = [dim for dim in time_dims if dim != time_dims[0]]
        time_coordinates = []

    if time_dims:
        array = array.transpose(time_dims[0], ...)
    elif array.shape[0] < array.shape[-1]:
        raise InputError(
            f"Which dimension of the DataArray ({sizes}) is time is not clear. Name the one "
            "along which the series run 'time', with data.rename()."
        )
    index = time_coordinates[0] if time_coordinates else array.get_index(array.dims[0])
    if array.ndim == 1:
        return pd.Series(array.to_numpy(), index=index, name=array.name)
    return pd.DataFrame(array.to_numpy(), index=index, columns=array.get_index(array.dims[1]))


def _time_coordinates(array: Any) -> list[pd.Index]:
    """Return the coordinates that hold times, with the best first.

    Dates are better than years, and a dimension's own labels are better than other coordinates.
    """
    indexes = [coord.to_index() for coord in array.coords.values() if coord.ndim == 1]
    times = [index for index in indexes if len(index) > 0 and Stamps.of(index) is not None]
    return sorted(
        times, key=lambda index: (index.dtype.kind in "iuf", index.name not in array.dims)
    )
