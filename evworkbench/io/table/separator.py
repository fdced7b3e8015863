"""Find what separates the fields of a line. A space stands for any run of white space."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import TypeVar

import numpy as np

from evworkbench.errors import InputError
from evworkbench.io.options import Options, option, quote
from evworkbench.io.table.cells import CLOCK, DATE, EMPTY, NUMBER, TEXT, decimal_marks, kind
from evworkbench.record.order import evenly

Item = TypeVar("Item")
WORD = re.compile(r'"[^"]*"|[^ \t]+')


def split(line: str, separator: str) -> list[str]:
    """The fields of one line, as pandas will find them."""
    if separator == " ":
        fields = WORD.findall(line)
    elif not separator or '"' not in line:
        fields = line.split(separator) if separator else [line]
    else:
        try:
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            fields = [line]
    return [field.strip().strip('"').strip() for field in fields]


def spread(items: Sequence[Item], count: int) -> list[Item]:
    """About ``count`` items in order: the first few, and others from all over."""
    if len(items) <= count:
        return list(items)
    # Steps of the golden ratio cannot fall in time with a column filled on every sixth row.
    places = (evenly(np.arange(count - count // 4)) * len(items)).astype(int)
    return [items[place] for place in np.union1d(np.arange(count // 4), places)]


def find_separator(lines: Sequence[str], options: Options) -> str:
    """The mark that cuts most lines into the same number of fields, with values among them."""
    if options.separator is not None:
        return options.separator
    sample = spread(lines, 40 if len(lines[-1]) > 2000 else 300)
    fits = {mark: _fit(sample, mark) for mark in ("\t", ";", "|", ",", "", " ")}
    most = max(count for count, _ in fits.values())
    likely = [mark for mark, (count, _) in fits.items() if count >= 0.5 * most]
    if likely[0] in ("\t", ";", "|"):
        return likely[0]
    if "" in likely and fits[""][0] >= fits[","][0] > 0:
        return "" if "," in (options.decimal, options.thousands) else _comma_or_decimal(sample)
    return min(likely, key=lambda mark: (round(fits[mark][1]), fits[mark][0] < 0.9 * most))


def _fit(lines: Sequence[str], mark: str) -> tuple[int, float]:
    """How many lines with values share a width, and the garbled fields in each such line."""
    widths: Counter[int] = Counter()
    garbled: Counter[int] = Counter()
    for line in lines:
        fields = split(line, mark)[:200]
        kinds = [kind(field) for field in fields]
        # A whole line such as "25.1.2019 0.35" is a date and its value, not a time of day.
        if len(fields) > 1 and {NUMBER, DATE, CLOCK} & set(kinds) if mark else kinds == [NUMBER]:
            widths[len(fields)] += 1
            garbled[len(fields)] += sum(
                bool(re.search(r"\d" if what == TEXT else r",$|^\d+ \d+$", field))
                for field, what in zip(fields, kinds, strict=True)
            )
    if not widths:
        return 0, 0.0
    width, count = widths.most_common(1)[0]
    # Empty cells make a table that is laid out with spaces ragged.
    ragged = widths[width - 1] + widths[width + 1] if mark == " " and count > 5 else 0
    return count + ragged, garbled[width] / count


def _comma_or_decimal(lines: Sequence[str]) -> str:
    """Is ``12,5`` one number or two? The header tells, or a first field that counts the years."""
    numbers = [line for line in lines if kind(line.strip('"')) == NUMBER and "," in line]
    if not numbers or numbers[0].startswith('"'):
        return ""
    above = [line for line in lines[: lines.index(numbers[0])] if kind(line) not in (NUMBER, EMPTY)]
    if above and "," not in above[-1]:
        return ""
    if (above and ", " not in above[-1]) or not all(map(decimal_marks, numbers)):
        return ","
    firsts = [line.partition(",")[0].strip() for line in numbers]
    if len(firsts) > 4 and all(len(a) > 3 and a < b for a, b in pairwise(firsts)):
        return ","
    raise InputError(
        f"{quote(numbers[0])} could be one number or several. Give {option('separator', ',')} "
        f"for several, or {option('separator', 'none')} for one."
    )
