"""Workbooks and Parquet files, written out as text for the one reader."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.io.table.cells import DATE, NUMBER, kind
from evworkbench.io.table.options import Notes, Options, listed, option

_MOST_CELLS = 100_000_000
_FAR = 200  # empty rows or columns, beyond which a few cells are no part of the table
_FEW = 10
Rows = dict[int, dict[int, object]]


def parquet_text(data: bytes, options: Options) -> bytes:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError("Parquet needs another package. Run: pip install pyarrow") from None
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        _check_cells(file.metadata.num_rows * file.metadata.num_columns)
        frame = file.read(use_threads=False).to_pandas(use_threads=False)
        # pandas stores the row labels too. Unnamed numbers only count the rows.
        counts = frame.index.names == [None] and frame.index.dtype.kind in "iu"
        frame = frame.reset_index(drop=counts)
        frame.columns = [" ".join(map(str, np.atleast_1d(name))).strip() for name in frame.columns]
        text = frame.to_csv(index=False, na_rep="NA", lineterminator="\n").encode()
    except InputError:
        raise
    except Exception as error:  # Arrow and pandas have many errors for a damaged file
        raise InputError(f"The Parquet file cannot be read ({error}). Export it again.") from None
    options.separator, options.decimal, options.header_line = ",", ".", 1
    options.encoding = "utf-8"
    return text


def sheet_text(data: bytes, options: Options, notes: Notes) -> bytes:
    """One tab-separated line for each row."""
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops. Only the values matter here.
            warnings.simplefilter("ignore")
            with pd.ExcelFile(io.BytesIO(data)) as book:
                name = _choose_sheet(book, options.sheet)
                rows = {i: cells for i, cells in enumerate(_filled(book, name)) if cells}
    except InputError:
        raise
    except ImportError:
        raise InputError(
            "This kind of workbook needs another package (xlrd for .xls, odfpy for .ods). "
            "Install it, or save the sheet as .xlsx or CSV."
        ) from None
    except Exception as error:  # each engine has its own errors for a damaged workbook
        raise InputError(f"The workbook cannot be read ({error}). Save it again.") from None
    notes.layout["sheet"] = name
    options.separator, options.encoding = "\t", "utf-8"
    height, width = _extent(rows, notes)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        [_cell_text(rows.get(i, {}).get(j, ""), options.decimal or ".") for j in range(width)]
        for i in range(height)
    )
    # A lone empty cell is written as two quotes, but is an empty row like any other.
    return re.sub(r'(?m)^""$', "", text.getvalue()).encode(errors="replace")


def _filled(book: pd.ExcelFile, name: str) -> Iterator[dict[int, object]]:
    """Each row's cells that hold something. pandas would fill the whole rectangle in memory."""
    rows: Iterable[Sequence[object]]
    if book.engine == "openpyxl":
        book.book[name].reset_dimensions()
        rows = book.book[name].values
    else:
        rows = book.parse(name, header=None, dtype=object, na_filter=False).fillna("#N/A").values
    for row in rows:
        yield {j: cell for j, cell in enumerate(row) if cell is not None and cell != ""}


def _extent(rows: Rows, notes: Notes) -> tuple[int, int]:
    """The height and width of the table, without a few stray cells far below or beside it."""
    places = np.array([(i, j) for i, cells in rows.items() for j in cells], int).reshape(-1, 2)
    inside = np.ones(len(places), bool)
    for along in places.T:
        last = np.sort(along)[-_FEW - 1 :]
        if (leaps := np.flatnonzero(np.diff(last) > _FAR)).size:
            inside &= along <= last[leaps[0]]
    if not inside.all():
        from openpyxl.utils import get_column_letter

        i, j = places[~inside][0].tolist()
        notes.doubt(
            f"{np.sum(~inside)} cell(s) far from the table were skipped, the first at "
            f"{get_column_letter(j + 1)}{i + 1}."
        )
    height, width = (places[inside].max(axis=0, initial=-1) + 1).tolist()
    _check_cells(height * width)
    return height, width


def _check_cells(count: int) -> None:
    if count > _MOST_CELLS:
        raise InputError(
            f"The table spans more than the limit of {_MOST_CELLS:,} cells. Keep only the rows "
            "and columns you need, or load it with pandas and pass the Series."
        )


def _cell_text(cell: object, decimal: str) -> str:
    """A true number has no decimal mark of its own, so it takes the one stated for text cells."""
    if isinstance(cell, float):
        return str(cell).removesuffix(".0").replace(".", decimal)
    return " ".join(str(cell).split())


def _choose_sheet(book: pd.ExcelFile, sheet: str | int | None) -> str:
    names = [str(name) for name in book.sheet_names]
    if sheet is not None:
        by_place = {str(place): name for place, name in enumerate(names, 1)}
        known = by_place | {name.strip().casefold(): name for name in names}
        if (wanted := str(sheet).strip().casefold()) not in known:
            raise InputError(f"There is no sheet {sheet!r}. The sheets are {listed(names)}.")
        return known[wanted]
    rows = {name: _rows_with_values(book, name) for name in names}
    # A sheet of notes may hold a few numbers too.
    tables = [name for name in names if rows[name] >= min(max(rows.values()), 10)]
    if len(tables) > 1 and max(rows.values()):
        raise InputError(f"Several sheets hold data: {listed(tables)}. Give {option('sheet')}.")
    return tables[0]


def _rows_with_values(book: pd.ExcelFile, name: str) -> int:
    top = islice(_filled(book, name), 200)
    return sum(any(kind(str(cell)) in (NUMBER, DATE) for cell in row.values()) for row in top)
