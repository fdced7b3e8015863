"""From a column of text to floats: decimal and thousands marks, units, flags and stray text."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.io.options import Notes, Options, listed, option, quote
from evworkbench.io.table.cells import AMOUNT, EMPTY, NUMBER, WRITTEN, decimal_marks, kind, tidy
from evworkbench.io.table.codes import declared_codes, find_codes
from evworkbench.io.table.table import Lines, Table

_MARK_NAMES = {".": "point", ",": "comma"}
_LONG_FLOAT = re.compile(r"-?\d+\.\d{4,}([eE][-+]?\d+)?")
_MULTIPLIERS = ("K", "k", "M", "B", "bn")


def holds_long_floats(table: Table, column: int, options: Options) -> bool:
    """Whether a large file has long plain numbers, which pandas can parse unwatched."""
    cells = [cell for cell in table.sample[column] if cell]
    long = sum(map(bool, map(_LONG_FLOAT.fullmatch, cells))) > len(cells) / 2
    return long and isinstance(table.rows, Lines) and options.decimal != ","


def read_numbers(
    table: Table, column: int, options: Options, notes: Notes
) -> tuple[np.ndarray, str | None]:
    """A column's values with NaN where missing, and the unit written beside them, if any."""
    if column in table.floats:
        values, unit, notes.layout["decimal"] = table.floats[column].copy(), None, "."
    else:
        values, unit = _from_text(table, column, options, notes)
    codes = pd.to_numeric(pd.Series(options.missing, dtype=object), errors="coerce")
    values[np.isin(values, codes.to_numpy(float))] = np.nan
    known = table.format.missing
    if known is None and options.guess_codes:
        declared = declared_codes(table.preamble) + table.format.fillers
        known = find_codes(values, table.lines, quote(table.names[column]), declared, notes)
    values[np.isin(values, known or [])] = np.nan
    return values, unit


def _from_text(
    table: Table, column: int, options: Options, notes: Notes
) -> tuple[np.ndarray, str | None]:
    places, distinct = pd.factorize(table.load([column])[0])
    cells = _Cells(table, column, distinct, places)
    stated = np.isin(distinct, options.missing)
    # Most cells are plain once a comma is a point. Only the others need a closer look.
    pointed = np.array([cell.replace(",", ".") for cell in distinct], object)
    plain = np.isfinite(pd.to_numeric(pointed, errors="coerce").astype(float)) & ~stated
    amounts, absent, stray = _sort_out(distinct, np.flatnonzero(~plain), options.missing)
    cells.refuse(stray, "is not a number")
    numbers = [*map(str.strip, distinct[plain]), *(amount[0] for amount in amounts.values())]
    decimal = notes.layout["decimal"] = options.decimal or _decimal_mark(cells, numbers, notes)
    other = "," if decimal == "." else "."
    grouped = plain & np.array([other in cell for cell in distinct])
    more, _, stray = _sort_out(distinct, np.flatnonzero(grouped), [])
    amounts |= more
    values = np.full(len(distinct), np.nan)
    values[plain & ~grouped] = pointed[plain & ~grouped].astype(float)
    for i, amount in amounts.items():
        values[i] = _value(amount, decimal)
    unfit = stray + [i for i in amounts if not np.isfinite(values[i])]
    cells.refuse(unfit, f"is not a number with a decimal {_MARK_NAMES[decimal]}")
    unit = _unit_or_flags(cells, values, amounts, options, notes)
    if words := [distinct[i].strip() for i in absent if distinct[i].strip()]:
        notes.say(f"In {cells.name}, {listed(sorted(set(words)), 5)} means missing.")
    return values[places], unit


def _sort_out(
    distinct: np.ndarray, which: np.ndarray, missing: list[str]
) -> tuple[dict[int, re.Match[str]], list[int], list[int]]:
    """Of some cells: those that hold a number, those that mean missing, and stray text."""
    amounts, absent, stray = {}, [], []
    for i in which.tolist():
        cell = tidy(distinct[i])
        stated = cell in missing or distinct[i] in missing
        if not stated and len(cell) < 99 and (amount := AMOUNT.fullmatch(cell)):
            amounts[i] = amount
        elif stated or kind(cell) == EMPTY:
            absent.append(i)
        else:
            stray.append(i)
    return amounts, absent, stray


class _Cells:
    """The distinct cells of a column, which know the lines they stand on."""

    def __init__(self, table: Table, column: int, distinct: np.ndarray, places: np.ndarray):
        self.table, self.distinct, self.places = table, distinct, places
        self.name = quote(table.names[column])

    def describe(self, which: list[int]) -> tuple[str, int]:
        """The first of some cells with its line, and how many rows hold one of them."""
        rows = np.flatnonzero(np.isin(self.places, which))
        cell = quote(self.distinct[self.places[rows[0]]])
        return f"{cell} on line {self.table.lines[rows[0]]}", len(rows)

    def refuse(self, which: list[int], fault: str) -> None:
        if which:
            first, count = self.describe(which)
            others = f" ({count} cells are like that)" if count > 1 else ""
            mend = option("missing", self.distinct[min(which)].strip()[:60])
            raise InputError(
                f"In column {self.name}, {first} {fault}{others}. Correct it, or give {mend} "
                "if it stands for a missing value."
            )


def _value(amount: re.Match[str], decimal: str) -> float:
    digits = amount["digits"]
    minus = [amount["open"], amount["sign"] == "-", amount["inner"], amount["minus"]]
    if not WRITTEN[decimal].fullmatch(digits) or sum(map(bool, minus)) > 1:
        return np.nan
    whole, _, fraction = digits.partition(decimal)
    whole = whole if whole.isdecimal() else re.sub(r"\D", "", whole)
    power = (amount["power"] or "e0")[1:]  # Fortran writes D for E
    return float(f"{'-' * any(minus)}{whole}.{fraction}0e{power}")


