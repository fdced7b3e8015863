"""Tables that fold one series: a column for each month, or for each day of the month."""

import re

import numpy as np

from evworkbench.io.options import Notes
from evworkbench.io.table.cells import EMPTY, MONTHS, NUMBER, key, kind, without_units
from evworkbench.io.table.dates import from_parts
from evworkbench.io.table.table import Format, Table
from evworkbench.io.table.time import fits_role, part_numbers


def unfolded(table: Table, notes: Notes) -> Table | None:
    """The table with one value a row, if it is year by month, day by month or month by day."""
    years = (i for i in range(min(len(table.names), 4)) if _holds_years(table, i))
    if table.format.time or (year := next(years, None)) is None:
        return None
    for down, across, count in (("month", "day", 31), ("day", "month", 12), (None, "month", 12)):
        start = year + 1 + bool(down)
        labels = _labels(table, start, across, count)
        if labels and (not down or fits_role(table, year + 1, down)):
            found = _unfold(table, year, down, across, labels, start, notes)
            if found is not None:
                return found
    return None


def _holds_years(table: Table, column: int) -> bool:
    years = part_numbers(np.array(table.sample[column], object))
    return bool(np.all((years >= 1000) & (years <= 2500) & (years % 1 == 0))) and (
        not table.has_names or fits_role(table, column, "year")
    )


def _labels(table: Table, start: int, across: str, count: int) -> list[int] | None:
    """The month or day of each column from ``start``, by its name or else by its place."""
    kinds = table.kinds[start : start + count]
    if len(kinds) < count or not set(kinds) <= {NUMBER, EMPTY}:
        return None
    in_order = list(range(1, count + 1))
    if not table.has_names:  # a total for the year may follow
        return in_order if len(table.names) - start - count <= 1 else None
    # One name more shows whether the numbers run on, as ranks or hours would.
    bare = [key(without_units(name)[0]).rstrip(".") for name in table.names[start:][: count + 1]]
    numbered = r"(?:d|day|value)?(\d\d?)" if across == "day" else r"(?:m|month)?(\d\d?)"
    labels = [
        int(found[1]) if (found := re.fullmatch(numbered, name)) else MONTHS.get(name, 0)
        for name in bare
    ]
    return (
        labels[:count] if sorted(labels[:count]) == in_order and not any(labels[count:]) else None
    )


def _unfold(
    table: Table,
    year: int,
    down: str | None,
    across: str,
    labels: list[int],
    start: int,
    notes: Notes,
) -> Table | None:
    left = table.load(range(start))
    values = np.column_stack(table.load(range(start, start + len(labels)))).ravel()
    row, place = np.divmod(np.arange(values.size), len(labels))
    years = part_numbers(left[year])[row]
    parts = {across: np.array(labels)[place]}
    if down:
        parts[down] = part_numbers(left[year + 1])[row]
    # A water year's February may be that of the next calendar year, so its 29th may be real.
    leap = np.where(labels[0] == 1, years, 2000)
    real = ~np.isnat(from_parts(leap, parts["month"], parts.get("day", 1)))
    # Days that do not exist have no value, or the code for none. Otherwise this is no calendar.
    fillers = {cell.strip() for cell in values[~real] if kind(cell) != EMPTY}
    if len(fillers) > 2 or (down and real.all() and not table.has_names):
        return None
    if not down and table.names[start][:3].lower() not in MONTHS:
        if np.unique(years).size < len(table.rows):
            return None
        notes.doubt(
            "The twelve columns after the year were taken for January to December. If they are "
            "not, choose one with column= (--column)."
        )
    notes.say(f"The table has a column for each {across}, and was read as one series.")
    order = np.flatnonzero(real)
    if down == "day":
        runs = np.cumsum(np.diff(years, prepend=years[0]) != 0)
        order = order[np.lexsort((row[order], place[order], runs[order]))]
    names = [*table.names[:start], f"{across} of the column", "value"]
    time = {"year": year, across: start} | ({down: year + 1} if down else {})
    columns = [*(cells[row] for cells in left), parts[across].astype(str), values]
    codes = [code for code in part_numbers(np.array(list(fillers), object)).tolist() if code]
    long = Table.of(
        names,
        zip(*(column[order].tolist() for column in columns), strict=True),
        table.lines[row[order]],
        Format(time=time, column="value", units={"value": table.units[start]}, fillers=codes),
    )
    long.preamble = table.preamble
    return long
