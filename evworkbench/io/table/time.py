"""Decide which columns tell the time."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.io.options import Notes, Options, listed, option, quote
from evworkbench.io.table import dates
from evworkbench.io.table.calendar import WATER_YEAR, counts_on, is_water_year
from evworkbench.io.table.cells import (
    CLOCK,
    DATE,
    EMPTY,
    MONTHS,
    NUMBER,
    TEXT,
    key,
    kind,
    without_units,
)
from evworkbench.io.table.header import names_time
from evworkbench.io.table.table import Table

# A plan gives the column that plays each role: {"year": 0, "month": 1} or {"date": 0, "clock": 1}.
Plan = dict[str, int]

PARTS = {
    "year": (
        f"(local)?year|yr|yy|yyyy|jahr|ann[ée]e|a[ñn]n?o|jaar|år|rok|{WATER_YEAR}",
        0,
        9999,
    ),
    "month": ("(local)?month|mo|mm|mon|mn|mn?th|m|monat|mois|m[eê]s|mese|maand", 1, 12),
    "day": ("(local)?day|dayofmonth|dd|dy|da|d|tag|jour|d[ií]a|giorno|dag", 1, 31),
    "day of year": ("doy|dayofyear|[yj]day|julianday|day", 1, 366),
    "hour": ("hour|hh|hr|h|stunde|heure|h?ora|uur", 0, 24),
    "minute": ("minute|min|mi|mn|mm", 0, 59),
    "second": ("second|sec|ss", 0, 60),
}
_TWO_YEARS = re.compile(r"(\d{4})[-/](\d\d|\d{4})")
_LIKE_DATE = re.compile(
    r"\b(1[6-9]|20)\d\d\D{1,12}\d\d?(?!\d)|\b\d\d?\D{1,16}(1[6-9]|20)\d\d(?!\d)"
)
SECONDS = {"hour": 3600, "minute": 60, "second": 1}


def plan_time(table: Table, options: Options, values: list[int], notes: Notes) -> Plan:
    """The columns that tell the time, stated or guessed. ``values`` are known not to."""
    if table.format.time and options.time is None and not options.date_format:
        return dict(table.format.time)
    stated = options.time is not None
    free = [i for i in range(len(table.names)) if i not in values]
    columns = [table.find(name) for name in options.time] if stated else free
    if options.date_format and (stated or columns):
        return _formatted(table, columns, options.date_format, stated)
    if spans := [i for i in columns if all(map(_is_two_years, table.sample[i]))]:
        if not any(table.kinds[i] == DATE for i in columns if i not in spans):
            notes.say(f"Years such as {quote(table.sample[spans[0]][0])} are dated by their start.")
            return {"year": spans[0]}
        columns = [i for i in columns if i not in spans]
    plan = _dated(table, columns, stated, notes)
    parts = _named_parts(table, columns) or _unnamed_parts(table, columns, stated)
    if not (stated or plan or parts.keys() & {"day", "day of year"}):
        parts = _parts_by_value(table, columns, parts, notes) or parts
    if "month" in parts or "day of year" in parts:
        plan = plan if "date" in plan and not _is_coarser(table, plan, parts) else parts
    plan = plan or _counted(table, columns, stated) or parts
    if plan and plan.keys() & {"date", "digits", "day", "day of year", "days"}:
        plan |= _time_of_day(table, plan, columns, stated, notes)
    if stated and (unused := [table.names[i] for i in columns if i not in plan.values()]):
        raise InputError(
            f"{listed(unused)} cannot be read as time. Give {option('date_format')}, such as "
            "'%d/%m/%Y %H:%M', or name the columns in the order year, month, day, hour, minute."
        )
    if not plan and not stated:
        _refuse_unread_time(table, columns, notes)
    return plan


def part_of_time(name: str) -> bool:
    """Whether a column is named like a part of the date, and so is no candidate for the values."""
    bare = key(without_units(name)[0])
    return len(bare) > 3 and any(re.fullmatch(names, bare) for names, _, _ in PARTS.values())


def _is_two_years(cell: str) -> bool:
    """A water year or a winter, such as 1950/51."""
    found = _TWO_YEARS.fullmatch(cell)
    return found is not None and (int(found[2]) - int(found[1])) % 100 == 1


def _formatted(table: Table, columns: list[int], date_format: str, stated: bool) -> Plan:
    choices = (
        [columns] if stated else [columns[i : i + n] for n in (1, 2) for i in range(len(columns))]
    )
    for choice in choices:
        cells = joined([np.array(table.sample[i], object) for i in choice]) if choice else None
        if cells is None or stated or dates.from_format(cells, date_format).notna().mean() > 0.5:
            return {f"text {place}": column for place, column in enumerate(choice)}
    raise InputError(
        f"No column fits date_format={date_format!r}; line {table.lines[0]} reads "
        f"{quote(table.rows[0])}. Correct the format, or give {option('time')}."
    )


def joined(columns: list[np.ndarray]) -> np.ndarray:
    return np.array([" ".join(map(str.strip, row)) for row in zip(*columns, strict=True)], object)


def _dated(table: Table, columns: list[int], stated: bool, notes: Notes) -> Plan:
    """The column of dates, or of digits like 19500101, that tells most rows apart."""
    found = {i: "date" for i in columns if table.kinds[i] == DATE}
    for i in columns:
        if table.kinds[i] == NUMBER and _share(numbers := table.sample_numbers(i), 1e5, 3e13) > 0.9:
            named = stated or names_time(table.names[i])
            telling = (
                np.nanmedian(numbers) > 1e7 and len(np.unique(numbers)) > 2 and len(table.names) > 1
            )
            faulty = np.isnat(dates.from_digits(numbers)).mean()
            if (named and faulty < 0.4) or (telling and faulty < 0.1):
                found[i] = "digits"
    if not found:
        return {}
    variety = {i: len(set(table.sample[i]) - {""}) for i in sorted(found)}
    best = next(i for i, count in variety.items() if count >= 0.9 * max(variety.values()))
    if others := [table.names[i] for i in variety if i != best and variety[i] > 1]:
        notes.say(f"There are dates in {listed(others)} too. To use them, give {option('time')}.")
    return {found[best]: best}


def _is_coarser(table: Table, plan: Plan, parts: Plan) -> bool:
    """Whether a column of dates, such as the day of export, tells fewer rows apart than parts."""
    days = {role: i for role, i in parts.items() if role not in SECONDS}
    return 2 * _variety(table, plan) < _variety(table, days)


def _variety(table: Table, plan: Plan) -> int:
    return len(set(zip(*(table.sample[i] for i in plan.values()), strict=True)))


def _repeats(table: Table, plan: Plan) -> bool:
    return _variety(table, plan) < 0.95 * len(table.sample[0])


def _share(numbers: np.ndarray, low: float, high: float) -> float:
    """The share of whole numbers in a range."""
    return float(np.mean((numbers >= low) & (numbers <= high) & (np.floor(numbers) == numbers)))


def fits_role(table: Table, column: int, role: str) -> bool:
    cells = [cell for cell in table.sample[column] if cell]
    if role == "month" and table.kinds[column] == TEXT:
        return sum(cell.lower().rstrip(".") in MONTHS for cell in cells) > 0.7 * len(cells)
    share = _share(table.sample_numbers(column), *PARTS[role][1:])
    return share * len(table.sample[column]) > 0.7 * max(len(cells), 1)


def _named(table: Table, columns: list[int], role: str, plan: Plan) -> Plan:
    for i in columns:
        # Equal names, such as mm for both month and minute, were told apart by their place.
        name = key(without_units(re.sub(r" column \d+$", "", table.names[i]))[0])
        if (
            i not in plan.values()
            and re.fullmatch(PARTS[role][0], name)
            and fits_role(table, i, role)
        ):
            return {role: i}
    return {}


def _named_parts(table: Table, columns: list[int]) -> Plan:
    water = [i for i in columns if is_water_year(table.names[i])]
    calendar = _named(table, [i for i in columns if i not in water], "year", {})
    # Months go with the calendar year if the file has both. Alone, the first year is meant.
    has_months = calendar and _named(table, columns, "month", calendar)
    plan = calendar if has_months else _named(table, columns, "year", {})
    if plan:
        month = _named(table, columns, "month", plan)
        # Beside years that do not repeat, "mm" and "m" are units.
        if month and (_repeats(table, plan) or len(table.names[month["month"]]) > 2):
            plan |= month
        plan |= _named(table, columns, "day" if "month" in plan else "day of year", plan)
    return plan


def _unnamed_parts(table: Table, columns: list[int], stated: bool) -> Plan:
    """Year, month and day side by side, each needed to tell the rows apart."""
    if (table.has_names and not stated) or len(table.names) < 2:
        return {}
    for place, column in enumerate(columns[: 1 if stated else 3]):
        years = table.sample_numbers(column)
        if _share(years, 0 if stated and len(columns) > 1 else 1000, 2500) < 0.9:
            continue
        plan = {"year": column}
        for role, i in zip(("month", "day"), columns[place + 1 :], strict=False):
            if not (fits_role(table, i, role) and (stated or _repeats(table, plan))):
                break
            plan[role] = i
        steps = np.diff(years)
        in_order = max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.95 if steps.size else False
        if stated or (in_order and (len(plan) > 1 or np.median(np.abs(steps)) == 1)):
            return plan
    return {}


def _sampled(table: Table, columns: Iterable[int]) -> list[np.ndarray]:
    return [part_numbers(np.array(table.sample[i], object)) for i in columns]


def _parts_by_value(table: Table, columns: list[int], known: Plan, notes: Notes) -> Plan:
    """Year, month and day side by side under any names, known by how they count on."""
    numeric = [i for i in columns if table.kinds[i] == NUMBER]
    years = (i for i in numeric if _share(table.sample_numbers(i), 1600, 2200) > 0.9)
    for year in [known["year"]] if known else years:
        found = []
        for places in ((0, 1, 2), (0, 2, 1), (0, -1, -2), (0, -2, -1), (0, 1), (0, -1)):
            plan = {role: year + place for role, place in zip(PARTS, places, strict=False)}
            if (
                known.items() <= plan.items()
                and len(plan) < len(table.names)
                and all(i in columns and fits_role(table, i, role) for role, i in plan.items())
                and _repeats(table, dict(list(plan.items())[:-1]))
                and counts_on(parts := _sampled(table, plan.values()))
                # Ranks and quarters count on within a year too, but not to twelve.
                and (len(plan) == 3 or set(parts[1]) >= set(range(1, 13)))
            ):
                found.append((plan, np.nanmax(parts[-1])))
        if found:
            # Twelve "days" in one unchanging "month" are months, each dated on its first.
            plan, last = min(found, key=lambda fit: "day" in fit[0] and fit[1] <= 12)
            if "day" in plan and last < 28:
                notes.doubt(
                    f"{listed([table.names[i] for i in plan.values()])} were taken for year, month "
                    f"and day from their values. If they are not, give {option('time')}."
                )
            return plan
    return {}


def _counted(table: Table, columns: list[int], stated: bool) -> Plan:
    """One column of numbers that count time. Only its name or its place can show that."""
    for i in columns:
        name = table.names[i]
        named = stated or names_time(name) or key(name) in ("t", "ts", "dt")
        if table.kinds[i] != NUMBER or not (named or (i == 0 and not table.has_names)):
            continue
        numbers = table.sample_numbers(i)
        numbers = numbers[np.isfinite(numbers)]
        if len(np.unique(numbers)) < 2 or len(table.names) < 2:
            continue
        low, middle, high = np.quantile(numbers, [0, 0.5, 1])
        steps = np.diff(numbers)
        if not stated and max(np.mean(steps >= 0), np.mean(steps <= 0)) < 0.9:
            continue
        if low >= 1000 and high <= 2500:
            if _share(numbers, low, high) == 1:
                return {"year": i} if named else {}
            if named or (np.all(steps > 0) and np.median(steps) < 0.3):
                return {"decimal year": i}
        elif named and not part_of_time(name):
            if low > 366 and high < 110_000 and (low > 10_000 or re.search("(?i)dat", name)):
                return {"days": i}
            if 1e8 < middle < 1e10 or 1e11 < middle < 1e13:
                return {"seconds" if middle < 1e10 else "milliseconds": i}
    return {}


def _time_of_day(table: Table, plan: Plan, columns: list[int], stated: bool, notes: Notes) -> Plan:
    """The columns that add the time of day, and its zone, to dates."""
    free = [i for i in columns if i not in plan.values()]
    zones = [i for i in free if set(table.sample[i]) <= dates.ZONES.keys()]
    zone = {"zone": zones[0]} if zones else {}
    if "date" in plan and any(
        re.search(r":(?!00)\d\d|[1-9]0?:", c) for c in table.sample[plan["date"]]
    ):
        return zone
    needed, last = stated or _repeats(table, plan), max(plan.values())
    for i in free:
        numbered = re.fullmatch(
            r"(time|hhmm|hrmn|uhrzeit)(utc|gmt|lst)?", key(without_units(table.names[i])[0])
        )
        if table.kinds[i] == CLOCK and (needed or abs(i - last) == 1):
            if needed or all(kind(cell) == CLOCK for cell in table.sample[i]):
                return {"clock": i} | zone
            notes.say(f"{quote(table.names[i])} is empty on some rows, so only dates were used.")
        elif numbered and needed and _share(numbers := table.sample_numbers(i), 0, 2400) > 0.9:
            return {"hhmm" if np.nanmax(numbers) > 24 else "hour": i} | zone
    found: Plan = {}
    for role in SECONDS:
        part = _named(table, free, role, found)
        needed = stated or _repeats(table, plan | found)
        following = next(
            (i for i in free if i not in found.values() and (stated or i > last)), None
        )
        unnamed = stated or (not table.has_names and following != len(table.names) - 1)
        if role == "hour" and "day" in plan and following == last + 1 < len(table.names) - 1:
            unnamed = unnamed or counts_on(_sampled(table, [*plan.values(), last + 1]))
        if not part and needed and unnamed and following is not None:
            part = {role: following} if fits_role(table, following, role) else {}
        # Beside a whole date, "h" or "min" is as likely a height or a minimum.
        if not part or not (needed or (part[role] == last + 1 and _is_even(table, part[role]))):
            break
        found, last = found | part, part[role]
    return found | zone if found else {}


def _is_even(table: Table, column: int) -> bool:
    return len(table.names[column]) > 3 or len(set(table.sample[column])) <= 2


def _refuse_unread_time(table: Table, columns: list[int], notes: Notes) -> None:
    """Taking the rows in file order would hide gaps, so that is not done in silence."""
    for i in columns:
        named = names_time(table.names[i]) and table.kinds[i] != EMPTY
        like_dates = table.kinds[i] == TEXT and all(map(_LIKE_DATE.search, table.sample[i][:20]))
        if table.kinds[i] == CLOCK or named or like_dates:
            steps = np.diff(pd.to_numeric(table.load([i])[0], errors="coerce").astype(float))
            if steps.size and steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.01):
                continue
            found = f"Column {quote(table.names[i])} holds {quote(table.sample[i][0])}"
            mend = f"Give {option('time')} and {option('date_format')}"
            if named and table.kinds[i] == TEXT and re.search(r"\d\D+\d", table.sample[i][0]):
                raise InputError(
                    f"{found} on line {table.lines[0]}, which is not a known form of date. "
                    f"{mend}, or {option('time', 'none')} to take the rows as they come."
                )
            notes.doubt(f"{found}, which gives no date, so gaps cannot be seen. {mend}.")
            return


def part_numbers(cells: np.ndarray) -> np.ndarray:
    places, distinct = pd.factorize(cells)
    plain = [str(MONTHS.get(cell.strip(" .").lower(), cell.replace(",", "."))) for cell in distinct]
    plain = [cell[:4] if _is_two_years(cell) else cell for cell in plain]
    numbers = pd.to_numeric(np.array(plain, object), errors="coerce").astype(float)
    return np.where(np.isfinite(numbers), numbers, np.nan)[places]
