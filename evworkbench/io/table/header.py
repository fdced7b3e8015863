"""Find the names and units of the columns in the lines above the data."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile

from evworkbench.errors import InputError
from evworkbench.io.options import option, quote
from evworkbench.io.table.cells import CLOCK, DATE, EMPTY, NUMBER, kind, without_units
from evworkbench.io.table.separator import split

RULE = re.compile(r"[\s#|+:,;]*[-=_*~`]{3}[-=_*~`\s|+:,;]*|```\w*")
_TIME_WORD = re.compile(
    r"(?i)(?<!up)date(?!d)|time(?!s\b|t)|datum|zeit|fecha|tijd"
    r"|^(dat[ao]|(decimal.?)?year|yr|yy|jahr|day|month|epoch)(?![a-z])|^yyyy|^yearmonth"
)
_DAY_WORD = re.compile(r"(?i)when|period|stamp|tag|dag|jour|d[ií]a|giorno|aika|[dt]")
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|[cdkm]?m[23²³]?|ft|in|feet|inch(es)?|met(er|re)s?|millimet(er|re)s?|cfs"
    r"|cumecs|[hk]?pa|mb(ar)?|[°º].?|deg(rees?)?[ _]?\w{0,7}|k|kt|kts|kn|knots|mph|s|sec|%|nmi"
    r"|days|hours|usd|eur|gbp|[$€£]|units?|\w{1,3}[²³]?/\w{1,3}[²³]?|m s-1"
)
_LEGEND = re.compile(r"(-?\d+(\.\d+)?|[A-Za-z*]{1,2}) +([-=:]|\.{3}) +\S")
_FORMAT = re.compile(r"(?i)[ymdh]{2,4}([-/.: ][ymdhs]{2,4})*|yr|mo|hr|mn|mi")


@dataclass(frozen=True)
class Header:
    """A name and maybe units for each column. ``line`` counts from 1, and is 0 without names."""

    names: list[str]
    units: list[str | None]
    line: int


def names_time(name: str) -> bool:
    """Whether a column's name speaks of dates or times."""
    return bool(_TIME_WORD.search(without_units(name)[0]))


def find_header(
    above: list[str], separator: str, kinds: list[str], stated: int | None, dated: bool
) -> Header:
    """The header among the lines ``above`` data whose columns are of the given kinds.

    ``dated`` says that the rows begin with a date and hold no number that was cut in two.
    """
    rows = _header_rows(above, separator, kinds, stated, dated)
    if not rows:
        return Header([f"column {i + 1}" for i in range(len(kinds))], [None] * len(kinds), 0)
    last = rows[max(rows)]
    # pandas writes the levels of a column index, then the name of the row index on its own line.
    stacked = len(rows) > 1 and names_time(last[0]) and not any(last[1:])
    best = max(rows, key=lambda n: (_merit(rows[n], kinds), n))
    line = min(rows) if stated or stacked else best
    names = list(rows[line])
    width = len(names)
    if _is_shifted(names, kinds):
        raise InputError(
            f"Line {line} has no name over a column of values, and a name over no values: "
            f"{quote(above[line - 1])}. The names may be shifted. Mend that line, or give "
            f"{option('header_line', 0)} to use no names."
        )
    others = [row + [""] * width for n, row in rows.items() if n != line]
    below = [row + [""] * width for n, row in rows.items() if n > line]
    if stacked:
        names[0] = last[0]
    units = [
        next((row[i].strip("()[]") for row in below if _UNIT.fullmatch(row[i])), None)
        or without_units(name)[1]
        for i, name in enumerate(names)
    ]
    return Header(_distinct(names, others), units, line)


def _header_rows(
    above: list[str], separator: str, kinds: list[str], stated: int | None, dated: bool
) -> dict[int, list[str]]:
    """The unbroken block of lines nearest the data that have a field for each column."""
    rows: dict[int, list[str]] = {}
    if stated == 0:
        return rows
    for number in range(len(above), stated - 1 if stated else max(len(above) - 12, 0), -1):
        line = above[number - 1]
        comment = line.lstrip().startswith("#")
        if not line.strip(" \t#" + separator) or RULE.fullmatch(line):
            if rows and not stated and not _only_units(rows):
                break
            continue
        if comment and rows and not stated and not above[min(rows) - 1].lstrip().startswith("#"):
            break
        bare = re.sub(r"^\s*(#+|%|//) *", "", line)
        if not stated and DATE in kinds and DATE in map(kind, split(bare, separator)[1:]):
            break  # "Exported,2024-01-31" tells of the file, not of the columns
        if not stated and (comment or separator == " ") and _LEGEND.match(bare.strip()):
            break  # "5 - absent reading"
        cells = _without_date(bare, separator, kinds) if dated else None
        if cells := cells or _fields(bare, separator, kinds):
            rows[number] = cells
        elif number == stated or (not (rows or comment or stated) and _too_few(line, separator)):
            raise InputError(
                f"Line {number} names {len(split(bare, separator))} column(s), but the rows below "
                f"have {len(kinds)}: {quote(line)}. A decimal comma in a comma-separated file "
                f"does that, and so does a column without a name. Mend the file, or give "
                f"{option('separator')}, or "
                f"{option('header_line', 0)} to use no names."
            )
        elif rows and not stated:
            break
    return dict(sorted(rows.items()))


