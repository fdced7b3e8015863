"""What the name of a column says about its content."""

import re
from typing import NamedTuple

from evworkbench.io.table.cells import normalize


class TimePart(NamedTuple):
    """A part of a date or time: a pattern for its names, and the range of its values."""

    names: str
    lowest: int
    highest: int


_WATER_YEAR = "(water|hydro(logic(al)?)?)(year|yr)|wy|(abfluss|wasser)jahr"
TIME_PARTS = {
    "year": TimePart(
        f"(local)?year|yr|yy|yyyy|jahr|ann[ée]e|a[ñn]n?o|jaar|år|rok|年|{_WATER_YEAR}", 0, 9999
    ),
    "month": TimePart("(local)?month|mo|mm|mon|mn|mn?th|m|monat|mois|m[eê]s|mese|maand|月", 1, 12),
    "day": TimePart("(local)?day|dayofmonth|dd|dy|da|d|tag|jour|d[ií]a|giorno|dag|日", 1, 31),
    "day of year": TimePart("doy|dayofyear|[yj]day|julianday|day", 1, 366),
    "hour": TimePart("hour|hh|hr|h|stunde|heure|h?ora|uur|時", 0, 24),
    "minute": TimePart("minute|min|mi|mn|mm", 0, 59),
    "second": TimePart("second|sec|ss", 0, 60),
}
# Matches "Date", "obs_time" and "Year", but not "updated" or "times".
_TIME_WORD = re.compile(
    r"(?i)(?<!up)date(?!d)|time(?!s\b|t)|datum|zeit|fecha|tijd|^年月"
    r"|^(dat[ao]|(decimal.?)?year|yr|yy|jahr|day|month|epoch)(?![a-z])|^yyyy|^yearmonth"
)
# "Level (m)" or "Level [m]", also with the full-width parentheses of Japanese text.
_NAME_WITH_UNITS = re.compile(r"(.{1,200}?)[(\[\uff08]([^()\[\]]{1,20})[)\]\uff09]")


def name_key(name: object) -> str:
    """Return a name in a form that ignores letter case, spaces and underscores."""
    return re.sub(r"[\s_]+", "", normalize(str(name)).casefold())


def without_units(name: str) -> str:
    """Return "Level" for the name "Level (m)"."""
    match = _NAME_WITH_UNITS.fullmatch(name.strip())
    return match[1].strip() if match else name


def units_in_name(name: str) -> str | None:
    """Return "m" for the name "Level (m)"."""
    match = _NAME_WITH_UNITS.fullmatch(name.strip())
    return match[2].strip() if match else None


def bare_key(name: str) -> str:
    """Return the `name_key` of a name without its units."""
    return name_key(without_units(name))


def placeholder_name(column: int) -> str:
    """Return the name that a column gets if the file gives it none."""
    return f"column {column + 1}"


def names_time(name: str) -> bool:
    """Return whether a name speaks of dates or times."""
    return bool(_TIME_WORD.search(without_units(name)))


def names_part(name: str, part: str) -> bool:
    """Return whether a name is that of one of the `TIME_PARTS`, such as "month"."""
    return bool(re.fullmatch(TIME_PARTS[part].names, bare_key(name)))


def clearly_names_a_part(name: str) -> bool:
    """Return whether a name is that of a part of the time, and too long to be a unit like "mm"."""
    return len(bare_key(name)) > 3 and any(names_part(name, part) for part in TIME_PARTS)


def names_water_year(name: str) -> bool:
    """Return whether a name is that of a year which does not begin in January."""
    return bool(re.fullmatch(_WATER_YEAR, bare_key(name)))
