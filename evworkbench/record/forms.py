"""Other libraries' arrays and tables as pandas objects, so that their dates are not lost."""

import re
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.record.stamps import Stamps

_TIME_NAME = re.compile(r"(?i)year|date|time|date_?time|timestamp")


def labelled(data: Any) -> Any:
    """A DataArray, or a table of polars, Arrow or pandas, with its time as the index.

    Anything else is returned as it is.
    """
    refuse_dataset(data)
    if hasattr(type(data), "dims") and hasattr(type(data), "coords"):
        return _from_xarray(data)
    if hasattr(type(data), "__arrow_c_stream__") and hasattr(type(data), "schema"):
        data = pd.DataFrame({name: _column(data[name]) for name in _names(data)})
    return _time_as_index(data) if isinstance(data, pd.DataFrame) else data


def refuse_dataset(data: Any) -> None:
    if hasattr(type(data), "data_vars"):
        raise InputError(
            f"This is a Dataset. Pass one of its variables {list(data.data_vars)}, as data[name]."
        )


def units_of(data: Any) -> str | None:
    """The units that a DataArray declares."""
    units = data.attrs.get("units") if hasattr(type(data), "coords") else None
    return units if isinstance(units, str) else None


def _names(table: Any) -> list[str]:
    return getattr(table, "column_names", None) or table.columns  # Arrow's, or polars'


def _column(column: Any) -> pd.Series:
    """By way of numpy, since polars needs a further package to speak to pandas."""
    series = pd.Series(np.asarray(column))
    kind = getattr(column, "type", None) or column.dtype
    zone = getattr(kind, "tz", None) or getattr(kind, "time_zone", None)
    return series.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else series


def _time_as_index(table: pd.DataFrame) -> pd.DataFrame:
    """A column of times must not pass for a stretch of values."""
    named = {
        name: pd.Index(column)
        for name, column in table.items()
        if column.dtype.kind in "MOU" or _TIME_NAME.fullmatch(str(name))
    }
    if not named or table.shape[1] < 2 or table.empty:
        return table
    timed = {name: stamps for name, column in named.items() if (stamps := Stamps.of(column))}
    times = [name for name in named if name in timed or _TIME_NAME.fullmatch(str(name))]
    if len(times) == 1 == len(timed) and Stamps.of(table.index) is None:
        return table.set_index(times[0])
    if times:
        raise InputError(
            f"The column {times[0]!r} tells the time, and would be analysed as values. Pass one "
            "column of values, with the dates as its index or as the only other column."
        )
    return table


def _from_xarray(array: Any) -> pd.Series | pd.DataFrame:
    array = array.squeeze() if array.size > 1 else array
    sizes = ", ".join(f"{size} {dim}" for dim, size in array.sizes.items())
    if array.ndim not in (1, 2):
        raise InputError(
            f"The DataArray has {array.ndim} dimensions ({sizes}). Select one series, or use "
            "analyze_many."
        )
    coords = [coord.to_index() for coord in array.coords.values() if coord.ndim == 1]
    dated = [index for index in coords if len(index) and Stamps.of(index)]
    # Dates come before mere years, and a dimension's own labels before other coordinates.
    dated.sort(key=lambda index: (index.dtype.kind in "iuf", index.name not in array.dims))
    named = [dim for dim in array.dims if _TIME_NAME.fullmatch(str(dim))]
    along = [array[index.name].dims[0] for index in dated if index.name in array.coords] + named
    # Years may be stretches of days, or the times of several members' maxima.
    if array.ndim == 2 and along and str(along[0]).lower() == "year":
        along, dated = [dim for dim in along if dim != along[0]], []
    if not along and array.shape[0] < array.shape[-1]:
        raise InputError(
            f"Which dimension of the DataArray ({sizes}) is time is not clear. Name the one "
            "along which the series run 'time', with data.rename()."
        )
    array = array.transpose(along[0], ...) if along else array
    index = dated[0] if dated else array.get_index(array.dims[0])
    if array.ndim == 1:
        return pd.Series(array.to_numpy(), index, name=array.name)
    return pd.DataFrame(array.to_numpy(), index, array.get_index(array.dims[1]))
