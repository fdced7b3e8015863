"""Apply the time zones that stand beside local times."""

import re
from datetime import timedelta, timezone

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.io.log import ReadLog
from evworkbench.io.phrases import quote
from evworkbench.io.table import dates
from evworkbench.messages import note

# Hours east of Greenwich. The same letters name different zones in different countries, so only
# the change between the standard and the summer time of one place is ever relied on.
ZONE_HOURS = {
    "Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1,
    "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3,
    "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
    "AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5,
    "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8,
}  # fmt: skip
_OFFSET = re.compile(r"(?:UTC|GMT)?(?P<sign>[-+])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?")


def index_with_zones(
    stamps: np.ndarray, zones: np.ndarray | None, line_numbers: np.ndarray, log: ReadLog
) -> pd.DatetimeIndex:
    """Return an index that keeps a constant offset from UTC, and is in UTC if that changes."""
    index = pd.DatetimeIndex(stamps)
    if zones is None:
        return index
    is_valid = ~np.isnat(stamps)
    names = pd.unique(zones[is_valid])
    offsets = {name: _offset_seconds(name.strip()) for name in names}
    if len(names) == 1 and names[0].strip().isalpha() and offsets[names[0]] != 0:
        return index  # One abbreviation does not say which zone is meant.

    for name in names:
        if np.isnan(offsets[name]):
            fault = f"the unknown time zone {quote(name)}" if name else "no time zone"
            row = np.argmax(is_valid & (zones == name))
            raise InputError(
                f"The time on line {line_numbers[row]} has {fault}, unlike others. Write all the "
                "times in one zone, or each with its offset."
            )
    if len(set(offsets.values())) == 1:
        return index.tz_localize(timezone(timedelta(seconds=offsets[names[0]])))

    # Daily values that all have one local time would no longer be a whole day apart in UTC.
    local = index[is_valid]
    if (local - local.normalize()).nunique() <= 1:
        text = "The offset from UTC changes but the time of day does not. Local time was kept."
        log.add(note("local_time_kept", text))
        return index
    text = "The offset from UTC changes, as with daylight saving. Times were converted to UTC."
    log.add(note("converted_to_utc", text))
    offset_of_row = pd.Series(zones).map(offsets).to_numpy(float)
    return pd.DatetimeIndex(dates.add_seconds(stamps, -offset_of_row)).tz_localize("UTC")


def _offset_seconds(zone: str) -> float:
    """Return the seconds east of Greenwich for "+05:30" or "CET", or NaN for an unknown zone."""
    match = _OFFSET.fullmatch(zone)
    if match is None:
        return 3600 * ZONE_HOURS.get(zone, np.nan)
    seconds = 3600 * int(match["hours"]) + 60 * int(match["minutes"] or 0)
    return -seconds if match["sign"] == "-" else seconds
