"""From text and numbers to time stamps. A stamp that cannot be read is NaT."""

import re
from datetime import timedelta, timezone

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.io.options import Notes, Options, option, quote
from evworkbench.io.table.cells import AFTER_CLOCK, MONTHS, STAMP, tidy

# Hours east of Greenwich. Only the change between two names of one place is ever relied on.
ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2}
ZONES |= {"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
ZONES |= {"AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6}
ZONES |= {"PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8}
_CLOCK = re.compile(
    rf"(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)?{AFTER_CLOCK}"
    r" ?(Z|(?:UTC|GMT)?[-+][\d:]+|[A-Z]{3,4})?"
)
_COMPACT = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_DAY = 86400


def from_parts(year: np.ndarray, month: np.ndarray | int, day: np.ndarray | int) -> np.ndarray:
    """Dates from their numbers."""
    parts = np.array(np.broadcast_arrays(year, month, day), float)
    limits = np.array([[9999], [12], [31]])
    valid = ((parts >= 1) & (parts <= limits) & (np.floor(parts) == parts)).all(axis=0)
    year, month, day = np.where(valid, parts, 1).astype(int)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months + (day - 1).astype("timedelta64[D]")
    stamps = days.astype("datetime64[us]")
    stamps[~valid | (days.astype("datetime64[M]") != months)] = np.datetime64("NaT", "us")
    return stamps


def after(stamps: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Stamps moved on by a number of seconds each."""
    known = np.abs(seconds) < 1e12
    moved = stamps + np.rint(np.where(known, seconds, 0) * 1e6).astype("timedelta64[us]")
    return np.where(known, moved, np.datetime64("NaT", "us"))


def full_years(years: np.ndarray, notes: Notes) -> np.ndarray:
    """Give years of two digits their century, so that the record runs on through 99 to 00."""
    short = (years >= 0) & (years < 100)
    if not short.any():
        return years
    seen = np.unique(years[short])
    last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
    end = last + (2000 if last < 50 else 1900)
    years = np.where(short, end - (last - years) % 100, years)
    notes.doubt(
        f"The years have two digits and were read as {years[short].min():.0f} to {end:.0f}."
    )
    return years


def from_text(
    cells: np.ndarray, lines: np.ndarray, options: Options, notes: Notes
) -> tuple[np.ndarray, np.ndarray | None]:
    """Local stamps from dates with or without a time of day, and each one's zone if it has any."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d([T ][\d:]+)?", cells[0]) and len(set(map(len, cells))) == 1:
        try:
            stamps = pd.to_datetime(cells, format="ISO8601")
            if stamps.tz is None:
                return stamps.as_unit("us").to_numpy(), None
        except ValueError:
            pass  # 24:00, or a fault that the general route finds by its line
    rows, stamps = pd.factorize(cells)
    parts = np.full((2, len(stamps)), "", object)
    for i, cell in enumerate(stamps):
        if len(cell) < 99 and (found := STAMP.fullmatch(tidy(cell))):
            parts[0, i], parts[1, i] = found["day"], found.string[found.end("day") :] or "0"
    days, clocks = parts[:, rows]
    places, distinct = pd.factorize(days)
    first_lines = lines[np.unique(places, return_index=True)[1]]
    seconds, zones = from_clock(clocks)
    return after(_days(distinct, first_lines, options, notes)[places], seconds), zones


def from_clock(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """Seconds since midnight, and each time's zone if any has one. 24:00 ends the day."""
    places, distinct = pd.factorize(cells)
    seconds, zones = np.full(len(distinct), np.nan), np.full(len(distinct), "", object)
    for i, cell in enumerate(distinct):
        if found := _CLOCK.fullmatch(tidy(cell).lstrip("T_:-, ")):
            hour, minute, second = (float((x or "0").replace(",", ".")) for x in found.groups()[:3])
            if found[4] and hour <= 12:
                hour = hour % 12 + 12 * (found[4] in "Pp")
            if minute < 60 and second <= 60 and (hour < 24 or (hour, minute, second) == (24, 0, 0)):
                seconds[i], zones[i] = 3600 * hour + 60 * minute + second, found[5] or ""
    return seconds[places], zones[places] if any(zones) else None


def _days(days: np.ndarray, lines: np.ndarray, options: Options, notes: Notes) -> np.ndarray:
    """Distinct dates in the file's order. Those like 01/02/2024 must all fit one reading."""
    fields = np.array([_fields(day) for day in days], float)
    a, b, c, is_open = fields.T
    stamps = np.full(len(days), np.datetime64("NaT", "us"))
    fixed, unsure = is_open == 0, is_open == 1
    stamps[fixed] = from_parts(full_years(a[fixed], notes), b[fixed], c[fixed])
    if not unsure.any():
        return stamps
    if (spelt := fixed & ~np.isnan(a)).any():
        notes.doubt(
            f"Dates are spelt in two ways, as on lines {lines[spelt][0]} and {lines[unsure][0]}. "
            "Check them: a spreadsheet that converts only some dates swaps their day and month."
        )
    a, b, c, days, lines = a[unsure], b[unsure], c[unsure], days[unsure], lines[unsure]
    orders = {"day first": (c, b, a), "month first": (c, a, b), "year first": (a, b, c)}
    if options.dayfirst is not None:
        names = ["day first" if options.dayfirst else "month first"]
    else:
        names = list(orders)[: 3 if c.max() < 100 else 2]
    readings = {n: from_parts(full_years(orders[n][0], Notes()), *orders[n][1:]) for n in names}
    faults = {name: np.isnat(reading).sum() for name, reading in readings.items()}
    names = [name for name in names if faults[name] == min(faults.values())]
    if "year first" in names:
        # 20/01/31 is a date both ways, but only one way do the dates of a record follow closely.
        spans = {name: np.ptp(readings[name]).astype(float) for name in names}
        names = [name for name in names if not spans[name] > 5 * min(spans.values()) > 0]
    differs = np.any([readings[name] != readings[names[0]] for name in names], axis=0)
    differs &= ~np.isnat(readings[names[0]])
    if differs.any():
        at = differs.argmax()
        raise InputError(
            f"The date {quote(days[at])} on line {lines[at]} could be {' or '.join(names)}, and "
            "the other dates do not settle it. Give dayfirst=True (--dayfirst), dayfirst=False "
            f"(--no-dayfirst) or {option('date_format')}."
        )
    notes.say(f"Dates such as {quote(days[0])} were read {names[0]}.")
    notes.layout["date_order"] = names[0]
    year, month, day = orders[names[0]]
    stamps[unsure] = from_parts(full_years(year, notes), month, day)
    return stamps


def _fields(day: str) -> tuple[float, float, float, float]:
    """Year, month, day and 0 if the spelling tells which is which; else the numbers and 1."""
    digits = re.findall(r"\d+", day)
    numbers = [float(text) for text in digits]
    if not digits:
        return np.nan, np.nan, np.nan, 0
    if len(digits[0]) == 8:
        return numbers[0] // 10000, numbers[0] // 100 % 100, numbers[0] % 100, 0
    year_first = len(digits[0]) == 4
    if word := re.search(r"[^\W\d_]{3,}", re.sub(r"(?<=\d)(st|nd|rd|th)", "", day)):
        year, *rest = numbers if year_first else numbers[::-1]
        return year, MONTHS.get(word[0].lower(), np.nan), rest[0] if rest else 1, 0
    if len(numbers) == 2:
        year, month = numbers if year_first else numbers[::-1]
        return year, 3 * month - 2 if "Q" in day else month, 1, 0
    return numbers[0], numbers[1], numbers[2], not year_first


def from_format(cells: np.ndarray, date_format: str) -> pd.DatetimeIndex:
    """Stamps in a stated strftime format."""
    try:
        utc = "%z" in date_format.lower()
        return pd.to_datetime(cells, format=date_format, errors="coerce", utc=utc)
    except (ValueError, re.error) as error:
        raise InputError(f"date_format={date_format!r} cannot be used: {error}") from None


def from_digits(numbers: np.ndarray) -> np.ndarray:
    """Stamps such as 19500101 or 2025070123. All have as many digits as most of them do."""
    length = len(f"{np.nanmedian(numbers):.0f}")
    padded = numbers * 10.0 ** (14 - length) if length in _COMPACT else numbers * np.nan
    padded = np.where(
        (padded >= 1e13) & (padded < 3e13) & (np.floor(numbers) == numbers), padded, 0
    )
    year, month, day, hour, minute, second = (
        padded // 10.0**power % (1e4 if power == 10 else 100) for power in range(10, -1, -2)
    )
    valid = (hour <= 24) & (minute < 60) & (second < 60)
    seconds = np.where(valid, 3600 * hour + 60 * minute + second, np.nan)
    return after(from_parts(year, month, day if length > 6 else 1), seconds)


def from_decimal_years(years: np.ndarray) -> np.ndarray:
    """Stamps such as 1807.0417. Monthly ones become the first of their month."""
    whole = np.floor(years)
    fraction, step = years - whole, np.median(np.diff(np.unique(years[~np.isnan(years)])))
    if abs(step - 0.01) < 1e-6 and np.nanmax(fraction) < 0.125:  # 1871.01 is January
        return from_parts(whole, np.rint(100 * fraction), 1)
    if abs(12 * step - 1) < 0.1:
        return from_parts(whole, np.floor(12 * fraction + 0.1) + 1, 1)
    start = from_parts(whole, 1, 1)
    minutes = (from_parts(whole + 1, 1, 1) - start) / np.timedelta64(1, "m")
    return after(start, 60 * np.rint(fraction * minutes))


def from_count(numbers: np.ndarray, unit: str) -> np.ndarray:
    """Spreadsheet days, or seconds or milliseconds since 1970."""
    if unit == "days":
        return after(np.array("1899-12-30", "datetime64[us]"), np.rint(numbers * _DAY))
    seconds = numbers / 1000 if unit == "milliseconds" else numbers
    return after(np.array("1970-01-01", "datetime64[us]"), seconds)


def with_zones(
    stamps: np.ndarray, zones: np.ndarray | None, lines: np.ndarray, notes: Notes
) -> pd.DatetimeIndex:
    """An index that keeps one offset, and is in UTC where the offset changes."""
    index = pd.DatetimeIndex(stamps)
    if zones is None:
        return index
    known = ~np.isnat(stamps)
    names = pd.unique(zones[known])
    offsets = {name: _offset(name.strip()) for name in names}
    if len(names) == 1 and names[0].strip().isalpha() and offsets[names[0]] != 0:
        return index  # the same letters name different zones in different countries
    if unknown := [name for name in names if np.isnan(offsets[name])]:
        fault = f"the unknown time zone {quote(unknown[0])}" if unknown[0] else "no time zone"
        raise InputError(
            f"The time on line {lines[np.argmax(known & (zones == unknown[0]))]} has {fault}, "
            "unlike others. Write all the times in one zone, or each with its offset."
        )
    if len(set(offsets.values())) == 1:
        return index.tz_localize(timezone(timedelta(seconds=offsets[names[0]])))
    local = index[known]
    if (local - local.normalize()).nunique() <= 1:
        notes.say("The offset from UTC changes but the time of day does not. Local time was kept.")
        return index
    notes.say("The offset from UTC changes, as with daylight saving. Times were converted to UTC.")
    seconds = pd.Series(zones).map(offsets).to_numpy(float)
    return pd.DatetimeIndex(after(stamps, -seconds)).tz_localize("UTC")


def _offset(zone: str) -> float:
    found = re.fullmatch(r"(?:UTC|GMT)?([-+])([01]?\d)(?::?([0-5]\d))?", zone)
    if not found:
        return 3600 * ZONES.get(zone, np.nan)
    return int(found[1] + "1") * (3600 * int(found[2]) + 60 * int(found[3] or 0))
