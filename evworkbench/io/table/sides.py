"""Tables that stand side by side in one sheet, each with its own times."""

import re
from collections.abc import Sequence

from evworkbench.errors import InputError
from evworkbench.io.options import Column, listed, option
from evworkbench.io.table.cells import DATE, EMPTY, NUMBER
from evworkbench.io.table.header import names_time
from evworkbench.io.table.separator import split
from evworkbench.io.table.table import Table


def sides(table: Table) -> list[range]:
    """The columns of each table, if there are several: a blank parts them, or a repeated name."""
    width = len(table.names)
    filled = [i for i in range(width) if table.kinds[i] != EMPTY]
    times = [i for i in filled if _tells_time(table, i)]
    if len(times) < 2:
        return []
    blanks = [i for i in range(width) if i not in filled and table.names[i] == f"column {i + 1}"]
    words = {i: re.sub(r"(?s)[\W\d_].*", "", table.names[i].lower()) for i in times}
    alike = [i for i in times if words[i] == words[times[0]] and table.has_names]
    for starts in (blanks, [i - (times[0] - filled[0]) for i in alike[1:]]):
        spans = map(range, [0, *starts], [*starts, width])
        found = [span for span in spans if any(i in span for i in filled)]
        if len(found) > 1 and all(_is_table(table, span, times) for span in found):
            return found
    return []


def only_side(lines: list[str], table: Table, wanted: Sequence[Column]) -> list[str] | None:
    """The lines with every table blanked but the one that holds the columns, if that is needed."""
    found = sides(table)
    columns = [table.find(name) for name in wanted] if found else []
    own = [span for span in found if any(i in span for i in columns)]
    if len(own) != 1:
        return None
    blank = "NA" if table.separator == " " else ""

    def blanked(line: str) -> str:
        cells = [
            cell if i in own[0] else blank for i, cell in enumerate(split(line, table.separator))
        ]
        return table.separator.join(f'"{c}"' if table.separator in c else c for c in cells)

    top = len(table.preamble)
    return lines[:top] + [line if line[:1] == "#" else blanked(line) for line in lines[top:]]


def refuse_other_times(table: Table, columns: list[int], time: list[int]) -> None:
    """Values must not be dated by the times of the table beside theirs."""
    for span in sides(table):
        own = [i for i in span if _tells_time(table, i)]
        if any(i in span for i in columns) and not set(own) & set(time):
            mine, used = table.load(own), table.load(time)
            if not any((a == b).all() for a in mine for b in used):
                raise InputError(
                    f"The file holds tables side by side, and {listed([table.names[own[0]]])} has "
                    f"other times than the first. Read one at a time, with {option('column')}."
                )


def _tells_time(table: Table, column: int) -> bool:
    if table.kinds[column] != NUMBER:
        return table.kinds[column] == DATE
    name = table.names[column]
    named = names_time(name) or re.search(r"(?i)\b(year|wy)\b", name) or not table.has_names
    numbers = table.sample_numbers(column)
    numbers = numbers[numbers == numbers]
    years = (numbers >= 1600) & (numbers <= 2200)
    return bool(named and numbers.size and (years | (table.has_names & (numbers > 1e4))).all())


def _is_table(table: Table, span: range, times: list[int]) -> bool:
    """Whether some columns hold values, and times that vary about as much as the first ones do."""

    def variety(column: int) -> float:
        cells = [cell for cell in table.sample[column] if cell]
        return len(set(cells)) / len(cells)

    timed = any(i in span and variety(i) > variety(times[0]) / 2 for i in times)
    return timed and any(table.kinds[i] == NUMBER and i not in times for i in span)
