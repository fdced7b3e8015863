"""The sea levels of GESLA, as on the format page of gesla.org.

Labelled lines that start with # are followed by date, time, level in metres, the contributor's
quality flag, and 1 or 0 for whether the value should be used.
"""

import re

from evworkbench.io.options import Notes
from evworkbench.io.table.table import Flag, Format, Table, misfit, one_station

NAME = "GESLA"
_ROW = re.compile(r"\s*\d{4}/\d\d/\d\d\s+[\d:]{8}\s+\S+\s+\d\s+[01]\s*")
_NAMES = ("Date", "Time", "Sea level", "Quality flag", "Use flag")
_MEANINGS = {"0": Flag("are marked by GESLA as not to be used", "rejected")}


def fits(head: list[str]) -> bool:
    return bool(_labelled(head, "NULL VALUE")) and any(map(_ROW.fullmatch, head))


def table(lines: list[str], notes: Notes) -> Table:
    header, numbers = [], []
    for number, line in enumerate(lines, 1):
        if _ROW.fullmatch(line):
            numbers.append(number)
        elif line.startswith("#"):
            header.append(line)
        elif line.strip():
            raise misfit(NAME, number, line)
    names = [
        next(iter(_labelled(header, f"COLUMN {place}")), usual)
        for place, usual in enumerate(_NAMES, 1)
    ]
    names = names if len(set(names)) == len(names) else list(_NAMES)
    if zones := [hours for hours in _labelled(header, "TIME ZONE HOURS") if hours.strip("0.+")]:
        notes.say(f"The times were kept in the file's zone, {zones[0][:9]!r} hours from UTC.")
    nulls = re.findall(r"-?\d+(?:\.\d+)?", " ".join(_labelled(header, "NULL VALUE")))
    return Table.of(
        names,
        (lines[number - 1].split() for number in numbers),
        numbers,
        Format(
            time={"date": 0, "clock": 1},
            column=names[2],
            missing=[-99.9999, *map(float, nulls)],
            units={names[2]: "m"},
            flags={names[2]: names[4]},
            meanings=_MEANINGS,
            station=one_station(_labelled(header, "SITE NAME")),
        ),
    )


def _labelled(lines: list[str], label: str) -> list[str]:
    start = f"# {label} "
    return [" ".join(line.removeprefix(start).split()) for line in lines if line.startswith(start)]
