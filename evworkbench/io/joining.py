"""Join the readings of several files into one record."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.io.log import ReadLog
from evworkbench.io.phrases import listed, option, quote, time_label
from evworkbench.io.reading import Reading
from evworkbench.io.table.names import name_key
from evworkbench.messages import Diagnostic, distinct, note


def join_readings(
    file_names: list[str], parts: list[Reading], *, one_series: bool, columns_given: bool
) -> Reading:
    """Join the readings of several files by their times.

    Parameters
    ----------
    file_names : list of str
        The names of the files, for messages.
    parts : list of Reading
        The reading of each file.
    one_series : bool
        Whether each file holds a piece of one series. Otherwise, columns are matched by name.
    columns_given : bool
        Whether the user chose the columns, which may then differ in name between the files.

    Returns
    -------
    Reading
        The joined record.
    """
    first = parts[0]
    log = _join_logs(file_names, parts)
    for file_name, part in zip(file_names[1:], parts[1:], strict=True):
        both_files = f"{quote(file_names[0])} and {quote(file_name)}"
        if one_series:
            _rename_like_first(first, part, both_files, log, columns_given=columns_given)
            _check_same_station(first, part, both_files)
        _check_same_kind_of_time(first, part, both_files)

    frames = [part.frame for part in parts]
    if first.time_columns:
        frame = _join_by_time(frames, file_names, log)
        # pandas joins the dates of a climate model's calendar into a plain index of objects.
        frame.index = type(first.frame.index)(frame.index, name=frame.index.name)
    else:
        frame = pd.concat(frames, ignore_index=True)
        log.add(note("joined_in_order", "The files give no times, and were joined in their order."))
    if any(part.years is not None for part in parts):
        log.add(
            Diagnostic(
                "record_periods_not_joined",
                "The periods of record of several files are not added up, since they may overlap. "
                f"Analyse the events with their total as {option('years')}.",
            )
        )
    return Reading(
        frame=frame,
        units={name: _common_units(name, parts) for name in frame.columns},
        time_columns=first.time_columns,
        log=log,
        flags=_join_flags(parts),
        station=first.station,
    )


def _rename_like_first(
    first: Reading, part: Reading, both_files: str, log: ReadLog, *, columns_given: bool
) -> None:
    """Give the series of `part` the name that it has in the first file, if they are one series."""
    first_name = first.frame.columns[0]
    own_name = part.frame.columns[0]
    if name_key(own_name) != name_key(first_name):
        names = listed([first_name, own_name])
        # A provider may rename a quantity between files, as BODC does when the sensor changes.
        is_named_format = "format" in part.log.layout
        if not columns_given and not is_named_format:
            raise InputError(
                f"{both_files} hold {names}. If these are one series, give its place as "
                f"{option('column')}."
            )
        log.add(note("column_names_differ", f"{names} were taken for one series."))
    part.units = {first_name: part.units[own_name]}
    part.frame = part.frame.set_axis([first_name], axis=1)


def _check_same_station(first: Reading, part: Reading, both_files: str) -> None:
    """Raise an InputError if two files name different stations."""
    if first.station and part.station and first.station != part.station:
        raise InputError(
            f"{both_files} are of different stations: {listed([first.station, part.station])}. "
            "Read one station at a time."
        )


def _check_same_kind_of_time(first: Reading, part: Reading, both_files: str) -> None:
    """Raise an InputError if the times of two files cannot be compared."""
    if _kind_of_time(first) != _kind_of_time(part):
        raise InputError(
            f"{both_files} cannot be joined: one has {_kind_of_time(first)}, and the other "
            f"{_kind_of_time(part)}. Write their times alike."
        )


def _kind_of_time(part: Reading) -> str:
    """Say in words what the index of a reading holds."""
    index = part.frame.index
    if isinstance(index, pd.DatetimeIndex):
        return "dates" if index.tz is None else "times with a zone"
    if hasattr(index, "calendar"):
        return f"dates of the calendar {index.calendar!r}"
    return "years" if part.time_columns else "no times"


def _join_by_time(frames: list[pd.DataFrame], file_names: list[str], log: ReadLog) -> pd.DataFrame:
    """Concatenate frames in time order. A time that several have is kept once, if they agree."""
    time_zones = {str(getattr(frame.index, "tz", None)) for frame in frames}
    if len(time_zones) > 1:
        frames = [frame.tz_convert("UTC") for frame in frames]
    joined = pd.concat(frames)

    file_of_row = np.repeat(np.arange(len(frames)), [len(frame) for frame in frames])
    n_files = pd.Series(file_of_row, index=joined.index).groupby(level=0).transform("nunique")
    in_several_files = n_files.to_numpy() > 1
    if not in_several_files.any():
        return joined.sort_index(kind="stable")

    by_time = joined[in_several_files].groupby(level=0)
    disagree = (by_time.nunique() > 1).any(axis=1)
    if disagree.any():
        time = disagree.idxmax()
        culprits = [file_names[number] for number in np.unique(file_of_row[joined.index == time])]
        raise InputError(
            f"{listed(culprits, 5)} give different values for {time_label(time)}, and for "
            f"{disagree.sum() - 1} other time(s). Give files of one station, and remove the "
            "overlap from one of them."
        )
    log.add(
        note(
            "files_overlap",
            f"{by_time.ngroups:,} time(s) are in more than one file, and were kept once.",
            count=by_time.ngroups,
        )
    )
    return pd.concat([joined[~in_several_files], by_time.first()]).sort_index(kind="stable")


def _common_units(column: str, parts: list[Reading]) -> str | None:
    """Return the units that the files give for a column, provided that they agree."""
    stated = (part.units.get(column) for part in parts)
    units = list(dict.fromkeys(unit for unit in stated if unit))
    if len({name_key(unit) for unit in units}) > 1:
        raise InputError(f"The files give {quote(column)} in {listed(units)}. Convert them to one.")
    return units[0] if units else None


def _join_flags(parts: list[Reading]) -> dict[str, list[str]]:
    """Return, for each flag, the times that carry it in any of the files."""
    times: dict[str, set[str]] = defaultdict(set)
    for part in parts:
        for flag, flagged_times in part.flags.items():
            times[flag].update(flagged_times)
    return {flag: sorted(times[flag]) for flag in sorted(times)}


def _join_logs(file_names: list[str], parts: list[Reading]) -> ReadLog:
    """Return one log, in which messages that differ only in their numbers appear once."""
    groups: dict[tuple[str, str], list[tuple[str, Diagnostic]]] = defaultdict(list)
    for file_name, part in zip(file_names, parts, strict=True):
        for diagnostic in distinct(part.log.diagnostics):
            # The code alone would merge messages about different columns or flags.
            without_numbers = re.sub(r"-?\d[\d.,]*", "", diagnostic)
            groups[diagnostic.severity, without_numbers].append((file_name, diagnostic))

    log = ReadLog(layout=parts[0].log.layout)
    for (file_name, diagnostic), *others in groups.values():
        text = f"{quote(file_name)}: {diagnostic}"
        if others:
            other_files = list(dict.fromkeys(name for name, _ in others))
            text += f" A similar message applies to {listed(other_files, 3)}."
        log.add(diagnostic.reworded(text))
    return log
