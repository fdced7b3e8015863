"""Classify whole lines, and repair those whose fields a simple split would get wrong.

Here and in the search for a table, lines are referred to by their position, counted from 0.
"""

import re

from evworkbench.io.table.cells import Kind, kind_of

# A line that is drawn across a table, as in Markdown, or the fence of a code block.
RULE = re.compile(r"[\s#|+:,;]*[-=_*~`]{3}[-=_*~`\s|+:,;]*|```\w*")
_RULE_STARTS = ("-", "=", "_", "*", "`", "+", ":")
# A field that opens a quote and does not close it on its line, as in: 1.5,"first half
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) ?"(?:[^"]|"")*+$')
# 31 Jan 2024, 31. 1. 2024, 1:00 PM or 13:00 Uhr.
_TIME_WITH_SPACES = re.compile(
    r"(?<!\S)(\d\d? [A-Za-z]{3,9} \d{4}|\d\d?\. \d\d?\. \d{4}"
    r"|[\d:]{4,8} ([AP]M|[ap]\. ?m\.|Uhr))(?!\S)"
)


def has_content(line: str) -> bool:
    """Return whether a line is more than a comment, a rule or a row of empty cells."""
    first_character = line.lstrip(" \t,;|\xa0")[:1]
    if first_character == "#":
        # The errors of a spreadsheet, such as #N/A, are missing values and not comments.
        first_word = re.split(r"[\s,;]", line.lstrip(" \t,;|"), maxsplit=1)[0]
        return kind_of(first_word) is Kind.EMPTY
    if first_character in _RULE_STARTS:
        # A few dashes are a missing value.
        return len(line.strip()) < 5 or not RULE.fullmatch(line)
    if first_character == '"':
        # Two quotes alone are how an empty cell of a single column is written.
        return line == '""' or bool(line.strip('", \t;'))
    return bool(first_character)


def join_quoted_lines(lines: list[str]) -> list[int]:
    """Put each quoted field that runs over several lines on the first of them, in place.

    Returns the positions of the lines that open a quote which is never closed.
    """
    unbalanced = [i for i, line in enumerate(lines) if '"' in line and line.count('"') % 2]
    unclosed = []
    # The next line with an odd number of quotes closes the field. The last has none after it, and
    # the end 0 gives it an empty continuation.
    for start, end in zip(unbalanced, [*unbalanced[1:], 0], strict=False):
        if not _OPEN_QUOTE.search(lines[start]) or lines[start].startswith("#"):
            continue
        continuation = lines[start + 1 : end + 1]
        if not continuation or any(_begins_like_row(line) for line in continuation):
            unclosed.append(start)
            continue
        # Comments take the place of the joined lines, so that the lines below keep their numbers.
        lines[start] = " ".join([lines[start], *continuation])
        lines[start + 1 : end + 1] = ["#"] * len(continuation)
    return unclosed


def _begins_like_row(line: str) -> bool:
    """Return whether the first field of a line is a date or a number."""
    first_field = re.split(r"[,;\t|]", line, maxsplit=1)[0]
    return kind_of(first_field) in (Kind.DATE, Kind.NUMBER)


def has_spaces_within_time(line: str) -> bool:
    """Return whether a line has a date or a time of day with spaces inside it."""
    return bool(_TIME_WITH_SPACES.search(line))


def close_up_times(line: str) -> str:
    """Write "31 Jan 2024" and "1:00 PM" without spaces, so that each is one field."""

    def close_up(match: re.Match[str]) -> str:
        joiner = {Kind.DATE: "-", Kind.CLOCK: ""}.get(kind_of(match[0]), " ")
        return match[0].replace(". ", ".").replace(" ", joiner)

    return _TIME_WITH_SPACES.sub(close_up, line)
