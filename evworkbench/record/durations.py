"""Durations, which users give as a number of values or as a length of time."""

import datetime
import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.record.record import Record
from evworkbench.record.stamps import DAY, HOUR, MINUTE, WEEK, YEAR


class TimeUnit(NamedTuple):
    """A unit of time, with the symbol that pandas uses and its other spellings in lower case."""

    name: str
    seconds: float
    symbol: str
    spellings: tuple[str, ...]


_SECOND = TimeUnit("second", 1.0, "s", ("s", "sec", "second", "seconds"))
_MINUTE = TimeUnit("minute", MINUTE, "min", ("min", "mins", "minute", "minutes"))
_HOUR = TimeUnit("hour", HOUR, "h", ("h", "hr", "hrs", "hour", "hours"))
_DAY = TimeUnit("day", DAY, "D", ("d", "day", "days"))
_WEEK = TimeUnit("week", WEEK, "W", ("w", "week", "weeks"))
# "m" and "ms" are left out, because only their case tells months from minutes and milliseconds.
_MONTH = TimeUnit("month", YEAR / 12, "MS", ("month", "months"))
_UNITS = (_SECOND, _MINUTE, _HOUR, _DAY, _WEEK, _MONTH)

_NUMBER_AND_UNIT = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*([A-Za-z]+)\s*")


def time_unit(word: str) -> TimeUnit | None:
    """Return the unit of time that a word such as "h" or "days" names, or None."""
    for unit in _UNITS:
        if word == unit.symbol or word.lower() in unit.spellings:
            return unit
    return None


@dataclass(frozen=True)
class Duration:
    """A number of consecutive values, or a length of time.

    Attributes
    ----------
    number : float
        How many values, or how many units of time.
    unit : TimeUnit or None
        The unit of time, or None for a number of values.

    Examples
    --------
    >>> import evworkbench as ev
    >>> duration = Duration.of("2W")
    >>> str(duration), duration.steps(Record.of(ev.datasets.rain()))
    ('2 weeks', 14)
    """

    number: float
    unit: TimeUnit | None = None

    @staticmethod
    def of(value: Any, name: str = "duration") -> "Duration":
        """Validate a count, a text such as "6h" or a timedelta. Errors call it ``name``."""
        if isinstance(value, Duration):
            return value
        if isinstance(value, str):
            duration = _parse(value, name)
        elif isinstance(value, datetime.timedelta | np.timedelta64):
            duration = Duration.of_seconds(pd.Timedelta(value).total_seconds())
        else:
            return Duration(_checks.whole(name, value))
        if not duration.number > 0:
            raise InputError(f"{name} must be longer than zero, not {value!r}.")
        return duration

    @staticmethod
    def of_seconds(seconds: float) -> "Duration":
        """Express a length of time in the largest unit, up to days, that divides it."""
        for unit in (_DAY, _HOUR, _MINUTE):
            if seconds % unit.seconds == 0:
                return Duration(seconds / unit.seconds, unit)
        return Duration(seconds, _SECOND)

    @staticmethod
    def of_steps(n_steps: int, record: Record) -> "Duration":
        """Express a number of a record's values as a length of time, if its dates allow that."""
        timeline = record.timeline
        if timeline is None or timeline.has_pauses or record.annual:
            return Duration(n_steps)
        if timeline.step_seconds is None:
            return Duration(n_steps, _MONTH)
        return Duration.of_seconds(n_steps * timeline.step_seconds)

    @property
    def seconds(self) -> float | None:
        """The length of time, with a month as a twelfth of a year. It is None for a count."""
        return None if self.unit is None else self.number * self.unit.seconds

    @property
    def key(self) -> int | str:
        """The duration as a model file holds it: 7 or "6h"."""
        if self.unit is None:
            return int(self.number)
        return self._number_text + self.unit.symbol

    @property
    def adjective(self) -> str:
        """The duration as in "5-day" or "7-value"."""
        return f"{self._number_text}-{self._unit_name}"

    def __str__(self) -> str:
        plural = "" if self.number == 1 else "s"
        return f"{self._number_text} {self._unit_name}{plural}"

    @property
    def _number_text(self) -> str:
        return np.format_float_positional(self.number, precision=9, trim="-")

    @property
    def _unit_name(self) -> str:
        return "value" if self.unit is None else self.unit.name

    def steps(self, record: Record) -> int:
        """Return the number of a record's consecutive values that last this long.

        Each value stands for one time step, so 6 hours are 6 hourly values.

        Raises
        ------
        InputError
            If the record has no regular time step, or the step does not divide the duration.
        """
        if self.unit is None:
            return int(self.number)
        step = self._time_step(record)
        assert step.seconds is not None
        ratio = self.number * self.unit.seconds / step.seconds
        if math.isclose(ratio, round(ratio), rel_tol=1e-6):
            return round(ratio)

        below = max(math.floor(ratio), 1)
        nearest = [Duration.of_steps(n_steps, record).key for n_steps in (below, below + 1)]
        raise InputError(
            f"A duration of {self} is not a whole number of time steps, which are {step} long. "
            f"Use a multiple of the step, such as {nearest[0]!r} or {nearest[1]!r}."
        )

    def _time_step(self, record: Record) -> "Duration":
        """Return the record's time step, if this length of time can be measured in it."""
        require_continuous(record)
        if record.timeline is None:
            raise InputError(
                f"A duration of {self} needs a series with dates, and this one has none. Give the "
                "duration as a number of values."
            )
        if record.timeline.has_pauses:
            raise InputError(
                f"The record pauses at the same times each day or week, so {self} is not a fixed "
                "number of values. Give the duration as a number of values."
            )
        step = Duration.of_steps(1, record)
        only_one_is_in_months = (step.unit == _MONTH) != (self.unit == _MONTH)
        if only_one_is_in_months:
            example = Duration.of_steps(3, record).key
            raise InputError(
                f"A duration of {self} is not a whole number of time steps, which are {step} long, "
                f"because months differ in length. Use a multiple of the step, such as {example!r}."
            )
        return step


def require_continuous(record: Record) -> None:
    """Refuse a list of events or of annual values, in which nothing lasts from one to the next."""
    if record.events or record.annual:
        kind = "separate events" if record.events else "one value a year"
        raise InputError(
            f"duration takes a running statistic of a continuous series, and these data are "
            f"{kind}. Drop it."
        )


def _parse(text: str, name: str) -> Duration:
    """Read a number and a unit of time. pandas reads no months, and "5" as nanoseconds."""
    match = _NUMBER_AND_UNIT.fullmatch(text)
    unit = time_unit(match[2]) if match else None
    if match is None or unit is None:
        raise InputError(
            f"{name} must be a number of values or a length of time, such as 7, '30min', '6h', "
            f"'5D', '2W' or '3 months', not {text!r}."
        )
    return Duration(float(match[1]), unit)
