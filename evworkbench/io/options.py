"""The user's overrides, and the notes in which the reader says what it understood."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypedDict

from evworkbench._checks import one_of, whole
from evworkbench.errors import InputError
from evworkbench.io.phrases import listed, option, quote  # noqa: F401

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


Column = str | int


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
    """The same, checked and brought to one form each. None leaves a guess."""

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
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{name} must be text, not {getattr(self, name)!r}.")
        if self.time is not None:
            self.time = (
                [] if self.time is False or as_list(self.time) == ["none"] else as_list(self.time)
            )
        if self.separator is not None:
            self.separator = _SEPARATOR_WORDS.get(self.separator.lower(), self.separator)
            if len(self.separator.encode()) > 1 or self.separator in ('"', "\n", "\r"):
                raise InputError("separator must be one ASCII mark, 'tab', 'space' or 'none'.")
        if self.thousands is not None:
            one_of("thousands", self.thousands, (",", ".", " ", "'"))
            self.decimal = self.decimal or {",": ".", ".": ","}.get(self.thousands)
        if (
            self.decimal is not None
            and one_of("decimal", self.decimal, (".", ",")) == self.thousands
        ):
            raise InputError("decimal and thousands must be different marks.")
        if self.header_line is not None:
            self.header_line = whole("header_line", self.header_line, 0)
        if self.dayfirst not in (None, True, False):
            raise InputError(f"dayfirst must be True or False, not {self.dayfirst!r}.")
        if self.flagged is not None:
            one_of("flagged", self.flagged, ("keep", "missing"))
        codes = [] if self.missing is None else [str(c).strip() for c in as_list(self.missing)]
        self.guess_codes = self.missing is None or (bool(codes) and "none" not in codes)
        self.missing = [code for code in codes if code != "none"]
        self.where = _conditions(self.where)


def _conditions(where: Any) -> dict[Column, str]:
    if where is None or isinstance(where, Mapping):
        return {name: str(value).strip() for name, value in (where or {}).items()}
    pairs = [str(condition).partition("=") for condition in as_list(where)]
    if not all(sign for _, sign, _ in pairs):
        raise InputError(f"where must be a dict or read NAME=VALUE, not {where!r}.")
    return {name: value.strip() for name, _, value in pairs}


def as_list(value: Any) -> list[Any]:
    """One item or several, as a list."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


@dataclass
class Notes:
    """Sentences for the user, and the layout that was found. Doubts become FitWarnings too."""

    said: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    layout: dict[str, Any] = field(default_factory=dict)

    def say(self, sentence: str) -> None:
        self.said.append(sentence)

    def doubt(self, sentence: str) -> None:
        self.said.append(sentence)
        self.doubts.append(sentence)

    def add(self, other: "Notes") -> None:
        self.said += other.said
        self.doubts += other.doubts
        self.layout |= other.layout