def _votes(numbers: Iterable[str], enough: int = 2000) -> dict[str, int]:
    """How many numbers can be read only with a decimal point, and how many only with a comma."""
    votes = {".": 0, ",": 0}
    for text in numbers:
        fits = decimal_marks(text)
        if len(fits) == 1:
            votes[fits[0]] += 1
            if votes[fits[0]] >= enough:
                break
    return votes


def _decimal_mark(cells: _Cells, numbers: list[str], notes: Notes) -> str:
    """The mark that the column's own numbers prove, or else that the other columns do."""
    marked = [text for text in numbers if "," in text or "." in text]
    if not marked or (cells.table.format.missing is not None and "," not in "".join(marked)):
        return "."
    votes = _votes(marked)
    if any(votes.values()) or all(any(mark in text for text in marked) for mark in ".,"):
        decimal = max(votes, key=votes.__getitem__)
        _check_thousands(cells, numbers, decimal, notes)
        return decimal
    # Every mark has three digits after it: 1,234 or 1.234.
    example = next((text for text in marked if "," in text), marked[0])
    mark, table = "," if "," in example else ".", cells.table
    hundreds = sum(bool(re.fullmatch(r"\D*\d{3}\D*", text)) for text in numbers) >= 3
    as_point = (
        f"In {cells.name}, the point in {quote(example)} was taken as a decimal point. If it marks "
        f"thousands, give {option('thousands', '.')}."
    )
    if mark == "." and ("sheet" in notes.layout or not (hundreds or table.separator in ";\t")):
        if hundreds:  # a workbook's cell may be text, as it was typed
            notes.doubt(as_point)
        return "."
    others = _votes(
        cell
        for sample, what in zip(table.sample, table.kinds, strict=True)
        for cell in (sample if what == NUMBER else ())
        if kind(cell) == NUMBER
    )
    proven = [decimal for decimal, count in others.items() if count]
    if not proven and mark == "," == table.separator and hundreds:
        proven = ["."]
    if len(proven) == 1:
        if proven[0] != mark:
            notes.doubt(
                f"In {cells.name}, the {_MARK_NAMES[mark]} in {quote(example)} was taken to mark "
                f"thousands. If it does not, give {option('decimal', mark)}."
            )
        return proven[0]
    if mark == "." and not hundreds and not proven:
        if table.separator == ";":
            notes.doubt(as_point)
        return "."
    raise InputError(
        f"In column {cells.name}, the {_MARK_NAMES[mark]} in {quote(example)} could mark decimals "
        f"or thousands. Give {option('decimal', mark)} or {option('thousands', mark)}."
    )


def _check_thousands(cells: _Cells, numbers: list[str], decimal: str, notes: Notes) -> None:
    """2,5 does not prove that 2.345 in its column is over two thousand. Only 1.234,5 would."""
    mark = "," if decimal == "." else "."
    fits = {text: decimal_marks(text) for text in numbers if mark in text}
    unsure = [text for text, marks in fits.items() if len(marks) == 2]
    if not unsure or [decimal] in fits.values():
        return
    first, count = cells.describe(
        [i for i, cell in enumerate(cells.distinct) if len(fits.get(tidy(cell), ())) == 2]
    )
    example = next(text for text in numbers if decimal in text)
    found = (
        f"In column {cells.name}, {quote(example)} has a decimal {_MARK_NAMES[decimal]}, but "
        f"{count} cell(s) have a {_MARK_NAMES[mark]}, first {first}."
    )
    mend = "write all the numbers with one decimal mark"
    if "sheet" in notes.layout and mark == ",":
        mend = f"give {option('decimal', mark)}"
    # Thousands are likely only in a column that passes through the hundreds.
    if sum(bool(re.match(r"\D*[1-9]\d\d(?!\d)", text)) for text in numbers if text not in fits) < 3:
        raise InputError(
            f"{found} It could mark decimals or thousands. For thousands, give "
            f"{option('thousands', mark)}; for decimals, {mend}."
        )
    notes.doubt(f"{found} It was taken to mark thousands. If it marks decimals, {mend}.")


def _unit_or_flags(
    cells: _Cells,
    values: np.ndarray,
    amounts: dict[int, re.Match[str]],
    options: Options,
    notes: Notes,
) -> str | None:
    """What follows every number is a unit. What follows only some is a flag, or a mistake."""
    tagged = {i: tag for i, m in amounts.items() if (tag := m["currency"] + (m["suffix"] or ""))}
    tags = set(tagged.values())
    if not tags:
        return None
    everywhere = len(tags) == 1 and len(tagged) == np.isfinite(values).sum()
    if everywhere and not tags & {*_MULTIPLIERS, "*", "#"}:
        return tags.pop()
    first, count = cells.describe(list(tagged))
    found = f"In column {cells.name}, {count} value(s) carry a flag or unit, first {first}."
    keep, drop = option("flagged", "keep"), option("flagged", "missing")
    if options.flagged == "missing":
        values[list(tagged)] = np.nan
        notes.say(f"{found} They were treated as missing.")
    elif options.flagged == "keep":
        notes.say(f"{found} The numbers were kept as they stand.")
    elif all(set(tag) <= set("*#") for tag in tags):
        notes.doubt(f"{found} The numbers were kept. To leave them out, give {drop}.")
    else:
        raise InputError(
            f"{found} Give {drop} to leave them out, or {keep} to use the numbers as they stand. "
            "If the letters are units or mean thousands or millions, convert the values first."
        )
    return None
