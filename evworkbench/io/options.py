"""The options with which a user overrides the guesses of the reader."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypedDict

from evworkbench._checks import one_of, whole
from evworkbench.errors import InputError
from evworkbench.io.phrases import option

# A column is given by its name, or by its position counted from 1.
Column = str | int

_SEPARATOR_WORDS = {
    "tab": "\t",
    "\\t": "\t",
    "comma": ",",
    "semicolon": ";",
    "space": " ",
    "whitespace": " ",
    "\\s+": " ",
    "none": "",
}
_DECIMAL_FOR_THOUSANDS = {",": ".", ".": ","}


class Overrides(TypedDict, total=False):
    """The keywords of `read`, as users give them."""

    time: Column | Sequence[Column] | None
    separator: str | None
    decimal: str | None
    thousands: str | None
    encoding: str | None
    header_line: int | None
    dayfirst: bool | None
    date_format: str | None
    missing: str | float | Sequence[str | float] | None
    flagged: Literal["keep", "missing"] | None
    where: Mapping[Any, object] | str | Sequence[str] | None
    sheet: str | int | None


@dataclass
class Options:
    """The keywords of `read`, checked and each brought to one form. None leaves it to a guess.

    Attributes
    ----------
    time : list or None
        The time columns. An empty list says that the file has none.
    separator : str or None
        One character. A space is any run of white space, and "" says that there is one column.
    missing : list of str
        The user's codes for missing values.
    where : dict
        The text that a row must have in each of some columns.
    guess_codes : bool
        Whether to look for missing-value codes other than those in `missing`.
    """

    time: Any = None
    separator: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    encoding: str | None = None
    header_line: int | None = None
    dayfirst: bool | None = None
    date_format: str | None = None
    missing: Any = None
    flagged: str | None = None
    where: Any = None
    sheet: str | int | None = None
    guess_codes: bool = field(init=False, default=True)

    def __post_init__(self) -> None:
        for name in ("separator", "decimal", "thousands", "encoding", "date_format"):
            value = getattr(self, name)
            if not isinstance(value, str | None):
                raise InputError(f"{name} must be text, not {value!r}.")
        self.time = _time_columns(self.time)
        self.separator = _separator(self.separator)
        self.decimal = _decimal_mark(self.decimal, self.thousands)
        self.where = _conditions(self.where)
        if self.header_line is not None:
            self.header_line = whole("header_line", self.header_line, 0)
        if self.dayfirst not in (None, True, False):
            raise InputError(f"dayfirst must be True or False, not {self.dayfirst!r}.")
        if self.flagged is not None:
            one_of("flagged", self.flagged, ("keep", "missing"))

        if self.missing is None:
            self.missing = []
        else:
            codes = [str(code).strip() for code in as_list(self.missing)]
            self.guess_codes = bool(codes) and "none" not in codes
            self.missing = [code for code in codes if code != "none"]

    @property
    def named_columns(self) -> list[Column]:
        """The columns that `time` and `where` refer to."""
        return [*(self.time or ()), *self.where]

    def advise_missing(self, code: str | float) -> str:
        """Spell the option `missing` with one more code. Those already given must be repeated."""
        codes: list[str | float] = [*self.missing, code]
        if not self.guess_codes and code != "none":
            codes.append("none")
        return option("missing", codes if len(codes) > 1 else code)

    def advise_where(self, name: str, value: str) -> str:
        """Spell the option `where` with one more condition."""
        conditions = [f"{column}={text}" for column, text in (self.where | {name: value}).items()]
        return option("where", conditions if len(conditions) > 1 else conditions[0])


def as_list(value: Any) -> list[Any]:
    """Return one item or several as a list. A string is one item."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return list(value)
    return [value]


def _time_columns(time: Any) -> list[Column] | None:
    """Return the list of time columns, which is empty for False and "none"."""
    if time is None:
        return None
    if time is False or as_list(time) == ["none"]:
        return []
    return as_list(time)


def _separator(given: str | None) -> str | None:
    """Return the separator that is given as a character or by its name."""
    if given is None:
        return None
    separator = _SEPARATOR_WORDS.get(given.lower(), given)
    if len(separator.encode()) > 1 or separator in ('"', "\n", "\r"):
        raise InputError("separator must be one ASCII mark, 'tab', 'space' or 'none'.")
    return separator


def _decimal_mark(decimal: str | None, thousands: str | None) -> str | None:
    """Return the decimal mark that is stated, or that the thousands mark implies."""
    if thousands is not None:
        one_of("thousands", thousands, (",", ".", " ", "'"))
        decimal = decimal or _DECIMAL_FOR_THOUSANDS.get(thousands)
    if decimal is not None:
        one_of("decimal", decimal, (".", ","))
        if decimal == thousands:
            raise InputError("decimal and thousands must be different marks.")
    return decimal


def _conditions(where: Any) -> dict[Column, str]:
    """Return the conditions that are given as a mapping, or as text of the form NAME=VALUE."""
    if where is None:
        return {}
    if isinstance(where, Mapping):
        return {name: str(value).strip() for name, value in where.items()}
    conditions: dict[Column, str] = {}
    for condition in as_list(where):
        name, equals_sign, value = str(condition).partition("=")
        if not equals_sign:
            raise InputError(f"where must be a dict or read NAME=VALUE, not {where!r}.")
        conditions[name] = value.strip()
    return conditions
