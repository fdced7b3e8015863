"""Several files as one record: which files are meant, and how their series are joined."""

import re

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.io.options import Notes, listed, option, quote
from evworkbench.io.table.cells import key
from evworkbench.io.table.series import Reading


def join(files: list[str], parts: list[Reading], one: bool, by_choice: bool) -> Reading:
    """One reading from those of several files. ``by_choice`` if the user named the columns."""
    first, notes = parts[0], _notes(files, parts)
    for file, part in zip(files, parts, strict=True):
        pair = f"{quote(files[0])} and {quote(file)}"
        ours, theirs = first.frame.columns, part.frame.columns
        if one and key(ours[0]) != key(theirs[0]):
            if not (by_choice or "format" in part.notes.layout):
                raise InputError(
                    f"{pair} hold {listed([*ours, *theirs])}. If these are one series, give its "
                    f"place as {option('column')}."
                )
            notes.say(f"{listed([*ours, *theirs])} were taken for one series.")
        if one:
            part.units = {ours[0]: part.units[theirs[0]]}
            part.frame = part.frame.set_axis(ours, axis=1)
        if one and first.station and part.station and first.station != part.station:
            raise InputError(
                f"{pair} are of different stations: {listed([first.station, part.station])}. "
                "Read one station at a time."
            )
        if _time_kind(first) != _time_kind(part):
            raise InputError(
                f"{pair} cannot be joined: one has {_time_kind(first)}, and the other "
                f"{_time_kind(part)}. Write their times alike."
            )
    frames = [part.frame for part in parts]
    if len({str(getattr(frame.index, "tz", None)) for frame in frames}) > 1:
        frames = [frame.tz_convert("UTC") for frame in frames]
    frame = pd.concat(frames, ignore_index=not first.time)
    if first.time:
        origin = np.repeat(np.arange(len(parts)), [len(each) for each in frames])
        frame = _without_overlap(frame, origin, files, notes).sort_index(kind="stable")
    else:
        notes.say("The files tell no time, and were joined in the order given.")
    codes = sorted({code for part in parts for code in part.flags})
    flags = {
        code: sorted({t for part in parts for t in part.flags.get(code, ())}) for code in codes
    }
    units = {name: _one_unit(name, parts) for name in frame}
    return Reading(frame, units, first.time, flags, first.station, notes)


def _time_kind(part: Reading) -> str:
    if not isinstance(part.frame.index, pd.DatetimeIndex):
        return "years" if part.time else "no times"
    return "dates" if part.frame.index.tz is None else "times with a zone"


def _one_unit(name: str, parts: list[Reading]) -> str | None:
    units = list(dict.fromkeys(unit for part in parts if (unit := part.units.get(name))))
    if len(set(map(key, units))) > 1:
        raise InputError(f"The files give {quote(name)} in {listed(units)}. Convert them to one.")
    return units[0] if units else None


def _without_overlap(
    frame: pd.DataFrame, origin: np.ndarray, files: list[str], notes: Notes
) -> pd.DataFrame:
    """A time that several files have is kept once, provided that they agree on its value."""
    shared = pd.Series(origin, frame.index).groupby(level=0).transform("nunique").to_numpy() > 1
    if not shared.any():
        return frame
    groups = frame[shared].groupby(level=0)
    differ = (groups.nunique() > 1).any(axis=1)
    if differ.any():
        where = [files[i] for i in np.unique(origin[frame.index == differ.idxmax()])]
        raise InputError(
            f"{listed(where, 5)} give different values for "
            f"{str(differ.idxmax()).removesuffix(' 00:00:00')}, and for {differ.sum() - 1} other "
            "time(s). Give files of one station, and remove the overlap from one of them."
        )
    notes.say(f"{groups.ngroups:,} time(s) are in more than one file, and were kept once.")
    return pd.concat([frame[~shared], groups.first()])


def _notes(files: list[str], parts: list[Reading]) -> Notes:
    """What many files share, but for its numbers, is said of the first only."""
    alike: dict[tuple[str, bool], list[tuple[str, str]]] = {}
    for file, part in zip(files, parts, strict=True):
        for sentence in dict.fromkeys(part.notes.said):
            form = re.sub(r"-?\d[\d.,]*", "", sentence), sentence in part.notes.doubts
            alike.setdefault(form, []).append((file, sentence))
    notes = Notes(layout=parts[0].notes.layout)
    for (_, doubtful), [(file, sentence), *rest] in alike.items():
        others = list(dict.fromkeys(other for other, _ in rest))
        more = f" The like holds for {listed(others, 3)}." if others else ""
        (notes.doubt if doubtful else notes.say)(f"{quote(file)}: {sentence}{more}")
    return notes
