"""The annual maxima of the mean rate over several durations, from a table or from a series."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench.errors import FitError, InputError
from evworkbench.messages import Diagnostic, note
from evworkbench.record import Record
from evworkbench.record.blocks import calendar_blocks
from evworkbench.record.durations import Duration
from evworkbench.record.numbers import as_floats
from evworkbench.record.running import running_statistic
from evworkbench.record.stamps import HOUR

_DEFAULT_MIN_COVERAGE = 0.5  # as for the other models of block maxima
_MIN_YEARS = 4  # of each duration, since its own GEV has three parameters


@dataclass(frozen=True, eq=False)
class DurationMaxima:
    """Annual maxima, with a row for each year and a column for each duration, shortest first.

    Attributes
    ----------
    table : DataFrame
        The maxima, or NaN. The columns have labels such as "6h".
    coverage : ndarray
        The proportion of the year that was observed, for each entry of the table.
    hours : ndarray
        The length of each duration.
    name : str
        The name of the quantity, for labels.
    notes, warnings : tuple of Diagnostic
        How the data were interpreted, and what is doubtful about them.
    """

    table: pd.DataFrame
    coverage: np.ndarray
    hours: np.ndarray
    name: str = "mean rate"
    notes: tuple[Diagnostic, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()

    @staticmethod
    def of(
        data: Any, durations: Any, year_start: int | None, min_coverage: float | None
    ) -> "DurationMaxima":
        """Validate a table of annual maxima, or take the maxima of a series."""
        if isinstance(data, DurationMaxima):
            return data
        if isinstance(data, pd.DataFrame) and data.shape[1] > 1:
            if year_start is not None or min_coverage is not None:
                raise InputError(
                    "year_start and min_coverage are for a series, and these data are a table of "
                    "annual maxima. Drop them."
                )
            maxima = _from_table(data, durations)
        else:
            maxima = _from_series(Record.of(data), durations, year_start, min_coverage)
        _require_rates(maxima.table)
        return maxima


def length_of_time(value: Any, name: str = "duration") -> Duration:
    """Validate a duration that must have a unit, because there is no time step to count in."""
    duration = Duration.of(value, name)
    if duration.unit is None:
        raise InputError(f"{name} needs a unit of time, as in '30min' or '6h', not {value!r}.")
    return duration


def in_hours(duration: Duration) -> float:
    """Return a length of time in hours."""
    assert duration.seconds is not None
    return duration.seconds / HOUR


def is_duration(label: Any) -> bool:
    """Return whether the label of a column is a length of time."""
    try:
        length_of_time(label)
    except InputError:
        return False
    return True


def _from_table(data: pd.DataFrame, durations: Any) -> DurationMaxima:
    """Select and order the columns of a table of annual maxima."""
    labels = list(data.columns) if durations is None else _columns_named(data, durations)
    for label in labels:
        if not is_duration(label):
            raise InputError(
                f"The column {label!r} is not named by a duration such as '30min' or '6h'. In a "
                "table of annual maxima, make the years the index, and drop other columns or "
                "choose some with durations=. For a series, pass one column."
            )
    if data.index.has_duplicates:
        repeated = data.index[data.index.duplicated()][0]
        raise InputError(
            f"The table has several rows for {repeated}. It needs one row for each year, from one "
            "station."
        )
    if isinstance(data.index, pd.DatetimeIndex) and data.index.year.value_counts().max() > 2:
        raise InputError(
            "The table has many rows in a year, so it does not hold annual maxima. Pass the "
            "series itself, with durations=."
        )

    labels.sort(key=lambda label: in_hours(length_of_time(label)))
    ordered = _ordered([length_of_time(label) for label in labels])
    keys = pd.Index([duration.key for duration in ordered], name="duration")
    table = pd.DataFrame(as_floats(data[labels]), data.index, keys).dropna(how="all")
    hours = np.array([in_hours(duration) for duration in ordered])
    return DurationMaxima(table, np.ones(table.shape), hours)


def _columns_named(data: pd.DataFrame, durations: Any) -> list[Any]:
    """Return the labels of the columns that hold these durations, in any spelling."""
    available = [label for label in data.columns if is_duration(label)]
    labels = []
    for value in _checks.several("durations", durations):
        seconds = length_of_time(value).seconds
        matches = [label for label in available if length_of_time(label).seconds == seconds]
        if not matches:
            raise InputError(
                f"The table has no column for the duration {value!r}. For a series, pass one "
                "column; a table must hold annual maxima, in columns named such as '6h'."
            )
        labels += matches
    return labels


def _from_series(
    record: Record, durations: Any, year_start: int | None, min_coverage: float | None
) -> DurationMaxima:
    """Take the annual maxima of the running mean over each duration."""
    if durations is None:
        raise InputError(
            "A series needs durations, such as durations=['1h', '6h', '24h']. Or pass a table of "
            "annual maxima, with a column for each duration."
        )
    if record.timeline is None or record.timeline.has_pauses or record.annual:
        raise InputError(
            "Running means need a continuous series with dates. Give it a DatetimeIndex, or pass "
            "a table of annual maxima, with a column for each duration."
        )
    if year_start is not None:
        year_start = _checks.month("year_start", year_start)
    if min_coverage is None:
        min_coverage = _DEFAULT_MIN_COVERAGE
    min_coverage = _checks.share("min_coverage", min_coverage)
    _require_no_negative_values(record)

    given = _checks.several("durations", durations)
    ordered = _ordered([_as_length_of_time(value, record) for value in given])
    maxima = {}
    coverage = {}
    dropped: set[Any] = set()
    for duration in ordered:
        means = running_statistic(record, duration)
        years = calendar_blocks(means, "year", year_start, min_coverage)
        maxima[duration.key] = pd.Series(years.maxima, years.labels)
        coverage[duration.key] = pd.Series(years.coverage, years.labels)
        dropped.update(years.incomplete.index.difference(years.labels))

    table = pd.DataFrame(maxima).rename_axis(columns="duration")
    coverage_table = pd.DataFrame(coverage)
    return DurationMaxima(
        table=table,
        coverage=coverage_table.to_numpy(),
        hours=np.array([in_hours(duration) for duration in ordered]),
        name=f"mean {record.name}",
        notes=(*record.notes, *_incomplete_year_notes(coverage_table, sorted(dropped))),
        warnings=(*record.input_warnings, *record.axis.warnings),
    )


def _as_length_of_time(value: Any, record: Record) -> Duration:
    """Validate a duration, and express a number of a record's values as a length of time."""
    duration = Duration.of(value)
    if duration.unit is None:
        return Duration.of_steps(duration.steps(record), record)
    return duration


