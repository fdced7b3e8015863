"""Read a series from a file as it was downloaded, and say what was understood."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from evworkbench._types import spelled_out
from evworkbench.errors import InputError
from evworkbench.io.content import checksum_of, load_content
from evworkbench.io.joining import join_readings
from evworkbench.io.log import ReadLog
from evworkbench.io.netcdf import holds_dataset
from evworkbench.io.netcdf_series import read_netcdf_series
from evworkbench.io.options import Column, Options, Overrides, as_list
from evworkbench.io.output import PathLike
from evworkbench.io.paths import expand_paths
from evworkbench.io.phrases import listed
from evworkbench.io.reading import Reading
from evworkbench.io.source import describe_source
from evworkbench.io.text_series import read_text_series
from evworkbench.messages import entry_point, issue

__all__ = ["read", "read_table"]


@entry_point
@spelled_out()
def read(
    path: PathLike | Sequence[PathLike],
    column: Column | None = None,
    **overrides: Unpack[Overrides],
) -> pd.Series:
    """Read one column of a CSV, text, Excel, Parquet or NetCDF file as a series in time order.

    The formats of GHCN-Daily, GESLA, BODC, HidroWeb, the NRFA and the USGS are recognised. Any
    other layout is worked out from the file, and each keyword overrides one guess.

    Parameters
    ----------
    path : str, path or a list of them
        A file of at most 500 MB and 20 million lines. It may be zipped or gzipped. Several files,
        or a pattern such as ``"19*.txt"``, are joined into one series.
    column : str or int, optional
        The name of the values, in any letter case and with or without its units, or their place
        counted from 1. It is needed if several columns could be meant. In NetCDF it is a variable.
    time : str, int or a list of them, optional
        The column of dates; a date and a time of day; or year, month, day, hour and minute.
        ``"none"`` takes the rows in the file's order.
    separator : str, optional
        One character, or ``"tab"``, ``"space"`` (any run of it) or ``"none"`` (one column).
    decimal : {".", ","}, optional
        The decimal mark.
    thousands : {",", ".", " ", "'"}, optional
        The mark between groups of three digits.
    encoding : str, optional
        The text encoding, such as ``"cp1251"``.
    header_line : int, optional
        The line with the names, counted from 1 as an editor does, or 0 if there is none.
    dayfirst : bool, optional
        Whether 01/02/2024 is the first of February.
    date_format : str, optional
        A strftime format for the time columns, joined by spaces.
    missing : str, float or a list of them, optional
        Further numbers or words that mean missing. ``"none"``, alone or in the list, says that
        every other number is real, even one like 999.
    flagged : {"keep", "missing"}, optional
        What to do with numbers that carry a flag, such as ``5.354M``, or that their provider marks.
    where : dict or "NAME=VALUE", optional
        Keep only the rows with these cells, for example one station of a file that holds several.
    sheet : str or int, optional
        The name of a workbook's sheet, or its place counted from 1.

    Returns
    -------
    pandas.Series
        Floats, NaN where missing, named after the column. The index holds dates, or integers
        named ``"year"``, or is a RangeIndex if the file gives no time. ``attrs["source"]`` says
        what was understood: ``file``, ``sha256``, ``column``, ``units``, ``time``, ``first``,
        ``last``, ``step``, ``count``, ``missing``, ``layout``, the messages in ``notes``, and those
        of them that are ``warnings``. A provider's codes are in ``flags``, and the length of record
        that a list of events states is in ``years``.

    Raises
    ------
    InputError
        If the file can be read in more than one way, or holds stray text.

    Warns
    -----
    FitWarning
        For each uncertain guess, such as a number that is taken for a missing-value code.

    See Also
    --------
    read_table : Every numeric column at once.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import evworkbench as ev
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "gauge.csv")
    >>> _ = path.write_text("Date;Level (m)\\n30.01.2024;1,52\\n31.01.2024;-\\n01.02.2024;1,87")
    >>> level = ev.read(path)
    >>> level.tolist()
    [1.52, nan, 1.87]
    >>> source = level.attrs["source"]
    >>> source["units"], source["first"], source["last"]
    ('m', '2024-01-30', '2024-02-01')
    >>> folder.cleanup()
    """
    columns = [] if column is None else [column]
    frame, source = _read_files(path, columns, overrides, one_series=True)
    series = frame.iloc[:, 0]
    series.attrs["source"] = source
    issue(source["warnings"])
    return series


@entry_point
@spelled_out()
def read_table(
    path: PathLike | Sequence[PathLike],
    columns: Sequence[Column] | None = None,
    **overrides: Unpack[Overrides],
) -> pd.DataFrame:
    """Read every numeric column of a file, such as one for each station or for each season.

    Parameters
    ----------
    path : str, path or a list of them
        The file. Several files are joined by their times and the names of their columns.
    columns : list of str or int, optional
        The columns to read. By default, all that hold numbers or nothing, other than times and
        row numbers.
    time, separator, decimal, thousands, encoding, header_line : optional
        As for `read`.
    dayfirst, date_format, missing, flagged, where, sheet : optional
        As for `read`.

    Returns
    -------
    pandas.DataFrame
        Indexed as by `read`. In ``attrs["source"]``, ``column`` and ``units`` are lists.

    Raises
    ------
    InputError
        If the file can be read in more than one way, or holds stray text.

    See Also
    --------
    read : One column as a series.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import evworkbench as ev
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "floods.csv")
    >>> _ = path.write_text("year,Alder,Birch\\n2001,31.5,12.0\\n2002,44.1,\\n2003,28.0,15.5")
    >>> floods = ev.read_table(path)
    >>> floods.max().to_dict()
    {'Alder': 44.1, 'Birch': 15.5}
    >>> floods.index.tolist()
    [2001, 2002, 2003]
    >>> folder.cleanup()
    """
    requested = [] if columns is None else as_list(columns)
    frame, source = _read_files(path, requested, overrides, one_series=False)
    frame.attrs["source"] = source
    issue(source["warnings"])
    return frame


def _read_files(
    given: PathLike | Sequence[PathLike],
    columns: list[Column],
    overrides: Overrides,
    *,
    one_series: bool,
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Read and join the files that some paths name. Returns the values and their description."""
    paths = expand_paths(given)
    file_names = [path.name for path in paths]
    parts = []
    checksums = []
    for path in paths:
        # Each file has its own options, because its format may fill some of them in.
        options = Options(**overrides)
        try:
            part, checksum = _read_file(path, columns, options, one_series=one_series)
        except InputError as error:
            prefix = f"{path.name}: " if len(paths) > 1 else ""
            raise InputError(f"{prefix}{error}") from None
        parts.append(part)
        checksums.append(checksum)

    reading = parts[0]
    if len(parts) > 1:
        reading = join_readings(
            file_names, parts, one_series=one_series, columns_given=bool(columns)
        )
    if reading.frame.isna().all(axis=None):
        names = listed(list(reading.frame.columns))
        sentences = [f"Every value of {names} is missing. Choose another column."]
        raise InputError(" ".join(sentences + reading.log.warnings))
    return reading.frame, describe_source(reading, file_names, checksums, one_series=one_series)


def _read_file(
    path: Path, columns: list[Column], options: Options, *, one_series: bool
) -> tuple[Reading, str]:
    """Return the reading of one file, and the SHA-256 of that file."""
    log = ReadLog()
    if holds_dataset(path):
        reading = read_netcdf_series(path, columns, options, log, one_series=one_series)
        return reading, checksum_of(path)
    data, checksum = load_content(path, columns, options, log)
    return read_text_series(data, columns, options, log, one_series=one_series), checksum
