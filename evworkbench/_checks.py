"""Checks of arguments, each raising an InputError that names the argument."""

import math
from collections.abc import Collection, Iterable
from numbers import Real
from typing import Any

from evworkbench.errors import InputError

BLOCKS = ("sliding", "disjoint")


def one_of(name: str, value: Any, options: Collection[str]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name}={value!r} is not known. Use {', '.join(map(repr, options))}.")
    return value


def number(name: str, value: Any) -> float:
    """A finite number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def several(name: str, values: object) -> list[Any]:
    """One value or several, as a flat list that is not empty."""
    import numpy as np  # the command's --help does without it

    listed = np.ravel(np.array(values, dtype=object)).tolist()
    if not listed:
        raise InputError(f"{name} is empty. Give the values to try.")
    return listed


def numbers(name: str, values: Any) -> list[Any]:
    """One finite number or several, as a list."""
    many = isinstance(values, Iterable) and not isinstance(values, str)
    listed = list(values) if many and getattr(values, "shape", None) != () else [values]
    if not listed:
        raise InputError(f"Give at least one {name}.")
    for value in listed:
        number(name, value)
    return listed


def positive(name: str, value: Any) -> float:
    """A finite number above zero."""
    if number(name, value) <= 0:
        raise InputError(f"{name} must be above zero, not {value}.")
    return float(value)


def whole(name: str, value: Any, least: int = 1) -> int:
    """A whole number, at least ``least``."""
    if number(name, value) != int(value) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value}.")
    return int(value)


def probability(name: str, value: Any) -> float:
    """A number strictly between 0 and 1."""
    if not 0 < number(name, value) < 1:
        raise InputError(f"{name} must lie strictly between 0 and 1, not {value}.")
    return float(value)


def probabilities(name: str, values: Any) -> list[float]:
    """One probability or several, as a list."""
    return [probability(name, value) for value in numbers(name, values)]


def share(name: str, value: Any) -> float:
    """A number from 0 to 1."""
    if not 0 <= number(name, value) <= 1:
        raise InputError(f"{name} must lie between 0 and 1, not {value}.")
    return float(value)


def month(name: str, value: Any) -> int:
    """A whole number from 1 to 12."""
    if whole(name, value) > 12:
        raise InputError(f"{name} must be a month from 1 to 12, not {value}.")
    return int(value)


def sign(tail: Any) -> int:
    """1 for the upper tail, -1 for the lower."""
    return 1 if one_of("tail", tail, ("upper", "lower")) == "upper" else -1


def sliding(name: str, value: Any) -> bool:
    """Whether blocks are "sliding", and not "disjoint"."""
    return one_of(name, value, BLOCKS) == "sliding"


def number_or_word(text: str) -> Any:
    """What was typed: a whole number, a number, or else the text itself."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
