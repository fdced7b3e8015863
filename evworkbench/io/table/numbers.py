"""Convert a column of text to floats, allowing for decimal marks, units, flags and codes."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.phrases import listed, option, quote
from evworkbench.io.table.cells import (
    DIGITS_BY_DECIMAL_MARK,
    NUMBER_PATTERN,
    Kind,
    kind_of,
    normalize,
    possible_decimal_marks,
)
from evworkbench.io.table.decimal_mark import MARK_NAMES, find_decimal_mark, other_mark
from evworkbench.io.table.distinct_cells import DistinctCells
from evworkbench.io.table.missing_codes import codes_declared_in, find_missing_codes
from evworkbench.io.table.table import Table
from evworkbench.messages import Diagnostic, note

_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d+)?")
# No number is longer. The limit bounds the time that NUMBER_PATTERN can take.
_MAX_NUMBER_LENGTH = 98
# These are not units, even if they follow every number: they multiply it, or flag it.
_NEVER_UNITS = {"K", "k", "M", "B", "bn", "*", "#"}

# The matches of NUMBER_PATTERN, by the position of their cell among the distinct cells.
_Matches = dict[int, re.Match[str]]


class Numbers(NamedTuple):
    """The values of a column, with NaN where missing, and the unit written beside each, if any."""

    values: np.ndarray
    unit: str | None


class _SortedCells(NamedTuple):
    """Cells divided into numbers, words for missing values, and other (stray) text.

    Each cell is given by its position in `DistinctCells.texts`, and not by its row.
    """

    numbers: _Matches
    missing: list[int]
    stray: list[int]


def has_plain_floats(table: Table, column: int, options: Options) -> bool:
    """Return whether the sample of a column shows numbers that need no interpretation.

    They are plain digits, and at least one proves that the point is the decimal mark.
    """
    cells = [cell for cell in table.sample[column] if cell]
    if options.decimal == "," or not all(_PLAIN_NUMBER.fullmatch(cell) for cell in cells):
        return False
    return any(possible_decimal_marks(cell) == ["."] for cell in cells)


def read_numbers(table: Table, column: int, options: Options, log: ReadLog) -> Numbers:
    """Return the values of a column, with every kind of missing value as NaN."""
    name = table.names[column]
    if column in table.parsed:
        values = table.parsed[column].copy()
        unit = None
        log.layout["decimal"] = "."
    else:
        values, unit = _convert_text(DistinctCells(table, column), options, log)
    _mask_stated_codes(values, name, options.missing, log)

    codes = table.format.missing_codes
    if codes is None and options.guess_codes:
        declared = codes_declared_in(table.preamble) + table.format.declared_codes
        codes = find_missing_codes(values, name, table.locate, declared, options, log)
    if codes:
        values[np.isin(values, codes)] = np.nan
    return Numbers(values, unit)


def _mask_stated_codes(values: np.ndarray, name: str, codes: list[str], log: ReadLog) -> None:
    """Replace the values that equal one of the user's codes by NaN, however they were spelt."""
    numbers = pd.to_numeric(pd.Series(codes, dtype=object), errors="coerce").to_numpy(float)
    present = []
    for code, number in zip(codes, numbers, strict=True):
        is_code = values == number
        if is_code.any():
            values[is_code] = np.nan
            present.append(code)
    _note_missing_words(quote(name), present, log)


def _note_missing_words(quoted_name: str, words: Iterable[str], log: ReadLog) -> None:
    """Say which cells, other than empty ones, were read as missing."""
    words = sorted({word.strip() for word in words} - {""})
    if words:
        log.add(note("missing_words", f"In {quoted_name}, {listed(words, 5)} means missing."))


def _convert_text(cells: DistinctCells, options: Options, log: ReadLog) -> Numbers:
    """Convert the cells of a column to floats, or raise an InputError for stray text."""
    # Most cells are plain floats once a comma is replaced by a point. Only the others are matched.
    with_points = np.array([text.replace(",", ".") for text in cells.texts], dtype=object)
    is_plain = np.isfinite(pd.to_numeric(with_points, errors="coerce").astype(float))
    is_plain &= ~np.isin(cells.texts, options.missing)
    others = _sort_cells(cells, np.flatnonzero(~is_plain), options.missing)
    _refuse(cells, others.stray, "is not a number", options)

    decimal = options.decimal
    if decimal is None:
        plain_numbers = [text.strip() for text in cells.texts[is_plain]]
        other_numbers = [match[0] for match in others.numbers.values()]
        decimal = find_decimal_mark(cells, plain_numbers + other_numbers, log)
    log.layout["decimal"] = decimal

    # A cell with the other mark is not plain after all, since that mark must group thousands.
    thousands = other_mark(decimal)
    is_grouped = is_plain & np.array([thousands in text for text in cells.texts])
    is_plain &= ~is_grouped
    grouped = _sort_cells(cells, np.flatnonzero(is_grouped), stated_missing=[])
    matches = others.numbers | grouped.numbers

    values = np.full(len(cells.texts), np.nan)
    values[is_plain] = with_points[is_plain].astype(float)
    for position, match in matches.items():
        values[position] = _value_of(match, decimal)
    invalid = grouped.stray + [
        position for position in matches if not np.isfinite(values[position])
    ]
    _refuse(cells, invalid, f"is not a number with a decimal {MARK_NAMES[decimal]}", options)

    unit = _interpret_suffixes(cells, values, matches, options, log)
    _note_missing_words(cells.quoted_name, cells.texts[others.missing], log)
    return Numbers(values[cells.of_row], unit)


