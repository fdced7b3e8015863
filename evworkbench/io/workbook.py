"""Convert one sheet of a workbook to tab-separated text, to be interpreted like any other table."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.io import limits
from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.phrases import listed, option
from evworkbench.io.table.row_pattern import has_values
from evworkbench.messages import Diagnostic

# Up to this many cells are stray if this many empty rows or columns separate them from the rest.
_MAX_STRAY_CELLS = 10
_STRAY_DISTANCE = 200
# A sheet with this many rows of values near its top holds data. Notes may have a few numbers too.
_MIN_DATA_ROWS = 10
_ROWS_INSPECTED = 200
_CHUNK_BYTES = 1 << 22
_XML_TAG = re.compile(rb"<[^<>]*>")
# A cell that refers to a shared string by its number, as in <c r="A1" t="s"><v>12</v></c>.
_SHARED_STRING_CELL = re.compile(rb't="s"[^<>]*><v>(\d{1,9})<')

# The cells of one row that are not empty, by the position of their column.
SparseRow = dict[int, object]


def check_workbook_size(archive: zipfile.ZipFile) -> None:
    """Raise an InputError if the shared strings of an xlsx file are too large, or expand too much.

    A workbook stores a repeated string once. Parsing a sheet takes seconds for every 100,000 rows,
    so the size of its text is first estimated by searching the XML for references to those strings.
    """
    string_lengths = []
    for name in archive.namelist():
        if name.lower().endswith(("sharedstrings.xml", "styles.xml")):
            limits.check_workbook_part(name, archive.getinfo(name).file_size)
        if name.lower().endswith("sharedstrings.xml"):
            items = archive.read(name).split(b"</si>")
            string_lengths = [len(_XML_TAG.sub(b"", item)) for item in items]

    for name in archive.namelist():
        if "worksheets/" not in name:
            continue
        n_bytes = 0
        with archive.open(name) as sheet:
            while chunk := sheet.read(_CHUNK_BYTES):
                references = map(int, _SHARED_STRING_CELL.findall(chunk))
                n_bytes += sum(string_lengths[i] for i in references if i < len(string_lengths))
                limits.check_bytes(n_bytes)


def workbook_to_text(data: bytes, options: Options, log: ReadLog) -> bytes:
    """Return one sheet of a workbook as text, with a tab-separated line for each row.

    `options` is updated to describe the text that is returned.
    """
    sheet_name, rows = _load_sheet(data, options.sheet)
    log.layout["sheet"] = sheet_name
    options.separator = "\t"
    options.encoding = "utf-8"

    n_rows, n_columns = _table_shape(rows, log)
    limits.check_cells(n_rows * n_columns)
    decimal = options.decimal or "."
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter="\t", lineterminator="\n")
    for row_number in range(n_rows):
        row = rows.get(row_number, {})
        writer.writerow([_cell_text(row.get(column, ""), decimal) for column in range(n_columns)])
    # The csv module writes a lone empty cell as two quotes, but it is an empty row like any other.
    text = re.sub(r'(?m)^""$', "", stream.getvalue())
    return text.encode(errors="replace")


def _load_sheet(data: bytes, sheet: str | int | None) -> tuple[str, dict[int, SparseRow]]:
    """Return the name of the chosen sheet, and those of its rows that are not empty."""
    try:
        with warnings.catch_warnings():
            # openpyxl warns about styles and extensions that it drops. Only the values matter here.
            warnings.simplefilter("ignore")
            with pd.ExcelFile(io.BytesIO(data)) as book:
                name = _choose_sheet(book, sheet)
                rows = {number: row for number, row in enumerate(_sparse_rows(book, name)) if row}
    except InputError:
        raise
    except ImportError:
        raise InputError(
            "This kind of workbook requires another package (xlrd for .xls, odfpy for .ods). "
            "Install it, or save the sheet as .xlsx or CSV."
        ) from None
    except Exception as error:  # Each engine has its own errors for a damaged workbook.
        raise InputError(f"The workbook cannot be read ({error}). Save it again.") from None
    return name, rows


def _sparse_rows(book: pd.ExcelFile, name: str) -> Iterator[SparseRow]:
    """Yield the rows of a sheet, and stop with an InputError as soon as they exceed a limit."""
    rows: Iterable[Sequence[object]]
    if book.engine == "openpyxl":
        # pandas would hold the whole rectangle in memory, up to the farthest stray cell.
        sheet = book.book[name]
        sheet.reset_dimensions()
        rows = sheet.values
    else:
        frame = book.parse(name, header=None, dtype=object, na_filter=False)
        rows = frame.fillna("#N/A").to_numpy()

    n_cells = 0
    n_characters = 0
    for n_rows, row in enumerate(rows, start=1):
        filled = {column: cell for column, cell in enumerate(row) if cell not in (None, "")}
        row_length = sum(len(cell) for cell in filled.values() if isinstance(cell, str))
        n_cells += len(row)
        n_characters += row_length
        limits.check_lines(n_rows)
        limits.check_line_length(row_length)
        limits.check_cells(n_cells)
        limits.check_bytes(n_characters)
        yield filled


def _table_shape(rows: dict[int, SparseRow], log: ReadLog) -> tuple[int, int]:
    """Return the numbers of rows and columns, ignoring a few stray cells far from the others."""
    pairs = [(row, column) for row, cells in rows.items() for column in cells]
    positions = np.array(pairs, dtype=int).reshape(-1, 2)
    in_table = np.ones(len(positions), dtype=bool)
    # `positions` has a (row, column) pair for each cell. Look at the rows, and then at the columns.
    for coordinates in positions.T:
        outermost = np.sort(coordinates)[-_MAX_STRAY_CELLS - 1 :]
        wide_gaps = np.flatnonzero(np.diff(outermost) > _STRAY_DISTANCE)
        if wide_gaps.size:
            in_table &= coordinates <= outermost[wide_gaps[0]]

    if not in_table.all():
        from openpyxl.utils import get_column_letter

        row, column = positions[~in_table][0].tolist()
        n_stray = int(np.sum(~in_table))
        text = (
            f"{n_stray} cell(s) far from the table were skipped, the first at "
            f"{get_column_letter(column + 1)}{row + 1}."
        )
        log.add(Diagnostic("stray_cells_skipped", text, count=n_stray))
    last_row, last_column = positions[in_table].max(axis=0, initial=-1).tolist()
    return last_row + 1, last_column + 1


def _cell_text(cell: object, decimal: str) -> str:
    """Return a cell as text. Numbers get the decimal mark that was stated for the text cells."""
    if isinstance(cell, float):
        return str(cell).removesuffix(".0").replace(".", decimal)
    return " ".join(str(cell).split())


def _choose_sheet(book: pd.ExcelFile, sheet: str | int | None) -> str:
    """Return the name of the requested sheet, or else of the only one that holds data."""
    names = [str(name) for name in book.sheet_names]
    if sheet is not None:
        by_position = {str(position): name for position, name in enumerate(names, start=1)}
        by_name = {name.strip().casefold(): name for name in names}
        name = (by_position | by_name).get(str(sheet).strip().casefold())
        if name is None:
            raise InputError(f"There is no sheet {sheet!r}. The sheets are {listed(names)}.")
        return name

    n_data_rows = {name: _count_data_rows(book, name) for name in names}
    most_rows = max(n_data_rows.values())
    candidates = [name for name in names if n_data_rows[name] >= min(most_rows, _MIN_DATA_ROWS)]
    if len(candidates) > 1 and most_rows > 0:
        raise InputError(
            f"Several sheets hold data: {listed(candidates)}. Choose one with {option('sheet')}."
        )
    return candidates[0]


def _count_data_rows(book: pd.ExcelFile, name: str) -> int:
    """Count the rows near the top of a sheet that hold a number or a date."""
    top_rows = islice(_sparse_rows(book, name), _ROWS_INSPECTED)
    return sum(1 for row in top_rows if has_values(map(str, row.values())))
