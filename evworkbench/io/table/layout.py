"""Tell the data from what surrounds it: titles, comments, headers, totals and footers."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from evworkbench.errors import InputError
from evworkbench.io.options import Notes, Options, option, quote
from evworkbench.io.table.cells import CLOCK, DATE, EMPTY, NUMBER, column_kind, kind
from evworkbench.io.table.header import RULE, find_header
from evworkbench.io.table.ragged import check_split_numbers, even_out, refuse_long_rows
from evworkbench.io.table.separator import find_separator, split
from evworkbench.io.table.table import Table, sample_rows

_LONGEST_PREAMBLE = 5000
_LONGEST_FOOTER = 100
_SUMMARY = re.compile(r"(?i)(grand )?(totals?|sum|summe|mean|average|(max|min)(imum)?):?")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) ?"(?:[^"]|"")*+$')
_SPACED_TIME = re.compile(
    r"(?<!\S)(\d\d? [A-Za-z]{3,9} \d{4}|\d\d?\. \d\d?\. \d{4}"
    r"|[\d:]{4,8} ([AP]M|[ap]\. ?m\.|Uhr))(?!\S)"
)
_SPOILT_DATE = re.compile(r"(?=(\D*\d){4})\d[^a-z]{0,24}[a-z]?[^a-z]{0,24}")
_SPOILT_NUMBER = re.compile(r"(?i)-?inf(inity)?|\S{0,10} ?-?\d+[.,]\d+\S{0,3}")
_DIGIT_DATE = re.compile(r"(1[6-9]|20)\d\d(0[1-9]|1[0-2])([0-3]\d(\d\d){0,3})?")
_SEPARATOR_NAMES = {"\t": "tab", " ": "space", "": "none"}


@dataclass(frozen=True)
class _Pattern:
    """What a row of data looks like: each column's kind, and how often it is of that kind."""

    separator: str
    kinds: list[str]
    shares: list[float]

    @staticmethod
    def of(lines: list[str], separator: str) -> "_Pattern":
        rows = sample_rows(lines, separator)
        rows = [row for row in rows if any(kind(cell) in (NUMBER, DATE) for cell in row)]
        if not rows:
            raise InputError(
                f"No rows of numbers were found; the file ends with {quote(lines[-1])}. Check "
                f"that it holds data, or give {option('separator')} or {option('encoding')}."
            )
        # In a tie the later rows count, since what precedes a short table may have numbers too.
        width = Counter(len(row) for row in reversed(rows)).most_common(1)[0][0]
        columns = zip(*(row for row in rows if len(row) == width), strict=True)
        kinds, shares = zip(*map(column_kind, columns), strict=True)
        return _Pattern(separator, list(kinds), list(shares))

    def _kinds(self, line: str) -> list[str]:
        found = [kind(cell) for cell in split(line, self.separator)]
        return found + [EMPTY] * (len(self.kinds) - len(found))

    @property
    def _key(self) -> int:
        """The column that best tells a row of data: the date, or the first that is well filled."""
        values = [i for i, what in enumerate(self.kinds) if what in (DATE, NUMBER)] or [0]
        return max(values, key=lambda i: (self.shares[i] > 0.6, self.kinds[i] == DATE))

    def could_be(self, line: str) -> bool:
        """Whether a line is a row of data, though perhaps a faulty one."""
        found, cells = self._kinds(line), split(line, self.separator)
        if self.kinds[self._key] == DATE:
            spoilt = len(cells) == len(self.kinds) and _SPOILT_DATE.fullmatch(cells[self._key])
            # So is a row that was written with another separator.
            loose = {kind(word) for word in re.split(r"[\s,;|]+", line, maxsplit=50)} - {
                EMPTY,
                CLOCK,
            }
            other = len(cells) == 1 and loose == {DATE, NUMBER}
            return found[self._key] == DATE or bool(spoilt) or other
        if any(map(_SUMMARY.fullmatch, cells)) or self._is_numbered_header(cells):
            return False
        if self.separator == " " and len(cells) < len(self.kinds) / 2:
            return False
        if len(self.kinds) == 1 and (line == '""' or _SPOILT_NUMBER.fullmatch(cells[0])):
            return True
        return found[self._key] == NUMBER or (any(cells) and set(found) == {EMPTY})

    def surely_is(self, line: str) -> bool:
        """Whether a line is a row of data with nothing amiss."""
        found = self._kinds(line)
        pairs = [
            (what, usual, share)
            for what, usual, share in zip(found, self.kinds, self.shares, strict=False)
            if usual in (NUMBER, DATE, CLOCK)
        ]
        expected = [what == usual for what, usual, share in pairs if share > 0.6]
        return (
            self.could_be(line)
            and all(what in (usual, EMPTY) for what, usual, _ in pairs)
            and 2 * sum(expected) > len(expected) - (not expected)
            and (self.separator != " " or len(found) <= len(self.kinds) + 1)
        )

    def _is_numbered_header(self, cells: list[str]) -> bool:
        """Numbers with a blank over the row labels, as R and pandas write them."""
        return len(cells) > 1 and not cells[0] and self.shares[0] > 0.6 and all(cells[1:])


