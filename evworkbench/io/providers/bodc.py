"""The UK tide gauges of the British Oceanographic Data Centre: its "NTSLF format".

Nine labelled lines and two of names are followed by a count, date, time, level and residual, in
metres. A letter after a number is its flag. Yearly files may be joined end to end.
"""

import re
from string import ascii_uppercase

from evworkbench.errors import InputError
from evworkbench.io.options import Notes
from evworkbench.io.table.table import Flag, Format, Table, misfit, one_station

NAME = "BODC"
_MEANINGS = {letter: Flag("carry a flag of BODC's", "doubtful") for letter in ascii_uppercase} | {
    "M": Flag("are marked by BODC as improbable", "rejected"),
    "N": Flag("are marked by BODC as null", "rejected"),
    "T": Flag("were interpolated by BODC", "estimated"),
}
_ROW = re.compile(r"\s*\d+\)?\s+\d{4}/\d\d/\d\d\s")
_LABELLED = re.compile(r"\s*(?:([A-Z][A-Za-z ]{2,20}):|Number\s+yyyy|#|$)(.*)")


def fits(head: list[str]) -> bool:
    return any(map(_names, head)) and any(map(_ROW.match, head))


def table(lines: list[str], notes: Notes) -> Table:
    names: list[str] = []
    rows, numbers, sites = [], [], []
    for number, line in enumerate(lines, 1):
        if names and _ROW.match(line) and len(cells := line.split()) == len(names):
            values = [cell.rstrip(ascii_uppercase) for cell in cells[2:]]
            flags = [cell[len(value) :] for cell, value in zip(cells[3:], values[1:], strict=True)]
            rows.append(cells[:2] + values + flags)
            numbers.append(number)
        elif found := _names(line):
            # The code of the level names the sensor, which changes over the years.
            if names and _kinds(found) != _kinds(names):
                raise InputError(f"Line {number} names other columns than the lines above it.")
            names = names or found
        elif label := _LABELLED.match(line):
            sites += [label[2].strip()] if label[1] == "Site" else []
        elif names:
            raise misfit(NAME, number, line)
    flag_names = {name: f"{name} flag" for name in names[3:]}
    return Table.of(
        [*names, *flag_names.values()],
        rows,
        numbers,
        Format(
            time={"date": 1, "clock": 2},
            column=names[3],
            missing=[-99],
            units={name: "m" for name in names if name.startswith(("ASLV", "Residual"))},
            flags=flag_names,
            meanings=_MEANINGS,
            station=one_station(sites),
        ),
    )


def _names(line: str) -> list[str]:
    names = line.split()
    return (
        names
        if names[:3] == ["Cycle", "Date", "Time"] and len(set(names)) == len(names) > 3
        else []
    )


def _kinds(names: list[str]) -> list[str]:
    return [name[:4] for name in names]
