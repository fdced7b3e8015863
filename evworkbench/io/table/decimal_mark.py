"""Decide whether the point or the comma is the decimal mark of a column.

A number such as 2.5 or 1.234,5 proves its mark. One such as 1.234 is ambiguous.
"""

import re
from collections.abc import Iterable

from evworkbench.errors import InputError
from evworkbench.io.log import ReadLog
from evworkbench.io.phrases import option, quote
from evworkbench.io.table.cells import Kind, kind_of, normalize, possible_decimal_marks
from evworkbench.io.table.distinct_cells import DistinctCells
from evworkbench.io.table.table import Table
from evworkbench.messages import Diagnostic

MARK_NAMES = {".": "point", ",": "comma"}
# Counting stops when so many numbers have proved one mark.
_ENOUGH_PROOFS = 2000
# A column can be expected to reach the thousands if so many of its numbers are in the hundreds.
_MIN_HUNDREDS = 3


def other_mark(mark: str) -> str:
    """Return the comma for the point, and the point for the comma."""
    return "," if mark == "." else "."


def find_decimal_mark(cells: DistinctCells, numbers: list[str], log: ReadLog) -> str:
    """Return the mark that the column's distinct `numbers` prove, or else the other columns do."""
    has_point = any("." in number for number in numbers)
    has_comma = any("," in number for number in numbers)
    is_named_format = cells.table.format.missing_codes is not None
    if not has_comma and (is_named_format or not has_point):
        return "."

    marked = [number for number in numbers if "," in number or "." in number]
    n_proofs = _count_proofs(marked)
    if any(n_proofs.values()) or (has_point and has_comma):
        decimal = "," if n_proofs[","] > n_proofs["."] else "."
        _check_thousands(cells, numbers, decimal, log)
        return decimal
    return _resolve_ambiguous_mark(cells, numbers, example=marked[0], log=log)


def _count_proofs(numbers: Iterable[str]) -> dict[str, int]:
    """Count the numbers that can be read only with a decimal point, and only with a comma."""
    n_proofs = {".": 0, ",": 0}
    for number in numbers:
        marks = possible_decimal_marks(number)
        if len(marks) == 1:
            n_proofs[marks[0]] += 1
            if n_proofs[marks[0]] >= _ENOUGH_PROOFS:
                break
    return n_proofs


def _marks_proved_in_table(table: Table) -> list[str]:
    """Return the decimal marks that any number in the sample of the whole table proves."""
    numeric = [table.sample[i] for i, kind in enumerate(table.kinds) if kind is Kind.NUMBER]
    numbers = (cell for cells in numeric for cell in cells if kind_of(cell) is Kind.NUMBER)
    return [mark for mark, count in _count_proofs(numbers).items() if count]


def _resolve_ambiguous_mark(
    cells: DistinctCells, numbers: list[str], example: str, log: ReadLog
) -> str:
    """Return the decimal mark of a column whose only mark always has three digits after it."""
    mark = "," if "," in example else "."
    separator = cells.table.separator
    # Whole numbers of three digits, such as 870, make it likely that 1.234 is over a thousand.
    n_hundreds = sum(1 for number in numbers if re.fullmatch(r"\D*\d{3}\D*", number))
    has_hundreds = n_hundreds >= _MIN_HUNDREDS
    point_assumed = Diagnostic(
        "decimal_point_assumed",
        f"In {cells.quoted_name}, the point in {quote(example)} was taken as a decimal point. If "
        f"it marks thousands, give {option('thousands', '.')}.",
    )

    is_workbook = "sheet" in log.layout
    if mark == "." and is_workbook:
        # A workbook's numbers were written with a point, but a cell may be text, as it was typed.
        if has_hundreds:
            log.add(point_assumed)
        return "."
    # Countries with a decimal comma separate their columns by semicolons or tabs, or have only one.
    if mark == "." and not has_hundreds and separator not in (";", "\t", ""):
        return "."

    proved = _marks_proved_in_table(cells.table)
    if not proved and mark == "," and separator == "," and has_hundreds:
        proved = ["."]  # A file that is separated by commas hardly has decimal commas.
    if proved == [mark]:
        return mark
    if proved == [other_mark(mark)]:
        log.add(
            Diagnostic(
                "thousands_mark_assumed",
                f"In {cells.quoted_name}, the {MARK_NAMES[mark]} in {quote(example)} was taken to "
                f"mark thousands. If it does not, give {option('decimal', mark)}.",
            )
        )
        return other_mark(mark)
    if mark == "." and not has_hundreds and not proved:
        if separator == ";":
            log.add(point_assumed)
        return "."
    raise InputError(
        f"In column {cells.quoted_name}, the {MARK_NAMES[mark]} in {quote(example)} could mark "
        f"decimals or thousands. Give {option('decimal', mark)} or {option('thousands', mark)}."
    )


def _check_thousands(cells: DistinctCells, numbers: list[str], decimal: str, log: ReadLog) -> None:
    """Check a column that has both marks, in which the other one is about to mean thousands.

    A cell 2,5 does not prove that 2.345 in the same column is over two thousand, since the cells
    may have been typed in two ways. Only a number with both marks, such as 1.234,5, would.
    """
    mark = other_mark(decimal)
    readings = {number: possible_decimal_marks(number) for number in numbers if mark in number}
    ambiguous = {number for number, marks in readings.items() if len(marks) == 2}
    thousands_are_proved = [decimal] in readings.values()
    if not ambiguous or thousands_are_proved:
        return

    positions = [i for i, text in enumerate(cells.texts) if normalize(text) in ambiguous]
    example = next(number for number in numbers if decimal in number)
    text = (
        f"In column {cells.quoted_name}, {quote(example)} has a decimal {MARK_NAMES[decimal]}, but "
        f"{cells.count(positions)} cell(s) have a {MARK_NAMES[mark]}, first "
        f"{cells.first(positions)}."
    )
    remedy = "write all the numbers with one decimal mark"
    if "sheet" in log.layout and mark == ",":
        remedy = f"give {option('decimal', mark)}"

    unmarked = [number for number in numbers if mark not in number]
    n_hundreds = sum(1 for number in unmarked if re.match(r"\D*[1-9]\d\d(?!\d)", number))
    if n_hundreds < _MIN_HUNDREDS:
        raise InputError(
            f"{text} It could mark decimals or thousands. For thousands, give "
            f"{option('thousands', mark)}; for decimals, {remedy}."
        )
    text += f" It was taken to mark thousands. If it marks decimals, {remedy}."
    log.add(Diagnostic("thousands_mark_assumed", text))
