"""Split lines into fields, and take the samples of lines on which guesses are made.

A separator is one character. A space stands for any run of white space, and the empty string says
that each line is one field.
"""

import csv
import re
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from evworkbench.record.order import golden_ratio_sequence

_Item = TypeVar("_Item")

# One field of a line whose fields are separated by white space.
WORD = re.compile(r'"[^"]*"|[^ \t]+')
_SAMPLE_CHARACTERS = 1_000_000
_MIN_SAMPLE_ROWS = 30
_MAX_SAMPLE_ROWS = 1000


def split_fields(line: str, separator: str) -> list[str]:
    """Return the fields of one line as pandas will find them, without quotes and padding."""
    if separator == "":
        fields = [line]
    elif separator == " ":
        fields = WORD.findall(line)
    elif '"' not in line:
        fields = line.split(separator)
    else:
        try:
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            fields = [line]
    return [field.strip().strip('"').strip() for field in fields]


def spread_sample(items: Sequence[_Item], size: int) -> list[_Item]:
    """Return about `size` items in their order: a quarter from the start, the rest spread out."""
    if len(items) <= size:
        return list(items)
    n_first = size // 4
    # Steps of the golden ratio cannot keep time with a column that is filled on every sixth row.
    fractions = golden_ratio_sequence(np.arange(size - n_first))
    positions = np.union1d(np.arange(n_first), (fractions * len(items)).astype(int))
    return [items[position] for position in positions.tolist()]


def sample_rows(rows: Sequence[str], separator: str) -> list[list[str]]:
    """Return enough rows to make guesses from, split into fields. Long rows are taken fewer."""
    row_length = len(rows[len(rows) // 2]) + 1
    size = int(np.clip(_SAMPLE_CHARACTERS // row_length, _MIN_SAMPLE_ROWS, _MAX_SAMPLE_ROWS))
    return [split_fields(row, separator) for row in spread_sample(rows, size)]