def _ordered(durations: Sequence[Duration]) -> list[Duration]:
    """Sort durations by length, and require at least two, all different."""
    ordered = sorted(durations, key=in_hours)
    if len(ordered) < 2:
        raise InputError(
            "The curves need at least two durations. For one, use analyze(..., duration=) or GEV."
        )
    for shorter, longer in pairwise(ordered):
        if shorter.seconds == longer.seconds:
            raise InputError(f"The duration {longer.key!r} occurs twice. Give each once.")
    return ordered


def _incomplete_year_notes(coverage: pd.DataFrame, dropped: Sequence[Any]) -> list[Diagnostic]:
    """Say which years were left out, and which were adjusted for their gaps."""
    notes = []
    if dropped:
        text = (
            "These years were left out for some or all durations, because too much of the year or "
            f"of its wet season is missing: {', '.join(map(str, dropped))}."
        )
        notes.append(note("idf_years_dropped", text, count=len(dropped)))
    adjusted = coverage.index[(coverage < 1).any(axis=1)]
    if len(adjusted):
        text = (
            "These years are incomplete, which the likelihood allows for: "
            f"{', '.join(map(str, adjusted))}."
        )
        notes.append(note("idf_years_adjusted", text, count=len(adjusted)))
    return notes


def _require_no_negative_values(record: Record) -> None:
    lowest = int(record.values.argmin())
    if record.values[lowest] < 0:
        raise InputError(
            f"The series has the value {record.values[lowest]:g} {record.when(lowest)}, and the "
            "model is for rates that cannot be negative, such as rainfall. If it is a code for "
            "a missing value, replace it with NaN."
        )


def _require_rates(table: pd.DataFrame) -> None:
    """Refuse maxima that are too few, negative, or totals instead of mean rates."""
    for key, maxima in table.items():
        if maxima.min() < 0:
            raise InputError(
                f"The maximum over {key} is {maxima.min():g} in {maxima.idxmin()}, and a rate "
                "cannot be negative. If it is a code for a missing value, replace it with NaN."
            )
        if maxima.nunique() < _MIN_YEARS:
            raise FitError(
                f"The duration {key} has only {maxima.nunique()} distinct annual maxima, and "
                f"needs at least {_MIN_YEARS}. Leave it out, or use a longer record."
            )
    means = table.mean()
    if means.iloc[-1] >= means.iloc[0]:
        raise FitError(
            f"The maxima over {means.index[-1]} are on average no smaller than those over "
            f"{means.index[0]}, as those of a mean rate would be. If they are totals, such as "
            "depths of rain, divide each column by its duration."
        )
