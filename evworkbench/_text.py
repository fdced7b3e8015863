"""Make text from the user's files safe to show in a terminal, a figure or a page."""

import re

# Control characters other than tab and newline, which can steer a terminal, and the surrogates and
# non-characters. XML forbids most of these, so a single one would make an SVG figure unreadable.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    r"""Replace each unprintable character by an escape such as ``\u001b``.

    TOML reads this form too, so a model file that is shown in a report keeps its meaning.
    """
    return _UNPRINTABLE.sub(lambda match: f"\\u{ord(match[0]):04x}", text)