def _sort_cells(
    cells: DistinctCells, positions: np.ndarray, stated_missing: list[str]
) -> _SortedCells:
    """Sort the cells at some positions into numbers, missing values and stray text."""
    result = _SortedCells(numbers={}, missing=[], stray=[])
    for position in positions.tolist():
        text = normalize(cells.texts[position])
        match = NUMBER_PATTERN.fullmatch(text) if len(text) <= _MAX_NUMBER_LENGTH else None
        if text in stated_missing or cells.texts[position].strip() in stated_missing:
            result.missing.append(position)
        elif match:
            result.numbers[position] = match
        elif kind_of(text) is Kind.EMPTY:
            result.missing.append(position)
        else:
            result.stray.append(position)
    return result


def _refuse(cells: DistinctCells, positions: list[int], fault: str, options: Options) -> None:
    """Raise an InputError that quotes the first of the cells at `positions`, if there are any."""
    if not positions:
        return
    text = f"In column {cells.quoted_name}, {cells.first(positions)} {fault}"
    count = cells.count(positions)
    if count > 1:
        text += f" ({count} cells are like that)"
    first_cell = cells.texts[min(positions)].strip()
    # A long cell cannot be spelt out in the message, and a shortened one would not match.
    advice = options.advise_missing(first_cell) if len(first_cell) <= 60 else option("missing")
    raise InputError(f"{text}. Correct it, or give {advice} if it stands for a missing value.")


def _value_of(number: re.Match[str], decimal: str) -> float:
    """Return the value of a match of NUMBER_PATTERN, or NaN if it does not fit the decimal mark."""
    minus_signs = [
        number["parenthesis"],
        number["sign"].strip("+"),
        number["minus_after_currency"],
        number["trailing_minus"],
    ]
    n_minus_signs = sum(1 for sign in minus_signs if sign)
    if n_minus_signs > 1 or not DIGITS_BY_DECIMAL_MARK[decimal].fullmatch(number["digits"]):
        return np.nan
    grouped_digits, _, decimals = number["digits"].partition(decimal)
    whole_part = re.sub(r"\D", "", grouped_digits)
    exponent = number["exponent"][1:] if number["exponent"] else "0"
    magnitude = float(f"{whole_part}.{decimals}0e{exponent}")
    return -magnitude if n_minus_signs else magnitude


def _interpret_suffixes(
    cells: DistinctCells, values: np.ndarray, matches: _Matches, options: Options, log: ReadLog
) -> str | None:
    """Return the unit that stands beside every number. What follows only some is a flag.

    `values` are those of the distinct cells. Flagged ones may be replaced by NaN.
    """
    suffixes = {
        position: match["currency"] + (match["suffix"] or "")
        for position, match in matches.items()
        if match["currency"] or match["suffix"]
    }
    distinct = set(suffixes.values())
    if not distinct:
        return None
    beside_every_number = len(suffixes) == np.isfinite(values).sum()
    if len(distinct) == 1 and beside_every_number and not distinct & _NEVER_UNITS:
        return distinct.pop()

    flagged = list(suffixes)
    count = cells.count(flagged)
    text = (
        f"In column {cells.quoted_name}, {count} value(s) carry a flag or unit, first "
        f"{cells.first(flagged)}."
    )
    keep = option("flagged", "keep")
    drop = option("flagged", "missing")
    if options.flagged == "missing":
        values[flagged] = np.nan
        log.add(
            note("flagged_values_missing", f"{text} They were treated as missing.", count=count)
        )
    elif options.flagged == "keep":
        text += " The numbers were kept as they stand."
        log.add(note("flagged_values_kept", text, count=count))
    elif set("".join(distinct)) <= {"*", "#"}:
        text += f" The numbers were kept. To leave them out, give {drop}."
        log.add(Diagnostic("flagged_values_kept", text, count=count))
    else:
        raise InputError(
            f"{text} Give {drop} to leave them out, or {keep} to use the numbers as they stand. "
            "If the letters are units or mean thousands or millions, convert the values first."
        )
    return None
