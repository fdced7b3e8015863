"""Read the arguments that describe a flood record: peaks, flow intervals and perception periods."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.io.providers.usgs_peaks import coded_water_years, is_peak_flow
from evworkbench.record.numbers import as_floats

_OCTOBER = 10
# Palaeoflood records reach back thousands of years. A longer period than this is a mistake.
_MAX_PERIOD_YEARS = 100_000
_INTERVALS_FORM = "intervals must be like {1921: (80000, 103000)}, or rows of (year, low, high)"
_PERCEPTION_FORM = (
    "perception must be like {(1890, 1929): 18000}, or rows of (first year, last year, low) or "
    "(first year, last year, low, high)"
)


class Peaks(NamedTuple):
    """Annual peaks.

    Attributes
    ----------
    flows : Series
        The peaks by water year, without missing values.
    has_years : bool
        False if the data gave no years, so that the peaks are only numbered.
    coded_years : dict
        The years that carry each qualification code of a USGS file.
    years_without_flow : list of int
        The years for which a USGS file lists a flood, but not its flow.
    label : str
        The name and the units, for an axis.
    """

    flows: pd.Series
    has_years: bool
    coded_years: dict[str, list[int]]
    years_without_flow: list[int]
    label: str

    def years_with(self, *codes: str) -> list[int]:
        """Return the years that carry any of these codes."""
        return sorted({year for code in codes for year in self.coded_years.get(code, [])})


class Period(NamedTuple):
    """A range of flows that applies from one water year to another, inclusive."""

    first: int
    last: int
    low: float
    high: float


def read_peaks(data: Any) -> Peaks:
    """Check the peaks, and index them by water year."""
    values = as_floats(data)
    if values.ndim == 2 and values.shape[1] > 1:
        raise InputError(f"The peaks have {values.shape[1]} columns. Pass those of one gauge.")
    if isinstance(data, pd.DataFrame):
        data = data.iloc[:, 0]
    series = data if isinstance(data, pd.Series) else pd.Series(values.ravel())

    years = _water_years(series.index)
    has_years = years is not None
    if years is None:
        years = np.arange(1, len(series) + 1)
    all_flows = pd.Series(values.ravel(), pd.Index(years, name="year"))
    flows = all_flows.dropna().sort_index()
    _check_flows(flows, has_years=has_years)

    coded_years = {}
    if has_years:
        for code, years_with_code in coded_water_years(series).items():
            coded_years[code] = flows.index.intersection(years_with_code).tolist()
    # Resampling or reindexing adds empty years, which are not floods.
    has_own_dates = isinstance(series.index, pd.DatetimeIndex) and series.index.freq is None
    years_without_flow = []
    if is_peak_flow(series) and has_own_dates:
        years_without_flow = all_flows.index.difference(flows.index).tolist()
    return Peaks(flows, has_years, coded_years, years_without_flow, _label(series))


def read_intervals(intervals: Any) -> list[Period]:
    """Check the flow intervals, and return each as a period of one year."""
    periods = []
    for row in _rows(intervals, _INTERVALS_FORM):
        if len(row) != 3:
            raise InputError(f"{_INTERVALS_FORM}, not {row}.")
        year, low, high = row
        periods.append(_checked_period("intervals", year, year, low, high))
    years = pd.Index([period.first for period in periods])
    if years.has_duplicates:
        raise InputError(f"intervals has the year {years[years.duplicated()][0]} more than once.")
    for period in periods:
        if math.isinf(period.low):
            raise InputError(f"In intervals, the lower limit for {period.first} is infinite.")
    return periods


def read_perception(perception: Any) -> list[Period]:
    """Check the perception periods."""
    periods = []
    for row in _rows(perception, _PERCEPTION_FORM, by_period=True):
        if len(row) == 3:
            row = (*row, math.inf)
        if len(row) != 4:
            raise InputError(f"{_PERCEPTION_FORM}, not {row}.")
        periods.append(_checked_period("perception", *row))
    return periods


def _water_years(index: pd.Index) -> np.ndarray | None:
    """Return the water year of each label, or None if the labels are neither years nor dates."""
    if isinstance(index, pd.PeriodIndex) and index.freqstr.startswith("Y"):
        return index.year.to_numpy()
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.inferred_type in ("datetime64", "datetime", "date"):
        dates = pd.DatetimeIndex(index)
        if dates.hasnans:
            raise InputError("A peak has no date. Give it one, or index the peaks by water year.")
        return np.where(dates.month >= _OCTOBER, dates.year + 1, dates.year)

    is_default_index = isinstance(index, pd.RangeIndex) and index.start == 0
    if is_default_index or isinstance(index, pd.MultiIndex):
        return None
    numbers = pd.to_numeric(index, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if not np.isfinite(numbers).all() or np.any(numbers != np.round(numbers)):
        return None
    return numbers.astype(int)


def _check_flows(flows: pd.Series, *, has_years: bool) -> None:
    """Refuse negative flows, and more than one peak in a year."""
    negative = flows[flows < 0]
    if len(negative) > 0:
        place = "in" if has_years else "in peak number"
        raise InputError(
            f"{len(negative)} peak(s) are negative, the first being {negative.iloc[0]:g} {place} "
            f"{negative.index[0]}. Bulletin 17C fits the logarithms of flows, and allows zeros but "
            "no negative values. If they are codes for missing years, set them to NaN."
        )
    if flows.index.has_duplicates:
        year = flows.index[flows.index.duplicated()][0]
        raise InputError(
            f"The water year {year} (October to September) has {len(flows.loc[year])} peaks. Pass "
            "one peak a year, such as flow.resample('YE-SEP').max(). If the peaks are those of "
            "another kind of year, index them by its number."
        )


def _label(series: pd.Series) -> str:
    """Return the name of the series with its units, if a file gave them."""
    name = "Peak flow"
    if series.name is not None and not is_peak_flow(series):
        name = str(series.name)
    units = series.attrs.get("source", {}).get("units")
    if isinstance(units, str):
        return f"{name} ({units})"
    return name


def _rows(given: Any, form: str, *, by_period: bool = False) -> list[tuple[Any, ...]]:
    """Flatten a mapping, a table or a sequence of rows to rows.

    A table of two columns holds the limits, and its index the years. With ``by_period``, a single
    year as a key is both the first and the last year.
    """
    if given is None:
        return []
    if isinstance(given, pd.DataFrame) and given.shape[1] > 2:
        return list(given.itertuples(index=False, name=None))
    if isinstance(given, pd.DataFrame):
        entries = list(zip(given.index, given.to_numpy(), strict=True))
    elif isinstance(given, Mapping | pd.Series):
        entries = list(given.items())
    elif _is_sequence(given):
        return [_as_tuple(row) for row in given]
    else:
        raise InputError(f"{form}, not {given!r}.")

    rows = []
    for key, limits in entries:
        years = _as_tuple(key)
        if by_period and len(years) == 1:
            years = (key, key)
        rows.append(years + _as_tuple(limits))
    return rows


def _is_sequence(value: Any) -> bool:
    """Return whether a value holds several others."""
    return isinstance(value, Iterable) and not isinstance(value, str)


def _as_tuple(value: Any) -> tuple[Any, ...]:
    """Return one value or several as a tuple."""
    return tuple(value) if _is_sequence(value) else (value,)


def _checked_period(name: str, first: Any, last: Any, low: Any, high: Any) -> Period:
    """Check the years and the flows of one row of an argument."""
    for year in (first, last):
        if _checks.number(f"A year in {name}", year) != int(year):
            raise InputError(f"A year in {name} must be a whole number, not {year}.")
    if not 0 <= last - first < _MAX_PERIOD_YEARS:
        raise InputError(
            f"In {name}, a period runs from {first:g} to {last:g}. Give its first water year, then "
            "its last, and then the flows."
        )
    are_numbers = isinstance(low, Real) and isinstance(high, Real)
    if not are_numbers or not 0 <= float(low) <= float(high):
        raise InputError(
            f"In {name}, the flows for {first:g} are ({low}, {high}). They must be numbers with "
            "0 <= low <= high. Use 0 for no lower limit and inf for no upper limit."
        )
    return Period(int(first), int(last), float(low), float(high))
