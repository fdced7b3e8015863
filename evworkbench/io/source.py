"""Describe what was read, for the dictionary ``attrs["source"]``."""

import hashlib
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.io.phrases import listed, time_label
from evworkbench.io.reading import Reading
from evworkbench.messages import Diagnostic, distinct, note
from evworkbench.record.stamps import DAY, duration

_MICROSECONDS_PER_MINUTE = 60_000_000
_MICROSECONDS_PER_DAY = 86_400_000_000


def describe_source(
    reading: Reading, file_names: list[str], checksums: list[str], *, one_series: bool
) -> dict[str, Any]:
    """Return the description of a reading. The page "Files" of the manual lists its keys."""
    columns = list(reading.frame.columns)
    has_value = reading.frame.notna().to_numpy()
    times = reading.frame.index[has_value.any(axis=1)]
    first, last = _first_and_last(times)
    n_values = int(has_value.sum())

    source: dict[str, Any] = {
        "file": file_names[0] if len(file_names) == 1 else file_names,
        "sha256": _combined_checksum(checksums),
        "column": columns[0] if one_series else columns,
        "units": reading.units[columns[0]] if one_series else list(reading.units.values()),
        "time": reading.time_columns,
        "first": first,
        "last": last,
        "step": _usual_step(times),
        "count": n_values,
        "missing": has_value.size - n_values,
        "layout": reading.log.layout,
    }
    if reading.flags:
        source["flags"] = reading.flags
    if reading.years is not None:
        source["years"] = reading.years
    summary = _summary(source, columns, file_names)
    source["notes"] = list(distinct([summary, *reading.log.diagnostics]))
    source["warnings"] = list(distinct(reading.log.warnings))
    return source


def _combined_checksum(checksums: list[str]) -> str:
    """Return the checksum of one file, or for several files the SHA-256 of their checksums."""
    if len(checksums) == 1:
        return checksums[0]
    return hashlib.sha256("".join(checksums).encode()).hexdigest()


def _has_dates(times: pd.Index) -> bool:
    """Return whether an index holds dates, in the usual calendar or in that of a climate model.

    The only index of objects that a reader returns is xarray's CFTimeIndex, for a model calendar.
    """
    return isinstance(times, pd.DatetimeIndex) or times.dtype == object


def _first_and_last(times: pd.Index) -> tuple[str | None, str | None]:
    """Return the first and the last of some sorted times as text, as precisely as they need.

    Pandas' dates are given to the day if all are at midnight, and otherwise to the minute or the
    second. Both results are None if the index only numbers the rows.
    """
    if not isinstance(times, pd.DatetimeIndex):
        if _has_dates(times) or times.name == "year":
            return time_label(times[0]), time_label(times[-1])
        return None, None

    # The readers store dates in microseconds, and asi8 gives their number since 1970.
    local_microseconds = times.tz_localize(None).asi8
    all_at_midnight = not np.any(local_microseconds % _MICROSECONDS_PER_DAY)
    if all_at_midnight:
        return times[0].date().isoformat(), times[-1].date().isoformat()
    has_seconds = np.any(local_microseconds % _MICROSECONDS_PER_MINUTE >= 1_000_000)
    precision = "seconds" if has_seconds else "minutes"
    return times[0].isoformat(" ", precision), times[-1].isoformat(" ", precision)


def _usual_step(times: pd.Index) -> str | None:
    """Return the median step between the distinct ones of some sorted times, in words."""
    if times.name == "year":
        steps = np.diff(times.unique())
        n_years = int(np.median(steps)) if steps.size else 1
        return "1 year" if n_years == 1 else f"{n_years} years"
    if not _has_dates(times):
        return None

    # A CFTimeIndex has asi8 too, and for both kinds of dates it is in microseconds.
    steps = np.diff(times.asi8)
    steps = steps[steps > 0]
    if not steps.size:
        return None
    # The lower median is a step that occurs, and never the mean of two different ones.
    seconds = np.quantile(steps, 0.5, method="lower") / 1e6
    if 28 <= seconds / DAY <= 31:
        return "1 month"
    # Annual extremes fall on any day of their years, so their step is only roughly a year.
    if 300 < seconds / DAY < 430:
        return "1 year"
    return duration(seconds)


def _summary(source: dict[str, Any], columns: list[str], file_names: list[str]) -> Diagnostic:
    """Return the note that sums up a reading."""
    text = (
        f"Read {source['count']:,} values of {listed(columns, 5)} from {listed(file_names, 3)}, "
        f"with {source['missing']:,} missing"
    )
    if source["time"]:
        text += f": {source['first']} to {source['last']}"
        if source["step"]:
            text += f", usually {source['step']} apart"
        text += f". The time is from {listed(source['time'])}."
    else:
        text += ". No column gives the time, so the rows are taken as evenly spaced."
    return note("file_summary", text, count=source["count"], missing=source["missing"])
