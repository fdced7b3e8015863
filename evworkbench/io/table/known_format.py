"""What a named format says about its table, so that it need not be guessed."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

# The column that plays each role, as in {"date": 0, "clock": 1} or {"year": 0, "month": 1}.
TimeColumns = dict[str, int]


class Flag(NamedTuple):
    """What a provider's flag says about the values that carry it.

    Attributes
    ----------
    meaning : str
        The end of a sentence that begins "3 value(s)", such as "are estimates".
    status : str
        What happens unless the user chooses. A "rejected" value is missing. A "suspect" or
        "historic" one is kept with a warning, and an "estimated" one with a note. A "remark" gives
        a note, and its value is kept whatever the user chooses.
    advice : str
        A further sentence for the warning.
    """

    meaning: str
    status: Literal["rejected", "suspect", "historic", "estimated", "remark"]
    advice: str = ""


class FlagColumn(NamedTuple):
    """A column of flags, and the meaning of each. A cell may hold several flags.

    `prefix` is put before these flags in messages, where another column has the same ones.
    """

    name: str
    meanings: dict[str, Flag]
    prefix: str = ""


@dataclass(frozen=True)
class KnownFormat:
    """What is known about a table. By default, nothing is.

    Attributes
    ----------
    time : dict
        The column that plays each role in the time.
    default_column : str or None
        The column that is read if the user names none.
    missing_codes : list of float or None
        All the numbers that mean missing, or None if they have to be guessed.
    declared_codes : list of float
        Numbers that the file itself suggests for missing values, as a help to that guess.
    units : dict
        The units of some columns.
    flags : dict
        For each column of values that has flags, the columns that hold them.
    station : str or None
        The name or number of the station.
    years : float or None
        For a list of events, the number of years of observation.
    """

    time: TimeColumns = field(default_factory=dict)
    default_column: str | None = None
    missing_codes: list[float] | None = None
    declared_codes: list[float] = field(default_factory=list)
    units: dict[str, str | None] = field(default_factory=dict)
    flags: dict[str, list[FlagColumn]] = field(default_factory=dict)
    station: str | None = None
    years: float | None = None
