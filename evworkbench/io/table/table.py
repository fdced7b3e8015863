"""The table within the lines of a file: its names, its rows, and their line numbers."""

import io
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench.errors import InputError
from evworkbench.io.options import Column, listed, option, quote
from evworkbench.io.table.cells import column_kind, key, without_units
from evworkbench.io.table.separator import split, spread

_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
# From 3.1 on, pandas gives the nearest float unasked, and objects to being asked.
_EXACT = {} if _PANDAS >= (3, 1) else {"float_precision": "round_trip"}


def sample_rows(rows: Sequence[str], separator: str) -> list[list[str]]:
    """Enough rows to guess from, split into fields: fewer if they are long."""
    count = int(np.clip(1_000_000 // (len(rows[len(rows) // 2]) + 1), 30, 1000))
    return [split(row, separator) for row in spread(rows, count)]


class Lines(Sequence[str]):
    """The lines of a large ASCII file, left in its bytes until one is asked for."""

    def __init__(self, data: bytes, starts: np.ndarray) -> None:
        self.data, self.starts = data, starts

    def __len__(self) -> int:
        return self.starts.size - 1

    def __getitem__(self, i: Any) -> Any:
        i = range(len(self))[i]
        return self.data[self.starts[i] : self.starts[i + 1] - 1].decode().rstrip("\r")


class Flag(NamedTuple):
    """What a provider's flag says of some values.

    Unless the user chooses, "rejected" values are missing, "doubtful" ones are kept with a warning,
    and "estimated" ones with a note. A "remark" never costs a value.
    """

    meaning: str
    standing: Literal["rejected", "doubtful", "estimated", "remark"]
    advice: str = ""


@dataclass(frozen=True)
class Format:
    """What is known of a table, and so need not be guessed.

    Attributes
    ----------
    time : the column that plays each role, as in ``{"date": 0, "clock": 1}``.
    column : the one that is meant if none is named.
    missing : all the numbers that mean missing, or None if that is not known.
    fillers : numbers that stand where no value can, and so may mean missing elsewhere.
    flags : for each column that has any, the column of its flags.
    """

    time: dict[str, int] = field(default_factory=dict)
    column: str | None = None
    missing: list[float] | None = None
    fillers: list[float] = field(default_factory=list)
    units: dict[str, str | None] = field(default_factory=dict)
    flags: dict[str, str] = field(default_factory=dict)
    meanings: dict[str, Flag] = field(default_factory=dict)
    station: str | None = None


def misfit(format_name: str, number: int, line: str, fault: str = "does not fit") -> InputError:
    return InputError(
        f"The file has the format of {format_name}, but line {number} {fault}: {quote(line)}. "
        "Mend that line, or download the file again."
    )


def one_station(names: Iterable[str]) -> str | None:
    distinct = list(dict.fromkeys(names))
    if len(distinct) > 1:
        raise InputError(f"The file holds several stations: {listed(distinct, 8)}. Split it.")
    return distinct[0] if distinct else None


@dataclass
class Table:
    """Rows of text. Guesses are made on a sample, and only the columns in use are split in full."""

    names: list[str]
    units: list[str | None]
    has_names: bool
    rows: Sequence[str]
    lines: np.ndarray
    separator: str
    preamble: list[str]
    format: Format = field(default_factory=Format)
    floats: dict[int, np.ndarray] = field(default_factory=dict, init=False)
    _loaded: dict[int, np.ndarray] = field(default_factory=dict, init=False)

    @staticmethod
    def of(
        names: list[str], rows: Iterable[Sequence[str]], lines: ArrayLike, known: Format
    ) -> "Table":
        """From rows that are split into their cells already."""
        if not (joined := ["\t".join(row) for row in rows]):
            raise InputError("The file holds no rows of data. Download it again.")
        units = [known.units.get(name) or without_units(name)[1] for name in names]
        return Table(names, units, True, joined, np.asarray(lines), "\t", [], known)

    @property
    def flag_columns(self) -> list[int]:
        return [i for i, name in enumerate(self.names) if name in self.format.flags.values()]

    @cached_property
    def sample(self) -> list[list[str]]:
        """Some cells of each column, from the same rows."""
        rows = sample_rows(self.rows, self.separator)
        return [[row[i] if i < len(row) else "" for row in rows] for i in range(len(self.names))]

    @cached_property
    def kinds(self) -> list[str]:
        return [column_kind(cells)[0] for cells in self.sample]

    def sample_numbers(self, column: int) -> np.ndarray:
        """The plain numbers in a column's sample, with NaN for anything else."""
        cells = [cell.replace(",", ".") for cell in self.sample[column]]
        return np.asarray(pd.to_numeric(np.array(cells, object), errors="coerce"), float)

    def find(self, name: Column) -> int:
        """The column of that name, loosely spelt if need be, or at that place from 1."""
        wanted = key(name)
        for spellings, target in (
            (self.names, str(name)),
            ([key(known) for known in self.names], wanted),
            ([key(without_units(known)[0]) for known in self.names], wanted),
            ([str(place + 1) for place in range(len(self.names))], wanted.removeprefix("column")),
        ):
            found = [i for i, spelling in enumerate(spellings) if spelling == target]
            if len(found) == 1:
                return found[0]
            if found:
                both = listed([self.names[i] for i in found])
                raise InputError(f"{name!r} could mean any of {both}. Give the name in full.")
        raise InputError(f"There is no column {name!r}. The columns are {listed(self.names)}.")

    def load(self, columns: Sequence[int], floats: Sequence[int] = ()) -> list[np.ndarray]:
        """Every cell of some columns, as text. One pass serves them all.

        The same pass puts the columns ``floats`` in `floats`, unless they hold any other text.
        """
        if floats:
            with suppress(ValueError):
                found = self._parse(dict.fromkeys(columns, object) | dict.fromkeys(floats, float))
                if not any(np.isinf(found[i]).any() for i in floats):
                    self.floats |= {i: found.pop(i) for i in floats}
                    self._loaded |= found
        if new := set(columns) - set(self._loaded):
            self._loaded |= self._parse(dict.fromkeys(new, object))
        return [self._loaded[column] for column in columns]

    def _parse(self, types: dict[int, type]) -> dict[int, np.ndarray]:
        if not self.separator:
            return {0: np.array([row.strip().strip('"') for row in self.rows], object)}
        names = list(range(len(self.names)))
        if isinstance(self.rows, Lines):
            stream, header = io.BytesIO(self.rows.data), None
            stream.seek(self.rows.starts[0])
        else:
            text = "\n".join([self.separator.join(map(str, names)), *self.rows, ""])
            stream, header = io.BytesIO(text.encode(errors="replace")), 0
        try:
            frame = pd.read_csv(
                stream,
                sep=r"\s+" if self.separator == " " else self.separator,
                header=header,
                names=names,
                nrows=len(self.rows) if header is None else None,
                usecols=list(types),
                index_col=False,
                dtype=types,
                keep_default_na=False,
                na_values={i: [""] for i, what in types.items() if what is float},
                skip_blank_lines=False,
                skipinitialspace=True,
                **_EXACT,
            )
        except pd.errors.ParserError:
            frame = pd.DataFrame()
        if len(frame) != len(self.rows):
            raise InputError(
                f"The rows do not split into columns. Check the quotes and {option('separator')}."
            )
        return {column: frame[column].to_numpy() for column in types}