def _is_shifted(names: list[str], kinds: list[str]) -> bool:
    """Whether there is a name for each filled column, but blanks push the last beyond them."""
    filled = [i for i, what in enumerate(kinds) if what != EMPTY]
    return (
        bool(names[0])
        and sum(map(bool, names)) == len(filled)
        and any(names[filled[-1] + 1 :])
        and any(what == NUMBER and not name for name, what in zip(names, kinds, strict=False))
    )


def _only_units(rows: dict[int, list[str]]) -> bool:
    return all(_UNIT.fullmatch(cell) for row in rows.values() for cell in row if cell)


def _too_few(line: str, separator: str) -> bool:
    return separator != " " and len(split(line, separator)) > 1


def _fields(line: str, separator: str, kinds: list[str]) -> list[str] | None:
    """A line of names laid over the columns, or None if it does not fit them."""
    cells, width = split(line, separator), len(kinds)
    filled = max(i for i, what in enumerate(kinds) if what != EMPTY) + 1
    if separator == " ":
        # Names may hold single spaces, and units in brackets belong to the word before them.
        phrases = re.split(r"\s{2,}|\t", line.strip())
        with_units = re.findall(r"\S+(?: [(\[][^)\]]{1,20}[)\]])?", line)
        for words in (
            cells if len(cells) == len(with_units) or '"' in line else with_units,
            phrases,
        ):
            if len(words) == width:
                return words
        for words in (with_units, phrases):
            if len(words) == width - 1 and CLOCK in kinds[1:]:
                at = kinds.index(CLOCK)
                return [*words[:at], "time of day", *words[at:]]
        if len(cells) < width and all(map(_UNIT.fullmatch, cells)):
            return [""] * (width - len(cells)) + cells
    elif separator == "\t" and len(cells) == 1 and len(line.split()) == width > 1:
        return line.split()
    elif separator == "\t" and cells[0] and any(cells[width:]) and sum(map(bool, cells)) == width:
        return [cell for cell in cells if cell]  # tabs were doubled to line the names up
    elif len(cells) >= filled:
        return cells + [""] * (width - len(cells))
    # R's write.table quotes the names, and gives none to the column of row names.
    if len(cells) == width - 1 and line.startswith('"') and kinds[0] != DATE and separator != ",":
        return ["", *cells]
    return None


def _without_date(line: str, separator: str, kinds: list[str]) -> list[str] | None:
    """Names for the values only, none of which could be that of the date."""
    cells = split(line, separator)
    names = list(takewhile(bool, cells))
    numbers = [NUMBER] * len(names) + [EMPTY] * (len(cells) - len(names))
    if len(names) < 2 or kinds[1:] != numbers or any(map(names_time, names)):
        return None
    # A title between spaces may have as many words by chance.
    if _DAY_WORD.fullmatch(names[0]) or (separator == " " and not line.startswith(("  ", "\t"))):
        return None
    return ["date", *cells]


def _merit(row: list[str], kinds: list[str]) -> float:
    """Names differ from each other and are not units, and one of them often speaks of time."""
    over_numbers = [cell for cell, what in zip(row, kinds, strict=False) if what == NUMBER]
    names = {c for c in over_numbers if c and not _UNIT.fullmatch(c) and not _FORMAT.fullmatch(c)}
    words = sum(1.0 if kind(name) not in (NUMBER, DATE) else 0.5 for name in names)
    share = words / max(len(over_numbers), 1)
    return share + (0.1 + 2 * share) * any(map(names_time, row))


def _distinct(names: list[str], others: list[list[str]]) -> list[str]:
    """Tell equal names apart by the other header rows, or failing that by their place."""
    for row in others:
        counts, group = Counter(names), ""
        for i, name in enumerate(names):
            group = row[i] or group  # a merged cell is written once, on its left
            if name and counts[name] > 1 and not _FORMAT.fullmatch(group):
                names[i] = name if _UNIT.fullmatch(group) else f"{name} {group}".strip()
    counts = Counter(names)
    return [
        name if name and counts[name] == 1 else f"{name} column {i + 1}".strip()
        for i, name in enumerate(names)
    ]
