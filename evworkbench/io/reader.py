"""Read a series from a file as it was downloaded, and say what was understood."""

import hashlib
from collections.abc import Sequence
from itertools import compress
from typing import Any, Unpack

import numpy as np
import pandas as pd

from evworkbench._types import spelled_out
from evworkbench.errors import InputError
from evworkbench.io.content import load_content
from evworkbench.io.joining import join
from evworkbench.io.options import Column, Notes, Options, Overrides, as_list, listed, option
from evworkbench.io.output import PathLike
from evworkbench.io.paths import expand_paths
from evworkbench.io.providers import provider_of
from evworkbench.io.providers.usgs_peaks import as_peaks
from evworkbench.io.table.layout import find_table
from evworkbench.io.table.plain import ends, plain_table
from evworkbench.io.table.series import read_series
from evworkbench.io.table.sides import only_side
from evworkbench.io.table.table import Table
from evworkbench.io.table.text import text_lines
from evworkbench.messages import warn
from evworkbench.record.stamps import DAY, duration

__all__ = ["read", "read_table"]


@spelled_out()
def read(
    path: PathLike | Sequence[PathLike],
    column: Column | None = None,
    **overrides: Unpack[Overrides],
) -> pd.Series:
    """Read one column of a CSV, text, Excel or Parquet file as a series in time order.

    The formats of GHCN-Daily, GESLA, BODC, the NRFA and the USGS are known. Any other layout is
    worked out from the file, and each keyword overrides one guess.

    Parameters
    ----------
    path : str, path or a list of them
        A file of at most 500 MB and 20 million lines. It may be zipped or gzipped. Several files,
        or a pattern such as ``"19*.txt"``, are joined into one series.
    column : str or int, optional
        The name of the values, in any letter case and with or without its units, or their place
        counted from 1. Needed if several columns could be meant.
    time : str, int or a list of them, optional
        The column of dates; a date and a time of day; or year, month, day, hour and minute.
        ``"none"`` takes the rows in the file's order.
    separator : str, optional
        One character, or ``"tab"``, ``"space"`` (any run of it) or ``"none"`` (one column).
    decimal : {".", ","}, optional
    thousands : {",", ".", " ", "'"}, optional
    encoding : str, optional
    header_line : int, optional
        The line with the names, counted from 1 as an editor does. 0 if there is none.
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
        Keep only the rows with these cells: one station of a file that holds several.
    sheet : str or int, optional
        The name of a workbook's sheet, or its place counted from 1.

    Returns
    -------
    pandas.Series
        Floats, NaN where missing, named after the column. The index is a DatetimeIndex, integers
        named ``"year"``, or a RangeIndex if the file tells no time. ``attrs["source"]`` says what
        was understood: ``file``, ``sha256``, ``column``, ``units``, ``time``, ``first``, ``last``,
        ``step``, ``count``, ``missing``, ``layout``, the sentences in ``notes``, and those of them
        that are ``warnings``. A provider's codes are in ``flags``.

    Raises
    ------
    InputError
        If the file can be read in more than one way, or holds stray text.

    Warns
    -----
    FitWarning
        For each doubtful guess, such as a number taken for a missing-value code.

    See Also
    --------
    read_table : Every numeric column at once.
    """
    frame, source = _read(path, [] if column is None else [column], overrides, one=True)
    series = frame.iloc[:, 0]
    series.attrs["source"] = source
    return series


@spelled_out()
def read_table(
    path: PathLike | Sequence[PathLike],
    columns: Sequence[Column] | None = None,
    **overrides: Unpack[Overrides],
) -> pd.DataFrame:
    """Read every numeric column of a file: several stations, or one stretch a column.

    Parameters
    ----------
    path : str, path or a list of them
        Several files are joined by their times and the names of their columns.
    columns : list, optional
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
    """
    wanted = [] if columns is None else as_list(columns)
    frame, source = _read(path, wanted, overrides, one=False)
    frame.attrs["source"] = source
    return frame


