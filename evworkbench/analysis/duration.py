"""The options ``duration`` and ``statistic``: the series that is analysed, and what to call it."""

import math
import re
from dataclasses import replace

from evworkbench.analysis.settings import Settings
from evworkbench.errors import FitError
from evworkbench.messages import Diagnostic, note
from evworkbench.record import Record
from evworkbench.record.durations import Duration, time_unit
from evworkbench.record.running import running_statistics

_ADJECTIVES = {"mean": "mean", "sum": "total", "sustained": "sustained"}
# The units of a rate, as in "mm/h", "mm per day" and "kg m-2 s-1".
_RATE_UNITS = (
    re.compile(r"(?P<amount>.+?)\s*(?:/|\sper\s)\s*(?P<time>[A-Za-z]+)"),
    re.compile(r"(?P<amount>.+?)[\s.·]+(?P<time>[A-Za-z]+)(?:(?:\^|\*\*)?-1|⁻¹)"),
)
_CUBIC_FEET_OR_METRES_PER_SECOND = ("cfs", "cms", "cumecs")
_STEP_TOLERANCE = 0.01  # the mean length of a record's months is not quite a twelfth of a year


def apply_duration(records: list[Record], settings: Settings) -> list[Record]:
    """Return the running statistic of records that share a time axis, named and with a note."""
    first = records[0]
    length = window_length(first, settings)
    if length == 1:
        return records
    notes = (*first.notes, _duration_note(first, settings))
    prefix = f"{Duration.of_steps(length, first).adjective} {_ADJECTIVES[settings.statistic]}"
    return [
        replace(record, name=f"{prefix} {record.name}", notes=notes)
        for record in running_statistics(records, settings.duration, settings.statistic)
    ]


def window_length(record: Record, settings: Settings) -> int:
    """Return the number of values that the duration covers, which is 1 if there is none."""
    return Duration.of(settings.duration or 1).steps(record)


def require_varying_statistic(record: Record, settings: Settings) -> None:
    """Refuse a running statistic that is constant, as when no wet spell lasts long enough."""
    if settings.duration is None or record.values.min() < record.values.max():
        return
    value = record.transform.to_data(record.values[0])
    raise FitError(
        f"The {record.name} is {value:g} throughout the record, so it has no extremes. Use a "
        "shorter duration or another statistic."
    )


def duration_phrase(settings: Settings) -> str:
    """Return the words that follow "return level", such as " for the sum over 6 hours"."""
    if settings.duration in (None, 1):
        return ""
    duration = Duration.of(settings.duration)
    if settings.statistic == "sustained":
        return f" sustained for {duration}"
    preposition = "of" if duration.unit is None else "over"
    return f" for the {settings.statistic} {preposition} {duration}"


def level_units(settings: Settings, step_seconds: float | None) -> str | None:
    """Return the units of the levels, given the time step if it is known.

    They are those of the data, except for the sum of a rate. Hourly values in mm/h add up to mm,
    and daily values in m3/s to "m3/s * 1 day".
    """
    units = settings.units
    if not units or settings.statistic != "sum":
        return units
    is_rate = units.lower() in _CUBIC_FEET_OR_METRES_PER_SECOND
    for pattern in _RATE_UNITS:
        match = pattern.fullmatch(units)
        unit = time_unit(match["time"]) if match else None
        if match is None or unit is None:
            continue
        is_rate = True
        if step_seconds and math.isclose(step_seconds, unit.seconds, rel_tol=_STEP_TOLERANCE):
            return match["amount"]
    if not is_rate:
        return units
    step = "time step" if step_seconds is None else Duration.of_seconds(step_seconds)
    return f"{units} * {step}"


def _duration_note(record: Record, settings: Settings) -> Diagnostic:
    """Say which statistic the levels are those of."""
    length = window_length(record, settings)
    window = f"{length} values in a row"
    if record.timeline is not None:
        window += f" ({record.timeline.step} apart)"
    if settings.statistic == "sustained":
        side = "above" if record.tail == "upper" else "below"
        text = f"Levels are sustained ones: the series stays at or {side} them for {window}."
    else:
        text = f"Levels are those of the {settings.statistic} of {window}."
    return note("duration", text, length=length, statistic=settings.statistic)
