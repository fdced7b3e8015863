"""What one cell looks like: a number, a date, a time of day, nothing, or other text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

EMPTY, NUMBER, DATE, CLOCK, TEXT = "empty", "number", "date", "clock", "text"
_LONGEST_VALUE = 64

_MISSING = re.compile(
    r"|[-\u2013\u2014.]{1,4}|\*+|\?|MM?|_|/{2,}"
    r"|(?i:<?n[/.]?[ad]\.?>?|-?nan|nat|null|none|missing|no ?data"
    r"|#(n/[abd]|nv|div/0!|value!|ref!|num!|null!|name\?))"
    # A spreadsheet's errors in other languages: #WERT!, #¡VALOR!, #NOM?
    r"|#[¡¿]?[A-ZÀ-Ž\u0410-\u042f]{2,12}(/0)?[!?]|#\u041d/\u0414"
)
# A number with what people write around it. Which mark is the decimal one is settled by column.
AMOUNT = re.compile(
    r"(?P<open>\()?(?P<sign>[-+]?) ?(?P<currency>[$€£¥]?) ?(?P<inner>-?)"
    r"(?P<digits>(?:\d{1,3}(?:[ ']\d{3})+|\d+)(?:[.,]\d+)*\.?|[.,]\d+)"
    r"(?P<power>[eE][-+]?\d+|[dD](?:[-+]\d+|0\d?))?"
    r"(?(open)\))(?P<minus>-?) ?"
    r"(?P<suffix>[*#%$€£¥]+|(?:°|[^\W\d_])(?:[^\W\d_]|/){0,6}(?:[23]/?s?)?)?"
)
# Digits as they may be written with each decimal mark. Indian grouping has pairs: 1,23,456.
WRITTEN = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}((,\d\d)*,\d{3}|([, ']\d{3})+))(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([. ']\d{3})+)(,\d+)?"),
}
AFTER_CLOCK = r"(?: ?(?:([AaPp])\.? ?[Mm]\.?|Uhr|uur|h(?:rs?)?))?"
_CLOCK = (
    rf"\d\d?(?:[:h]\d\d(?::\d\d(?:[.,]\d+)?)?|\.\d\d\.\d\d|(?<= \d)\.\d\d|(?<= \d\d)\.\d\d)"
    rf"{AFTER_CLOCK}|\d\d? ?[AP]M"
)
_ZONE = r"(?: ?(?P<zone>Z|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?|[A-Z]{3,4}))?"
_WORD = r"[^\W\d_]{3,10}\.?"
_DAY = (
    r"\d{4}(?:[-/]|\. ?)\d\d?(?:[-/]|\. ?)\d\d?\.?"
    r"|(?:\d\d?(?:[-/]|\. ?)){2}(?:\d{4}(?:\.| ?[r\u0433]\.)?|\d\d)"
    r"|\d{4}年\d\d?月(?:\d\d?日)?|\d{4}(?:[-/]|-?M)\d\d?|\d{4}[- ]?Q[1-4]|\d\d?[-/]\d{4}"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]?{_WORD}[-/, ]{{0,2}}(?:\d{{4}}|\d\d)"
    rf"|{_WORD}[-/ ](?:\d\d?(?:st|nd|rd|th)?[-/, ]{{1,2}})?(?:\d{{4}}|\d\d)"
    rf"|\d{{4}}[-/ ]{_WORD}(?:[-/ ]\d\d?)?|\d{{8}}(?=[T :]\d)"
)
STAMP = re.compile(
    rf"(?:(?i:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?P<day>{_DAY})"
    rf"(?:(?:[T_:-]|,? +)(?P<clock>{_CLOCK}|(?<=T)\d\d(?:\d\d){{0,2}}|(?<=[ :])\d\d:?\d\d"
    rf"|(?<=\d{{4}}-\d\d-\d\d[-_:])\d\d(?:\d\d)?){_ZONE})?"
)
TIME_OF_DAY = re.compile(rf"(?P<clock>{_CLOCK}){_ZONE}")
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
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}


def tidy(cell: str) -> str:
    """A cell with plain digits, spaces and signs, however they were typed."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
        cell = re.sub(r"[\u2212\u2013](?=\d)", "-", cell).replace("\u2019", "'")
    return cell.strip()


def kind(cell: str) -> str:
    """EMPTY (also a word for "missing"), NUMBER, DATE, CLOCK or TEXT."""
    cell = tidy(cell)
    if len(cell) > _LONGEST_VALUE:
        return TEXT
    if cell.replace(".", "", 1).isdecimal():
        return NUMBER
    if _MISSING.fullmatch(cell):
        return EMPTY
    if stamp := STAMP.fullmatch(cell):
        word = re.search(r"[^\W\d_]{3,}", re.sub(r"(?<=\d)(st|nd|rd|th)", "", stamp["day"]))
        return DATE if not word or word[0].lower() in MONTHS else TEXT
    if TIME_OF_DAY.fullmatch(cell):
        return CLOCK
    return NUMBER if AMOUNT.fullmatch(cell) else TEXT


def decimal_marks(number: str) -> list[str]:
    """The decimal marks with which a number can be read: both for 1,234 and neither for 1,2,3."""
    amount = AMOUNT.fullmatch(tidy(number))
    return [mark for mark, form in WRITTEN.items() if amount and form.fullmatch(amount["digits"])]


def column_kind(cells: Iterable[str]) -> tuple[str, float]:
    """The commonest kind among cells that hold something, and its share of all the cells."""
    counts: Counter[str] = Counter()
    for cell, count in Counter(cells).items():
        counts[kind(cell)] += count
    usual = max((DATE, CLOCK, NUMBER, TEXT), key=counts.__getitem__)
    return (usual, counts[usual] / counts.total()) if counts[usual] else (EMPTY, 0.0)


def key(name: object) -> str:
    """A name without regard to letter case, spaces and underscores."""
    return re.sub(r"[\s_]+", "", tidy(str(name)).casefold())


def without_units(name: str) -> tuple[str, str | None]:
    """``"Level (m)"`` as ``("Level", "m")``."""
    found = re.fullmatch(r"(.{1,200}?)[(\[\uff08]([^()\[\]]{1,20})[)\]\uff09]", name.strip())
    return (found[1].strip(), found[2].strip()) if found else (name, None)