def find_table(lines: list[str], options: Options, notes: Notes) -> Table:
    """The table in a file's lines."""
    stated = options.header_line
    if stated and stated >= len(lines):
        raise InputError(f"header_line={stated} leaves no data: the file has {len(lines)} lines.")
    unclosed = _join_quoted(lines)
    used = [i for i in range(stated or 0, len(lines)) if _has_content(lines[i])]
    if not used:
        raise InputError("The file holds no data, only comments or empty rows.")
    content = [lines[i] for i in used]
    separator = find_separator(content, options)
    if separator == " " and _SPACED_TIME.search(content[len(content) // 2]):
        for i in used:
            lines[i] = _SPACED_TIME.sub(_closed_up, lines[i])
        content = [lines[i] for i in used]
    pattern = _Pattern.of(content, separator)
    first, last = _extent(content, pattern, stated)
    if stated is None and len(pattern.kinds) == 1 and not first and _names_itself(content, notes):
        first = 1
    dated = _begin_with_dates(content[first : last + 1][:50], separator)
    header = find_header(lines[: used[first]], separator, pattern.kinds, stated, dated)
    if header.line > 1 and not stated:
        notes.say(f"The column names are those of line {header.line}.")
    _report_skipped(lines, [i for i in used[:first] if i >= header.line], pattern, notes)
    if footer := used[last + 1 :]:
        _report_footer(lines, footer, pattern, notes)
    body = _with_gaps(lines, used[first : last + 1], pattern, notes)
    if header.line and not pattern.could_be(lines[header.line - 1]):
        body = _without_headers(lines, body, header.line, pattern, notes)
    body = _with_commented(lines, body, header.line, pattern, notes)
    if faulty := [i for i in unclosed if body[0] <= i <= body[-1]]:
        raise InputError(
            f"Line {faulty[0] + 1} opens a quote that it does not close: "
            f"{quote(lines[faulty[0]])}. Mend that line."
        )
    rows, numbers = [lines[i] for i in body], np.array(body) + 1
    notes.layout |= {
        "separator": _SEPARATOR_NAMES.get(separator, separator),
        "header_line": header.line,
        "first_line": int(numbers[0]),
    }
    if separator == " ":
        rows, separator = even_out(rows, numbers, len(pattern.kinds))
    elif separator:
        refuse_long_rows(rows, numbers, separator, header)
        if separator == ",":
            check_split_numbers(rows, numbers, notes)
    preamble = lines[: used[first]]
    return Table(header.names, header.units, header.line > 0, rows, numbers, separator, preamble)


def _closed_up(time: re.Match[str]) -> str:
    """31 Jan 2024 or 1:00 PM as one field among fields that spaces separate."""
    return time[0].replace(". ", ".").replace(" ", {DATE: "-", CLOCK: ""}.get(kind(time[0]), " "))


def _has_content(line: str) -> bool:
    start = line.lstrip(" \t,;|\xa0")[:1]
    if start == "#":
        return kind(re.split(r"[\s,;]", line.lstrip(" \t,;|"), maxsplit=1)[0]) == EMPTY
    if start in ("-", "=", "_", "*", "`", "+", ":"):
        return len(line.strip()) < 5 or not RULE.fullmatch(line)
    return bool(start) and (start != '"' or line == '""' or bool(line.strip('", \t;')))


def _is_bare(line: str, separator: str) -> bool:
    return separator in line and not line.strip('" ' + separator)


def _extent(content: list[str], pattern: _Pattern, stated: int | None) -> tuple[int, int]:
    """The first and last row of data."""
    top = range(min(len(content), _LONGEST_PREAMBLE))
    first = next((i for i in top if pattern.surely_is(content[i])), None)
    if first is None:
        first = next((i for i in top if pattern.could_be(content[i])), 0)
    while first and pattern.could_be(content[first - 1]):
        first -= 1
    if stated is None and len(content) > first + 1 and _are_labels(content, first, pattern):
        first += 1
    bottom = range(len(content) - 1, max(first, len(content) - _LONGEST_FOOTER) - 1, -1)
    return first, next((i for i in bottom if pattern.could_be(content[i])), len(content) - 1)


def _are_labels(content: list[str], first: int, pattern: _Pattern) -> bool:
    """Whether the file's top row, though all numbers, holds names: years, or 0, 1, 2."""
    cells, below = (split(line, pattern.separator) for line in content[first : first + 2])
    if first or not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    if content[0].startswith('"') and '"' not in content[1]:
        return True
    counts_up = len(cells) > 1 and bool(np.all(np.diff([int(cell) for cell in cells]) == 1))
    if cells[0] == "0":
        return counts_up and all("." in cell for cell in below)
    return counts_up and len(cells[0]) == 4 and len(below[0].partition(".")[0]) != 4


def _names_itself(content: list[str], notes: Notes) -> bool:
    """pandas heads a series without a name with 0, and would write a value of zero as 0.0."""
    if content[0] != "0" or len(content) < 2 or "0" in content[1:]:
        return False
    is_name = len(content) > 5 and all(re.search(r'[.e"]', line) for line in content[1:])
    stays = f"give {option('header_line', 0 if is_name else 1)}"
    if is_name:
        notes.say(f"The 0 on the first line is the name that pandas writes. If not, {stays}.")
    else:
        notes.doubt(f"The 0 on the first line was read as a value. If pandas wrote it, {stays}.")
    return is_name


def _begin_with_dates(rows: list[str], separator: str) -> bool:
    """Whether each row is a date, then numbers that no decimal comma can have cut."""
    cells = [split(row, separator) or [""] for row in rows]
    dates = all(kind(row[0]) == DATE or _DIGIT_DATE.fullmatch(row[0]) for row in cells)
    return dates and (separator != "," or any("." in "".join(row[1:]) for row in cells))


def _report_skipped(lines: list[str], skipped: list[int], pattern: _Pattern, notes: Notes) -> None:
    """Lines between the names and the data are units or formats, unless they hold values."""
    for i in skipped:
        pairs = zip(split(lines[i], pattern.separator), pattern.kinds, strict=False)
        if any(usual == NUMBER and re.fullmatch(r"-?[\d.,]*\d", cell) for cell, usual in pairs):
            notes.doubt(
                f"Line {i + 1} has numbers but is unlike the rows below it, and was skipped: "
                f"{quote(lines[i])}."
            )
            return
    if skipped:
        notes.say(f"Line {skipped[-1] + 1} is not data: {quote(lines[skipped[-1]])}.")


def _report_footer(lines: list[str], footer: list[int], pattern: _Pattern, notes: Notes) -> None:
    cells = [cell for i in footer for cell in split(lines[i], pattern.separator)]
    has_values = len(pattern.kinds) == 1 or any(kind(cell) == NUMBER for cell in cells)
    (notes.doubt if has_values else notes.say)(
        f"{len(footer)} line(s) below the data were skipped, from line {footer[0] + 1}: "
        f"{quote(lines[footer[0]])}."
    )


def _without_headers(
    lines: list[str], body: list[int], header: int, pattern: _Pattern, notes: Notes
) -> list[int]:
    """Files that were joined end to end repeat their header, each under its own titles."""
    repeats = set(lines[header - 1 : body[0]]) - {""}
    titles = {
        above
        for i in body[1:]
        if lines[i] == lines[header - 1]
        for above in range(i - header + 1, i)
        if not pattern.could_be(lines[above])
    }
    kept = [i for i in body if (lines[i] not in repeats and i not in titles) or i == body[0]]
    if len(kept) < len(body):
        notes.say("The header is repeated among the rows. The repeats were skipped.")
    return kept


def _with_gaps(lines: list[str], body: list[int], pattern: _Pattern, notes: Notes) -> list[int]:
    """Where no date shows a gap, an empty row has to keep its place."""
    if len(pattern.kinds) == 1:
        return _with_empty_rows(lines, body, notes)
    if DATE in pattern.kinds or pattern.separator == " ":
        return body
    bare = [i for i in range(body[0], body[-1]) if _is_bare(lines[i], pattern.separator)]
    return sorted({*body, *bare})


def _with_commented(
    lines: list[str], body: list[int], header: int, pattern: _Pattern, notes: Notes
) -> list[int]:
    """Lines that start with # are remarks, or rows of data that must not vanish unnoticed."""
    hashed = [i for i in range(header or body[0], len(lines)) if "#" in lines[i]]
    remarks: list[int] = []
    struck: list[int] = []
    kept: list[int] = []
    for i in hashed:
        if lines[i] == "#" or _has_content(lines[i]):
            continue
        cells, inside = split(lines[i], pattern.separator), body[0] < i < body[-1]
        # A spreadsheet writes ######## for a value too wide for its cell, perhaps the largest.
        if len(cells) == len(pattern.kinds) and re.fullmatch("#{3,}", next(filter(None, cells))):
            (kept if inside else struck).append(i)
        elif pattern.surely_is(re.sub("#+ ?", "", lines[i], count=1)):
            struck.append(i)
        elif inside:
            remarks.append(i)
    if remarks:
        notes.say(
            f"{len(remarks)} comment(s) among the rows were skipped, the first on line "
            f"{remarks[0] + 1}: {quote(lines[remarks[0]])}."
        )
    if struck:
        notes.doubt(
            f"{len(struck)} row(s) of data start with # and were taken as gaps, the first on line "
            f"{struck[0] + 1}: {quote(lines[struck[0]])}. Remove the # to use them."
        )
    if DATE not in pattern.kinds:
        blank = "NA" if pattern.separator == " " else ""
        for i in (i for i in struck if body[0] < i < body[-1]):
            lines[i] = pattern.separator.join([blank] * len(pattern.kinds))
            kept.append(i)
    return sorted(body + kept) if kept else body


def _with_empty_rows(lines: list[str], body: list[int], notes: Notes) -> list[int]:
    """A spreadsheet saves an empty cell of a lone column as an empty line, so that is a gap."""
    empty = [i for i in range(body[0], body[-1]) if not lines[i].strip()]
    if not empty:
        return body
    if np.all(np.diff(body) > 1):
        notes.say("Every value is followed by an empty line. Those lines are not gaps.")
        return body
    notes.doubt(
        f"{len(empty)} empty line(s) among the values were taken as missing values, the first "
        f"at line {empty[0] + 1}. Delete them if the record has no gap there."
    )
    return sorted(body + empty)


def _join_quoted(lines: list[str]) -> list[int]:
    """Put each quoted field that runs over several lines on its first. Returns unclosed lines."""
    odd = [i for i, line in enumerate(lines) if '"' in line and line.count('"') % 2]
    unclosed = []
    for start, end in zip(odd, [*odd[1:], 0], strict=False):
        if not _OPEN_QUOTE.search(lines[start]) or lines[start].startswith("#"):
            continue
        rest = lines[start + 1 : end + 1]
        # What continues a remark does not begin as a row of its own would.
        if not rest or any(kind(re.split(r"[,;\t|]", row)[0]) in (DATE, NUMBER) for row in rest):
            unclosed.append(start)
        else:
            # Comments stand in for the joined lines, so that the lines below keep their numbers.
            lines[start : end + 1] = [" ".join([lines[start], *rest])] + ["#"] * len(rest)
    return unclosed
