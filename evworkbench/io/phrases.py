"""Format options and text from a file for use in messages."""

import shlex
from collections.abc import Sequence
from typing import Any


def option(name: str, value: Any = ...) -> str:
    """Spell an option both as a Python keyword and as a flag of the command.

    Without a value the result is like ``"header_line= (--header-line)"``. With one it is like
    ``"header_line=0 (--header-line 0)"``, which can be copied as it stands. For a list of values,
    the flag is repeated.
    """
    flag = "--" + name.replace("_", "-")
    if value is ...:
        return f"{name}= ({flag})"
    items = value if isinstance(value, list) else [value]
    flags = " ".join(f"{flag} {_shell_word(str(item))}" for item in items)
    return f"{name}={value!r} ({flags})"


def _shell_word(text: str) -> str:
    """Quote text for a shell, or escape it if it holds control characters."""
    return shlex.quote(text) if text.isprintable() else repr(text)


def quote(text: Any, max_length: int = 60) -> str:
    """Put text from a file in quotes, shortened and with its control characters escaped."""
    text = str(text).strip()
    if len(text) > max_length:
        text = text[: max_length - 3] + "..."
    return repr(text)


def listed(items: Sequence[Any], max_items: int = 30) -> str:
    """Quote the first few items, and say how many more there are."""
    text = ", ".join(quote(item, 120) for item in items[:max_items])
    if len(items) > max_items:
        text += f" and {len(items) - max_items} more"
    return text


def time_label(time: object) -> str:
    """Return a time stamp or a year as text, without the time of day if that is midnight."""
    return str(time).removesuffix(" 00:00:00")
