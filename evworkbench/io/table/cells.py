"""Classify one cell of text: a number, a date, a time of day, nothing, or other text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from enum import Enum
from functools import lru_cache
from typing import NamedTuple


class Kind(Enum):
    """What a cell holds. A word for a missing value, such as NA, counts as EMPTY."""

    EMPTY = "empty"
    NUMBER = "number"
    DATE = "date"
    CLOCK = "time of day"
    TEXT = "text"


# No number or date is longer. The limit also bounds the time that the patterns below can take.
_MAX_VALUE_LENGTH = 64

# A cell without a value, such as "", "--", "*", "M", "n/a" or "#DIV/0!". The first alternative is
# the empty cell.
_MISSING_WORD = re.compile(
    r"""
    | [-\u2013\u2014.]{1,4} | \*+ | \? | MM? | _ | /{2,}
    | (?i: <?n[/.]?[ad]\.?>? | -?nan | nat | null | none | missing | no\ ?data )
    # The errors of a spreadsheet in English,
    | (?i: \#(n/[abd] | nv | div/0! | value! | ref! | num! | null! | name\?) )
    # and in other languages, such as WERT! and NOM? after the hash sign.
    | \#[¡¿]?[A-ZÀ-Ž\u0410-\u042f]{2,12}(/0)?[!?] | \#\u041d/\u0414
    """,
    re.VERBOSE,
)

# A number with what people write around it. Its decimal mark is settled for the whole column.
NUMBER_PATTERN = re.compile(
    r"""
    (?P<parenthesis>\()?                  # Accountants write -1.5 as (1.5).
    (?P<sign>[-+]?) \ ?
    (?P<currency>[$€£¥]?) \ ?
    (?P<minus_after_currency>-?)
    (?P<digits> (?: \d{1,3}(?:[ ']\d{3})+ | \d+ ) (?:[.,]\d+)* \.? | [.,]\d+ )
    (?P<exponent> [eE][-+]?\d+ | [dD](?:[-+]\d+|0\d?) )?    # Fortran writes D for E.
    (?(parenthesis)\))
    (?P<trailing_minus>-?) \ ?
    (?P<suffix>                           # A flag, or a unit such as m3/s.
        [*\#%$€£¥]+ | (?:°|[^\W\d_]) (?:[^\W\d_]|/){0,6} (?:[23]/?s?)?
    )?
    """,
    re.VERBOSE,
)
# The digits that are valid with each decimal mark. Indian grouping has pairs, as in 1,23,456.
DIGITS_BY_DECIMAL_MARK = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}((,\d\d)*,\d{3}|([, ']\d{3})+))(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([. ']\d{3})+)(,\d+)?"),
}

# What may follow a time of day: AM or PM, or a word for "o'clock".
CLOCK_SUFFIX = r"(?: ?(?:(?P<half_day>[AaPp])\.? ?[Mm]\.?|Uhr|uur|h(?:rs?)?))?"
_MINUTES = "|".join(
    [
        r"[:h]\d\d(?::\d\d(?:[.,]\d+)?)?",  # 23:00, 23h00, 23:00:00.5
        r"\.\d\d\.\d\d",  # 23.00.00
        r"(?<= \d)\.\d\d|(?<= \d\d)\.\d\d",  # 23.00, but only after a date, or it is a number
    ]
)
_CLOCK = rf"\d\d?(?:{_MINUTES}){CLOCK_SUFFIX}|\d\d? ?[AP]M"
_CLOCK_AFTER_DATE = "|".join(
    [
        _CLOCK,
        r"(?<=T)\d\d(?:\d\d){0,2}",  # 20240131T2300
        r"(?<=[ :])\d\d:?\d\d",  # 20240131:2300
        r"(?<=\d{4}-\d\d-\d\d[-_:])\d\d(?:\d\d)?",  # 2024-01-31-23
    ]
)
# An optional time zone, such as Z, +05:30, UTC-3 or CET.
_ZONE = r"(?: ?(?:Z|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?|[A-Z]{3,4}))?"
_MONTH_WORD = r"[^\W\d_]{3,10}\.?"
_YEAR = r"(?:\d{4}|\d\d)"
_DAY = "|".join(
    [
        r"\d{4}(?:[-/]|\. ?)\d\d?(?:[-/]|\. ?)\d\d?\.?",  # 2024-01-31, 2024. 01. 31.
        r"(?:\d\d?(?:[-/]|\. ?)){2}(?:\d{4}(?:\.| ?[r\u0433]\.)?|\d\d)",  # 31.01.2024, 1/31/24
        r"\d{4}年\d\d?月(?:\d\d?日)?",
        r"\d{4}(?:[-/]|-?M)\d\d?",  # 2024-01, 2024M01
        r"\d{4}[- ]?Q[1-4]",  # 2024Q1
        r"\d\d?[-/]\d{4}",  # 01/2024
        rf"\d\d?(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH_WORD}[-/, ]{{0,2}}{_YEAR}",  # 31 Jan 2024
        rf"{_MONTH_WORD}[-/ ](?:\d\d?(?:st|nd|rd|th)?[-/, ]{{1,2}})?{_YEAR}",  # Jan 31, 2024
        rf"\d{{4}}[-/ ]{_MONTH_WORD}(?:[-/ ]\d\d?)?",  # 2024 Jan 31
        r"\d{8}(?=[T :]\d)",  # 20240131, but only before a time of day, or it is a number
    ]
)
_WEEKDAY = r"(?:(?i:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
DATE_PATTERN = re.compile(
    rf"{_WEEKDAY}(?P<day>{_DAY})(?P<time>(?:[T_:-]|,? +)(?:{_CLOCK_AFTER_DATE}){_ZONE})?"
)
_CLOCK_PATTERN = re.compile(rf"(?:{_CLOCK}){_ZONE}")

# English, German, French, Spanish, Dutch, Italian and Portuguese.
_MONTH_NAMES = (
    "january januar janvier enero januari gennaio janeiro",
    "february februar février febrero februari febbraio fevereiro",
    "march märz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo mei maggio maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
# The number of each month, by its name or the first three or four letters of that.
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"  # It could be juin or juillet.
}


class ColumnKind(NamedTuple):
    """The most common kind among the filled cells of a column, and its fraction of all cells."""

    kind: Kind
    fraction: float


def normalize(cell: str) -> str:
    """Return a cell with ASCII digits, spaces and signs, however they were typed."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
        cell = re.sub(r"[\u2212\u2013](?=\d)", "-", cell)  # A minus sign or a dash.
        cell = cell.replace("\u2019", "'")
    return cell.strip()


def kind_of(cell: str) -> Kind:
    """Return what a cell holds."""
    cell = normalize(cell)
    if len(cell) > _MAX_VALUE_LENGTH:
        return Kind.TEXT
    return _kind_of_short_cell(cell)


# The same sample of cells is classified for the separator, for the layout and for the columns.
@lru_cache(maxsize=8192)
def _kind_of_short_cell(cell: str) -> Kind:
    """Return what a normalised cell holds."""
    if cell.replace(".", "", 1).isdecimal():
        return Kind.NUMBER
    if _MISSING_WORD.fullmatch(cell):
        return Kind.EMPTY
    date = DATE_PATTERN.fullmatch(cell)
    if date:
        word = month_word(date["day"])
        return Kind.DATE if word is None or word in MONTHS else Kind.TEXT
    if _CLOCK_PATTERN.fullmatch(cell):
        return Kind.CLOCK
    if NUMBER_PATTERN.fullmatch(cell):
        return Kind.NUMBER
    return Kind.TEXT


def month_word(date: str) -> str | None:
    """Return the word that stands for the month in a date, in lower case, if there is one."""
    without_ordinals = re.sub(r"(?<=\d)(st|nd|rd|th)", "", date)
    word = re.search(r"[^\W\d_]{3,}", without_ordinals)
    return word[0].lower() if word else None


def possible_decimal_marks(cell: str) -> list[str]:
    """Return the decimal marks with which a number can be read: both for 1,234, none for 1,2,3."""
    number = NUMBER_PATTERN.fullmatch(normalize(cell))
    if number is None:
        return []
    digits = number["digits"]
    return [mark for mark, pattern in DIGITS_BY_DECIMAL_MARK.items() if pattern.fullmatch(digits)]


def column_kind(cells: Iterable[str]) -> ColumnKind:
    """Return the most common kind among the cells that are not empty."""
    counts: Counter[Kind] = Counter()
    for cell, count in Counter(cells).items():
        counts[kind_of(cell)] += count
    usual = max((Kind.DATE, Kind.CLOCK, Kind.NUMBER, Kind.TEXT), key=lambda kind: counts[kind])
    if counts[usual] == 0:
        return ColumnKind(Kind.EMPTY, 0.0)
    return ColumnKind(usual, counts[usual] / counts.total())
