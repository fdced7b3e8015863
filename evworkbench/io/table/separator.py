"""Find the character that separates the fields of a line."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from evworkbench.errors import InputError
from evworkbench.io.options import Options
from evworkbench.io.phrases import option, quote
from evworkbench.io.table.cells import Kind, kind_of, possible_decimal_marks
from evworkbench.io.table.fields import split_fields, spread_sample

# These hardly occur in a line unless they separate its fields. Commas and spaces do.
_UNAMBIGUOUS = ("\t", ";", "|")
# In order of preference. "" takes each line as one field, and " " is any run of white space.
_CANDIDATES = (*_UNAMBIGUOUS, ",", "", " ")
_MAX_FIELDS_INSPECTED = 200


class _Score(NamedTuple):
    """How well a separator splits some lines.

    Attributes
    ----------
    n_lines : int
        The number of lines with values that split into the most common number of fields.
    garbled_per_line : float
        The mean number of fields in those lines that look like the result of a wrong split.
    """

    n_lines: int
    garbled_per_line: float


def find_separator(lines: Sequence[str], options: Options) -> str:
    """Return the separator that cuts most lines into equally many fields that include values."""
    if options.separator is not None:
        return options.separator
    lines_are_long = len(lines[-1]) > 2000
    sample = spread_sample(lines, 40 if lines_are_long else 300)
    scores = {separator: _score(sample, separator) for separator in _CANDIDATES}
    most_lines = max(score.n_lines for score in scores.values())
    likely = [separator for separator in scores if scores[separator].n_lines >= 0.5 * most_lines]
    if likely[0] in _UNAMBIGUOUS:
        return likely[0]

    could_be_decimal_commas = "" in likely and scores[""].n_lines >= scores[","].n_lines > 0
    if could_be_decimal_commas:
        if "," in (options.decimal, options.thousands):
            return ""
        return "," if _comma_separates(sample) else ""

    def rank(separator: str) -> tuple[int, bool]:
        """Prefer few garbled fields, then a separator that suits nearly as many lines as any."""
        score = scores[separator]
        return round(score.garbled_per_line), score.n_lines < 0.9 * most_lines

    return min(likely, key=rank)


def _score(lines: Sequence[str], separator: str) -> _Score:
    """Split some lines by a separator, and judge the result."""
    n_lines_by_width: Counter[int] = Counter()
    n_garbled_by_width: Counter[int] = Counter()
    for line in lines:
        if separator.strip(" ") and separator not in line:
            continue
        fields = split_fields(line, separator)[:_MAX_FIELDS_INSPECTED]
        kinds = [kind_of(field) for field in fields]
        if _holds_values(kinds, separator):
            n_lines_by_width[len(fields)] += 1
            n_garbled_by_width[len(fields)] += sum(map(_is_garbled, fields, kinds))
    if not n_lines_by_width:
        return _Score(n_lines=0, garbled_per_line=0.0)

    width, n_lines = n_lines_by_width.most_common(1)[0]
    garbled_per_line = n_garbled_by_width[width] / n_lines
    if separator == " " and n_lines > 5:
        # Between spaces an empty cell leaves no field, so such a table may be a little ragged.
        n_lines += n_lines_by_width[width - 1] + n_lines_by_width[width + 1]
    return _Score(n_lines, garbled_per_line)


def _holds_values(kinds: list[Kind], separator: str) -> bool:
    """Return whether fields of these kinds could be a row of data."""
    if separator == "":
        # Dates do not count: "25.1.2019 0.35" is a date and its value, not a date and a time.
        return kinds == [Kind.NUMBER]
    return len(kinds) > 1 and any(kind in (Kind.NUMBER, Kind.DATE, Kind.CLOCK) for kind in kinds)


def _is_garbled(field: str, kind: Kind) -> bool:
    """Return whether a field is text with digits, ends in a comma, or is two numbers."""
    pattern = r"\d" if kind is Kind.TEXT else r",$|^\d+ \d+$"
    return bool(re.search(pattern, field))


def _comma_separates(lines: Sequence[str]) -> bool:
    """Decide whether a line such as ``12,5`` holds two numbers, or one with a decimal comma."""
    numbers = [line for line in lines if kind_of(line.strip('"')) is Kind.NUMBER and "," in line]
    if not numbers or numbers[0].startswith('"'):
        return False

    lines_above = lines[: lines.index(numbers[0])]
    headers = [line for line in lines_above if kind_of(line) not in (Kind.NUMBER, Kind.EMPTY)]
    if headers and "," not in headers[-1]:
        return False
    # A comma before a space may be the punctuation of a title, so that settles nothing.
    if headers and ", " not in headers[-1]:
        return True
    if not all(possible_decimal_marks(number) for number in numbers):
        return True

    first_fields = [line.partition(",")[0].strip() for line in numbers]
    # Rising numbers of four digits or more before the comma are years or dates, and not values.
    start_with_times = all(
        len(earlier) > 3 and earlier < later for earlier, later in pairwise(first_fields)
    )
    if len(first_fields) > 4 and start_with_times:
        return True
    raise InputError(
        f"{quote(numbers[0])} could be one number or several. Give {option('separator', ',')} "
        f"for several, or {option('separator', 'none')} for one."
    )