def _read(
    path: PathLike | Sequence[PathLike], wanted: list[Column], overrides: Overrides, one: bool
) -> tuple[pd.DataFrame, dict[str, Any]]:
    paths = expand_paths(path)
    files, parts, checksums = [each.name for each in paths], [], []
    for each in paths:
        options, notes = Options(**overrides), Notes()
        try:
            data, checksum = load_content(each, wanted, options, notes)
            table = as_peaks(_table(data, wanted, options, notes), notes)
            parts.append(read_series(table, wanted, options, one, notes))
        except InputError as error:
            raise InputError(f"{each.name}: {error}" if files[1:] else str(error)) from None
        checksums.append(checksum)
    found = join(files, parts, one, bool(wanted)) if files[1:] else parts[0]
    names = list(found.frame.columns)
    if found.frame.isna().all(axis=None):
        reason = "".join(f" {doubt}" for doubt in found.notes.doubts)
        raise InputError(
            f"Every value of {listed(names)} is missing. Choose another column.{reason}"
        )
    together = hashlib.sha256("".join(checksums).encode()).hexdigest()
    source = {
        "file": files if files[1:] else files[0],
        "sha256": together if files[1:] else checksums[0],
        "column": names[0] if one else names,
        "units": found.units[names[0]] if one else list(found.units.values()),
        "time": found.time,
        **_extent(found.frame),
        "layout": found.notes.layout,
        **({"flags": found.flags} if found.flags else {}),
    }
    source["notes"] = list(dict.fromkeys([_summary(source), *found.notes.said]))
    source["warnings"] = list(warn(found.notes.doubts))
    return found.frame, source


def _table(data: bytes, wanted: list[Column], options: Options, notes: Notes) -> Table:
    """The table of a named format, or else the one that the layout shows."""
    trial = Notes()
    sample = ends(data, options, trial)
    if sample and not provider_of(sample) and (table := plain_table(data, sample, options, trial)):
        notes.add(trial)
        return table
    lines = text_lines(data, options, notes)
    if provider := provider_of(lines):
        if options.header_line is None:
            notes.layout["format"] = provider.NAME
            notes.say(f"The file has the format of {provider.NAME}.")
            return provider.table(lines, notes)
        notes.doubt(
            f"The file has the format of {provider.NAME}, whose columns and flags are known. To "
            f"use them, leave out {option('header_line')}."
        )
    trial = Notes()
    table = find_table(lines, options, trial)
    if own := only_side(lines, table, [*wanted, *(options.time or ()), *options.where]):
        notes.say("The file holds tables side by side. The one with the column was read.")
        return find_table(own, options, notes)
    notes.add(trial)
    return table


def _extent(frame: pd.DataFrame) -> dict[str, Any]:
    """The first and last time with a value, the usual step between values, and their number."""
    seen = frame.notna().to_numpy()
    index = frame.index[seen.any(axis=1)].unique()
    first = last = step = None
    if isinstance(index, pd.DatetimeIndex):
        clock = index.tz_localize(None)
        if (clock == clock.normalize()).all():
            first, last = (stamp.date().isoformat() for stamp in index[[0, -1]])
        else:
            precision = "seconds" if clock.second.to_numpy().any() else "minutes"
            first, last = (stamp.isoformat(" ", precision) for stamp in index[[0, -1]])
        if len(index) > 1:
            seconds = np.quantile(np.diff(index.asi8), 0.5, method="lower") / 1e6
            by_calendar = {
                "1 month": 28 <= seconds / DAY <= 31,
                "1 year": 300 < seconds / DAY < 430,
            }
            step = next(compress(by_calendar, by_calendar.values()), duration(seconds))
    elif index.name == "year":
        first, last = str(index[0]), str(index[-1])
        years = int(np.median(np.diff(index))) if len(index) > 1 else 1
        step = "1 year" if years == 1 else f"{years} years"
    counts = {"count": int(seen.sum()), "missing": int((~seen).sum())}
    return {"first": first, "last": last, "step": step} | counts


def _summary(source: dict[str, Any]) -> str:
    start = (
        f"Read {source['count']:,} values of {listed(as_list(source['column']), 5)} "
        f"from {listed(as_list(source['file']), 3)}, with {source['missing']:,} missing"
    )
    if not source["time"]:
        return f"{start}. No column gives the time, so the rows are taken as evenly spaced."
    step = f", usually {source['step']} apart" if source["step"] else ""
    return (
        f"{start}: {source['first']} to {source['last']}{step}. "
        f"The time is from {listed(source['time'])}."
    )
