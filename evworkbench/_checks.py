"""Checks of users' arguments.

Most take the name of an argument and its value. They return the value in a standard type, or raise
an InputError that names the argument and says what it must be.
"""

import math
from collections.abc import Collection, Iterable
from numbers import Real
from typing import Any

from evworkbench.errors import InputError

BLOCKS = ("sliding", "disjoint")


def one_of(name: str, value: Any, options: Collection[str]) -> str:
    """Check that the value is one of these strings."""
    if not isinstance(value, str) or value not in options:
        known = ", ".join(repr(option) for option in options)
        raise InputError(f"{name}={value!r} is not known. Use {known}.")
    return value


def number(name: str, value: Any) -> float:
    """Check that the value is a finite number, and not a boolean."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def several(name: str, values: object) -> list[Any]:
    """Return one value or several, of any type, as a flat list that is not empty."""
    import numpy as np  # imported here, so that the command's --help need not load it

    listed = np.ravel(np.array(values, dtype=object)).tolist()
    if not listed:
        raise InputError(f"{name} is empty. Give the values to try.")
    return listed


def numbers(name: str, values: Any) -> list[Any]:
    """Return one finite number or several as a list that is not empty."""
    is_zero_dimensional = getattr(values, "shape", None) == ()
    is_single = isinstance(values, str) or not isinstance(values, Iterable) or is_zero_dimensional
    listed = [values] if is_single else list(values)
    if not listed:
        raise InputError(f"Give at least one {name}.")
    for value in listed:
        number(name, value)
    return listed


def positive(name: str, value: Any) -> float:
    """Check that the value is a finite number above zero."""
    if number(name, value) <= 0:
        raise InputError(f"{name} must be above zero, not {value}.")
    return float(value)


def whole(name: str, value: Any, least: int = 1) -> int:
    """Check that the value is a whole number, and at least ``least``."""
    if number(name, value) != int(value) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value}.")
    return int(value)


def probability(name: str, value: Any) -> float:
    """Check that the value lies strictly between 0 and 1."""
    if not 0 < number(name, value) < 1:
        raise InputError(f"{name} must lie strictly between 0 and 1, not {value}.")
    return float(value)


def probabilities(name: str, values: Any) -> list[float]:
    """Return one `probability` or several as a list."""
    return [probability(name, value) for value in numbers(name, values)]


def share(name: str, value: Any) -> float:
    """Check that the value is a fraction: from 0 to 1, inclusive."""
    if not 0 <= number(name, value) <= 1:
        raise InputError(f"{name} must lie between 0 and 1, not {value}.")
    return float(value)


def month(name: str, value: Any) -> int:
    """Check that the value is a whole number from 1 to 12."""
    if whole(name, value) > 12:
        raise InputError(f"{name} must be a month from 1 to 12, not {value}.")
    return int(value)


def sign(tail: Any) -> int:
    """Return 1 for ``tail="upper"`` and -1 for ``tail="lower"``."""
    signs = {"upper": 1, "lower": -1}
    return signs[one_of("tail", tail, signs)]


def sliding(name: str, value: Any) -> bool:
    """Return True for "sliding" blocks and False for "disjoint" ones."""
    return one_of(name, value, BLOCKS) == "sliding"


def number_or_word(text: str) -> Any:
    """Convert text to an int or else to a float, or return it unchanged if it is neither."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
