"""The size limits that keep a small compressed file from exhausting the memory."""

from evworkbench.errors import InputError

MAX_BYTES = 500_000_000
MAX_LINES = 20_000_000
MAX_LINE_LENGTH = 1_000_000
MAX_CELLS = 100_000_000
# openpyxl parses a workbook's shared strings and styles in full before it gives the first cell.
MAX_WORKBOOK_PART_BYTES = 50_000_000

_USE_PANDAS = "Keep only the rows and columns that you need, or load it with pandas."


def check_bytes(n_bytes: float) -> None:
    """Raise an InputError if a file, or the text that it expands to, is too large."""
    if n_bytes > MAX_BYTES:
        raise InputError(
            f"The file holds more than the limit of {MAX_BYTES // 10**6} MB of data. {_USE_PANDAS}"
        )


def check_lines(n_lines: int) -> None:
    """Raise an InputError if a file has too many lines or rows."""
    if n_lines > MAX_LINES:
        raise InputError(f"The file has more than the limit of {MAX_LINES:,} rows. {_USE_PANDAS}")


def check_line_length(n_characters: int) -> None:
    """Raise an InputError if one line or row is too long."""
    if n_characters > MAX_LINE_LENGTH:
        raise InputError(
            f"The file has a line that is longer than the limit of {MAX_LINE_LENGTH:,} "
            "characters. Put each observation on a line of its own."
        )


def check_cells(n_cells: int) -> None:
    """Raise an InputError if a table spans too many cells."""
    if n_cells > MAX_CELLS:
        raise InputError(
            f"The table spans more than the limit of {MAX_CELLS:,} cells. {_USE_PANDAS}"
        )


def check_workbook_part(name: str, n_bytes: int) -> None:
    """Raise an InputError if a part of a workbook that must be loaded whole is too large."""
    if n_bytes > MAX_WORKBOOK_PART_BYTES:
        raise InputError(
            f"The workbook's part {name!r} is larger than the limit of "
            f"{MAX_WORKBOOK_PART_BYTES // 10**6} MB. Save the sheet as a CSV file."
        )
